"""Filling a user's shape with a bulk lattice. The cell's axes are the shape's."""

from dataclasses import replace

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Bools, Floats
from latticecad._base.errors import InputError
from latticecad._geometry.filling.placing import origin_in
from latticecad._geometry.part.bodies import with_bodies
from latticecad._geometry.part.build import NOT_BULK, bare_part, block_part, periodic_part
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.sockets import NoWayInError
from latticecad._geometry.part.tiling import cells_over, images, with_struts
from latticecad._geometry.shapes.shape import Shape
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.hubs import MARGIN
from latticecad._model.cells.folding import refolded
from latticecad._model.sized import SizedCell


def whole_part(specimen: Specimen, *, ideal: bool = False) -> Part:
    """Build the struts, joints, sockets and ends of a specimen, as a block or in its shape."""
    if shape := specimen.shape:
        return with_bodies(filled(specimen.cell, shape, specimen.printer.min_strut), specimen)
    return with_bodies(block_part(specimen, ideal=ideal), specimen)


def filled(cell: SizedCell, shape: Shape, thinnest: float) -> Part:
    """Tile a cell over a shape, keeping each joint that may reach into it, with all its struts.

    ``thinnest`` is the least diameter that can be printed.
    """
    period = _period(cell)
    _require_fitting(period, shape)
    period = replace(period, joints=period.joints + origin_in(shape, period, thinnest))
    longest = np.linalg.norm(period.ends - period.starts, axis=1).max()
    reach = longest + MARGIN * period.joint_radii.max()

    def within(points: Floats, distance: float) -> Bools:
        return shape.near(points, distance, roughly=True) | shape.holds(points)

    inverse = np.linalg.inv(period.vectors)
    fractions, margin = shape.vertices @ inverse, reach * np.linalg.norm(inverse, axis=0)
    low, high = fractions.min(axis=0) - margin, fractions.max(axis=0) + margin
    limits.SHAPE_BOX.check(np.prod(high - low), source=shape.file, field="part.shape")
    cells, own = cells_over(period, low, high), np.vstack([period.starts, period.ends])
    middle = (own.min(axis=0) + own.max(axis=0)) / 2
    spread = np.linalg.norm(own - middle, axis=1).max()
    cells = cells[within(middle + cells @ period.vectors, reach + spread)]
    part = images(period, cells)
    part = with_struts(part, np.flatnonzero(within(part.joints, reach)[part.struts].any(axis=1)))
    return _with_whole_sockets(replace(part, shape=shape), period, cell, shape)


def _period(cell: SizedCell) -> Part:
    """Build one period of the bulk lattice, omitting the sockets that no ball can reach."""
    notes = [NOT_BULK] * (cell.lattice.periodic < 3)
    cell = replace(cell, lattice=refolded(cell.lattice, 3)) if notes else cell
    while True:
        try:
            period = periodic_part(cell)
            return replace(period, notes=(*period.notes, *notes))
        except NoWayInError as error:
            cell = replace(cell, loads={**cell.loads, error.group: 0.0})
            notes.append(
                f"No ball can reach the '{error.group}' joints through this lattice. They have no "
                "sockets, so the part will not behave as designed. Use a smaller or denser ball."
            )


def _require_fitting(period: Part, shape: Shape) -> None:
    """Refuse a shape that is smaller than a cell, or that would hold too many cells."""
    extents, cell = np.ptp(shape.bounds, axis=0), abs(np.linalg.det(period.vectors))
    width = cell / np.linalg.norm(np.cross(period.vectors, period.vectors[[1, 2, 0]]), axis=1).max()
    if extents.min() < width * (1 - 1e-6):
        raise InputError(
            f"the shape is {' × '.join(f'{side:.4g}' for side in extents)} mm, which is smaller "
            f"than a cell of {width:.4g} mm. {unit_hint(shape)}Enlarge it or use smaller cells.",
            source=shape.file,
            field="part.shape",
        )
    cells, faces = shape.solid.volume() / cell, shape.solid.surface_area() / cell ** (2 / 3)
    limits.SHAPE_CELLS.check(cells, source=shape.file, field="part.shape")
    limits.SHAPE_AREA.check(faces, source=shape.file, field="part.shape")
    limits.PART_STRUTS.check(cells * len(period.struts), source=shape.file, field="part.shape")


def unit_hint(shape: Shape) -> str:
    """Suggest that a shape is in metres or inches if it is small beside a cell."""
    extents = np.ptp(shape.bounds, axis=0)
    if 25.4 * extents.min() < shape.length or extents.max() < 1:
        return "It seems to be in metres: if so, scale it by 1000 to mm. "
    if extents.max() < max(3 * shape.length, 25.4):
        return "It may be in inches: if so, scale it by 25.4 to mm. "
    return ""


def _with_whole_sockets(part: Part, period: Part, cell: SizedCell, shape: Shape) -> Part:
    """Replace each socket that is not wholly inside the shape with a plain joint.

    Trimming only removes struts, so the other balls' insertion paths stay unobstructed.
    """
    assert part.sources is not None and period.lattice is not None
    joints = np.array([socket.joint for socket in part.sockets], dtype=int)
    centres, radii = part.joints[joints], part.joint_radii.copy()
    whole = shape.holds(centres) & ~shape.near(centres, MARGIN * radii[joints])
    plain = bare_part(period.lattice, cell.areas, cell.spheres, period.length).joint_radii
    radii[joints[~whole]] = plain[part.sources[1][joints[~whole]]]
    sockets = tuple(socket for socket, kept in zip(part.sockets, whole, strict=True) if kept)
    return replace(part, joint_radii=radii, sockets=sockets)
