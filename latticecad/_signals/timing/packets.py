"""Filtering a signal so that each arrival shows as one hump, and finding those humps.

A tone burst goes through a band-pass filter at its carrier, and the hump is its envelope. A knock
or a step has no carrier. It is smoothed and differentiated, and the hump is its leading edge.
Either hump is called a packet. Times may be in any unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.signal import find_peaks

from latticecad._base.arrays import Complexes, Floats
from latticecad._signals.timing.trace import Trace

PACKET_FLOOR = 0.4  # of a packet's peak. Below this lie noise and the slow tail of a band edge
SIGMAS_PER_MEDIAN = 1.4826  # turns the median size of Gaussian noise into its standard deviation

_QUIET_SHARE = 0.1  # of a record is taken to hold only noise
_LEAD_ALLOWANCE = 2.0  # a short stretch of noise may be this much quieter than the rest
_QUIET_LEVEL = {1: 0.1257, 2: 0.459}  # that quantile of the chi distribution, by its degrees


class Filter(NamedTuple):
    """A Gaussian filter whose standard deviation in time is ``width``.

    It passes a band around the angular frequency ``carrier``. With a carrier of 0 it finds edges.
    """

    carrier: float
    width: float

    @classmethod
    def for_tone(cls, carrier: float) -> "Filter":
        """Return the shortest filter that gives a smooth envelope: half a cycle."""
        return cls(carrier, np.pi / carrier)

    @property
    def timed(self) -> str:
        """The name of what the filter detects, for messages: "burst" or "edge"."""
        return "burst" if self.carrier else "edge"

    def gain(self, omegas: Floats) -> Complexes:
        """Return the response at each frequency. It is zero for a constant."""
        centre, scaled = self.carrier * self.width, omegas * self.width
        if not centre:
            return 1j * scaled * np.exp(-(scaled**2) / 2)
        return np.exp(-((scaled - centre) ** 2) / 2) - np.exp(-(scaled**2 + centre**2) / 2) + 0j


class Packet(NamedTuple):
    """One hump of a filtered signal.

    Attributes:
        start: When it rises above ``PACKET_FLOOR``, or leaves the dip after the hump before.
        centroid: The mean time of its power above that floor.
    """

    start: float
    peak: float
    end: float
    centroid: float
    height: float

    @property
    def spread(self) -> float:
        """The standard deviation in time of a Gaussian hump of the same length."""
        return (self.end - self.start) / (2 * (-2 * np.log(PACKET_FLOOR)) ** 0.5)


@dataclass(frozen=True, eq=False)
class Filtered:
    """A trace as seen through a filter. It reaches a little beyond both ends of the record."""

    trace: Trace
    filter: Filter

    @cached_property
    def times(self) -> Floats:
        places = np.arange(-self._margin, len(self.trace.samples) + self._margin)
        return self.trace.start + self.trace.step * places

    @cached_property
    def values(self) -> Complexes:
        """The filtered signal at ``times``. It is real if the filter finds edges."""
        samples, margin = self.trace.samples, self._margin
        spare = len(self._gain) - len(samples) - 2 * margin
        # Beyond each end the signal stays at its last level, so the ends look like no edge.
        padded = np.pad(samples, (2 * margin, spare), "median", stat_length=margin // 2 + 1)
        values = fft.ifft(fft.fft(padded) * self._gain)[margin : margin + len(self.times)]
        return values if self.filter.carrier else values.real

    @cached_property
    def envelope(self) -> Floats:
        return np.abs(self.values)

    @cached_property
    def white_noise(self) -> float:
        """The standard deviation that the trace's white noise gives each part of ``values``."""
        passed = np.mean(np.abs(self._gain) ** 2) / self._parts
        return noise_in(self.trace.samples) * float(passed**0.5)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of all noise in ``values``, from the envelope's quietest part.

        It is at least ``white_noise``.
        """
        within = self.envelope[self._margin : -self._margin]
        typical = np.quantile(within, _QUIET_SHARE) / _QUIET_LEVEL[self._parts]
        # That overshoots if the sample rings for most of the record. Its start is still quiet.
        lead = within[: max(int(_QUIET_SHARE * len(within)), self._margin)]
        at_first = _LEAD_ALLOWANCE * np.mean(lead**2 / self._parts) ** 0.5
        return max(self.white_noise, float(min(typical, at_first)))

    def at(self, times: Floats) -> Complexes:
        """Interpolate the filtered signal. It is zero far outside the record."""
        places = (times - self.times[0]) / self.trace.step
        first = int(np.clip(places.min() - 8, 0, len(self.values) - 1))
        near = self.values[first : max(first, int(places.max())) + 9]
        return map_coordinates(near, [places - first], mode="grid-constant")

    def packets(self, floor: float | Floats) -> Iterator[Packet]:
        """Yield the packets that rise above a floor, which may vary in time, earliest first."""
        peaks, found = find_peaks(self.envelope, height=floor, prominence=0)
        # A ripple on a packet's flank, from noise or from its shape, is not another packet.
        least = np.maximum(0.1 * found["peak_heights"], 3 * self.white_noise)
        return map(self._packet, peaks[found["prominences"] >= least])

    def frequency(self, start: float, end: float) -> float:
        """Return the mean angular frequency between two times. An edge has 0."""
        first, last = np.searchsorted(self.times, [start, end])
        values = self.values[first : last + 2]
        turn = np.angle(np.vdot(values[:-1], values[1:])) if self.filter.carrier else 0
        return float(turn / self.trace.step)

    @property
    def _parts(self) -> int:
        """The number of real components per sample: 2 for a filtered tone, and 1 for an edge."""
        return 2 if self.filter.carrier else 1

    @property
    def _margin(self) -> int:
        return min(int(4 * self.filter.width / self.trace.step), 4 * len(self.trace.samples)) + 2

    @cached_property
    def _gain(self) -> Complexes:
        count = fft.next_fast_len(len(self.trace.samples) + 4 * self._margin)
        return self.filter.gain(2 * np.pi * fft.fftfreq(count, self.trace.step))

    def _packet(self, peak: int) -> Packet:
        envelope, times = self.envelope, self.times
        floor = PACKET_FLOOR * envelope[peak]
        first, last = peak - self._flank(envelope[peak::-1]), peak + self._flank(envelope[peak:])
        power = (envelope[first : last + 1] ** 2 - floor**2).clip(0)
        centroid = np.average(times[first : last + 1], weights=power)
        return Packet(*map(float, (*times[[first, peak, last]], centroid, envelope[peak])))

    def _flank(self, flank: Floats) -> int:
        """Count the samples from a peak to the floor, or to the dip before a clear rise."""
        rise = max(0.1 * flank[0], 3 * self.white_noise)
        ended = (flank < PACKET_FLOOR * flank[0]) | (flank > np.minimum.accumulate(flank) + rise)
        return int(flank[: ended.argmax() + 1 if ended.any() else None].argmin())


def noise_in(samples: Floats) -> float:
    """Estimate the standard deviation of white noise, from the samples' fourth differences."""
    sizes = np.abs(np.diff(samples, 4))
    # A clipped stretch has no noise, and may be most of the record. The start is never clipped.
    typical = max(np.median(sizes), np.median(sizes[: len(sizes) // 20 + 1]) / _LEAD_ALLOWANCE)
    return float(SIGMAS_PER_MEDIAN * typical / 70**0.5)  # 70 = 1 + 16 + 36 + 16 + 1
