"""From a sized cell to a Part: one period for analysis, or a finite sample for printing."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import unit
from latticecad._base.errors import InputError
from latticecad._geometry.part.grading import graded
from latticecad._geometry.part.part import Part, plain_joint_radii
from latticecad._geometry.part.sockets import with_ideal_balls, with_sockets
from latticecad._geometry.part.stock import ball_for, exact_ball
from latticecad._geometry.part.tiling import whole_cells
from latticecad._geometry.specimen import Specimen
from latticecad._model.ball import Ball
from latticecad._model.cells.folding import refolded
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import find_symmetries
from latticecad._model.design import length_mm
from latticecad._model.material import PA12, Material
from latticecad._model.sized import SizedCell

# A ball narrower than this share of the thinnest strut weighs nothing and cannot be handled.
_NEGLIGIBLE_BALL = 0.25
PLATE_MARGIN = 1.05  # a plate reaches this many of its radii beyond the centre of each joint

NOT_BULK = (
    "The design is analysed with free sides, but this part joins several side by side, so its "
    "speed will differ. Set periodic = 3 to design a bulk lattice."
)

_symmetries = lru_cache(maxsize=8)(find_symmetries)


def bare_part(
    lattice: Lattice,
    areas: Mapping[str, float],
    spheres: Mapping[str, float],
    length: float = 1.0,
    material: Material = PA12,
) -> Part:
    """Build one period of struts and joints with no balls, by default in units of L."""
    radii = length * np.sqrt(np.array([areas[group] for group in lattice.strut_groups]) / np.pi)
    least = length / 2 * np.array([spheres.get(group, 0.0) for group in lattice.joint_groups])
    return Part(
        length=length,
        material=material,
        vectors=length * lattice.vectors,
        periodic=lattice.periodic,
        joints=length * lattice.joints,
        joint_radii=plain_joint_radii(lattice.struts, radii, least),
        joint_groups=lattice.joint_groups,
        struts=lattice.struts,
        offsets=lattice.offsets,
        strut_radii=radii,
        lattice=lattice,
    )


def periodic_part(cell: SizedCell, *, ideal: bool = False) -> Part:
    """Build one period of a sized cell in mm, with its balls in printable sockets.

    With ``ideal``, the balls are bonded in with no channel or boss, as the paper models them.
    """
    lattice = cell.lattice
    part = bare_part(lattice, cell.areas, cell.spheres, length_mm(cell), cell.material)
    by_group, notes = _balls(cell, 2 * part.strut_radii.min(), ideal=ideal)
    balls = {
        n: by_group[group] for n, group in enumerate(lattice.joint_groups) if group in by_group
    }
    part = replace(part, notes=tuple(notes))
    if ideal or not balls:
        return with_ideal_balls(part, balls)
    return with_sockets(part, balls, cell.part, _symmetries(lattice))


def block_part(specimen: Specimen, *, ideal: bool = False) -> Part:
    """Build a block of whole cells, with complete end faces and any end plates."""
    cell, axis = specimen.cell, specimen.axis
    counts, plate = cell.part.cells, cell.part.end_plates
    side_by_side = max(counts[cell.lattice.periodic :], default=1) > 1
    lattice = refolded(cell.lattice, 3) if side_by_side else cell.lattice
    periods = [
        periodic_part(replace(each, lattice=lattice), ideal=ideal) for each in specimen.layers
    ]
    part = whole_cells(periods[0], counts)
    if len(periods) > 1:
        part = graded(part, periods, specimen, ideal=ideal)
    if side_by_side:
        part = replace(part, notes=(*part.notes, NOT_BULK))
    return _with_plates(part, axis, counts[axis], plate) if plate else part


def with_printed_balls(specimen: Specimen) -> Specimen:
    """Return the specimen with each joint mass replaced by the ball used for it in the print."""

    def printed(cell: SizedCell) -> SizedCell:
        thinnest = 2 * length_mm(cell) * np.sqrt(min(cell.areas.values()) / np.pi)
        balls = _balls(cell, thinnest, ideal=False)[0]
        return replace(cell, loads={group: balls.get(group, 0.0) for group in cell.loads})

    return replace(specimen, layers=tuple(map(printed, specimen.layers)))


def _balls(cell: SizedCell, thinnest: float, *, ideal: bool) -> tuple[dict[str, Ball], list[str]]:
    balls, notes = {}, []
    for group, load in cell.loads.items():
        if isinstance(load, Ball):
            balls[group] = load
        elif load > 0 and exact_ball(cell, load).diameter < _NEGLIGIBLE_BALL * thinnest:
            notes.append(f"The '{group}' mass of {load:.2g} is too small for a ball: left out.")
        elif load > 0 and ideal:
            balls[group] = exact_ball(cell, load)
        elif load > 0:
            balls[group], note = ball_for(cell, group, load)
            notes += [note] if note else []
    return balls, notes


def _with_plates(part: Part, axis: int, cells: int, thickness: float) -> Part:
    """Add a flat plate to both end faces along ``axis``, wide enough to cover every joint."""
    vectors = np.roll(part.vectors, -axis, axis=0)
    inverse = np.linalg.inv(vectors)
    fractions = part.joints @ inverse
    margins = PLATE_MARGIN * part.joint_radii[:, None] * np.linalg.norm(inverse, axis=0)
    low, high = (fractions - margins).min(axis=0), (fractions + margins).max(axis=0)
    outward = unit(inverse[:, 0]) * thickness

    def plate(level: float, depth: Floats) -> Floats:
        corner = np.array([level, low[1], low[2]]) @ vectors
        return np.array([corner, depth, *(high - low)[1:, None] * vectors[1:]])

    depths = np.minimum(fractions[:, 0], cells - fractions[:, 0]) / np.linalg.norm(inverse[:, 0])
    needed = max((1.2 * each.seat_radius - depths[each.joint] for each in part.sockets), default=0)
    if thickness < needed:
        raise InputError(
            f"{thickness:g} mm is too thin to cover the balls in the end faces. "
            f"Give at least {np.ceil(10 * needed) / 10:g} mm.",
            field="part.end_plates",
        )
    return replace(part, plates=(plate(0, -outward), plate(cells, outward)))
