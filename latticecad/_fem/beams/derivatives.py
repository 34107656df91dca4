"""Exact derivatives of the frame model with respect to every area and mass.

Write λ = ω² and D = K - λ M, and let subscripts be derivatives, χ standing for any variable.

    λ_χ  = u* D_χ u
    λ_kχ = 2 Re(u_k* D_χ u) + u* (D_kχ - λ_k M_χ) u
    λ_kk = 2 Re(u_k* D_k u) + u* (D_kk - λ_k M_k) u

Only u_k is needed, never u_χ. It is a sum over the other modes, which the eigen-solve that found
the wave has already given, so one factorisation serves every variable.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.search import Spectrum
from latticecad._bloch.sector import Sector
from latticecad._fem.beams.model import FrameModel
from latticecad._linalg.pencil import phases


@dataclass(frozen=True, eq=False)
class BranchPoint:
    """ω and the group speed c = ω_k at one wavenumber, with their partial derivatives."""

    omega: float
    speed: float
    curvature: float  # ω_kk
    omega_gradient: Floats  # ω_χ
    speed_gradient: Floats  # ω_kχ

    def speed_gradient_at_fixed_omega(self) -> Floats:
        """Differentiate the group speed by every size, with the frequency held.

        The wavenumber then moves by -ω_χ / ω_k. This has no limit at a band edge, where ω_k = 0.
        """
        return self.speed_gradient - self.curvature * self.omega_gradient / self.speed


def branch_point(model: FrameModel, sector: Sector, modes: Spectrum, index: int) -> BranchPoint:
    """Differentiate a mode's frequency and group speed by the wavenumber and by every size.

    ``modes`` must be the whole spectrum. Coupling within a repeated eigenvalue is left out.
    """
    pencil, wavenumber = sector.pencil, modes.wavenumber
    eigenvalue, slope, mode = modes.eigenvalues[index], modes.slopes[index], modes.vectors[:, index]
    factors = phases(pencil.shifts, wavenumber)
    rates = 1j * pencil.shifts * factors
    momenta = pencil.mass @ mode
    forces = pencil.stiffness @ mode - eigenvalue * momenta
    force_rate, momentum_rate = rates @ forces, rates @ momenta
    mode_rate = _mode_change(modes, index, force_rate, np.vdot(mode, momentum_rate).real)
    bend = (
        2 * np.vdot(mode_rate, force_rate)
        + np.vdot(mode, (1j * pencil.shifts * rates) @ forces - slope * momentum_rate)
    ).real

    mode, mode_rate = sector.lift(mode), sector.lift(mode_rate)
    plain = factors.conj()[:, None] * mode
    mixed = 2 * factors.conj()[:, None] * mode_rate + rates.conj()[:, None] * mode
    stiffness, mass = _form_gradients(model, sector, np.array([plain, mixed]), mode)
    eigenvalue_gradient, slope_gradient = stiffness - eigenvalue * mass
    slope_gradient -= slope * mass[0]

    omega = max(eigenvalue, 1e-24) ** 0.5
    speed, omega_gradient = slope / (2 * omega), eigenvalue_gradient / (2 * omega)
    return BranchPoint(
        omega=omega,
        speed=speed,
        curvature=(bend / 2 - speed**2) / omega,
        omega_gradient=omega_gradient,
        speed_gradient=(slope_gradient / 2 - speed * omega_gradient) / omega,
    )


def stiffness_gradient(model: FrameModel) -> Floats:
    """Differentiate the stiffness ρ c₀² by every size.

    The long wave's energy is stationary in its shape, so no solve is needed.
    """
    sector, wave = model.sectors("longitudinal")[0], model.long_wave
    motion, correction = sector.lift(wave.motion).real, sector.lift(wave.correction).real
    shifts = sector.pencil.shifts[:, None]
    everywhere = np.ones_like(shifts)
    on_motion = np.array([2 * shifts * correction - shifts**2 / 2 * motion, everywhere * motion])
    stiffness, mass = _form_gradients(model, sector, on_motion, motion)
    relaxed = _form_gradients(model, sector, np.array([everywhere * correction]), correction)[0]
    eigenvalue_gradient = stiffness[0] + relaxed[0] - wave.speed_squared * mass[1]
    return wave.speed_squared * model.density_gradient + model.density * eigenvalue_gradient


def mode_gradient(model: FrameModel, sector: Sector, modes: Spectrum, index: int) -> Complexes:
    """Differentiate a mode's shape at fixed wavenumber, with a column for each size.

    The mode stays mass-normalised, and its phase is fixed by Im(u* M u_χ) = 0.
    """
    assembly, mode = model.assemblies[sector], sector.lift(modes.vectors[:, index])
    factors = phases(assembly.shifts, modes.wavenumber)
    forces, momenta = (
        (part.applied_gradient(factors, mode) @ jacobian).toarray()
        for part, jacobian in zip((assembly.stiffness, assembly.mass), model.jacobians, strict=True)
    )
    loads = forces - modes.eigenvalues[index] * momenta
    weights = (mode.conj() @ momenta).real
    if sector.reduction is None:
        changes = [_mode_change(modes, index, *each) for each in zip(loads.T, weights, strict=True)]
        return np.transpose(changes)
    # A reduced basis holds the modes but not their derivatives: solve the bordered system.
    stiffness, mass = sector.full.at(modes.wavenumber)
    border = sparse.csr_array((mass @ mode)[:, None])
    system = sparse.block_array(
        [[stiffness - modes.eigenvalues[index] * mass, border], [border.conj().T, None]],
        format="csc",
    )
    return sparse.linalg.splu(system).solve(-np.vstack([loads, weights / 2]))[:-1]


def _mode_change(modes: Spectrum, index: int, load: Complexes, weight: float) -> Complexes:
    """Return a mode's derivative u_χ by modal expansion, from load D_χ u and weight u* M_χ u."""
    gaps = np.where(modes.cluster(index), np.inf, modes.eigenvalues[index] - modes.eigenvalues)
    amounts = (load.conj() @ modes.vectors).conj() / gaps
    amounts[index] = -weight / 2
    return modes.vectors @ amounts


def _form_gradients(
    model: FrameModel, sector: Sector, left: Complexes, right: Complexes
) -> tuple[Floats, Floats]:
    """Differentiate left[f]* K right and left[f]* M right by the sizes, each as (f, size)."""
    assembly = model.assemblies[sector]
    return (
        model.chain(0, assembly.stiffness.form_gradient(left, right)).T,
        model.chain(1, assembly.mass.form_gradient(left, right)).T,
    )
