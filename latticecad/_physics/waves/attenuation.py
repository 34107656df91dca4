"""Complex wavenumbers: how fast Bloch waves die away, through loss or in a band gap.

A loss factor η makes Young's modulus E (1 + iη), so a wave of frequency ω solves
(K(k) - ω² M(k) / (1 + iη)) u = 0. The roots come in pairs ±k. Each is reported with its phase
a cell as the real part and its decay in nepers a cell as the imaginary part, both positive.
A cell here is the length L, along the direction of travel.
"""

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium, Mode
from latticecad._bloch.sector import Sector
from latticecad._linalg.pencil import Pencil
from latticecad._linalg.roots import NO_DECAY, BlochPolynomial, Root
from latticecad._model.target import Family

DECIBELS = 20 / np.log(10)  # in one neper

_NEWTON_STEPS = 30
_SEED_POINTS = 9
_SEED_DECAY = 0.3  # nepers. Newton's method never leaves the real axis if it starts there


def complex_wavenumbers(
    medium: Medium, omegas: Floats, loss_factor: float, family: Family = "longitudinal"
) -> Complexes:
    """Find the family's least-decaying wave at each frequency, or NaN if there is none."""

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
    """Compute the decay of the family's least-decaying wave, in dB a cell, in a gap too."""
    decay = complex_wavenumbers(medium, np.array([omega]), loss_factor, family)[0].imag
    return None if np.isnan(decay) else float(DECIBELS * decay)


def wave_attenuation(medium: Medium, mode: Mode, loss_factor: float) -> float:
    """Compute the decay that loss gives one travelling wave, in dB a cell.

    It is near η ω / 2c nepers, but stays finite at a band's edge.
    """
    if loss_factor == 0 or mode.omega == 0:
        return 0.0
    pencil, period = mode.sector.pencil, medium.direction.period
    eigenvalue = mode.omega**2 / (1 + 1j * loss_factor)
    first_order = loss_factor * mode.omega / (2 * abs(mode.speed) + 1e-300)
    guess = complex(mode.wavenumber, min(first_order, _SEED_DECAY))
    if period is None:
        root = _newton(
            pencil, eigenvalue, guess.conjugate() if mode.speed > 0 else guess, mode.vector
        )
        return float(DECIBELS * (first_order if root is None else _decay(root[0])))
    roots = [
        _reported(wavenumber)
        for wavenumber, _ in BlochPolynomial(pencil, eigenvalue, period).decaying()
    ]
    return float(DECIBELS * min(roots, key=lambda root: abs(root - guess)).imag)


def _decay(wavenumber: complex) -> float:
    return abs(wavenumber.imag)


def _reported(wavenumber: complex) -> complex:
    """Make both parts of a wavenumber positive, and drop a decay that is only rounding."""
    decay = _decay(wavenumber)
    return complex(abs(wavenumber.real), decay if decay > NO_DECAY else 0.0)


def _least_decaying(
    medium: Medium, sector: Sector, omega: float, loss_factor: float, family: Family
) -> complex | None:
    """Find the complex wavenumber of the family's least-decaying wave in one class."""
    pencil, direction = sector.pencil, medium.direction
    eigenvalue = omega**2 / (1 + 1j * loss_factor)
    if direction.period is None:
        seeds = _seeds(medium, sector, omega, family)
        found = [root for seed in seeds if (root := _newton(pencil, eigenvalue, *seed))]
        roots = iter(sorted(found, key=lambda root: _decay(root[0])))
    else:
        roots = BlochPolynomial(pencil, eigenvalue, direction.period).decaying()
    for wavenumber, mode in roots:
        if len(sector.coordinates.families) == 1:
            return wavenumber
        mode = mode / np.sqrt(np.vdot(mode, pencil.at(wavenumber.real)[1] @ mode).real)
        if sector.families(wavenumber.real, mode[:, None]) == [family]:
            return wavenumber
    return None


def _seeds(medium: Medium, sector: Sector, omega: float, family: Family) -> list[Root]:
    """List starting points for Newton's method, along a direction that has no polynomial.

    They are the travelling waves, or in a gap the edges of the bands on either side.
    """
    if waves := medium.waves(omega, family):
        return [(wave.wavenumber, wave.vector) for wave in waves if wave.sector is sector]
    grid = np.linspace(0, medium.direction.zone, _SEED_POINTS)
    modes = [mode for k in grid for mode in medium.modes(k, family) if mode.sector is sector]
    sides = ([m for m in modes if m.omega < omega], [m for m in modes if m.omega >= omega])
    edges = [min(side, key=lambda mode: abs(mode.omega - omega)) for side in sides if side]
    return [(edge.wavenumber + 1j * _SEED_DECAY, edge.vector) for edge in edges]


def _newton(
    pencil: Pencil, eigenvalue: complex, wavenumber: complex, mode: Complexes
) -> Root | None:
    """Refine a complex root by nonlinear inverse iteration. Return None if it does not converge."""
    dynamic = pencil.stiffness - eigenvalue * pencil.mass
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
        if abs(step) < NO_DECAY:
            return wavenumber, mode
    return None
