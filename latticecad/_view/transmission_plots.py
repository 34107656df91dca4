"""Sound through a part: against frequency, and for a window over frequency and angle too."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design, Range
from latticecad._model.scale import si_factor
from latticecad._physics.panel.angles import spaced
from latticecad._physics.panel.window import Shares, insertion_loss
from latticecad._physics.sample.sample import models_of
from latticecad._physics.sample.transmission import Transmission, transmission_of
from latticecad._view.figures import COLOURS, frequency_scale, new_figure
from latticecad._view.tables.table import cells_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAP_FREQUENCIES, _MAP_STEP, _MAP_REACH = 48, 7.5, 60.0  # the last two are in degrees
_REPORT_POINTS = 120
_LOSS_LEVELS = (0, 0.5, 1, 2, 3, 6, 10, 20)  # dB


def transmission_figure(result: Transmission) -> "Figure":
    """Plot the transmitted and reflected power, beside the insertion loss by frequency and angle.

    If a plate is rigid, angle has no effect, so the lattice's impedances replace the loss.
    """
    figure, (shares, other) = new_figure(2, width=11.5)
    design, specimen, at = result.design, result.specimen, result.at
    scale, label = frequency_scale(design)
    frequencies = scale * result.omegas
    shares.plot(frequencies, result.transmission, color=COLOURS[0], label="transmitted")
    shares.plot(frequencies, result.reflection, color="0.6", linewidth=1, label="reflected")
    shares.set(ylabel="share of the incident power", ylim=(0, 1.02))
    shares.set_title(f"{angles_text(specimen.angles).capitalize()}, {result.model} model")
    if result.plain is None:
        _draw_impedances(other, result, frequencies)
    else:
        plain = "through a plain plate, as stiff in bending"
        shares.plot(frequencies, result.plain.transmission, "--", color=COLOURS[1], label=plain)
        _draw_map(other, result, scale)
    if band := design.target and design.target.band:
        shares.axvspan(*scale * np.array(band), color=COLOURS[4], alpha=0.2, label="asked for")
    for axis in (shares, other):
        axis.axvline(scale * design.omega, color="0.3", linestyle=":", linewidth=1)
        axis.set(xlabel=label, xlim=(0, frequencies[-1]))
    figure.legend(*shares.get_legend_handles_labels(), loc="outside lower left", ncols=4)
    loss = result.insertion_loss[at]
    figure.suptitle(
        f"{cells_text(result.cells)} between {plates_text(result)}: "
        f"{result.transmission[at]:.1%} passes at the design frequency"
        + f", an insertion loss of {loss:z.2f} dB"
        * bool(np.isfinite(loss))
    )
    return figure


def window_figure(design: Design, layers: Sequence[Medium]) -> "Figure":
    """Work out and draw the transmission for a report, from the models of a design's layers."""
    specimen, loss = specimen_of(design), design.material.loss_factor
    return transmission_figure(transmission_of(design, specimen, layers, loss, _REPORT_POINTS))


def angles_text(angles: Range) -> str:
    """Say from where the sound comes: 'square on', 'at 30°' or 'at the worst of 0° to 30°'."""
    if angles.low < angles.high:
        return f"at the worst of {angles.low:.3g}° to {angles.high:.3g}°"
    return f"at {angles.low:.3g}°" if angles.low else "square on"


def plates_text(result: Transmission) -> str:
    """Say which plates the figures are for: 'elastic plates of 1 mm'."""
    if not (thickness := result.specimen.part.end_plates):
        return "rigid plates that are not in the STL"
    return f"{' and '.join(dict.fromkeys(result.plates))} plates of {thickness:.3g} mm"


def _draw_map(axis: Any, result: Transmission, scale: float) -> None:
    """Plot the insertion loss by frequency and angle, on the frame since the solid is too slow."""
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm

    specimen = result.specimen
    omegas = result.omegas[-1] * np.arange(1, _MAP_FREQUENCIES + 1) / _MAP_FREQUENCIES
    angles = spaced(Range(0, max(_MAP_REACH, specimen.angles.high)), _MAP_STEP)
    frames = models_of(specimen, "frame")
    shares = Shares(specimen, frames, omegas, angles[:, None], result.loss_factor)
    losses = insertion_loss(specimen, shares.transmitted, shares.angles)
    # A matching layer passes more than the bare media would, so its loss is negative.
    levels = [-level for level in _LOSS_LEVELS[:0:-1] if (losses < -level / 2).any()]
    colours = colormaps["viridis_r"]
    norm = BoundaryNorm([*levels, *_LOSS_LEVELS], colours.N, extend="max")
    mesh = axis.pcolormesh(scale * omegas, angles, losses, cmap=colours, norm=norm)
    axis.figure.colorbar(mesh, ax=axis, label="insertion loss, dB", ticks=norm.boundaries)
    asked = np.full(2, scale * result.design.omega)
    axis.plot(asked, specimen.angles, "o-", color=COLOURS[1], markersize=5, clip_on=False)
    axis.set(ylabel="angle from the normal, degrees", ylim=(0, angles[-1]))
    axis.set_title("Insertion loss, frame model")
    axis.grid(False)


def _draw_impedances(axis: Any, result: Transmission, frequencies: Floats) -> None:
    factor = si_factor("impedance", result.design.material) / 1e6
    curves = {
        "Bloch impedance, real part": result.bloch_impedance.real,
        "density × group speed": result.group_impedance,
    }
    for (label, curve), colour in zip(curves.items(), COLOURS, strict=False):
        axis.plot(frequencies, factor * curve, color=colour, label=label)
    for medium, side in zip(result.media, ("before", "after"), strict=True):
        label = f"medium {side}, {factor * medium:.3g}"
        axis.axhline(factor * medium, color=COLOURS[2], linestyle="--", label=label)
    own = result.bloch_impedance[0].real
    reach = max(3 * own, *(1.1 * medium for medium in result.media if medium < 40 * own), 0)
    axis.set(ylabel="impedance, MRayl", ylim=(0, factor * reach))
    axis.set_title("The first layer's impedance" if result.design.layers else "")
    axis.legend()
