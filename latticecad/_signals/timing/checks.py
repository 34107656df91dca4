"""Cross-checks on a time of flight: two other estimates of it, and signs that it may be wrong."""

from collections.abc import Iterator

import numpy as np

from latticecad._base.errors import Caution, InputError
from latticecad._signals.timing.flight import CLEAR, Arrival, Flight, in_tune

_FRONT = 0.15  # of a packet's height: where its front is timed
_FRONT_SPREADS = 1.95  # from there to the peak of a Gaussian hump
_FAINT = 3.7  # standard deviations of white noise, which gets there in about one record of 50
_FAINTEST = 0.01  # of the top's greatest packet. Anything weaker is not looked at
_SAME_SHAPE = 0.85  # the least correlation between two pulses of one shape
_LAGS = 400  # across a packet, at which the correlation is worked out
_HANN_SPREADS = 4.15  # in a Hann burst's whole length

# Shares of the speed. An estimate that is this far off draws a warning, or a refusal.
_DOUBTFUL = 0.03
_CORRELATION_DISAGREES = 0.05
_FRONT_DISAGREES = 0.15  # a front is less sure, since it runs ahead as a packet spreads


def checked_delay(flight: Flight, distance: float, *, clipped: bool) -> tuple[float, list[Caution]]:
    """Return the time of flight and its warnings. Raise InputError if other estimates disagree.

    ``distance`` is in metres, and serves to give the estimates as speeds.
    """
    name, speed = flight.arrived.signal.trace.name, distance / flight.delay
    estimates = {"cross-correlation": (_correlation_delay(flight), _CORRELATION_DISAGREES)}
    if front := _front_delay(flight):
        estimates["the packets' fronts"] = front, _FRONT_DISAGREES
    misses = [(abs(delay / flight.delay - 1), most) for delay, most in estimates.values()]
    figures = f"{speed:.4g} m/s from the packets' centroids, " + ", ".join(
        f"{distance / delay:.4g} m/s from {method}" for method, (delay, _) in estimates.items()
    )
    if any(miss > most for miss, most in misses):
        raise InputError(
            f"the estimates of the speed disagree, so none is given: {figures}. Packets overlap, "
            "or the wave changes its shape. Use a longer sample or a shorter pulse, or fit the "
            "whole signal with calibrate.",
            field=name,
        )
    doubts = list(_doubts(flight, distance))
    if (worst := max(miss for miss, _ in misses)) > _DOUBTFUL:
        text = f"The estimates of the speed at '{name}' differ: {figures}."
        doubts.append(Caution(text, "estimates", miss=worst))
    # Clipping takes the upper part off an edge, and leaves its front where it was.
    cut_short = clipped and not flight.sent.signal.filter.carrier
    return front if front and cut_short else flight.delay, doubts


def _doubts(flight: Flight, distance: float) -> Iterator[Caution]:
    name, rise = flight.arrived.signal.trace.name, flight.sent.packet.spread / flight.delay
    if rise > _DOUBTFUL and _is_reshaped(flight):
        text = (
            f"The pulse has another shape at '{name}', so its edge may be {2 * rise:.0%} of the "
            "flight off. Record like with like, such as two accelerations, and not a force."
        )
        yield Caution(text, "reshaped", error=2 * rise)
    if earlier := _earlier_delay(flight):
        text = (
            f"Something reaches '{name}' before the packet that was timed, too faint or too far "
            f"from the burst's frequency to time. As an arrival it would give "
            f"{distance / earlier:.3g} m/s. Average more shots, or use more cycles."
        )
        yield Caution(text, "earlier packet", ratio=flight.delay / earlier)
    if (scatter := 2 * _scatter(flight) / flight.delay) > _DOUBTFUL:
        text = f"Noise leaves the speed at '{name}' uncertain by {scatter:.0%}. Average more shots."
        yield Caution(text, "noise", error=scatter)
    if (overlap := _HANN_SPREADS * rise) > 1:
        text = (
            f"The {flight.sent.signal.filter.timed} outlasts its flight, so reflections may bias "
            f"this speed. Use a sample {overlap:.1f} times as long, or a shorter pulse."
        )
        yield Caution(text, "overlap", ratio=overlap)


