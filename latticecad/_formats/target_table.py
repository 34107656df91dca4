"""Reading and writing the [target] table of a design file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from latticecad._base.errors import InputError, blamed
from latticecad._formats.goals import band_entry, goal_entry, read_band, read_goal
from latticecad._formats.toml import Lower, Table, Whole, by_known_name, checked
from latticecad._formats.values import read_share
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity
from latticecad._model.target import Target
from latticecad._model.units import plain_number
from latticecad._optimize.quantities import needs_wave, quantity_names, quantity_of

_SHEAR = BeforeValidator(lambda family: "bending" if family == "shear" else family)


class _Settings(Table):
    family: Annotated[Literal["longitudinal", "torsional", "bending", "all"], _SHEAR, Lower] = (
        "longitudinal"
    )
    branch: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    model: Annotated[Literal["frame", "solid"], Lower] | None = None
    band: Any = None
    weights: Any = Field(default_factory=dict)
    tolerance: Annotated[float, BeforeValidator(read_share), Field(ge=1e-6, lt=1)] | None = None


def read_target(value: object, design: Design) -> Target | None:
    """Read a [target] table. A key may be a Quantity, which overrides a built-in of its name."""
    if value is None:
        return None
    own = (
        {key.name: key for key in value if isinstance(key, Quantity)}
        if isinstance(value, Mapping)
        else {}
    )
    if taken := [name for name in own if name in _Settings.model_fields]:
        raise InputError(
            "this name is in use. Give your Quantity another.", field=f"target.{taken[0]}"
        )
    given = by_known_name(
        _by_name(value), [*own, *quantity_names(), *_Settings.model_fields], "key", "target"
    )
    settings = checked(
        _Settings, {key: given.pop(key, None) for key in _Settings.model_fields}, "target"
    )
    quantities = {
        name: own.get(name) or quantity_of(None, name) for name in given if given[name] is not None
    }
    goals = {name: read_goal(given[name], each, design) for name, each in quantities.items()}
    with blamed(field="target.weights"):
        typed = by_known_name(_by_name(settings.weights), goals, "goal", "target.weights")
        weights = {name: plain_number(weight) for name, weight in typed.items()}
        if not all(1e-9 <= weight <= 1e9 for weight in weights.values()):
            raise InputError("a weight must be positive. To ignore a goal, leave the goal out.")
    with blamed(field="target.band"):
        of_part = any(each.of == "part" for each in quantities.values())
        band = None if settings.band is None else read_band(settings.band, design, of_part=of_part)
    target = Target(
        goals=goals,
        family="longitudinal" if settings.family == "all" else settings.family,
        complete=settings.family == "all",
        branch=settings.branch,
        model=settings.model,
        band=band,
        weights=weights,
        tolerance=settings.tolerance,
        quantities=tuple(own.values()),
    )
    _check(replace(design, target=target), target, list(quantities.values()))
    return target


def target_entry(target: Target, design: Design) -> dict[Any, Any]:
    """Write a target as the table that ``read_target`` reads."""
    own = {quantity.name: quantity for quantity in target.quantities}
    goals = {
        own.get(name, name): goal_entry(goal, quantity_of(target, name), design)
        for name, goal in target.goals.items()
    }
    settings = {
        "family": "all" if target.complete else target.family.replace("longitudinal", ""),
        "branch": target.branch,
        "model": target.model,
        "band": target.band and band_entry(target.band, design),
        "weights": dict(target.weights),
        "tolerance": target.tolerance,
    }
    return goals | {key: value for key, value in settings.items() if value}


def _by_name(table: object) -> object:
    if not isinstance(table, Mapping):
        return table
    return {key.name if isinstance(key, Quantity) else key: each for key, each in table.items()}


def _check(design: Design, target: Target, quantities: list[Quantity]) -> None:
    extremes = [name for name, goal in target.goals.items() if isinstance(goal, str)]
    if not quantities:
        raise InputError(f"name at least one of {', '.join(quantity_names())}.", field="target")
    if len(extremes) > 1:
        problem = 'only one quantity can be "max" or "min". Give the other a value or a limit.'
        raise InputError(problem, field=f"target.{extremes[1]}")
    if target.family != "longitudinal" and not any(
        q.has_family or needs_wave(q) for q in quantities
    ):
        problem = "only a speed, an impedance or a gap has a family. Add one, or remove this."
        raise InputError(problem, field="target.family")
    gaps = [each for each in quantities if each.accepts == "band"]
    if target.complete and not gaps:
        problem = '"all" is for a complete gap. Add gap = [low, high], or name one family.'
        raise InputError(problem, field="target.family")
    for quantity in quantities:
        with blamed(field=f"target.{quantity.name}"):
            if (needs_wave(quantity) or quantity in gaps) and design.part.layers > 1:
                raise InputError(
                    "each layer has its own. Ask for a transmission or attenuation, or drop layers."
                )
            if quantity.check is not None:
                quantity.check(design)
