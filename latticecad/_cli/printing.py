"""Results on standard output; progress, warnings and errors on standard error."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from latticecad._base.progress import Advance
from latticecad._cli.symbols import spelled

if TYPE_CHECKING:
    from latticecad._view.tables.table import Table


def plain(text: object) -> str:
    """Return text for the terminal, without control characters that a file could have put in it."""
    return spelled(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(text)), sys.stdout)


def tell(text: object) -> None:
    print(plain(text), file=sys.stderr)


def print_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


def print_result(result: Any, *, as_json: bool = False, written: object = None) -> None:
    if as_json:
        print_json(result if isinstance(result, dict) else result.to_dict())
    elif result is not None:
        from latticecad._view.tables import tables_of  # loads the solvers, so not for --help

        for table in tables_of(result):
            _print_table(table)
    for warning in getattr(result, "warnings", ()):
        tell(f"Warning: {warning}")
    if written is not None:
        tell(f"Wrote {written}")


def _print_table(table: "Table") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120
    )
    grid = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(table.header)
    )
    for name in table.header:
        grid.add_column(plain(name), overflow="fold")
    for row in table.rows:
        grid.add_row(*map(plain, row))
    console.print(plain(table.title), style="bold")
    console.print(grid)
    for note in table.notes:
        console.print(plain(note))
    console.print()


@contextmanager
def show_progress(description: str, total: int | None) -> Iterator[Advance]:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            MofNCompleteColumn,
            Progress,
            SpinnerColumn,
            TimeElapsedColumn,
        )

        counter = [BarColumn(), MofNCompleteColumn()] if total else []
        columns: tuple[Any, ...] = (SpinnerColumn(), description, *counter, TimeElapsedColumn())
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("", total=total)
            yield lambda: bar.advance(task)
        return
    # A log gets a line at the start, and one at each tenth of the way.
    tell(f"{description}...")
    steps = iter(range(1, (total or 0) + 1))

    def advance() -> None:
        if total and 10 * (step := next(steps)) // total > 10 * (step - 1) // total:
            tell(f"{description}: {step}/{total}")

    yield advance
