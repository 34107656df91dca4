"""What a cell can attain: outlines of two quantities, with the design behind every point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._geometry.printing.socket_mass import point_masses
from latticecad._model.design import Design, located
from latticecad._model.sized import sized
from latticecad._model.target import Limit
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.frame_search import FrameSearch, spread_out
from latticecad._optimize.search.local import STANDING

HULL_PLANE = ("stiffness", "speed")  # in which the paper draws the convex hull
PLANES = (("density", "speed"), HULL_PLANE, ("stiffness", "impedance"))

_SURVEY = 256
_FIRST_SLICES = 9
_CHORD = 2e-3  # how far an outline may stray from the truth, as a share of its width and height
_NARROWEST = 2e-3  # interval between slices, likewise
_HULL_DIRECTIONS = 12
_ON_SLICE = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionPoint:
    """One point of an outline, in non-dimensional figures, with the design that attains it.

    At a ``band_edge`` y is zero, and the design stands just inside the band.
    """

    x: float
    y: float
    branch: int
    band_edge: bool
    design: Design

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("x", "y", "branch", "band_edge")}
        cell = sized(self.design)
        spheres = {"spheres": cell.spheres} if cell.spheres else {}
        return figures | {"areas": cell.areas, "masses": point_masses(cell), **spheres}


@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """The values of ``y`` against ``x`` that one cell attains, on the frame model.

    Attributes:
        upper: The greatest y at each of a rising run of x. ``lower`` has the least.
        hull: The corners of the convex hull, anticlockwise.
    """

    cell: str
    x: str
    y: str
    upper: tuple[RegionPoint, ...]
    lower: tuple[RegionPoint, ...]
    hull: tuple[RegionPoint, ...]

    def contains(self, x: float, y: float) -> bool:
        """Tell whether a point lies within the outline, which is exact to 0.2% of its size."""
        if not self.upper:
            return False
        upper, lower = (np.array([(p.x, p.y) for p in side]).T for side in (self.upper, self.lower))
        near = x + _CHORD * np.ptp(upper[0]) * np.linspace(-1, 1, 9)
        near = near[(near >= upper[0, 0]) & (near <= upper[0, -1])]
        slack = _CHORD * (upper[1].max() - lower[1].min())
        return bool(len(near)) and bool(
            np.interp(near, *lower).min() - slack <= y <= np.interp(near, *upper).max() + slack
        )

    def to_dict(self) -> dict[str, Any]:
        sides = {
            name: [p.to_dict() for p in getattr(self, name)] for name in ("upper", "lower", "hull")
        }
        return {"cell": self.cell, "x": self.x, "y": self.y} | sides


@dataclass(frozen=True, kw_only=True, eq=False)
class Bounds:
    """For each cell: speed against density and stiffness, and impedance against stiffness."""

    regions: tuple[Region, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"model": "frame", "regions": [region.to_dict() for region in self.regions]}


@dataclass(frozen=True, eq=False)
class Sample:
    """An outline point without its Design, so that it is cheap to send between processes."""

    x: float
    y: float
    sizes: Floats
    branch: int


def trace(job: tuple[Design, str, str]) -> dict[str, list[Sample]]:
    """Trace the upper and lower outline and the convex hull of two quantities, for one design."""
    with located(job[0]):
        if job[0].lengths or job[0].part.layers > 1:
            field = "length" if job[0].lengths else "part.layers"
            raise InputError("bounds are for one L and one layer. Fix this.", field=field)
        return _Tracer(*job).trace()


def region_from(design: Design, x: str, y: str, sides: dict[str, list[Sample]]) -> Region:
    """Turn what ``trace`` found into a Region, with a full design at every point."""
    variables = Variables(replace(design, target=None))
    points = {
        name: tuple(
            RegionPoint(
                x=sample.x,
                y=sample.y,
                branch=sample.branch,
                band_edge=sample.y == 0,
                design=variables.fixed_design(sample.sizes),
            )
            for sample in samples
        )
        for name, samples in sides.items()
    }
    return Region(cell=design.cell.name, x=x, y=y, **points)


class _Tracer:
    """Finds the extremes of y on slices of fixed x, adding slices until the outline is smooth."""

    def __init__(self, design: Design, x: str, y: str) -> None:
        self.x, self.y = quantity_of(None, x), quantity_of(None, y)
        self.problem = Problem(watched=(self.x, self.y))
        self._trials: dict[Sample, Trial] = {}
        branch = design.target.branch if design.target else None
        self.search = FrameSearch(Variables(design), self.problem, branch, _SURVEY)
        found = self.search.survey or self.search.solve(
            replace(self.problem, objective={self.y: 1.0})
        )
        forward = [each for each in found if each.sign > 0]
        self.known = [self._sample(each) for each in forward or found]

    def trace(self) -> dict[str, list[Sample]]:
        if not self.known:
            return {"upper": [], "lower": [], "hull": []}
        self.size = np.ptp([(s.x, s.y) for s in self.known], axis=0).clip(1e-9)
        # The paper's convex hull: the best weighted sum in each of a fan of directions.
        for angle in np.linspace(0, 2 * np.pi, _HULL_DIRECTIONS, endpoint=False):
            self._push(np.array([np.cos(angle), np.sin(angle)]).round(12) / self.size)
        self.size = np.ptp([(s.x, s.y) for s in self.known], axis=0).clip(1e-9)
        upper, lower = self._side(1), self._side(-1)
        return {"upper": upper, "lower": lower, "hull": _hull([*upper, *lower, *self.known])}

    def _sample(self, trial: Trial) -> Sample:
        x, y = (float(trial.values[each][0]) for each in (self.x, self.y))
        standing = trial.is_slower_than(STANDING)
        sample = Sample(x, 0.0 if standing else y, trial.sizes, trial.branch or 0)
        self._trials[sample] = trial
        return sample

    def _push(self, direction: Floats) -> None:
        """Search for the design that lies furthest in one direction of the plane."""
        problem = replace(
            self.problem, objective=dict(zip((self.x, self.y), direction, strict=True))
        )
        leaders = sorted(self.known, key=lambda sample: -direction @ (sample.x, sample.y))
        for start in spread_out((self._trials[sample] for sample in leaders), 3):
            if (found := self.search.refine(problem, start)) is not None:
                self.known.append(self._sample(found))

    def _side(self, sign: int) -> list[Sample]:
        """Trace the upper outline, or with ``sign`` -1 the lower one, from left to right."""
        ends = min(s.x for s in self.known), max(s.x for s in self.known)
        side: dict[float, Sample] = {}
        for x in np.linspace(*ends, _FIRST_SLICES if np.ptp(ends) > 1e-9 * ends[1] else 1):
            self._slice(side, float(x), sign)
        peak = max(self.known, key=lambda sample: sign * sample.y)
        side[peak.x] = peak
        pending = list(pairwise(sorted(side)))
        for _ in range(12):
            while pending:
                left, right = pending.pop()
                if right - left > _NARROWEST * self.size[0] and self._slice(
                    side, (left + right) / 2, sign
                ):
                    middle = side[(left + right) / 2]
                    if abs(self._above(side[left], side[right], middle)) > _CHORD:
                        pending += [(left, (left + right) / 2), ((left + right) / 2, right)]
            # Any design that is known to lie outside shows where the outline is still wrong.
            stray = max(self.known, key=lambda sample: sign * self._excess(side, sample))
            if sign * self._excess(side, stray) <= _CHORD / 4:
                break
            side[stray.x] = stray
            self._slice(side, stray.x, sign)
            for _ in range(2):
                for x in sorted(side, key=lambda x: abs(x - stray.x))[1:4]:
                    self._slice(side, x, sign)
            pending = [pair for pair in pairwise(sorted(side)) if stray.x in pair]
        # A dent may be a local optimum, which its neighbours can now lead out of.
        for keys in (sorted(side), sorted(side, reverse=True)):
            for before, x, after in zip(keys, keys[1:], keys[2:], strict=False):
                chord = side[min(before, after)], side[max(before, after)]
                if sign * self._above(*chord, side[x]) < -_CHORD:
                    self._slice(side, x, sign)
        return [side[x] for x in sorted(side)]

    def _slice(self, side: dict[float, Sample], x: float, sign: int) -> bool:
        """Find the extreme y at one x and store it in ``side``. Return whether one was found."""
        problem = replace(
            self.problem, goals={self.x: Limit(x, x)}, objective={self.y: float(sign)}
        )
        on_it = [s for s in [*self.known, *side.values()] if abs(s.x / x - 1) < _ON_SLICE]
        neighbours = [
            side[key]
            for key in (
                max((k for k in side if k < x), default=None),
                min((k for k in side if k > x), default=None),
            )
            if key is not None
        ]
        nearby = sorted(
            self.known, key=lambda s: 3 * abs(s.x - x) / self.size[0] - sign * s.y / self.size[1]
        )
        neighbours.sort(key=lambda sample: -sign * sample.y)
        starts = [self._trials[sample] for sample in [*neighbours, *nearby[:40]]]
        for tried, start in enumerate(spread_out(starts, 6)):
            if (sign < 0 and any(s.y == 0 for s in on_it)) or (tried >= 3 and on_it):
                break
            found = self.search.refine(problem, start)
            if found is not None and problem.worst_miss(found.values) < _ON_SLICE:
                on_it.append(self._sample(found))
                self.known.append(on_it[-1])
        if on_it:
            side[x] = max(on_it, key=lambda sample: sign * sample.y)
        return bool(on_it)

    def _excess(self, side: dict[float, Sample], sample: Sample) -> float:
        """Return how far a sample lies above an outline, in shares of the region's size."""
        keys = sorted(side)
        if len(keys) < 2:
            return 0.0
        at = int(np.clip(np.searchsorted(keys, sample.x), 1, len(keys) - 1))
        return self._above(side[keys[at - 1]], side[keys[at]], sample)

    def _above(self, left: Sample, right: Sample, sample: Sample) -> float:
        """Return the distance of a sample above a chord, in shares of the region's size."""
        width, height = self.size
        run, rise = (right.x - left.x) / width, (right.y - left.y) / height
        area = run * (sample.y - left.y) / height - rise * (sample.x - left.x) / width
        return area / max((run**2 + rise**2) ** 0.5, 1e-12)


def _hull(samples: Sequence[Sample]) -> list[Sample]:
    points = np.array([(sample.x, sample.y) for sample in samples])
    try:
        corners = ConvexHull((points / np.abs(points).max(axis=0)).round(6)).vertices
    except (QhullError, ValueError):  # a single design, or a line of them
        corners = np.unique(np.lexsort(points.T)[[0, -1]])
    return [samples[corner] for corner in corners]
