"""The group speed against frequency: from one pulse, or from a row of signals one cell apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import detrend

from latticecad._base.arrays import Floats
from latticecad._signals.timing.flight import Arrival, Flight
from latticecad._signals.timing.packets import noise_in

_FREQUENCIES = 12
_REACH = 2.2  # standard deviations of an edge's spectrum, which has a tenth of its height there
_SHARPEST = 0.4  # of a filtered edge's spread: the least that its own is taken to be
_SAMPLES_A_BAND = 5
_LONGEST_WINDOW = 1.9  # flights after the front. The echo comes after two
_SHORTER_WINDOW = 0.8  # of that, for a second estimate
_STRONGER = 1.3  # times the first packet. A later one that is this strong ends the window
_REGROUPED = 0.7  # more, where the base has a like swing: dispersion weakens the first the most
_TRUSTED = 0.02  # of the delay: the most that noise, or the shorter window, may change it by


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum2D:
    """A 2-D DFT of signals one cell apart. Non-dimensional.

    Attributes:
        amplitudes: A row for each of ``omegas``, scaled to a peak of 1, and a column for each of
            ``wavenumbers``.
        ridge: The wavenumber of each row's peak.
        resolution: One bin of wavenumber, 2π over the number of signals.
    """

    omegas: Floats
    wavenumbers: Floats
    amplitudes: Floats
    ridge: Floats
    resolution: float


def ridge_entry(spectrum: Spectrum2D) -> dict[str, Any]:
    """Return the spectrum's ridge as it appears in JSON."""
    return {
        "omegas": spectrum.omegas.tolist(),
        "wavenumbers": spectrum.ridge.tolist(),
        "resolution": spectrum.resolution,
    }


def dispersion_by_dft(signals: Floats, step: float, omega: float) -> Spectrum2D:
    """Transform signals in time and in space, up to twice ``omega``. Each row is one face's."""
    count = fft.next_fast_len(max(signals.shape[1], int(100 * np.pi / (omega * step))))
    omegas = 2 * np.pi * fft.rfftfreq(count, step)
    wanted = np.flatnonzero((omegas > 0) & (omegas <= 2 * omega))
    wanted = wanted[:: len(wanted) // 400 + 1]
    # Fading the end of the record keeps the cut from smearing across frequencies.
    fade = np.sin(np.pi / 2 * np.minimum(1, np.linspace(3, 0, signals.shape[1]))) ** 2
    spectra = fft.rfft(detrend(signals) * fade, count)[:, wanted]
    padded = 2 * max(128, len(signals))
    amplitudes = np.abs(fft.ifft(spectra, padded, axis=0))[: padded // 2 + 1].T
    wavenumbers = np.linspace(0, np.pi, padded // 2 + 1)
    return Spectrum2D(
        omegas=omegas[wanted],
        wavenumbers=wavenumbers,
        amplitudes=amplitudes / amplitudes.max(axis=1, keepdims=True).clip(1e-300),
        ridge=wavenumbers[amplitudes.argmax(axis=1)],
        resolution=2 * np.pi / len(signals),
    )


def frequencies_held(flight: Flight) -> Floats:
    """Return evenly spaced angular frequencies that span the received pulse's bandwidth."""
    signal, edge = flight.arrived
    unfiltered = max(edge.spread**2 - signal.filter.width**2, (_SHARPEST * edge.spread) ** 2) ** 0.5
    return np.linspace(0, signal.filter.carrier + _REACH / unfiltered, _FREQUENCIES + 1)[1:]


def group_delays(flight: Flight, omegas: Floats) -> Floats:
    """Return a pulse's group delay at each angular frequency, or NaN where it is not to be trusted.

    This is the slope of the phase between the two spectra, as in Sachse and Pao's method. Both
    signals are cut off before the echo.
    """
    # A flat pulse has gaps in its spectrum, so each figure is a weighted mean over its own band.
    around = omegas[:, None] + omegas[0] * np.linspace(-0.25, 0.25, _SAMPLES_A_BAND)
    longest = min(_LONGEST_WINDOW * flight.delay, _time_to_stronger_packet(flight))
    estimates = []
    for length in (longest, _SHORTER_WINDOW * longest):
        sent, arrived = (
            _group_times(arrival, around.ravel(), flight.delay / 2, length).reshape(
                2, *around.shape
            )
            for arrival in (flight.sent, flight.arrived)
        )
        scatter = np.hypot(arrived[1], sent[1]) + 1e-6 * flight.delay
        estimates.append(np.average(arrived[0] - sent[0], axis=1, weights=scatter**-2))
    delays, shorter = estimates
    doubt = np.maximum(2 * scatter.min(axis=1), np.abs(shorter - delays))
    return np.where(doubt < _TRUSTED * delays, delays, np.nan)


def _time_to_stronger_packet(flight: Flight) -> float:
    """Return the time from the first arrival to a stronger packet that the drive does not
    explain, or inf if there is none."""
    (base, sent), (top, arrived) = flight.sent, flight.arrived
    for packet in top.packets(_STRONGER * arrived.height):
        since = packet.start - arrived.start
        alongside = np.abs(base.times - sent.peak - since) < 2 * arrived.spread
        sent_too = base.envelope[alongside].max(initial=0) / sent.height
        if since > 0 and packet.height > (_STRONGER + _REGROUPED * sent_too) * arrived.height:
            return since
    return np.inf


def _group_times(arrival: Arrival, omegas: Floats, lead: float, length: float) -> Floats:
    """Return each frequency's group arrival time and its standard deviation, as two rows.

    The window opens ``lead`` before the edge's front and closes ``length`` after it. It is laid on
    the signal's slope, so that a step can be cut off too.
    """
    trace, front = arrival.signal.trace, arrival.packet.centroid - 2 * arrival.packet.spread
    since = trace.start - front + trace.step * (np.arange(len(trace.samples) - 1) + 0.5)
    ramps = np.minimum(2 * (since + lead) / lead, 4 * (length - since) / length)
    inside = ramps > 0
    since, window = since[inside], np.sin(np.pi / 2 * ramps[inside].clip(max=1)) ** 2
    slope, noise = np.diff(trace.samples)[inside], noise_in(trace.samples)
    found = []
    for omega in omegas:
        kernel = window * np.exp(-1j * omega * since)
        whole = kernel @ slope or np.finfo(float).tiny
        time = (kernel * since) @ slope / whole
        scatter = noise * np.linalg.norm(np.diff(kernel * (since - time))) / abs(whole) / 2**0.5
        found.append((front + time.real, scatter))
    return np.array(found).T
