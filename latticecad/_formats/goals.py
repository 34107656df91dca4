"""Reading and writing one entry of a [target]: a value, an extreme, a limit or a band."""

import math
import re
from typing import Any

from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._formats.values import quantity_text, read_impedance
from latticecad._model.design import Design, length_mm
from latticecad._model.material import Material
from latticecad._model.media import MEDIA
from latticecad._model.quantity import Quantity, unit_kind, unit_scale
from latticecad._model.scale import omega_for, si_factor
from latticecad._model.target import Band, Goal, Limit
from latticecad._model.units import has_unit, kind_of, plain_number, to_si, unit_size

_EXTREMES: dict[str, Goal] = {"max": "max", "maximum": "max", "min": "min", "minimum": "min"}
_LIMIT = re.compile(r"\s*(?:(>=?|=>|≥|at least)|(<=?|=<|≤|at most))\s*(.*)", re.IGNORECASE)
_FURTHEST_BAND = 20  # times the design frequency, or that share of it


def read_goal(value: object, quantity: Quantity, design: Design) -> Goal:
    """Read what a [target] asks of one quantity."""
    with blamed(field=f"target.{quantity.name}"):
        if quantity.accepts == "band":
            return read_band(value, design)
        if isinstance(value, str) and (word := value.strip().casefold()) in _EXTREMES:
            return _EXTREMES[word]
        texts = value if isinstance(value, list | tuple) else [value]
        limits = [_LIMIT.fullmatch(text) if isinstance(text, str) else None for text in texts]
        if not isinstance(value, list | tuple) and not limits[0]:
            return _number(value, quantity, design.material)
        ends = {
            "low" if m[1] else "high": _number(m[3], quantity, design.material) for m in limits if m
        }
        if not 0 < len(ends) == len(texts):
            raise InputError('a list holds a lower and an upper limit, like [">= 0.1", "<= 0.2"].')
        if (limit := Limit(**ends)).low > limit.high:
            raise InputError("the lower limit is above the upper one. Swap them.")
        return limit


def goal_entry(goal: Goal, quantity: Quantity, design: Design) -> Any:
    """Write a goal as it stands in a design file."""
    if isinstance(goal, Band):
        return band_entry(goal, design)
    if isinstance(goal, Limit):
        texts = [
            f"{sign} {value_entry(end, quantity, design.material)}"
            for sign, end in zip((">=", "<="), goal, strict=True)
            if math.isfinite(end)
        ]
        return texts if len(texts) > 1 else texts[0]
    return goal if isinstance(goal, str) else value_entry(goal, quantity, design.material)


def read_band(ends: object, design: Design, *, of_part: bool = False) -> Band:
    """Read a pair of frequencies, or of bare omegas, as a band of omega.

    With ``of_part``, a band in hertz has no lower limit, since a whole part resonates far below
    its cells.
    """
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError('give the two ends of a band, like ["2 kHz", "2.6 kHz"].')
    if design.lengths and not all(map(has_unit, ends)):
        raise InputError('omega changes with L. Write frequencies, like "2 kHz".')
    low, high = (
        omega_for(to_si(end, "frequency"), length_mm(design) * 1e-3, design.material)
        if has_unit(end)
        else plain_number(end)
        for end in ends
    )
    if low >= high:
        raise InputError("the range is reversed. Give the lower frequency first.")
    least = 0 if of_part and all(map(has_unit, ends)) else design.omega / _FURTHEST_BAND
    if not least < low < high < _FURTHEST_BAND * design.omega:
        raise InputError(
            f"omega from {low:.3g} to {high:.3g} is far from the design's {design.omega:.3g}. "
            'A bare number is an omega; write frequencies like "2 kHz".'
        )
    return Band(low, high)


def band_entry(band: Band, design: Design) -> list[Any]:
    """Write a band for a design file, in hertz if it was most likely typed so."""
    if design.frequency is None:
        return list(band)
    hertz = [end / design.omega * design.frequency for end in band]
    if design.lengths or _is_shorter(hertz[0], band[0]):
        return [quantity_text(end, "Hz") for end in hertz]
    return list(band)


def value_entry(value: float, quantity: Quantity, material: Material) -> str | float:
    """Write a value as it was most likely typed: in whichever of its forms is the shortest."""
    if quantity.unit == "MRayl":
        for name, medium in MEDIA.items():
            if math.isclose(
                value * si_factor("impedance", material), medium.impedance, rel_tol=1e-12
            ):
                return name
    shown = value * unit_scale(quantity, material)
    in_unit = quantity.unit and shown == value  # a bare number would look non-dimensional
    return quantity_text(shown, quantity.unit) if in_unit or _is_shorter(shown, value) else value


def _is_shorter(one: float, other: float) -> bool:
    return len(f"{one:.13g}") < len(f"{other:.13g}") - 1


def _number(value: object, quantity: Quantity, material: Material) -> float:
    text, kind, unit = str(value).strip(), unit_kind(quantity), quantity.unit
    if unit == "MRayl":  # which may also be given as a medium's name
        number = read_impedance(value, material)
    elif isinstance(value, str) and text[:1].isalpha():
        raise InputError(unknown_name("goal", text, ["max", "min", "a value", ">= a value"]))
    elif kind and has_unit(value):
        number = to_si(value, kind) / si_factor(kind, material)
    elif text.endswith("%"):
        number = plain_number(text[:-1]) / 100
    elif has_unit(value) and (kind := kind_of(unit)):
        number = to_si(value, kind) / unit_size(unit, kind) / unit_scale(quantity, material)
    elif unit and text.casefold().endswith(unit.casefold()):
        number = plain_number(text[: -len(unit)]) / unit_scale(quantity, material)
    else:
        number = plain_number(value)
    if quantity.accepts != "any" and not 1e-12 < number < 1e12:
        raise InputError('give a positive value, or "min" for the least that can be had.')
    if quantity.accepts == "share" and number > 1:
        raise InputError('this is a share. Give at most 1, or write it like "4%".')
    return number
