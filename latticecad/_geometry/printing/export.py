"""The printable part, as users get it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from latticecad._geometry.filling.cut_checks import judged_cut
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.part import Part
from latticecad._geometry.printing.bias import as_drawn, require_drawable
from latticecad._geometry.printing.checks import PrintCheck, ball_rows, print_checks
from latticecad._geometry.specimen import specimen_of
from latticecad._geometry.surface.surface import PartSurface, build_surface, chord_for
from latticecad._model.cells.lattice import TOLERANCE
from latticecad._model.design import Design, uncertainty_of
from latticecad._model.target import Model

# So few struts make under a million triangles, even at facets far finer than a printer resolves.
_FEW_STRUTS = 5_000


@dataclass(frozen=True, kw_only=True)
class SpeedSpread:
    """The non-dimensional group speed if every strut prints too thin, true, or too thick.

    ``tolerance`` is the printer's, on the diameter, in mm. Where "thin" or "thick" has no
    speed, ``causes`` says why.
    """

    model: Model
    tolerance: float
    thin: float | None
    nominal: float | None
    thick: float | None
    causes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Export:
    """The printable part.

    Attributes:
        surface: As drawn, which is what the file holds.
        mass: Of the printed part with its balls, in grams.
        relative_density: The share of its lattice that its own material fills, without the balls.
        balls: For each ball its group, material, diameter, mass, position and way in.
        bias: The struts are drawn this many mm thinner than they will print.
        shape: For a part in a shape, its file and volume, and counts of what the cut lost.
        warnings: The failed checks, and anything else that differs from the design.
    """

    design: Design = field(repr=False)
    surface: PartSurface = field(repr=False)
    mass: float
    relative_density: float
    balls: tuple[dict[str, Any], ...]
    checks: tuple[PrintCheck, ...]
    speed_spread: SpeedSpread
    bias: float = 0.0
    shape: dict[str, Any] | None = None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "cells": _cells_across(self.surface.part, self.design.part.cells),
            "extents_mm": self.surface.extents.tolist(),
            "volume_mm3": self.surface.volume,
            "mass_g": self.mass,
            "relative_density": self.relative_density,
            "triangles": self.surface.triangle_count,
            "bias_mm": self.bias,
            "shape": self.shape,
            "balls": list(self.balls),
            "printer": specimen_of(self.design).printer.name,
            "checks": [asdict(check) for check in self.checks],
            "speed_spread": asdict(self.speed_spread),
            "warnings": list(self.warnings),
        }


def export_of(design: Design, spread: SpeedSpread, relative_density: float) -> Export:
    """Build a design's surface as it is drawn, and weigh and check the part as it will print."""
    specimen = specimen_of(design)
    printer = specimen.printer
    bias = uncertainty_of(design).bias or 0.0
    require_drawable(specimen.layers, bias)
    part = whole_part(specimen)
    resolution = specimen.resolution if len(part.struts) > _FEW_STRUTS else 0.0
    chord = chord_for(part.length, design.part.chord, resolution)
    printed = build_surface(part, chord)
    cut = judged_cut(printed, specimen.cell, printer) if part.shape else None
    drawn = build_surface(as_drawn(part, bias), chord) if bias else printed
    part = printed.part
    checks = print_checks(part, printed, printer) + ([cut.check] if cut else [])
    warnings = [check.message for check in checks if not check.passed] + list(part.notes)
    warnings += [note for end in part.bodies for note in end.shape.notes]
    if bent := sum(len(socket.path) > 1 for socket in part.sockets):
        warnings.append(f"{bent} balls go in round a corner. The parts list gives each one's path.")
    if (thinnest := 2 * part.strut_radii.min()) <= printer.tolerance:
        warnings.append(
            f"The thinnest struts, of {thinnest:.3g} mm, vanish if they print too thin by "
            f"{printer.name}'s tolerance of {printer.tolerance:g} mm."
        )
    return Export(
        design=design,
        surface=drawn,
        mass=printed.mass,
        relative_density=relative_density,
        balls=tuple(ball_rows(part)),
        checks=tuple(checks),
        speed_spread=spread,
        bias=bias,
        shape=None if cut is None else {"file": str(design.part.shape), **cut.figures},
        warnings=(*(cut.warnings if cut else ()), *warnings),
    )


def _cells_across(part: Part, counts: tuple[int, int, int]) -> list[int]:
    """Count the cells that the part spans along each lattice vector."""
    if part.shape is None:
        return list(counts)
    spans = np.ptp(part.shape.vertices @ np.linalg.inv(part.vectors), axis=0)
    return np.ceil(spans - TOLERANCE).astype(int).tolist()
