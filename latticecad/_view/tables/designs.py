"""Targets, sizes and searches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from latticecad._geometry.printing.export import Export
from latticecad._geometry.printing.socket_mass import point_masses
from latticecad._model.ball import Ball
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity, unit_kind
from latticecad._model.sized import sized_layers
from latticecad._model.target import Goal
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.search.unreachable import goal_text
from latticecad._optimize.studies.regions import Bounds
from latticecad._optimize.studies.screening import Screening
from latticecad._optimize.studies.tolerance import Spread
from latticecad._physics.strength.result import Strength
from latticecad._physics.waves.comparison import Verification, main_waves
from latticecad._view.tables.parts import parts_table, print_table
from latticecad._view.tables.strength import strength_table
from latticecad._view.tables.table import (
    Table,
    both_ways,
    number,
    tables_for,
)
from latticecad._view.tables.verification import verification_table
from latticecad._view.tables.waves import analysis_table

_SCREEN_ROWS = 20


@tables_for.register
def _solution(result: Solution) -> list[Table]:
    waves = [] if result.design.layers else [analysis_table(result.analysis)]
    return [target_table(result), sizes_table(result.design), *spread_tables(result.spread), *waves]


def run_tables(
    solution: Solution | None,
    export: Export,
    strength: Strength | None,
    spread: Spread | None,
    checks: Sequence[Verification],
) -> list[Table]:
    """The verdict comes first."""
    verdict = target_table(solution) if solution else _as_printed_table(checks[0])
    compared = [verification_table(check) for check in checks]
    if len(compared) > 1:
        compared = [replace(t, title=f"Layer {n}. {t.title}") for n, t in enumerate(compared, 1)]
    return [
        replace(verdict, notes=print_table(export).notes),
        sizes_table(export.design),
        parts_table(export),
        *([strength_table(strength)] if strength else []),
        *spread_tables(spread),
        *compared,
    ]


def target_table(solution: Solution) -> Table:
    design, model, rows = solution.design, solution.analysis.model, []
    for name, goal in solution.goals.items():
        quantity, miss = quantity_of(design.target, name), solution.misses.get(name)
        verdict = "" if miss is None else f"{miss:+z.2%}"
        if isinstance(goal, tuple) and not miss:
            verdict = "none: it binds" if name in solution.binding else "none"
        error = [f"±{solution.errors[name]:.2%}"] if solution.errors else []
        texts = [_figure_text(quantity, each, design) for each in (goal, solution.achieved[name])]
        rows.append([name, *texts, verdict, *error])
    branch = f", branch {solution.branch}" if solution.branch else ""
    band = " (worst over the band)" if design.target and design.target.band else ""
    title = f"Target {'met' if solution.met else 'missed'} on the {model} model{branch}"
    header = [
        "",
        "wanted",
        f"{model} model{band}",
        "miss",
        *["uncertainty"] * bool(solution.errors),
    ]
    return Table(title, header, rows)


def _as_printed_table(verification: Verification) -> Table:
    """In place of a target's."""
    solid, wave = verification.solid, main_waves(verification)[1]
    figures = {
        "speed": wave.speed if wave else None,
        "density": solid.density,
        "stiffness": solid.stiffness,
    }
    rows = [[name, both_ways(name, value, solid.design)] for name, value in figures.items()]
    return Table("No target was set. As printed, the part has:", ["", "solid model"], rows)


def sizes_table(design: Design) -> Table:
    rows = []
    for layer, cell in enumerate(sized_layers(design), 1):
        place, diameters = [str(layer)] * bool(design.layers), cell.diameters
        for group, area in cell.areas.items():
            size = f"{diameters[group]:.4g} mm diameter" if diameters else ""
            rows.append([*place, f"{group} struts", f"{area:.5g}", size])
        for group, mass in point_masses(cell).items():
            ball = f"{cell.loads[group]} ball" if isinstance(cell.loads[group], Ball) else ""
            rows += [[*place, f"{group} joints", f"{mass:.5g}", ball]] if mass else []
    header = [*["layer"] * bool(design.layers), "group", "area / L² or mass / ρs L³", "size"]
    return Table(
        f"Dimensions, with L = {1e3 * design.length:.4g} mm" if design.length else "Dimensions",
        header,
        rows,
    )


def spread_tables(spread: Spread | None) -> list[Table]:
    if spread is None:
        return []
    diameter, modulus = (spread.uncertainty[source] for source in ("diameter", "modulus"))
    rows = [[f"every strut's diameter, ±{diameter:g} mm", f"±{spread.sources['diameter']:.1%}"]]
    if modulus:
        rows.append([f"Young's modulus, ±{100 * modulus:g}%", f"±{spread.sources['modulus']:.1%}"])
        rows.append(["both at once", f"±{spread.total:.1%}"])
    rows.append([f"each strut on its own, ±{diameter:g} mm", f"±{spread.scatter:.2%}"])
    title = f"Spread of the {' or '.join(spread.figures)} in printing"
    return [Table(title, ["source", f"{spread.model} model"], rows)]


def _figure_text(quantity: Quantity, figure: Goal, design: Design) -> str:
    text = goal_text(quantity, figure, design)
    return f"{figure:.4g} ({text})" if isinstance(figure, float) and unit_kind(quantity) else text


@tables_for.register
def _bounds(result: Bounds) -> list[Table]:
    rows = []
    for region in result.regions:
        points = np.array([(point.x, point.y) for point in (*region.upper, *region.lower)])
        spans = (
            [
                f"{low:.4g} to {high:.4g}"
                for low, high in zip(points.min(0), points.max(0), strict=True)
            ]
            if len(points)
            else ["no wave"] * 2
        )
        rows.append([region.cell, region.x, spans[0], region.y, spans[1]])
    notes = ["A least speed of 0 is a band edge."]
    return [
        Table(
            "Attainable on the frame model, non-dimensional",
            ["cell", "x", "range", "y", "range"],
            rows,
            notes,
        )
    ]


@tables_for.register
def _screening(result: Screening) -> list[Table]:
    columns = [
        "rank",
        "cell",
        "material",
        "frequency",
        "status",
        "model",
        "speed",
        "density",
        "stiffness",
        "miss",
    ]
    shown = result.rows[:_SCREEN_ROWS]
    rows = [
        [number(round(v, 7) if isinstance(v := row.get(c), float) else v) for c in columns]
        for row in shown
    ]
    failed = [row for row in result.rows if row["status"] == "failed"]
    notes = [f"{row['cell']} failed: {row['message']}" for row in failed[:5]]
    notes.append("Figures are non-dimensional.")
    met = sum(row["status"] == "met" for row in result.rows)
    title = f"{met} of {len(result.rows)} meet the target, and {len(failed)} failed"
    return [Table(title, columns, rows, notes)]


@tables_for.register(dict)
def _listing(entries: dict[str, list[dict[str, str]]]) -> list[Table]:
    return [
        Table(kind.title(), ["name", "", "from"], [list(e.values()) for e in own])
        for kind, own in entries.items()
    ]
