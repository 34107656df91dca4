"""Every wavenumber at which some branch meets a given frequency."""

from dataclasses import dataclass

import numpy as np
import scipy

from latticecad._base.arrays import Complexes, Floats
from latticecad._linalg.hermite import turning_points
from latticecad._linalg.pencil import Pencil
from latticecad._linalg.roots import BlochPolynomial

# Eigenvalues closer than this, relatively, are one repeated eigenvalue.
REPEATED = 1e-7
ROUNDING = 1e-15  # in any eigenvalue, over the largest
_SCAN_POINTS = 17


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The lowest modes at one wavenumber, with the slope d(ω²)/dk of each."""

    wavenumber: float
    eigenvalues: Floats
    vectors: Complexes
    slopes: Floats

    def cluster(self, index: int) -> Floats:
        """Return a mask of the modes with the same frequency as mode ``index``, itself included."""
        return np.abs(self.eigenvalues - self.eigenvalues[index]) <= REPEATED * abs(
            self.eigenvalues[index]
        )


def spectrum(pencil: Pencil, wavenumber: float, count: int | None = None) -> Spectrum:
    """Solve for the lowest modes at a wavenumber, and for the slope of each eigenvalue."""
    eigenvalues, vectors = pencil.modes(wavenumber, count)
    stiffness, mass = pencil.at(wavenumber, 1)
    forces = stiffness @ vectors - (mass @ vectors) * eigenvalues
    slopes = np.einsum("im,im->m", vectors.conj(), forces).real
    result = Spectrum(wavenumber, eigenvalues, vectors, slopes)
    # Where branches cross, the solver returns any mixture. The true ones diagonalise the slope.
    # Steepest first is their order just before the crossing.
    for index in np.flatnonzero(eigenvalues[1:] - eigenvalues[:-1] <= REPEATED * eigenvalues[1:]):
        cluster = result.cluster(int(index))
        values, mixture = np.linalg.eigh(vectors[:, cluster].conj().T @ forces[:, cluster])
        for array in (vectors, forces):
            array[:, cluster] = array[:, cluster] @ mixture[:, ::-1]
        slopes[cluster] = values[::-1]
    return result


def crossings(
    pencil: Pencil, omega: float, zone: float, period: float | None
) -> list[tuple[Spectrum, int]]:
    """Find each wave of frequency omega with 0 ≤ k ≤ zone, as a spectrum and an index into it."""
    if period is not None and pencil.shifts.max() < 2.5 * period:
        guesses = BlochPolynomial(pencil, omega**2, period).travelling()
    else:
        guesses = _scanned_roots(pencil, omega, zone)
    found: list[tuple[Spectrum, int]] = []
    for guess in sorted(guess for guess in guesses if guess <= zone * (1 + 1e-9)):
        if (polished := _polish(pencil, omega, min(guess, zone), zone)) is None:
            continue
        modes, index = polished
        if not found or abs(found[-1][0].wavenumber - modes.wavenumber) > 1e-7:
            found += [(modes, int(member)) for member in np.flatnonzero(modes.cluster(index))]
    return found


def _scanned_roots(pencil: Pencil, omega: float, zone: float) -> Floats:
    """Find the wavenumbers at ``omega`` by Brent's method, bracketing on a grid and at extrema."""
    grid = np.linspace(0, zone, _SCAN_POINTS)
    count = int((pencil.modes(0.0)[0] < omega**2).sum()) + 3
    while True:
        spectra = [spectrum(pencil, wavenumber, count) for wavenumber in grid]
        gaps = np.array([modes.eigenvalues for modes in spectra]) - omega**2
        if gaps[:, -1].min() > 0 or count >= pencil.size:
            break
        count *= 2
    slopes = np.array([modes.slopes for modes in spectra])
    roots = []
    for index in range(gaps.shape[1]):

        def gap(wavenumber: float, index: int = index) -> float:
            return float(pencil.modes(wavenumber, index + 1)[0][index]) - omega**2

        turns, heights, _ = turning_points(grid, gaps[:, index], slopes[:, index])
        turns = turns[np.abs(heights) < 0.2 * omega**2]
        points = np.concatenate([grid, turns])
        order = np.argsort(points)
        signs = np.concatenate([gaps[:, index], [gap(turn) for turn in turns]])[order] > 0
        for start in np.flatnonzero(signs[:-1] != signs[1:]):
            roots.append(scipy.optimize.brentq(gap, *points[order][start : start + 2], xtol=1e-10))
    return np.array(roots)


def _polish(
    pencil: Pencil, omega: float, wavenumber: float, zone: float
) -> tuple[Spectrum, int] | None:
    """Refine a wavenumber by Newton's method on the branch nearest to ``omega``.

    Return the spectrum there and the mode's index, or None if it does not converge.
    """
    for _ in range(4):
        modes = spectrum(pencil, wavenumber)
        index = int(np.abs(modes.eigenvalues - omega**2).argmin())
        miss = modes.eigenvalues[index] - omega**2
        rounding = ROUNDING * modes.eigenvalues[-1]
        if abs(miss) <= 1e-11 * omega**2 + rounding:
            return modes, index
        if abs(miss) > 1e-3 * zone * abs(modes.slopes[index]):
            break
        wavenumber = min(abs(wavenumber - miss / modes.slopes[index]), zone)
    return (modes, index) if abs(miss) <= 1e-7 * omega**2 else None
