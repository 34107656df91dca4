"""Quantities typed with their units, such as "2.2 kHz" or "2,2kHz"."""

import math
import re
from contextlib import suppress

from latticecad._base.errors import InputError
from latticecad._base.text import NUMBER, ambiguity, could_be_thousands, parse_number
from latticecad._model.unit_symbols import Unit, unit_called

# The powers of metre, kilogram, second and cycle in each kind, and an example for messages.
_KINDS = {
    "frequency": ((0, 0, -1, 1), "2.2 kHz"),
    "length": ((1, 0, 0, 0), "34 mm"),
    "area": ((2, 0, 0, 0), "19.6 mm²"),
    "mass": ((0, 1, 0, 0), "0.2 g"),
    "time": ((0, 0, 1, 0), "1 ms"),
    "speed": ((1, 0, -1, 0), "330 m/s"),
    "density": ((-3, 1, 0, 0), "930 kg/m³"),
    "stiffness": ((-1, 1, -2, 0), "1.7 GPa"),
    "impedance": ((-2, 1, -1, 0), "1.48 MRayl"),
    "force": ((1, 1, -2, 0), "400 N"),
    "spring rate": ((0, 1, -2, 0), "250 N/mm"),
}
_PER_SECOND = (0, 0, -1, 0)
_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "⁻": "-", "¹": "1", "·": "*", "⋅": "*", '"': "in"}
    | dict.fromkeys("µμ\N{GREEK CAPITAL LETTER MU}", "u")
)
_QUANTITY = re.compile(
    rf"([+-]?[0-9]{{1,3}}(?:[ '’][0-9]{{3}})+(?:[.,][0-9]+)?|{NUMBER.pattern})\s*(.*)"
)
_FACTOR = re.compile(r"\s*([*/.]?)\s*(\(?)([A-Za-z]{1,24})(?:(?:\^|\*\*)?(-?[1-4]))?(\)?)")
_SAMPLES_A_SECOND = re.compile(r"^([kmg]?)(?:(?:s|sa|samples?)/s(?:ec)?|sps)$", re.IGNORECASE)


def has_unit(value: object) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"[-+0-9.,' ]*([eE][+-]?[0-9]+)?\s*", value)


def plain_number(value: object) -> float:
    """Read a finite number with no unit, given bare or as text."""
    if isinstance(value, str):
        return parse_number(value)
    try:
        if isinstance(value, bool) or not math.isfinite(number := float(value)):  # type: ignore[arg-type]
            raise TypeError
    except (TypeError, OverflowError):
        raise InputError(f"give a finite number, not {str(value)[:40]}.") from None
    return number


def to_si(value: object, kind: str) -> float:
    """Read text like "2.2 kHz" as an SI number. A frequency comes in hertz, even from rad/s."""
    example = f'"{_KINDS[kind][1]}"'
    if not isinstance(value, str) or not has_unit(value):
        raise InputError(f"{str(value)[:40]} has no unit. Write it as text, like {example}.")
    text = value.strip()[:200]
    if fraction := re.fullmatch(r"([0-9]{1,4})/([1-9][0-9]{0,3})\s*([^0-9].*)", text):
        return int(fraction[1]) / int(fraction[2]) * unit_size(fraction[3], kind)
    if not (quantity := _QUANTITY.fullmatch(text)):
        raise InputError(f"{text[:40]!r} is not a finite number with a unit, like {example}.")
    size = unit_size(quantity[2], kind)
    # Nobody gives hertz or m/s to three decimals, but many write 2200 as 2.200.
    if size == 1 and kind not in ("length", "time") and could_be_thousands(quantity[1]):
        raise ambiguity(quantity[1])
    return plain_number(parse_number(quantity[1]) * size)


def unit_size(unit: str, kind: str) -> float:
    """Return the size of a unit in SI, and refuse a unit that is not of the given kind."""
    powers, example = _KINDS[kind]
    text = _SAMPLES_A_SECOND.sub(r"\1Hz", unit.strip().translate(_SIGNS))
    found = _product(text, kind) if len(text) <= 40 and not _FACTOR.sub("", text) else None
    if found and found.powers == _PER_SECOND and kind == "frequency":
        raise InputError(f"{unit!r} could mean cycles or radians. Write Hz or rad/s.")
    if not found or found.powers != powers:
        raise InputError(f'{unit[:40]!r} is not a unit of {kind}. Write it like "{example}".')
    return float(f"{found.size:.15g}")  # so that g/cm³ is exactly 1000


def kind_of(unit: str) -> str | None:
    """Return what a unit measures, such as "length", or None if it is not in ``_KINDS``."""
    for kind in _KINDS:
        with suppress(InputError):
            unit_size(unit, kind)
            return kind
    return None


def _product(text: str, kind: str) -> Unit | None:
    """Parse a product of unit symbols like 'kg/m³', or return None if it is not one."""
    if kind == "density" and re.match(r"(?!Mg)(?i:mg[\s*./]+m(?![a-z]))", text):
        raise InputError(f"'{text[:2]}' is probably a slip, a billion times too light. Write 'Mg'.")
    product = Unit(1.0, (0, 0, 0, 0))
    signs = [1]  # of each open bracket: -1 below the line
    for operator, opening, symbol, power, closing in _FACTOR.findall(text):
        sign = -signs[-1] if operator == "/" else signs[-1]
        if opening:
            signs.append(sign)
        if (factor := unit_called(symbol, kind)) is None or (closing and len(signs) == 1):
            return None
        product = product.times(factor, sign * int(power or 1))
        if closing:
            signs.pop()
    return product if len(signs) == 1 else None
