"""Telling the clocks from the channels, and giving each channel its own."""

import warnings
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadWarning, blamed
from latticecad._base.sheet import heading
from latticecad._formats.signals.arrays import read_arrays
from latticecad._formats.signals.columns import Column, Timing
from latticecad._formats.signals.delimited import read_delimited
from latticecad._formats.signals.preamble import LONGEST_PLAIN_STEP
from latticecad._formats.signals.titles import COUNTER, TIME_UNIT, label_of, name_in, names_time
from latticecad._model.units import unit_size
from latticecad._signals.timing.recording import Recording
from latticecad._signals.timing.trace import Trace

_FEWEST_SAMPLES = 32
_OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for a value out of range
_STEPS = (1e-15, 1e6)  # seconds: no recorder lies outside these


def read_recording(path: Path, sample_rate: float | None = None) -> Recording:
    """``sample_rate``, in hertz, is for a file with no time column."""
    with blamed(source=path):
        if path.suffix.lower() in (".npy", ".npz"):
            columns, timing = read_arrays(path), Timing()
        else:
            columns, timing = read_delimited(path)
        clocks, counters = _clocks_and_counters(columns)
        signals = [at for at in range(len(columns)) if at not in (*clocks, *counters)]
        if not signals:
            raise InputError("the signal columns are missing: there is only a time column.")
        if clocks:
            ticks = _by_time_columns(columns, clocks, signals, timing, path)
        else:
            timing = (
                timing._replace(intervals=(1 / sample_rate,), doubt="") if sample_rate else timing
            )
            counted = _record(columns[counters[0]])[1][0] if counters and timing.starts else 0
            ticks = _as_stated(timing, signals, counted, path)
        traces = [
            _trace(columns[at], number, *tick)
            for number, (at, tick) in enumerate(zip(signals, ticks, strict=True), 1)
        ]
    return Recording(path, traces, trigger=None if clocks or timing.starts else timing.trigger)


def _record(column: Column) -> tuple[int, Floats]:
    """How many rows come before the column's first sample, and its samples."""
    present = np.flatnonzero(~np.isnan(column.values))
    if len(present) < _FEWEST_SAMPLES:
        problem = f"there are only {len(present)} samples. Record the whole burst."
        raise InputError(problem, field=column.title[:80])
    if present[-1] - present[0] >= len(present):
        problem = "some samples are NaN, as with an overloaded input. Record again."
        raise InputError(problem, field=column.title[:80])
    samples = column.values[present[0] : present[-1] + 1]
    return int(present[0]), np.where(np.abs(samples) < _OVERLOAD, samples, np.inf)


def _trace(column: Column, number: int, start: float, step: float) -> Trace:
    if not (_STEPS[0] < step < _STEPS[1] and abs(start) < _OVERLOAD):
        problem = f"no recorder takes a sample every {step:.3g} s from {start:.3g} s. Correct it."
        raise InputError(problem, field="time")
    skipped, samples = _record(column)
    return Trace(name_in(column.title) or str(number), start + skipped * step, step, samples)


def _clocks_and_counters(columns: list[Column]) -> tuple[list[int], list[int]]:
    """The time columns, by name or else by always rising, and those that only count samples."""
    named, rising, counters = [], [], []
    for at, column in enumerate(columns):
        samples, name, unit = _record(column)[1], heading(column.title)[0], column.unit
        finite = samples[np.isfinite(samples)]
        steps = np.diff(finite) if len(finite) > 1 else np.zeros(1)
        in_time, called_time = bool(TIME_UNIT.fullmatch(unit)), names_time(column.title)
        counting = not unit or COUNTER.fullmatch(unit) or COUNTER.fullmatch(name)
        # One hint is not enough: Polytec calls the velocity 'Time Signal'.
        hinted = in_time or called_time
        surely = name == "time" or (in_time and called_time) or (not at and name == "t")
        if counting and not in_time and (steps == 1).all():
            counters.append(at)
        elif surely or (hinted and steps.sum() > np.abs(steps).sum() / 2):
            named.append(at)
        elif steps.min() >= 0 and np.median(steps) > 0:
            rising.append(at)
    untitled = [at for at in rising if not columns[at].title]
    return sorted(named + untitled) if named else rising, counters


