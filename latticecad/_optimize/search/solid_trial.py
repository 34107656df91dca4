"""A design's figures on the solid, and the correction that makes the frame agree with them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from latticecad._base import progress
from latticecad._base.arrays import Floats
from latticecad._base.limits import TooLargeError
from latticecad._bloch.medium import Medium, Mode
from latticecad._fem.solids.convergence import (
    COARSE,
    Estimate,
    MeshSequence,
    confirm,
    estimate_from,
)
from latticecad._model.design import Design
from latticecad._model.sized import SizedCell, sized_layers
from latticecad._optimize.problem.problem import PerQuantity, Problem
from latticecad._optimize.problem.state import NoWaveError, State
from latticecad._optimize.problem.trial import Trial, state_of, trials_of
from latticecad._optimize.problem.variables import SIZE_KINDS
from latticecad._optimize.problem.wave import BranchCorrection, FollowedWave, index_of
from latticecad._optimize.quantities import inputs_of
from latticecad._optimize.search.band import with_worst_frequencies
from latticecad._optimize.search.local import Correction

SLOWEST = 0.02  # nearer to a band edge, the mesh's error could close the gap over the wave

# Kept in hand beside a figure's uncertainty, since the next design's meshes will differ.
_CUSHION = 0.5  # of that uncertainty
_VOLUME_UNITS = ("kg/m³", "kg", "g")  # a figure in one of these converges as a volume does


class MeshSequences:
    """The meshes of the cells that a job looks at, so that none is solved twice."""

    def __init__(self) -> None:
        self._kept: dict[object, MeshSequence] = {}
        self._forgotten = 0

    @property
    def solves(self) -> int:
        """How many meshes have been solved so far."""
        return self._forgotten + sum(len(sequence.levels) for sequence in self._kept.values())

    def of(self, cell: SizedCell, ceiling: float | None = None) -> MeshSequence:
        """Return a cell's sequence of meshes, which is the same one whenever it is asked for."""
        return self._kept.setdefault(_key(cell), MeshSequence(cell, ceiling=ceiling))

    def on_solid(self, frame: State, level: int) -> State:
        """Return a frame's State with its layers replaced by solid models at mesh ``level``."""
        variables = frame.variables

        def models(sizes: Floats) -> tuple[Medium, ...]:
            cells = sized_layers(variables.fixed_design(sizes))
            return tuple(self.of(cell, variables.ceiling).model(level) for cell in cells)

        layers = models(frame.sizes)
        return replace(frame, models=models, layers=layers, mesh_level=level, followed=None)

    def coarsest(self, design: Design) -> "MeshSequences":
        """Return a copy with only each layer's coarsest mesh, to send to another process."""
        copy = MeshSequences()
        copy._kept = {_key(cell): self.of(cell).up_to(COARSE) for cell in sized_layers(design)}
        return copy

    def keep_only(self, trials: Iterable[Trial]) -> None:
        """Free the memory of every mesh but those of some designs."""
        wanted = {_key(cell) for trial in trials for cell in sized_layers(trial.design)}
        solves, self._kept = self.solves, {k: v for k, v in self._kept.items() if k in wanted}
        self._forgotten += solves - self.solves


@dataclass(frozen=True, eq=False)
class SolidTrial:
    """A design as solved on the solid. ``trial`` has the solid's figures and the frame's index.

    Attributes:
        problem: With this design's worst frequencies, and with its uncertainties as margins.
        errors: The relative uncertainty of each figure. It is infinite on a coarse mesh alone.
        has_wave: False if the problem needs a wave and the solid has none.
    """

    problem: Problem
    trial: Trial
    correction: Correction
    errors: PerQuantity
    has_wave: bool

    @property
    def met(self) -> bool:
        """Whether the goals hold, even with each figure out by its uncertainty."""
        return self.has_wave and self.problem.met(self.trial.values, self.errors)

    def rank(self) -> tuple[bool, bool, float]:
        """Return the key that sorts solid trials, best first. Those with no wave come last."""
        return not self.has_wave, *self.problem.rank(self.trial.values, self.errors)


