"""A user's closed body, and where points and struts lie against its surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from manifold3d import Manifold, Mesh64

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot, facet_normals

_SAMPLES_A_CELL = 12  # along L, on the surface and on struts
_ROUGHLY = 0.1  # a distance to within this share is found several times faster
_BATCH = 200_000  # points that are made or looked up at once
_FEW_FACETS = 120  # a boolean with so few costs less than cutting them down further


@dataclass(frozen=True, eq=False)
class Shape:
    """A closed body as outward triangles, in mm. ``length`` is L of the cells that will fill it."""

    vertices: Floats
    triangles: Ints
    length: float
    file: Path | None = None
    notes: tuple[str, ...] = ()  # the repairs that it needed

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Pickle the shape without its cached solid, which cannot be pickled."""
        return Shape, (self.vertices, self.triangles, self.length, self.file, self.notes)

    @cached_property
    def solid(self) -> Manifold:
        return manifold_of(self.vertices, self.triangles)

    @cached_property
    def bounds(self) -> Floats:
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @property
    def spacing(self) -> float:
        """The furthest that any point of the surface is from one of its samples."""
        return self.length / _SAMPLES_A_CELL

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        """Sample points on the surface and its edges, and each one's outward normal times area."""
        corners = self.vertices[self.triangles]
        areas = facet_normals(corners) / 2
        corners, areas = corners[areas.any(axis=1)], areas[areas.any(axis=1)]
        # In rows, from each facet's sharpest corner to its shortest side.
        facing = np.linalg.norm(corners[:, (1, 2, 0)] - corners[:, (2, 0, 1)], axis=2)
        order = (facing.argmin(axis=1)[:, None] + np.arange(3)) % 3
        apex, left, right = np.take_along_axis(corners, order[:, :, None], axis=1).swapaxes(0, 1)
        facet, down = fractions_along(facing.max(axis=1), self.spacing)
        starts = apex[facet] + down[:, None] * (left - apex)[facet]
        spans = down[:, None] * (right - left)[facet]
        row, across = fractions_along(np.linalg.norm(spans, axis=1), self.spacing)
        weights = (down / np.bincount(row))[row] + 1e-9  # a row stands for an area of its length
        weights /= np.bincount(facet[row], weights)[facet[row]]
        return starts[row] + across[:, None] * spans[row], weights[:, None] * areas[facet[row]]

    def holds(self, points: Floats) -> Bools:
        """Tell which points lie inside the shape."""
        batches = np.array_split(np.ascontiguousarray(points), 1 + len(points) // _BATCH)
        return np.concatenate([np.array(self.solid.winding_number(b), bool) for b in batches])

    def near(self, points: Floats, radii: Floats | float, *, roughly: bool = False) -> Bools:
        """Return which spheres may intersect the surface. The others certainly do not."""
        slack = _ROUGHLY * roughly
        reach = (1 + slack) * np.hypot(radii, self.spacing)
        furthest = np.max(reach, initial=0)
        return self._tree.query(points, eps=slack, distance_upper_bound=furthest)[0] < reach

    def near_segments(self, starts: Floats, spans: Floats, radii: Floats) -> Bools:
        """Return which round-ended rods may intersect the surface. The others certainly do not."""
        lengths = np.linalg.norm(spans, axis=1)
        found = self.near(starts + spans / 2, lengths / 2 + radii, roughly=True)
        rod, along = fractions_along(lengths[found], self.spacing)
        rod = np.flatnonzero(found)[rod]
        points = starts[rod] + along[:, None] * spans[rod]
        hit = self.near(points, np.hypot(radii[rod], self.spacing / 2))
        return np.bincount(rod[hit], minlength=len(starts)) > 0

    def depths(self, points: Floats, reach: float) -> Floats:
        """Measure how far each point is below the surface, or NaN if that is beyond ``reach``."""
        places, areas = self.samples
        gaps, nearest = self._tree.query(points, distance_upper_bound=np.hypot(reach, self.spacing))
        nearest = nearest % len(places)
        depths = dot(places[nearest] - points, areas[nearest])
        return np.where(gaps < np.inf, depths / np.linalg.norm(areas[nearest], axis=1), np.nan)

    def within(self, boxes: Floats) -> Iterator[tuple[int, Manifold]]:
        """Yield each box's number with a solid of few facets that matches the shape in that box.

        A boolean takes time for every facet of both solids, however small their overlap.
        """
        stack = [(self.solid, np.arange(len(boxes)))]
        while stack:
            solid, members = stack.pop()
            low = boxes[members, 0].min(axis=0) - self.spacing / 7
            size = boxes[members, 1].max(axis=0) + self.spacing / 7 - low
            if solid.num_tri() > _FEW_FACETS and len(members) > 1:
                solid = solid ^ Manifold.cube(size).translate(low)
            if solid.num_tri() <= _FEW_FACETS or len(members) <= 2:
                yield from ((int(member), solid) for member in members)
            else:
                order = members[np.argsort(boxes[members, :, size.argmax()].sum(axis=1))]
                stack += [(solid, half) for half in np.array_split(order, 2)]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree  # here, so that gmsh's process starts without SciPy

        return cKDTree(self.samples[0], balanced_tree=False)


def manifold_of(vertices: Floats, triangles: Ints) -> Manifold:
    """Make a manifold3d solid of closed triangles."""
    return Manifold(Mesh64(np.array(vertices, order="C"), triangles.astype(np.uint64, order="C")))


def fractions_along(lengths: Floats, spacing: float) -> tuple[Ints, Floats]:
    """Divide each length into even steps of at most ``spacing``.

    Returns, for each point, the index of its length and its position along that from 0 to 1.
    """
    steps = np.ceil(lengths / spacing).astype(int).clip(1)
    owners = np.repeat(np.arange(len(lengths)), steps + 1)
    firsts = np.cumsum(steps + 1) - (steps + 1)
    return owners, (np.arange(len(owners)) - firsts[owners]) / steps[owners]
