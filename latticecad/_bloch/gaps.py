"""Band gaps along a line of wave vectors, and over the whole Brillouin zone.

Samples alone show a false gap wherever two bands touch between them. So the top of the band below
a gap, and the bottom of the band above it, are each climbed to from the samples.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._bloch.blocks import Blocks, reciprocal_vectors
from latticecad._bloch.paths import shortest_vectors
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import find_symmetries

Gaps = list[tuple[float, float]]

# Over the ceiling. Narrower gaps are rounding, or the limit of the climb to a band's edge.
NARROWEST = 1e-4
# Samples along each reciprocal vector, for a column, a slab and a bulk lattice.
_GRID = {1: 24, 2: 12, 3: 8}
_MOST_CLIMBS = 6  # to one edge, from its highest unlike peaks
# A line is sampled closely. Its edges are climbed to only where one step spans this much of a gap.
_DOUBTFUL_SHARE = 0.25


def gaps_between(
    spans: list[tuple[float, float]], ceiling: float, narrowest: float = NARROWEST
) -> Gaps:
    """What no span covers. A gap that reaches the ceiling ends there."""
    gaps, reached = [], 0.0
    for low, high in [*sorted(spans), (ceiling, ceiling)]:
        if min(low, ceiling) > reached + narrowest * ceiling:
            gaps.append((reached, min(low, ceiling)))
        reached = max(reached, high)
    return gaps


def point_group(lattice: Lattice) -> Floats:
    """The rotations and mirrors under which a lattice, with its groups, has the same bands."""
    rotations = np.array([symmetry.rotation for symmetry in find_symmetries(lattice)])
    return rotations[np.unique(rotations.round(3) + 0.0, axis=0, return_index=True)[1]]


def zone_samples(vectors: Floats, rotations: Floats, *, thorough: bool = True) -> Floats:
    """The wave vectors of a grid over the zone, but for those that symmetry makes alike.

    A grid that is not ``thorough`` has twice the step, and its points are among the other's.
    """
    steps, indices = _grid(vectors, rotations, _GRID[len(vectors)] // (1 if thorough else 2))
    return np.unique(indices, axis=0) @ steps


class BandEdges(NamedTuple):
    """Each band's lowest and highest omega, and a row for the wave vector of each.

    Edges beside a gap are climbed to. Where two bands overlap, theirs are those of the samples.
    """

    low: Floats
    high: Floats
    low_at: Floats
    high_at: Floats


class BandSolver:
    """Every band below a ceiling and the first above it, at any wave vector, solved once.

    A gap counts if it is wider than ``narrowest`` times the ceiling.
    """

    def __init__(self, blocks: Blocks, ceiling: float, narrowest: float = NARROWEST) -> None:
        self.ceiling, self._narrowest = ceiling, narrowest
        self._blocks, self._size, self._count = blocks, blocks.stiffness[0].shape[0], 8
        self._solved: dict[bytes, Floats] = {}

    def table(self, points: Floats) -> Floats:
        """A row for each wave vector, and a column for each band."""
        for point in points[::-1]:  # a path starts at Γ, which tells least of how many it takes
            while self._at(point)[-1] <= self.ceiling and self._count < self._size:
                self._count += self._count // 2
        omegas = np.array([self._at(point) for point in points])
        return omegas[:, : (omegas.min(axis=0) < self.ceiling).sum() + 1]

    def gaps_along(self, points: Floats) -> Gaps:
        """On the line through some evenly spaced wave vectors."""
        step, last = points[1] - points[0], len(points) - 1
        edges = self._edges(self.table(points), lambda at: points[0] + at[0].clip(0, last) * step)
        return self._gaps(edges)

    def gaps_everywhere(self, vectors: Floats, rotations: Floats) -> Gaps:
        return self._gaps(self.edges(vectors, rotations))

    def edges(self, vectors: Floats, rotations: Floats) -> BandEdges:
        """Over the whole zone of the periodic ``vectors``, given the bands' point group."""
        count = _GRID[len(vectors)]
        steps, indices = _grid(vectors, rotations, count)
        omegas = self.table(indices @ steps).reshape(*[count] * len(vectors), -1)
        return self._edges(omegas, lambda at: at @ steps)

    def _gaps(self, edges: BandEdges) -> Gaps:
        spans = zip(edges.low.tolist(), edges.high.tolist(), strict=True)
        return gaps_between(list(spans), self.ceiling, self._narrowest)

    def _at(self, point: Floats) -> Floats:
        key = (point.round(10) + 0.0).tobytes()
        if len(self._solved.get(key, ())) < min(self._count, self._size):
            self._solved[key] = self._blocks.frequencies(point, self._count)
        return self._solved[key]

    def _edges(self, omegas: Floats, wave_vector: Callable[[Floats], Floats]) -> BandEdges:
        """``omegas`` is a grid with the bands last. ``wave_vector`` takes a place on that grid."""
        *shape, bands = omegas.shape
        places = list(np.array(list(np.ndindex(*shape)), dtype=float))
        rows = list(omegas.reshape(-1, bands))
        narrowest = self._narrowest * self.ceiling

        def height(place: Floats, band: int, sign: int) -> float:
            places.append(place.copy())
            rows.append(self._at(wave_vector(place))[:bands])
            return float(sign * rows[-1][band])

        for below in range(bands - 1):
            # Bands that touch are nearest to each other there, even if neither peaks on the grid.
            nearest = int(np.argmin(omegas[..., below + 1] - omegas[..., below]))
            if omegas[..., below].max() >= omegas[..., below + 1].min():
                continue
            for band, sign in ((below, 1), (below + 1, -1)):
                for start, reach in _peaks(sign * omegas[..., band], nearest):
                    table = np.array(rows)
                    low, high = table[:, below].max(), table[:, below + 1].min(initial=self.ceiling)
                    slack = _DOUBTFUL_SHARE * (high - low) if len(shape) == 1 else 0
                    edge = low if sign > 0 else -high
                    if high - low > narrowest and reach > edge + max(slack, narrowest):
                        _climb(partial(height, band=band, sign=sign), start, narrowest / 10)
        table = np.array(rows)
        low_at, high_at = (
            np.array([wave_vector(places[row]) for row in chosen])
            for chosen in (table.argmin(axis=0), table.argmax(axis=0))
        )
        return BandEdges(table.min(axis=0), table.max(axis=0), low_at, high_at)


