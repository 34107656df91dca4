"""What a design really does, by a full search for its waves. No result rests on less."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.design import Design
from latticecad._optimize.problem.aim import Aim, Values
from latticecad._optimize.problem.state import Models, State
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import Track, track_of, waves_through
from latticecad._optimize.quantities import quantity_of, traits_of


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, one wave of it at each frequency if the aim needs one, and its figures.

    Attributes:
        variables: Those that are still free. Its balls are fixed in them.
        sign: -1 for a backward wave.
        regime: Trials that differ in this meet the goals in unlike ways.
    """

    variables: Variables
    sizes: Floats
    values: Values = field(default_factory=dict)
    track: Track = Track()  # noqa: RUF009 (it is immutable)
    branch: int | None = None
    wavenumbers: tuple[float, ...] = ()
    sign: int = 1
    regime: tuple[object, ...] = ()

    @property
    def design(self) -> Design:
        return self.variables.fixed_design(self.sizes)

    def is_slower_than(self, speed: float) -> bool:
        return "speed" in self.values and bool(self.values["speed"].min() < speed)


def follows_wave(design: Design, aim: Aim) -> bool:
    """The spread alone is of other goals, which are then in the aim as well."""
    return any(traits_of(quantity_of(design.target, name)).follows_wave for name in aim.names)


def state_of(variables: Variables, sizes: Floats, aim: Aim, models: Models | None = None) -> State:
    """On the frame, unless other ``models`` are given."""
    models = models or variables.frames
    omegas = variables.design.omega * np.array(aim.frequencies)
    return State(variables.design, models, sizes, variables.is_free, omegas, models(sizes))


def assessed(variables: Variables, state: State, aim: Aim, branch: int | None) -> list[Trial]:
    """One for each wave that runs through all the frequencies, on ``branch`` if that is given.

    Where a branch meets the frequency twice, the forward wave counts.
    """
    if not follows_wave(state.design, aim):
        return [_trial(variables, state, aim.names)]
    trials, names = [], [*aim.names, "speed"]
    for wave in waves_through(state.media[0], state.omegas, state.family):
        first = wave.modes[0]
        assert first is not None
        if branch in (None, first.branch):
            trial = _trial(variables, replace(state, followed=wave), names)
            trials.append(
                replace(
                    trial,
                    track=track_of(wave.medium, first),
                    branch=first.branch,
                    wavenumbers=tuple(wave.wavenumbers),
                    sign=wave.sign,
                )
            )
    forward = {trial.branch for trial in trials if trial.sign > 0}
    return [trial for trial in trials if trial.sign > 0 or trial.branch not in forward]


def most_like(trials: Iterable[Trial], other: Trial) -> Trial | None:
    """Of the waves that run the same way, the one nearest to another trial's."""

    def distance(trial: Trial) -> tuple[bool, float]:
        apart = abs(sum(trial.wavenumbers[:1]) - sum(other.wavenumbers[:1]))
        return trial.track != other.track, apart

    return min((trial for trial in trials if trial.sign == other.sign), key=distance, default=None)


def _trial(variables: Variables, state: State, names: list[str]) -> Trial:
    regime = tuple(traits_of(state.quantity(name)).regime(state) for name in dict.fromkeys(names))
    return Trial(
        variables, state.sizes, {name: state.values(name) for name in names}, regime=regime
    )
