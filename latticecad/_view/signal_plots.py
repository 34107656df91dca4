"""Signals, their 2-D DFT, attenuation and transmission."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design
from latticecad._model.scale import si_text
from latticecad._model.sized import layer_text
from latticecad._physics.sample.spectra import spectra_of
from latticecad._physics.waves.analysis import Analysis, target_family
from latticecad._physics.waves.attenuation import DECIBELS
from latticecad._signals.simulation.simulation import Simulation
from latticecad._signals.timing.dispersion import Spectrum2D
from latticecad._signals.timing.measurement import Measurement
from latticecad._view.figures import (
    COLOURS,
    OMEGA_LABEL,
    WAVENUMBER_LABEL,
    add_hertz_axis,
    literal,
    new_figure,
)
from latticecad._view.tables.table import cells_text
from latticecad._view.wave_plots import draw_branches, frame_dispersion_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DECAY_SHOWN = 30.0  # dB a cell. At a local resonance there is no limit to it
_LOWEST_LEVEL = -120.0  # dB: below any instrument's noise
_PASSING = 0.1  # of the power


def simulation_figure(simulation: Simulation) -> "Figure":
    decays = bool(simulation.bloch_attenuation)
    figure, axes = new_figure(2 + decays, width=15 if decays else 11.5)
    design, traces = simulation.design, axes[0]
    times, label = simulation.times, "time t √(E/ρ) / L"
    if design.length is not None:
        times, label = 1e3 * times * design.length / design.material.bar_speed, "time, ms"
    faces = np.unique(np.linspace(0, simulation.cells, 11).round().astype(int))
    height = 0.09 * simulation.cells / np.abs(simulation.signals).max()
    for face in faces:
        colour = {0: COLOURS[0], simulation.cells: COLOURS[1]}.get(face, "0.6")
        traces.plot(times, face + height * simulation.signals[face], color=colour, linewidth=1)
    flight, group = (
        si_text("speed", speed, design.material) if speed else "none"
        for speed in (simulation.time_of_flight_speed, simulation.group_speed)
    )
    traces.set(xlabel=label, ylabel="face, from base to top", xlim=(0, times[-1]))
    traces.set_title(f"Time of flight {flight}; group speed {group}")
    if simulation.group_speed is None:
        traces.set_title("In a band gap: only the burst's side bands pass")
    _draw_spectrum(axes[1], simulation.spectrum, simulation.analyses)
    if decays:
        _draw_decay(axes[2], simulation)
    figure.suptitle(f"Synthetic signals from the {simulation.model} model")
    return figure


def measurement_figure(measurement: Measurement) -> "Figure":
    """Draw one pair of signals, each pair's speed, and any dispersion that was measured."""
    count = 2 + bool(measurement.curve) + bool(measurement.spectrum)
    figure, axes = new_figure(count, width=2 + 4 * count)
    times, *signals = measurement.example
    for signal, name, colour in zip(signals, ("base", "top"), COLOURS, strict=False):
        axes[0].plot(
            1e3 * times, signal / np.abs(signal).max(), color=colour, label=name, linewidth=1
        )
    for time, colour in zip(measurement.arrivals, COLOURS, strict=False):
        axes[0].axvline(1e3 * time, color=colour, linestyle=":")
    axes[0].set(xlabel="time, ms", ylabel="signal over its peak", title="One pair, as timed")
    pairs = np.arange(1, len(measurement.speeds) + 1)
    axes[1].plot(pairs, measurement.speeds, "o", color=COLOURS[0])
    axes[1].axhline(
        measurement.speed, color=COLOURS[0], label=f"measured mean, {measurement.speed:.4g} m/s"
    )
    if measurement.predicted is not None:
        label = f"{measurement.model} model, {measurement.predicted:.4g} m/s"
        axes[1].axhline(measurement.predicted, color=COLOURS[1], linestyle="--", label=label)
    axes[1].set(
        xlabel="pair",
        ylabel="speed, m/s",
        title="Time of flight",
        ylim=(0, 1.25 * axes[1].get_ylim()[1]),
    )
    axes[1].xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    for axis in axes[:2]:
        axis.legend(loc="lower right")
    if measurement.spectrum and measurement.analysis:
        _draw_spectrum(axes[-1], measurement.spectrum, [measurement.analysis])
    if measurement.curve:
        _draw_curve(axes[2], measurement)
    return figure


def _draw_curve(axis: Any, measurement: Measurement) -> None:
    hertz, speeds, predicted = np.array(measurement.curve, dtype=float).T
    axis.plot(hertz / 1e3, speeds, "o", color=COLOURS[0], label="measured")
    if measurement.model:
        label = f"{measurement.model} model"
        axis.plot(hertz / 1e3, predicted, "--", marker=".", color=COLOURS[1], label=label)
    axis.set(xlabel="frequency, kHz", ylabel="speed, m/s", title="Group speed")
    axis.set(xlim=(0, None), ylim=(0, 1.25 * axis.get_ylim()[1]))
    axis.legend(loc="lower right")