def _correlation_delay(flight: Flight) -> float:
    """Return the delay, near the flight's, at which the top is most like the base's packet."""
    (base, sent), (top, _) = flight.timed
    step = 4 * sent.spread / _LAGS
    times = sent.centroid + step * np.arange(-_LAGS // 2, _LAGS // 2)
    reach = int(min(1.5 * sent.spread, flight.delay / 2) / step)
    nearby = top.at(times[0] + flight.delay + step * np.arange(-reach, _LAGS + reach))
    energy = np.convolve(np.abs(nearby) ** 2, np.ones(_LAGS), "valid")
    likeness = np.abs(np.correlate(nearby, base.at(times), "valid")) ** 2 / energy
    return float(flight.delay + step * (likeness.argmax() - reach))


def _is_reshaped(flight: Flight) -> bool:
    """Return whether a pulse's waveform at the top correlates poorly with that at the base.

    A band-pass filter's envelope does not depend on the phase, so it is never reshaped.
    """
    (base, sent), (top, _) = flight.timed
    times = sent.centroid + np.linspace(-3 * sent.spread, min(7 * sent.spread, flight.delay), _LAGS)
    own, other = base.at(times), top.at(times + flight.delay)
    likeness = abs(np.vdot(own, other)) / (np.linalg.norm(own) * np.linalg.norm(other))
    return not base.filter.carrier and bool(likeness < _SAME_SHAPE)


def _front_delay(flight: Flight) -> float | None:
    """Return the delay between the times at which the two packets start to rise.

    It is None if the top's front is out of tune: then it only holds the fastest frequencies.
    """
    both = flight.sent, flight.arrived
    share = max(_FRONT, *(CLEAR * signal.noise / packet.height for signal, packet in both))
    sent, arrived = (_front(arrival, min(share, 0.5)) for arrival in both)
    if not flight.sent.signal.filter.carrier:
        # An edge has no frequency to tell by, so the lead that its spreading explains is taken off.
        longer = max(flight.arrived.packet.spread - flight.sent.packet.spread, 0)
        return arrived - sent + _FRONT_SPREADS * longer or None
    before = arrived - flight.sent.packet.spread / 4
    tuned = in_tune(flight.sent, flight.arrived.signal, before, arrived)
    return arrived - sent if tuned and arrived != sent else None


def _front(arrival: Arrival, share: float) -> float:
    """Return when the envelope last rises through a share of the packet's height."""
    signal, packet = arrival
    rising = signal.envelope[: np.searchsorted(signal.times, packet.peak) + 1]
    below = rising < share * packet.height
    last = int(np.flatnonzero(below)[-1]) if below.any() else 0
    crossing = slice(last, last + 2)
    return float(np.interp(share * packet.height, rising[crossing], signal.times[crossing]))


def _earlier_delay(flight: Flight) -> float | None:
    """Return the delay of a packet that was passed over before the one that was timed, if any."""
    signal, sent = flight.arrived.signal, flight.sent.packet
    floor = max(_FAINT * signal.white_noise, 2 * signal.noise, _FAINTEST * signal.envelope.max())
    for packet in signal.packets(floor):
        delay = packet.centroid - sent.centroid
        if delay > (1 - _DOUBTFUL) * flight.delay or packet.end > flight.timed[1].packet.centroid:
            break
        if packet.centroid > sent.end:
            return delay
    return None


def _scatter(flight: Flight) -> float:
    """Estimate the standard deviation that noise gives the delay."""
    sent, arrived = (own.spread * signal.noise / own.height for signal, own in flight.timed)
    return float(np.hypot(sent, arrived))
