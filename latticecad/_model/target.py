"""What a design must achieve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from latticecad._model.quantity import Quantity

Family: TypeAlias = Literal["longitudinal", "torsional", "bending", "other"]
Model: TypeAlias = Literal["frame", "solid"]


class Limit(NamedTuple):
    """A quantity must be at least ``low`` and at most ``high``."""

    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        ends = zip((">=", "<="), self, strict=True)
        return ", ".join(f"{sign} {end:.10g}" for sign, end in ends if math.isfinite(end))


class Band(NamedTuple):
    """A range of omega."""

    low: float
    high: float


Goal: TypeAlias = float | Literal["max", "min"] | Limit | Band


@dataclass(frozen=True, kw_only=True)
class Target:
    """Non-dimensional goals. At most one is "max" or "min"; the rest are then constraints.

    Attributes:
        goals: By the name of each quantity: a value, an extreme, a limit, or for a gap its band.
        complete: Whether a gap is for all families and all directions.
        branch: Counted from 1 within the family. None: the search chooses.
        model: Where the goals must hold. None: the frame for ``design``, the solid for ``run``.
        band: The lowest and highest omega over which they must hold. None: the design's omega.
        weights: How a miss in each goal counts when not all can be met. Left out: 1.
        tolerance: The relative miss of a value that counts as met. None: the model's default.
        quantities: Those that were written in Python, and so have no name that a file could use.
    """

    goals: Mapping[str, Goal]
    family: Family = "longitudinal"
    complete: bool = False
    branch: int | None = None
    model: Model | None = None
    band: Band | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    tolerance: float | None = None
    quantities: tuple[Quantity, ...] = ()


def bands_of(target: Target | None) -> list[Band]:
    """List a target's omega bands: those of its goals, and then ``target.band`` if it is set."""
    entries = [*target.goals.values(), target.band] if target else []
    return [each for each in entries if isinstance(each, Band)]
