"""Making recorded channels ready for use, and refusing those that cannot be used."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latticecad._base.errors import InputError
from latticecad._signals.timing.flight import Arrival, Flight
from latticecad._signals.timing.hum import without_hum
from latticecad._signals.timing.packets import Filter, noise_in
from latticecad._signals.timing.pulses import pulse_in
from latticecad._signals.timing.recording import MOST_STRETCH
from latticecad._signals.timing.trace import Trace

_LEAD = 0.2  # of the filter's width must be recorded before the first packet
_TAIL = 1.15  # times the packet's falling flank must be recorded after its peak
_WIDER_RANGE = "Record again with a wider input range."


class Screened(NamedTuple):
    """Base and top signals without their offset, drift and hum.

    Attributes:
        carrier: The angular frequency of the burst in the bases, or 0 for a knock or a step.
        filter: The one to time them through. A burst is filtered at the design's frequency.
    """

    bases: list[Trace]
    tops: list[Trace]
    carrier: float
    filter: Filter


def screened(bases: Sequence[Trace], tops: Sequence[Trace], frequency: float | None) -> Screened:
    """Check and clean the signals of one shot. ``frequency`` is the design's, in hertz."""
    for trace in (*bases, *tops):
        _require_samples(trace)
        _require_one_shot(bases[0], trace)
    bases, tops = ([without_hum(trace) for trace in traces] for traces in (bases, tops))
    found, is_tone = sorted(map(pulse_in, bases))[len(bases) // 2]
    if found.carrier * max(trace.step for trace in (*bases, *tops)) > np.pi / 2:
        raise InputError("there are under four samples a cycle, or only noise. Sample faster.")
    if not (is_tone and frequency):
        return Screened(bases, tops, found.carrier * is_tone, found)
    if not 0.5 < (hertz := found.carrier / (2 * np.pi)) / frequency < 2:
        raise InputError(
            f"the burst is at {hertz:.4g} Hz, but the design is for {frequency:.4g} Hz. If the "
            "time column is not in seconds, give its unit, as in 'time (ms)'. A knock that "
            "rings is taken for a burst too."
        )
    return Screened(bases, tops, found.carrier, Filter.for_tone(2 * np.pi * frequency))


def require_quiet_start(arrival: Arrival) -> None:
    """Refuse a record that starts after its first packet has begun."""
    signal, packet = arrival
    if packet.start - signal.trace.start < _LEAD * signal.filter.width:
        raise InputError(
            f"the record starts inside the {signal.filter.timed}. Trigger earlier, or set some "
            "pre-trigger.",
            field=signal.trace.name,
        )


def require_whole_packets(flight: Flight) -> None:
    """Refuse a record that cuts a packet, since that moves the packet's centroid."""
    tail = _TAIL * (flight.sent.packet.end - flight.sent.packet.peak)
    for arrival in (flight.sent, flight.arrived):
        require_quiet_start(arrival)
        trace = arrival.signal.trace
        if arrival.packet.peak + tail > trace.start + trace.duration:
            problem = f"the record ends inside the {arrival.signal.filter.timed}."
            raise InputError(f"{problem} Record for longer.", field=trace.name)


def clipping_in(trace: Trace) -> str:
    """Describe how a signal is clipped, with the remedy. Return "" if it is not."""
    signal = trace.samples
    for side in (signal, -signal):
        top = side == side.max()
        held = np.flatnonzero(top[:-2] & top[1:-1] & top[2:])
        # A computed pulse with no noise is flat at rest, and on its one plateau.
        if not len(held) or top[0] or (np.ptp(held) < len(held) and not noise_in(signal)):
            continue
        # A coarse converter flattens a round crest too, but then the level below is as crowded.
        levels = np.unique(side)
        below = np.count_nonzero(side >= levels[max(len(levels) - 4, 0)]) - top.sum()
        if top.sum() > max(1.5 * below, 4):
            return f"it stays at {signal[held[0]]:.4g} for {top.sum()} samples. {_WIDER_RANGE}"
    return ""


def _require_samples(trace: Trace) -> None:
    if beyond := np.isinf(trace.samples).sum():
        problem = f"the signal is clipped: it is out of range (∞) for {beyond} samples."
        raise InputError(f"{problem} {_WIDER_RANGE}", field=trace.name)
    if np.ptp(trace.samples) == 0:
        raise InputError("the signal is constant. Check the channel.", field=trace.name)


def _require_one_shot(base: Trace, top: Trace) -> None:
    apart = abs(top.start - base.start)
    if apart > (MOST_STRETCH - 1) * max(base.duration, top.duration):
        raise InputError(
            f"'{base.name}' and '{top.name}' start {apart:.3g} s apart, so they are not of one "
            "shot. Give the times of both from the trigger."
        )
