"""Finding which points lie near others, in open space or in a box that repeats."""

from functools import cached_property
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats, Ints

# Comparing so many pairs takes a millisecond, and loading SciPy's k-d tree a tenth of a second.
_FEW_PAIRS = 30_000


class Neighbours:
    """A set of points to search. A small search compares every pair, and a large one uses a tree.

    ``box`` is the period along each axis, or 0 where there is none. The points lie inside it.
    """

    def __init__(self, points: Floats, box: Floats | None = None) -> None:
        self.points = points
        self.box = np.zeros(3) if box is None else box

    def nearest(self, positions: Floats, limit: float) -> Ints:
        """Return the index of the point nearest to each position, or -1 if it is beyond a limit."""
        if self._is_small(positions):
            distances = self._distances(positions)
            distance, index = distances.min(axis=-1), distances.argmin(axis=-1)
        else:
            distance, index = self.tree.query(positions, distance_upper_bound=limit)
        return np.where(distance < limit, index, -1)

    def within(self, position: Floats, radius: float) -> Ints:
        """Return the indices of the points within a radius of one position."""
        if self._is_small(position):
            return np.flatnonzero(self._distances(position) <= radius)
        return np.array(self.tree.query_ball_point(position, radius), dtype=int)

    def pairs(self, radius: float) -> Ints:
        """Return a row of two indices, the lower first, for each two points within a radius."""
        if self._is_small(self.points):
            return np.argwhere(np.triu(self._distances(self.points) <= radius, 1))
        return self.tree.query_pairs(radius, output_type="ndarray")

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self.points, boxsize=self.box if self.box.any() else None)

    def _is_small(self, positions: Floats) -> bool:
        return 0 < len(self.points) * max(positions.size // 3, 10) <= _FEW_PAIRS

    def _distances(self, positions: Floats) -> Floats:
        gaps = np.abs(positions[..., None, :] - self.points)
        return np.linalg.norm(np.where(self.box, np.minimum(gaps, self.box - gaps), gaps), axis=-1)