def _grid(vectors: Floats, rotations: Floats, count: int) -> tuple[Floats, Ints]:
    """A grid's steps, and for each of its points the index of the first that is like it."""
    steps = reciprocal_vectors(shortest_vectors(vectors)) / count
    grid = np.array(list(product(range(count), repeat=len(vectors))))
    images = grid @ np.rint(steps @ rotations @ np.linalg.pinv(steps)).astype(int)
    # By time reversal, -k has the frequencies of k.
    images = np.concatenate([images, -images]) % count
    return steps, grid[(images @ count ** np.arange(len(vectors))[::-1]).min(axis=0)]


def _peaks(heights: Floats, also: int) -> list[tuple[Floats, float]]:
    """The highest local maxima of a grid, and one more sample: each one's place, and how high a
    summit could hide beside it, to judge by how much its neighbours differ."""
    from scipy.ndimage import maximum_filter, minimum_filter

    mode = "nearest" if heights.ndim == 1 else "wrap"
    flat = heights.ravel()
    above, below = (f(heights, 3, mode=mode).ravel() for f in (maximum_filter, minimum_filter))
    peaks = np.flatnonzero(flat == above)
    # Peaks of one height are images of each other.
    highest = peaks[np.unique(-flat[peaks].round(7), return_index=True)[1]][:_MOST_CLIMBS]
    if not np.isclose(flat[highest], flat[also], rtol=1e-6).any():
        highest = np.r_[highest, also]
    return [
        (np.array(np.unravel_index(i, heights.shape), float), flat[i] + above[i] - below[i])
        for i in highest
    ]


def _climb(height: Callable[[Floats], float], start: Floats, tolerance: float) -> None:
    """By Nelder and Mead's method, since a band has no gradient where it touches another."""
    from scipy.optimize import minimize

    # Half a step of the grid wide, and lopsided so that no two corners are mirror images.
    simplex = start - 0.15 + 0.5 * np.eye(len(start) + 1, len(start))
    options = {"initial_simplex": simplex, "fatol": tolerance, "xatol": 0.05}
    minimize(lambda at: -height(at), start, method="Nelder-Mead", options=options)
