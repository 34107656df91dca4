"""The four kinds of goal: a value, a maximum or minimum, a limit, and a band to keep free.

A Target holds each goal as the plain value that users see. ``goal_kind`` adds its meaning,
and serves for an achieved figure too, which is a value or a band.
"""

import math
from dataclasses import dataclass
from typing import Any

from latticecad._base.arrays import Floats
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity, unit_scale, value_text
from latticecad._model.target import Band, Goal, Limit


@dataclass(frozen=True)
class ValueGoal:
    """A quantity must have one value. The other kinds of goal override what differs from this."""

    goal: Any

    def limit(self) -> Limit | None:
        """Return the range in which the search must hold the quantity, if there is one."""
        return Limit(self.goal, self.goal)

    def achieved(self, values: Floats) -> float | Band:
        """Return the worst-case value to report: the one nearest to, or furthest past, a limit."""
        low, high, ends = float(values.min()), float(values.max()), self.limit() or Limit()
        return low if low - ends.low < ends.high - high else high

    def rescaled(self, units: float, omegas: float) -> Goal:
        """Restate the goal when the quantity's values and every omega change by these factors."""
        return units * self.goal

    def plain(self) -> object:
        """Return the goal as it stands in the JSON."""
        return self.goal

    def text(self, quantity: Quantity, design: Design) -> str:
        """Format the goal for display, in physical units."""
        return value_text(quantity, self.goal, design.material)

    def spare_text(self, quantity: Quantity, achieved: Any) -> str:
        """Format the margin by which ``achieved`` meets the goal, or "" for an exact goal."""
        return ""

    def columns(self, quantity: Quantity, design: Design) -> dict[str, float]:
        """Return the wrapped value in physical units, keyed by its table column title."""
        title = f"{quantity.name} ({quantity.unit})" if quantity.unit else quantity.name
        return {title: self.goal * unit_scale(quantity, design.material)}


class ExtremeGoal(ValueGoal):
    """A quantity is to be as large ("max") or as small ("min") as it can be."""

    def limit(self) -> None:
        return None

    def achieved(self, values: Floats) -> float:
        return float(values.min() if self.goal == "max" else values.max())

    def rescaled(self, units: float, omegas: float) -> Goal:
        return self.goal

    def text(self, quantity: Quantity, design: Design) -> str:
        return self.goal


class LimitGoal(ValueGoal):
    """A quantity must stay above a value, below one, or between two."""

    def limit(self) -> Limit:
        return self.goal

    def rescaled(self, units: float, omegas: float) -> Limit:
        return Limit(*(units * end for end in self.goal))

    def plain(self) -> str:
        return str(self.goal)

    def text(self, quantity: Quantity, design: Design) -> str:
        return " and ".join(
            f"{word} {value_text(quantity, end, design.material)}"
            for word, end in zip(("at least", "at most"), self.goal, strict=True)
            if math.isfinite(end)
        )

    def spare_text(self, quantity: Quantity, achieved: float) -> str:
        nearest = min(self.goal, key=lambda end: abs(achieved - end))
        room = abs(achieved - nearest)
        # A share of a level in decibels, or of zero, would mean nothing.
        relative = nearest > 0 and quantity.unit != "dB"
        return f"{room / nearest:.1%}" if relative else f"{room:.1f} {quantity.unit}".strip()


class BandGoal(ValueGoal):
    """A gap must cover a band. Its quantity has a ratio for each edge, which must be at least 1."""

    def limit(self) -> Limit:
        return Limit(low=1.0)

    def achieved(self, values: Floats) -> Band:
        return Band(self.goal.low / float(values[0]), self.goal.high * float(values[1]))

    def rescaled(self, units: float, omegas: float) -> Band:
        return Band(*(omegas * end for end in self.goal))

    def plain(self) -> list[float]:
        return list(self.goal)

    def text(self, quantity: Quantity, design: Design) -> str:
        if self.goal.low >= self.goal.high:
            return "none"
        factor = (design.frequency or design.omega) / design.omega
        low, high = (f"{float(f'{factor * end:.4g}'):g}" for end in self.goal)
        return f"{low} to {high} Hz" if design.frequency else f"omega {low} to {high}"

    def spare_text(self, quantity: Quantity, achieved: Band) -> str:
        return f"{min(1 - achieved.low / self.goal.low, achieved.high / self.goal.high - 1):z.1%}"

    def columns(self, quantity: Quantity, design: Design) -> dict[str, float]:
        unit, scale = ("Hz", design.frequency / design.omega) if design.frequency else ("omega", 1)
        ends = zip(("from", "to"), self.goal, strict=True)
        return {f"{quantity.name} {word} ({unit})": scale * end for word, end in ends}


def goal_kind(goal: Goal) -> ValueGoal:
    """Wrap a goal, or an achieved figure, in the class for its kind."""
    if isinstance(goal, Band):
        return BandGoal(goal)
    if isinstance(goal, Limit):
        return LimitGoal(goal)
    return ExtremeGoal(goal) if isinstance(goal, str) else ValueGoal(goal)
