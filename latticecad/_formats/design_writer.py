"""Writing a Design as a file that reads back to the same design."""

import math
import os
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import tomli_w

from latticecad._base.errors import LatticecadWarning
from latticecad._formats.cells.toml import cell_entry
from latticecad._formats.design_reader import FORMAT_VERSION
from latticecad._formats.media_table import media_entry
from latticecad._formats.target_table import target_entry
from latticecad._formats.values import ball_entry, material_entry, printer_entry, quantity_text
from latticecad._model.ball import STOCK_BALLS, Ball
from latticecad._model.cells.cell import is_registered
from latticecad._model.design import Design, Physical, Range, Sizes, lattice_of, length_mm, sizes_of
from latticecad._model.options import BODY_KEYS, BeamOptions, PartOptions, Uncertainty


def design_text(design: Design, folder: Path | None = None) -> str:
    """Return a design as the text of a design file.

    ``folder`` is where the file will be, so that it can name a shape by a relative path.
    """
    comment = (
        f"# L = {design.length * 1e3:.6g} mm\n" if design.length and not design.lengths else ""
    )
    table = design_table(_storable(design))
    for key in table["part"].keys() & BODY_KEYS if folder is not None else ():
        with suppress(ValueError):  # on another drive, so the full path stays
            table["part"][key] = Path(os.path.relpath(table["part"][key], folder)).as_posix()
    layers = "".join(_layer_text(layer) for layer in table.pop("layer", ()))
    return comment + tomli_w.dumps(table) + layers


def design_table(design: Design, *, for_any_cell: bool = False) -> dict[str, Any]:
    """Return a design as the table that a design file holds.

    With ``for_any_cell``, a size that all groups share is written as ``default``, and entries
    that are specific to this cell, such as socket masses, are omitted.
    """
    cell, lattice, material = design.cell, lattice_of(design), design.material
    beam = asdict(design.beam) if design.beam != BeamOptions() else {}
    table: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "cell": cell.name if is_registered(cell) else cell_entry(lattice),
        "periodic": lattice.periodic,
        "direction": design.direction and list(design.direction),
        "material": material_entry(material),
        "frequency": design.frequency and quantity_text(design.frequency, "Hz"),
        "length": design.lengths and [quantity_text(1e3 * end, "mm") for end in design.lengths],
        "omega": None if design.lengths else design.omega,
        **_size_tables(design, sizes_of(design)),
        "target": design.target and target_entry(design.target, design),
        "media": media_entry(design),
        "beam": {key: value for key, value in beam.items() if value},
        "part": _part_entry(design.part),
        "uncertainty": _uncertainty_entry(design.uncertainty),
        "ranges": design.ranges and _size_tables(design, design.ranges),
        "layer": [_size_tables(design, layer) for layer in design.layers],
    }
    if for_any_cell:
        table["socket_masses"] = None
        table["periodic"] = None if lattice.periodic == cell.periodic else lattice.periodic
        for name in table.keys() & {"areas", "masses", "spheres"}:
            first, *others = table[name].values()
            if all(other == first for other in others):
                table[name] = {"default": first}
    return {key: value for key, value in table.items() if value}


def _storable(design: Design) -> Design:
    """Drop a target that holds a Python object, with a warning, since no file could name it."""
    if (target := design.target) is None or not target.quantities:
        return design
    names = [quantity.name for quantity in target.quantities]
    message = f"The file has no [target], since only a plugin can name '{names[0]}' in one."
    warnings.warn(message, LatticecadWarning, stacklevel=2)
    return replace(design, target=None)


def _layer_text(layer: dict[str, Any]) -> str:
    """Write one layer's sizes as a [[layer]] table, which the library would put inline."""
    return "\n[[layer]]\n" + tomli_w.dumps({"layer": layer})


def _size_tables(design: Design, sizes: Sizes) -> dict[str, Any]:
    def entry(value: float | Range | str | Ball, table: str) -> Any:
        if isinstance(value, Ball):
            return ball_entry(value)
        if isinstance(value, Range):
            return [entry(end, table) for end in value]
        if isinstance(value, Physical) and table == "areas":
            return (
                quantity_text(2 * length_mm(design) * (value / math.pi) ** 0.5, "mm") + " diameter"
            )
        if isinstance(value, Physical) and table == "spheres":
            return quantity_text(value * length_mm(design), "mm")
        if isinstance(value, Physical):
            return quantity_text(
                value * design.material.density * length_mm(design) ** 3 * 1e-6, "g"
            )
        return value if isinstance(value, str) else float(value)

    return {
        table: {group: entry(value, table) for group, value in entries.items()}
        for table, entries in vars(sizes).items()
        if entries
    }


def _uncertainty_entry(said: Uncertainty) -> dict[str, Any]:
    return {
        key: value if key == "modulus" else quantity_text(value, "mm")
        for key, value in asdict(said).items()
        if value is not None
    }


def _part_entry(part: PartOptions) -> dict[str, Any]:
    table: dict[str, Any] = {
        "cells": list(part.cells) if max(part.cells[1:]) > 1 else part.cells[0]
    }
    if part.printer is not None:
        table["printer"] = printer_entry(part.printer)
    if part.balls != STOCK_BALLS:
        table["balls"] = "exact" if part.balls == "exact" else list(map(ball_entry, part.balls))
    for key in ("fit", "lip", "chord", "end_plates"):
        if size := getattr(part, key):
            table[key] = quantity_text(size, "mm")
    if part.end_plate_range:
        table["end_plates"] = [quantity_text(end, "mm") for end in part.end_plate_range]
    if part.layers > 1:
        table["layers"] = part.layers
    for key in BODY_KEYS:
        if (path := getattr(part, key)) is not None:
            table[key] = path.as_posix()
    if part.payload:
        table["payload"] = quantity_text(part.payload, "kg")
    return table
