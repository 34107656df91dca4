"""One local search on the frame, by sequential quadratic programming (SciPy's SLSQP).

The wavenumber is an unknown beside the sizes, and ω(sizes, k) = ω* is a constraint. Everything is
then smooth, even at a band edge, and a start in a band gap is simply infeasible: the search first
finds a design that propagates, which is the paper's first step.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.problem import Problem, Values, size_of
from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.trial import Trial, state_of
from latticecad._optimize.problem.wave import BranchCorrection, FollowedWave, Gradient

SLOWEST = 1e-3  # a wave slower than this is taken to stand at a band edge
STANDING = 1.5 * SLOWEST  # a search that ends below this has run into that bound

_MOST_ITERATIONS = 40  # in a pass, and two more for each unknown past the first ten
_OUT_OF_ITERATIONS = 9  # SLSQP's status
_STALLED_ITERATIONS, _STALLED_STEP = 3, 1e-5  # so many, all within so much, end a pass
_NEAR_FREQUENCY, _ON_FREQUENCY = 1e-2, 1e-6
_LEAST_WAVENUMBER = 1e-4  # of the zone: at zero the rigid motions have no speed
_SMALL_WAVENUMBER = 0.02  # the least that the unknown wavenumbers are scaled by
_IDLE = 5.0  # a candidate this many times the governing one would only cramp the step
_DIMENSION_STEP = 1e-6  # of its range, in a difference
# SLSQP stops on a change in its cost: a scaled objective near 1, or a sum of squared misses.
_OBJECTIVE_PRECISION, _MISS_PRECISION = 1e-8, 1e-13
# A whole part's figures come from iterations, which settle to about five digits. Asked for more,
# SLSQP searches among their rounding errors, and each try costs a model of the part.
_PART_PRECISION, _PART_STALLED_STEP = 1e-6, 1e-3
# Where its goals are out of reach, as with the wrong ball, SLSQP zigzags between two resonances.
# So a pass ends when this many iterations have taken less than this share off the violation.
_FUTILE_ITERATIONS, _FUTILE_SHARE = 4, 0.02


@dataclass(frozen=True)
class Correction:
    """What makes the frame agree with the solid at one design: space mapping, in Bandler's term.

    Attributes:
        offsets: These are added to each quantity's values.
        slowest: The least speed that the wave may have.
    """

    branch: BranchCorrection = BranchCorrection()  # noqa: RUF009 (it is immutable)
    offsets: Values = field(default_factory=dict)
    slowest: float = SLOWEST


class _Rows(NamedTuple):
    """Some functions of the unknowns. Their Jacobian is worked out only when it is asked for."""

    values: Floats
    jacobian: Callable[[], Floats]

    def shifted(self, origin: Floats | float, scale: Floats | float) -> "_Rows":
        """Return the functions (values - origin) / scale."""
        return _Rows(
            (self.values - origin) / scale, lambda: self.jacobian() / np.reshape(scale, (-1, 1))
        )

    def plus(self, other: "_Rows") -> "_Rows":
        """Return the sums of these functions and some others."""
        return _Rows(self.values + other.values, lambda: self.jacobian() + other.jacobian())


def improve(
    problem: Problem, start: Trial, *, radius: float = 1.0, correction: Correction | None = None
) -> Trial | None:
    """Find the best design within ``radius`` of the start, or None if the wave is lost."""
    program = _Program(problem, start, correction or Correction())
    bounds, unknowns = program.bounds(radius), program.first_guess()
    for _ in range(2 if program.can_move else 0):
        unknowns, unfinished = _run_slsqp(program, unknowns, bounds)
        if not np.isfinite(unknowns).all():
            return None
        # Out of iterations but with the wave in hand: go on once, with a fresh Hessian.
        if not unfinished or program.detuning(unknowns) > _NEAR_FREQUENCY:
            break
    return program.trial(unknowns)


class _StalledError(Exception):
    """Raised to stop SLSQP when it makes no progress, as at a kink or a band edge."""


def _run_slsqp(program: "_Program", start: Floats, bounds: Floats) -> tuple[Floats, bool]:
    """Run one pass of SLSQP. Return where it ends, and whether it ran out of iterations."""
    path, problem = [start], program.problem
    precision, least_step = _OBJECTIVE_PRECISION, _STALLED_STEP
    if problem.models_part:
        precision, least_step = _PART_PRECISION, _PART_STALLED_STEP
    violations: list[float] = []

    def watch(unknowns: Floats) -> None:
        path.append(unknowns.copy())
        recent = path[-_STALLED_ITERATIONS - 1 :]
        if len(recent) > _STALLED_ITERATIONS and np.ptp(recent, axis=0).max() < least_step:
            raise _StalledError
        if problem.models_part and not problem.objective:
            violations.append(program.violation(unknowns))
            before = min(violations[:-_FUTILE_ITERATIONS], default=np.inf)
            if min(violations) > (1 - _FUTILE_SHARE) * before:
                path.append(path[1 + int(np.argmin(violations))])
                raise _StalledError

    try:
        result = minimize(
            program.cost,
            start,
            jac=program.cost_gradient,
            method="SLSQP",
            bounds=bounds,
            constraints=program.constraints(),
            callback=watch,
            options={
                "maxiter": _MOST_ITERATIONS + 2 * max(len(program.start.variables) - 10, 0),
                "ftol": precision if problem.objective else _MISS_PRECISION,
            },
        )
    except _StalledError:
        return path[-1].clip(*bounds.T), False
    return result.x.clip(*bounds.T), result.status == _OUT_OF_ITERATIONS


class _Program:
    """A problem as the smooth nonlinear program that SLSQP takes.

    The unknowns are the point, the free dimensions, a scaled wavenumber for each frequency, and
    some bounds. A worst case is not smooth, but a bound on all cases is. With an objective there is
    one bound, on its cost. Without, each goal's miss has one, and their sum of squares is the cost.
    """

    def __init__(self, problem: Problem, start: Trial, correction: Correction) -> None:
        self.problem, self.start, self.correction = problem, start, correction
        self.wave_count = len(problem.frequencies) if problem.follows_wave else 0
        self._unit = max([_SMALL_WAVENUMBER, *start.wavenumbers[: self.wave_count]])
        parts = [
            start.variables.point(start.sizes),
            start.variables.position,
            np.array(start.wavenumbers[: self.wave_count]) / self._unit,
            np.zeros(1 if problem.objective else len(problem.goals)),
        ]
        self._origin = np.concatenate(parts)
        self._point, self._position, self._wavenumbers, self._bounds = np.split(
            np.arange(len(self._origin)), np.cumsum([len(part) for part in parts[:-1]])
        )
        self.can_move = len(self._origin) > len(self._bounds)
        # Struts that keep their size in mm fill most of the cell where each dimension is least.
        self._fill = start.variables.at(np.zeros(len(self._position))).fill
        self._cost_scale = 1.0
        self._recent: dict[bytes, State] = {}
        self._origin = self._origin.clip(*self.bounds(1.0).T)
        cases = {
            quantity: len(self._state(self._origin).values(quantity)) for quantity in problem.goals
        }
        self._intervals = {
            quantity: problem.interval(quantity, count) for quantity, count in cases.items()
        }
        self._equalities = [
            quantity
            for quantity, (low, high) in self._intervals.items()
            if problem.objective and low == high and cases[quantity] == 1
        ]

    def bounds(self, radius: float) -> Floats:
        """Return each unknown's least and greatest value, within ``radius`` of the start."""
        bounds = np.column_stack([self._origin - radius, self._origin + radius]).clip(0, 1)
        edge = self.start.variables.zone / self._unit
        bounds[self._wavenumbers] = _LEAST_WAVENUMBER * edge, edge
        bounds[self._bounds] = -np.inf, np.inf
        return bounds

    def first_guess(self) -> Floats:
        """Return the initial unknowns, with each bound variable active, and scale the objective."""
        unknowns = self._origin.copy()
        if self.problem.objective:
            terms = [
                w * self._figure(unknowns, quantity).values
                for quantity, w in self.problem.objective.items()
            ]
            self._cost_scale = size_of(float(np.abs(terms).max()))
        unknowns[self._bounds] = [rows.values.max() for rows in self._bounded(unknowns)]
        if not self.problem.objective:
            unknowns[self._bounds] = unknowns[self._bounds].clip(0)
        return unknowns

    def cost(self, unknowns: Floats) -> float:
        """Return what SLSQP minimises: the one bound, or half the bounds' sum of squares."""
        bounds = unknowns[self._bounds]
        return float(bounds[0] if self.problem.objective else bounds @ bounds / 2)

    def cost_gradient(self, unknowns: Floats) -> Floats:
        gradient = np.zeros(len(unknowns))
        gradient[self._bounds] = 1.0 if self.problem.objective else unknowns[self._bounds]
        return gradient

    def constraints(self) -> list[dict[str, object]]:
        """Return the equality and inequality constraints, in the form that SciPy takes."""

        def values(rows: Callable[[Floats], list[_Rows]], x: Floats) -> Floats:
            return np.concatenate([each.values for each in rows(x)])

        def jacobian(rows: Callable[[Floats], list[_Rows]], x: Floats) -> Floats:
            matrix = np.vstack([each.jacobian() for each in rows(x)])
            for place in self._position:  # L moves the frequency, the balls and the box at once
                moved = x + _DIMENSION_STEP * np.eye(len(x))[place]
                matrix[:, place] = (values(rows, moved) - values(rows, x)) / _DIMENSION_STEP
            return matrix

        return [
            {"type": kind, "fun": partial(values, rows), "jac": partial(jacobian, rows)}
            for kind, rows in (("eq", self._equality_rows), ("ineq", self._inequality_rows))
            if kind == "ineq" or self.wave_count or self._equalities
        ]

    def detuning(self, unknowns: Floats) -> float:
        """Return the largest relative error between the wave's and the target's frequencies."""
        return float(np.abs(self._detuning(unknowns).values).max()) if self.wave_count else 0.0

    def violation(self, unknowns: Floats) -> float:
        """Return how far the design at some unknowns is from meeting its goals."""
        goals = self.problem.goals
        return self.problem.violation({q: self._figure(unknowns, q).values for q in goals})

    def trial(self, unknowns: Floats) -> Trial | None:
        """Return the design at some unknowns, or None if it is impossible or lacks its wave."""
        state = self._state(unknowns)
        if not state.variables.is_possible(state.sizes):
            return None
        trial = replace(
            self.start,
            variables=state.variables,
            sizes=state.sizes,
            speeds=tuple(state.wave.speeds) if self.wave_count else (),
            wavenumbers=tuple(unknowns[self._wavenumbers] * self._unit),
            values={
                quantity: self._figure(unknowns, quantity).values
                for quantity in self.problem.quantities
            },
        )
        standing = trial.is_slower_than(self.correction.slowest / 2)
        return None if standing or self.detuning(unknowns) > _ON_FREQUENCY else trial

    def _equality_rows(self, unknowns: Floats) -> list[_Rows]:
        rows = [self._detuning(unknowns)] if self.wave_count else []
        return rows + [self._misses(unknowns, quantity)[0] for quantity in self._equalities]

    def _inequality_rows(self, unknowns: Floats) -> list[_Rows]:
        """Return the constraints g(x) >= 0 for geometric fit, least speed, goals and bounds."""
        state, rows = self._state(unknowns), []
        if len(self._fill):
            room = 1 - self._fill @ state.sizes
            rows.append(_Rows(room, lambda: self._jacobian(unknowns, Gradient(-self._fill))))
        if self.wave_count:
            wave = state.wave
            speeds = _Rows(wave.speeds, lambda: self._jacobian(unknowns, wave.speed_gradient))
            rows.append(speeds.shifted(self.correction.slowest, 1.0))
        for quantity in self.problem.goals if self.problem.objective else ():
            if quantity not in self._equalities:
                rows += [miss.shifted(0.0, -1.0) for miss in self._misses(unknowns, quantity)]
        for place, bounded in zip(self._bounds, self._bounded(unknowns), strict=True):
            bound = _Rows(unknowns[[place]], partial(np.eye, 1, len(unknowns), place))
            rows.append(bounded.shifted(0.0, -1.0).plus(bound))
        return rows

    def _bounded(self, unknowns: Floats) -> list[_Rows]:
        """Return, for each bound among the unknowns, the functions that must stay below it."""
        if not self.problem.objective:
            return [
                _stacked(self._misses(unknowns, quantity)).shifted(
                    0.0, 1 / self.problem.weight(quantity)
                )
                for quantity in self.problem.goals
            ]
        first, *others = (
            self._figure(unknowns, quantity, raising=weight > 0).shifted(
                0.0, -self._cost_scale / weight
            )
            for quantity, weight in self.problem.objective.items()
            if weight
        )
        return [first.plus(others[0]) if others else first]

    def _misses(self, unknowns: Floats, quantity: Quantity) -> list[_Rows]:
        """Return how far a figure is below its goal's interval, and how far it is above."""
        low, high = self._intervals[quantity]
        return [
            self._figure(unknowns, quantity, raising=None if low == high else sign < 0).shifted(
                end, sign * size_of(end)
            )
            for end, sign in ((low, -1), (high, 1))
            if np.isfinite(end)
        ]

    def _detuning(self, unknowns: Floats) -> _Rows:
        wave, omegas = self._state(unknowns).wave, self._state(unknowns).omegas
        rows = _Rows(wave.omegas, lambda: self._jacobian(unknowns, wave.omega_gradient))
        return rows.shifted(omegas, omegas)

    def _figure(self, unknowns: Floats, quantity: Quantity, raising: bool | None = None) -> _Rows:
        """Return a quantity's corrected values and their Jacobian.

        When raising a minimum or lowering a maximum, all candidate values are returned, which stays
        smooth where they cross. Otherwise only the governing one is returned.
        """
        state = self._state(unknowns)
        candidates, governing = state.candidates(quantity), quantity.governing
        if governing is None:
            cases, rivals = np.arange(len(candidates)), np.zeros(len(candidates), dtype=int)
        elif raising == (governing == "least"):
            cases, rivals = np.indices(candidates.shape).reshape(2, -1)
        else:
            cases, rivals = np.arange(len(candidates)), state.governing(quantity)

        def jacobian() -> Floats:
            by_sizes, by_wavenumber = state.gradient(quantity)
            idle = candidates[cases, rivals] > _IDLE * np.abs(state.values(quantity))[cases]
            by_sizes = by_sizes[cases, rivals] * ~idle[:, None]
            return self._jacobian(unknowns, Gradient(by_sizes, by_wavenumber))

        offsets = self.correction.offsets.get(quantity)
        return _Rows(
            candidates[cases, rivals] + (0 if offsets is None else offsets[cases]), jacobian
        )

    def _jacobian(self, unknowns: Floats, gradient: Gradient) -> Floats:
        by_point = self._state(unknowns).variables.jacobian(unknowns[self._point])
        jacobian = np.zeros((len(gradient.by_sizes), len(unknowns)))
        jacobian[:, self._point] = gradient.by_sizes @ by_point
        if gradient.by_wavenumber.any():
            jacobian[:, self._wavenumbers] = np.diag(gradient.by_wavenumber * self._unit)
        return jacobian

    def _state(self, unknowns: Floats) -> State:
        """Model the design and its wave at some unknowns, or reuse a recent such model."""
        key = unknowns[: len(unknowns) - len(self._bounds)].tobytes()
        if key not in self._recent:
            start, variables = self.start, self.start.variables.at(unknowns[self._position])
            state = state_of(variables, variables.sizes(unknowns[self._point]), self.problem)
            if self.wave_count:
                wavenumbers = unknowns[self._wavenumbers] * self._unit
                state.followed = FollowedWave.at(
                    state.layers[0],
                    state.family,
                    start.index,
                    wavenumbers,
                    start.sign,
                    self.correction.branch,
                )
            # Enough are kept for a point and its difference in each dimension.
            kept = list(self._recent.items())[-max(len(self._position), 1) :]
            self._recent = dict([*kept, (key, state)])
        return self._recent[key]


def _stacked(rows: list[_Rows]) -> _Rows:
    values = np.concatenate([each.values for each in rows])
    return _Rows(values, lambda: np.vstack([each.jacobian() for each in rows]))
