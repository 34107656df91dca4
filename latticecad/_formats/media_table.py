"""Reading and writing the [media] table of a design file."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from latticecad._base.errors import InputError, blamed
from latticecad._formats.toml import Table, checked
from latticecad._formats.values import named_substance, quantity_text, read_impedance
from latticecad._model.design import SQUARE_ON, Design, Range
from latticecad._model.material import MATERIALS, Material
from latticecad._model.media import MEDIA, Substance, impedance_of, solid_substance, substance_of
from latticecad._model.scale import si_factor
from latticecad._model.units import plain_number, to_si

_STEEPEST = 89.0  # degrees. Sound that grazes the panel carries no power towards it
_ANGLE = re.compile(r"(.*?)\s*(°|º|deg|degrees?|rad|radians?)?", re.IGNORECASE | re.DOTALL)

_Density = Annotated[float, BeforeValidator(partial(to_si, kind="density")), Field(gt=1e-3, lt=1e6)]
_Speed = Annotated[float, BeforeValidator(partial(to_si, kind="speed")), Field(gt=1, lt=1e5)]


class _MediaTable(Table):
    before: Any
    after: Any = None
    angle: Any = 0


class _SubstanceTable(Table):
    density: _Density
    speed: _Speed
    shear_speed: _Speed | None = None


def read_media(value: object, material: Material) -> dict[str, Any]:
    """Read the table as the ``media`` and the ``angles`` of a Design."""
    if value is None:
        return {}
    table = checked(_MediaTable, value, "media")
    after = table.before if table.after is None else table.after
    media = (
        read_medium(table.before, material, "media.before"),
        read_medium(after, material, "media.after"),
    )
    return {"media": media, "angles": read_angles(table.angle, "media.angle")}


def read_medium(value: object, material: Material, field: str) -> float:
    """Return the non-dimensional impedance of a medium given by name, table or impedance."""
    with blamed(field=field):
        if isinstance(value, Mapping):
            return impedance_of(_read_substance(value, field), material)
        if substance := named_substance(value):
            return impedance_of(substance, material)
        if isinstance(value, float) and (substance := substance_of(value)):
            return impedance_of(substance, material)
        impedance = read_impedance(value, material)
        if not 1e-12 < impedance < 1e12:
            raise InputError('give a positive impedance, or a name like "water".')
    return impedance


def read_angles(value: object, field: str) -> Range:
    """Read one angle of incidence, or a list of the two ends of a range, as degrees."""
    with blamed(field=field):
        ends = list(value) if isinstance(value, list | tuple) else [value]
        if len(ends) not in (1, 2):
            raise InputError('give one angle, like "30 deg", or a range, like ["0 deg", "30 deg"].')
        angles = sorted(map(_degrees, ends))
    return Range(angles[0], angles[-1])


def media_entry(design: Design) -> dict[str, Any] | None:
    """Return a design's [media] table."""
    if design.media is None:
        return None
    before, after = (_medium_entry(each, design.material) for each in design.media)
    low, high = (f"{angle:.13g} deg" for angle in design.angles)
    angle = {} if design.angles == SQUARE_ON else {"angle": low if low == high else [low, high]}
    return {"before": before, "after": after, **angle}


def _read_substance(value: object, field: str) -> Substance:
    table = checked(_SubstanceTable, value, field)
    if table.shear_speed and table.shear_speed >= table.speed * 0.75**0.5:
        raise InputError(
            "no solid has a shear speed above 0.87 of its speed. Check both.",
            field=f"{field}.shear_speed",
        )
    return Substance(table.density, table.speed, table.shear_speed or 0.0)


def _degrees(value: object) -> float:
    parts = _ANGLE.fullmatch(value.strip()[:80]) if isinstance(value, str) else None
    try:
        angle = plain_number(parts[1] if parts else value)
    except InputError:
        raise InputError(f'{str(value)[:40]!r} is not an angle. Write it like "30 deg".') from None
    if parts and (parts[2] or "").casefold().startswith("rad"):
        angle = math.degrees(angle)
    if not 0 <= angle <= _STEEPEST:
        raise InputError(
            f"{value} is out of range. Give the angle from the panel's normal, "
            f"from 0 to {_STEEPEST:g} degrees."
        )
    return angle


def _medium_entry(impedance: float, material: Material) -> str | float | dict[str, str]:
    if (substance := substance_of(impedance)) is None:
        rayls = quantity_text(impedance * si_factor("impedance", material) / 1e6, "MRayl")
        return rayls if len(rayls.split()[0]) < len(f"{impedance:.13g}") else impedance
    solids = ((name, solid_substance(MATERIALS.get(name))) for name in MATERIALS.names())
    for name, known in (*MEDIA.items(), *(solids if substance.shear_speed else ())):
        if known == substance:
            return name
    pairs = zip(Substance._fields, substance, ("kg/m³", "m/s", "m/s"), strict=True)
    return {key: quantity_text(figure, unit) for key, figure, unit in pairs if figure}
