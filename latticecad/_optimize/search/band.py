"""Making a goal hold at every frequency of its band, by Remez's exchange of the worst ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.search.frame_search import FrameSearch

# In a sweep. A speed varies gently and costs an eigen-solve a point. A finite part has ripples.
_WAVE_POINTS, _PART_POINTS = 33, 601
_MOST_ADDED = 24  # in one round, for one quantity
_SAME = 2e-4  # of the band: a new frequency replaces an old one that is nearer than this
_ROUNDS = 8
_SETTLED = 2e-5  # the relative loss to new frequencies that is worth no further round


def with_worst_frequencies(
    problem: Problem, trial: Trial, evaluate: Callable[[Problem], Trial | None]
) -> Problem:
    """Sweep the band for one design, and return the problem with the worst frequencies added.

    ``evaluate`` computes the trial's quantities at a problem's frequencies.
    """
    known = np.array(problem.frequencies)
    # A quantity with one value for the whole band, as all have at one frequency, needs no sweep.
    swept = problem.without(*(q for q in problem.quantities if len(trial.values.get(q, known)) < 2))
    if not swept.quantities or not np.ptp(known):
        return problem
    sweep = np.linspace(known[0], known[-1], _WAVE_POINTS if swept.follows_wave else _PART_POINTS)
    if (dense := evaluate(replace(swept, frequencies=tuple(sweep)))) is None:
        # The wave is lost somewhere within the band, and must be found lost again.
        return replace(swept, frequencies=tuple(sweep))
    added = np.zeros(0)
    for each in (each for each in swept.quantities if len(dense.values[each]) == len(sweep)):
        low, high = swept.goals.get(each, (-np.inf, np.inf))
        weight = swept.objective.get(each, 0)
        for sign, matters in ((1, weight > 0 or low > -np.inf), (-1, weight < 0 or high < np.inf)):
            added = np.r_[added, _dips(sweep, sign * dense.values[each]) if matters else []]
    apart = np.abs(known[:, None] - added).min(axis=1, initial=np.inf) > _SAME * np.ptp(known)
    frequencies = np.unique(np.r_[known[apart], known[[0, -1]], added])
    return replace(problem, frequencies=tuple(frequencies))


def across_band(
    search: FrameSearch, problem: Problem, trial: Trial
) -> tuple[Problem, Trial | None]:
    """Add the band's worst frequencies and re-optimise, until a sweep finds none that is worse.

    Returns the problem with its final frequencies, and the design, or None if its wave is lost.
    """
    for rounds_left in reversed(range(_ROUNDS)):
        before = problem
        problem = with_worst_frequencies(problem, trial, partial(search.confirm, trial=trial))
        if problem is before:
            break
        if (exact := search.confirm(problem, trial)) is None:
            return problem, None
        (missed, cost), (was_missed, was) = problem.rank(exact.values), problem.rank(trial.values)
        good = not missed and not problem.objective
        if good or not rounds_left or (missed == was_missed and cost - was < _SETTLED * abs(was)):
            return problem, exact
        trial = search.descend(problem, exact) or exact
    return problem, trial


def _dips(frequencies: Floats, values: Floats) -> Floats:
    """Locate the deepest inner minima, each at the vertex of a parabola through three points."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    dips = np.flatnonzero((here < before) & (here <= after))
    dips = dips[np.argsort(here[dips])[:_MOST_ADDED]]
    shifts = (before - after)[dips] / (2 * (before - 2 * here + after)[dips])
    return frequencies[1:-1][dips] + shifts * (frequencies[1] - frequencies[0])
