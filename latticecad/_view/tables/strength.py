"""Yield, buckling and the load that a part carries."""

from latticecad._model.scale import si_text
from latticecad._physics.part.loads import PartLoads, Place
from latticecad._physics.strength.result import Strength
from latticecad._view.tables.table import Table, force_text, tables_for


@tables_for.register
def _strength(result: Strength) -> list[Table]:
    return [strength_table(result)]


def strength_table(result: Strength) -> Table:
    """Tabulate the loads of the whole part, and then the stresses of its endless lattice."""
    rows = _load_rows(result.loads) if result.loads else []
    rows += [
        [
            "" if way == "buckling" else "the lattice",
            _way_text(way, result.governs),
            _stress_text(result, f"{way}_stress"),
            place,
            model,
        ]
        for way, place, model in (
            ("yield", yield_text(result), result.model),
            ("buckling", buckling_text(result), result.buckling_model or result.model),
        )
    ]
    notes = [*result.notes, "The part is taken as perfect, and no safety factor is included."]
    return Table(
        "Strength in compression, with free sides", ["", "", "at", "where", "model"], rows, notes
    )


def _load_rows(loads: PartLoads) -> list[list[str]]:
    buckles = (
        "as a whole"
        if loads.buckles_as == "whole part"
        else f"locally, {_place_text(loads.buckles_at)}"
    )
    rows = [
        [_way_text(way, loads.governs), force_text(load), place, loads.model]
        for way, load, place in (
            ("yield", loads.yield_load, _place_text(loads.yields_at)),
            ("buckling", loads.buckling_load, buckles),
        )
        if load is not None
    ]
    return [["" if number else "the part", *row] for number, row in enumerate(rows)]


def _way_text(way: str, governs: str | None) -> str:
    return way.replace("yield", "first yield") + ", which governs" * (way == governs)


def _place_text(place: Place | None) -> str:
    return f"near ({', '.join(f'{each:z.1f}' for each in place or ())}) mm"


def yield_text(result: Strength) -> str:
    if result.plate_yield_stress and result.plate_yield_stress == result.yield_stress:
        return "the plates, bending between the joints under a pressure"
    strut, joint = result.yields_at
    return f"{strut} struts at {joint} joints{_in_layer(result.yield_layer)}"


def buckling_text(result: Strength) -> str:
    wave_vector = ", ".join(f"{part:z.2f}" for part in result.wave_vector)
    text = {
        "whole part": "as a column, foot clamped and top free",
        "long wave": "a long shear wave",
        "local": f"within cells, k L = ({wave_vector})",
    }[result.buckling_mode]
    return text + _in_layer(result.buckling_layer)


def stress_text(result: Strength, stress: float) -> str:
    return si_text("stiffness", stress, result.design.material)


def _stress_text(result: Strength, name: str) -> str:
    if (stress := getattr(result, name)) is None:
        return "needs material.yield_strength"
    error = f" ± {result.errors[name]:.1%}" if name in result.errors else ""
    return stress_text(result, stress) + error


def _in_layer(layer: int | None) -> str:
    return "" if layer is None else f", layer {layer}"
