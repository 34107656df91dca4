"""The printed part and its meshes."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.printing.export import Export
from latticecad._view.tables.table import (
    Table,
    figure_text,
    number,
    relative_density_row,
    tables_for,
)


@tables_for.register
def _export(result: Export) -> list[Table]:
    return [parts_table(result), replace(print_table(result), notes=tolerance_notes(result))]


def parts_table(export: Export) -> Table:
    design, figures = export.design, export.to_dict()
    polymer = export.mass - sum(ball["mass_g"] for ball in export.balls)
    size = " × ".join(f"{side:.4g}" for side in figures["extents_mm"])
    rows = [["1", f"{design.material.name} part, {size} mm", f"{polymer:.4g} g"]]
    kinds = Counter((b["diameter_mm"], b["material"], b["mass_g"]) for b in export.balls)
    for (diameter, material, mass), count in kinds.items():
        rows.append([str(count), f"{diameter:.4g} mm {material} balls", f"{count * mass:.4g} g"])
    if kinds:
        rows.append(["", "in all", f"{export.mass:.4g} g"])
    return Table("Parts list", ["count", "item", "mass"], rows, _how_drawn(export))


def _how_drawn(export: Export) -> list[str]:
    notes = [f"The lattice's relative density is {relative_density_row(export)[1]}."]
    if export.shape:
        notes.append(
            f"The part is cut to {Path(export.shape['file']).name}, with the cell's axes along the "
            "shape's. Speed, density and stiffness are those of the endless lattice."
        )
    if layers := len(export.design.layers):
        notes.append(f"It has {layers} layers, numbered from the base.")
    if export.bias:
        way = "thinner" if export.bias > 0 else "thicker"
        notes.append(
            f"Struts are drawn {abs(export.bias):.3g} mm {way} than designed, to allow for the "
            "printer's bias. The mass, the checks, the models and the meshes have the printed size."
        )
    return notes


def print_table(export: Export) -> Table:
    rows = [
        [check.rule.replace("_", " "), "ok" if check.passed else "FAILS", check.message]
        for check in export.checks
    ]
    return Table("Print check", ["rule", "", ""], rows)


def tolerance_notes(export: Export) -> list[str]:
    """Say what the wave's speed becomes at each end of the printer's tolerance, if it has one."""
    spread = export.speed_spread
    if spread.nominal is None:
        return []
    thin, thick = (
        spread.causes.get(side, "no speed was found")
        if speed is None
        else f"it is {figure_text('speed', speed, export.design)}"
        for side, speed in (("thin", spread.thin), ("thick", spread.thick))
    )
    return [
        f"The lattice's wave speed is {figure_text('speed', spread.nominal, export.design)} on the "
        f"{spread.model} model. If every strut prints {spread.tolerance:g} mm (the printer's whole "
        f"tolerance) too thin, {thin}; if as much too thick, {thick}."
    ]


@tables_for.register
def _mesh(result: Mesh) -> list[Table]:
    return [
        Table(
            "Mesh",
            ["", ""],
            [[name.replace("_", " "), number(value)] for name, value in result.to_dict().items()],
        )
    ]
