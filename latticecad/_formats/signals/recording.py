"""Reading a file of signals: telling its clocks from its channels, and giving each its clock."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadError, LatticecadWarning, blamed
from latticecad._base.sheet import heading
from latticecad._base.text import require_file
from latticecad._formats.registry import SignalFormat, find_format
from latticecad._formats.signals import delimited
from latticecad._formats.signals.preamble import LONGEST_PLAIN_STEP
from latticecad._formats.signals.table import FEWEST_SAMPLES, SignalTable
from latticecad._formats.signals.titles import (
    COUNTER,
    TIME_UNIT,
    label_of,
    name_in,
    names_time,
    unit_in,
)
from latticecad._model.units import unit_size
from latticecad._signals.timing.recording import Recording
from latticecad._signals.timing.trace import Trace

_OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for a value out of range
_STEPS = (1e-15, 1e6)  # seconds: no recorder lies outside these


class _Column(NamedTuple):
    """A column without its padding. ``skipped`` rows came before its first sample."""

    title: str
    unit: str
    skipped: int
    samples: Floats


def read_recording(path: Path, sample_rate: float | None = None) -> Recording:
    """Read the signals in a file, each with its own clock.

    ``sample_rate``, in hertz, is for a file with no time column.
    """
    with blamed(source=path):
        table = _read_table(path)
        columns = [_column(*each) for each in table.columns]
        clocks, counters = _clocks_and_counters(columns)
        signals = [at for at in range(len(columns)) if at not in (*clocks, *counters)]
        if not signals:
            raise InputError("the signal columns are missing: there is only a time column.")
        if clocks:
            ticks = _by_time_columns(columns, clocks, signals, table, path)
        else:
            if sample_rate:
                table = replace(table, intervals=(1 / sample_rate,), doubt="")
            counted = columns[counters[0]].samples[0] if counters and table.starts else 0
            ticks = _as_stated(table, signals, counted, path)
        traces = [
            _trace(columns[at], number, *tick)
            for number, (at, tick) in enumerate(zip(signals, ticks, strict=True), 1)
        ]
    return Recording(path, traces, trigger=None if clocks or table.starts else table.trigger)


def _read_table(path: Path) -> SignalTable:
    """Read a file in the format that claims its extension, or else as text."""
    require_file(path, limits.DATA_FILE_BYTES)
    try:
        kind = find_format(SignalFormat, path)
    except InputError:
        kind = delimited.FORMAT
    try:
        table = kind.read(path)
    except LatticecadError:
        raise
    except Exception as error:  # libraries raise many kinds on a damaged file
        raise InputError(
            f"this is not a {kind.description}, or it is cut short ({str(error)[:200]}). "
            "Save or copy it again."
        ) from None
    limits.SAMPLES.check(sum(len(values) for _, values in table.columns))
    return table


def _column(title: str, values: Floats) -> _Column:
    values = np.asarray(values, dtype=float)
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < FEWEST_SAMPLES:
        problem = f"there are only {len(present)} samples. Record the whole burst."
        raise InputError(problem, field=name_in(title))
    if present[-1] - present[0] >= len(present):
        problem = "some samples are NaN, as with an overloaded input. Record again."
        raise InputError(problem, field=name_in(title))
    samples = values[present[0] : present[-1] + 1]
    samples = np.where(np.abs(samples) < _OVERLOAD, samples, np.inf)
    return _Column(title, unit_in(title), int(present[0]), samples)


def _trace(column: _Column, number: int, start: float, step: float) -> Trace:
    if not (_STEPS[0] < step < _STEPS[1] and abs(start) < _OVERLOAD):
        problem = f"no recorder takes a sample every {step:.3g} s from {start:.3g} s. Correct it."
        raise InputError(problem, field="time")
    name = name_in(column.title) or str(number)
    return Trace(name, start + column.skipped * step, step, column.samples)


def _clocks_and_counters(columns: list[_Column]) -> tuple[list[int], list[int]]:
    """Return the indices of the time columns and those of the sample-number columns.

    Time columns are recognised by their titles, or else by their increasing values.
    """
    named, rising, counters = [], [], []
    for at, column in enumerate(columns):
        samples, name, unit = column.samples, heading(column.title)[0], column.unit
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
    untitled = [at for at in rising if not name_in(columns[at].title)]
    return sorted(named + untitled) if named else rising, counters


def _as_stated(
    table: SignalTable, signals: list[int], counted: float, path: Path
) -> list[tuple[float, float]]:
    """Return each signal's (start time, time step) from the file's timing settings.

    ``counted`` is the number of the first sample.
    """
    if not table.intervals:
        problem = "the time column is missing. Head it 'time (s)', or give --sample-rate."
        raise InputError(problem, field="time")
    starts, steps = (_for_each(v, len(signals)) for v in (table.starts, table.intervals))
    if starts is None or steps is None:
        raise InputError(
            f"it states {len(table.starts)} start times and {len(table.intervals)} intervals "
            f"for {len(signals)} signals. Give one of each, for all signals or for each.",
            field="time",
        )
    if table.doubt:
        warnings.warn(f"{path}: {table.doubt}", LatticecadWarning, stacklevel=2)
    return [(start + counted * step, step) for start, step in zip(starts, steps, strict=True)]


def _for_each(values: Sequence[float], count: int) -> Sequence[float] | None:
    """Broadcast one value (0 if none) to ``count`` signals. Return None if the counts differ."""
    if len(set(values)) <= 1:
        return (values[0] if values else 0.0,) * count
    return values if len(values) == count else None


def _by_time_columns(
    columns: list[_Column], clocks: list[int], signals: list[int], table: SignalTable, path: Path
) -> list[tuple[float, float]]:
    """Return each signal's (start time, time step), from the time columns.

    Where signals share a column, it times the first, and the file's settings adjust the others.
    """
    owners = [_clock_of(signal, columns, clocks, signals) for signal in signals]
    read = {at: _clock(columns[at], table.time_unit, path) for at in dict.fromkeys(owners)}
    starts = _for_each(table.starts, len(signals)) or (0.0,) * len(signals)
    steps = _for_each(table.intervals, len(signals)) or (0.0,) * len(signals)
    ticks = []
    for number, owner in enumerate(owners):
        (start, step), first = read[owner], owners.index(owner)
        # A column that counts from zero gives the time since the stated start.
        start = (start or starts[first]) + (starts[number] - starts[first])
        ticks.append((start, step * (steps[number] / steps[first] if steps[first] else 1)))
    return ticks


def _clock_of(signal: int, columns: list[_Column], clocks: list[int], signals: list[int]) -> int:
    """Return the index of a signal's time column, matched by name or else by position."""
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


def _clock(column: _Column, usual_unit: str, path: Path) -> tuple[float, float]:
    """Return a time column's first time and its step in seconds. Refuse uneven steps."""
    name = column.title or "time"
    times, unit = column.samples.clip(max=_OVERLOAD), column.unit or usual_unit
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
    return float((times[0] - column.skipped * step) * size), float(step * size)
