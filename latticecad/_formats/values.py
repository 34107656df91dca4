"""Reading and writing a design file's materials, balls, printers and media, by name or table."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.plugins import Registry, canonical
from latticecad._formats.toml import Number, Table, by_known_name, checked
from latticecad._model.ball import Ball
from latticecad._model.material import MATERIALS, Material
from latticecad._model.media import MEDIA, Substance, solid_substance
from latticecad._model.printer import PRINTERS, SLS, Printer
from latticecad._model.scale import si_factor
from latticecad._model.units import has_unit, plain_number, to_si

_OTHER_NAMES = {
    "siliconnitride": "ceramic",
    "bearingsteel": "steel",
    "wc": "tungsten-carbide",
    "softtissue": "tissue",
    "saltwater": "seawater",
    "castoroil": "oil",
    "pzt5a": "pzt",
}
_BALL = re.compile(r'([0-9.,/]+(?:[eE][+-]?[0-9]+)?\s*(?:[^\W\d]+|"))\s+(\S.*)')


def to_millimetres(value: object) -> float:
    if not has_unit(value) and plain_number(value) == 0:
        return 0.0
    return float(f"{to_si(value, 'length') * 1e3:.14g}")


def read_share(value: object) -> float:
    """Read a share from a number like 0.03 or a percentage like "3%"."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return plain_number(value.strip()[:-1]) / 100
    return plain_number(value)


Millimetres = Annotated[float, BeforeValidator(to_millimetres), Field(gt=-1e5, lt=1e5)]
Size = Annotated[float, BeforeValidator(to_millimetres), Field(gt=1e-6, lt=1e5)]
_Modulus = Annotated[float, BeforeValidator(partial(to_si, kind="stiffness")), Field(gt=1, lt=1e14)]
_Density = Annotated[float, BeforeValidator(partial(to_si, kind="density")), Field(gt=0.01, lt=1e6)]


class _MaterialTable(Table):
    name: str = "custom"
    density: _Density
    youngs_modulus: _Modulus
    poissons_ratio: Number | None = None
    shear_modulus: _Modulus | None = None
    loss_factor: Annotated[float, BeforeValidator(read_share)] = 0.0
    yield_strength: _Modulus | None = None


class _BallTable(Table):
    diameter: Size
    material: Any


class _PrinterTable(Table):
    name: str = "custom"
    min_strut: Size = SLS.min_strut
    min_wall: Size = SLS.min_wall
    min_hole: Size = SLS.min_hole
    tolerance: Size = SLS.tolerance
    build_volume: tuple[Size, Size, Size] = SLS.build_volume
    scatter: Annotated[Millimetres, Field(ge=0)] = SLS.scatter
    bias: Millimetres = SLS.bias
    overhang: Annotated[Number, Field(ge=0, le=90)] = SLS.overhang


def read_material(value: object, field: str) -> Material:
    if isinstance(value, Material):
        return value
    if isinstance(value, str):
        with blamed(field=field):
            return MATERIALS.get(_OTHER_NAMES.get(canonical(value), value.strip()))
    table = checked(_MaterialTable, _completed(value, field), field)
    ratio = table.poissons_ratio
    if table.shear_modulus is not None:
        implied = table.youngs_modulus / (2 * table.shear_modulus) - 1
        if ratio is not None and abs(ratio - implied) > 0.01:
            problem = f"the two moduli imply {implied:.3g}. Give shear_modulus or this, not both."
            raise InputError(problem, field=f"{field}.poissons_ratio")
        ratio = implied
    if ratio is None:
        raise InputError("give this or shear_modulus.", field=f"{field}.poissons_ratio")
    return Material(
        name=table.name,
        density=table.density,
        youngs_modulus=table.youngs_modulus,
        poissons_ratio=ratio,
        loss_factor=table.loss_factor,
        yield_strength=table.yield_strength,
    )


