"""Convex polyhedra. A plane is a row (unit normal, offset), and keeps normal · x ≤ offset."""

from itertools import combinations

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import frame_about, unit


def heights(points: Floats, planes: Floats) -> Floats:
    """Return each point's height above each plane, with the planes along the last axis."""
    return points @ planes[:, :3].T - planes[:, 3]


def planes_through(points: Floats, normals: Floats) -> Floats:
    """Return the planes that have some normals, of any length, and pass through some points."""
    normals = unit(normals)
    return np.column_stack([normals, (normals * points).sum(axis=1)])


def moved_planes(planes: Floats, maps: Floats) -> Floats:
    """Return the images of some planes under each of some affine maps, as (map, plane, 4)."""
    normals = planes[:, :3] @ maps[:, :, :3].mT
    return np.dstack([normals, planes[:, 3:] + normals @ maps[:, :, 3:]])


def corners_of(planes: Floats, tolerance: float) -> Floats:
    """Return the vertices of an intersection of half-spaces, which may be degenerate or empty."""
    triples = planes[list(combinations(range(len(planes)), 3))]
    triples = triples[np.abs(np.linalg.det(triples[:, :, :3])) > 1e-6]
    corners = np.linalg.solve(triples[:, :, :3], triples[:, :, 3:])[:, :, 0]
    return distinct(corners[(heights(corners, planes) < tolerance).all(axis=1)], tolerance)


def cut_down(planes: Floats, others: Floats, tolerance: float) -> Floats:
    """Clip a convex polyhedron by each of ``others`` in turn, and return its faces' planes."""
    while True:
        corners = corners_of(planes, tolerance)
        planes = planes[(np.abs(heights(corners, planes)) < tolerance).sum(axis=0) >= 3]
        others = others[heights(corners, others).max(axis=0) > tolerance]
        if not len(others):
            return planes
        planes = np.vstack([planes, others[0]])


def polygon_on(plane: Floats, corners: Floats, tolerance: float) -> Ints:
    """Return the indices of the corners that lie on a plane, in order round their centre."""
    on = np.flatnonzero(np.abs(heights(corners, plane[None])) < tolerance)
    across = (corners[on] - corners[on].mean(axis=0)) @ frame_about(plane[:3])
    return on[np.argsort(np.arctan2(across[:, 1], across[:, 0]))]


def distinct(rows: Floats, tolerance: float) -> Floats:
    """Return the first of each set of rows that differ by less than a tolerance."""
    alike = (np.abs(rows[:, None] - rows) < tolerance).all(axis=2)
    return rows[~np.tril(alike, -1).any(axis=1)]
