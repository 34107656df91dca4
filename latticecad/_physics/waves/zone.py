"""Band diagrams along named paths through the Brillouin zone, and their gaps."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.gaps import BandSolver, Gaps, gaps_between
from latticecad._bloch.medium import FAMILIES, Medium
from latticecad._bloch.paths import BREAK, ZonePath
from latticecad._model.design import Design
from latticecad._model.target import Model
from latticecad._physics.waves.analysis import Branch, branches_of, span_of

_STEPS = 36  # a leg


@dataclass(frozen=True, kw_only=True, eq=False)
class Bands:
    """One model's band structure, up to twice the design frequency. Non-dimensional.

    Attributes:
        path: The names of the corners of the path, G being Γ. A break is one corner, like "X|M".
        points: The wave vector of each name.
        distances: How far along the path each row of ``omegas`` lies. A break adds nothing.
        omegas: Every band, of any family, a column each. Above twice the design frequency the
            solid's are only upper bounds.
        branches: The labelled curves along the design's direction of travel.
        gaps: Ranges of omega with no wave: "complete" for any direction, one entry for each leg
            of the path, such as "G-X", and one for each family along the direction of travel.
    """

    design: Design = field(repr=False)
    model: Model
    path: tuple[str, ...]
    points: dict[str, Floats]
    distances: Floats
    omegas: Floats
    branches: tuple[Branch, ...]
    gaps: dict[str, Gaps]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "path": list(self.path),
            "points": {name: (point + 0.0).tolist() for name, point in self.points.items()},
            "distances": self.distances.tolist(),
            "omegas": self.omegas.tolist(),
            "gaps": {name: [list(gap) for gap in gaps] for name, gaps in self.gaps.items()},
            "warnings": list(self.warnings),
        }


def band_structure(design: Design, medium: Medium, route: ZonePath) -> Bands:
    """Solve for the bands along a path, and find their gaps on each leg and over the whole zone."""
    vectors = medium.direction.vectors
    solver = BandSolver(medium.zone_blocks, medium.ceiling, medium.narrowest_gap)

    def line(start: str, end: str) -> Floats:
        return np.linspace(route.points[start], route.points[end], _STEPS + 1)

    pieces = [
        np.vstack([route.points[legs[0][0]], *(line(*leg)[1:] for leg in legs)])
        for legs in route.legs
    ]
    steps = [np.r_[0, np.linalg.norm(np.diff(piece, axis=0), axis=1)] for piece in pieces]
    omegas = solver.table(np.vstack(pieces))
    along = {"-".join(leg): solver.gaps_along(line(*leg)) for legs in route.legs for leg in legs}
    if len(vectors) == 1:
        whole = np.linspace(0, medium.direction.zone * medium.direction.unit, _STEPS + 1)
        complete = solver.gaps_along(whole)
    elif _shared(list(along.values()), medium.ceiling):
        complete = solver.gaps_everywhere(vectors, medium.rotations)
    else:
        complete = []
    branches = {family: branches_of(medium, family) for family in FAMILIES}
    by_family: dict[str, Gaps] = {
        family: gaps_between([span_of(curve) for curve in curves], medium.ceiling)
        for family, curves in branches.items()
        if curves
    }
    return Bands(
        design=design,
        model=medium.model,
        path=route.corners,
        points=route.points,
        distances=np.concatenate(steps).cumsum(),
        omegas=omegas,
        branches=tuple(curve for curves in branches.values() for curve in curves),
        gaps={
            "complete": _shared([complete, *along.values()], medium.ceiling),
            **along,
            **by_family,
        },
        warnings=medium.cautions(medium.cell.omega),
    )


def path_corners(bands: Bands) -> Floats:
    """Return how far along the path each of its corners lies."""
    rows = np.cumsum([0, *(_STEPS + (BREAK in corner) for corner in bands.path[1:])])
    return bands.distances[rows]


def _shared(lists: list[Gaps], ceiling: float) -> Gaps:
    """Find the ranges of frequency that lie in a gap of every list."""
    edges = [np.r_[0, np.ravel(gaps), ceiling].reshape(-1, 2) for gaps in lists]
    return gaps_between([(low, high) for low, high in np.vstack(edges).tolist()], ceiling)
