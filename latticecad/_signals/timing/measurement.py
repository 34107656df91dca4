"""The paper's processing on recorded signals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, blamed
from latticecad._model.target import Model
from latticecad._physics.waves.analysis import Analysis
from latticecad._signals.simulation.simulation import ridge_entry
from latticecad._signals.timing.processing import (
    Spectrum2D,
    Trace,
    carrier_of,
    delay_between,
    first_packet,
    levelled,
)
from latticecad._signals.timing.recording import (
    Recording,
    agreed_carrier,
    on_one_clock,
    require_burst,
    require_one_shot,
    require_unclipped,
    require_whole_packets,
    roles_of,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """Speeds by time of flight, in m/s, over every pair of a base and a top signal.

    Attributes:
        spread: The standard deviation of ``speeds``. None for a single pair.
        frequency: The carrier that was found in the base signals, in hertz.
        predicted: The design's group speed on ``model``, if a design was given.
        spectrum: The 2-D DFT, if the channels are the faces of successive cells.
        example: Times in seconds, and the first pair's base and top signal at those times.
        analysis: The design's waves, from which ``predicted`` comes.
    """

    speed: float
    spread: float | None
    speeds: tuple[float, ...]
    frequency: float
    distance: float
    predicted: float | None = None
    model: Model | None = None
    spectrum: Spectrum2D | None = None
    warnings: tuple[str, ...] = ()
    example: tuple[Floats, Floats, Floats] = field(repr=False)
    analysis: Analysis | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        speeds = {
            "time_of_flight_speed": self.speed,
            "spread": self.spread,
            "group_speed": self.predicted,
        }
        scale = self.analysis and 1 / self.analysis.design.material.bar_speed
        return {
            "model": self.model,
            "pairs": len(self.speeds),
            **{name: scale and value and value * scale for name, value in speeds.items()},
            "ridge": self.spectrum and ridge_entry(self.spectrum),
            "si": speeds
            | {"speeds": list(self.speeds), "frequency": self.frequency, "distance": self.distance},
            "warnings": list(self.warnings),
        }


def measurement_of(
    recordings: Sequence[Recording],
    distance: float,
    base: Sequence[str],
    top: Sequence[str],
    frequency: float | None,
) -> Measurement:
    """Pairs are taken within each recording, since only its own channels share a trigger."""
    shots = [_shot(recording, base, top, frequency) for recording in recordings]
    for recording, shot in zip(recordings, shots, strict=True):
        if not 1 / 1.5 < shot.found / shots[0].found < 1.5:
            raise InputError(
                f"its burst is at {shot.found / (2 * np.pi):.4g} Hz, but that of "
                f"{recordings[0].source.name} is at {shots[0].found / (2 * np.pi):.4g} Hz. "
                "Check the unit of its time column, or measure it apart.",
                source=recording.source,
            )
    speeds = [distance / delay for shot in shots for delay in shot.delays]
    warnings = [warning for shot in shots for warning in shot.warnings]
    if (overlap := np.mean([shot.duration for shot in shots]) * np.mean(speeds) / distance) > 1:
        warnings.append(
            "The burst outlasts its flight, so reflections may bias this speed. "
            f"Use a sample {overlap:.1f} times as long, or fewer cycles."
        )
    _, step, example = on_one_clock(shots[0].pairs[0])
    return Measurement(
        speed=float(np.mean(speeds)),
        spread=float(np.std(speeds, ddof=1)) if len(speeds) > 1 else None,
        speeds=tuple(speeds),
        frequency=float(np.mean([shot.found for shot in shots]) / (2 * np.pi)),
        distance=distance,
        warnings=tuple(dict.fromkeys(warnings)),
        example=(step * np.arange(example.shape[1]), example[0], example[1]),
    )


class _Shot(NamedTuple):
    """Every pair of a base and a top signal in one recording, with its delay.

    ``found`` is the angular frequency of the burst, and ``carrier`` the one to filter at.
    """

    pairs: list[tuple[Trace, Trace]]
    delays: list[float]
    found: float
    carrier: float
    warnings: list[str]

    @property
    def duration(self) -> float:
        base = self.pairs[0][0]
        start, _, end = first_packet(base.samples, base.step, self.carrier)
        # A Hann burst spends about 0.65 of its length above the packet's floor.
        return (end - start) / 0.65


def _shot(
    recording: Recording, base: Sequence[str], top: Sequence[str], frequency: float | None
) -> _Shot:
    """Refuses signals that cannot be timed, and takes crosstalk out of the tops."""
    with blamed(source=recording.source):
        bases, tops = ([recording.traces[row] for row in r] for r in roles_of(recording, base, top))
        for trace in (*bases, *tops):
            require_unclipped(trace)
        found = float(np.median([carrier_of(trace.samples, trace.step) for trace in bases]))
        carrier = agreed_carrier(found, frequency, max(trace.step for trace in (*bases, *tops)))
        soonest, warnings = 0.25 * 2 * np.pi / carrier, []
        for trace in (*bases, *tops):
            require_one_shot(bases[0], trace)
            require_burst(trace, carrier)
        for at, trace in enumerate(tops):
            if abs(delay_between(bases[0], trace, carrier)) < soonest:
                tops[at] = _without_crosstalk(trace, bases[0])
                warnings.append(f"Crosstalk from the base was subtracted from '{trace.name}'.")
                require_burst(tops[at], carrier)
        pairs, delays = list(product(bases, tops)), []
        for first, last in pairs:
            delays.append(delay_between(first, last, carrier))
            if delays[-1] < soonest:
                raise InputError(
                    f"the burst is not a quarter cycle later in '{last.name}' than in "
                    f"'{first.name}'. Check which is the base and which the top."
                )
            require_whole_packets(first, last, carrier)
    return _Shot(pairs, delays, found, carrier, warnings)


def _without_crosstalk(top: Trace, base: Trace) -> Trace:
    drive = base.on_clock(top.start, top.step, len(top.samples))
    share = (drive @ levelled(top.samples)) / max(drive @ drive, np.finfo(float).tiny)
    return replace(top, samples=top.samples - share * drive)
