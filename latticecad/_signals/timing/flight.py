"""The time that a wave takes from the base to the top.

The arrival is the first packet at the top that stands out from the noise, however strong the
later ones are. The delay is that between the packets' centroids, as in the paper.
"""

from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._signals.timing.packets import Filter, Filtered, Packet
from latticecad._signals.timing.trace import Trace

CLEAR = 5.0  # standard deviations of the noise. Noise alone hardly ever gets there

_WEAKEST_DRIVE = 0.25  # of the base's greatest packet. An echo may be stronger than the drive
_WEAKEST_ARRIVAL = 0.03  # of the top's greatest packet
_STRONG = 0.5  # likewise. A packet this strong is the arrival even if it is out of tune
_LONGEST = 3.0  # times the sent packet. A weak hump that is longer is a slow change of level
_IN_TUNE = 0.5  # standard deviations of the burst's frequencies
_CROSSTALK_FIT = 0.05  # a copy of the base must explain the top's start to within this share
_EDGE_SHADOW = 6  # spreads after the base's edge, within which some crosstalk may be left
_CROSSTALK_LEFT = 0.3  # of the crosstalk may be left after it is subtracted, and is passed over
_CROSSTALK_SMOOTHING = 0.08  # of the filter's width. It keeps the base's noise out of the top
_NEIGHBOUR = 0.15  # of a packet's height. A weaker packet beside it hardly moves its centroid
_WHOLE = 0.8  # of a packet's length. A shorter, weaker hump after it is a ripple or a cut echo
_WIDTHS_APART = 7  # a filter keeps two packets apart if they are this many of its widths apart


class Arrival(NamedTuple):
    """A filtered signal, and the packet in it that is timed."""

    signal: Filtered
    packet: Packet


class Flight(NamedTuple):
    """The first packet at the base and at the top, and the delay between them.

    Attributes:
        sent, arrived: The packets through the shortest filter, which shows the most detail.
        timed: The same two through the filter that gives ``delay``.
        crosstalk: Whether a copy of the base was subtracted from the top.
    """

    sent: Arrival
    arrived: Arrival
    timed: tuple[Arrival, Arrival]
    crosstalk: bool

    @property
    def delay(self) -> float:
        return _delay(*self.timed)


def time_of_flight(base: Floats, top: Floats, step: float, carrier: float) -> float:
    """Return the delay of a tone burst between two computed signals, or 0 if it does not arrive."""
    drive, response = (
        Filtered(Trace("", 0, step, each), Filter.for_tone(carrier)) for each in (base, top)
    )
    sent = Arrival(drive, next(drive.packets(_WEAKEST_DRIVE * drive.envelope.max())))
    arrived = _first_arrival(sent, response, 0, response.envelope.max())
    return _delay(*_refined(sent, arrived)) if arrived else 0.0


def first_strong(signal: Filtered) -> Packet | None:
    """Return the first packet well above the noise and comparable to the strongest, or None."""
    floor = max(CLEAR * signal.noise, _WEAKEST_DRIVE * signal.envelope.max())
    return next(signal.packets(floor), None)


def first_packet(trace: Trace, through: Filter) -> Arrival:
    """Find the first strong packet in a recorded signal. Refuse one that holds only noise."""
    if packet := first_strong(signal := Filtered(trace, through)):
        return Arrival(signal, packet)
    raise InputError(
        "no burst stands out from the noise, and no knock or step. Average more shots, or record "
        "some quiet time before the pulse.",
        field=trace.name,
    )


def flight_between(base: Trace, top: Trace, through: Filter) -> Flight:
    """Find the wave's first packet in two recorded signals, and take crosstalk out of the top."""
    sent, strong = first_packet(base, through), first_packet(top, through)
    greatest = strong.signal.envelope.max()
    arrived = _first_arrival(sent, strong.signal, CLEAR * strong.signal.noise, greatest) or strong
    leak = _crosstalk(sent, arrived)
    if leak is not None:
        rest = Filtered(replace(top, samples=top.samples - leak), through)
        left = _CROSSTALK_LEFT * Filtered(replace(top, samples=leak), through).envelope
        if not through.carrier:  # the slope is zero at a pulse's crest, but its copy's error is not
            during = np.abs(rest.times - sent.packet.centroid) < _EDGE_SHADOW * sent.packet.spread
            left[during] = left[during].max()
        later = _first_arrival(sent, rest, left.clip(min=CLEAR * rest.noise), greatest)
        if later is None or _coincide(sent, later.packet.centroid):
            raise InputError(
                f"no burst or pulse comes later than in '{base.name}': the two channels coincide. "
                "Check that they are from two sensors, one at the base and one at the top.",
                field=top.name,
            )
        arrived = later
    if _delay(sent, arrived) < 0:
        raise InputError(
            f"the wave comes earlier in '{top.name}' than in '{base.name}'. Check which is the "
            "base and which the top."
        )
    return Flight(sent, arrived, _refined(sent, arrived), leak is not None)


