"""The optimisation problem that a target poses, and the one ordering of designs under it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.design import Design, target_band
from latticecad._model.quantity import Quantity
from latticecad._model.target import Limit
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.quantities import inputs_of, needs_wave, quantity_of

# For each quantity, its value in each case: each frequency of a band, or each layer.
Values: TypeAlias = Mapping[Quantity, Floats]
PerQuantity: TypeAlias = Mapping[Quantity, float]

# To start with, for each layer, since layers put ripples in a band. `band.py` adds more.
_BAND_POINTS, _MOST_BAND_POINTS = 7, 21
_SLACK = 0.9  # of the tolerance: what a value that must hold in several cases may use
_ROUNDING = 1e-9  # by which a limit may be missed and still hold
# A limit is aimed this far inside: past the local search's own error, and over a band past the
# last dip between two of its frequencies.
_MARGIN, _BAND_MARGIN = 2e-6, 1e-4


@dataclass(frozen=True)
class Problem:
    """Maximise the worst case of the weighted sum ``objective``, subject to ``goals``.

    With no objective, the problem is to come as near to the goals as possible.

    Attributes:
        frequencies: As shares of the design's own, so that they stay the same if L changes.
        goals: A value is a limit whose two ends are the same.
        weights: How much each goal's miss counts when not all can be met.
        tolerance: The relative miss of a value that counts as met. A limit has none.
        margins: The share of each figure that is kept in hand, for its own error.
        watched: Other quantities to work out.
    """

    frequencies: tuple[float, ...] = (1.0,)
    goals: Mapping[Quantity, Limit] = field(default_factory=dict)
    objective: PerQuantity = field(default_factory=dict)
    weights: PerQuantity = field(default_factory=dict)
    tolerance: float = 0.0
    margins: PerQuantity = field(default_factory=dict)
    watched: tuple[Quantity, ...] = ()

    @classmethod
    def of(cls, design: Design, tolerance: float) -> "Problem":
        """Build the optimisation problem for a design's target."""
        target = design.target
        assert target is not None
        count = min(_BAND_POINTS * design.part.layers, _MOST_BAND_POINTS)
        omegas = np.unique(np.linspace(*target_band(design), count))
        asked = {quantity_of(target, name): goal for name, goal in target.goals.items()}
        goals = {q: limit for q, goal in asked.items() if (limit := goal_kind(goal).limit())}
        return cls(
            frequencies=tuple((omegas / design.omega).tolist()),
            goals=goals,
            objective={q: 1.0 if g == "max" else -1.0 for q, g in asked.items() if q not in goals},
            weights={quantity_of(target, name): each for name, each in target.weights.items()},
            tolerance=tolerance,
            margins={
                q: _BAND_MARGIN if target.band or q.accepts == "band" else _MARGIN for q in goals
            },
        )

    @cached_property
    def quantities(self) -> list[Quantity]:
        """Every quantity that must be worked out, each after those that it is made from."""
        return _with_inputs([*self.goals, *self.objective, *self.watched])

    @cached_property
    def follows_wave(self) -> bool:
        """Whether the search must follow one wave, as it must for a speed."""
        return any(map(needs_wave, self.quantities))

    @property
    def slows_wave(self) -> bool:
        """Whether it minimises a wave quantity, such as speed, that is zero at a band edge."""
        return any(weight < 0 and needs_wave(each) for each, weight in self.objective.items())

    def goals_only(self) -> "Problem":
        """Return the problem without its objective, whose quantities are still evaluated."""
        return replace(self, objective={}, watched=tuple(self.quantities))

    def without(self, *dropped: Quantity) -> "Problem":
        """Return the same problem with no mention of some quantities."""
        return replace(
            self,
            goals={each: goal for each, goal in self.goals.items() if each not in dropped},
            objective={each: w for each, w in self.objective.items() if each not in dropped},
            watched=tuple(each for each in self.watched if each not in dropped),
        )

    @property
    def models_part(self) -> bool:
        """Whether evaluating a design requires a model of the whole part."""
        return any(each.of == "part" and each.costly for each in self.quantities)

    def weight(self, quantity: Quantity) -> float:
        """Return the factor on a goal's miss, which is 1 for the goal that counts most."""
        heaviest = max(self.weights.get(each, 1) for each in self.goals)
        return float(self.weights.get(quantity, 1) / heaviest) ** 0.5

    def interval(self, quantity: Quantity, cases: int) -> Limit:
        """Return the bounds that the search imposes on a quantity: its goal, less the margin.

        With an objective, an exact value over several ``cases`` is widened within the tolerance.
        """
        (low, high), margin = self.goals[quantity], self.margins.get(quantity, 0.0)
        if low < high:
            inner = low + margin * size_of(low), high - margin * size_of(high)
            return Limit(*inner) if inner[0] < inner[1] else Limit(*[(low + high) / 2] * 2)
        slack = max(_SLACK * self.tolerance - margin, 0.0) if self.objective and cases > 1 else 0.0
        return Limit(low - slack * size_of(low), high + slack * size_of(high))

    def misses(self, values: Values) -> dict[Quantity, float]:
        """Return each goal's worst relative miss, with its sign. A limit that holds has 0."""
        return {each: _miss(values[each], goal) for each, goal in self.goals.items()}

    def worst_miss(self, values: Values) -> float:
        """Return the size of the largest relative miss of any goal."""
        return max(map(abs, self.misses(values).values()), default=0.0)

    def room(self, quantity: Quantity, values: Values) -> float:
        """Return the relative margin by which a goal is met, negative if it is missed."""
        low, high = goal = self.goals[quantity]
        if low == high:
            return self.tolerance - abs(_miss(values[quantity], goal))
        above, below = values[quantity].min() - low, high - values[quantity].max()
        return float(min(above / size_of(low), below / size_of(high))) + _ROUNDING

    def met(self, values: Values, errors: PerQuantity | None = None) -> bool:
        """Tell whether every goal is met with a margin of at least its relative error."""
        return all(self.room(each, values) >= (errors or {}).get(each, 0.0) for each in self.goals)

    def violation(self, values: Values) -> float:
        """Return the weighted norm of the misses, measured from each goal's ``interval``."""
        misses = [
            self.weight(each) * _miss(values[each], self.interval(each, len(values[each])))
            for each in self.goals
        ]
        return float(np.linalg.norm(misses))

    def objective_value(self, values: Values) -> float:
        """Return the objective's weighted sum in its worst case. Higher is better."""
        return float(np.min(sum(weight * values[each] for each, weight in self.objective.items())))

    def rank(self, values: Values, errors: PerQuantity | None = None) -> tuple[bool, float]:
        """Return the key that sorts designs, best first: by meeting the goals, then by objective.

        Those that miss, and all if there is no objective, go by how near they come to the goals.
        """
        if (met := self.met(values, errors)) and self.objective:
            return False, -self.objective_value(values)
        return not met, self.violation(values)


def size_of(goal: float) -> float:
    """Return the scale for relative errors: ``abs(goal)``, or 1 if that is zero or infinite."""
    return abs(goal) if 0 < abs(goal) < np.inf else 1.0


def _with_inputs(quantities: list[Quantity]) -> list[Quantity]:
    nested = ([*_with_inputs(inputs_of(each)), each] for each in quantities)
    return list(dict.fromkeys(each for group in nested for each in group))


def _miss(values: Floats, limit: Limit) -> float:
    short = min(values.min() - limit.low, 0.0) / size_of(limit.low)
    over = max(values.max() - limit.high, 0.0) / size_of(limit.high)
    return float(short if -short > over else over)
