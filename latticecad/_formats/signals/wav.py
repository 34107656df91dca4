"""WAV files from a sound card, through SciPy: integer or floating-point, with any channels."""

import warnings
from pathlib import Path

import numpy as np

from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.table import SignalTable


def _read(path: Path) -> SignalTable:
    from scipy.io import wavfile

    with warnings.catch_warnings():
        # SciPy warns of a recorder's own chunks, which is harmless, and of a file that ends early.
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        warnings.filterwarnings("error", "Reached EOF", wavfile.WavFileWarning)
        rate, frames = wavfile.read(path)
    channels = np.atleast_2d(frames.T)
    columns = [(f"channel {number}", values) for number, values in enumerate(channels, 1)]
    return SignalTable(columns, intervals=[1 / rate])


FORMAT = SignalFormat(extensions=(".wav",), description="WAV file", read=_read)
