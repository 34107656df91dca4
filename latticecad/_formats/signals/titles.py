"""What the words at the head of a column say."""

import re

from latticecad._base.sheet import heading

TIME_UNIT = re.compile("(?:milli|micro|nano|pico|[mµμunp])?(?:seconds?|secs?|s)", re.IGNORECASE)
COUNTER = re.compile("samples?|index|n[or]?|sequence|points?", re.IGNORECASE)
_TIME_WORD = re.compile("time|timestamp|t|x|zeit|temps|tiempo|tempo")
_SIGNAL_NAME = re.compile(
    r"base|bottom|top|input|output|(?:ch|chan|channel|kanal|in|out|face|cell) ?(?:[0-9]+|[a-h]$)",
    re.IGNORECASE,
)
_COMMON_UNIT = re.compile(
    r"[mµμunk]?(?:v|m/s|m/s\^?[2²]|m|a|g|n|pa)|volts?|amperes?|counts?", re.IGNORECASE
)


def names_time(title: str) -> bool:
    """Tell whether a title holds a word for time."""
    name = heading(title)[0]
    return name.startswith("time") or any(map(_TIME_WORD.fullmatch, _words(title)))


def is_a_name(text: str) -> bool:
    """Tell whether a text is surely a column's title, and not a unit."""
    name, unit = heading(text)
    return bool(
        names_time(text) or _SIGNAL_NAME.match(text) or (name and TIME_UNIT.fullmatch(unit))
    )


def is_a_unit(text: str) -> bool:
    """Tell whether a text is in brackets or is a common unit. Rarer units are not known."""
    bracketed = text[:1] + text[-1:] in ("()", "[]")
    return bracketed or any(each.fullmatch(text) for each in (TIME_UNIT, COUNTER, _COMMON_UNIT))


def unit_in(title: str) -> str:
    """Return the unit in a title such as 'time (ms)' or 'time_ms_top'. 'X(CH1)' has none."""
    unit = heading(title)[1]
    if unit and not _SIGNAL_NAME.match(unit):
        return unit
    return next(filter(TIME_UNIT.fullmatch, _words(title)), "")


def name_in(title: str) -> str:
    """Return the signal's name in a title: 'Top' of 'Top (V)', but 'CH1' of 'Y(CH1)'."""
    name, *bracketed = (part.strip() for part in re.split(r"[()\[\]]", title[:80]))
    return next(filter(_SIGNAL_NAME.match, [name, *bracketed]), name)


def label_of(title: str) -> list[str]:
    """List a title's words apart from time and its unit, such as 'top' of 't_top (ms)'."""
    return [w for w in _words(title) if not (_TIME_WORD.fullmatch(w) or TIME_UNIT.fullmatch(w))]


def _words(title: str) -> list[str]:
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", title[:200])
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