def in_tune(sent: Arrival, signal: Filtered, start: float, end: float) -> bool:
    """Return whether a signal has the sent burst's frequency between ``start`` and ``end``.

    A dispersive sample sorts a burst by frequency, and its fastest frequencies come first. A
    packet in tune is the burst itself, by one path or another. An edge is always in tune.
    """
    own = sent.signal.frequency(sent.packet.start, sent.packet.end)
    height = np.interp([start, (start + end) / 2, end], signal.times, signal.envelope).max()
    scatter = 2 * signal.noise / (height * signal.filter.width)
    return abs(signal.frequency(start, end) - own) <= _IN_TUNE / sent.packet.spread + scatter


def _delay(sent: Arrival, arrived: Arrival) -> float:
    return arrived.packet.centroid - sent.packet.centroid


def _first_arrival(
    sent: Arrival, signal: Filtered, floor: float | Floats, greatest: float
) -> Arrival | None:
    """Find the first packet above a floor that is either strong or like the one that was sent."""
    for packet in signal.packets(np.maximum(floor, _WEAKEST_ARRIVAL * greatest)):
        alike = packet.spread < _LONGEST * sent.packet.spread and packet.end > sent.packet.start
        if packet.height > _STRONG * greatest or (
            alike and in_tune(sent, signal, packet.start, packet.end)
        ):
            return Arrival(signal, packet)
    return None


def _coincide(sent: Arrival, time: float) -> bool:
    """Tell whether a time is too near the sent packet's for the filter to tell them apart."""
    (carrier, width), packet = sent.signal.filter, sent.packet
    return packet.start - width < time < (packet.centroid if carrier else packet.end) + width


def _crosstalk(sent: Arrival, first: Arrival) -> Floats | None:
    """Return the part of the top's samples that is a copy of the base with no delay, if any.

    Stray capacitance and amplifiers shift the copy's phase, so the base's slope and its
    quadrature are fitted too.
    """
    drive, response, top = sent.packet, first.signal, first.signal.trace
    if abs(first.packet.centroid - drive.centroid) > 3 * drive.spread:
        return None
    copy = sent.signal.trace.on_clock(top.start, top.step, len(top.samples))
    copy = gaussian_filter1d(copy, _CROSSTALK_SMOOTHING * response.filter.width / top.step)
    copies = [copy, np.gradient(copy)]
    if response.filter.carrier:
        copies.append(fft.irfft(1j * fft.rfft(copy, 2 * len(copy)))[: len(copy)])
    terms = np.array([Filtered(replace(top, samples=c), response.filter).values for c in copies]).T
    since = response.times - drive.centroid
    # The wave may arrive before the drive has ended, so ever shorter stretches are tried.
    for end in drive.spread * np.array([2, 1.5, 1, 0.5]):
        during = (since > -3 * drive.spread) & (since <= end)
        own, known = response.values[during], terms[during]
        amounts = np.linalg.lstsq(np.r_[known.real, known.imag], np.r_[own.real, own.imag])[0]
        left, whole = (np.mean(np.abs(each) ** 2) ** 0.5 for each in (own - known @ amounts, own))
        # A wave that is only a little late can pass for such a copy, but not for one centred here.
        around = np.abs(since) < 2 * drive.spread
        centre = np.average(response.times[around], weights=np.abs(terms[around] @ amounts) ** 2)
        explained = left < max(_CROSSTALK_FIT * whole, min(2 * response.noise, whole / 2))
        if explained and _coincide(sent, centre):
            return amounts @ copies
    return amounts @ copies if _coincide(sent, first.packet.centroid) else None


def _refined(sent: Arrival, arrived: Arrival) -> tuple[Arrival, Arrival]:
    """Find both packets again, through the longest filter that keeps other packets out.

    A centroid moves at the mean slowness of the packet's frequencies, and a longer filter passes
    fewer of them. So the longer the sample, the purer the answer. The echo, two flights later,
    limits the filter, unless the burst comes again sooner than that.
    """
    gap = 2 * _delay(sent, arrived)
    tuned = in_tune(sent, arrived.signal, arrived.packet.start, arrived.packet.end)
    for signal, own in (sent, arrived) if tuned else ():
        others = signal.packets(max(_NEIGHBOUR * own.height, CLEAR * signal.noise))
        for other in takewhile(lambda other: other.peak < own.peak + gap, others):  # noqa: B023
            whole = other.spread > _WHOLE * own.spread or other.height > own.height
            if other.peak > own.peak and whole and in_tune(sent, signal, other.start, other.end):
                gap = other.peak - own.peak
    longer = sent.signal.filter._replace(width=gap / _WIDTHS_APART)
    # A long edge filter would pass any slow change of level, as from an amplifier's AC coupling.
    if longer.width <= sent.signal.filter.width or not longer.carrier:
        return sent, arrived

    def again(arrival: Arrival) -> Arrival:
        signal = Filtered(arrival.signal.trace, longer)
        own = np.interp(arrival.packet.peak, signal.times, signal.envelope)
        packets = signal.packets(_STRONG * (own if tuned else signal.envelope.max()))
        after = (each for each in packets if each.end > arrival.packet.start)
        return Arrival(signal, packet) if (packet := next(after, None)) else arrival

    return again(sent), again(arrived)
