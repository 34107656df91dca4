"""The true volume of one period of a lattice, and whether its pores are open.

A point that lies in n struts and spheres counts 1/n in each. Along a line through one of them, n
changes only where the line enters or leaves another, so that integral is exact. The lines are
spread evenly over its section, and bodies that symmetry makes alike are worked out once.
"""

from functools import lru_cache

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, frame_about, segment_distance, unit
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import cells_over, images
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import find_symmetries

_LINES, _FEWEST_LINES = 3000, 40  # in all, and through one body. They leave about 0.1%
_THROUGH_SPHERES = unit(np.array([0.31, 0.73, 1.13]))  # along no likely strut
_VOXELS = 36  # along each lattice vector. A narrower window than one of them counts as closed


def solid_share(part: Part) -> float:
    """Return the share of its cell that a period's struts and spheres fill."""
    assert part.lattice is not None
    own, around = _bodies(part), _bodies(_with_neighbours(part))
    middles = around[:, :3] + around[:, 3:6] / 2
    reaches = np.linalg.norm(around[:, 3:6], axis=1) / 2 + around[:, 6]
    kinds, counts = _kinds(part.lattice)
    steps = np.arange(max(_LINES // len(kinds), _FEWEST_LINES)) + 0.5
    disc = np.sqrt(steps / len(steps)) * np.exp(1j * np.pi * (3 - 5**0.5) * steps)
    volume = 0.0
    for body, count in zip(own[kinds], counts, strict=True):
        start, span, radius = body[:3], body[3:6], body[6]
        length = np.linalg.norm(span)
        near = around[np.linalg.norm(middles - start, axis=1) < reaches + length + radius]
        near = near[segment_distance(near[:, :3], near[:, 3:6], start, span) < near[:, 6] + radius]
        frame = frame_about(span / length if length else _THROUGH_SPHERES)
        points = start + radius * np.column_stack([disc.real, disc.imag]) @ frame[:, :2].T
        ends = _crossings(body[None], points, frame[:, 2])
        limits = _crossings(near, points, frame[:, 2]).clip(ends[:, :1], ends[:, 1:])
        order = np.argsort(limits, axis=1)
        depths = np.where(order < len(near), 1, -1).cumsum(axis=1)[:, :-1].clip(1)
        pieces = np.diff(np.take_along_axis(limits, order, axis=1))
        whole = np.pi * radius**2 * (length or 4 / 3 * radius)
        volume += count * whole * (pieces / depths).sum() / pieces.sum()
    return float(volume / abs(np.linalg.det(part.vectors)))


def has_open_pores(part: Part) -> bool:
    """Tell whether the empty space of a bulk lattice runs on from cell to cell."""
    from scipy import ndimage

    points = (np.indices((_VOXELS,) * 3).reshape(3, -1).T + 0.5) / _VOXELS @ part.vectors
    grid, inverse = np.ones((_VOXELS,) * 3, dtype=bool), _VOXELS * np.linalg.inv(part.vectors)
    points = points.reshape(*grid.shape, 3)
    for body in _bodies(_with_neighbours(part)):
        start, span, radius = body[:3], body[3:6], body[6]
        ends, margin = (
            np.array([start, start + span]) @ inverse,
            radius * np.linalg.norm(inverse, axis=0),
        )
        low, high = (
            np.rint([ends.min(axis=0) - margin, ends.max(axis=0) + margin]).clip(0).astype(int)
        )
        if (empty := grid[box := tuple(map(slice, low, high))]).any():
            empty[empty] = segment_distance(start, span, points[box][empty], np.zeros(3)) > radius
    pores = ndimage.find_objects(ndimage.label(np.tile(grid, (3, 3, 3)))[0])
    return any(side.stop - side.start == 3 * _VOXELS for pore in pores for side in pore)


def _bodies(part: Part) -> Floats:
    """List the struts and then the spheres as rows (start, span, radius). A sphere has no span."""
    struts = np.column_stack([part.starts, part.ends - part.starts, part.strut_radii])
    return np.vstack([struts, np.column_stack([part.joints, 0 * part.joints, part.joint_radii])])


def _with_neighbours(part: Part) -> Part:
    """Tile a period far enough to include everything that touches its cell or its struts."""
    inverse = np.linalg.inv(part.vectors)[:, : part.periodic]
    own = np.vstack([part.starts, part.ends]) @ inverse
    margin = 2 * part.joint_radii.max() * np.linalg.norm(inverse, axis=0)
    low, high = own.min(axis=0, initial=0) - margin, own.max(axis=0, initial=1) + margin
    return images(part, cells_over(part, low, high))


@lru_cache(maxsize=8)
def _kinds(lattice: Lattice) -> tuple[Ints, Ints]:
    """Return one index from each symmetry orbit of struts and spheres, and each orbit's size."""
    moves = [np.r_[s.struts, len(s.struts) + s.joints] for s in find_symmetries(lattice)]
    return np.unique(np.min(moves, axis=0), return_counts=True)


def _crossings(bodies: Floats, points: Floats, direction: Floats) -> Floats:
    """Return, for a line from each point, where it enters each body and then where it leaves each.

    The two are equal for a body that it misses.
    """
    lengths = np.linalg.norm(bodies[:, 3:6], axis=1)
    axes = bodies[:, 3:6] / lengths.clip(1e-300)[:, None]
    offsets = points[:, None] - bodies[:, :3]
    heights, rises = dot(offsets, axes), axes @ direction
    # The squared distance from a body's axis, less its squared radius, is a t² + 2 b t + c.
    a, b = (1 - rises**2).clip(1e-12), offsets @ direction - heights * rises
    c = dot(offsets, offsets) - heights**2 - bodies[:, 6] ** 2
    half = np.sqrt((b**2 - a * c).clip(0))
    faces = np.array([-heights, lengths - heights]) / np.where(np.abs(rises) < 1e-12, 1e-12, rises)
    low = np.where(lengths > 0, faces.min(axis=0), -np.inf)
    high = np.where(lengths > 0, faces.max(axis=0), np.inf)
    return np.hstack([((-b - half) / a).clip(low, high), ((half - b) / a).clip(low, high)])
