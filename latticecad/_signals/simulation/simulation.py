"""The paper's experiment, computed: a tone burst into the base of a finite sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._model.design import Design
from latticecad._model.scale import si_factor
from latticecad._model.target import Model
from latticecad._physics.sample.chain import Chain, riccati_sweep
from latticecad._physics.sample.sample import (
    Bench,
    analyses_of,
    bloch_attenuation,
    cautions_of,
    group_speed_of,
    over_layers,
)
from latticecad._physics.waves.analysis import Analysis, main_mode
from latticecad._physics.waves.attenuation import DECIBELS
from latticecad._signals.simulation.prony import SILENT, least_decay
from latticecad._signals.simulation.window import BANDWIDTH, Window
from latticecad._signals.timing.dispersion import Spectrum2D, dispersion_by_dft, ridge_entry
from latticecad._signals.timing.flight import time_of_flight

_FADE_ORDER = 8  # of the source's cut-off: gentle enough to ring only in the quiet cycles
_QUIET_CYCLES = 2  # before the burst
_SAMPLES_PER_CYCLE = 16
_FLIGHTS = 2.2  # in a record: the arrival at the top, and its echo back at the base
_SLOWEST = 0.05  # of the long-wave speed. A record is not made longer for a wave slower than this
_DFT_CELLS = 15
_SPEED_AGREEMENT = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """Synthetic signals and what the paper's processing makes of them. Non-dimensional.

    Attributes:
        signals: The axial displacement of each face against ``times``, the base first.
        time_of_flight_speed: From the centroids at base and top. None if no packet arrives.
        group_speed: The Bloch wave's on the same model, over all layers. None in a band gap.
        cells_needed: The shortest sample on which the packet and its echo stay apart.
        spectrum: The 2-D DFT of a one-cycle burst in a sample of at least fifteen cells.
        levels: Each face's motion in a steady tone at the carrier, in dB over the base's.
        attenuation: In dB across the cells, from how that tone decays from face to face. None
            for a graded sample, or one too short to tell.
        bloch_attenuation: The same as predicted, from the least-decaying Bloch wave.
        analyses: The Bloch waves of each layer. A uniform design has one.
    """

    design: Design = field(repr=False)
    model: Model
    cells: int
    times: Floats
    signals: Floats
    time_of_flight_speed: float | None
    group_speed: float | None
    cells_needed: int
    spectrum: Spectrum2D
    loss_factor: float
    levels: Floats
    attenuation: float | None
    bloch_attenuation: float | None
    analyses: tuple[Analysis, ...] = field(repr=False)
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        speeds = {
            "time_of_flight_speed": self.time_of_flight_speed,
            "group_speed": self.group_speed,
        }
        factor = si_factor("speed", self.design.material)
        return {
            "model": self.model,
            "cells": self.cells,
            **speeds,
            "cells_needed": self.cells_needed,
            "loss_factor": self.loss_factor,
            "levels": self.levels.tolist(),
            "attenuation": self.attenuation,
            "bloch_attenuation": self.bloch_attenuation,
            "ridge": ridge_entry(self.spectrum),
            "si": {name: speed and speed * factor for name, speed in speeds.items()},
            "warnings": list(self.warnings),
        }


def simulation_of(
    design: Design, layers: Sequence[Medium], bench: Bench, cycles: int, loss_factor: float
) -> Simulation:
    """Send a Hann burst through a finite sample, and time it beside the Bloch waves' prediction."""
    omega, cells, chain = design.omega, bench.cells, Chain(layers)
    analyses = analyses_of(design, layers)
    group_speed = group_speed_of(analyses)
    long_speed = over_layers([medium.long_wave.speed_squared**0.5 for medium in layers])
    pace = long_speed if group_speed is None else max(group_speed, _SLOWEST * long_speed)
    step = 2 * np.pi / (omega * _SAMPLES_PER_CYCLE)

    def record(count: int, bursts: list[int]) -> list[Floats]:
        length = (max(bursts) + _QUIET_CYCLES + 1) * _SAMPLES_PER_CYCLE
        length += math.ceil(_FLIGHTS * count / pace / step)
        limits.SAMPLES.check(length * (count + 1), field="cells")
        window = Window(length, step, BANDWIDTH * omega, _FADE_ORDER)
        faces = bench._replace(cells=count).faces(chain, window.omegas, loss_factor)
        return [window.passed(_hann_burst(each, length), faces.T) for each in bursts]

    if cells >= _DFT_CELLS:
        signals, broadband = record(cells, [cycles, 1])
    else:
        longer = len(layers) * math.ceil(_DFT_CELLS / len(layers))
        (signals,), (broadband,) = record(cells, [cycles]), record(longer, [1])
    delay = time_of_flight(signals[0], signals[-1], step, omega) if group_speed else 0.0
    speed = cells / delay if delay > 0 else None
    needed = len(layers) * math.ceil(pace * cycles * 2 * np.pi / omega / len(layers))
    tone = bench.faces(chain, np.array([omega + 0j]), loss_factor)[0]
    doubt = _doubt(analyses, cells, cycles, needed, speed, group_speed)
    return Simulation(
        design=design,
        model=layers[0].model,
        cells=cells,
        times=step * np.arange(signals.shape[1]),
        signals=signals,
        time_of_flight_speed=speed,
        group_speed=group_speed,
        cells_needed=needed,
        spectrum=dispersion_by_dft(broadband, step, omega),
        loss_factor=loss_factor,
        levels=DECIBELS * np.log(np.abs(tone).clip(SILENT)),
        attenuation=_attenuation(chain, bench, omega, loss_factor),
        bloch_attenuation=bloch_attenuation(layers, omega, cells, loss_factor),
        analyses=analyses,
        warnings=(*doubt, *cautions_of(layers, omega)),
    )


