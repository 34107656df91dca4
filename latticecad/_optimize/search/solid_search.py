"""The search on the solid: a trust region, whose local model is the corrected frame.

This is algorithm 4.1 of Nocedal and Wright, Numerical Optimization. Every design that is judged is
the as-printed geometry, with its sockets and stock balls. The balls are chosen before each descent,
and stay fixed within it.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from latticecad._base.errors import LatticecadError
from latticecad._optimize.problem.problem import PerQuantity, Problem, size_of
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.search.local import improve
from latticecad._optimize.search.solid_trial import SolidEvaluator, SolidTrial
from latticecad._optimize.search.stock import uses_stock, with_stock_balls

Evaluate: TypeAlias = Callable[[Problem, Trial], SolidTrial]
IsDone: TypeAlias = Callable[[SolidTrial], bool]

# The radius is a share of the box's side. The thresholds and factors are the algorithm's own.
_FIRST_RADIUS, _LEAST_RADIUS = 0.3, 0.002
_POOR, _GOOD = 0.25, 0.75  # actual over predicted reduction
_SHRINK, _GROW = 0.25, 2.0
_MOST_STEPS = 6  # from one start, on each kind of mesh
_MOST_BALL_CHANGES = 3  # likewise
_MOST_SOLVES = 12  # a layer: after so many, no further start is tried
_NEAR = 0.04  # a miss that a coarse mesh's own error could explain
_LEAST_PROGRESS = 0.05  # of the violation: a step that promises less is not worth its meshes
_LEAST_IMPROVEMENT = 0.003  # likewise, of the objective


@dataclass
class SolidSearch:
    """Moves the frame's designs until they meet a problem on the solid.

    Attributes:
        free: The box in which no ball has been chosen yet.
        preference: An objective that steers each step on the frame, if the problem has none.
    """

    evaluator: SolidEvaluator
    free: Variables
    preference: PerQuantity
    _results: list[SolidTrial] = field(default_factory=list)

    def solve(self, problem: Problem, starts: Iterable[Trial]) -> SolidTrial:
        """Optimise from each start until one meets the goals, and return the best result.

        Each search uses coarse meshes first, then values extrapolated to zero element size.
        """
        coarse, converged, failure = self.evaluator.coarse, self.evaluator.converged, None
        most_solves = self.evaluator.sequences.solves + _MOST_SOLVES * len(self.free.layers)
        for start in starts:
            try:
                near = self._descend(coarse(problem, start), coarse, _is_near)
                result = converged(near.problem, near.trial)
                if _is_near(near):
                    result = self._descend(result, converged, _is_done)
                if not result.met and result.problem.met(result.trial.values):
                    # No step could make more room, so only finer meshes can settle it.
                    result = converged(result.problem, result.trial)
                self._results.append(result)
            except LatticecadError as error:  # it cannot be built or meshed
                failure = failure or error
            spent = self.evaluator.sequences.solves >= most_solves
            if spent or any(each.met for each in self._results):
                break
        if not self._results:
            assert failure is not None
            raise failure
        return min(self._results, key=SolidTrial.rank)

    def _descend(self, start: SolidTrial, evaluate: Evaluate, is_done: IsDone) -> SolidTrial:
        """Try other stock balls while they promise to do better, then run the trust region."""
        current, tried = start, {start.trial.variables.balls: start}
        for _ in range(_MOST_BALL_CHANGES * uses_stock(self.free)):
            if is_done(current) or (other := self._with_other_balls(current, tried)) is None:
                break
            try:
                current = tried[other.variables.balls] = evaluate(current.problem, other)
            except LatticecadError:  # they cannot be built in
                break
        best = min(start, *tried.values(), key=SolidTrial.rank)
        return self._trust_region(current, best, evaluate, is_done)

    def _trust_region(
        self, current: SolidTrial, best: SolidTrial, evaluate: Evaluate, is_done: IsDone
    ) -> SolidTrial:
        """Take steps from ``current``, and return the best design, which may still be ``best``."""
        radius = _FIRST_RADIUS
        for _ in range(_MOST_STEPS):
            if is_done(current) or radius < _LEAST_RADIUS:
                break
            step = self._step(current, current.trial, radius)
            if step is None or (penalty := _penalty(current, step)) is None:
                break
            problem, following, actual = current.problem, None, -np.inf
            merit = _merit(problem, current.trial, penalty)
            with suppress(LatticecadError):  # unbuildable: stay nearer to what is known to work
                following = evaluate(problem, step)
                actual = merit - _merit(problem, following.trial, penalty)
            ratio = actual / (merit - _merit(problem, step, penalty)) if current.has_wave else 1.0
            length = step.distance_to(current.trial)
            if ratio < _POOR:
                radius = _SHRINK * min(radius, length or radius)
            elif ratio > _GOOD and length > 0.99 * radius:
                radius = min(_GROW * radius, 1.0)
            if following is not None:
                current = following if ratio > 0 or following.met else current
                best = min(best, following, key=SolidTrial.rank)
            self.evaluator.sequences.keep_only(t.trial for t in (current, best, *self._results))
        return best

    def _step(self, known: SolidTrial, start: Trial, radius: float) -> Trial | None:
        """Find the best design near ``start``, on the frame as corrected at ``known``."""
        problem = replace(known.problem, objective=known.problem.objective or self.preference)
        trial, correction = None, known.correction
        if problem.objective:
            trial = improve(problem, start, radius=radius, correction=correction)
        if problem.goals and not _reaches_goals(problem, trial):
            trial = improve(problem.goals_only(), start, radius=radius, correction=correction)
        return trial

    def _with_other_balls(self, current: SolidTrial, tried: dict) -> Trial | None:
        """Return a trial with other stock balls that comes nearer to missed goals, or else None."""

        def refit(start: Trial) -> Trial | None:
            # The frame errs most at the balls, so what was seen with these very ones is used.
            known = tried.get(start.variables.balls, current)
            same_frequencies = known.problem.frequencies == problem.frequencies
            alike = same_frequencies and known.trial.index == current.trial.index
            return self._step(known if alike else current, start, _FIRST_RADIUS)

        problem, variables = current.problem, current.trial.variables
        if _reaches_goals(problem, same := refit(current.trial)):
            return None
        ideal = refit(replace(current.trial, variables=self.free.at(variables.position)))
        strict = replace(problem, tolerance=_LEAST_PROGRESS * problem.tolerance)
        other = ideal and with_stock_balls(strict, ideal, refit, np.inf)
        if other is None or other.variables.balls == variables.balls:
            return None
        nearer = same is None or problem.violation(other.values) < problem.violation(same.values)
        return other if nearer and _penalty(current, other) is not None else None


def _merit(problem: Problem, trial: Trial, penalty: float) -> float:
    """Return the merit function that a step must lower. ``penalty`` weighs the violation."""
    violation = problem.violation(trial.values)
    if not problem.objective:
        return violation
    return penalty * violation - problem.objective_value(trial.values)


def _penalty(current: SolidTrial, step: Trial) -> float | None:
    """Return a penalty weight with which a step lowers the merit, or None to reject the step.

    See Nocedal and Wright, equation 18.36.
    """
    problem, values = current.problem, current.trial.values
    if not current.has_wave:
        return 0.0
    violation = problem.violation(values)
    nearer = violation - problem.violation(step.values)
    closing = not current.met and nearer > _LEAST_PROGRESS * violation
    if not problem.objective:
        return 0.0 if closing and not _is_too_uncertain(current) else None
    scale = size_of(problem.objective_value(values))
    improvement = problem.objective_value(step.values) - problem.objective_value(values)
    if closing:
        return max(scale, -2 * improvement / nearer)
    return scale if improvement + scale * min(nearer, 0) > _LEAST_IMPROVEMENT * scale else None


def _is_too_uncertain(solid: SolidTrial) -> bool:
    """Tell whether the goals are met, but an exact goal's mesh error exceeds the tolerance."""
    problem = solid.problem
    errors = [solid.errors[each] for each, (low, high) in problem.goals.items() if low == high]
    return problem.met(solid.trial.values) and max(errors, default=0) > problem.tolerance


def _reaches_goals(problem: Problem, trial: Trial | None) -> bool:
    enough = _LEAST_PROGRESS * problem.tolerance
    return trial is not None and problem.violation(trial.values) < enough


def _is_near(solid: SolidTrial) -> bool:
    problem = solid.problem
    return solid.has_wave and problem.worst_miss(solid.trial.values) <= _NEAR + problem.tolerance


def _is_done(solid: SolidTrial) -> bool:
    return solid.met and not solid.problem.objective
