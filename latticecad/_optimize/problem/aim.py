"""What a search is after, and the one merit function by which it judges a design."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.design import Design
from latticecad._model.target import Band, Goal, Limit

# By quantity, its value in each case: each frequency of a band, or each layer.
Values: TypeAlias = Mapping[str, Floats]

_BAND_POINTS = 7  # to start with. `band.py` adds the worst frequencies between them
_GRADED_BAND_POINTS = 21  # layers put ripples in the band
_SLACK = 0.9  # of the tolerance: what a value that must hold in several cases may use
_ROUNDING = 1e-9  # by which a limit may be missed and still hold
# A limit is aimed this far inside: past the local search's own error, and over a band past the
# last dip between two of its frequencies.
_RESERVE, _BAND_RESERVE = 2e-6, 1e-4


@dataclass(frozen=True)
class Aim:
    """Maximise the weighted sum ``gain`` while holding ``goals``. The worst case counts.

    With no gain, come as near to the goals as possible.

    Attributes:
        frequencies: As shares of the design's own, so that they stay the same if L changes.
        goals: A value is a limit whose two ends are the same.
        tolerance: The relative miss of a value that counts as met. A limit has none.
        reserves: The share of each figure that is kept in hand, for its own error.
        watched: Other quantities to work out.
    """

    frequencies: tuple[float, ...] = (1.0,)
    goals: Mapping[str, Limit] = field(default_factory=dict)
    gain: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    tolerance: float = 0.0
    reserves: Mapping[str, float] = field(default_factory=dict)
    watched: tuple[str, ...] = ()

    @classmethod
    def of(cls, design: Design, tolerance: float) -> "Aim":
        target = design.target
        assert target is not None
        count = _GRADED_BAND_POINTS if design.part.layers > 1 else _BAND_POINTS
        omegas = np.linspace(*target.band, count) if target.band else [design.omega]
        goals = {name: goal for name, goal in target.goals.items() if not isinstance(goal, str)}
        return cls(
            frequencies=tuple(float(omega / design.omega) for omega in omegas),
            goals={name: _as_limit(goal) for name, goal in goals.items()},
            gain={
                n: 1.0 if g == "max" else -1.0 for n, g in target.goals.items() if n not in goals
            },
            weights=target.weights,
            tolerance=tolerance,
            reserves={
                n: _BAND_RESERVE if target.band or isinstance(g, Band) else _RESERVE
                for n, g in goals.items()
            },
        )

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.goals, *self.gain, *self.watched]))

    def goals_only(self) -> "Aim":
        return replace(self, gain={}, watched=tuple(self.names))

    def without(self, name: str) -> "Aim":
        return replace(
            self,
            goals={each: goal for each, goal in self.goals.items() if each != name},
            gain={each: weight for each, weight in self.gain.items() if each != name},
            watched=tuple(each for each in self.watched if each != name),
        )

    def weight(self, name: str) -> float:
        """Of a goal's miss, beside the heaviest goal's."""
        heaviest = max(self.weights.get(each, 1) for each in self.goals)
        return float(self.weights.get(name, 1) / heaviest) ** 0.5

    def interval(self, name: str, cases: int) -> Limit:
        """Where the search puts a figure, so that its goal is met with the reserve to spare."""
        (low, high), reserve = self.goals[name], self.reserves.get(name, 0.0)
        if low < high:
            inner = low + reserve * size_of(low), high - reserve * size_of(high)
            return Limit(*inner) if inner[0] < inner[1] else Limit(*[(low + high) / 2] * 2)
        slack = max(_SLACK * self.tolerance - reserve, 0.0) if self.gain and cases > 1 else 0.0
        return Limit(low - slack * size_of(low), high + slack * size_of(high))

    def misses(self, values: Values) -> dict[str, float]:
        """The worst relative miss of each goal, with its sign. A limit that holds has none."""
        return {name: _miss(values[name], goal) for name, goal in self.goals.items()}

    def worst_miss(self, values: Values) -> float:
        return max(map(abs, self.misses(values).values()), default=0.0)

    def room(self, name: str, values: Values) -> float:
        """How far a figure could move, as a share of itself, with its goal still met."""
        low, high = goal = self.goals[name]
        if low == high:
            return self.tolerance - abs(_miss(values[name], goal))
        above, below = values[name].min() - low, high - values[name].max()
        return float(min(above / size_of(low), below / size_of(high))) + _ROUNDING

    def met(self, values: Values, errors: Mapping[str, float] | None = None) -> bool:
        """Even if each figure is out by its relative error."""
        return all(self.room(name, values) >= (errors or {}).get(name, 0.0) for name in self.goals)

    def violation(self, values: Values) -> float:
        """The weighted size of the misses, from where the search would put each figure."""
        misses = [
            self.weight(name) * _miss(values[name], self.interval(name, len(values[name])))
            for name in self.goals
        ]
        return float(np.linalg.norm(misses))

    def gained(self, values: Values) -> float:
        return float(np.min(sum(weight * values[name] for name, weight in self.gain.items())))

    def merit(self, values: Values, penalty: float = 0.0) -> float:
        """Lower is better. ``penalty`` is the gain that a violation of 1 is worth."""
        if not self.gain:
            return self.violation(values)
        return penalty * self.violation(values) - self.gained(values)

    def rank(self, values: Values) -> tuple[bool, float]:
        """The merit for a boundless penalty: first meet the goals, then gain."""
        met = self.met(values)
        return not met, (self if met else self.goals_only()).merit(values)


def size_of(goal: float) -> float:
    """What a miss is a share of. From a goal of zero it is absolute."""
    return abs(goal) if 0 < abs(goal) < np.inf else 1.0


def _as_limit(goal: Goal) -> Limit:
    assert not isinstance(goal, str)
    if isinstance(goal, Band):
        return Limit(low=1.0)
    return goal if isinstance(goal, Limit) else Limit(goal, goal)


def _miss(values: Floats, limit: Limit) -> float:
    short = min(values.min() - limit.low, 0.0) / size_of(limit.low)
    over = max(values.max() - limit.high, 0.0) / size_of(limit.high)
    return float(short if -short > over else over)
