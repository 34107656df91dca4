"""A design and its figures, with its waves found afresh. Every reported result is such a trial."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.design import Design
from latticecad._optimize.problem.problem import Problem, Values
from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import BranchIndex, index_of, waves_through


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, its figures, and one of its waves at each frequency if the problem needs one.

    Attributes:
        variables: Those that are still free. Its balls are fixed in them.
        index: Where the frame's solver finds the wave's branch. ``branch`` is its number for users.
        sign: -1 for a backward wave.
        regime: Trials that differ in this meet the goals in unlike ways.
    """

    variables: Variables
    sizes: Floats
    values: Values = field(default_factory=dict)
    index: BranchIndex = BranchIndex()  # noqa: RUF009 (it is immutable)
    branch: int | None = None
    wavenumbers: tuple[float, ...] = ()
    sign: int = 1
    speeds: tuple[float, ...] = ()
    regime: object = None

    @property
    def design(self) -> Design:
        """The design with every size fixed at this trial's."""
        return self.variables.fixed_design(self.sizes)

    def is_slower_than(self, speed: float) -> bool:
        """Tell whether it has a wave, whose speed at some frequency is below the one given."""
        return any(each < speed for each in self.speeds)

    def distance_to(self, other: "Trial") -> float:
        """Return the infinity-norm distance between two trials' free sizes, scaled to [0, 1]."""
        apart = self.variables.point(self.sizes) - self.variables.point(other.sizes)
        return float(np.abs(apart).max(initial=0))


def state_of(variables: Variables, sizes: Floats, problem: Problem) -> State:
    """Return the frame model's State for the given sizes, at the problem's frequencies."""
    return State(
        variables=variables,
        sizes=sizes,
        free=variables.is_free,
        omegas=variables.design.omega * np.array(problem.frequencies),
        models=variables.frames,
        layers=variables.frames(sizes),
    )


def trials_of(state: State, problem: Problem, branch: int | None) -> list[Trial]:
    """Evaluate a design, and return a Trial for each wave that propagates at all the frequencies.

    Only waves on ``branch`` count if it is given. A backward wave is dropped if its branch also
    has a forward one. A problem that needs no wave gets one trial.
    """
    if not problem.follows_wave:
        return [_trial(state, problem)]
    trials = []
    for wave in waves_through(state.layers[0], state.omegas, state.family):
        first = wave.modes[0]
        assert first is not None
        if branch in (None, first.branch):
            trials.append(
                replace(
                    _trial(replace(state, followed=wave), problem),
                    index=index_of(wave.medium, first),
                    branch=first.branch,
                    wavenumbers=tuple(wave.wavenumbers),
                    sign=wave.sign,
                    speeds=tuple(wave.speeds),
                )
            )
    forward = {trial.branch for trial in trials if trial.sign > 0}
    return [trial for trial in trials if trial.sign > 0 or trial.branch not in forward]


def most_like(trials: Iterable[Trial], other: Trial) -> Trial | None:
    """Return the trial whose wave best matches ``other`` in branch and then in wavenumber.

    Return None if no trial's group speed has the same sign.
    """

    def distance(trial: Trial) -> tuple[bool, float]:
        apart = abs(sum(trial.wavenumbers[:1]) - sum(other.wavenumbers[:1]))
        return trial.index != other.index, apart

    return min((trial for trial in trials if trial.sign == other.sign), key=distance, default=None)


def ranked(problem: Problem, trials: Iterable[Trial | None]) -> list[Trial]:
    """Sort trials by the problem's ordering, best first, and leave out any None."""

    def rank(trial: Trial) -> tuple[bool, float]:
        missed, cost = problem.rank(trial.values)
        # Rounding keeps the lower branch first where two reach the same value.
        return missed, float(f"{cost:.7g}")

    return sorted(filter(None, trials), key=rank)


def _trial(state: State, problem: Problem) -> Trial:
    values = {each: state.values(each) for each in problem.quantities}
    return Trial(state.variables, state.sizes, values, regime=state.regime)
