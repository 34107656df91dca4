"""Everything that a design file can name, and where each comes from."""

from collections.abc import Callable
from typing import Any

from latticecad._base.plugins import Registry
from latticecad._formats.registry import FORMATS, AnyFormat, CellFormat, MeshFormat, SignalFormat
from latticecad._model.ball import BALL_MATERIALS, METRIC_DIAMETERS
from latticecad._model.cells.cell import CELLS, Cell
from latticecad._model.material import MATERIALS, Material
from latticecad._model.printer import PRINTERS, Printer
from latticecad._model.quantity import Quantity
from latticecad._optimize.quantities import BUILT_IN, PLUGINS, quantity_of


def available() -> dict[str, list[dict[str, str]]]:
    """List the cells, materials, balls, printers, quantities and formats that are installed."""
    sizes = f"{METRIC_DIAMETERS[0]} to {METRIC_DIAMETERS[-1]} mm, and 1/16 to 1 inch by 1/32"
    balls = [{"name": m.name, "description": sizes, "origin": "latticecad"} for m in BALL_MATERIALS]
    return {
        "cells": _listed(CELLS, _cell_text),
        "materials": _listed(MATERIALS, _material_text),
        "balls": balls,
        "printers": _listed(PRINTERS, _printer_text),
        "quantities": [
            {
                "name": name,
                "description": _quantity_text(quantity_of(None, name)),
                "origin": "latticecad",
            }
            for name in BUILT_IN
        ]
        + _listed(PLUGINS, _quantity_text),
        "formats": _listed(FORMATS, _format_text),
    }


def _listed(registry: Registry[Any], describe: Callable[[Any], str]) -> list[dict[str, str]]:
    return [
        {"name": entry.name, "description": describe(entry.item), "origin": entry.origin}
        for entry in registry.entries()
    ]


def _cell_text(cell: Cell) -> str:
    groups = [
        f"{table}: {', '.join(dict.fromkeys(map(str, names)))}"
        for table, names in (("areas", cell.strut_groups), ("masses", cell.joint_groups))
        if names is not None
    ]
    return "; ".join(filter(None, [cell.description, *groups]))


def _material_text(material: Material) -> str:
    modulus, ratio = material.youngs_modulus / 1e9, material.poissons_ratio
    strength = (
        f", yields at {material.yield_strength / 1e6:g} MPa" if material.yield_strength else ""
    )
    return f"{material.density:g} kg/m³, {modulus:g} GPa, ν = {ratio:.3g}{strength}"


def _printer_text(printer: Printer) -> str:
    sizes = f"strut {printer.min_strut:g}, wall {printer.min_wall:g}, hole {printer.min_hole:g}"
    errors = f"tolerance ±{printer.tolerance:g}, scatter ±{printer.scatter:g}"
    return f"{sizes}, {errors}, bias {printer.bias:g} mm"


def _quantity_text(quantity: Quantity) -> str:
    return "; ".join(filter(None, [quantity.description, quantity.unit]))


def _format_text(kind: AnyFormat) -> str:
    job = {CellFormat: "cell", MeshFormat: "mesh", SignalFormat: "measure"}.get(
        type(kind), "export"
    )
    return " ".join([f"{job}: {kind.description}", *kind.extensions])
