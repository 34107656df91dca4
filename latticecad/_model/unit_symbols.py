"""What one symbol stands for, in whatever letter case it was typed.

The usual units are in a table. pint knows the rest, but is slow to start.
"""

import math
from functools import cache
from typing import Any, NamedTuple

from latticecad._base.errors import InputError, LatticecadError


class Unit(NamedTuple):
    """A unit's size in SI, and its powers of metre, kilogram, second and cycle."""

    size: float
    powers: tuple[int, ...]

    def times(self, other: "Unit", power: int) -> "Unit":
        powers = (a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.size * other.size**power, tuple(powers))


_INCH, _POUND = 0.0254, 0.45359237  # by definition
_POUND_FORCE = 9.80665 * _POUND
_PSI = _POUND_FORCE / _INCH**2
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
# For each set of powers: a symbol, its size, and the prefixes that it has in this field.
# None has both m and M, so no two of these differ only in letter case.
_FAMILIES: dict[tuple[int, ...], list[tuple[str, float, str]]] = {
    (1, 0, 0, 0): [("m", 1, "numck"), ("in", _INCH, ""), ("ft", 12 * _INCH, "")],
    (0, 1, 0, 0): [("g", 1e-3, "umk"), ("t", 1e3, ""), ("lb", _POUND, "")],
    (0, 0, 1, 0): [("s", 1, "num"), ("sec", 1, "num"), ("second", 1, ""), ("seconds", 1, "")],
    (0, 0, 0, 1): [("rad", 1 / math.tau, "kMG")],
    (0, 0, -1, 1): [("Hz", 1, "kMG")],
    (1, 1, -2, 0): [("N", 1, "kMG"), ("lbf", _POUND_FORCE, "")],
    (-1, 1, -2, 0): [
        ("Pa", 1, "kMGT"),
        ("psi", _PSI, "kM"),
        ("ksi", 1e3 * _PSI, ""),
        ("Msi", 1e6 * _PSI, ""),
    ],
    (-2, 1, -1, 0): [("Rayl", 1, "kM"), ("Rayls", 1, "kM")],
}
_USUAL = {
    (prefix + symbol).casefold(): (prefix, symbol, Unit(_PREFIXES.get(prefix, 1) * size, powers))
    for powers, family in _FAMILIES.items()
    for symbol, size, prefixes in family
    for prefix in ("", *prefixes)
}
_MEGAGRAM = Unit(1e3, (0, 1, 0, 0))
_TWO_MEANINGS = dict.fromkeys(("ton", "tons", "mt"), "'t' or 'lb'") | {"gr": "'g' or 'grain'"}
_PINT_BASES = ("meter", "kilogram", "second", "radian")


def unit_called(typed: str, kind: str) -> Unit | None:
    """Look a unit up by its symbol, or return None. An ambiguous symbol is refused."""
    folded = typed.casefold()
    if folded in _TWO_MEANINGS:
        raise InputError(f"'{typed}' has two meanings. Write {_TWO_MEANINGS[folded]}.")
    if kind == "density" and folded == "mg" and typed != "mg":
        if typed == "Mg":
            return _MEGAGRAM
        raise InputError(f"'{typed}' could be milligrams or megagrams. Write 'mg' or 'Mg'.")
    if folded not in _USUAL:
        return _rare(typed)
    prefix, symbol, unit = _USUAL[folded]
    # All capitals or none say nothing of the prefix, unless that is how the other one is spelled.
    deliberate = typed[1:] == symbol or typed not in (folded, typed.upper())
    if prefix in ("m", "M") and typed[0] != prefix and deliberate:
        raise InputError(f"'{typed}' is probably a slip. Write '{prefix}{symbol}'.")
    return unit


def _rare(typed: str) -> Unit | None:
    spellings = (typed.casefold(), typed[0] + typed[1:].casefold(), typed)
    readings = [unit for spelling in spellings if (unit := _from_pint(spelling))]
    if any(u.powers == readings[0].powers and u.size != readings[0].size for u in readings):
        raise InputError(f"the size of '{typed}' depends on its letter case. Spell its prefix out.")
    return readings[0] if readings else None


def _from_pint(name: str) -> Unit | None:
    registry = _registry(name)
    try:
        quantity = registry.Quantity(1.0, registry.get_name(name))
        in_si = quantity.to_base_units()
    except Exception:  # pint lets several kinds escape from an unknown name
        return None
    powers = dict(in_si.unit_items())
    if not powers or not set(powers) <= set(_PINT_BASES):
        return None
    size = in_si.magnitude / math.tau ** powers.get("radian", 0)
    if "hertz" in str(quantity.units):  # to pint, a hertz has no cycle in it
        powers["radian"] = 1
    return Unit(size, tuple(powers.get(base, 0) for base in _PINT_BASES))


def _registry(wanted: str) -> Any:
    try:
        return _built_registry()
    except Exception as error:  # a pint too old for its dependencies fails in many ways
        raise LatticecadError(
            f"'{wanted}' has to be looked up in pint, which failed to load ({error}). "
            "Run `pip install --upgrade pint`, or use SI units."
        ) from error


@cache
def _built_registry() -> Any:
    import pint

    return pint.UnitRegistry()
