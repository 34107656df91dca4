"""The fitted model, drawn over the signals that it was fitted to."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from latticecad._signals.calibration.calibration import Calibration
from latticecad._view.figures import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEPTH = 60  # dB below the peak, down to which a spectrum is drawn
_PADDING = 8  # times the record, for a smooth spectrum


def calibration_figure(result: Calibration) -> "Figure":
    """Plot the recorded and fitted signals and their spectra, for the worst-fitting recording."""
    figure, (trace, spectrum) = new_figure(2, width=12.5)
    shot = max(result.overlays, key=lambda s: np.std(s.recorded - s.fitted) / np.std(s.recorded))
    offset = shot.recorded.mean()
    peak = np.abs(shot.recorded - offset).max()
    recorded, fitted = (shot.recorded - offset) / peak, (shot.fitted - offset) / peak
    count = _PADDING * len(recorded)
    kilohertz = 1e-3 * fft.rfftfreq(count, shot.times[1])
    strongest = np.abs(fft.rfft(recorded, count))
    for signal, style in (
        (recorded, {"label": "recorded", "color": "0.65", "linewidth": 3}),
        (fitted, {"label": f"{result.model} model", "color": COLOURS[0], "linewidth": 1.2}),
        (recorded - fitted, {"label": "left over", "color": COLOURS[1], "linewidth": 0.8}),
    ):
        trace.plot(1e3 * shot.times, signal, **style)
        sizes = np.abs(fft.rfft(signal, count)) / strongest.max()
        spectrum.plot(kilohertz, 20 * np.log10(sizes.clip(1e-9)), **style)
    which = f", the worst of {len(result.overlays)} shots" if len(result.overlays) > 1 else ""
    trace.set(xlabel="time, ms", ylabel="signal over its peak", title=literal(shot.name) + which)
    spectrum.set(xlabel="frequency, kHz", ylabel="dB", title="Spectrum", ylim=(-_DEPTH, 3))
    spectrum.set_xlim(0, 2.5 * kilohertz[strongest.argmax()] or None)
    spectrum.legend(loc="upper right")
    figure.suptitle(
        f"{'A poor fit' if result.poor else 'Fitted'}: "
        f"E = {result.material.youngs_modulus / 1e9:.4g} GPa, "
        f"loss factor {result.material.loss_factor:.3f}, bias {result.bias:z.3f} mm"
    )
    return figure
