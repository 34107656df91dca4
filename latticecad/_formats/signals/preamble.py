"""Parsing the timing settings that an instrument writes above or beside the samples."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, blamed
from latticecad._base.sheet import Row, is_number
from latticecad._base.text import NUMBER, could_be_thousands, parse_number
from latticecad._formats.signals.table import SignalTable
from latticecad._formats.signals.titles import TIME_UNIT
from latticecad._model.units import unit_size

# A space here stands for a space, an underscore, a hyphen or nothing.
_LABELS = {
    "interval": "(?:sampl(?:e|ing) |time |[xt] )?(?:interval|increment)|sampl(?:e|ing) period"
    "|time step|[xt] inc(?:r)?|delta [xt]|d[xt]",
    "rate": "sampl(?:e|ing) (?:rate|freq(?:uency)?)|fs",
    "start": "start(?: time)?|[xt] (?:0|zero|start|org|origin|offset)|time (?:offset|origin)",
    "trigger": "(?:horizontal|trigger) (?:delay|offset|position|point)|delay|pre trigger",
    "unit": "(?:horizontal|time|x) units?(?: label)?",
}
_ANY_LABEL = "|".join(f"(?P<{k}>{v.replace(' ', '[ _-]?')})" for k, v in _LABELS.items())
_CHANNEL = r"(?:(?:ch|channel ?)[0-9a-h][ :_]+)?"
_LABEL = re.compile(
    rf"(?:^|[\t,;])[#%/ ]*{_CHANNEL}(?:{_ANY_LABEL})"
    r"(?:[ _]*(?:[(\[]|in )?\s*(?P<in>[mµμunpkg]?(?:s|sec|seconds|hz|sa?/s))\s*[)\]]?)?"
    r" *(?:[:=\t,;]|$| (?=[-+.0-9]))",
    re.IGNORECASE,
)
_RATE_UNIT = "(?:kilo|mega|[kmg])?(?:hz|hertz|(?:s|sa|samples?)/s(?:ec)?|sps)"
_GAP = r"[\s:=,;]*"
_VALUE = re.compile(
    rf"{_GAP}{_CHANNEL}(?>({NUMBER.pattern})(?<!,))(?![:/-])"  # neither a date nor a time of day
    rf"(?:{_GAP}[(\[]? ?({_RATE_UNIT}|{TIME_UNIT.pattern})(?![\w/]) ?[)\]]?)?",
    re.IGNORECASE,
)
LONGEST_PLAIN_STEP = 1e-3  # with no unit, a longer one is likelier in ms or µs than in seconds
_LONGEST_LINE = 5000


class _Stated(NamedTuple):
    kind: str
    label: str
    number: str
    unit: str
    line: int

    @property
    def place(self) -> str:
        """Where the setting stands: its line, or its label in a file that has no lines."""
        return f"line {self.line}" if self.line else self.label


def is_a_statement(row: Row) -> bool:
    """Tell whether a row starts with a timing setting, and so is not a row of column titles."""
    label = _LABEL.match(text := _text(row))
    return bool(label and (label["unit"] or _VALUE.match(text, label.end())))


def with_stated_clocks(columns: Sequence[tuple[str, Floats]], rows: Sequence[Row]) -> SignalTable:
    """Build a SignalTable from columns, with start times and intervals parsed from ``rows``.

    If different labels give the same setting, the first is used. It may repeat for each channel.
    """
    stated: dict[str, list[_Stated]] = {kind: [] for kind in _LABELS}
    for each in _statements(rows):
        if all(each.label == earlier.label for earlier in stated[each.kind][:1]):
            stated[each.kind].append(each)
    unit = stated["unit"][0].unit if stated["unit"] else ""
    starts, intervals, trigger = (
        tuple(_in_si(each, "time", unit) for each in stated[kind])
        for kind in ("start", "interval", "trigger")
    )
    if intervals:
        doubt = _doubt(stated["interval"][0], intervals[0], "" if unit else "seconds")
    else:
        rates = [_in_si(each, "frequency") for each in stated["rate"]]
        intervals = tuple(rate and 1 / rate for rate in rates)
        doubt = _doubt(stated["rate"][0], intervals[0], "hertz") if rates else ""
    return SignalTable(columns, intervals, starts, unit, trigger, doubt)


def _doubt(stated: _Stated, step: float, assumed_unit: str) -> str:
    """Word a warning if a stated interval or rate may have been misread, or else return ""."""
    if assumed_unit and not stated.unit and step > LONGEST_PLAIN_STEP:
        return f"{stated.place}: {stated.number} has no unit, so it is taken as {assumed_unit}."
    if "," in stated.number and could_be_thousands(stated.number):
        return f"{stated.place}: the comma in {stated.number} is taken as a decimal mark."
    return ""


def _statements(rows: Sequence[Row]) -> Iterator[_Stated]:
    """Yield each timing setting in the rows, with values read beside or else below its label."""
    for row, below in zip(rows, [*rows[1:], Row(0, [])], strict=False):
        text = _text(row)
        for label in _labels(text):
            kind = next(kind for kind in _LABELS if label[kind])
            if kind == "unit":
                word = re.split(r"[\s:=,;]+", text[label.end() :].lstrip(" \t:=,;"))[0]
                if TIME_UNIT.fullmatch(word := label["in"] or word):
                    yield _Stated(kind, label[kind], "", word, row.line)
                continue
            values, at = [], label.end()
            while value := _VALUE.match(text, at):
                values.append(value.groups(""))
                at = value.end()
            under = below.get(text.count("\t", 0, label.start(kind)))
            if not values and label.start() and is_number(under):
                values = [(under, "")]
            for number, unit in values:
                if _number(number) is not None:
                    its_unit = unit or values[-1][1] or label["in"] or ""
                    yield _Stated(kind, label[kind].casefold(), number, its_unit, row.line)


def _labels(text: str) -> Iterator[re.Match[str]]:
    at = 0
    while label := _LABEL.search(text, at):
        yield label
        at = max(label.end() - 1, at + 1)  # the mark that ends one label may open the next


def _text(row: Row) -> str:
    """Join a row's fields with tabs, and rejoin a label that was split at its spaces."""
    text = "\t".join(row.fields)[:_LONGEST_LINE]
    spaced = re.sub(r"(?<=[A-Za-z#%])\t(?=[A-Za-z(\[])", " ", text, count=2)
    return max(text, spaced, key=lambda each: label.end() if (label := _LABEL.match(each)) else 0)


def _number(text: str) -> float | None:
    """Read a setting's number. Return None for what only looks like one, such as a date."""
    try:
        return parse_number(text, "," if "," in text and could_be_thousands(text) else None)
    except InputError:
        return None


def _in_si(stated: _Stated, kind: str, usual_unit: str = "") -> float:
    unit = stated.unit or usual_unit
    with blamed(field=stated.place):
        return (_number(stated.number) or 0) * (unit_size(unit, kind) if unit else 1)
