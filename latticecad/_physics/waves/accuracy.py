"""The solid's analysis at zero element size, and the uncertainty of each of its figures."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadError
from latticecad._bloch.medium import Medium, Mode
from latticecad._fem.solids.convergence import (
    COARSE,
    FINEST,
    WHOLLY_UNCERTAIN,
    Estimate,
    MeshSequence,
    at_zero_size,
    confirm,
    estimate_from,
)
from latticecad._model.design import Design
from latticecad._model.target import Family
from latticecad._physics.waves.analysis import (
    Analysis,
    Branch,
    Wave,
    analysis_of,
    branches_of,
    main_wave,
    target_family,
)

# Unless told otherwise, refine towards this error while the unknowns allow.
USUAL_ERROR = 0.01
_USUAL_FINEST = 2
_UTMOST_UNKNOWNS = 700_000  # for a tolerance that was asked for
_LEAST_TOLERANCE = 1e-5
# A mesh moves a frequency by far less than this share of it, and a wavenumber of the zone.
_SAME_BRANCH = 0.1
# The rule holds for elements up to this share of the thickest radius. A larger size gives coarser
# meshes that differ less, so errors grow as its square, until the strut itself limits the elements.
_CALIBRATED_SIZE, _MOST_OVERSIZE = 0.75, 2.0
_BULK_FIGURES = ("density", "stiffness", "youngs_modulus")
_VOLUMES = ("density",)
_WAVE_FIGURES = ("speed", "wavenumber")


@dataclass(frozen=True, kw_only=True, eq=False)
class SolidAnalysis(Analysis):
    """An analysis whose figures are those at zero element size. ``medium`` is the finest mesh.

    Attributes:
        wave_errors: For each of ``waves``, the relative uncertainty of its speed and wavenumber.
        bulk_errors: That of the density, the stiffness and Young's modulus.
    """

    wave_errors: tuple[dict[str, float], ...] = field(repr=False)
    bulk_errors: dict[str, float] = field(repr=False)
    _media: tuple[Medium, ...] = field(repr=False)
    _youngs_modulus: float = field(repr=False)

    @property
    def youngs_modulus(self) -> float:
        return self._youngs_modulus

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        *coarser, finest = (branches_of(medium, self.family) for medium in self._media)
        return tuple(_branch_at_zero_size(branch, coarser) for branch in finest)

    @cached_property
    def elasticity(self) -> Floats | None:
        if len(self.medium.direction.vectors) < 3:
            return None
        return at_zero_size([medium.moduli for medium in self._media])

    def wave_at(self, wavenumber: float, branch: int = 1) -> Wave:
        wave = super().wave_at(wavenumber, branch)
        twins = [
            min(
                medium.modes(wave.wavenumber, self.family),
                key=lambda mode: (mode.branch != wave.branch, abs(mode.omega - wave.omega)),
            )
            for medium in self._media
        ]
        if any(abs(twin.omega - wave.omega) > _SAME_BRANCH * wave.omega for twin in twins):
            return _moved(wave, self.density, wave.speed)
        omega, speed = at_zero_size([np.array([m.omega, m.speed]) for m in twins]).tolist()
        return replace(_moved(wave, self.density, speed), omega=omega)

    def errors(self, wave: Wave | None) -> dict[str, float]:
        """Give the relative uncertainty of the static figures, and of one of the waves."""
        return self.bulk_errors | (self.wave_errors[self.waves.index(wave)] if wave else {})


class _Figures:
    """Computes each mesh level's results by name, tracking each wave from mesh to mesh."""

    def __init__(self, sequence: MeshSequence, omega: float, family: Family) -> None:
        self._sequence, self._omega, self._family = sequence, omega, family
        self._waves: dict[int, dict[str, Mode]] = {COARSE - 1: {}}

    def __call__(self, level: int) -> dict[str, Floats]:
        model = self._sequence.model(level)
        return {name: np.array(getattr(model, name)) for name in _BULK_FIGURES} | {
            f"{name} {label}": np.array(getattr(mode, name))
            for label, mode in self.waves(level).items()
            for name in _WAVE_FIGURES
        }

    def waves(self, level: int) -> dict[str, Mode]:
        """Return one level's waves by name, in the order of ``Medium.waves``."""
        if level not in self._waves:
            before, model = self.waves(level - 1), self._sequence.model(level)
            modes = model.waves(self._omega, self._family)
            pairs = sorted(
                (abs(mode.wavenumber - twin.wavenumber), mode.branch != twin.branch, index, label)
                for index, mode in enumerate(modes)
                for label, twin in before.items()
                if mode.speed * twin.speed > 0
            )
            labels: dict[int, str] = {}
            for distance, _, index, label in pairs:
                if distance < _SAME_BRANCH * model.direction.zone and label not in labels.values():
                    labels.setdefault(index, label)
            self._waves[level] = {
                labels.get(index, f"{level}.{index}"): mode for index, mode in enumerate(modes)
            }
        return self._waves[level]


def extrapolated_analysis(
    design: Design, sequence: MeshSequence, family: Family | None = None
) -> SolidAnalysis:
    """Analyse the solid from the meshes that are solved already, or else the first two."""
    family = family or target_family(design)
    figures, level = _Figures(sequence, design.omega, family), max((COARSE + 1, *sequence.levels))
    estimate = estimate_from([figures(each) for each in range(COARSE, level + 1)], level, _VOLUMES)
    return _analysis(design, sequence, family, figures, estimate)