def _as_stated(
    timing: Timing, signals: list[int], counted: float, path: Path
) -> list[tuple[float, float]]:
    """Each signal's start and step. ``counted`` is the number that the first sample bears."""
    if not timing.intervals:
        problem = "the time column is missing. Head it 'time (s)', or give --sample-rate."
        raise InputError(problem, field="time")
    starts, steps = (_for_each(v, len(signals)) for v in (timing.starts, timing.intervals))
    if starts is None or steps is None:
        raise InputError(
            f"it states {len(timing.starts)} start times and {len(timing.intervals)} intervals "
            f"for {len(signals)} signals. Give one of each, for all signals or for each.",
            field="time",
        )
    if timing.doubt:
        warnings.warn(f"{path}: {timing.doubt}", LatticecadWarning, stacklevel=2)
    return [(start + counted * step, step) for start, step in zip(starts, steps, strict=True)]


def _for_each(values: tuple[float, ...], count: int) -> tuple[float, ...] | None:
    if len(set(values)) <= 1:
        return (values[0] if values else 0.0,) * count
    return values if len(values) == count else None


def _by_time_columns(
    columns: list[Column], clocks: list[int], signals: list[int], timing: Timing, path: Path
) -> list[tuple[float, float]]:
    """A time column is that of its first signal. Stated clocks say how the others differ."""
    owners = [_clock_of(signal, columns, clocks, signals) for signal in signals]
    read = {at: _clock(columns[at], timing.unit, path) for at in dict.fromkeys(owners)}
    starts = _for_each(timing.starts, len(signals)) or (0.0,) * len(signals)
    steps = _for_each(timing.intervals, len(signals)) or (0.0,) * len(signals)
    ticks = []
    for number, owner in enumerate(owners):
        (start, step), first = read[owner], owners.index(owner)
        # A column that counts from zero gives the time since the stated start.
        start = (start or starts[first]) + (starts[number] - starts[first])
        ticks.append((start, step * (steps[number] / steps[first] if steps[first] else 1)))
    return ticks


def _clock_of(signal: int, columns: list[Column], clocks: list[int], signals: list[int]) -> int:
    """The time column that bears the signal's name, or else the one that stands with it."""
    labels = {at: label_of(columns[at].title) for at in clocks}
    words = label_of(name_in(columns[signal].title))
    namesakes = [at for at, label in labels.items() if label and label == words[-len(label) :]]
    if len(namesakes) == 1:
        return namesakes[0]
    numbered = all(label and label[-1].isdecimal() for label in labels.values())
    if len(clocks) == len(signals) and (numbered or (np.diff(clocks) > 1).all()):
        return clocks[signals.index(signal)]
    leaders = [at for at in clocks if at - 1 not in clocks]
    return max((at for at in leaders if at < signal), default=leaders[0])


def _clock(column: Column, usual_unit: str, path: Path) -> tuple[float, float]:
    """The time of the first row, and the step, in seconds."""
    (skipped, times), name = _record(column), column.title or "time"
    times, unit = times.clip(max=_OVERLOAD), column.unit or usual_unit
    step = (times[-1] - times[0]) / (len(times) - 1)
    # Times printed to few digits wobble, but they stay near a straight line.
    strays = np.abs(times - times[0] - step * np.arange(len(times)))
    jumps = np.abs(np.diff(times) - step)
    if step <= 0 or strays.max() > 0.25 * step or jumps.max() > 0.3 * step:
        at = int(jumps.argmax())
        raise InputError(
            f"the sampling is uneven: from {times[at]:.6g} to {times[at + 1]:.6g} is a step of "
            f"{times[at + 1] - times[at]:.3g}, where the mean is {step:.3g}. Export every sample, "
            "with enough digits, or resample.",
            field=name,
        )
    if not unit and step > LONGEST_PLAIN_STEP:
        message = f"{path}: '{name}' has no unit, so its steps of {step:.3g} are taken as seconds."
        warnings.warn(message, LatticecadWarning, stacklevel=2)
    with blamed(field=name):
        size = unit_size(unit, "time") if unit else 1
    return float((times[0] - skipped * step) * size), float(step * size)
