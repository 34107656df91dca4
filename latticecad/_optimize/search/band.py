"""Making a goal hold at every frequency of its band, by Remez's exchange of the worst ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.aim import Aim
from latticecad._optimize.problem.trial import Trial, follows_wave
from latticecad._optimize.search.frame_search import FrameSearch

# In a sweep. A speed varies gently and costs an eigen-solve a point. A finite part has ripples.
_WAVE_POINTS, _PART_POINTS = 33, 601
_MOST_ADDED = 24  # in one round, for one quantity
_SAME = 2e-4  # of the band: a new frequency replaces an old one that is nearer than this
_ROUNDS = 8
_SETTLED = 2e-5  # the relative change in merit that is worth no further round


def sharpened(aim: Aim, like: Trial, assess: Callable[[Aim], Trial | None]) -> Aim:
    """With the frequencies added at which one design, which ``assess`` judges, is at its worst."""
    if len(aim.frequencies) == 1:
        return aim
    known = np.array(aim.frequencies)
    count = _WAVE_POINTS if follows_wave(like.variables.design, aim) else _PART_POINTS
    sweep = np.linspace(known[0], known[-1], count)
    dense = replace(aim.without("spread"), frequencies=tuple(sweep))
    if (trial := assess(dense)) is None:
        return dense  # the wave is lost somewhere within the band, and must be found lost again
    added = np.zeros(0)
    for name in (name for name in dense.names if len(trial.values[name]) == count):
        low, high = dense.goals.get(name, (-np.inf, np.inf))
        gain = dense.gain.get(name, 0)
        for sign, matters in ((1, gain > 0 or low > -np.inf), (-1, gain < 0 or high < np.inf)):
            added = np.r_[added, _dips(sweep, sign * trial.values[name]) if matters else []]
    apart = np.abs(known[:, None] - added).min(axis=1, initial=np.inf) > _SAME * np.ptp(known)
    return replace(aim, frequencies=tuple(np.unique(np.r_[known[apart], known[[0, -1]], added])))


def across_band(search: FrameSearch, aim: Aim, trial: Trial) -> tuple[Aim, Trial | None]:
    """Search again until the frequencies between the old ones are no worse than they."""
    for rounds_left in reversed(range(_ROUNDS if len(aim.frequencies) > 1 else 0)):
        aim = sharpened(aim, trial, partial(search.reassessed, trial=trial))
        if (exact := search.reassessed(aim, trial)) is None:
            return aim, None
        (missed, merit), (was_missed, was) = aim.rank(exact.values), aim.rank(trial.values)
        good = not missed and not aim.gain
        if good or not rounds_left or (missed == was_missed and merit - was < _SETTLED * abs(was)):
            return aim, exact
        trial = search.descend(aim, exact) or exact
    return aim, trial


def _dips(frequencies: Floats, values: Floats) -> Floats:
    """The deepest inner minima, each at the vertex of a parabola through three points."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    dips = np.flatnonzero((here < before) & (here <= after))
    dips = dips[np.argsort(here[dips])[:_MOST_ADDED]]
    shifts = (before - after)[dips] / (2 * (before - 2 * here + after)[dips])
    return frequencies[1:-1][dips] + shifts * (frequencies[1] - frequencies[0])
