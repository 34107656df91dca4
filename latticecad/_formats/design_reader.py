"""Reading a design file, or the same keys from Python, into a Design."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from latticecad._base import limits
from latticecad._base.errors import InputError, blamed
from latticecad._base.plugins import canonical
from latticecad._formats.cells.finder import find_cell
from latticecad._formats.fill import needs_finite_joints
from latticecad._formats.media_table import read_media
from latticecad._formats.size_tables import SIZE_TABLES, read_layers, read_range, read_sizes
from latticecad._formats.target_table import read_target
from latticecad._formats.toml import Lower, Number, Table, Whole, by_known_name, checked, read_toml
from latticecad._formats.values import (
    Millimetres,
    Size,
    read_ball,
    read_material,
    read_printer,
    read_share,
    to_millimetres,
)
from latticecad._model.ball import STOCK_BALLS, Ball
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.folding import build_lattice
from latticecad._model.design import (
    DEFAULT_OMEGA,
    Design,
    Range,
    lattice_of,
)
from latticecad._model.material import Material
from latticecad._model.options import BODY_KEYS, BeamOptions, PartOptions, Uncertainty
from latticecad._model.printer import Printer
from latticecad._model.scale import length_for, omega_for
from latticecad._model.units import has_unit, plain_number, to_si
from latticecad._optimize.quantities import quantity_of

FORMAT_VERSION = 3  # each format only adds keys, so an older file needs no migration

_OMEGA_FOLLOWS = "with a range, omega follows L. Give a frequency, and no omega."
_OMEGAS = Range(1e-4, 100)
_LENGTHS = Range(1e-6, 100)  # metres
_THICKEST_PLATE = 1e5  # mm

_Count = Annotated[Whole, Field(ge=1)]


class _File(Table):
    format: int = FORMAT_VERSION
    cell: Any
    periodic: Annotated[Whole, Field(ge=1, le=3)] | None = None
    direction: tuple[Number, Number, Number] | None = None
    material: Any = "pa12"
    frequency: Annotated[float, BeforeValidator(partial(to_si, kind="frequency")), Field(gt=0)] = 0
    length: Any = None
    omega: Annotated[Number, Field(gt=0)] = 0
    areas: Any = Field(default_factory=dict)
    masses: Any = Field(default_factory=dict)
    spheres: Any = Field(default_factory=dict)
    relative_density: Any = None
    socket_masses: Any = Field(default_factory=dict)
    target: Any = None
    media: Any = None
    beam: Any = Field(default_factory=dict)
    part: Any = Field(default_factory=dict)
    uncertainty: Any = Field(default_factory=dict)
    ranges: Any = None
    layer: list[Any] = Field(default_factory=list)


class _Uncertainty(Table):
    diameter: Annotated[Millimetres, Field(ge=0)] | None = None
    modulus: Annotated[float, BeforeValidator(read_share), Field(ge=0, lt=1)] | None = None
    bias: Millimetres | None = None


class _Beam(Table):
    theory: Annotated[Literal["euler-bernoulli", "timoshenko"], Lower] = "euler-bernoulli"
    elements: _Count = 2
    shear_factor: Annotated[Number, Field(ge=0.01, le=100)] | None = None
    joints: Annotated[Literal["point", "finite"], Lower] | None = None


def _kilograms(value: object) -> float:
    return 0.0 if not has_unit(value) and plain_number(value) == 0 else to_si(value, "mass")


class _Part(Table):
    cells: Annotated[
        tuple[_Count, _Count, _Count],
        BeforeValidator(lambda count: count if isinstance(count, list | tuple) else (count, 1, 1)),
    ] = PartOptions.cells
    printer: Any = None
    balls: Any = None
    fit: Millimetres = 0.0
    lip: Size | None = None
    chord: Size | None = None
    end_plates: Any = 0
    layers: _Count = 1
    shape: Path | None = None
    base: Path | None = None
    top: Path | None = None
    payload: Annotated[float, BeforeValidator(_kilograms), Field(ge=0, lt=1e7)] = 0.0


def read_table(path: Path) -> dict[str, Any]:
    """Read a design file as a table of its keys, with the values still as typed."""
    table = read_toml(path, _File.model_fields)
    with blamed(source=path):
        return _current(table)


def design_from(table: Mapping[str, Any], source: Path | None = None) -> Design:
    """Check a design file's table and make a Design of it.

    Paths in the table are relative to ``source``, or else to the working folder.
    """
    with blamed(source=source):
        file = checked(_File, _current(table))
        folder = source.parent if source else Path()
        cell, cell_files = find_cell(file.cell, folder)
        part = _part_options(file.part, folder)
        periodic = file.periodic or (3 if part.shape else None)  # a shape is filled in bulk
        with blamed(source=cell_files[0] if cell_files else None):
            build_lattice(cell, periodic)
        material = read_material(file.material, "material")
        omega, length, lengths = _scale(file, material)
        beam = checked(_Beam, file.beam, "beam")
        limits.ELEMENTS_PER_STRUT.check(beam.elements, field="beam.elements")
        bodies = filter(None, (getattr(part, key) for key in BODY_KEYS))
        design = Design(
            cell=cell,
            material=material,
            omega=omega,
            length=length,
            areas={},
            masses={},
            periodic=periodic,
            lengths=lengths,
            uncertainty=Uncertainty(**dict(checked(_Uncertainty, file.uncertainty, "uncertainty"))),
            direction=file.direction,
            beam=BeamOptions(**dict(beam)),
            part=part,
            **read_media(file.media, material),
            files=(*([source] if source else []), *cell_files, *bodies),
        )
        _check_direction(design)
        tables, share = {name: getattr(file, name) for name in SIZE_TABLES}, file.relative_density
        if share is not None and file.layer:
            raise InputError("layers have their own sizes. Remove this.", field="relative_density")
        sizes, layers = read_sizes(design, tables, share=share), read_layers(design, file.layer)
        if not beam.joints and (share is not None or needs_finite_joints(design, (sizes, *layers))):
            design = replace(design, beam=replace(design.beam, joints="finite"))
        design = replace(
            design,
            **vars(sizes),
            layers=layers,
            ranges=None if file.ranges is None else read_sizes(design, file.ranges, "ranges"),
            target=read_target(file.target, design),
        )
        if lengths and not file.frequency and not _is_of_the_part(design):
            raise InputError(_OMEGA_FOLLOWS, field="length")
        return design


def _is_of_the_part(design: Design) -> bool:
    """Tell whether all goals are whole-part quantities, which need no design frequency."""
    target = design.target
    return target is not None and all(quantity_of(target, n).of == "part" for n in target.goals)


def design_for_cell(table: Mapping[str, Any], source: Path | None, cell: Cell | str) -> Design:
    """Build a Design from a table with ``cell`` substituted, ignoring groups that it lacks."""
    with blamed(source=source):
        found = find_cell(cell, Path())[0]
        lattice = build_lattice(found, checked(_File, {**table, "cell": found}).periodic)
    own = {"cell": found, "socket_masses": {}, "ranges": None, "layer": []}
    for name, groups in (
        ("areas", lattice.area_groups),
        ("masses", lattice.mass_groups),
        ("spheres", lattice.mass_groups),
    ):
        known, entries = {canonical(group) for group in (*groups, "default")}, table.get(name, {})
        if isinstance(entries, Mapping):
            own[name] = {key: value for key, value in entries.items() if canonical(key) in known}
    return design_from({**table, **own}, source)


def require_groups_used(table: Mapping[str, Any], cells: Sequence[Cell]) -> None:
    """Refuse a group name that none of the cells has, since it must be a misspelling."""
    for name, attribute in (
        ("areas", "strut_groups"),
        ("masses", "joint_groups"),
        ("spheres", "joint_groups"),
    ):
        lists = [getattr(cell, attribute) for cell in cells]
        known = {str(group) for names in lists if names is not None for group in names}
        entries = table.get(name, {})
        if isinstance(entries, Mapping):
            entries = {
                k: v
                for k, v in entries.items()
                if not re.fullmatch(r"(strut|joint)\d+", canonical(k))
            }
        by_known_name(entries, known - {""} | {"default"}, "group", name)


def _current(table: Mapping[str, Any]) -> dict[str, Any]:
    """Check a table's format version, and respell its keys as the known ones.

    The version is read first, since a newer file may well have keys that we do not know.
    """
    stated = next((value for key, value in table.items() if canonical(key) == "format"), 1)
    with blamed(field="format"):
        version = plain_number(stated)
        if version > FORMAT_VERSION:
            raise InputError(
                f"this file is in format {version:g}, and this latticecad reads up to format "
                f"{FORMAT_VERSION}. Upgrade latticecad."
            )
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"there is no format {version:g}. Write format = {FORMAT_VERSION}.")
    return by_known_name(table, _File.model_fields, "key", "") | {"format": FORMAT_VERSION}


def _scale(file: _File, material: Material) -> tuple[float, float | None, Range | None]:
    """Work out omega, the cell length L, and the range of L if it is still to be chosen."""
    omega, (length, lengths) = file.omega or DEFAULT_OMEGA, _length(file)
    if file.frequency and length:
        omega = omega_for(file.frequency, length, material)
        if file.omega and not math.isclose(file.omega, omega, rel_tol=2e-3):
            raise InputError(
                f"frequency and length give {omega:.4g}, not {file.omega:g}. "
                "Keep any two of frequency, length and omega.",
                field="omega",
            )
    elif file.frequency:
        length = length_for(omega, file.frequency, material)
    if not _OMEGAS.low <= omega <= _OMEGAS.high:
        raise InputError(
            f"{omega:.3g} is outside {_OMEGAS.low:g} to {_OMEGAS.high:g}. It is non-dimensional, "
            "2π f L / √(E/ρ), and usually near 0.35. Check the units of frequency and length.",
            field="omega",
        )
    if length is not None and not _LENGTHS.low <= length <= _LENGTHS.high:
        raise InputError(
            f"the cell would be {length:.3g} m long. Check the unit.",
            field="length" if file.length else "frequency",
        )
    return omega, length, lengths


def _length(file: _File) -> tuple[float | None, Range | None]:
    if file.length is None:
        return None, None

    def metres(value: object) -> float:
        if (length := to_si(value, "length")) <= 0:
            raise InputError("give a positive length.")
        return length

    with blamed(field="length"):
        if not isinstance(file.length, list | tuple):
            return metres(file.length), None
        if file.omega:
            raise InputError(_OMEGA_FOLLOWS)
        lengths = read_range(file.length, metres)
    if isinstance(lengths, Range):
        return math.sqrt(lengths.low * lengths.high), lengths
    return lengths, None


def _part_options(table: object, folder: Path) -> PartOptions:
    part = checked(_Part, table, "part")
    limits.PART_CELLS.check(math.prod(part.cells), field="part.cells")
    choice = canonical(part.balls) if isinstance(part.balls, str) else part.balls
    balls: tuple[Ball, ...] | Literal["exact"]
    if choice in (None, "stock"):
        balls = STOCK_BALLS
    elif choice == "exact":
        balls = "exact"
    elif isinstance(choice, list | tuple) and choice:
        balls = tuple(read_ball(ball, "part.balls") for ball in choice)
    else:
        problem = 'give "stock", "exact", or a list like ["3 mm steel", "1/8 in ceramic"].'
        raise InputError(problem, field="part.balls")
    if part.cells[0] % part.layers:
        problem = f"{part.layers} equal layers do not divide {part.cells[0]} cells. Change either."
        raise InputError(problem, field="part.layers")
    if part.shape is not None and part.layers > 1:
        raise InputError("a shape has no layers. Remove one of the two.", field="part.layers")
    part.balls = balls
    for key in BODY_KEYS:
        if (path := getattr(part, key)) is not None:
            setattr(part, key, (folder / path).absolute())
    part.printer = None if part.printer is None else read_printer(part.printer, "part.printer")
    return PartOptions(**dict(part) | _end_plates(part.end_plates, part.printer))


def _end_plates(typed: object, printer: Printer | None) -> dict[str, Any]:
    """Parse ``end_plates``, a thickness or a range, into PartOptions fields in mm."""

    def thickness(value: object) -> float:
        if not 0 <= (size := to_millimetres(value)) < _THICKEST_PLATE:
            raise InputError('give a thickness of 0 or more, like "1 mm". Check its unit.')
        return size

    with blamed(field="part.end_plates"):
        ends = read_range(typed, thickness) if isinstance(typed, list | tuple) else thickness(typed)
        if not isinstance(ends, Range):
            return {"end_plates": ends}
        if not ends.low:
            raise InputError('a range of plates cannot start at 0. Start it at, say, "0.5 mm".')
        if printer is not None and ends.high <= printer.min_wall:
            raise InputError(
                f"the {printer.name} printer's thinnest wall is {printer.min_wall:g} mm, which "
                "leaves nothing of this range. Raise it, or choose another printer."
            )
    return {"end_plates": math.sqrt(ends.low * ends.high), "end_plate_range": ends}


def _check_direction(design: Design) -> None:
    if design.direction is None:
        return
    direction, lattice = np.array(design.direction), lattice_of(design)
    if not 1e-9 < np.abs(direction).max() < 1e9:
        raise InputError("give a vector of some length, like [1, 1, 0].", field="direction")
    vectors = lattice.vectors[: lattice.periodic]
    stray = direction - direction @ np.linalg.pinv(vectors) @ vectors
    if np.linalg.norm(stray) > 1e-3 * np.linalg.norm(direction):
        raise InputError(
            f"the cell repeats along {lattice.periodic} vector(s), and no wave travels out of "
            "them. Set periodic = 3 or change the direction.",
            field="direction",
        )
