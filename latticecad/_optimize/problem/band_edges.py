"""Where the branches on either side of a wanted gap come nearest to it."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.gaps import BandSolver, zone_samples
from latticecad._bloch.medium import Medium, Mode
from latticecad._fem.beams.derivatives import branch_point
from latticecad._fem.beams.model import as_frame
from latticecad._linalg.pencil import SparsePencil
from latticecad._model.target import Band, Family

_SAMPLES, _THOROUGH_SAMPLES = 7, 41  # across the zone, along a line
_INSIDE = 3e-5  # of the zone: just within its ends, the speed has a sign
_NEARLY_OPEN = 0.98  # only a complete gap this near its band is worth a search of the whole zone
_FAR = 1e3  # the omega of a branch that lies above all that were solved


class Point(NamedTuple):
    """A point on a branch. The gradient of its omega by the sizes is worked out when asked for."""

    omega: float
    gradient: Callable[[], Floats | float] = lambda: 0.0


class Edges(NamedTuple):
    """Candidates for the top of the branches below a gap and the bottom of those above.

    ``counts`` is the number of branches below it, in each symmetry class.
    """

    below: list[Point]
    above: list[Point]
    counts: tuple[int, ...]


def family_edges(medium: Medium, family: Family, band: Band, *, thorough: bool) -> Edges:
    """Find the edges of one family's gap nearest to a band, at the branches' ends and extremes."""
    shares = np.linspace(_INSIDE, 1 - _INSIDE, _THOROUGH_SAMPLES if thorough else _SAMPLES)
    wavenumbers, modes_at = medium.direction.zone * shares, cache(lambda k: medium.modes(k, family))
    edges = Edges([], [], ())
    for sector in medium.sectors(family):

        def mode(wavenumber: float, rank: int, sector: object = sector) -> Mode | None:
            own = [each for each in modes_at(wavenumber) if each.sector is sector]
            return own[rank] if 0 <= rank < len(own) else None

        ranks = range(max(len(modes_at(k)) for k in wavenumbers) + 1)
        table = np.array(
            [[m.omega if (m := mode(k, r)) else _FAR for r in ranks] for k in wavenumbers]
        )
        count = _count_below(table, band)
        below = _candidates(medium, partial(mode, rank=count - 1), wavenumbers, 1)
        above = _candidates(medium, partial(mode, rank=count), wavenumbers, -1)
        below = below if count else [Point(0.0)] * len(above)
        edges = Edges(edges.below + below, edges.above + above, (*edges.counts, count))
    return edges


def complete_edges(medium: Medium, band: Band, *, thorough: bool) -> Edges:
    """Find the edges of the complete gap nearest to a band, on a grid of the whole zone.

    With ``thorough``, it searches between the grid's points too.
    """
    lattice_vectors = medium.direction.vectors
    vectors = zone_samples(lattice_vectors, medium.rotations, thorough=False)
    table = BandSolver(medium.zone_blocks, band.high).table(vectors)
    count = max(_count_below(table, band), 1)
    below, above = (
        [
            Point(row[rank], partial(_whole_cell_gradient, medium, vector, rank))
            for vector, row in zip(vectors, table, strict=True)
        ]
        for rank in (count - 1, count)
    )
    top, bottom = table[:, count - 1].max(), table[:, count].min()
    if thorough and min(band.low / top, bottom / band.high) > _NEARLY_OPEN:
        solver = BandSolver(medium.zone_blocks, bottom)
        gaps = solver.gaps_everywhere(lattice_vectors, medium.rotations)
        middle = (top + bottom) / 2
        top, bottom = next((gap for gap in reversed(gaps) if gap[1] > top), (middle, middle))
        below, above = [Point(top)], [Point(bottom)]
    return Edges(below, above, (count,))


def _count_below(table: Floats, band: Band) -> int:
    """Return how many branches (columns of ``table``) lie below the gap that best fits a band."""
    tops = np.r_[0, table.max(axis=0)[:-1]].clip(band.low / _FAR)
    return int(np.minimum(band.low / tops, table.min(axis=0) / band.high).argmax())


def _candidates(
    medium: Medium,
    mode: Callable[[float], Mode | None],
    wavenumbers: Floats,
    sign: int,
) -> list[Point]:
    """Return a branch's two ends and its highest point between, or with ``sign`` -1 its lowest."""

    def speed(wavenumber: float) -> float:
        return sign * found.speed if (found := mode(wavenumber)) else 0.0

    def point(wavenumber: float) -> Point:
        found = mode(wavenumber)
        return Point(found.omega, partial(_gradient, medium, found)) if found else Point(_FAR)

    speeds = np.array([speed(k) for k in wavenumbers])
    turns = np.flatnonzero((speeds[:-1] > 0) & (speeds[1:] < 0))
    peaks = [brentq(speed, wavenumbers[at], wavenumbers[at + 1], xtol=1e-5) for at in turns]
    inner = max(map(point, [*peaks, *wavenumbers[1:-1]]), key=lambda each: sign * each.omega)
    return [point(wavenumbers[0]), point(wavenumbers[-1]), inner]


def _gradient(medium: Medium, mode: Mode) -> Floats:
    """Differentiate a band edge's omega by the sizes. Its wavenumber's shift changes nothing."""
    return branch_point(as_frame(medium), mode.sector, mode.spectrum, mode.index).omega_gradient


def _whole_cell_gradient(medium: Medium, wave_vector: Floats, rank: int) -> Floats:
    """Differentiate one whole-cell mode's omega by the sizes: ω_χ = u* (K_χ - ω² M_χ) u / 2ω."""
    frame = as_frame(medium)
    translations, stiffness, mass = frame.beams.whole
    shifts, blocks = translations @ wave_vector, frame.blocks
    eigenvalues, vectors = SparsePencil(shifts, blocks.stiffness, blocks.mass).modes(1.0, rank + 1)
    mode: Complexes = vectors[:, rank]
    left = np.exp(-1j * shifts)[None, :, None] * mode
    forms = stiffness.form_gradient(left, mode), -eigenvalues[rank] * mass.form_gradient(left, mode)
    return frame.by_sizes(*forms)[:, 0] / (2 * eigenvalues[rank] ** 0.5)
