"""The channels of a recording, and which of them are at the base and at the top."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, unknown_name
from latticecad._base.plugins import canonical
from latticecad._signals.timing.trace import Trace

MOST_STRETCH = 20  # the traces of one shot span no more than this many of the longest
_ROLES = {
    "base": re.compile(r"base|bottom|input|source|drive|^in\d*$", re.IGNORECASE),
    "top": re.compile(r"top|output|receiv|^out\d*$", re.IGNORECASE),
}
# An instrument's own name for a socket, which says nothing of what is plugged into it.
_SOCKET = re.compile(r"in(?:put)?[0-9a-d]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Recording:
    """The channels of one shot, each on its own clock, in seconds.

    ``trigger`` is None if the file says when they start. Otherwise it holds whatever settings the
    file has that bear on that.
    """

    source: Path
    traces: list[Trace]
    trigger: tuple[float, ...] | None = None

    @property
    def names(self) -> list[str]:
        return [trace.name for trace in self.traces]

    @property
    def is_a_row_of_faces(self) -> bool:
        """Tell whether the channels are named in order, as 'face 0', 'face 1' or 'cell 0' are."""
        numbers = [
            re.fullmatch(r"(?:face|cell)([0-9]{1,6})", canonical(name)) for name in self.names
        ]
        steps = np.diff([int(number[1]) for number in numbers if number])
        return len(numbers) > 1 and all(numbers) and bool((steps == 1).all())


def on_one_clock(traces: Sequence[Trace]) -> tuple[float, float, Floats]:
    """Resample traces to a common time base. Return its start, its step and a row per trace."""
    if len({(trace.start, trace.step, len(trace.samples)) for trace in traces}) == 1:
        return traces[0].start, traces[0].step, np.array([trace.samples for trace in traces])
    start = min(trace.start for trace in traces)
    span = max(trace.start - start + trace.duration for trace in traces)
    most = MOST_STRETCH * max(len(trace.samples) for trace in traces)
    step = max(min(trace.step for trace in traces), span / most)
    return start, step, np.array([t.on_clock(start, step, round(span / step)) for t in traces])


def joined(recordings: list[Recording]) -> list[Recording]:
    """Join recordings of one channel each into one, whose channels are named after the files."""
    if len(recordings) < 2 or any(len(each.traces) > 1 for each in recordings):
        return recordings
    first = recordings[0]
    for each in recordings:
        if each.trigger != first.trigger and (
            each.traces[0].start or first.traces[0].start or (each.trigger and first.trigger)
        ):
            raise InputError(
                f"it may not start when {first.source.name} does, and they do not both say when. "
                "Export both with their time columns.",
                source=each.source,
            )
    traces = [replace(each.traces[0], name=each.source.stem) for each in recordings]
    return [replace(first, traces=traces)]


def roles_of(recording: Recording, *chosen: Sequence[str]) -> list[list[int]]:
    """Return the indices of the base channels and of the top channels.

    They are those ``chosen``, or else found by name, or else the first and the last.
    """
    names = recording.names
    if len(names) == 1:
        raise InputError(
            f"there is only one channel, '{names[0]}', so the base or the top column is missing. "
            "Record both, or give the other channel's file as well."
        )
    picked = [
        [_row(names, name, role) for name in wanted]
        for role, wanted in zip(_ROLES, chosen, strict=True)
    ]
    free = [row for row in range(len(names)) if not any(row in rows for rows in picked)]
    if all(_SOCKET.fullmatch(canonical(name)) for name in names):
        free = []
    roles = [
        rows or [row for row in free if pattern.search(names[row])]
        for rows, pattern in zip(picked, _ROLES.values(), strict=True)
    ]
    if not any(roles) and (len(names) == 2 or recording.is_a_row_of_faces):
        return [[0], [len(names) - 1]]
    for rows, others, role in zip(roles, roles[::-1], _ROLES, strict=True):
        if not rows and others and len(names) == 2:
            rows += [row for row in range(2) if row not in others]
        if not rows:
            raise InputError(
                f"the {role} column is missing: the signals are {', '.join(names[:12])}. Head the "
                "columns 'base' and 'top', or choose them with --base and --top.",
                field=role,
            )
    return roles


def _row(names: list[str], wanted: str, role: str) -> int:
    for row, name in enumerate(names):
        if canonical(name) == canonical(wanted):
            return row
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    raise InputError("this column is missing: " + unknown_name("column", wanted, names), field=role)