@dataclass(frozen=True)
class SolidEvaluator:
    """Solves the frame's designs on the solid, and looks there for a wave on ``branch``."""

    sequences: MeshSequences
    branch: int | None

    def coarse(self, problem: Problem, design: Trial) -> SolidTrial:
        """Solve a design on the coarsest mesh alone."""
        with progress.task(f"Correcting on the solid model, solve {self.sequences.solves + 1}"):
            problem = with_worst_frequencies(problem, design, partial(self._solve, design, COARSE))
            found = self._solve(design, COARSE, problem)
        errors = dict.fromkeys(problem.quantities, np.inf)
        return self._with_correction(problem, design, found, errors, COARSE)

    def converged(self, problem: Problem, design: Trial) -> SolidTrial:
        """Solve a design on ever finer meshes, and extrapolate its figures to zero element size."""
        sequences = [
            self.sequences.of(c, design.variables.ceiling) for c in sized_layers(design.design)
        ]
        sequences[0].start()
        problem = with_worst_frequencies(problem, design, partial(self._solve, design, COARSE + 1))
        solved = cache(lambda level: self._solve(design, level, problem))

        def result(estimate: Estimate) -> tuple[Trial | None, PerQuantity]:
            meshes = [solved(level) for level in range(COARSE, estimate.level + 1)]
            return _at_zero_size(problem, meshes, estimate)

        def affords(level: int) -> bool:
            if not all(sequence.affords(level) for sequence in sequences):
                return False
            try:
                solved(level)
            except TooLargeError:  # as a quantity's own mesh of the whole part may be
                return False
            return True

        estimate = confirm(
            lambda level: _by_name(solved(level)),
            lambda estimate: _is_fine_enough(problem, *result(estimate)),
            affords,
            [each.name for each in problem.quantities if each.unit in _VOLUME_UNITS],
        )
        found, errors = result(estimate)
        if found is not None:
            problem = replace(
                problem, margins={q: (1 + _CUSHION) * errors[q] for q in problem.goals}
            )
        return self._with_correction(problem, design, found, errors, estimate.level)

    def _solve(self, design: Trial, level: int, problem: Problem) -> Trial | None:
        """Evaluate a design on one mesh level. Return the best trial, or None if it has no wave.

        Waves whose group speed has the same sign as on the frame are preferred.
        """
        state = self.sequences.on_solid(state_of(design.variables, design.sizes, problem), level)
        trials = trials_of(replace(state, thorough=True), problem, self.branch)
        return min(
            trials, key=lambda t: (t.sign != design.sign, problem.rank(t.values)), default=None
        )

    def _with_correction(
        self, problem: Problem, design: Trial, found: Trial | None, errors: PerQuantity, level: int
    ) -> SolidTrial:
        """Return a SolidTrial with the correction that makes the frame match the solid's result.

        ``found`` is that result, or None if the solid has no wave.
        """
        trial = found or replace(design, values={})
        frame = state_of(trial.variables, trial.sizes, problem)
        solid, values = self.sequences.on_solid(frame, level), dict(trial.values)
        for each in (each for each in problem.quantities if each not in values):
            with suppress(NoWaveError):
                values[each] = solid.values(each)
        branch = BranchCorrection()
        if problem.follows_wave:
            wave = frame.followed = _corrected_wave(frame, trial, None if found else solid)
            branch = wave.correction
            assert wave.modes[0] is not None
            index = index_of(wave.medium, wave.modes[0])
            trial = replace(trial, index=index, wavenumbers=tuple(wave.wavenumbers))
        offsets = {each: value - frame.values(each) for each, value in values.items()}
        lost = dict.fromkeys(problem.quantities, np.zeros(len(frame.omegas)))
        trial, correction = (
            replace(trial, values=lost | values),
            Correction(branch, offsets, SLOWEST),
        )
        return SolidTrial(problem, trial, correction, errors, has_wave=found is not None)


def _corrected_wave(frame: State, trial: Trial, solid_in_gap: State | None) -> FollowedWave:
    """Find the frame's branch that is nearest to the solid's wave, and correct it to agree.

    Where the solid has no wave, its branch at the frame's wavenumbers shows how far off it is.
    """
    medium, zone = frame.layers[0], frame.layers[0].direction.zone
    wavenumbers = np.resize(trial.wavenumbers or zone / 2, len(frame.omegas)).clip(0, zone)

    def nearest(medium: Medium, wavenumber: float, omega: float) -> Mode:
        modes = medium.modes(wavenumber, frame.family)
        return min(modes, key=lambda m: (m.speed * trial.sign < 0, abs(m.omega - omega)))

    omegas, speeds = frame.omegas, np.array(trial.speeds)
    if solid_in_gap is not None:
        modes = map(partial(nearest, solid_in_gap.layers[0]), wavenumbers, omegas)
        omegas, speeds = np.transpose([(mode.omega, abs(mode.speed)) for mode in modes])
    index = index_of(medium, nearest(medium, wavenumbers[0], omegas[0]))
    wave = FollowedWave.at(medium, frame.family, index, wavenumbers, trial.sign, BranchCorrection())
    return wave.corrected_to(omegas, speeds)


def _key(cell: SizedCell) -> object:
    return cell.length, *(tuple(getattr(cell, kind.cell_field).values()) for kind in SIZE_KINDS)


def _by_name(trial: Trial | None) -> dict[str, Floats]:
    return {each.name: value for each, value in trial.values.items()} if trial else {}


def _at_zero_size(
    problem: Problem, meshes: list[Trial | None], estimate: Estimate
) -> tuple[Trial | None, PerQuantity]:
    """Give the finest mesh's trial its extrapolated figures, and return it with their errors."""
    if (finest := meshes[-1]) is None:
        return None, {}
    values = {each: estimate.values[each.name] for each in problem.quantities}
    for each in filter(inputs_of, problem.quantities):
        values[each] = np.atleast_1d(each.value(*(values[one] for one in inputs_of(each))))
    # The wave is extrapolated apart from the quantities, since one of them may have any name.
    waves = [{"k": np.array(t.wavenumbers), "c": np.array(t.speeds)} if t else {} for t in meshes]
    wave = estimate_from(waves, estimate.level).values
    trial = replace(finest, values=values, wavenumbers=tuple(wave["k"]), speeds=tuple(wave["c"]))
    return trial, {each: estimate.errors[each.name] for each in problem.quantities}


def _is_fine_enough(problem: Problem, trial: Trial | None, errors: PerQuantity) -> bool:
    """Tell whether to stop refining the mesh, since the goals are surely met or a step is needed.

    A step, which costs less than a finer mesh, is needed if a goal is clearly missed or a limit's
    margin is smaller than the mesh error.
    """
    if trial is None:
        return True
    for each, (low, high) in problem.goals.items():
        needed = errors[each] if low < high and problem.margins[each] < errors[each] else 0.0
        room = problem.room(each, trial.values)
        if room < needed and errors[each] < problem.tolerance + abs(room):
            return True
    # A least speed lies at a band edge, where no mesh gives a small relative error. A percentage
    # is a relative figure already, so its error is judged in points.
    settled = trial.is_slower_than(3 * SLOWEST) or all(
        errors[each] * (trial.values[each].max() if each.unit == "%" else 1) <= problem.tolerance
        for each in problem.objective
    )
    return settled and problem.met(trial.values, errors)
