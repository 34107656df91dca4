"""The sizes in a design file: its own, each layer's, and the ranges behind a result."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.plugins import canonical
from latticecad._formats.fill import at_relative_density, check_room
from latticecad._formats.toml import by_known_name
from latticecad._formats.values import (
    is_ball,
    read_ball,
)
from latticecad._model.ball import Ball
from latticecad._model.design import (
    DEFAULT_AREAS,
    Design,
    Physical,
    Range,
    Sizes,
    lattice_of,
    length_mm,
)
from latticecad._model.sized import built_lattice
from latticecad._model.units import has_unit, plain_number, to_si

_SIZES = {"area": Range(1e-8, 10), "mass": Range(0, 1000), "diameter": Range(0, 10)}
_DIAMETER = re.compile(r"\s*\b(?:in )?dia(?:meter|m?\.?)\s*$|^\s*[øØ⌀]", re.IGNORECASE)

SIZE_TABLES = ("areas", "masses", "spheres", "socket_masses")


def read_sizes(design: Design, tables: object, place: str = "", share: object = None) -> Sizes:
    """Read the size tables of a design file or of one of its layers.

    ``place`` names the enclosing table, if any, for error messages. ``share`` is the unparsed
    relative density to which the struts are scaled.
    """
    given, lattice = by_known_name(tables, SIZE_TABLES, "key", place), lattice_of(design)
    try:
        spheres = _entries(design, given.get("spheres", {}), "diameter", lattice.mass_groups, 0.0)
        sizes = Sizes(
            areas=_entries(
                design, given.get("areas", {}), "area", lattice.area_groups, DEFAULT_AREAS
            ),
            spheres=spheres if any(spheres.values()) else {},
            masses=_entries(design, given.get("masses", {}), "mass", lattice.mass_groups, 0.0),
            socket_masses=_socket_masses(given.get("socket_masses", {}), lattice.mass_groups),
        )
        if share is not None:
            sizes = at_relative_density(design, sizes, share)
        check_room(design, sizes, given.get("areas", {}))
    except InputError as error:
        error.field = f"{place}.{error.field}".lstrip(".")
        raise
    return sizes


def read_layers(design: Design, tables: Sequence[object]) -> tuple[Sizes, ...]:
    if tables and len(tables) != design.part.layers:
        problem = f"there are {len(tables)} [[layer]] tables. Set layers = {len(tables)}."
        raise InputError(problem, field="part.layers")
    layers = tuple(read_sizes(design, each, f"layer {n}") for n, each in enumerate(tables, 1))
    if len({built_lattice(design, layer).area_groups for layer in layers}) > 1:
        problem = "all layers must have the same struts. Give a group an area of 0 in all or none."
        raise InputError(problem, field="layer")
    none = {group: 0.0 for layer in layers for group in layer.spheres}  # all have the same sizes
    return tuple(replace(layer, spheres=layer.spheres or none) for layer in layers)


def _entries(
    design: Design, table: object, kind: str, groups: Sequence[str], default: Range | float
) -> dict[str, Any]:
    """Read the [areas], [masses] or [spheres] table, and give every group an entry."""
    name = {"area": "areas", "mass": "masses", "diameter": "spheres"}[kind]
    given = by_known_name(table, [*groups, "default"], "group", name)
    spellings = {canonical(group): group for group in groups}

    def number(value: object) -> float:
        if not has_unit(value):
            size = plain_number(value)
        else:
            size, length = _in_si(str(value), kind), length_mm(design) * 1e-3
            size /= {"area": length**2, "mass": design.material.density * length**3}.get(
                kind, length
            )
            size = Physical(size) if design.lengths else size
        low, high = _SIZES[kind]
        if size == 0:  # an area of 0 leaves its group out
            return size
        if not low <= size <= high and has_unit(value):
            verdict = "too large" if size > high else "too small"
            raise InputError(
                f"{value} is impossible. It is {verdict} for cells of {length_mm(design):.3g} mm: "
                "check its unit."
            )
        if not low <= size <= high:
            raise InputError(
                f"{size:g} is impossible. Give a{'n' * (kind == 'area')} {kind} from {low:g} to "
                f"{high:g}. A bare number is non-dimensional; text carries its unit."
            )
        return size

    def entry(key: str) -> Any:
        value, field = given[key], f"{name}.{key}"
        with blamed(field=field):
            if isinstance(value, list | tuple) and kind == "mass" and any(map(is_ball, value)):
                raise InputError("give a range of masses here, and list the balls under [part].")
            if isinstance(value, list | tuple):
                return read_range(value, number)
            if isinstance(value, str) and canonical(value) in spellings:
                return spellings[canonical(value)]
            if kind == "mass" and (isinstance(value, Ball) or is_ball(value)):
                length_mm(design)
                return read_ball(value, field)
            if (
                isinstance(value, str)
                and value.strip()[:1].isalpha()
                and not _DIAMETER.match(value)
            ):
                raise InputError(unknown_name("group to tie to", value, groups))
            return number(value)

    entries = {key: entry(key) for key in given}
    fallback = entries.get("default", default)
    sizes = {g: entries.get(g, default if fallback == g else fallback) for g in groups}
    _check_ties(sizes, name)
    return sizes


def _in_si(text: str, kind: str) -> float:
    if kind == "diameter":
        return to_si(_DIAMETER.sub("", text), "length")
    if kind == "area" and (diameter := _DIAMETER.sub("", text)) != text:
        length = to_si(diameter, "length")
        return math.pi / 4 * length * abs(length)  # a negative one stays so, and is refused
    if kind == "area" and re.fullmatch(r"[\d.,\s]+(?:[cmµμu]?m|in)", text.strip()):
        raise InputError(f'this is a length, not an area. Write "{text.strip()} diameter".')
    return to_si(text, kind)


def read_range(pair: Sequence[object], number: Callable[[object], float]) -> Range | float:
    if len(pair) != 2:
        raise InputError("a range is two values, [low, high], with decimal points.")
    low, high = map(number, pair)
    if low > high:
        raise InputError(f"the range is reversed. Write [{pair[1]}, {pair[0]}].")
    return Range(low, high) if low < high else low


def _check_ties(sizes: Mapping[str, object], name: str) -> None:
    for group in sizes:
        chain = [group]
        while isinstance(tie := sizes[chain[-1]], str):
            if tie in chain:
                raise InputError(
                    f"the ties run in a circle ({' → '.join([*chain, tie])}). "
                    "Give one of them a number or a range.",
                    field=f"{name}.{group}",
                )
            chain.append(tie)


def _socket_masses(table: object, groups: Sequence[str]) -> dict[str, float]:
    given = by_known_name(table, groups, "group", "socket_masses")
    with blamed(field="socket_masses"):
        masses = {group: plain_number(value) for group, value in given.items()}
        if any(abs(mass) > _SIZES["mass"].high for mass in masses.values()):
            raise InputError("a value is impossibly large. Remove this table and design again.")
    return masses
