"""The search on the frame model: a seeded survey of the box, then local searches from its best."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice, product

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.aim import Aim
from latticecad._optimize.problem.trial import Trial, assessed, follows_wave, most_like, state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import track_of
from latticecad._optimize.quantities import quantity_of, traits_of
from latticecad._optimize.search.grading import graded_starts
from latticecad._optimize.search.local import STANDING, Correction, improve

_SMALL_CLASS = 100  # unknowns. Larger cells get a thinner survey and fewer starts
_STARTS, _FEW_STARTS = 6, 3  # on each branch
_POINTS, _FEW_POINTS = 128, 16  # in the survey
_LENGTHS = 7  # values of a free L that the survey takes in turn
_APART = 0.2  # of the box's side: starts nearer than this would end in the same place
_ZONE_SHARES = (0.05, 0.25, 0.55, 0.9)  # where a branch is looked at, if it misses the frequency
_WITHIN_REACH = 0.5  # in ln ω: a branch further off cannot be brought to the frequency
_CORRECTIONS = 3  # each leaves an error of second order in the last
_EXACT = 0.01  # of the tolerance: a miss this small cannot be bettered


class FrameSearch:
    """``aim`` fixes the frequencies and the figures that the survey records."""

    def __init__(
        self, variables: Variables, aim: Aim, branch: int | None, points: int = _POINTS
    ) -> None:
        self.variables, self.aim, self.branch = variables, aim, branch
        state, target = state_of(variables, variables.middle, aim), variables.design.target
        self._family = state.family
        size = max((sector.full.size for sector in state.media[0].sectors(self._family)), default=0)
        costly = target and any(traits_of(quantity_of(target, n)).costly(target) for n in aim.names)
        cheap = size <= _SMALL_CLASS and len(state.media) == 1 and not costly
        self._starts, self._points = (_STARTS, points) if cheap else (_FEW_STARTS, _FEW_POINTS)

    def reassessed(self, aim: Aim, trial: Trial) -> Trial | None:
        """The same design and wave, found afresh and with every care."""
        state = replace(state_of(trial.variables, trial.sizes, aim), thorough=True)
        return most_like(assessed(trial.variables, state, aim, self.branch), trial)

    def refine(self, aim: Aim, start: Trial) -> Trial | None:
        """A local search, confirmed afresh. If that finds what it overlooked, it goes on."""
        offsets: dict[str, Floats] = {}
        for _ in range(_CORRECTIONS):
            trial = improve(aim, start, correction=Correction(offsets=offsets))
            exact = trial and self.reassessed(aim, trial)
            if not trial or not exact or aim.met(exact.values) or not aim.met(trial.values):
                break
            start = trial
            offsets = {n: offsets.get(n, 0) + exact.values[n] - trial.values[n] for n in aim.goals}
        return exact

    def descend(self, aim: Aim, start: Trial) -> Trial | None:
        """First come as near to the goals as can be, and if they are met, gain."""
        trial = self.refine(aim.goals_only(), start) if aim.goals else start
        if trial is None or not aim.gain or (aim.goals and not aim.met(trial.values)):
            return trial
        found = [self.refine(aim, trial), trial if aim.goals else None]
        return min(filter(None, found), key=lambda each: aim.rank(each.values), default=None)

    @cached_property
    def survey(self) -> list[Trial]:
        return [
            trial
            for variables, sizes in self._survey_points
            for trial in assessed(
                variables, state_of(variables, sizes, self.aim), self.aim, self.branch
            )
        ]

    def solve(self, aim: Aim) -> list[Trial]:
        """The local optima that were found, best first. Stops at the lowest branch that will do."""
        optima: list[Trial] = []
        has_wave = follows_wave(self.variables.design, aim)
        # As in the paper, a backward wave counts only where no forward one meets the target.
        for sign in (1, -1) if has_wave else (1,):
            for branch in self._branches() if has_wave else [None]:
                for trial in self.descents(aim, branch, sign):
                    optima.append(trial)
                    if self._is_final(aim, trial):
                        return ranked(aim, optima)
                if not aim.gain and any(aim.met(trial.values) for trial in optima):
                    return ranked(aim, optima)
            if any(aim.met(trial.values) for trial in optima):
                break
        return ranked(aim, optima)

    def second_best(self, aim: Aim, nearest: list[Trial]) -> list[Trial]:
        """Of some designs that all miss: bettered, if a goal says what its second best is."""
        for name in aim.goals:
            if instead := traits_of(quantity_of(self.variables.design.target, name)).second_best:
                eased = replace(aim.without(name), gain={instead: 1.0}, watched=tuple(aim.names))
                found = (self.descend(eased, start) for start in spread_out(nearest, self._starts))
                return ranked(eased, filter(None, found)) or nearest
        return nearest

    def descents(self, aim: Aim, branch: int | None, sign: int) -> Iterator[Trial]:
        """From each of several starts on one branch."""
        trials = [t for t in self.survey if branch in (None, t.branch) and t.sign == sign]
        order = aim if aim.gain.keys() <= set(self.aim.names) else aim.goals_only()
        starts = spread_out(ranked(order, trials), self._starts)
        if len(trials) < self._starts and branch is not None:
            starts += islice(self._in_gaps(aim, branch, sign), self._starts // 2)
        return filter(None, (self.descend(aim, start) for start in starts))

    def _is_final(self, aim: Aim, trial: Trial) -> bool:
        if not aim.met(trial.values):
            return False
        if aim.gain:
            return aim.gain.get("speed", 0) < 0 and trial.is_slower_than(STANDING)
        return len(aim.frequencies) > 1 or aim.worst_miss(trial.values) < _EXACT * aim.tolerance

    def _branches(self) -> Iterable[int]:
        if self.branch is not None:
            return [self.branch]
        seen = [trial.branch or 0 for trial in self.survey]
        state = state_of(*self._survey_points[0], self.aim)
        # With no wave in the survey, the branches on either side of the gap are the ones to try.
        modes = state.media[0].modes(state.media[0].direction.zone / 2, self._family)
        below = [mode.branch for mode in modes if mode.omega < state.omegas[0]]
        return range(1, max([0, *(seen or below)]) + 2)

    def _in_gaps(self, aim: Aim, branch: int, sign: int) -> Iterator[Trial]:
        """The designs whose branch comes nearest to the frequency, running the right way."""
        found = []
        for variables, sizes in self._survey_points[: 4 * self._starts]:
            state = state_of(variables, sizes, aim)
            frame, omega = state.media[0], np.median(state.omegas)
            for share in _ZONE_SHARES:
                for mode in frame.modes(share * frame.direction.zone, self._family):
                    if mode.branch == branch and mode.speed * sign > 0:
                        wavenumbers = (mode.wavenumber,) * len(state.omegas)
                        trial = Trial(
                            variables, sizes, {}, track_of(frame, mode), branch, wavenumbers, sign
                        )
                        found.append((abs(np.log(mode.omega / omega)), trial))
        found.sort(key=lambda pair: pair[0])
        return (trial for distance, trial in found if distance < _WITHIN_REACH)

    @cached_property
    def _survey_points(self) -> list[tuple[Variables, Floats]]:
        """A graded part starts from uniform ones, and from transformers."""
        lengths, boxes = self.variables.design.lengths, [self.variables]
        if lengths is not None:
            boxes = [
                self.variables.at_length(float(each)) for each in np.geomspace(*lengths, _LENGTHS)
            ]
        layers = len(self.variables.layers)
        points = _sample(self.variables.is_area[: len(self.variables) // layers], self._points)
        uniform = [
            (box, box.sizes(np.tile(point, layers)))
            for box, point in zip(cycle(boxes), points * (len(boxes) if len(points) == 1 else 1))
        ]
        return uniform + [(box, sizes) for box in boxes for sizes in graded_starts(box)]


def ranked(aim: Aim, trials: Iterable[Trial]) -> list[Trial]:
    def rank(trial: Trial) -> tuple[bool, float]:
        missed, merit = aim.rank(trial.values)
        # Rounding keeps the lower branch first where two reach the same value.
        return missed, float(f"{merit:.7g}")

    return sorted(trials, key=rank)


def spread_out(trials: Iterable[Trial], count: int) -> list[Trial]:
    """The first few that are not next to an earlier one, and as many more in other regimes."""

    def is_near(one: Trial, other: Trial) -> bool:
        apart = np.abs(one.variables.point(one.sizes) - one.variables.point(other.sizes))
        alike = (
            one.track == other.track
            and one.variables.design.length == other.variables.design.length
        )
        return alike and apart.max(initial=0) <= _APART

    chosen: list[Trial] = []
    for trial in trials:
        if all(trial.regime != other.regime for other in chosen):
            chosen += [trial] * (len(chosen) < 2 * count)
        elif len(chosen) < count and not any(is_near(trial, other) for other in chosen):
            chosen.append(trial)
    return chosen


def _sample(is_area: Floats, count: int) -> list[Floats]:
    """The middle, the corners and a Latin hypercube, with light masses favoured."""
    size = len(is_area)
    if not size:
        return [np.zeros(0)]
    random, strata = np.random.default_rng(0), (np.arange(count) + 0.5) / count
    inside = random.permuted(np.tile(strata, (size, 1)), axis=1).T
    inside[::2, ~is_area] **= 3
    corners = inside[: count // 2].round()
    if 2**size <= count:
        corners = np.array(list(product((0.0, 1.0), repeat=size)))
    return [np.where(is_area, 0.5, 0), *random.permutation(corners), *inside]
