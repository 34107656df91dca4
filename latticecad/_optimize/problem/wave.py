"""The target's wave: one branch, followed through the frequencies of a band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium, Mode
from latticecad._bloch.search import spectrum
from latticecad._fem.beams.derivatives import branch_point
from latticecad._fem.beams.model import as_frame
from latticecad._model.target import Family

# Within about this phase of the zone's centre or edge, a correction's slope has too little effect.
_FLAT_PHASE = 0.02


class Gradient(NamedTuple):
    """The derivatives of some figures by each size, on the last axis, and by their wavenumbers."""

    by_sizes: Floats
    by_wavenumber: Floats = np.zeros(1)


class BranchIndex(NamedTuple):
    """Where to find a branch: its symmetry class among the family's, and its rank in the class."""

    place: int = 0
    rank: int = 0


class BranchCorrection(NamedTuple):
    """Turns a frame's branch into the solid's: ω is multiplied by level + ripple cos(π k / zone).

    The cosine keeps the speed zero at the centre and the edge of the zone. Near those it cannot
    match the solid's speed, and ``residual`` is added to the speed to make up the rest.
    """

    level: Floats = np.ones(1)
    ripple: Floats = np.zeros(1)
    residual: Floats = np.zeros(1)


@dataclass(frozen=True, eq=False)
class FollowedWave:
    """One branch's mode at each frequency, or None in a gap. A backward wave has ``sign`` -1."""

    medium: Medium
    modes: Sequence[Mode | None]
    sign: int = 1
    correction: BranchCorrection = BranchCorrection()  # noqa: RUF009 (it is immutable)

    @classmethod
    def at(
        cls,
        medium: Medium,
        family: Family,
        index: BranchIndex,
        wavenumbers: Floats,
        sign: int,
        correction: BranchCorrection,
    ) -> "FollowedWave":
        """Solve a branch at the given wavenumbers. Its frequencies follow from them."""
        sector = medium.sectors(family)[index.place]
        modes = [
            Mode(family, 0, sector, spectrum(sector.pencil, k), index.rank) for k in wavenumbers
        ]
        return cls(medium, modes, sign, correction)

    @cached_property
    def wavenumbers(self) -> Floats:
        """The wavenumber of each mode, and zero in a gap."""
        return self._of("wavenumber")

    @cached_property
    def omegas(self) -> Floats:
        """The corrected frequency of each mode, and zero in a gap."""
        return self.factors[0] * self._of("omega")

    @cached_property
    def speeds(self) -> Floats:
        """The group speeds: positive while the wave runs as ``sign`` says, and zero in a gap."""
        factor, slope, _ = self.factors
        speeds = self.sign * (factor * self._of("speed") + slope * self._of("omega"))
        return speeds + self.correction.residual

    @cached_property
    def omega_gradient(self) -> Gradient:
        """The derivatives of ``omegas`` by each size and by the wavenumber."""
        speeds = self.sign * (self.speeds - self.correction.residual)
        return Gradient(self.factors[0][:, None] * self._derivatives[0], speeds)

    @cached_property
    def speed_gradient(self) -> Gradient:
        """The derivatives of ``speeds`` by each size and by the wavenumber."""
        (factor, slope, bend), (of_omega, of_speed, curvature) = self.factors, self._derivatives
        by_sizes = factor[:, None] * of_speed + slope[:, None] * of_omega
        by_wavenumber = (
            factor * curvature + 2 * slope * self._of("speed") + bend * self._of("omega")
        )
        return Gradient(self.sign * by_sizes, self.sign * by_wavenumber)

    @cached_property
    def factors(self) -> tuple[Floats, Floats, Floats]:
        """The correction's factor at each wavenumber, with its first and second derivative."""
        rate, (level, ripple, _) = np.pi / self.medium.direction.zone, self.correction
        cosine, sine = np.cos(rate * self.wavenumbers), np.sin(rate * self.wavenumbers)
        return level + ripple * cosine, -rate * ripple * sine, -(rate**2) * ripple * cosine

    def corrected_to(self, omegas: Floats, speeds: Floats) -> "FollowedWave":
        """Return this wave, corrected to have ``omegas`` and ``speeds`` at its wavenumbers."""
        rate, own = np.pi / self.medium.direction.zone, self._of("omega")
        factor, phase = omegas / own, rate * self.wavenumbers
        slope = (self.sign * speeds - factor * self._of("speed")) / own
        ripple = -slope / rate * np.sin(phase) / (np.sin(phase) ** 2 + _FLAT_PHASE**2)
        correction = BranchCorrection(factor - ripple * np.cos(phase), ripple)
        residual = speeds - replace(self, correction=correction).speeds
        return replace(self, correction=correction._replace(residual=residual))

    def continued(self, medium: Medium, omegas: Floats) -> "FollowedWave":
        """Find the same wave in a model that differs a little, at given frequencies."""
        modes = [
            mode and nearest_wave(medium.waves(omega, mode.family), mode.wavenumber, self.sign)
            for mode, omega in zip(self.modes, omegas / self.factors[0], strict=True)
        ]
        return FollowedWave(medium, modes, self.sign)

    def _of(self, figure: str) -> Floats:
        return np.array([getattr(mode, figure) if mode else 0.0 for mode in self.modes])

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The derivatives of ω and the speed by each size, and of the speed by the wavenumber."""
        frame = as_frame(self.medium)
        of_omega, of_speed = np.zeros((2, len(self.modes), len(frame.variables)))
        curvature = np.zeros(len(self.modes))
        for row, mode in enumerate(self.modes):
            if mode is not None:
                point = branch_point(frame, mode.sector, mode.spectrum, mode.index)
                of_omega[row], of_speed[row] = point.omega_gradient, point.speed_gradient
                curvature[row] = point.curvature
        return of_omega, of_speed, curvature


def waves_through(medium: Medium, omegas: Floats, family: Family) -> Iterator[FollowedWave]:
    """Yield each wave that exists at all ``omegas`` on one branch, with one sign of group speed."""
    first, *others = (medium.waves(omega, family) for omega in omegas)
    for start in first:
        modes, sign = [start], 1 if start.speed >= 0 else -1
        for waves in others:
            on_branch = [wave for wave in waves if wave.branch == start.branch]
            if (following := nearest_wave(on_branch, modes[-1].wavenumber, sign)) is None:
                break
            modes.append(following)
        else:
            yield FollowedWave(medium, modes, sign)


def nearest_wave(waves: Sequence[Mode], wavenumber: float, sign: int) -> Mode | None:
    """Pick the wave nearest to a wavenumber, among those whose speed has the given sign."""
    alike = (wave for wave in waves if wave.speed * sign > 0)
    return min(alike, key=lambda wave: abs(wave.wavenumber - wavenumber), default=None)


def index_of(medium: Medium, mode: Mode) -> BranchIndex:
    """Return the index by which a mode's branch can be found again in a similar model."""
    return BranchIndex(list(medium.sectors(mode.family)).index(mode.sector), mode.index)
