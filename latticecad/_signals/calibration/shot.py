"""One recorded shot, made ready to be compared with a model. Time is non-dimensional."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import fft

from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError, blamed
from latticecad._model.design import Design
from latticecad._physics.sample.sample import time_unit
from latticecad._signals.simulation.window import BANDWIDTH, Window
from latticecad._signals.timing.flight import first_packet
from latticecad._signals.timing.packets import SIGMAS_PER_MEDIAN
from latticecad._signals.timing.recording import Recording, on_one_clock, roles_of
from latticecad._signals.timing.screening import clipping_in, require_quiet_start, screened

_COMPARED = 2 / 3  # of the model's bandwidth. Up to here the fade is under 0.2%
_FADE_ORDER = 16
_SAMPLES_PER_CYCLE = 12  # at least, if the record has them. More add nothing but time
_FLIGHTS = 9  # of the record are used: the arrival and four echoes
_MOST_FACES = 10  # of a row. More would only repeat them
_SHORTEST_FLIGHT = 4 * np.pi  # radians of the carrier. A shorter flight counts as this long
_SIGNIFICANT = 5.0  # standard deviations: noise alone gets there once in a million samples
_LEAST_NOISE = 1e-3  # of a channel's peak. No model is truer than this


class Shot:
    """A drive at the base, and the signals that it caused.

    Each signal has a gain, an offset, a drift and crosstalk from the drive, all unknown. Signals
    are compared as cosine transforms over the drive's band, with the last three projected out.

    Attributes:
        carrier: The burst's frequency, or the middle of the band that is fitted for a pulse.
        drive: Levelled, and zero outside ``gate``, where it holds nothing but noise.
        faces: For each of ``signals``, how many cells from the base. None: all are at the top.
        noise: Each signal's standard deviation, judged above the drive's band.
    """

    def __init__(
        self,
        source: Path,
        name: str,
        channels: Floats,
        faces: Ints | None,
        *,
        step: float,
        carrier: float,
        until: float,
        is_tone: bool,
    ) -> None:
        # Averaging neighbours filters every channel alike, and leaves white noise white.
        block = max(1, int(2 * np.pi / (carrier * step * _SAMPLES_PER_CYCLE)))
        channels = channels[:, : channels.shape[1] // block * block]
        channels = channels.reshape(len(channels), -1, block).mean(axis=2)
        self.source, self.name, self.faces = source, name, faces
        self.step, self.carrier = block * step, carrier
        self._cutoff = min(BANDWIDTH * carrier, 0.8 * np.pi / self.step)
        noise = self._noise_of(channels)
        self.drive_noise, self.noise = float(noise[0]), noise[1:]
        cycle = 2 * np.pi / (carrier * self.step)
        drive, gate = _gated(channels[0], self.drive_noise, cycle, is_tone=is_tone)
        kept = slice(max(0, int(gate.argmax() - cycle)), math.ceil(until / self.step))
        self.drive, self.gate, self.signals = drive[kept], gate[kept], channels[1:, kept]

    @cached_property
    def window(self) -> Window:
        return Window(len(self.drive), self.step, self._cutoff, _FADE_ORDER)

    @cached_property
    def observed(self) -> Floats:
        return self.compared(self.signals)

    def compared(self, signals: Floats) -> Floats:
        """Return the signals' spectra in the drive's band, less offset, drift and crosstalk."""
        spectra = self._in_band(signals)
        return spectra - spectra @ self._nuisance @ self._nuisance.T

    def residuals(self, predicted: Floats, rows: slice = slice(None)) -> Floats:
        """Subtract each prediction, at its best gain, from its recorded signal's spectrum."""
        spectra, observed = self.compared(predicted), self.observed[rows]
        gains = (spectra * observed).sum(axis=-1) / (spectra**2).sum(axis=-1).clip(1e-300)
        return observed - gains[..., None] * spectra

    def fitted(self, predicted: Floats) -> Floats:
        """Return the model's top signal, with the gain, offset, drift and crosstalk that fit."""
        terms = np.vstack([predicted[-1], self._trends])
        amounts = np.linalg.lstsq(self._in_band(terms).T, self._in_band(self.signals[-1]))[0]
        return amounts @ terms

    @cached_property
    def _trends(self) -> Floats:
        return np.array([self.drive, *np.vander(np.linspace(-1, 1, len(self.drive)), 2).T])

    @cached_property
    def _nuisance(self) -> Floats:
        return np.linalg.qr(self._in_band(self._trends).T)[0]

    def _in_band(self, signals: Floats) -> Floats:
        count = int(_COMPARED * self._cutoff * self.step / np.pi * signals.shape[-1])
        return fft.dct(signals, norm="ortho")[..., :count]

    def _noise_of(self, channels: Floats) -> Floats:
        """Estimate each channel's noise from its spectrum above the model's band."""
        first = int(self._cutoff * self.step / np.pi * channels.shape[1])
        above = np.abs(fft.dct(channels, norm="ortho")[:, first:])
        floor = _LEAST_NOISE * np.ptp(channels, axis=1) / 2
        return np.maximum(SIGMAS_PER_MEDIAN * np.median(above, axis=1), floor)


