"""Telling a tone burst from a knock or a step, and choosing the filter that times it."""

from contextlib import suppress
from itertools import islice

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._signals.timing.flight import CLEAR, Flight, first_packet, flight_between
from latticecad._signals.timing.packets import Filter
from latticecad._signals.timing.trace import Trace, carrier_of

_NARROWEST = 1.2  # samples in the width of an edge filter
_WIDENING = 1.5  # from one trial width to the next
_MOST_WIDENINGS = 8  # for the top's sake: 25 times the base's rise
_WIDEST = 0.2  # of the flight. A wider edge filter would blend in the echo

# An edge is well filtered if it is at most so many widths long, and so many times the noise high.
# A noisy edge has to be smoothed until little of its own shape is left.
_WELL_FILTERED = ((1.8, 4 * CLEAR), (1.2, 2 * CLEAR))
_ALIKE = 1.25  # the top's edge may be this much longer than the base's

# A tone's slope swings at least four times in a row. A knock's swings two or three times.
_SWINGS_IN_A_TONE = 4
_SWING = 0.2  # of the steepest slope
_SWINGS_APART = 5  # times a swing's spread, at most. A sine has 3.7


def filter_for(base: Trace) -> Filter:
    """Choose a band-pass filter if a signal holds a tone burst, and otherwise an edge filter.

    The edge filter is about as long as the signal's first rise.
    """
    found = None
    for width in _widths(_NARROWEST * base.step, base):
        with suppress(InputError):
            found = signal, rise = first_packet(base, Filter(0, width))
            if any(
                rise.spread < longest * width and rise.height > lowest * signal.white_noise
                for longest, lowest in _WELL_FILTERED
            ):
                break
    signal, _ = found or first_packet(base, Filter(0, _NARROWEST * base.step))
    swings = list(islice(signal.packets(_SWING * signal.envelope.max()), _SWINGS_IN_A_TONE))
    gaps, spread = np.diff([each.centroid for each in swings]), max(each.spread for each in swings)
    if len(swings) < _SWINGS_IN_A_TONE or gaps.max() > _SWINGS_APART * spread:
        return signal.filter
    roughly = np.pi / gaps.mean()
    return Filter.for_tone(carrier_of(base.samples, base.step, lowest=roughly / 3))


def clearest_flight(base: Trace, top: Trace, through: Filter) -> Flight:
    """Time a wave. An edge filter is widened until the top's edge looks like the base's.

    A sample rounds a sharp edge, since it passes only the edge's low frequencies.
    """
    found = None
    for width in () if through.carrier else _widths(through.width, base)[:_MOST_WIDENINGS]:
        if found and width > _WIDEST * found.delay:
            break
        with suppress(InputError):
            found = flight_between(base, top, Filter(0, width))
            signal, edge = found.arrived
            if (
                edge.spread < _ALIKE * found.sent.packet.spread
                and edge.height > 2 * CLEAR * signal.white_noise
            ):
                break
    return found or flight_between(base, top, through)


def _widths(first: float, trace: Trace) -> Floats:
    """List ever wider edge filters, up to a tenth of the record."""
    count = np.log(max(trace.duration / 10 / first, 1)) / np.log(_WIDENING)
    return first * _WIDENING ** np.arange(int(count) + 1)
