"""The target's wave: one branch, followed through the frequencies of a band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium, Mode
from latticecad._bloch.search import spectrum
from latticecad._fem.beams.derivatives import branch_point
from latticecad._fem.beams.model import FrameModel
from latticecad._model.target import Family

# Within about this phase of the zone's centre or edge, a warp's slope has too little leverage.
_FLAT_PHASE = 0.02


class Gradient(NamedTuple):
    """``by_sizes`` has a last axis of sizes. A wave's figure also moves with its own wavenumber."""

    by_sizes: Floats
    by_wavenumber: Floats = np.zeros(1)


class Track(NamedTuple):
    """A branch: its symmetry class among the family's, and its rank within that class."""

    place: int = 0
    rank: int = 0


class Warp(NamedTuple):
    """Bends a frame's branch on to the solid's: ω times (level + ripple cos(π k / zone)).

    The cosine keeps the speed zero at the centre and the edge of the zone.
    """

    level: Floats = np.ones(1)
    ripple: Floats = np.zeros(1)


@dataclass(frozen=True, eq=False)
class FollowedWave:
    """``modes`` has one for each frequency, or None in a gap. A backward wave has ``sign`` -1."""

    medium: Medium
    modes: Sequence[Mode | None]
    sign: int = 1
    warp: Warp = Warp()  # noqa: RUF009 (it is immutable)

    @classmethod
    def at(
        cls,
        medium: Medium,
        family: Family,
        track: Track,
        wavenumbers: Floats,
        sign: int,
        warp: Warp,
    ) -> "FollowedWave":
        """At given wavenumbers, and so at frequencies of its own."""
        sector = medium.sectors(family)[track.place]
        modes = [
            Mode(family, 0, sector, spectrum(sector.pencil, k), track.rank) for k in wavenumbers
        ]
        return cls(medium, modes, sign, warp)

    @cached_property
    def wavenumbers(self) -> Floats:
        return self._of("wavenumber")

    @cached_property
    def omegas(self) -> Floats:
        return self.factors[0] * self._of("omega")

    @cached_property
    def speeds(self) -> Floats:
        """Positive while the wave runs the way that ``sign`` says, and zero in a gap."""
        factor, slope, _ = self.factors
        return self.sign * (factor * self._of("speed") + slope * self._of("omega"))

    @cached_property
    def omega_gradient(self) -> Gradient:
        return Gradient(self.factors[0][:, None] * self._derivatives[0], self.sign * self.speeds)

    @cached_property
    def speed_gradient(self) -> Gradient:
        (factor, slope, bend), (of_omega, of_speed, curvature) = self.factors, self._derivatives
        by_sizes = factor[:, None] * of_speed + slope[:, None] * of_omega
        by_wavenumber = (
            factor * curvature + 2 * slope * self._of("speed") + bend * self._of("omega")
        )
        return Gradient(self.sign * by_sizes, self.sign * by_wavenumber)

    @cached_property
    def factors(self) -> tuple[Floats, Floats, Floats]:
        """The warp at each wavenumber, with its first and second derivative."""
        rate, (level, ripple) = np.pi / self.medium.direction.zone, self.warp
        cosine, sine = np.cos(rate * self.wavenumbers), np.sin(rate * self.wavenumbers)
        return level + ripple * cosine, -rate * ripple * sine, -(rate**2) * ripple * cosine

    def warp_to(self, omegas: Floats, speeds: Floats) -> Warp:
        """The warp that gives this wave those frequencies and speeds, at its own wavenumbers."""
        rate, own = np.pi / self.medium.direction.zone, self._of("omega")
        factor, phase = omegas / own, rate * self.wavenumbers
        slope = (self.sign * speeds - factor * self._of("speed")) / own
        ripple = -slope / rate * np.sin(phase) / (np.sin(phase) ** 2 + _FLAT_PHASE**2)
        return Warp(factor - ripple * np.cos(phase), ripple)

    def continued(self, medium: Medium, omegas: Floats) -> "FollowedWave":
        """The same wave in a model that differs a little, at given frequencies."""
        modes = [
            mode and nearest_wave(medium.waves(omega, mode.family), mode.wavenumber, self.sign)
            for mode, omega in zip(self.modes, omegas, strict=True)
        ]
        return FollowedWave(medium, modes, self.sign)

    def _of(self, figure: str) -> Floats:
        return np.array([getattr(mode, figure) if mode else 0.0 for mode in self.modes])

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        """Of ω and of the speed by each size, and of the speed by the wavenumber."""
        frame = self.medium
        assert isinstance(frame, FrameModel)
        of_omega, of_speed = np.zeros((2, len(self.modes), len(frame.variables)))
        curvature = np.zeros(len(self.modes))
        for row, mode in enumerate(self.modes):
            if mode is not None:
                point = branch_point(frame, mode.sector, mode.spectrum, mode.index)
                of_omega[row], of_speed[row] = point.omega_gradient, point.speed_gradient
                curvature[row] = point.curvature
        return of_omega, of_speed, curvature


def waves_through(medium: Medium, omegas: Floats, family: Family) -> Iterator[FollowedWave]:
    """Each wave that runs the same way, on one branch, through all the frequencies."""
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
    alike = (wave for wave in waves if wave.speed * sign > 0)
    return min(alike, key=lambda wave: abs(wave.wavenumber - wavenumber), default=None)


def track_of(medium: Medium, mode: Mode) -> Track:
    return Track(list(medium.sectors(mode.family)).index(mode.sector), mode.index)
