"""Delimited text, whatever its separator and decimal mark."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, blamed
from latticecad._base.text import NUMBER, ambiguity, could_be_thousands, parse_number, read_text

_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma last, since it may be the decimal mark
_SAMPLE = 400
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type


@dataclass(frozen=True)
class Row:
    line: int
    fields: list[str]

    def get(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of delimited text: the rows that are not empty, with their fields trimmed."""

    path: Path
    rows: list[Row]

    def numbers(self, rows: Sequence[Row], columns: Sequence[int]) -> Floats:
        """Parse the given columns of the given rows, with the decimal mark that they all use."""
        fields = [row.get(column) for row in rows for column in columns]
        joined = " ".join(fields)
        mark = self._decimal_mark(fields) if "," in joined else "."
        if not re.search("[^0-9eE+ " + re.escape(mark) + "-]", joined):
            try:
                values = np.array(joined.replace(",", ".").split(" "), dtype=float)
                if len(values) == len(fields) and np.isfinite(values).all():
                    return values.reshape(len(rows), len(columns))
            except ValueError:
                pass  # read them one by one, to name the line
        return np.array([[self._number(row, column, mark) for column in columns] for row in rows])

    def _number(self, row: Row, column: int, mark: str) -> float:
        with blamed(source=self.path, field=f"line {row.line}, column {column + 1}"):
            text = row.get(column)
            if not text:
                raise InputError("a value is missing. Fill it in or remove the row.")
            if mark == "," and "." in text and "," not in text and not self._uses_thousands:
                raise InputError(f"'{text}' has a decimal point, but other values have a comma.")
            return parse_number(text, mark)

    @cached_property
    def _uses_thousands(self) -> bool:
        return any(re.search(r"\.[0-9]{3},", field) for row in self.rows for field in row.fields)

    def _decimal_mark(self, fields: list[str]) -> str:
        marked = [field for field in fields if "," in field]
        for field in marked:
            if not could_be_thousands(field):
                return "," if field.rfind(",") > field.rfind(".") and field.count(",") == 1 else "."
        if any("." in field and not could_be_thousands(field) for field in fields):
            return "."
        with blamed(source=self.path):
            raise ambiguity(marked[0])


def read_sheet(path: Path) -> Sheet:
    text = read_text(path, limits.DATA_FILE_BYTES).translate(_FULL_WIDTH)
    limits.SAMPLES.check(text.count("\n"), source=path)
    lines = text.split("\n")
    filled = [line for line in lines[: 50 * _SAMPLE] if line.strip()]
    if not filled:
        raise InputError("the file is empty.", source=path)
    sample = filled[:: len(filled) // _SAMPLE + 1]
    try:
        separator = max(_SEPARATORS, key=lambda each: _plausibility(sample, each))
        if separator != " ":
            limits.SAMPLES.check(text.count(separator), source=path)
        rows = [Row(number, _split(line, separator)) for number, line in enumerate(lines, 1)]
    except csv.Error as error:
        raise InputError(f"this is not a table ({error}).", source=path) from None
    return Sheet(path, [row for row in rows if any(row.fields)])


def is_number(field: str) -> bool:
    return bool(NUMBER.fullmatch(field)) and not field.endswith(",")


def heading(field: str) -> tuple[str, str]:
    """Split a column's title into its name, in lower-case letters and digits, and its unit."""
    named = re.fullmatch(
        r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:_|/| in | )\s*([mµμun]?s))", field[:200]
    )
    name, unit = (named[1], named[2] or named[3] or "") if named else (field, "")
    return re.sub(r"[\W_]", "", name.casefold()), unit.strip()


def _split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = line.strip() if separator == " " else line
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        fields = line.split(None if separator == " " else separator)
    fields = [field.strip() for field in fields]
    return _regrouped(fields) if separator == " " and not NUMBER.match(line.lstrip()) else fields


def _regrouped(words: list[str]) -> list[str]:
    """Rejoin each unit to its name in a header that was split at spaces."""
    fields: list[str] = []
    for word in words[words[:1] in (["#"], ["%"]) :]:
        if fields and word[:1] in ("(", "[") and fields[-1][-1:] not in (")", "]"):
            fields[-1] += f" {word}"
        else:
            fields.append(word)
    return fields


def _plausibility(lines: list[str], separator: str) -> tuple[float, int]:
    """Score a separator by the share of fields that become numbers, then by the lines it splits."""
    split = [_split(line, separator) for line in lines]
    rows = [[field for field in row if field] for row in split if len(row) > 1 and any(row)]
    # The separator is whatever shows in most lines; stray numbers in a title must not decide.
    share = sum(sum(map(is_number, row)) / len(row) for row in rows) / len(lines)
    return round(share + len(rows) / len(lines), 1), len(rows)
