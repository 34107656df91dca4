"""CSV from an oscilloscope or a vibrometer, between its preamble and its footer."""

import re
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._base.sheet import Row, Sheet, is_number, read_sheet
from latticecad._base.text import NUMBER
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.preamble import is_a_statement, with_stated_clocks
from latticecad._formats.signals.table import SignalTable
from latticecad._formats.signals.titles import TIME_UNIT, is_a_name, is_a_unit

_OUT_OF_RANGE = re.compile(r"[+-]?(?:∞|inf|infinity)", re.IGNORECASE)
# A time with its unit is refused, not passed over: its signal would take another column's clock.
_TIME = re.compile(rf"{NUMBER.pattern} ?{TIME_UNIT.pattern}")
# LabVIEW and GW Instek close their settings with such a row. Nothing above it heads a column.
_END_OF_SETTINGS = re.compile(r"\*\*\*.*|waveform data", re.IGNORECASE)
_DATE_OR_CLOCK = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2}|\d{1,2}:\d{2}")
_HEADER_ROWS = 8  # above the samples, that may hold their titles and units
_NO_SAMPLE = ("", "nan", "NaN", "NAN")
_PROBE = 9  # rows that are looked at together, to tell which columns hold numbers
_SIDE_ROWS = 30  # Tektronix writes its settings beside the first samples


def _read(path: Path) -> SignalTable:
    sheet = read_sheet(path)
    rows = sheet.rows
    columns = _numeric_columns(rows[len(rows) // 2 :])
    if not columns:
        raise InputError("no columns of numbers were found. Export the signals as CSV.")
    first, last = _extent(rows, columns[0])
    # A channel may have a record of its own, which ends before the middle or starts after it.
    probes = np.linspace(min(first + _SIDE_ROWS, len(rows) // 2), last - _PROBE, 8).astype(int)
    columns = sorted({*columns}.union(*(_numeric_columns(rows[at : at + _PROBE]) for at in probes)))
    while first and _holds_only_samples(rows[first - 1], columns):
        first -= 1
    while last < len(rows) and _holds_only_samples(rows[last], columns):
        last += 1
    beside = [Row(row.line, _without(row, columns)) for row in rows[first : first + _SIDE_ROWS]]
    titles = _titles(rows[:first], columns)
    values = _samples(sheet, rows[first:last], columns)
    return with_stated_clocks(list(zip(titles, values, strict=True)), rows[:first] + beside)


def _is_sample(text: str) -> bool:
    return is_number(text) or bool(_OUT_OF_RANGE.fullmatch(text))


def _numeric_columns(rows: list[Row]) -> list[int]:
    rows = rows[:_PROBE]
    return [
        column
        for column in range(max((len(row.fields) for row in rows), default=0))
        if sum(
            _is_sample(row.get(column)) or bool(_TIME.fullmatch(row.get(column))) for row in rows
        )
        > len(rows) / 2
    ]


def _extent(rows: list[Row], column: int) -> tuple[int, int]:
    """Find the first row of samples in a column, and the row after its last."""
    # Where the samples leave the first field bare, as in LabVIEW, a label there marks a setting.
    indented = column == 1 and not rows[len(rows) // 2].get(0)
    numeric = [
        _is_sample(row.get(column)) and not (indented and row.get(0) and not _is_sample(row.get(0)))
        for row in rows
    ]
    first = next((at for at in range(len(numeric)) if all(numeric[at : at + 3])), 0)
    last = next((at for at in range(len(numeric), 0, -1) if numeric[at - 1]), len(numeric))
    return first, last


def _holds_only_samples(row: Row, columns: list[int]) -> bool:
    filled = [at for at, text in enumerate(row.fields) if text not in _NO_SAMPLE]
    return 0 < len(filled) < len(columns) and all(
        at in columns and _is_sample(row.fields[at]) for at in filled
    )


def _without(row: Row, columns: list[int]) -> list[str]:
    return [text for at, text in enumerate(row.fields) if at not in columns]


def _samples(sheet: Sheet, rows: list[Row], columns: list[int]) -> Floats:
    """Return a row of samples for each column. Only leading and trailing blanks pass, as NaN."""
    marks: dict[tuple[int, int], float] = {}
    for place, column in enumerate(columns):
        texts = [row.get(column) for row in rows]
        for order in (range(len(rows)), range(len(rows) - 1, -1, -1)):
            for at in order:
                if texts[at] not in _NO_SAMPLE:
                    break
                marks[at, place] = np.nan
        if _OUT_OF_RANGE.search(" ".join(texts)):
            marks |= {
                (at, place): np.inf for at, t in enumerate(texts) if _OUT_OF_RANGE.fullmatch(t)
            }
    plain = list(rows)
    for at, place in marks:
        fields = [plain[at].get(column) for column in range(columns[-1] + 1)]
        fields[columns[place]] = "0"
        plain[at] = Row(rows[at].line, fields)
    values = sheet.numbers(plain, columns)
    for where, mark in marks.items():
        values[where] = mark
    return values.T


def _titles(preamble: list[Row], columns: list[int]) -> list[str]:
    """Read the titles just above the samples. A unit in the row below is added in brackets."""
    above: list[list[str]] = []
    for row in preamble[-_HEADER_ROWS:]:
        texts = [row.get(column).lstrip("#% ") for column in columns]
        if _END_OF_SETTINGS.fullmatch(row.get(0)):
            above.clear()
        elif not (is_a_statement(row) or any(map(_DATE_OR_CLOCK.match, texts))):
            above.append(texts)
    titles = units = blank = [""] * len(columns)
    *_, third, second, last = blank, blank, blank, *above
    if _are_units(last, second):
        units, last = last, second
    elif _are_units(second, third) and any(second) and not any(map(is_a_name, last)):
        units, last = second, third  # a row of comments comes last
    if all(last[1:]) or sum(map(is_a_name, last)) > 1:
        titles = last
    units = [re.sub(r"[()\[\]]", "", unit).strip("- ") for unit in units]
    return [
        f"{title} [{unit}]" if unit else title for title, unit in zip(titles, units, strict=True)
    ]


def _are_units(texts: list[str], above: list[str]) -> bool:
    """Tell whether a row holds units. They can be any words, if they stand under titles."""
    if any(map(is_a_name, texts)):
        return False
    known = [is_a_unit(text) for text in texts if text]
    under_titles = all(above[1:]) and any(above)
    return all(known) or (under_titles and (any(known) or any(map(is_a_name, above))))


FORMAT = SignalFormat(
    extensions=(".csv", ".tsv", ".txt", ".lvm"), description="table of text", read=_read
)
