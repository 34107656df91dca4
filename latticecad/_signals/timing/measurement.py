"""The speed of a wave, from recordings of a tone burst, a knock or a step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import Caution, InputError, blamed, worst_of_each_kind
from latticecad._model.target import Model
from latticecad._physics.waves.analysis import Analysis
from latticecad._signals.timing.checks import checked_delay
from latticecad._signals.timing.dispersion import (
    Spectrum2D,
    frequencies_held,
    group_delays,
    ridge_entry,
)
from latticecad._signals.timing.flight import Flight
from latticecad._signals.timing.pulses import clearest_flight
from latticecad._signals.timing.recording import Recording, on_one_clock, roles_of
from latticecad._signals.timing.screening import (
    clipping_in,
    require_whole_packets,
    screened,
)

_SAME_BURST = 1.5  # files whose carriers differ by more than this factor are not averaged


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """Speeds by time of flight, in m/s, over every pair of a base and a top signal.

    Attributes:
        spread: The standard deviation of ``speeds``. None for a single pair.
        frequency: In hertz, the carrier of a tone burst. For a knock or a step, it is about the
            frequency whose group speed the leading edge has.
        predicted: The design's group speed on ``model``, if a design was given. It is at the
            design's frequency for a tone burst, and otherwise at ``frequency``.
        curve: For a knock or a step, the group speed over the frequencies that it holds. Each row
            is a frequency in hertz, the measured speed, and the design's or else None.
        spectrum: The 2-D DFT, if the channels are the faces of successive cells.
        example: Times in seconds, and the first pair's base and top signal at those times, less
            their offset, drift, hum and crosstalk.
        arrivals: The times in ``example`` of the two packets that were timed.
        analysis: The design's waves at its own frequency.
    """

    speed: float
    spread: float | None
    speeds: tuple[float, ...]
    frequency: float
    distance: float
    predicted: float | None = None
    model: Model | None = None
    curve: tuple[tuple[float, float, float | None], ...] | None = None
    spectrum: Spectrum2D | None = None
    warnings: tuple[str, ...] = ()
    example: tuple[Floats, Floats, Floats] = field(repr=False)
    arrivals: tuple[float, ...] = field(default=(), repr=False)
    analysis: Analysis | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        speeds = {
            "time_of_flight_speed": self.speed,
            "spread": self.spread,
            "group_speed": self.predicted,
        }
        scale = self.analysis and 1 / self.analysis.design.material.bar_speed
        columns = ("frequencies", "speeds", "group_speeds")
        return {
            "model": self.model,
            "pairs": len(self.speeds),
            **{name: scale and value and value * scale for name, value in speeds.items()},
            "ridge": self.spectrum and ridge_entry(self.spectrum),
            "si": speeds
            | {"speeds": list(self.speeds), "frequency": self.frequency, "distance": self.distance},
            "curve": {key: [row[at] for row in self.curve or ()] for at, key in enumerate(columns)},
            "warnings": list(self.warnings),
        }


class _Timings(NamedTuple):
    """The pairs in one recording that gave a speed. ``carrier`` is 0 for a knock or a step."""

    flights: list[Flight]
    speeds: list[float]
    carrier: float
    warnings: list[Caution]


def measurement_of(
    recordings: Sequence[Recording],
    distance: float,
    base: Sequence[str],
    top: Sequence[str],
    frequency: float | None,
) -> Measurement:
    """Time every pair of a base and a top signal, and average the speeds.

    Pairs are taken within each recording, since only its own channels share a trigger.
    ``frequency`` is the design's, in hertz.
    """
    shots = [_timings(recording, distance, base, top, frequency) for recording in recordings]
    for recording, shot in zip(recordings, shots, strict=True):
        low, high = sorted((shot.carrier, shots[0].carrier))
        if high > _SAME_BURST * low:
            raise InputError(
                f"its {_described(shot)}, but in {recordings[0].source.name} the "
                f"{_described(shots[0])}. Check the unit of its time column, or measure it apart.",
                source=recording.source,
            )
    flights = [flight for shot in shots for flight in shot.flights]
    speeds = [speed for shot in shots for speed in shot.speeds]
    carrier = np.mean([shot.carrier for shot in shots])
    # An edge that is a Gaussian hump moves at the group speed of one over its spread.
    timed = (flight.timed[1] for flight in flights)
    omega = carrier or np.mean([signal.filter.carrier or 1 / own.spread for signal, own in timed])
    first = flights[0].sent, flights[0].arrived
    start, step, example = on_one_clock([arrival.signal.trace for arrival in first])
    return Measurement(
        speed=float(np.mean(speeds)),
        spread=float(np.std(speeds, ddof=1)) if len(speeds) > 1 else None,
        speeds=tuple(speeds),
        frequency=float(omega / (2 * np.pi)),
        distance=distance,
        curve=None if carrier else _curve(flights, distance),
        warnings=worst_of_each_kind(warning for shot in shots for warning in shot.warnings),
        example=(step * np.arange(example.shape[1]), example[0], example[1]),
        arrivals=tuple(arrival.packet.centroid - start for arrival in first),
    )


def _described(shot: _Timings) -> str:
    hertz = shot.carrier / (2 * np.pi)
    return f"burst is at {hertz:.4g} Hz" if hertz else "pulse is a knock or a step"


def _timings(
    recording: Recording,
    distance: float,
    base: Sequence[str],
    top: Sequence[str],
    frequency: float | None,
) -> _Timings:
    """Time each pair in one recording. A pair whose estimates disagree is left out."""
    with blamed(source=recording.source):
        bases, tops = ([recording.traces[row] for row in r] for r in roles_of(recording, base, top))
        clipping = {trace.name: clipping_in(trace) for trace in (*bases, *tops)}
        bases, tops, found, through = screened(bases, tops, frequency)
        shot, refusals = _Timings([], [], found, []), []
        for first, last in product(bases, tops):
            flight = clearest_flight(first, last, through)
            require_whole_packets(flight)
            clipped = bool(clipping[first.name] or clipping[last.name])
            try:
                delay, doubts = checked_delay(flight, distance, clipped=clipped)
            except InputError as refusal:
                refusals.append(refusal)
                pair = f"'{first.name}' to '{last.name}'"
                doubts = [Caution(f"{pair} is left out: {refusal.problem}")]
            else:
                shot.flights.append(flight)
                shot.speeds.append(distance / delay)
            if flight.crosstalk:
                doubts.append(
                    Caution(f"Crosstalk from the base was subtracted from '{last.name}'.")
                )
            shot.warnings.extend(doubts)
        if not shot.flights:
            raise refusals[0]
    shot.warnings.extend(
        Caution(f"'{name}' is clipped, which may bias the speed: {problem}")
        for name, problem in clipping.items()
        if problem
    )
    return shot


def _curve(flights: Sequence[Flight], distance: float) -> tuple[tuple[float, float, None], ...]:
    """Average the pairs' group speeds, at each frequency where any of them can be trusted."""
    omegas = frequencies_held(flights[0])
    speeds = np.array([distance / group_delays(flight, omegas) for flight in flights]).T
    return tuple(
        (float(omega / (2 * np.pi)), float(np.nanmean(row)), None)
        for omega, row in zip(omegas, speeds, strict=True)
        if np.isfinite(row).any()
    )
