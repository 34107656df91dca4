"""Tables for spreadsheets."""

import csv
import io
from collections.abc import Mapping, Sequence

from latticecad._base.atomic import PathLike, write_text


def write_csv(path: PathLike, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows as CSV, with a column for every key in the order in which it first appears."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_text(path, buffer.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    # A spreadsheet would run a user's name for a group or a cell as a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
