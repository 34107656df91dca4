"""From steady vibration to signals in time, by the exponential window method.

Solving at slightly complex frequencies damps the echoes that would wrap around the transform.
Multiplying by a growing exponential afterwards undoes that damping exactly.
"""

import numpy as np
from scipy import fft

from latticecad._base.arrays import Complexes, Floats

BANDWIDTH = 3.0  # a model's signals fade out at this multiple of the carrier

_WRAP = 1e-5  # what is left of a signal when it wraps around the transform


class Window:
    """Passes records of ``length`` samples through a transfer function that is known at ``omegas``.

    Frequencies above ``cutoff`` are faded out by exp(-(ω / cutoff) ** order).
    """

    def __init__(self, length: int, step: float, cutoff: float, order: int) -> None:
        self.length, self._count = length, fft.next_fast_len(2 * length, real=True)
        decay = -np.log(_WRAP) / (self._count * step)
        self._fade = np.exp(-decay * step * np.arange(length))
        omegas = 2 * np.pi * fft.rfftfreq(self._count, step) - 1j * decay
        self.omegas = omegas[omegas.real < cutoff * (-2 * np.log(_WRAP)) ** (1 / order)]
        self._filter = np.exp(-((self.omegas / cutoff) ** order))

    def passed(self, source: Floats, transfer: Complexes) -> Floats:
        """Filter a signal by a transfer function at ``omegas``. Both run along their last axis."""
        spectrum = fft.rfft(source * self._fade, self._count)[..., : len(self.omegas)]
        signal = fft.irfft(spectrum * self._filter * transfer, self._count)
        return signal[..., : self.length] / self._fade