def _completed(table: object, field: str) -> dict[str, Any]:
    """Fill in a material table's missing properties from the known material that it names."""
    given = by_known_name(table, _MaterialTable.model_fields, "key", field)
    if given.keys() >= {"density", "youngs_modulus"} or str(given.get("name")) not in MATERIALS:
        return given
    known = _material_table(MATERIALS.get(str(given["name"])))
    if "shear_modulus" in given:
        del known["poissons_ratio"]
    return known | given


def material_entry(material: Material) -> str | dict[str, Any]:
    """Write a material as its name if that finds it, and otherwise as a table."""
    return _registered(MATERIALS, material.name, material) or _material_table(material)


def _material_table(material: Material) -> dict[str, Any]:
    strength = material.yield_strength
    return {
        "name": material.name,
        "density": quantity_text(material.density / 1e3, "g/cm^3"),
        "youngs_modulus": quantity_text(material.youngs_modulus / 1e9, "GPa"),
        "poissons_ratio": material.poissons_ratio,
        **({"loss_factor": material.loss_factor} if material.loss_factor else {}),
        **({"yield_strength": quantity_text(strength / 1e6, "MPa")} if strength else {}),
    }


def is_ball(value: object) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, str) and bool(_BALL.fullmatch(value.strip()[:200]))
    )


def read_ball(value: object, field: str) -> Ball:
    if isinstance(value, Ball):
        return value
    if isinstance(value, str) and (parts := _BALL.fullmatch(value.strip()[:200])):
        value = {"diameter": parts[1], "material": parts[2]}
    if not isinstance(value, Mapping):
        raise InputError('name a ball by size and material, like "3 mm steel".', field=field)
    table = checked(_BallTable, value, field)
    return Ball(table.diameter, read_material(table.material, field))


def ball_entry(ball: Ball) -> str | dict[str, Any]:
    diameter, material = quantity_text(ball.diameter, "mm"), material_entry(ball.material)
    if isinstance(material, str):
        return f"{diameter} {material}"
    return {"diameter": diameter, "material": material}


def read_printer(value: object, field: str) -> Printer:
    if isinstance(value, Printer):
        return value
    if isinstance(value, str):
        with blamed(field=field):
            return PRINTERS.get(value.strip())
    return Printer(**dict(checked(_PrinterTable, value, field)))


def printer_entry(printer: Printer) -> str | dict[str, Any]:
    sizes = ["min_strut", "min_wall", "min_hole", "tolerance"]
    sizes += [name for name in ("scatter", "bias") if getattr(printer, name) != getattr(SLS, name)]
    return _registered(PRINTERS, printer.name, printer) or {
        "name": printer.name,
        **{size: quantity_text(getattr(printer, size), "mm") for size in sizes},
        "build_volume": [quantity_text(side, "mm") for side in printer.build_volume],
        **({"overhang": printer.overhang} if printer.overhang else {}),
    }


def named_substance(value: object) -> Substance | None:
    """Return the medium or the material that a name stands for, or None if it is no name."""
    if not (isinstance(value, str) and has_unit(value) and value.strip()[:1].isalnum()):
        return None
    name = _OTHER_NAMES.get(canonical(value), canonical(value))
    media = {canonical(each): substance for each, substance in MEDIA.items()}
    if name in media:
        return media[name]
    if name in MATERIALS:
        return solid_substance(MATERIALS.get(name))
    if value.strip()[0].isalpha():
        raise InputError(unknown_name("medium", value, [*MEDIA, *MATERIALS.names()]))
    return None


def read_impedance(value: object, material: Material) -> float:
    """Read a non-dimensional impedance from a name, a quantity or a bare number."""
    if not has_unit(value):
        return plain_number(value)
    substance = named_substance(value)
    impedance = substance.impedance if substance else to_si(value, "impedance")
    return impedance / si_factor("impedance", material)


def quantity_text(value: float, unit: str) -> str:
    text = f"{value:.13g}"
    # Three decimals would read as a thousands mark.
    return f"{text}0 {unit}" if re.search(r"\.\d{3}$", text) and unit != "mm" else f"{text} {unit}"


def _registered(registry: Registry[Any], name: str, item: object) -> str | None:
    return name if name in registry and registry.get(name) == item else None
