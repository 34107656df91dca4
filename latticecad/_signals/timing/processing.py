"""The paper's processing, for computed and recorded signals alike, in any unit of time."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from latticecad._base.arrays import Floats

# Of a packet's peak. Below this lie noise and the slow tail that a band edge draws out.
_PACKET_FLOOR = 0.4
_FIRST_ARRIVAL = 0.5  # of the greatest peak


@dataclass(frozen=True, eq=False)
class Trace:
    """One signal on its own even clock."""

    name: str
    start: float
    step: float
    samples: Floats

    @property
    def duration(self) -> float:
        return self.step * len(self.samples)

    def on_clock(self, start: float, step: float, count: int) -> Floats:
        """Less its offset and drift, at other times. It is silent outside its record."""
        from scipy.ndimage import map_coordinates

        places = (start - self.start + step * np.arange(count)) / self.step
        return map_coordinates(levelled(self.samples), [places], mode="grid-constant")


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


def carrier_of(signal: Floats, step: float) -> float:
    """The angular frequency around which a burst has most of its energy."""
    count = fft.next_fast_len(4 * len(signal))
    power = np.abs(fft.rfft(levelled(signal), count)) ** 2
    power[: 2 * count // len(signal)] = 0  # drift
    strong = np.flatnonzero(power > power.max() / 4)
    return float(2 * np.pi * np.average(strong, weights=power[strong]) / (count * step))


def time_of_flight(base: Floats, top: Floats, step: float, carrier: float) -> float:
    """``delay_between`` two signals on one clock."""
    return delay_between(Trace("base", 0, step, base), Trace("top", 0, step, top), carrier)


def delay_between(base: Trace, top: Trace, carrier: float) -> float:
    """The delay between the centroids of the first packet in each signal.

    A burst has a spread of frequencies, and its centroid moves at their mean slowness. So the
    second pass filters as narrowly around the carrier as it can without blending in the echo,
    which follows two flights later. The longer the sample, the purer the answer.
    """

    def delay(width: float) -> float:
        first, last = (_centroid(each.samples, each.step, carrier, width) for each in (base, top))
        return top.start - base.start + last - first

    half_cycle = np.pi / carrier
    return delay(max(half_cycle, delay(half_cycle) / 3.5))


def dispersion_by_dft(signals: Floats, step: float, omega: float) -> Spectrum2D:
    """``signals`` has a row for each face. Frequencies run to twice ``omega``."""
    count = fft.next_fast_len(max(signals.shape[1], int(100 * np.pi / (omega * step))))
    omegas = 2 * np.pi * fft.rfftfreq(count, step)
    wanted = np.flatnonzero((omegas > 0) & (omegas <= 2 * omega))
    wanted = wanted[:: len(wanted) // 400 + 1]
    # Fading the end of the record keeps the cut from smearing across frequencies.
    fade = np.sin(np.pi / 2 * np.minimum(1, np.linspace(3, 0, signals.shape[1]))) ** 2
    spectra = fft.rfft(levelled(signals) * fade, count)[:, wanted]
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


def prominence(signal: Floats, step: float, carrier: float) -> float:
    """How far the envelope's peak stands above its quietest tenth. About 10 for noise alone."""
    envelope = _envelope(signal, step, carrier, np.pi / carrier, 0)
    return float(envelope.max() / max(np.quantile(envelope, 0.1), 1e-300))


def levelled(signals: Floats) -> Floats:
    """Less its offset and drift."""
    ramp = np.linspace(-1, 1, signals.shape[-1])
    signals = signals - signals.mean(axis=-1, keepdims=True)
    return signals - (signals @ ramp / (ramp @ ramp))[..., None] * ramp


def _envelope(signal: Floats, step: float, carrier: float, width: float, margin: int) -> Floats:
    """Through a Gaussian filter that is ``width`` long, with ``margin`` samples added each side."""
    count = fft.next_fast_len(len(signal) + 2 * margin + int(6 * width / step))
    window = np.exp(-0.5 * ((2 * np.pi * fft.fftfreq(count, step) - carrier) * width) ** 2)
    spectrum = fft.fft(np.pad(levelled(signal), margin), count)
    return np.abs(fft.ifft(spectrum * window))[: len(signal) + 2 * margin]


def first_packet(signal: Floats, step: float, carrier: float) -> tuple[float, float, float]:
    """When the first packet starts, peaks and ends. It may reach outside the record."""
    first, peak, last, _ = _packet(signal, step, carrier, np.pi / carrier)
    return first * step, peak * step, last * step


def _centroid(signal: Floats, step: float, carrier: float, width: float) -> float:
    first, _, last, weights = _packet(signal, step, carrier, width)
    return float(step * np.average(np.arange(first, last + 1), weights=weights))


def _packet(
    signal: Floats, step: float, carrier: float, width: float
) -> tuple[int, int, int, Floats]:
    """The first packet's first, highest and last sample, and its power above the floor."""
    margin = int(4 * width / step)
    envelope = _envelope(signal, step, carrier, width, margin)
    arrival = int((envelope > _FIRST_ARRIVAL * envelope.max()).argmax())
    climb = envelope[arrival:]
    fallen = np.flatnonzero(climb < 0.9 * np.maximum.accumulate(climb))
    peak = arrival + int(climb[: fallen[0] if len(fallen) else None].argmax())
    floor = _PACKET_FLOOR * envelope[peak]
    first, last = peak - _reach(envelope[peak::-1], floor), peak + _reach(envelope[peak:], floor)
    weights = (envelope[first : last + 1] ** 2 - floor**2).clip(0)
    return first - margin, peak - margin, last - margin, weights


def _reach(flank: Floats, floor: float) -> int:
    """A packet ends where it has fallen to the floor, or clearly starts to rise again."""
    ended = (flank < floor) | (flank > np.minimum.accumulate(flank) + 0.1 * flank[0])
    return int(flank[: ended.argmax() + 1 if ended.any() else None].argmin())
