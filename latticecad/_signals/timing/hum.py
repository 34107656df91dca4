"""Removing offset, drift and mains hum from a recorded signal.

They are fitted to the signal's slope, with little weight wherever something else is going on.
The slope of a burst, a knock or a step is zero most of the time, so none of them pulls the fit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize_scalar

from latticecad._base.arrays import Floats
from latticecad._signals.timing.trace import Trace

_MAINS = (50.0, 60.0)  # Hz
_MAINS_WANDER = 0.5  # Hz either way: the 1% that grids keep to
_HARMONICS = ((1,), (1, 3), (1, 2, 3), (1, 2, 3, 5, 7))  # the sets that are tried
_BLOCK = 2e-4  # seconds. Samples are averaged over this, which still resolves those harmonics
_FEWEST_BLOCKS = 120
_LONGEST_STEP = 2e-3  # seconds. A slower recorder does not resolve the hum
_LAG = 3  # blocks across which a slope is taken
_NEIGHBOURS = 5  # blocks over which the signal is judged quiet or busy
_QUIET_SHARE = 0.25  # of the record is taken to be quiet
_LEAD = 0.1  # of the record is taken to come before the pulse
_LEAD_ALLOWANCE = 2.0  # times the quietest that any fit leaves it
_HARMONIC_COST = 0.85  # a harmonic is worth fitting if it cuts the typical slope to this share

# Powers of the weights in successive passes. 0 is plain least squares, 0.5 minimises absolute
# values, which has a single minimum, and 1 ignores the busy stretches altogether.
_POWERS = (0, 0.5, 0.5, 0.5, 0.5, 1, 1, 1)


class _Slopes(NamedTuple):
    """The differences between the means of blocks. Those that hold a clipped block are unusable."""

    times: Floats
    values: Floats
    usable: Floats

    def terms(self, hertz: Sequence[float]) -> Floats:
        return _differences(np.array([*_terms(self.times, hertz)])).T


class _Hum(NamedTuple):
    """A drift and tones at some frequencies.

    Attributes:
        cost: The typical slope that it leaves, raised for each tone. The lowest is the best.
        lead: The typical slope that it leaves at the start of the record.
    """

    hertz: Sequence[float]
    amounts: Floats
    weights: Floats
    cost: float
    lead: float


def without_hum(trace: Trace) -> Trace:
    """Return the trace less its offset, its drift and any hum at 50 or 60 Hz with harmonics.

    The trace's times must be in seconds.
    """
    count = len(trace.samples)
    block = max(1, min(round(_BLOCK / trace.step), count // _FEWEST_BLOCKS))
    slopes = _slopes_of(trace, block)
    fits = [drift := _fitted(slopes, []), _fitted(slopes, [], from_lead=True)]
    for mains in _MAINS if block * trace.step < _LONGEST_STEP else ():
        exact = _exact_frequency(mains, slopes, drift.weights)
        # In a fraction of a cycle, many harmonics together could take the shape of any signal.
        sets = [each for each in _HARMONICS if len(each) <= 1 + 3 * mains * trace.duration]
        fits += [_fitted(slopes, [exact * order for order in orders]) for orders in sets]
    # A ringing sample or the tail of a step can look like hum, but was not there before the pulse.
    quiet = _LEAD_ALLOWANCE * min(fit.lead for fit in fits)
    best = min((fit for fit in fits if fit.lead <= quiet), key=lambda fit: fit.cost)
    terms = _terms(trace.step * np.arange(count), best.hertz)
    rest = trace.samples - sum(amount * t for amount, t in zip(best.amounts, terms, strict=True))
    return replace(trace, samples=rest - np.median(rest[: count // 20 + 1]))


def _slopes_of(trace: Trace, block: int) -> _Slopes:
    samples = trace.samples
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    means = blocks.mean(axis=1)
    free = (means != samples.max()) & (means != samples.min()) & (np.ptp(blocks, axis=1) > 0)
    # A record with no noise is flat wherever it is quiet, and that is no clipping.
    usable = free[_LAG:] & free[:-_LAG] | (free.mean() < 0.5 or not free[0])
    times = trace.step * (block * np.arange(len(means)) + (block - 1) / 2)
    return _Slopes(times, _differences(means), usable.astype(float))


def _differences(values: Floats) -> Floats:
    return values[..., _LAG:] - values[..., :-_LAG]


def _terms(times: Floats, hertz: Sequence[float]) -> Iterator[Floats]:
    yield times
    for frequency in hertz:
        yield np.cos(2 * np.pi * frequency * times)
        yield np.sin(2 * np.pi * frequency * times)


def _fitted(slopes: _Slopes, hertz: Sequence[float], *, from_lead: bool = False) -> _Hum:
    """Fit a linear drift and sinusoids at ``hertz`` by iteratively reweighted least squares.

    With ``from_lead``, only the start of the record is fitted.
    """
    terms, usable = slopes.terms(hertz), slopes.usable > 0
    lead = np.arange(len(usable)) <= _LEAD * len(usable)
    least = 1e-6 * np.abs(slopes.values).max() + np.finfo(float).tiny
    busy = np.ones_like(slopes.values)
    for power in _POWERS:
        weights = slopes.usable * (lead if from_lead else 1) * (busy.min() / busy) ** power
        amounts = np.linalg.lstsq(weights[:, None] * terms, weights * slopes.values)[0]
        left = np.abs(slopes.values - terms @ amounts).clip(least)
        busy = uniform_filter1d(left, _NEIGHBOURS).clip(least)
        busy += np.quantile(busy[usable], _QUIET_SHARE)
    cost = np.exp(np.log(busy[usable]).mean()) / _HARMONIC_COST ** len(hertz)
    return _Hum(hertz, amounts, weights, float(cost), float(np.median(left[lead])))


def _exact_frequency(mains: float, slopes: _Slopes, weights: Floats) -> float:
    """Estimate the hum's frequency near ``mains``. Under two cycles, return ``mains`` itself."""
    if slopes.times[-1] * mains < 2:
        return mains
    values = weights * slopes.values
    count = fft.next_fast_len(4 * len(values))
    hertz = fft.rfftfreq(count, slopes.times[1] - slopes.times[0])
    near = np.abs(hertz - mains) <= max(_MAINS_WANDER, hertz[1])
    peak = hertz[near][np.abs(fft.rfft(values, count))[near].argmax()]

    def left(frequency: float) -> float:
        terms = weights[:, None] * slopes.terms([frequency])
        return float(np.linalg.norm(values - terms @ np.linalg.lstsq(terms, values)[0]))

    either_way = np.array([-1, 1])
    bounds = np.clip(peak + 2 * hertz[1] * either_way, *mains + _MAINS_WANDER * either_way)
    return float(minimize_scalar(left, bounds=bounds, options={"xatol": 1e-3 * hertz[1]}).x)