def attenuation_figure(
    design: Design, layers: Sequence[Medium], asked: tuple[float, float] | None = None
) -> "Figure":
    """Plot the complex band diagram and the part's transmission, shading the band ``asked``."""
    curves = spectra_of(design, layers, asked)
    passes = curves.transmission is not None
    figure, axes = new_figure(2 + passes, width=13 if passes else 9.5)
    for place, (number, wavenumbers) in enumerate(curves.wavenumbers.items()):
        style = {
            "color": COLOURS[place],
            "label": layer_text("layer {}", number, len(design.layers)),
        }
        axes[0].plot(wavenumbers.real, curves.omegas, ".", markersize=3, **style)
        axes[1].plot(DECIBELS * wavenumbers.imag, curves.omegas, **style)
    axes[0].set(xlabel=WAVENUMBER_LABEL, ylabel=OMEGA_LABEL, title="Least-decaying wave")
    axes[1].set(xlabel="dB a cell", title="Its attenuation")
    axes[1].set_xlim(np.array([-0.02, 1]) * np.clip(axes[1].get_xlim()[1], 1, _MOST_DECAY_SHOWN))
    if curves.transmission is not None:
        _draw_passing(axes[2], curves.omegas, curves.transmission, asked)
        between = "its two media" if design.media else "matched media"
        axes[2].set_title(f"{cells_text(specimen_of(design).cells)} between {between}")
    for axis in axes:
        axis.set_ylim(0, curves.omegas[-1])
        axis.tick_params(labelleft=axis is axes[0])
        axis.axhline(design.omega, color="0.3", linestyle=":", linewidth=1)
        if asked:
            axis.axhspan(*asked, color=COLOURS[4], alpha=0.2, linewidth=0, label="asked for")
    if axes[0].get_legend_handles_labels()[1]:
        axes[0].legend(loc="lower right")
    add_hertz_axis(axes[-1], design)
    loss = design.material.loss_factor
    figure.suptitle(
        f"{literal(design.cell.name)}, {layers[0].model} model: {target_family(design)} waves, "
        + (f"loss factor {loss:.3g}" if loss else "no loss")
    )
    return figure


def _draw_passing(
    axis: Any, omegas: Floats, shares: Floats, asked: tuple[float, float] | None
) -> None:
    """Plot the transmitted power: linearly if above 10% throughout ``asked``, or else in dB."""
    within = shares[(omegas >= asked[0]) & (omegas <= asked[1])] if asked else shares
    if within.min() > _PASSING:
        axis.plot(shares, omegas, color="0.2")
        axis.set(xlabel="transmitted share of the power", xlim=(0, 1.02))
        return
    levels = 10 * np.log10(shares.clip(1e-300))
    axis.plot(levels, omegas, color="0.2")
    axis.set(xlabel="transmitted power, dB", xlim=(max(levels.min() - 3, _LOWEST_LEVEL), 3))


def _draw_decay(axis: Any, simulation: Simulation) -> None:
    predicted, cells = simulation.bloch_attenuation or 0.0, simulation.cells
    axis.plot(simulation.levels, "o", color=COLOURS[0], markersize=4, label="each face")
    label = f"Bloch wave with no echo, {predicted:.1f} dB"
    axis.plot([0, cells], [0, -predicted], color=COLOURS[1], label=label)
    found = "" if simulation.attenuation is None else f" decays by {simulation.attenuation:.1f} dB"
    axis.set(xlabel="face", ylabel="motion over the base's, dB", title=f"A steady tone{found}")
    axis.legend(loc="lower left")


def _draw_spectrum(axis: Any, spectrum: Spectrum2D, analyses: Sequence[Analysis]) -> None:
    axis.pcolormesh(
        spectrum.wavenumbers, spectrum.omegas, spectrum.amplitudes**2, cmap="Greys", rasterized=True
    )
    shown = {f"Bloch branches, {analyses[0].model} model": analyses[0]}
    if len(analyses) > 1:
        shown = {"branches of the first layer": analyses[0], "and of the last": analyses[-1]}
    for (label, analysis), colour in zip(shown.items(), COLOURS[1:], strict=False):
        draw_branches(axis, analysis.branches, label, color=colour)
    frame_dispersion_axis(axis, analyses[0].design, np.pi)
    add_hertz_axis(axis, analyses[0].design)
    axis.set_title("2-D DFT, each frequency scaled to its peak")
    axis.legend(loc="lower right")
