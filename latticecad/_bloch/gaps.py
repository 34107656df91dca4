"""Band gaps along a line of wave vectors, and over the whole Brillouin zone.

Samples alone show a false gap wherever two bands touch between them. So the top of the band below
a gap, and the bottom of the band above it, are each climbed to from the samples.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.blocks import Blocks
from latticecad._bloch.paths import shortest_vectors
from latticecad._bloch.zone_grid import ZoneGrid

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
    """List the ranges below the ceiling that none of the spans covers."""
    gaps, reached = [], 0.0
    for low, high in [*sorted(spans), (ceiling, ceiling)]:
        if min(low, ceiling) > reached + narrowest * ceiling:
            gaps.append((reached, min(low, ceiling)))
        reached = max(reached, high)
    return gaps


def zone_samples(vectors: Floats, rotations: Floats, *, thorough: bool = True) -> Floats:
    """Return the symmetry-inequivalent wave vectors of a grid over the Brillouin zone.

    Without ``thorough`` the grid has twice the step, and is a subset of the full one.
    """
    count = _GRID[len(vectors)] // (1 if thorough else 2)
    return ZoneGrid(shortest_vectors(vectors), rotations, count).distinct


class BandSolver:
    """Finds the bands below a ceiling, and their gaps. Each wave vector is solved once.

    A gap counts if it is wider than ``narrowest`` times the ceiling.
    """

    def __init__(self, blocks: Blocks, ceiling: float, narrowest: float = NARROWEST) -> None:
        self.ceiling, self._narrowest = ceiling, narrowest
        self._blocks, self._size, self._count = blocks, blocks.stiffness[0].shape[0], 8
        self._solved: dict[bytes, Floats] = {}

    def table(self, points: Floats) -> Floats:
        """Tabulate omega, with a row for each wave vector and a column for each band.

        It has every band that dips below the ceiling, and one more.
        """
        for point in points[::-1]:  # a path starts at Γ, which tells least of how many it takes
            while self._at(point)[-1] <= self.ceiling and self._count < self._size:
                self._count += self._count // 2
        omegas = np.array([self._at(point) for point in points])
        return omegas[:, : (omegas.min(axis=0) < self.ceiling).sum() + 1]

    def gaps_along(self, points: Floats) -> Gaps:
        """Find the gaps on the line through some evenly spaced wave vectors."""
        step, last = points[1] - points[0], len(points) - 1
        return self._gaps(self.table(points), lambda at: points[0] + at[0].clip(0, last) * step)

    def gaps_everywhere(self, vectors: Floats, rotations: Floats) -> Gaps:
        """Find the complete band gaps, given the periodic lattice vectors and the point group."""
        count = _GRID[len(vectors)]
        grid = ZoneGrid(shortest_vectors(vectors), rotations, count)
        omegas = self.table(grid.points).reshape(*[count] * len(vectors), -1)
        return self._gaps(omegas, lambda at: at @ grid.steps)

    def _at(self, point: Floats) -> Floats:
        key = (point.round(10) + 0.0).tobytes()
        if len(self._solved.get(key, ())) < min(self._count, self._size):
            self._solved[key] = self._blocks.frequencies(point, self._count)
        return self._solved[key]

    def _gaps(self, omegas: Floats, wave_vector: Callable[[Floats], Floats]) -> Gaps:
        """Return the gaps in a grid of omegas (bands last), refining each edge by local search.

        ``wave_vector`` maps fractional grid indices to a wave vector.
        """
        *shape, bands = omegas.shape
        lows, highs = (extreme(omegas.reshape(-1, bands), axis=0) for extreme in (np.min, np.max))
        narrowest = self._narrowest * self.ceiling

        def height(place: Floats, band: int, sign: int) -> float:
            row = self._at(wave_vector(place))[:bands]
            lows[:], highs[:] = np.minimum(lows, row), np.maximum(highs, row)
            return float(sign * row[band])

        def width(below: int) -> float:
            return float(min(lows[below + 1], self.ceiling) - highs[below])

        for below in np.flatnonzero(highs[:-1] < lows[1:]).tolist():
            # Bands that touch are nearest to each other there, even if neither peaks on the grid.
            nearest = int(np.argmin(omegas[..., below + 1] - omegas[..., below]))
            for band, sign in ((below, 1), (below + 1, -1)):
                for start, reach in _peaks(sign * omegas[..., band], nearest):
                    slack = _DOUBTFUL_SHARE * width(below) if len(shape) == 1 else 0
                    edge = highs[band] if sign > 0 else -min(lows[band], self.ceiling)
                    if width(below) > narrowest and reach > edge + max(slack, narrowest):
                        _climb(partial(height, band=band, sign=sign), start, narrowest / 10)
        spans = list(zip(lows.tolist(), highs.tolist(), strict=True))
        return gaps_between(spans, self.ceiling, self._narrowest)


def _peaks(heights: Floats, also: int) -> list[tuple[Floats, float]]:
    """List starting points for maximisation: the highest local maxima, and flat index ``also``.

    Each is (grid position, estimated upper bound nearby), from the range of its neighbours.
    """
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
    """Maximise ``height`` by Nelder–Mead, since bands are not differentiable where they touch.

    Nothing is returned: ``height`` records the values that it computes.
    """
    from scipy.optimize import minimize

    # Half a step of the grid wide, and lopsided so that no two corners are mirror images.
    simplex = start - 0.15 + 0.5 * np.eye(len(start) + 1, len(start))
    options = {"initial_simplex": simplex, "fatol": tolerance, "xatol": 0.05}
    minimize(lambda at: -height(at), start, method="Nelder-Mead", options=options)
