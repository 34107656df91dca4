"""How much of each strut is left where a shape, or an end body, cuts it.

A strut is taken in slices, and each slice is probed by rays that run out from the strut's axis.
Where a ray leaves the material does not depend on the strut's radius. So the rays are cast once,
and the share of a slice that is left is then a simple function of the radius.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Complexes, Floats, Ints
from latticecad._base.distance import unit
from latticecad._geometry.part.ends import End
from latticecad._geometry.shapes.shape import Shape
from latticecad._geometry.surface.hashing import hashed
from latticecad._physics.part.frame.graph import PartGraph

_SLICES, _RAYS, _BISECTIONS = 16, 12, 6
# The slices' limits, as fractions of a strut. They are closest at the joints.
LIMITS = (1 - np.cos(np.linspace(0, np.pi, _SLICES + 1))) / 2
MIDDLES, WIDTHS = (LIMITS[1:] + LIMITS[:-1]) / 2, np.diff(LIMITS)
_GOLDEN = (5**0.5 - 1) / 2  # spreads the rays evenly, both along a slice and around it
_REACH_STEP = 2.0  # rays reach the next power of this, so that a search can use them again
_NO_SIDE = 1e-6  # mm. Rays that sum to less show a cut that is square to its strut
_KEPT = 4

_recent: dict[tuple, "Cuts"] = {}


class _Rays(NamedTuple):
    """The share of each slice's rays that start in material, and the rays that cross its surface.

    ``tally`` sums a figure of those rays into their slices, less for one that leaves the material.
    """

    inside: Floats
    struts: Ints
    distances: Floats
    tally: sparse.csr_array
    sides: Floats  # for each strut, the way in which most of its material lies from its axis

    def shares(self, radii: Complexes) -> Complexes:
        ratios = self.distances / radii[:, self.struts]
        changes = self.tally @ np.where(ratios.real < 1, 1 - ratios**2, 0).T
        return self.inside + changes.T.reshape(len(radii), *self.inside.shape)


class Cuts:
    """The struts that the part's shape or an end body trims or removes.

    Attributes:
        gone: For each strut of the part, whether it lies wholly outside the shape.
        struts: The others that the surface of the shape, or of an end body, may cut.
    """

    def __init__(self, graph: PartGraph, reaches: Floats) -> None:
        part, self._length = graph.part, graph.part.length
        self._shape = part.shape
        self._ends: tuple[End, ...] = graph.ends
        if part.shape is None:  # a block's own plates are dealt with exactly
            self._ends = tuple(end for end in graph.ends if end.body is not None)
        surfaces = [part.shape, *(end.body.sunk for end in self._ends if end.body)]
        self._surfaces: list[Shape] = [each for each in surfaces if each is not None]
        starts, spans, reaches = part.starts, part.ends - part.starts, reaches * part.length
        near = np.zeros(len(starts), dtype=bool)
        for surface in self._surfaces:
            near |= surface.near_segments(starts, spans, reaches)
        self.gone = ~near & ~self._in_lattice(starts + spans / 2)
        self.struts = np.flatnonzero(near)
        self._rods = starts[near], spans[near], reaches[near]
        self._own, self._of_ends = self._cast(self._in_lattice), self._cast(self._in_ends)
        # From the slice after the one in which a strut enters a body, the body stands in for it.
        starts_of_slices = np.array([LIMITS[:-1], 1 - LIMITS[1:]])
        self._held = (starts_of_slices > graph.crossings[:, near, :, None]).any(axis=(0, 2))

    def shares(self, radii: Complexes) -> tuple[Complexes, Complexes]:
        """Return each slice's volume fraction inside the lattice, and inside lattice or end body.

        Both are (step, cut strut, slice), from the stepped radii of the cut struts.
        """
        own = self._own.shares(radii)
        return own, np.where(self._held, 1, own + self._of_ends.shares(radii))

    def axes(self, axes: Floats, struts: Ints) -> Floats:
        """Return the element axes, rotated about each strut so that y is normal to any cut."""
        sides = np.zeros((len(self.gone), 3))
        sides[self.struts] = self._own.sides + self._of_ends.sides
        cut, turned = np.flatnonzero(np.abs(sides[struts]).max(axis=1) > _NO_SIDE), axes.copy()
        turned[cut, 1] = unit(sides[struts[cut]])
        turned[cut, 2] = np.cross(turned[cut, 0], turned[cut, 1])
        return turned

    def _in_ends(self, points: Floats) -> Bools:
        return _in_any(self._ends, points)

    def _in_lattice(self, points: Floats) -> Bools:
        outside_ends = ~self._in_ends(points)
        return outside_ends if self._shape is None else outside_ends & self._shape.holds(points)

    def _cast(self, holds: Callable[[Floats], Bools]) -> _Rays:
        starts, spans, reaches = self._rods
        middles = (starts[:, None] + MIDDLES[:, None] * spans[:, None]).reshape(-1, 3)
        inside = holds(middles).astype(float)
        slices = self._near_slices(middles)
        strut, number = np.divmod(slices, _SLICES)
        along = LIMITS[number, None] + WIDTHS[number, None] * (np.arange(_RAYS) + 0.5) / _RAYS
        origins = (starts[strut, None] + along[..., None] * spans[strut, None]).reshape(-1, 3)
        rays = (reaches[strut, None, None] * _fans(spans[strut], number)).reshape(-1, 3)
        first = holds(origins)
        inside[slices] = first.reshape(-1, _RAYS).mean(axis=1)

        crossing = np.flatnonzero(first != holds(origins + rays))
        origins, rays, first = origins[crossing], rays[crossing], first[crossing]
        fractions = np.full(len(crossing), 0.5)
        for step in 0.5 ** np.arange(2, _BISECTIONS + 2):
            fractions += np.where(holds(origins + fractions[:, None] * rays) == first, step, -step)
        owners = crossing // _RAYS
        entries = np.where(first, -1, 1) / _RAYS, (slices[owners], np.arange(len(crossing)))
        sides = np.zeros_like(starts)
        np.add.at(sides, strut[owners], rays * (entries[0] * (1 - fractions) ** 2)[:, None])
        return _Rays(
            sides=sides,
            inside=inside.reshape(-1, _SLICES),
            struts=strut[owners],
            distances=fractions * reaches[strut[owners]] / self._length,
            tally=sparse.csr_array(entries, (len(inside), len(crossing))),
        )

    def _near_slices(self, middles: Floats) -> Ints:
        _, spans, reaches = self._rods
        halves = np.outer(np.linalg.norm(spans, axis=1), WIDTHS / 2)
        radii = np.hypot(reaches[:, None], halves).ravel()
        near = [surface.near(middles, radii) for surface in self._surfaces]
        return np.flatnonzero(np.any(near, axis=0))


def cuts_of(graph: PartGraph) -> Cuts:
    """Return a part's trimmed struts, reusing those of a part that differs only in its sizes."""
    part = graph.part
    reaches = _REACH_STEP ** np.ceil(np.log(graph.radii) / np.log(_REACH_STEP))
    bodies = [part.shape, *(end.body and end.body.shape for end in graph.ends)]
    figures = np.column_stack([part.starts, part.ends, reaches, np.full(len(reaches), part.length)])
    key = (*bodies, *graph.ends[0].outward, int(hashed(figures.view(np.int64)).sum()))
    if key not in _recent:
        if len(_recent) == _KEPT:
            del _recent[next(iter(_recent))]
        _recent[key] = Cuts(graph, reaches)
    return _recent[key]


def _in_any(ends: tuple[End, ...], points: Floats) -> Bools:
    held = np.zeros(len(points), dtype=bool)
    for end in ends:
        held |= end.holds(points)
    return held


def _fans(spans: Floats, numbers: Ints) -> Floats:
    """Return the unit vectors, (slice, ray, 3), that run square to each slice's strut."""
    axes = unit(spans)
    side = unit(np.cross(axes, np.eye(3)[np.abs(axes).round(6).argmin(axis=1)]))
    # A stride of 5 visits each of the 12 directions once, and puts neighbouring rays far apart.
    angles = 2 * np.pi / _RAYS * (5 * np.arange(_RAYS) + _GOLDEN * numbers[:, None] % 1)[..., None]
    return np.cos(angles) * side[:, None] + np.sin(angles) * np.cross(axes, side)[:, None]
