"""The search on the frame model: a seeded survey of the box, then local searches from its best."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice, product

import numpy as np

from latticecad._base.arrays import Bools, Floats
from latticecad._base.errors import InputError
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import Trial, most_like, ranked, state_of, trials_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import index_of
from latticecad._optimize.search.local import STANDING, Correction, improve

_SMALL_CLASS = 100  # unknowns. Larger cells get a thinner survey and fewer starts
_STARTS, _FEW_STARTS = 6, 3  # on each branch
_POINTS, _FEW_POINTS = 128, 16  # in the survey
_BOXES = 7  # values of each free dimension that the survey takes in turn. It must be a prime
_APART = 0.2  # of the box's side: starts nearer than this would end in the same place
_ZONE_SHARES = (0.05, 0.25, 0.55, 0.9)  # where a branch is looked at, if it misses the frequency
_WITHIN_REACH = 0.5  # in ln ω: a branch further off cannot be brought to the frequency
_CORRECTIONS = 3  # each leaves an error of second order in the last
_EXACT = 0.01  # of the tolerance: a miss this small cannot be bettered


class FrameSearch:
    """A multi-start search on the frame. The initial survey evaluates ``problem``'s quantities."""

    def __init__(
        self, variables: Variables, problem: Problem, branch: int | None, points: int = _POINTS
    ) -> None:
        self.variables, self.problem, self.branch = variables, problem, branch
        state, target = state_of(variables, variables.middle, problem), variables.design.target
        size = max((each.full.size for each in state.layers[0].sectors(state.family)), default=0)
        costly = any(each.costly for each in problem.quantities) or (target and target.complete)
        cheap = size <= _SMALL_CLASS and len(state.layers) == 1 and not costly
        self.starts, self._points = (_STARTS, points) if cheap else (_FEW_STARTS, _FEW_POINTS)

    def confirm(self, problem: Problem, trial: Trial) -> Trial | None:
        """Re-evaluate a trial with a full wave search. Return None if its wave is not found."""
        state = replace(state_of(trial.variables, trial.sizes, problem), thorough=True)
        return most_like(trials_of(state, problem, self.branch), trial)

    def refine(self, problem: Problem, start: Trial) -> Trial | None:
        """Run a local search and re-evaluate the result in full. Return None if the wave is lost.

        If only the full evaluation misses a goal, search again with the difference as an offset.
        """
        offsets: dict[Quantity, Floats] = {}
        for _ in range(_CORRECTIONS):
            trial = improve(problem, start, correction=Correction(offsets=offsets))
            exact = trial and self.confirm(problem, trial)
            if not trial or not exact or problem.met(exact.values) or not problem.met(trial.values):
                break
            start = trial
            offsets = {
                q: offsets.get(q, 0) + exact.values[q] - trial.values[q] for q in problem.goals
            }
        return exact

    def descend(self, problem: Problem, start: Trial) -> Trial | None:
        """Come as near to the goals as possible, and if they are met, improve the objective."""
        trial = self.refine(problem.goals_only(), start) if problem.goals else start
        if trial is None or not problem.objective or not problem.met(trial.values):
            return trial
        found = [self.refine(problem, trial), trial if problem.goals else None]
        return next(iter(ranked(problem, found)), None)

    @cached_property
    def survey(self) -> list[Trial]:
        """The trials of designs spread over the whole box, from which the searches start."""
        return [
            trial
            for box, sizes in self._survey_points
            for trial in trials_of(state_of(box, sizes, self.problem), self.problem, self.branch)
        ]

    def solve(self, problem: Problem) -> list[Trial]:
        """Return the local optima, best first, trying branches from the lowest upwards.

        With no objective, stop at the first branch that meets the goals.
        """
        optima: list[Trial] = []
        # As in the paper, a backward wave counts only where no forward one meets the target.
        for sign in (1, -1) if problem.follows_wave else (1,):
            for branch in self._branches() if problem.follows_wave else [None]:
                for trial in self.descents(problem, branch, sign):
                    optima.append(trial)
                    if _cannot_be_bettered(problem, trial):
                        return ranked(problem, optima)
                if not problem.objective and any(problem.met(each.values) for each in optima):
                    return ranked(problem, optima)
            if any(problem.met(trial.values) for trial in optima):
                break
        return ranked(problem, optima)

    def descents(self, problem: Problem, branch: int | None, sign: int) -> Iterator[Trial]:
        """Yield the result of ``descend`` from each of several starts on one branch."""
        trials = [t for t in self.survey if branch in (None, t.branch) and t.sign == sign]
        surveyed = problem.objective.keys() <= set(self.problem.quantities)
        order = problem if surveyed else problem.goals_only()
        starts = spread_out(ranked(order, trials), self.starts)
        if len(trials) < self.starts and branch is not None:
            starts += islice(self._starts_in_gaps(problem, branch, sign), self.starts // 2)
        return filter(None, (self.descend(problem, start) for start in starts))

    def _branches(self) -> Iterable[int]:
        """List the branches that are worth a search: up to one past the highest in the survey."""
        if self.branch is not None:
            return [self.branch]
        seen = [trial.branch or 0 for trial in self.survey]
        state = state_of(*self._survey_points[0], self.problem)
        # With no wave in the survey, the branches on either side of the gap are the ones to try.
        modes = state.layers[0].modes(state.layers[0].direction.zone / 2, state.family)
        below = [mode.branch for mode in modes if mode.omega < state.omegas[0]]
        return range(1, max([0, *(seen or below)]) + 2)

    def _starts_in_gaps(self, problem: Problem, branch: int, sign: int) -> Iterator[Trial]:
        """Yield starting designs whose branch passes near the target frequency, nearest first.

        Their group speed has the given ``sign``.
        """
        found = []
        for variables, sizes in self._survey_points[: 4 * self.starts]:
            state = state_of(variables, sizes, problem)
            frame, omega = state.layers[0], np.median(state.omegas)
            for share in _ZONE_SHARES:
                for mode in frame.modes(share * frame.direction.zone, state.family):
                    if mode.branch == branch and mode.speed * sign > 0:
                        wavenumbers = (mode.wavenumber,) * len(state.omegas)
                        trial = Trial(
                            variables, sizes, {}, index_of(frame, mode), branch, wavenumbers, sign
                        )
                        found.append((abs(np.log(mode.omega / omega)), trial))
        found.sort(key=lambda pair: pair[0])
        return (trial for distance, trial in found if distance < _WITHIN_REACH)

    @cached_property
    def _survey_points(self) -> list[tuple[Variables, Floats]]:
        """The designs to survey. Each has the same sizes in all its layers."""
        variables, layers = self.variables, len(self.variables.layers)
        # Each dimension runs through its values with another stride, so that they vary apart.
        strides = np.arange(len(variables.dimensions)) + 1
        turns = range(_BOXES if variables.dimensions else 1)
        boxes = [variables.at(turn * strides % _BOXES / (_BOXES - 1)) for turn in turns]
        points = _sample(variables.is_log[: len(variables) // layers], self._points)
        designs = [
            (box, box.sizes(np.tile(point, layers)))
            for box, point in zip(cycle(boxes), points * (len(boxes) if len(points) == 1 else 1))
        ]
        # Where the thickest struts would overfill the cell, the thinnest may be all that is left.
        designs += [(box, box.sizes(np.zeros(len(box)))) for box in boxes if len(box.fill)]
        if not (possible := [(box, sizes) for box, sizes in designs if box.is_possible(sizes)]):
            raise InputError(
                "even the thinnest struts that the ranges and the printer allow would overfill "
                "the cell. Use a larger cell or a finer printer.",
                field="areas",
            )
        return possible


def spread_out(trials: Iterable[Trial], count: int) -> list[Trial]:
    """Select, in order, up to ``count`` well-separated trials as starting points.

    The first trial of each new ``regime`` is also taken, up to twice ``count`` in all.
    """

    def is_near(one: Trial, other: Trial) -> bool:
        same_box = np.array_equal(one.variables.position, other.variables.position)
        return one.index == other.index and same_box and one.distance_to(other) <= _APART

    chosen: list[Trial] = []
    for trial in trials:
        if all(trial.regime != other.regime for other in chosen):
            chosen += [trial] * (len(chosen) < 2 * count)
        elif len(chosen) < count and not any(is_near(trial, other) for other in chosen):
            chosen.append(trial)
    return chosen


def _cannot_be_bettered(problem: Problem, trial: Trial) -> bool:
    if not problem.met(trial.values):
        return False
    if problem.objective:
        return problem.slows_wave and trial.is_slower_than(STANDING)
    exact = problem.worst_miss(trial.values) < _EXACT * problem.tolerance
    return exact or len(problem.frequencies) > 1


def _sample(is_log: Bools, count: int) -> list[Floats]:
    """Return the box's middle, its corners and a Latin hypercube, with light masses favoured."""
    size = len(is_log)
    if not size:
        return [np.zeros(0)]
    random, strata = np.random.default_rng(0), (np.arange(count) + 0.5) / count
    inside = random.permuted(np.tile(strata, (size, 1)), axis=1).T
    inside[::2, ~is_log] **= 3
    corners = inside[: count // 2].round()
    if 2**size <= count:
        corners = np.array(list(product((0.0, 1.0), repeat=size)))
    return [np.where(is_log, 0.5, 0), *random.permutation(corners), *inside]
