"""Yield, buckling and the load that a part carries."""

from latticecad._model.scale import si_text
from latticecad._physics.strength.result import Strength
from latticecad._view.tables.table import Table, tables_for


@tables_for.register
def _strength(result: Strength) -> list[Table]:
    return [strength_table(result)]


def strength_table(result: Strength) -> Table:
    loads = result.to_dict()["si"]
    rows = [
        [
            f"{name}, which governs" if way == result.governs else name,
            _stress_text(result, f"{way}_stress"),
            "" if loads[f"{way}_load"] is None else force_text(loads[f"{way}_load"]),
            place,
            model,
        ]
        for way, name, place, model in (
            ("yield", "first yield", yield_text(result), result.model),
            ("buckling", "buckling", buckling_text(result), result.buckling_model or result.model),
        )
    ]
    header = ["", "stress", "load on the part", "where", "model"]
    if result.area is None:
        header, *rows = (row[:2] + row[3:] for row in (header, *rows))
    notes = [*result.notes, "The part is taken as perfect, and no safety factor is included."]
    return Table("Strength in compression, with free sides", header, rows, notes)


def yield_text(result: Strength) -> str:
    strut, joint = result.yields_at
    return f"{strut} struts at {joint} joints{_in_layer(result.yield_layer)}"


def buckling_text(result: Strength) -> str:
    wave_vector = ", ".join(f"{part:z.2f}" for part in result.wave_vector)
    text = {
        "whole part": "the whole part, foot clamped and top free",
        "long wave": "a long shear wave",
        "local": f"within cells, k L = ({wave_vector})",
    }[result.buckling_mode]
    return text + _in_layer(result.buckling_layer)


def stress_text(result: Strength, stress: float) -> str:
    return si_text("stiffness", stress, result.design.material)


def force_text(newtons: float) -> str:
    size, unit = (1e3, "kN") if newtons >= 1e3 else (1, "N")
    return f"{float(f'{newtons / size:.4g}'):g} {unit}"


def _stress_text(result: Strength, name: str) -> str:
    if (stress := getattr(result, name)) is None:
        return "needs material.yield_strength"
    error = f" ± {result.errors[name]:.1%}" if name in result.errors else ""
    return stress_text(result, stress) + error


def _in_layer(layer: int | None) -> str:
    return "" if layer is None else f", layer {layer}"
