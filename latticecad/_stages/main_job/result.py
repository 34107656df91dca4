"""What a run found, as an object, as JSON and as tables."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.printing.export import Export
from latticecad._model.design import Design
from latticecad._model.sized import sized_layers
from latticecad._optimize.quantities import needs_whole_part
from latticecad._optimize.search.solution import Solution, sizes_entry
from latticecad._optimize.studies.tolerance import Spread
from latticecad._physics.part.response import Response
from latticecad._physics.strength.result import Strength
from latticecad._physics.waves.comparison import Verification
from latticecad._view.tables.designs import sizes_table, spread_tables, target_table
from latticecad._view.tables.parts import parts_table, tolerance_notes
from latticecad._view.tables.response import mass_text, response_table
from latticecad._view.tables.strength import strength_table
from latticecad._view.tables.table import Table, relative_density_row, tables_for
from latticecad._view.tables.verification import verification_table

_NOT_THE_PART = (
    "This table is of the endless lattice, and your target does not depend on it. To compare the "
    "models for the part itself, run `response` and `strength` with --model solid."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """The result of each stage of ``run``.

    Attributes:
        solution: None for a design with no target.
        verification: For a graded design this is the first layer's, and so is ``mesh``.
        verifications: Each layer's.
        spread: What the printer's errors do to the targeted figures, on the solid model, or on
            the frame for a target that needs the whole part.
        response: The whole part's, on the frame. None if it could not be found, and a warning
            then says why.
        strength: The lattice's yield stress is the solid's. Its buckling stress is the frame's,
            unless the target asks for a strength on the solid.
    """

    folder: Path
    design: Design
    solution: Solution | None
    export: Export
    mesh: Mesh
    verification: Verification
    verifications: tuple[Verification, ...] = field(default=(), repr=False)
    spread: Spread | None = None
    response: Response | None = None
    strength: Strength | None = None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        layers = [
            sizes_entry(cell) | check.to_dict()
            for cell, check in zip(sized_layers(self.design), self.verifications, strict=True)
        ]
        return {
            "target": self.solution
            and self.solution.to_dict()["target"] | {"model": self.solution.analysis.model},
            **layers[0],
            "relative_density": self.export.relative_density,
            "layers": layers,
            "spread": self.spread and self.spread.to_dict(),
            "response": self.response and self.response.to_dict(),
            "strength": self.strength and self.strength.to_dict(),
            "part": self.export.to_dict(),
            "mesh": self.mesh.to_dict(),
            "warnings": list(self.warnings),
        }


@tables_for.register
def _tables(result: Run) -> list[Table]:
    return [*summary_tables(result), *evidence_tables(result)]


def summary_tables(result: Run) -> list[Table]:
    """Tabulate what a user wants first: whether the target is met, and what the part is like."""
    target = [target_table(result.solution)] if result.solution else []
    export, response = result.export, result.response
    rows = [["mass", mass_text(1e-3 * export.mass)], relative_density_row(export)]
    part = response_table(response) if response else Table("The whole part", ["", ""], rows)
    size = ["size", " × ".join(f"{side:.4g}" for side in export.surface.extents) + " mm"]
    return [*target, replace(part, rows=[size, *part.rows])]


def evidence_tables(result: Run) -> list[Table]:
    """Tabulate the part's sizes and strength, and then its lattice on both models."""
    compared = [verification_table(check) for check in result.verifications]
    notes = [*compared[0].notes, *tolerance_notes(result.export)]
    if result.solution and needs_whole_part(result.design.target, every=True):
        notes.insert(0, _NOT_THE_PART)
    compared[0] = replace(compared[0], notes=notes)
    if len(compared) > 1:
        compared = [replace(t, title=f"Layer {n}. {t.title}") for n, t in enumerate(compared, 1)]
    return [
        sizes_table(result.design),
        parts_table(result.export),
        *([strength_table(result.strength)] if result.strength else []),
        *spread_tables(result.spread),
        *compared,
    ]