def shot_of(recording: Recording, base: Sequence[str], top: Sequence[str], design: Design) -> Shot:
    """Prepare one recording for the fit.

    A row of faces is used whole, unless columns are chosen. Several bases are averaged.
    """
    unit, faces = time_unit(design), None
    with blamed(source=recording.source):
        bases, tops = roles_of(recording, base, top)
        if recording.is_a_row_of_faces and len(bases) == 1:
            if not top:
                tops = list(range(tops[0], bases[0], -math.ceil(tops[0] / _MOST_FACES))) or tops
            tops = sorted(tops)
            faces = np.array(tops) - bases[0]
        if set(bases) & set(tops) or (faces is not None and faces[0] < 0):
            raise InputError("the base must be another column, and before the top.", field="base")
        raw = [[recording.traces[row] for row in rows] for rows in (bases, tops)]
        drives, responses, carrier, through = screened(raw[0], raw[1], design.frequency)
        for trace in (*raw[0], *raw[1]):
            if problem := clipping_in(trace):
                raise InputError(f"the signal is clipped: {problem}", field=trace.name)
        sent, arrived = first_packet(drives[0], through), first_packet(responses[-1], through)
        require_quiet_start(sent)
    start, step, rows = on_one_clock([*drives, *responses])
    # A knock or a step may hold far more than the model does, so it is cut to the design's band.
    omega = carrier or min(1 / sent.packet.spread, design.omega / unit)
    flight = max(arrived.packet.peak - sent.packet.peak, _SHORTEST_FLIGHT / omega)
    # A common clock pads a trace that ends early, and the model must not be fitted to padding.
    end = min(trace.start + trace.duration for trace in responses)
    channels = np.vstack([rows[: len(drives)].mean(axis=0), rows[len(drives) :]])
    return Shot(
        recording.source,
        f"{recording.source.name}: {responses[-1].name}",
        channels[:, : round((end - start) / step)],
        faces,
        step=step / unit,
        carrier=omega * unit,
        until=(sent.packet.end - start + _FLIGHTS * flight) / unit,
        is_tone=bool(carrier),
    )


def cells_recorded(shots: Sequence[Shot]) -> int | None:
    """Return how many cells the shots' rows of faces span, or None if they have no such row."""
    return max((int(shot.faces[-1]) for shot in shots if shot.faces is not None), default=None)


def _gated(drive: Floats, noise: float, cycle: float, *, is_tone: bool) -> tuple[Floats, Floats]:
    """Detrend a drive signal and zero it where it is only noise. Return it and the kept mask.

    Noise in a quiet drive would ring in the model, and the fit would add loss to damp it.
    """
    swing = drive
    if is_tone:
        lag = max(1, round(cycle / 2))
        padded = np.pad(drive, lag, mode="reflect", reflect_type="odd")
        # Less the mean of its neighbours half a cycle away, a burst is doubled and a drift is gone.
        swing = drive - (padded[: -2 * lag] + padded[2 * lag :]) / 2
    size = np.abs(swing)
    loud = np.flatnonzero(size > min(_SIGNIFICANT * 1.5**0.5 * noise, size.max() / 2))
    samples, margin = np.arange(len(drive)), 0.1 * np.ptp(loud)  # a taper's ends lie in the noise
    gate = (samples >= loud[0] - margin) & (samples <= loud[-1] + margin)
    quiet = samples[~gate] if (~gate).sum() > cycle * is_tone else samples
    degree = int(not gate[0] and not gate[-1])
    trend = np.polynomial.Polynomial.fit(quiet, drive[quiet], degree)(samples)
    return (drive - trend) * gate, gate
