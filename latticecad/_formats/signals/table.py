"""The table of columns that every signal reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError

FEWEST_SAMPLES = 32  # in a signal


@dataclass(frozen=True, eq=False)
class SignalTable:
    """The columns of a file of signals, and whatever else it states of their clocks.

    Attributes:
        columns: The title and the values of each signal, and of any time column. A title may end
            in its unit, as in "time (ms)". NaN may pad the values before and after their record,
            and infinity marks a value that was out of range.
        intervals: The time between samples in seconds, once for all the signals or once for each.
        starts: The time of the first sample in seconds, likewise.
        time_unit: The unit of a time column that gives none.
        trigger: Settings that move the start, in ways that differ from maker to maker.
        doubt: A warning to give if ``intervals`` is used.
    """

    columns: Sequence[tuple[str, Floats]]
    intervals: Sequence[float] = ()
    starts: Sequence[float] = ()
    time_unit: str = ""
    trigger: tuple[float, ...] = ()
    doubt: str = ""


def optional_library(name: str) -> ModuleType:
    """Import a library of the "signals" extra, or refuse with the command that installs it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"reading this format needs the library {name}. Install it with: pip install {name}"
        ) from None
