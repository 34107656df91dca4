"""Figures at zero element size, from a sequence of meshes: Richardson's extrapolation.

Stress is singular in the creases where struts meet, so the error is nearly in proportion to the
element size there, and each level of the sequence halves that size. Meshes are made afresh, so the
ratio of one change to the last is noisy. A fixed ratio predicts better than the observed one.
"""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from latticecad._base import progress
from latticecad._base.arrays import Floats
from latticecad._model.sized import SizedCell

if TYPE_CHECKING:
    from latticecad._fem.solids.model import SolidModel

COARSE = -1  # the lowest level, for work in which a few percent do not matter
FINEST = 5
WHOLLY_UNCERTAIN = 1.0
USUAL_UNKNOWNS = 200_000  # about 2 GB
_GROWTH = 2.1  # in unknowns, from one level to the next
_MESHES_USED = 3  # a fourth and coarser one adds more noise than it averages out


@dataclass(frozen=True)
class Rule:
    """How a kind of figure converges. ``benchmarks/convergence.py`` tests these on new designs.

    Attributes:
        ratio: Of each change between levels to the one before it.
        doubt: The share of the extrapolation that is uncertain, from two meshes and from three.
        noise: The least relative uncertainty at levels 0 and 1, which then halves at each level.
            Errors of opposite sign can cancel between two meshes, and leave no change to see.
    """

    ratio: float
    doubt: tuple[float, float]
    noise: tuple[float, float]


# From twelve random columns, half with balls, on which the ratio ran from 0.36 to 0.80.
# The noise is a little above the most that was seen on those and on nineteen more.
_ELASTIC = Rule(ratio=0.55, doubt=(0.5, 0.35), noise=(5e-3, 1.2e-3))
# A volume has no singularity. Its error is only that of the curved surfaces, and falls faster.
_VOLUME = Rule(ratio=0.25, doubt=(0.5, 0.35), noise=(2e-3, 6e-4))


class MeshSequence:
    """The solid models of one cell on ever finer meshes. No mesh is solved twice."""

    def __init__(
        self,
        cell: SizedCell,
        *,
        ideal: bool = False,
        size: float | None = None,
        ceiling: float | None = None,
    ) -> None:
        self.cell, self.ideal, self.size, self.ceiling = cell, ideal, size, ceiling
        self._models: dict[int, SolidModel] = {}
        self._ahead: dict[int, Future[SolidModel]] = {}

    @property
    def levels(self) -> tuple[int, ...]:
        """The levels that have been meshed so far, the coarsest first."""
        return tuple(sorted(self._models))

    def model(self, level: int) -> "SolidModel":
        """Return the model on the mesh of a level, which is made on first use."""
        if level not in self._models:
            ahead = self._ahead.pop(level, None)
            self._models[level] = ahead.result() if ahead else self._meshed(level)
        return self._models[level]

    def start(self) -> None:
        """Make the coarsest mesh, and begin to mesh and reduce the next on another core."""
        self.model(COARSE)
        if COARSE + 1 in self._models | self._ahead:
            return
        future = self._ahead[COARSE + 1] = Future()

        def prepare() -> None:
            try:
                model = self._meshed(COARSE + 1)
                _ = model.sectors("longitudinal")[0].reduction
                future.set_result(model)
            except BaseException as error:  # it is raised where the mesh is asked for
                future.set_exception(error)

        threading.Thread(target=prepare, daemon=True).start()

    def _meshed(self, level: int) -> "SolidModel":
        from latticecad._fem.solids.model import SolidModel

        return SolidModel.of(
            self.cell, ideal=self.ideal, size=self.size, level=level, ceiling=self.ceiling
        )

    def up_to(self, level: int) -> Self:
        """Return a copy that holds only the meshes solved so far up to a level."""
        coarser = copy(self)
        vars(coarser)["_models"] = {own: each for own, each in self._models.items() if own <= level}
        vars(coarser)["_ahead"] = {}
        return coarser

    def affords(self, level: int, unknowns: int = USUAL_UNKNOWNS) -> bool:
        """Say whether a level's mesh is expected to have at most the given number of unknowns.

        The first two levels are always allowed, since one mesh says nothing of its own error.
        """
        if level <= COARSE + 1 or level in self._models:
            return True
        known = max(self._models, default=COARSE)
        expected = self.model(known).piece.points.size * _GROWTH ** (level - known)
        return level <= FINEST and expected <= unknowns


