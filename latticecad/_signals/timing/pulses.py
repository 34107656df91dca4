"""Telling a tone burst from a knock or a step, and choosing the filter that times it."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._signals.timing.flight import (
    CLEAR,
    Flight,
    first_packet,
    first_strong,
    flight_between,
)
from latticecad._signals.timing.packets import Filter, Filtered
from latticecad._signals.timing.trace import Trace, carrier_of

_NARROWEST = 1.2  # samples in the width of an edge filter that times. A narrower one would ring
_WIDENING = 1.5  # from one trial width to the next
_MOST_WIDENINGS = 8  # for the top's sake: 25 times the base's rise
_WIDEST = 0.2  # of the flight. A wider edge filter would blend in the echo

# An edge is well filtered if it is at most so many widths long, and so many times the noise high.
# A noisy edge has to be smoothed until little of its own shape is left.
_WELL_FILTERED = ((1.8, 4 * CLEAR), (1.2, 2 * CLEAR))
_PAST_THE_BEST = 0.8  # of the best ratio to the noise. A tone fades as the filter widens further
_ALIKE = 1.1  # the top's edge may be this much longer than the base's

# The slope of a step swings once and that of a push twice. A push and a pull, as an accelerometer
# gives a knock, has three swings. It has no first edge to speak of if its phase is shifted.
_SWINGS_IN_A_CYCLE = 3
_SWINGS_IN_A_TONE = 4
_SWING = 0.2  # of the steepest slope
_SWINGS_APART = 5  # times a swing's spread, at most. A sine has 3.7


class Pulse(NamedTuple):
    """The filter with which to time a base signal, and whether that signal is a tone burst."""

    filter: Filter
    is_tone: bool


def pulse_in(base: Trace) -> Pulse:
    """Classify a base signal: choose a band-pass filter if it oscillates, else an edge filter."""
    slope = _slope_of(base)
    swings = list(islice(slope.packets(_SWING * slope.envelope.max()), _SWINGS_IN_A_TONE))
    gaps = np.diff([each.centroid for each in swings])
    close = gaps <= _SWINGS_APART * max(each.spread for each in swings[:_SWINGS_IN_A_CYCLE])
    turning = np.diff(np.sign(slope.at(np.array([each.peak for each in swings])).real)) != 0
    in_a_row = 1 + int(np.cumprod(close & turning).sum())
    if in_a_row < _SWINGS_IN_A_CYCLE:
        return Pulse(Filter(0, max(slope.filter.width, _NARROWEST * base.step)), is_tone=False)
    roughly = np.pi / gaps[: in_a_row - 1].mean()
    carrier = carrier_of(base.samples, base.step, lowest=roughly / 3)
    return Pulse(Filter.for_tone(carrier), is_tone=in_a_row >= _SWINGS_IN_A_TONE)


def _slope_of(trace: Trace) -> Filtered:
    """Pass a signal through an edge filter that is about as long as its first rise.

    If noise hides that rise, the filter is the one through which the signal is clearest.
    """
    clearest, best = Filter(0, trace.step), 0.0
    for width in _widths(_NARROWEST / _WIDENING * trace.step, trace):
        slope = Filtered(trace, Filter(0, width))
        rise, noise = first_strong(slope), slope.white_noise
        if rise and any(
            rise.spread < longest * width and rise.height > lowest * noise
            for longest, lowest in _WELL_FILTERED
        ):
            return slope
        clearness = slope.envelope.max() / noise if noise else 0.0
        if clearness > best:
            clearest, best = slope.filter, clearness
        elif best > CLEAR and clearness < _PAST_THE_BEST * best:
            break
    return first_packet(trace, clearest).signal  # this refuses a signal that is only noise


def clearest_flight(base: Trace, top: Trace, through: Filter) -> Flight:
    """Find the time of flight, widening an edge filter until both edges are about equally long.

    A sample rounds a sharp edge, since it passes only the edge's low frequencies.
    """
    found = None
    for width in () if through.carrier else _widths(through.width, base)[:_MOST_WIDENINGS]:
        if found and width > _WIDEST * found.delay:
            break
        with suppress(InputError):  # a wider filter may yet find the edge
            flight = flight_between(base, top, Filter(0, width))
            signal, edge = flight.arrived
            alike = edge.spread < _ALIKE * flight.sent.packet.spread
            if alike and edge.height > 2 * CLEAR * signal.white_noise:
                return flight
            # What crosstalk leaves behind can look like a slow edge, but only to a wide filter.
            if found or alike or not flight.crosstalk or width == through.width:
                found = flight
    return found or flight_between(base, top, through)


def _widths(first: float, trace: Trace) -> Floats:
    """Return geometrically growing filter widths, from ``first`` to a tenth of the record."""
    count = np.log(max(trace.duration / 10 / first, 1)) / np.log(_WIDENING)
    return first * _WIDENING ** np.arange(int(count) + 1)
