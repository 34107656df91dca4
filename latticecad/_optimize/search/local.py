"""One local search on the frame, by sequential quadratic programming (SciPy's SLSQP).

The wavenumber is an unknown beside the sizes, and ω(sizes, k) = ω* is a constraint. Everything is
then smooth, even at a band edge, and a start in a band gap is simply infeasible: the search first
finds a design that propagates, which is the paper's first step.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.aim import Aim, size_of
from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.trial import Trial, follows_wave, state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import FollowedWave, Gradient, Warp

SLOWEST = 1e-3  # a wave slower than this is taken to stand at a band edge
STANDING = 1.5 * SLOWEST  # a search that ends below this has run into that bound

_MOST_ITERATIONS = 40  # in a pass, and two more for each unknown past the first ten
_OUT_OF_ITERATIONS = 9  # SLSQP's status
_STALLED_ITERATIONS, _STALLED_STEP = 3, 1e-5  # so many, all within so much, end a pass
_NEAR_FREQUENCY, _ON_FREQUENCY = 1e-2, 1e-6
_LEAST_WAVENUMBER = 1e-4  # of the zone: at zero the rigid motions have no speed
_SMALL_WAVENUMBER = 0.02  # the least that the unknown wavenumbers are scaled by
_IDLE = 5.0  # a candidate this many times the governing one would only cramp the step
_LENGTH_STEP = 1e-6  # of its range, in a difference
# SLSQP stops on a change in its objective: a gain near 1, or a sum of squared misses.
_GAIN_PRECISION, _MISS_PRECISION = 1e-8, 1e-13


@dataclass(frozen=True)
class Correction:
    """What makes the frame agree with the solid at one design: space mapping, in Bandler's term."""

    warp: Warp = Warp()  # noqa: RUF009 (it is immutable)
    offsets: Mapping[str, Floats] = field(default_factory=dict)
    slowest: float = SLOWEST


class _Rows(NamedTuple):
    """Some functions of the unknowns. Their Jacobian is worked out only when it is asked for."""

    values: Floats
    jacobian: Callable[[], Floats]

    def shifted(self, origin: Floats | float, scale: Floats | float) -> "_Rows":
        """(values - origin) / scale."""
        return _Rows(
            (self.values - origin) / scale, lambda: self.jacobian() / np.reshape(scale, (-1, 1))
        )

    def plus(self, other: "_Rows") -> "_Rows":
        return _Rows(self.values + other.values, lambda: self.jacobian() + other.jacobian())


def improve(
    aim: Aim, start: Trial, *, radius: float = 1.0, correction: Correction | None = None
) -> Trial | None:
    """The best design within ``radius`` of the start, or None if none with the wave was found."""
    problem = _Problem(aim, start, correction or Correction())
    bounds, unknowns = problem.bounds(radius), problem.first_guess()
    for _ in range(2 if problem.can_move else 0):
        unknowns, unfinished = _minimised(problem, unknowns, bounds)
        if not np.isfinite(unknowns).all():
            return None
        # Out of iterations but with the wave in hand: go on once, with a fresh Hessian.
        if not unfinished or problem.detuning(unknowns) > _NEAR_FREQUENCY:
            break
    return problem.trial(unknowns)


class _StalledError(Exception):
    """At a kink or a band edge SLSQP's line search fails on every iteration, and it goes on."""


def _minimised(problem: "_Problem", start: Floats, bounds: Floats) -> tuple[Floats, bool]:
    """Where one pass ends, and whether it ran out of iterations."""
    path = [start]

    def watch(unknowns: Floats) -> None:
        path.append(unknowns.copy())
        recent = path[-_STALLED_ITERATIONS - 1 :]
        if len(recent) > _STALLED_ITERATIONS and np.ptp(recent, axis=0).max() < _STALLED_STEP:
            raise _StalledError

    try:
        result = minimize(
            problem.objective,
            start,
            jac=problem.objective_gradient,
            method="SLSQP",
            bounds=bounds,
            constraints=problem.constraints(),
            callback=watch,
            options={
                "maxiter": _MOST_ITERATIONS + 2 * max(len(problem.start.variables) - 10, 0),
                "ftol": _GAIN_PRECISION if problem.aim.gain else _MISS_PRECISION,
            },
        )
    except _StalledError:
        return path[-1].clip(*bounds.T), False
    return result.x.clip(*bounds.T), result.status == _OUT_OF_ITERATIONS


