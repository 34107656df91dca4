"""Complex wavenumbers: how fast Bloch waves die away, through loss or in a band gap.

A loss factor η makes Young's modulus E (1 + iη), so a wave of frequency ω solves
(K(k) - ω² M(k) / (1 + iη)) u = 0. The roots come in pairs ±k. Each is reported with its phase
a cell as the real part and its decay in nepers a cell as the imaginary part, both positive.
A cell here is the length L, along the direction of travel.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium, Mode
from latticecad._bloch.sector import Sector
from latticecad._linalg.pencil import Pencil
from latticecad._model.target import Family

DECIBELS = 20 / np.log(10)  # in one neper

_NO_DECAY = 1e-7  # nepers. Rounding moves a root this far off the real axis at a band's edge
_NEWTON_STEPS = 30
_SEED_POINTS = 9
_SEED_DECAY = 0.3  # nepers. Newton's method never leaves the real axis if it starts there

Root = tuple[complex, Complexes]  # a wavenumber and its mode


def complex_wavenumbers(
    medium: Medium, omegas: Floats, loss_factor: float, family: Family = "longitudinal"
) -> Complexes:
    """The family's least-decaying wave at each frequency. NaN where none was found."""

    def least(omega: float) -> complex:
        each = [
            _least_decaying(medium, sector, omega, loss_factor, family)
            for sector in medium.sectors(family)
        ]
        found = [wavenumber for wavenumber in each if wavenumber is not None]
        return _reported(min(found, key=_decay)) if found else complex(np.nan, np.nan)

    return np.array([least(omega) for omega in omegas], dtype=complex)


def least_attenuation(
    medium: Medium, omega: float, loss_factor: float, family: Family = "longitudinal"
) -> float | None:
    """In dB a cell, of the family's least-decaying wave: in a pass band or in a gap."""
    decay = complex_wavenumbers(medium, np.array([omega]), loss_factor, family)[0].imag
    return None if np.isnan(decay) else float(DECIBELS * decay)


def wave_attenuation(medium: Medium, mode: Mode, loss_factor: float) -> float:
    """In dB a cell, of one travelling wave. Near η ω / 2c nepers, but finite at a band's edge."""
    if loss_factor == 0 or mode.omega == 0:
        return 0.0
    pencil, period = mode.sector.pencil, medium.direction.period
    square = mode.omega**2 / (1 + 1j * loss_factor)
    first_order = loss_factor * mode.omega / (2 * abs(mode.speed) + 1e-300)
    guess = complex(mode.wavenumber, min(first_order, _SEED_DECAY))
    if period is None:
        root = _newton(pencil, square, guess.conjugate() if mode.speed > 0 else guess, mode.vector)
        return float(DECIBELS * (first_order if root is None else _decay(root[0])))
    roots = [_reported(wavenumber) for wavenumber, _ in _all_roots(pencil, square, period)]
    return float(DECIBELS * min(roots, key=lambda root: abs(root - guess)).imag)


def _decay(wavenumber: complex) -> float:
    return abs(wavenumber.imag)


def _reported(wavenumber: complex) -> complex:
    decay = _decay(wavenumber)
    return complex(abs(wavenumber.real), decay if decay > _NO_DECAY else 0.0)


def _least_decaying(
    medium: Medium, sector: Sector, omega: float, loss_factor: float, family: Family
) -> complex | None:
    pencil, direction = sector.pencil, medium.direction
    square = omega**2 / (1 + 1j * loss_factor)
    if direction.period is None:
        seeds = _seeds(medium, sector, omega, family)
        found = [root for seed in seeds if (root := _newton(pencil, square, *seed))]
        roots = iter(sorted(found, key=lambda root: _decay(root[0])))
    else:
        roots = _all_roots(pencil, square, direction.period)
    for wavenumber, mode in roots:
        if len(sector.coordinates.families) == 1:
            return wavenumber
        mode = mode / np.sqrt(np.vdot(mode, pencil.at(wavenumber.real)[1] @ mode).real)
        if sector.families(wavenumber.real, mode[:, None]) == [family]:
            return wavenumber
    return None


