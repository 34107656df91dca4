"""What a model says of a design, in the form that users get."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadError
from latticecad._bloch.gaps import gaps_between
from latticecad._bloch.medium import Medium, Mode, forward_wave
from latticecad._linalg.hermite import turning_points
from latticecad._model.design import Design, lattice_of
from latticecad._model.keywords import number, whole
from latticecad._model.scale import si_factor
from latticecad._model.target import Family, Model
from latticecad._physics.relative_density import relative_density
from latticecad._physics.waves.attenuation import least_attenuation, wave_attenuation

_CURVE_POINTS = 41
# A curve's first point is solved just off k = 0, where the rigid motions have parted and each has
# a speed. That wavenumber is kept to this share of the lowest optical omega, so that no branch
# has crossed another yet, and within a range in which rounding does no harm.
_NEAR_ZERO_SHARE, _NEAR_ZERO = 0.1, (1e-6, 2e-3)


@dataclass(frozen=True, kw_only=True)
class Wave:
    """One Bloch wave. Non-dimensional.

    Attributes:
        wavenumber: Between 0 and the edge of the Brillouin zone.
        speed: The group speed along the direction of travel, negative for a backward wave.
        impedance: Density × the size of the group speed: the paper's impedance.
        longitudinal_share: The paper's Λ, which is 1 for motion purely along the direction.
        group_velocity: The whole vector, which may lean away from the direction.
        attenuation: In dB a cell, from the material's loss.
    """

    family: Family
    branch: int
    omega: float
    wavenumber: float
    speed: float
    impedance: float
    longitudinal_share: float
    group_velocity: tuple[float, float, float]
    attenuation: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """A dispersion curve. It is NaN where the branch lies above the range that was solved."""

    family: Family
    number: int
    wavenumbers: Floats
    omegas: Floats
    speeds: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """A design's density, moduli and waves on one model.

    They are non-dimensional, and ``to_dict()["si"]`` has them in SI units.

    Attributes:
        model: "frame" or "solid".
        density: With any balls, over the strut material's.
        stiffness: The modulus of a long wave along the direction of travel, over the material's.
            A bulk lattice's sides are held, so it can be far above ``youngs_modulus``.
        waves: Every wave of the family at the design frequency. Empty in a band gap.
        warnings: Reasons to distrust the model here.
        medium: The model itself, as ``latticecad.model`` gives it.
    """

    design: Design = field(repr=False)
    model: Model
    family: Family
    density: float
    stiffness: float
    waves: tuple[Wave, ...]
    warnings: tuple[str, ...] = field(repr=False)
    medium: Medium = field(repr=False)

    @property
    def youngs_modulus(self) -> float:
        """Young's modulus along the direction, with the sides free, over the material's."""
        return self.medium.youngs_modulus

    @cached_property
    def relative_density(self) -> float:
        """The share of the cell that the print's own material fills, without any balls."""
        return relative_density(self.medium.cell)

    @cached_property
    def attenuation(self) -> float | None:
        """The decay of the family's least-decaying wave in dB a cell, in a band gap too."""
        if self.waves and not any(wave.attenuation for wave in self.waves):
            return 0.0
        loss = self.design.material.loss_factor
        return least_attenuation(self.medium, self.design.omega, loss, self.family)

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """The family's dispersion curves, up to twice the design frequency."""
        return branches_of(self.medium, self.family)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The ranges of omega, up to twice the design's, in which the family has no wave."""
        return gaps_between([span_of(branch) for branch in self.branches], self.medium.ceiling)

    @cached_property
    def elasticity(self) -> Floats | None:
        """For a bulk lattice, the 6 × 6 Mandel tensor over Es, in the order xx yy zz yz xz xy."""
        return self.medium.moduli if lattice_of(self.design).periodic == 3 else None

    def wave_at(self, wavenumber: float, branch: int = 1) -> Wave:
        """Return the wave on a branch at a given wavenumber, whatever its frequency."""
        wavenumber, branch = number(wavenumber, "wavenumber"), whole(branch, "branch")
        return _wave_of(self.medium, mode_at(self.medium, self.family, wavenumber, branch))

    def to_dict(self) -> dict[str, Any]:
        design = self.design
        factors = {
            q: si_factor(q, design.material) for q in ("density", "stiffness", "speed", "impedance")
        }
        in_si = {
            "length": design.length,
            "frequency": design.frequency,
            "density": self.density * factors["density"],
            "stiffness": self.stiffness * factors["stiffness"],
            "youngs_modulus": self.youngs_modulus * factors["stiffness"],
            "waves": [
                {
                    "branch": wave.branch,
                    "wavenumber": design.length and wave.wavenumber / design.length,
                    "speed": wave.speed * factors["speed"],
                    "impedance": wave.impedance * factors["impedance"],
                }
                for wave in self.waves
            ],
        }
        tensor = {} if self.elasticity is None else {"elasticity": self.elasticity.tolist()}
        return {
            "model": self.model,
            "omega": design.omega,
            "density": self.density,
            "relative_density": self.relative_density,
            "stiffness": self.stiffness,
            "youngs_modulus": self.youngs_modulus,
            "waves": [asdict(w) | {"group_velocity": list(w.group_velocity)} for w in self.waves],
            "gaps": [list(gap) for gap in self.gaps],
            "attenuation": self.attenuation,
            **tensor,
            "si": in_si,
            "warnings": list(self.warnings),
        }