def converged_analysis(
    design: Design,
    sequence: MeshSequence,
    family: Family | None = None,
    tolerance: float | None = None,
) -> SolidAnalysis:
    """Analyse the solid, refining until its main results' relative error is within ``tolerance``.

    With no tolerance it refines towards the usual error, and a given size is not refined at all.
    """
    if tolerance is not None and not _LEAST_TOLERANCE <= tolerance < 1:
        raise InputError("give a relative error from 1e-5 to 1, like 0.002.", field="tolerance")
    family = family or target_family(design)
    figures = _Figures(sequence, design.omega, family)
    affords, wanted = _budget(sequence, tolerance), tolerance or USUAL_ERROR
    analyses: list[SolidAnalysis] = []

    def enough(estimate: Estimate) -> bool:
        analyses.append(analysis := _analysis(design, sequence, family, figures, estimate))
        error = _worst(analysis)[1]
        spare = sum(map(affords, range(estimate.level + 1, FINEST + 1)))
        # A third mesh cuts the error about fourfold, and each further one halves it.
        hopeless = WHOLLY_UNCERTAIN > error > 2 ** (spare + 2) * wanted
        return error <= wanted or (tolerance is not None and hopeless)

    sequence.start()
    confirm(figures, enough, affords, _VOLUMES)
    name, error = _worst(analyses[-1])
    if tolerance is not None and error > tolerance:
        raise LatticecadError(
            f"The solid {name} is uncertain by {error:.2%}, and no mesh within reach will "
            f"bring that to {tolerance:.3%}. Ask for a larger tolerance."
        )
    return analyses[-1]


def with_caution(analysis: SolidAnalysis) -> SolidAnalysis:
    """Add a warning if a main figure is less certain than usual, for results that hide errors."""
    name, error = _worst(analysis)
    if error <= USUAL_ERROR:
        return analysis
    caution = (
        f"The solid {name} is uncertain by {error:.1%}. `verify --tolerance` refines the mesh."
    )
    return replace(analysis, warnings=(*analysis.warnings, caution))


def _budget(sequence: MeshSequence, tolerance: float | None) -> Callable[[int], bool]:
    """Return a test of whether a mesh level is worth its cost."""
    if tolerance is not None:
        return lambda level: sequence.affords(level, _UTMOST_UNKNOWNS)
    return lambda level: (
        sequence.size is None and level <= _USUAL_FINEST and sequence.affords(level)
    )


def _worst(analysis: SolidAnalysis) -> tuple[str, float]:
    """Name the least certain of the main figures, and give its relative error."""
    name, error = max(analysis.errors(main_wave(analysis)).items(), key=lambda pair: pair[1])
    return name.replace("youngs_", "Young's "), error


def _analysis(
    design: Design, sequence: MeshSequence, family: Family, figures: _Figures, estimate: Estimate
) -> SolidAnalysis:
    """Make the analysis of the finest mesh, with its figures replaced by extrapolated ones."""
    values = {name: float(value) for name, value in estimate.values.items()}
    model, labels = sequence.model(estimate.level), figures.waves(estimate.level)
    finest = analysis_of(design, model, family)
    waves = tuple(
        replace(
            _moved(wave, values["density"], values[f"speed {label}"]),
            wavenumber=min(values[f"wavenumber {label}"], model.direction.zone),
        )
        for wave, label in zip(finest.waves, labels, strict=True)
    )
    size = (sequence.size or 0) / float(model.wedge.part.strut_radii.max())
    factor = float(np.clip(size / _CALIBRATED_SIZE, 1, _MOST_OVERSIZE)) ** 2
    errors = {name: min(factor * e, WHOLLY_UNCERTAIN) for name, e in estimate.errors.items()}
    return SolidAnalysis(
        design=design,
        model="solid",
        family=family,
        density=values["density"],
        stiffness=values["stiffness"],
        waves=waves,
        warnings=finest.warnings,
        medium=model,
        wave_errors=tuple(
            {name: errors[f"{name} {label}"] for name in _WAVE_FIGURES} for label in labels
        ),
        bulk_errors={name: errors[name] for name in _BULK_FIGURES},
        _youngs_modulus=values["youngs_modulus"],
        _media=tuple(map(sequence.model, range(COARSE, estimate.level + 1)))[-3:],
    )


def _moved(wave: Wave, density: float, speed: float) -> Wave:
    """Give a wave another speed, with its impedance and group velocity to match."""
    x, y, z = (part * (speed / wave.speed if wave.speed else 1) for part in wave.group_velocity)
    return replace(wave, speed=speed, impedance=density * abs(speed), group_velocity=(x, y, z))


def _branch_at_zero_size(branch: Branch, coarser: list[tuple[Branch, ...]]) -> Branch:
    """Extrapolate a curve to zero element size.

    Where its number has passed to another curve between meshes, the finest mesh stands.
    """
    twins = [twin for others in coarser for twin in others if twin.number == branch.number]
    if len(twins) < len(coarser):
        return branch
    curves = [np.array([each.omegas, each.speeds]) for each in (*twins, branch)]
    same = np.all([abs(t.omegas - branch.omegas) <= _SAME_BRANCH * branch.omegas for t in twins], 0)
    omegas, speeds = np.where(same, at_zero_size(curves), curves[-1])
    return replace(branch, omegas=omegas, speeds=speeds)
