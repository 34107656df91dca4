"""A lattice's space group as affine maps (3 × 4), one for each up to lattice translations."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import Symmetry
from latticecad._symmetry.basis import moved

_SAME = 1e-7  # of the first lattice vector
_EXACT = 1e-12  # of L: a lattice this symmetric is left as it is


def symmetrised(lattice: Lattice, group: Sequence[Symmetry]) -> tuple[Floats, Floats, Floats]:
    """Return lattice vectors, joints and maps that are exactly symmetric, the identity first.

    Typed coordinates are only nearly so, and the faces that a symmetry pairs must match.
    """
    turns = _exact_rotations(np.array([each.rotation for each in group]))
    vectors, count = lattice.vectors.copy(), lattice.periodic
    duals = np.linalg.pinv(vectors[:count])
    steps = np.rint(vectors[:count] @ turns.mT @ duals)
    vectors[:count] = (steps @ vectors[:count] @ turns).mean(axis=0)
    twins = lattice.joints[np.array([each.joints for each in group])]
    cells = np.rint((np.array([each.apply(lattice.joints) for each in group]) - twins) @ duals)
    images = twins + cells @ vectors[:count]
    shifts = (images - lattice.joints @ turns.mT).mean(axis=1)
    joints = ((images - shifts[:, None]) @ turns).mean(axis=0)
    if np.abs(np.vstack([vectors - lattice.vectors, joints - lattice.joints])).max() < _EXACT:
        vectors, joints = lattice.vectors, lattice.joints
    return vectors, joints, np.dstack([turns, shifts])


def centred_on(maps: Floats, vectors: Floats, point: Floats) -> Floats:
    """Add to each map the lattice translation with which it moves a point the least."""
    centred = maps.copy()
    cells = np.rint((moved(point, maps) - point) @ np.linalg.pinv(vectors) + _SAME)
    centred[:, :, 3] -= cells @ vectors
    return centred


def with_translations(maps: Floats, vectors: Floats, reach: int) -> Floats:
    """Return each map followed by every lattice translation of up to ``reach`` periods."""
    steps = np.array(list(product(range(-reach, reach + 1), repeat=len(vectors)))) @ vectors
    return (maps[:, None] + steps[:, :, None] * (0, 0, 0, 1)).reshape(-1, 3, 4)


def keeping_heights(maps: Floats, vectors: Floats, direction: Floats) -> Floats:
    """Mark the maps that preserve the coordinate along ``direction``, up to lattice translation."""
    rises = with_translations(maps, vectors, 3)[:, :, 3].reshape(len(maps), -1, 3) @ direction
    level = np.abs(rises).min(axis=1) < 10 * _SAME * np.linalg.norm(vectors[0])
    return level & np.isclose(maps[:, :, :3] @ direction, direction).all(axis=1)


def most_symmetric_point(maps: Floats, vectors: Floats, near: Floats) -> Floats:
    """Return the point of highest site symmetry that is closest to ``near``.

    Among those, one on the most screw axes and glide planes is best, and then one whose images lie
    simple fractions of a period away. Each round steps to the best mirror, axis or centre nearby,
    and three rounds can pin every coordinate.
    """
    point, duals, same = near, np.linalg.pinv(vectors), _SAME * np.linalg.norm(vectors[0])
    pulls = np.linalg.pinv(np.eye(3) - maps[:, :, :3], 1e-6)
    for _ in range(3):
        nearby = with_translations(centred_on(maps, vectors, point), vectors, 1)
        moves = (moved(point, nearby) - point).reshape(len(maps), -1, 3)
        steps = (moves @ pulls.mT).reshape(-1, 3)
        steps = steps[np.abs(steps @ duals).max(axis=1) < 0.51]
        trials = point + steps[np.unique(np.rint(steps / same), axis=0, return_index=True)[1]]
        moves = trials @ maps[:, :, :3].mT + maps[:, None, :, 3] - trials
        moves -= np.rint(moves @ duals) @ vectors
        fixed = (np.abs(moves).max(axis=2) < same).sum(axis=0)
        sliding = (np.abs(moves @ pulls.mT).max(axis=2) < same).sum(axis=0)
        simple = (np.abs((12 * moves @ duals + 0.5) % 1 - 0.5) < 12 * _SAME).sum(axis=(0, 2))
        distances = np.linalg.norm(trials - near, axis=1)
        point = trials[np.lexsort([distances, -simple, -sliding, -fixed])[0]]
    return point


def _exact_rotations(turns: Floats) -> Floats:
    """Return the nearest orthogonal matrices that form an exact group under multiplication.

    If g h = k, then R(k) R(h)ᵀ estimates R(g), and the mean over h squares the error (Kazhdan).
    """
    flat = turns.reshape(-1, 9)
    first, which = np.unique((flat @ flat.T > 3 - 1e-4).argmax(axis=1), return_inverse=True)
    turns = turns[first]
    table = ((turns[:, None] @ turns).reshape(len(first), -1, 9) @ flat[first].T).argmax(axis=2)
    for _ in range(3):
        left, _, right = np.linalg.svd((turns[table] @ turns.mT).mean(axis=1))
        turns = left @ right
    return np.where(np.abs(turns - turns.round()) < _EXACT, turns.round(), turns)[which]