def _hann_burst(cycles: int, length: int) -> Floats:
    phase = 2 * np.pi * (np.arange(length) / _SAMPLES_PER_CYCLE - _QUIET_CYCLES)
    return np.sin(phase) * np.sin(np.clip(phase / (2 * cycles), 0, np.pi)) ** 2


def _attenuation(chain: Chain, bench: Bench, omega: float, loss_factor: float) -> float | None:
    """Return a steady tone's decay across the cells in dB. It needs a row of like cells."""
    if len(chain.layers) > 1:
        return None
    tone = np.array([omega + 0j])
    ports = chain.ports(tone, bench.cells, loss_factor, top_plate=bench.plate is not None)
    motions, rigid = riccati_sweep(ports, bench.top_load(tone)), chain.layers[0].rigid
    rate = least_decay(np.array([m[0] * (rigid if m.size == 1 else 1) for m in motions]))
    return None if rate is None else float(DECIBELS * bench.cells * rate)


def _doubt(
    analyses: Sequence[Analysis],
    cells: int,
    cycles: int,
    needed: int,
    speed: float | None,
    group_speed: float | None,
) -> list[str]:
    """Warn if the time of flight is not the group speed, and say why."""
    if group_speed is None:
        return [
            "The burst is longitudinal, and lies in a band gap of that family, so it has no time "
            "of flight. A short burst also holds frequencies outside the gap, which may pass. "
            "The attenuation is that of a steady tone."
        ]
    if cells < needed:
        wavenumbers = [mode.wavenumber for mode in map(main_mode, analyses) if mode]
        wavelengths = cells * np.mean(wavenumbers) / (2 * np.pi)
        return [
            f"Reflections spoil this time of flight: {cells} cells span {wavelengths:.1f} "
            f"wavelengths, and the echo arrives on top of the {cycles}-cycle burst. "
            f"Use at least {needed} cells."
        ]
    if speed is None or abs(speed / group_speed - 1) > _SPEED_AGREEMENT:
        return [
            f"The time of flight is over {_SPEED_AGREEMENT:.0%} from the group speed. The burst "
            "spans frequencies that travel at other speeds, the ends add delay, and any loss "
            "favours its low frequencies. Use more cycles, or more cells if the loss is small."
        ]
    return []
