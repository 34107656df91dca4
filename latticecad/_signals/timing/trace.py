"""A signal on its own clock, in any unit of time, and the simplest things to do with one."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.signal import detrend

from latticecad._base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """One uniformly sampled signal, with its start time and sampling interval."""

    name: str
    start: float
    step: float
    samples: Floats

    @property
    def duration(self) -> float:
        return self.step * len(self.samples)

    def on_clock(self, start: float, step: float, count: int) -> Floats:
        """Resample the signal at other times. Outside its record it keeps its end values."""
        places = (start - self.start + step * np.arange(count)) / self.step
        return map_coordinates(self.samples, [places], mode="nearest")


def carrier_of(signal: Floats, step: float, lowest: float) -> float:
    """Find the angular frequency, above ``lowest``, around which a burst has its energy."""
    count = fft.next_fast_len(4 * len(signal))
    power = np.abs(fft.rfft(detrend(signal), count)) ** 2
    power[: int(lowest * count * step / (2 * np.pi)) + 1] = 0
    strong = np.flatnonzero(power > power.max() / 4)
    return float(2 * np.pi * np.average(strong, weights=power[strong]) / (count * step))