def analysis_of(design: Design, medium: Medium, family: Family | None = None) -> Analysis:
    """Analyse a design on a model. The family of waves is the target's, unless one is named."""
    family = family or target_family(design)
    return Analysis(
        design=design,
        model=medium.model,
        family=family,
        density=medium.density,
        stiffness=medium.stiffness,
        waves=tuple(_wave_of(medium, mode) for mode in medium.waves(design.omega, family)),
        warnings=medium.cautions(design.omega),
        medium=medium,
    )


def modes_of(analysis: Analysis) -> list[Mode]:
    """Return the model's mode for each of an analysis's waves."""
    return analysis.medium.waves(analysis.design.omega, analysis.family)


def _wave_of(medium: Medium, mode: Mode) -> Wave:
    return Wave(
        family=mode.family,
        branch=mode.branch,
        omega=mode.omega,
        wavenumber=mode.wavenumber,
        speed=mode.speed,
        impedance=medium.density * abs(mode.speed),
        longitudinal_share=medium.longitudinal_share(mode),
        group_velocity=tuple((medium.group_velocity(mode) + 0.0).tolist()),
        attenuation=wave_attenuation(medium, mode, medium.cell.material.loss_factor),
    )


def mode_at(medium: Medium, family: Family, wavenumber: float, branch: int) -> Mode:
    """Return the mode on a branch at a wavenumber. Raise InputError if either is out of range."""
    zone = medium.direction.zone
    if not 0 <= wavenumber <= 1.001 * zone:  # π may be typed as 3.1416
        raise InputError(f"give a value from 0 to {zone:.5g}.", field="wavenumber")
    modes = medium.modes(min(wavenumber, zone), family)
    for mode in modes:
        if mode.branch == branch:
            return mode
    known = ", ".join(str(mode.branch) for mode in modes) or "none"
    raise InputError(
        f"the {family} branches up to twice the design frequency are: {known}.", field="branch"
    )


def target_family(design: Design) -> Family:
    return design.target.family if design.target else "longitudinal"


def is_targeted(analysis: Analysis) -> bool:
    """Tell whether the design has a target that is set on this analysis's model and family."""
    target = analysis.design.target
    return bool(
        target and (target.model or "frame", target.family) == (analysis.model, analysis.family)
    )


def main_wave(analysis: Analysis) -> Wave | None:
    """Return the forward wave on the target's branch, or else the first forward wave, or None."""
    target = analysis.design.target
    branch = target.branch if target and is_targeted(analysis) else None
    return forward_wave(analysis.waves, branch) or forward_wave(analysis.waves)


def main_mode(analysis: Analysis, branch: int | None = None) -> Mode | None:
    """Return the mode of the main wave, or of the forward wave on a given branch."""
    wave = forward_wave(analysis.waves, branch) if branch else main_wave(analysis)
    return modes_of(analysis)[analysis.waves.index(wave)] if wave else None


def chosen_mode(analysis: Analysis, branch: int | None, wavenumber: float | None) -> Mode:
    """Find the mode that a user asked for: at a wavenumber, or else at the design frequency."""
    if wavenumber is not None:
        return mode_at(
            analysis.medium, analysis.family, wavenumber, 1 if branch is None else branch
        )
    if (mode := main_mode(analysis, branch)) is None:
        raise LatticecadError(
            f"There is no {analysis.family} wave{f' on branch {branch}' if branch else ''} here. "
            "In a band gap, give a wavenumber to differentiate a point on a branch instead."
        )
    return mode


def branches_of(medium: Medium, family: Family) -> tuple[Branch, ...]:
    """Trace a family's dispersion curves across the zone, up to the medium's ceiling."""
    wavenumbers = np.linspace(0, medium.direction.zone, _CURVE_POINTS)
    near_zero = np.clip(_NEAR_ZERO_SHARE * _lowest_optical(medium, family), *_NEAR_ZERO)
    curves: dict[int, Floats] = {}
    for point, wavenumber in enumerate(wavenumbers):
        for mode in medium.modes(wavenumber or near_zero, family):
            curve = curves.setdefault(mode.branch, np.full((2, len(wavenumbers)), np.nan))
            curve[:, point] = mode.omega, mode.speed
            if point == 0:  # an acoustic branch starts from zero, and an optical one starts level
                curve[0 if mode.is_acoustic else 1, 0] = 0.0
    return tuple(
        Branch(family=family, number=branch, wavenumbers=wavenumbers, omegas=omegas, speeds=speeds)
        for branch, (omegas, speeds) in sorted(curves.items())
        if np.nanmin(omegas) < medium.ceiling
    )


def _lowest_optical(medium: Medium, family: Family) -> float:
    """Find the least omega at k = 0, but for the rigid motions, in the classes of a family."""
    eigenvalues = [
        sector.pencil.modes(0.0)[0][len(sector.coordinates.rigid_families) :].min(initial=np.inf)
        for sector in medium.sectors(family)
    ]
    return float(max(min(eigenvalues, default=np.inf), 0)) ** 0.5


def span_of(branch: Branch) -> tuple[float, float]:
    """Find a branch's lowest and highest omega, counting turning points between its samples."""
    known = ~np.isnan(branch.omegas)
    values = branch.omegas[known]
    if known.sum() > 1:
        speeds = branch.speeds[known]
        turns = turning_points(branch.wavenumbers[known], values, speeds)
        # Only where the speed changes sign; elsewhere a turn is the spline's own wiggle.
        real = speeds[turns.intervals] * speeds[turns.intervals + 1] < 0
        values = np.concatenate([values, turns.values[real]])
    return max(float(values.min()), 0.0), float(values.max())