class _Problem:
    """The unknowns are the point, any L, a scaled wavenumber for each frequency, and some bounds.

    A worst case is not smooth, but a bound on all cases is. With a gain there is one bound, on the
    cost. Without, there is one on each goal's miss, and the objective is their sum of squares.
    """

    def __init__(self, aim: Aim, start: Trial, correction: Correction) -> None:
        self.aim, self.start, self.correction = aim, start, correction
        design = start.variables.design
        self.wave_count = len(aim.frequencies) if follows_wave(design, aim) else 0
        self._unit = max([_SMALL_WAVENUMBER, *start.wavenumbers[: self.wave_count]])
        self._lengths = np.log(design.lengths) if design.lengths else np.zeros(0)
        parts = [
            start.variables.point(start.sizes),
            (np.log(design.length or 1) - self._lengths[:1]) / np.diff(self._lengths),
            np.array(start.wavenumbers[: self.wave_count]) / self._unit,
            np.zeros(1 if aim.gain else len(aim.goals)),
        ]
        self._origin = np.concatenate(parts)
        self._point, self._length, self._wavenumbers, self._bounds = np.split(
            np.arange(len(self._origin)), np.cumsum([len(part) for part in parts[:-1]])
        )
        self.can_move = len(self._origin) > len(self._bounds)
        self._cost_scale = 1.0
        self._recent: dict[bytes, tuple[Variables, State]] = {}
        self._origin = self._origin.clip(*self.bounds(1.0).T)
        cases = {name: len(self._state(self._origin).values(name)) for name in aim.goals}
        self._intervals = {name: aim.interval(name, count) for name, count in cases.items()}
        self._equalities = [
            name
            for name, (low, high) in self._intervals.items()
            if aim.gain and low == high and cases[name] == 1
        ]

    def bounds(self, radius: float) -> Floats:
        bounds = np.column_stack([self._origin - radius, self._origin + radius]).clip(0, 1)
        edge = self.start.variables.zone / self._unit
        bounds[self._wavenumbers] = _LEAST_WAVENUMBER * edge, edge
        bounds[self._bounds] = -np.inf, np.inf
        return bounds

    def first_guess(self) -> Floats:
        unknowns = self._origin.copy()
        if self.aim.gain:
            terms = [w * self._figure(unknowns, name).values for name, w in self.aim.gain.items()]
            self._cost_scale = size_of(float(np.abs(terms).max()))
        unknowns[self._bounds] = [rows.values.max() for rows in self._bounded(unknowns)]
        if not self.aim.gain:
            unknowns[self._bounds] = unknowns[self._bounds].clip(0)
        return unknowns

    def objective(self, unknowns: Floats) -> float:
        bounds = unknowns[self._bounds]
        return float(bounds[0] if self.aim.gain else bounds @ bounds / 2)

    def objective_gradient(self, unknowns: Floats) -> Floats:
        gradient = np.zeros(len(unknowns))
        gradient[self._bounds] = 1.0 if self.aim.gain else unknowns[self._bounds]
        return gradient

    def constraints(self) -> list[dict[str, object]]:
        def values(rows: Callable[[Floats], list[_Rows]], x: Floats) -> Floats:
            return np.concatenate([each.values for each in rows(x)])

        def jacobian(rows: Callable[[Floats], list[_Rows]], x: Floats) -> Floats:
            matrix = np.vstack([each.jacobian() for each in rows(x)])
            for place in self._length:  # it moves the frequency, the balls and the box at once
                moved = x + _LENGTH_STEP * np.eye(len(x))[place]
                matrix[:, place] = (values(rows, moved) - values(rows, x)) / _LENGTH_STEP
            return matrix

        return [
            {"type": kind, "fun": partial(values, rows), "jac": partial(jacobian, rows)}
            for kind, rows in (("eq", self._zeros), ("ineq", self._positives))
            if kind == "ineq" or self.wave_count or self._equalities
        ]

    def detuning(self, unknowns: Floats) -> float:
        """The wave's relative distance from the frequency."""
        return float(np.abs(self._detuning(unknowns).values).max()) if self.wave_count else 0.0

    def trial(self, unknowns: Floats) -> Trial | None:
        names = self.aim.names + ["speed"] * bool(self.wave_count)
        trial = replace(
            self.start,
            variables=self._at(unknowns)[0],
            sizes=self._state(unknowns).sizes,
            wavenumbers=tuple(unknowns[self._wavenumbers] * self._unit),
            values={name: self._figure(unknowns, name).values for name in names},
        )
        standing = trial.is_slower_than(self.correction.slowest / 2)
        return None if standing or self.detuning(unknowns) > _ON_FREQUENCY else trial

    def _zeros(self, unknowns: Floats) -> list[_Rows]:
        rows = [self._detuning(unknowns)] if self.wave_count else []
        return rows + [self._misses(unknowns, name)[0] for name in self._equalities]

    def _positives(self, unknowns: Floats) -> list[_Rows]:
        rows = []
        if self.wave_count:
            rows.append(self._figure(unknowns, "speed").shifted(self.correction.slowest, 1.0))
        for name in self.aim.goals if self.aim.gain else ():
            if name not in self._equalities:
                rows += [miss.shifted(0.0, -1.0) for miss in self._misses(unknowns, name)]
        for place, bounded in zip(self._bounds, self._bounded(unknowns), strict=True):
            bound = _Rows(unknowns[[place]], partial(np.eye, 1, len(unknowns), place))
            rows.append(bounded.shifted(0.0, -1.0).plus(bound))
        return rows

    def _bounded(self, unknowns: Floats) -> list[_Rows]:
        """What lies under each bound."""
        if not self.aim.gain:
            return [
                _stacked(self._misses(unknowns, name)).shifted(0.0, 1 / self.aim.weight(name))
                for name in self.aim.goals
            ]
        first, *others = (
            self._figure(unknowns, name, raising=weight > 0).shifted(
                0.0, -self._cost_scale / weight
            )
            for name, weight in self.aim.gain.items()
            if weight
        )
        return [first.plus(others[0]) if others else first]

    def _misses(self, unknowns: Floats, name: str) -> list[_Rows]:
        """How far the figure falls short, and how far it is over."""
        low, high = self._intervals[name]
        return [
            self._figure(unknowns, name, raising=None if low == high else sign < 0).shifted(
                end, sign * size_of(end)
            )
            for end, sign in ((low, -1), (high, 1))
            if np.isfinite(end)
        ]

    def _detuning(self, unknowns: Floats) -> _Rows:
        wave, omegas = self._state(unknowns).wave, self._state(unknowns).omegas
        rows = _Rows(wave.omegas, lambda: self._jacobian(unknowns, wave.omega_gradient))
        return rows.shifted(omegas, omegas)

    def _figure(self, unknowns: Floats, name: str, raising: bool | None = None) -> _Rows:
        """To raise the least of some candidates is to raise them all, which stays smooth where
        they cross. So is to lower the greatest. Otherwise the governing one stands alone."""
        state = self._state(unknowns)
        candidates, governing = state.candidates(name), state.quantity(name).governing
        if governing is None:
            cases, rivals = np.arange(len(candidates)), np.zeros(len(candidates), dtype=int)
        elif raising == (governing == "least"):
            cases, rivals = np.indices(candidates.shape).reshape(2, -1)
        else:
            cases, rivals = np.arange(len(candidates)), state.governing(name)

        def jacobian() -> Floats:
            by_sizes, by_wavenumber = state.gradient(name)
            idle = candidates[cases, rivals] > _IDLE * np.abs(state.values(name))[cases]
            by_sizes = by_sizes[cases, rivals] * ~idle[:, None]
            return self._jacobian(unknowns, Gradient(by_sizes, by_wavenumber))

        offsets = self.correction.offsets.get(name)
        return _Rows(
            candidates[cases, rivals] + (0 if offsets is None else offsets[cases]), jacobian
        )

    def _jacobian(self, unknowns: Floats, gradient: Gradient) -> Floats:
        by_point = self._at(unknowns)[0].jacobian(unknowns[self._point])
        jacobian = np.zeros((len(gradient.by_sizes), len(unknowns)))
        jacobian[:, self._point] = gradient.by_sizes @ by_point
        if gradient.by_wavenumber.any():
            jacobian[:, self._wavenumbers] = np.diag(gradient.by_wavenumber * self._unit)
        return jacobian

    def _state(self, unknowns: Floats) -> State:
        return self._at(unknowns)[1]

    def _at(self, unknowns: Floats) -> tuple[Variables, State]:
        key = unknowns[: len(unknowns) - len(self._bounds)].tobytes()
        if key not in self._recent:
            start, variables = self.start, self.start.variables
            for share in unknowns[self._length]:
                variables = variables.at_length(float(np.exp(self._lengths @ [1 - share, share])))
            state = state_of(variables, variables.sizes(unknowns[self._point]), self.aim)
            if self.wave_count:
                wavenumbers, warp = unknowns[self._wavenumbers] * self._unit, self.correction.warp
                state.followed = FollowedWave.at(
                    state.media[0], state.family, start.track, wavenumbers, start.sign, warp
                )
            # Two are kept: this one, and the one that a difference in L started from.
            self._recent = dict([*list(self._recent.items())[-1:], (key, (variables, state))])
        return self._recent[key]


def _stacked(rows: list[_Rows]) -> _Rows:
    values = np.concatenate([each.values for each in rows])
    return _Rows(values, lambda: np.vstack([each.jacobian() for each in rows]))
