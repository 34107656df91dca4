"""The failures that users see. Each carries its exit status."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class LatticecadError(Exception):
    """A failure with a message meant for the user."""

    exit_status = 1


class InputError(LatticecadError, ValueError):
    """Bad input. The message reads ``file: field: problem. Remedy.``"""

    exit_status = 2

    def __init__(self, problem: str, *, source: object = None, field: str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.source = None if source is None else str(source)
        self.field = field

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.field, self.problem) if part)


class UnreachableTargetError(LatticecadError):
    """No design within the ranges meets the target.

    ``nearest`` is the closest result found, or None if no design carries the wave at all.
    """

    exit_status = 3

    def __init__(self, message: str, *, nearest: Any = None) -> None:
        super().__init__(message)
        self.nearest = nearest


class LatticecadWarning(UserWarning):
    """Something the user should know that does not stop the job."""


class Caution(str):
    """A warning in a result. It reads as its text, and also says what it is about.

    Attributes:
        kind: A short name for the cause, which all warnings of that cause share.
        figures: The numbers in the text, by name. The first grows as the matter gets worse.
    """

    kind: str
    figures: dict[str, float]

    def __new__(cls, text: str, kind: str = "", **figures: float) -> "Caution":
        caution = super().__new__(cls, text)
        caution.kind, caution.figures = kind or text, figures
        return caution


def worst_of_each_kind(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """Keep one warning of each kind: the most severe, which has the greatest ``figures``."""
    ordered = sorted(cautions, key=lambda caution: list(caution.figures.values()))
    return tuple({caution.kind: caution for caution in ordered}.values())


@contextmanager
def blamed(*, source: object = None, field: str | None = None) -> Iterator[None]:
    """Add a file and a field to any InputError raised inside that does not name them yet."""
    try:
        yield
    except InputError as error:
        if error.source is None:
            error.source = None if source is None else str(source)
            error.field = error.field or field
        raise


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Return an error message for an unknown name, with the closest match and the choices."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.6)
    hint = f" Did you mean '{folded[close[0]]}'?" if close else ""
    shown = ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")
    return f"unknown {kind} {name[:80]!r}.{hint} Choose from: {shown or 'none'}."
