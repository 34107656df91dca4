"""The periods of a cell that gives none: its bounding box, if that is what it tiles.

Struts here are pairs of points, in the user's own coordinates.
"""

import numpy as np
from numpy.typing import NDArray

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, segment_distance
from latticecad._base.errors import InputError
from latticecad._base.neighbours import Neighbours
from latticecad._model.cells.lattice import PeriodicFinder

# Of the cell's size. Wider than rounding, since joints that nearly meet get their own warning.
_NEAR = 5e-3
GIVE_VECTORS = 'Give its lattice vectors: cell = { file = "...", vectors = [[...], [...], [...]] }.'


def shown(point: Floats) -> str:
    return "(" + ", ".join(f"{value:.5g}" for value in point.round(9) + 0.0) + ")"


def inferred_vectors(ends: Floats, periodic: int) -> tuple[Floats, str]:
    """Infer three lattice vectors from a cell's struts, with a note if the guess is doubtful."""
    box = np.diag(np.ptp(ends, axis=(0, 1)))
    near = _NEAR * box.max()
    for axis in range(3):
        across = [other for other in range(3) if other != axis]
        corners = _hexagon(ends[..., across].reshape(-1, 2), near)
        if corners is None or max(across) >= periodic:
            continue
        vectors = box.copy()
        vectors[np.ix_(across, across)] = _honeycomb(corners)
        listed = ", ".join(map(shown, vectors))
        if _is_edged(ends, axis, corners, near):
            return vectors, (
                "is a hexagonal prism, which does not tile its bounding box. It is repeated side "
                f"to side, along {listed}. To choose, give its lattice vectors."
            )
        if np.ptp(np.linalg.norm(corners - corners.mean(axis=0), axis=1)) < near and (
            np.ptp(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)) < near
        ):
            raise InputError(
                f"seen along {'xyz'[axis]} the cell is a regular hexagon, so it does not tile its "
                f"bounding box. {GIVE_VECTORS} If the corners are a prism's, they are {listed}.",
                field="vectors",
            )
    return box, _mismatch(ends, box, periodic, near)


def _hexagon(points: Floats, near: float) -> Floats | None:
    """Return the corners of the points' outline if it is a hexagon with parallel sides."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        return None
    while len(corners) > 3:  # rounding makes corners of points along a side
        before, after = np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0)
        bulges = segment_distance(corners, 0 * corners, before, after - before)
        if bulges.min() > near:
            break
        corners = np.delete(corners, bulges.argmin(), axis=0)
    if len(corners) != 6 or np.ptp(corners[:3] + corners[3:], axis=0).max() > near:
        return None
    return np.asarray(corners)


def _honeycomb(corners: Floats) -> Floats:
    """Return the two lattice vectors with which a hexagon tiles the plane."""
    steps = corners + np.roll(corners, -1, axis=0) - 2 * corners.mean(axis=0)
    angles = np.arctan2(steps[:, 1], steps[:, 0]).round(3)
    first = min(range(6), key=lambda side: (abs(angles[side]), -angles[side]))
    return steps[[first, (first + 1) % 6]]


def _is_edged(ends: Floats, axis: int, corners: Floats, near: float) -> bool:
    """Tell whether struts run round the whole outline, at one end of the prism."""
    flat, heights = np.delete(ends, axis, axis=2), ends[..., axis]
    lengths = np.linalg.norm(flat[:, 1] - flat[:, 0], axis=1)
    sides = np.roll(corners, -1, axis=0) - corners
    along = [
        (segment_distance(flat, 0 * flat, corner, side) < near).all(axis=1)
        for corner, side in zip(corners, sides, strict=True)
    ]
    levels = [(np.abs(heights - end) < near).all(axis=1) for end in (heights.min(), heights.max())]
    wanted = np.sqrt(dot(sides, sides)) - 2 * near
    return any(((along & level) @ lengths > wanted).all() for level in levels)


def _mismatch(ends: Floats, box: Floats, periodic: int, near: float) -> str:
    """Return a warning, or "", about struts that end on a box face with no joint opposite.

    Raises InputError if nothing at all meets across that pair of faces.
    """
    low = ends.min(axis=(0, 1))
    points, inverse = np.unique(ends.reshape(-1, 3), axis=0, return_inverse=True)
    joints = inverse.reshape(-1, 2)
    wrapped = PeriodicFinder(points - low, box, periodic).neighbours
    caution = ""
    for axis in range(periodic):
        height = points[:, axis] - low[axis]
        faces = np.array([height < near, height > box[axis, axis] - near])
        bottom, top = (wrapped.points[face] for face in faces)
        met = np.zeros(len(points), dtype=bool)
        for face, opposite in zip(faces, (top, bottom), strict=True):
            met[face] = Neighbours(opposite, wrapped.box).nearest(wrapped.points[face], near) >= 0
        within = faces[:, joints[:, 0]] & faces[:, joints[:, 1]]
        arriving = joints[~(within[0] | within[1])].ravel()
        lone = arriving[(faces[0] | faces[1])[arriving] & ~met[arriving]]
        if met.any():  # on an edge of the box, the partner may lie across the other face
            lone = lone[~_repeated(points, wrapped, lone, near)]
        if not len(lone):
            continue
        problem = (
            f"tile its bounding box: the joint at {shown(points[lone[0]])} has no partner on the "
            f"opposite {'xyz'[axis]} face"
        )
        pieces = [
            np.vstack([ends[inside], np.repeat(points[face, None], 2, axis=1)])
            for inside, face in zip(within, faces, strict=True)
        ]
        if not met.any() and not _touch(pieces[0] + box[axis], pieces[1], near):
            raise InputError(
                f"the cell does not {problem}, and nothing meets across those faces. It may reach "
                f"past its period, or be a whole part. {GIVE_VECTORS}",
                field="vectors",
            )
        caution = (
            caution or f"may not {problem}. If it has other periods, give its lattice vectors."
        )
    return caution


def _repeated(points: Floats, wrapped: Neighbours, chosen: Ints, near: float) -> NDArray[np.bool_]:
    """Tell for each chosen point whether it is drawn again a period away."""
    copies = [wrapped.within(point, near) for point in wrapped.points[chosen]]
    return np.array([np.ptp(points[each], axis=0).max() > 4 * near for each in copies], dtype=bool)


def _touch(some: Floats, others: Floats, near: float) -> bool:
    starts, spans = others[:, 0], others[:, 1] - others[:, 0]
    return any((segment_distance(a, b - a, starts, spans) < near).any() for a, b in some)