def _all_roots(pencil: Pencil, square: complex, period: float) -> Iterator[Root]:
    """Least decay first, from the companion form of the polynomial in z = exp(i k period)."""
    powers = np.rint(pencil.shifts / period).astype(int)
    reach = powers.max()
    dynamic = np.zeros((2 * reach + 1, pencil.size, pencil.size), dtype=complex)
    dynamic[powers + reach] = pencil.stiffness - square * pencil.mass
    outer, inner = np.flatnonzero(pencil.interface), np.flatnonzero(~pencil.interface)
    # The unknowns that touch no other cell are condensed out, which leaves a tiny problem.
    terms, links = dynamic[:, outer[:, None], outer], dynamic[reach:, inner[:, None], outer]
    responses = np.hsplit(
        np.linalg.solve(dynamic[reach, inner[:, None], inner], np.hstack(list(links))), reach + 1
    )
    for power, response in enumerate(responses):
        terms[power : power + reach + 1] -= links[::-1].transpose(0, 2, 1) @ response
    scale = np.diagonal(pencil.stiffness[powers == 0][0])[outer] ** -0.5
    terms *= scale[:, None] * scale
    width, size = len(outer), 2 * reach * len(outer)
    companion, leading = np.eye(size, k=width, dtype=complex), np.eye(size, dtype=complex)
    companion[-width:] = -np.hstack(list(terms[:-1]))
    leading[-width:, -width:] = terms[-1]
    ratios, vectors = scipy.linalg.eig(companion, leading, check_finite=False)
    decaying = np.flatnonzero((np.abs(ratios) < 1 + 1e-5) & (ratios != 0))
    # Waves that travel freely tie, and then the longest goes first.
    decays = -np.log(np.abs(ratios[decaying])).clip(max=-_NO_DECAY)
    for index in decaying[np.lexsort((np.abs(np.angle(ratios[decaying])), decays))]:
        ratio, mode = ratios[index], np.zeros(pencil.size, dtype=complex)
        mode[outer] = scale * vectors[:width, index]
        mode[inner] = (
            -sum(ratio**power * each for power, each in enumerate(responses)) @ mode[outer]
        )
        yield complex(-1j * np.log(ratio) / period), mode


def _seeds(medium: Medium, sector: Sector, omega: float, family: Family) -> list[Root]:
    """Along a direction in which the lattice never repeats there is no polynomial. The roots are
    followed from the travelling waves, or in a gap from the edges of the bands on either side."""
    if waves := medium.waves(omega, family):
        return [(wave.wavenumber, wave.vector) for wave in waves if wave.sector is sector]
    grid = np.linspace(0, medium.direction.zone, _SEED_POINTS)
    modes = [mode for k in grid for mode in medium.modes(k, family) if mode.sector is sector]
    sides = ([m for m in modes if m.omega < omega], [m for m in modes if m.omega >= omega])
    edges = [min(side, key=lambda mode: abs(mode.omega - omega)) for side in sides if side]
    return [(edge.wavenumber + 1j * _SEED_DECAY, edge.vector) for edge in edges]


def _newton(pencil: Pencil, square: complex, wavenumber: complex, mode: Complexes) -> Root | None:
    """Nonlinear inverse iteration. None if it does not converge."""
    dynamic = pencil.stiffness - square * pencil.mass
    for _ in range(_NEWTON_STEPS):
        mode = mode / np.linalg.norm(mode)
        phases = np.exp(1j * wavenumber * pencil.shifts)
        load = (1j * pencil.shifts * phases) @ (dynamic @ mode)
        try:
            better = np.linalg.solve(np.tensordot(phases, dynamic, 1), load)
        except np.linalg.LinAlgError:  # singular to the last digit: this is the root
            return wavenumber, mode
        step = complex(1 / np.vdot(mode, better))
        wavenumber, mode = wavenumber - step / max(1.0, abs(step)), better
        if abs(step) < _NO_DECAY:
            return wavenumber, mode
    return None
