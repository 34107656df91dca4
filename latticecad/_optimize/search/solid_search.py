"""The search on the solid: a trust region, whose local model is the corrected frame.

This is algorithm 4.1 of Nocedal and Wright, Numerical Optimization. Every design that is judged is
the as-printed geometry, with its sockets and stock balls.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from latticecad._base.errors import LatticecadError
from latticecad._optimize.problem.aim import Aim, size_of
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.search.local import Correction, improve
from latticecad._optimize.search.observation import Observation, Observer
from latticecad._optimize.search.stock import uses_stock, with_stock_balls

# The radius is a share of the box's side. The thresholds and factors are the algorithm's own.
_FIRST_RADIUS, _LEAST_RADIUS = 0.3, 0.002
_POOR, _GOOD = 0.25, 0.75  # actual over predicted reduction
_SHRINK, _GROW = 0.25, 2.0
_MOST_STEPS = 6  # from one start, on each kind of mesh
_MOST_SOLVES = 12  # a layer: after so many, no further start is tried
_NEAR = 0.04  # a miss that a coarse mesh's own error could explain
_LEAST_PROGRESS = 0.05  # of the violation: a step that promises less is not worth its meshes
_LEAST_GAIN = 0.003  # likewise, of the gain


@dataclass
class SolidSearch:
    """``preference`` is a gain that steers each step on the frame alone."""

    observer: Observer
    free: Variables
    preference: Mapping[str, float]
    _by_balls: dict[object, Observation] = field(default_factory=dict)
    _held: list[Observation] = field(default_factory=list)

    def solve(self, aim: Aim, starts: Iterable[Trial]) -> Observation:
        """Come near on coarse meshes, and go on from there with figures at zero element size."""
        failure = None
        for start in starts:
            try:
                near = self._descend(
                    self.observer.coarse(aim, start), self.observer.coarse, _is_near
                )
                confirmed = self.observer.confirmed(near.aim, near.trial)
                if _is_near(near):
                    confirmed = self._descend(confirmed, self.observer.confirmed, _is_done)
                if not confirmed.met and confirmed.aim.met(confirmed.trial.values):
                    # No step could make more room, so only finer meshes can settle it.
                    confirmed = self.observer.confirmed(confirmed.aim, confirmed.trial)
                self._held.append(confirmed)
            except LatticecadError as error:  # it cannot be built or meshed
                failure = failure or error
            spent = self.observer.sequences.solves >= _MOST_SOLVES * len(self.free.layers)
            if spent or any(each.met for each in self._held):
                break
        if not self._held:
            assert failure is not None
            raise failure
        return min(self._held, key=_rank)

    def _descend(
        self,
        current: Observation,
        observe: Callable[[Aim, Trial], Observation],
        is_done: Callable[[Observation], bool],
    ) -> Observation:
        radius, best = _FIRST_RADIUS, current
        for _ in range(_MOST_STEPS):
            self._by_balls[current.trial.variables.balls] = current
            if is_done(current) or radius < _LEAST_RADIUS:
                break
            step = self._propose(current, radius)
            if step is None or (penalty := _penalty(current, step)) is None:
                break
            aim, following = current.aim, None
            merit = aim.merit(current.trial.values, penalty)
            with suppress(LatticecadError):  # unbuildable: stay nearer to what is known to work
                following = self._by_balls[step.variables.balls] = observe(aim, step)
            actual = merit - aim.merit(following.trial.values, penalty) if following else -np.inf
            ratio = actual / (merit - aim.merit(step.values, penalty)) if current.carries else 1.0
            length = float(
                np.abs(
                    step.variables.point(step.sizes) - step.variables.point(current.trial.sizes)
                ).max(initial=0)
            )
            if ratio < _POOR and step.variables.balls == current.trial.variables.balls:
                radius = _SHRINK * min(radius, length or radius)
            elif ratio > _GOOD and length > 0.99 * radius:
                radius = min(_GROW * radius, 1.0)
            if following is not None:
                current = following if ratio > 0 or following.met else current
                best = min(best, following, key=_rank)
            self.observer.sequences.keep_only(each.trial for each in (current, best, *self._held))
        return best

    def _propose(self, current: Observation, radius: float) -> Trial | None:
        """The best step on the corrected frame: with the same balls if they will do."""
        aim = replace(current.aim, gain=current.aim.gain or self.preference)

        def refit(start: Trial) -> Trial | None:
            correction = self._correction(current, start.variables)
            trial = improve(aim, start, radius=radius, correction=correction) if aim.gain else None
            if aim.goals and (trial is None or not _is_on_aim(aim, trial)):
                trial = improve(aim.goals_only(), start, radius=radius, correction=correction)
            return trial

        options = [same := refit(current.trial)]
        if uses_stock(self.free) and (same is None or not _is_on_aim(aim, same)):
            length = current.trial.variables.design.length
            free = self.free.at_length(length) if self.free.design.lengths and length else self.free
            if ideal := refit(replace(current.trial, variables=free)):
                strict = replace(aim, tolerance=_LEAST_PROGRESS * aim.tolerance)
                options.append(with_stock_balls(strict, ideal, refit, np.inf))
        return min(filter(None, options), key=lambda t: aim.violation(t.values), default=None)

    def _correction(self, current: Observation, variables: Variables) -> Correction:
        """What was seen with these very balls, if they were tried. The frame errs most there."""
        known = self._by_balls.get(variables.balls, current)
        alike = (
            known.aim.frequencies == current.aim.frequencies
            and known.trial.track == current.trial.track
        )
        return (
            known.correction
            if alike and variables.balls != current.trial.variables.balls
            else current.correction
        )


def _penalty(current: Observation, step: Trial) -> float | None:
    """Large enough that the step lowers the merit (their 18.36). None if it is not worth taking."""
    aim, values = current.aim, current.trial.values
    violation = aim.violation(values)
    nearer = violation - aim.violation(step.values)
    if not current.carries:
        return 0.0
    closing = not current.met and nearer > _LEAST_PROGRESS * violation
    if not aim.gain:
        return 0.0 if closing and not _is_hopeless(current) else None
    scale, gained = size_of(aim.gained(values)), aim.gained(step.values) - aim.gained(values)
    if closing:
        return max(scale, -2 * gained / nearer)
    return scale if gained + scale * min(nearer, 0) > _LEAST_GAIN * scale else None


def _is_hopeless(seen: Observation) -> bool:
    """On target, but so uncertain that no step could confirm it."""
    errors, aim = seen.errors or {}, seen.aim
    values = [name for name, (low, high) in aim.goals.items() if low == high]
    return aim.met(seen.trial.values) and any(errors.get(n, 0) > aim.tolerance for n in values)


def _is_on_aim(aim: Aim, trial: Trial) -> bool:
    return aim.violation(trial.values) < _LEAST_PROGRESS * aim.tolerance


def _is_near(seen: Observation) -> bool:
    return seen.carries and seen.aim.worst_miss(seen.trial.values) <= _NEAR + seen.aim.tolerance


def _is_done(seen: Observation) -> bool:
    return seen.met and not seen.aim.gain


def _rank(seen: Observation) -> tuple[bool, bool, float]:
    aim = seen.aim if seen.met or not seen.aim.goals else seen.aim.goals_only()
    return not seen.carries, not seen.met, aim.merit(seen.trial.values)