@dataclass(frozen=True, eq=False)
class Estimate:
    """Figures at zero element size.

    Attributes:
        values: A figure that is wholly uncertain keeps its value on the finest mesh that has it.
        errors: The relative uncertainty of each, or of its worst entry. 1 is wholly uncertain.
        level: Of the finest mesh that was used.
    """

    values: dict[str, Floats]
    errors: dict[str, float]
    level: int


def confirm(
    figures: Callable[[int], Mapping[str, Floats]],
    enough: Callable[[Estimate], bool],
    affords: Callable[[int], bool],
    volumes: Collection[str] = (),
) -> Estimate:
    """Refine the mesh and extrapolate to zero element size, returning the last estimate.

    It solves two meshes at least, and stops once ``enough(estimate)`` or not ``affords(level +
    1)``.

    ``figures`` gives named arrays on the mesh of a level. ``volumes`` names those that depend on
    the volume alone, as a density does, and so converge faster.
    """
    meshes: list[Mapping[str, Floats]] = []
    level = COARSE
    while True:
        with progress.task(f"Solving the solid model on mesh {len(meshes) + 1}"):
            meshes.append(figures(level))
        if len(meshes) > 1:
            estimate = estimate_from(meshes, level, volumes)
            if enough(estimate) or not affords(level + 1):
                return estimate
        level += 1


def estimate_from(
    meshes: Sequence[Mapping[str, Floats]], level: int, volumes: Collection[str] = ()
) -> Estimate:
    """Extrapolate the figures of successive meshes, the last at ``level``, to zero element size."""
    values, errors = {}, {}
    for name, last in {n: v for figures in meshes[-2:] for n, v in figures.items()}.items():
        series: list[Floats] = []
        for figures in reversed(meshes[-_MESHES_USED:]):
            if name not in figures or np.shape(figures[name]) != np.shape(last):
                break
            series.insert(0, np.asarray(figures[name], dtype=float))
        values[name], errors[name] = np.asarray(last, dtype=float), WHOLLY_UNCERTAIN
        if len(series) > 1:
            value, error = _extrapolated(series, level, _VOLUME if name in volumes else _ELASTIC)
            if error < WHOLLY_UNCERTAIN:  # and so not NaN
                values[name], errors[name] = value, error
    return Estimate(values, errors, level)


def at_zero_size(series: Sequence[Floats], rule: Rule = _ELASTIC) -> Floats:
    """Return the limit of a series whose every change is ``rule.ratio`` times the one before."""
    series = series[-_MESHES_USED:]
    left = rule.ratio ** (len(series) - 1)
    return series[-1] + (series[-1] - series[0]) * left / (1 - left)


def _extrapolated(series: list[Floats], level: int, rule: Rule) -> tuple[Floats, float]:
    value, meshes = at_zero_size(series, rule), len(series)
    # Where the changes are far from their usual ratio, the last two meshes tell another story.
    doubt = np.maximum(
        rule.doubt[meshes - 2] * np.abs(value - series[-1]),
        np.abs(value - at_zero_size(series[-2:], rule)),
    )
    noise = rule.noise[0] if level <= 0 else rule.noise[1] / 2 ** (level - 1)
    size = np.maximum(np.minimum(np.abs(value), np.abs(series[-1])), np.finfo(float).eps)
    relative = np.where(value * series[-1] < 0, WHOLLY_UNCERTAIN, doubt / size)
    return value, float(np.hypot(relative.max(initial=0), noise))
