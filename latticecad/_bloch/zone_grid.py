"""Samples of the Brillouin zone, less those that symmetry makes alike.

The searches for a band's edge and for the least buckling stress all start from these.
"""

from itertools import product

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._bloch.blocks import reciprocal_vectors
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import find_symmetries

_ALIKE = 1e-9  # in the cosine between two directions


class ZoneGrid:
    """A grid of ``count`` wave vectors along each reciprocal vector, starting from zero.

    Attributes:
        steps: A row for each axis of the grid.
        points: Every point, in C order, as the first one that symmetry makes like it.
        distinct: Those first ones, each once.
    """

    def __init__(self, vectors: Floats, rotations: Floats, count: int) -> None:
        self.steps = steps = reciprocal_vectors(vectors) / count
        grid = np.array(list(product(range(count), repeat=len(vectors))))
        images = grid @ np.rint(steps @ rotations @ np.linalg.pinv(steps)).astype(int)
        # By time reversal, -k has the frequencies of k.
        images = np.concatenate([images, -images]) % count
        firsts = (images @ count ** np.arange(len(vectors))[::-1]).min(axis=0)
        self.points, self.distinct = grid[firsts] @ steps, grid[np.unique(firsts)] @ steps


def point_group(lattice: Lattice) -> Floats:
    """Return the distinct rotation and reflection matrices of a lattice's symmetries.

    They preserve its strut and joint groups, and so leave its bands unchanged.
    """
    rotations = np.array([symmetry.rotation for symmetry in find_symmetries(lattice)])
    return rotations[np.unique(rotations.round(3) + 0.0, axis=0, return_index=True)[1]]


def first_alike(directions: Floats, rotations: Floats) -> Ints:
    """Return for each unit vector the index of the first equivalent by rotation or reversal."""
    return (np.abs(directions @ rotations @ directions.T) > 1 - _ALIKE).any(axis=0).argmax(axis=1)
