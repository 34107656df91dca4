"""Targets, sizes and searches."""

from collections.abc import Sequence

from latticecad._geometry.printing.socket_mass import point_masses
from latticecad._model.ball import Ball
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity, unit_kind
from latticecad._model.sized import SizedCell, layer_text, sized_layers
from latticecad._model.target import Goal
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.studies.regions import Bounds, Region, RegionPoint
from latticecad._optimize.studies.screening import Screening
from latticecad._optimize.studies.tolerance import Spread
from latticecad._view.tables.table import (
    STIFFNESS_NOTE,
    Table,
    figure_name,
    figure_text,
    gaps_text,
    number,
    plain_name,
    tables_for,
)
from latticecad._view.tables.waves import analysis_table

_SCREEN_ROWS = 20
_SOURCES = {
    "diameter": "every strut's diameter, ±{size:g} mm",
    "modulus": "Young's modulus, ±{percent:g}%",
    "plates": "the plates' thickness, ±{size:g} mm",
}


@tables_for.register
def _solution(result: Solution) -> list[Table]:
    waves = [] if result.design.layers else [analysis_table(result.analysis)]
    return [target_table(result), sizes_table(result.design), *spread_tables(result.spread), *waves]


def target_table(solution: Solution) -> Table:
    """Set each goal beside what the design achieves, and say by how much it is met."""
    design, model, rows = solution.design, solution.analysis.model, []
    for name, goal in solution.goals.items():
        quantity, achieved = quantity_of(design.target, name), solution.achieved[name]
        error = [f"±{solution.errors[name]:.2%}"] if solution.errors else []
        texts = [_goal_figure_text(quantity, each, design) for each in (goal, achieved)]
        margin = _margin_text(quantity, solution)
        rows.append([figure_name(name, design), f"the {quantity.of}", *texts, margin, *error])
    title = f"Target {'met' if solution.met else 'missed'} on the {model} model"
    header = ["", "of", "asked for", "achieved", "margin", *["uncertainty"] * bool(solution.errors)]
    notes = [f"The wave is on branch {solution.branch}."] * ((solution.branch or 1) > 1)
    if design.target and (band := design.target.band):
        notes.append(f"Each figure is its worst from {gaps_text([band], design)}.")
    return Table(title, header, rows, notes)


def _margin_text(quantity: Quantity, solution: Solution) -> str:
    """Say how far a figure is from its value, or how much room is left before its limit."""
    name = quantity.name
    goal, achieved, miss = solution.goals[name], solution.achieved[name], solution.misses.get(name)
    if miss is None:
        return ""
    if miss or not (spare := goal_kind(goal).spare_text(quantity, achieved)):
        off = f"{abs(miss):.2%} {'over' if miss > 0 else 'under'}"
        return off + ", within tolerance" * solution.met if round(miss, 4) else "exact"
    return f"{spare} to spare" + ", and it binds" * (name in solution.binding)


def sizes_table(design: Design) -> Table:
    """List the size of each group of struts and joints, layer by layer."""
    layers, rows = sized_layers(design), []
    for layer, cell in enumerate(layers, 1):
        place, diameters = layer_text("layer {}, ", layer, len(layers)), cell.diameters
        for group, area in cell.areas.items():
            size = f"{diameters[group]:.4g} mm diameter" if diameters else f"area {area:.5g} L²"
            rows.append([f"{place}{group} struts", size])
        for group, mass in point_masses(cell).items():
            rows += [[f"{place}{group} joints", _load_text(cell, group, mass)]] if mass else []
        for group, width in cell.spheres.items():
            size = f"{1e3 * cell.length * width:.4g} mm" if cell.length else f"{width:.5g} L"
            rows += [[f"{place}{group} spheres", f"{size} diameter"]] if width else []
    if design.part.end_plates:
        rows.append(["end plates", f"{design.part.end_plates:.4g} mm thick"])
    if design.length:
        rows.insert(0, ["cell length L", f"{1e3 * design.length:.4g} mm"])
    material = design.material
    figures = f"{material.density:.4g} kg/m³, {material.youngs_modulus / 1e9:.4g} GPa"
    return Table("Dimensions", ["", ""], [*rows, ["material", f"{material.name}: {figures}"]])


def _load_text(cell: SizedCell, group: str, mass: float) -> str:
    if isinstance(cell.loads[group], Ball):
        return f"{cell.loads[group]} ball"
    if cell.length is None:
        return f"mass {mass:.5g} ρs L³"
    return f"{1e3 * mass * cell.material.density * cell.length**3:.4g} g"


def spread_tables(spread: Spread | None) -> list[Table]:
    if spread is None:
        return []
    sizes = {source: size for source, size in spread.uncertainty.items() if size}
    rows = [
        [_SOURCES[source].format(size=size, percent=100 * size), f"±{spread.sources[source]:.1%}"]
        for source, size in sizes.items()
    ]
    rows += [["all at once", f"±{spread.total:.1%}"]] * (len(sizes) > 1)
    diameter = spread.uncertainty["diameter"]
    rows.append([f"each strut on its own, ±{diameter:g} mm", f"±{spread.scatter:.2%}"])
    first, *others = map(plain_name, spread.figures)
    title = f"Spread of the {'targeted figures' if others else first} in printing"
    each = (f"{plain_name(name)} ±{share:.1%}" for name, share in spread.by_figure.items())
    notes = [f"Each row is the worst figure's. In all: {', '.join(each)}."] * bool(others)
    return [Table(title, ["source", f"{spread.model} model"], rows, notes)]


def _goal_figure_text(quantity: Quantity, figure: Goal, design: Design) -> str:
    text = goal_kind(figure).text(quantity, design)
    has_no_size = design.length is None and isinstance(figure, float) and unit_kind(quantity)
    return f"{figure:.4g} ({text})" if has_no_size else text


@tables_for.register
def _bounds(result: Bounds) -> list[Table]:
    rows = []
    for region in result.regions:
        points = (*region.upper, *region.lower)
        x, y = (_span_text(region, axis, points) for axis in "xy")
        rows.append([region.cell, region.x, x, region.y, y])
    title, header = (
        "What the lattice can attain on the frame model",
        ["cell", "x", "range", "y", "range"],
    )
    return [Table(title, header, rows, ["A least speed of 0 is a band edge.", STIFFNESS_NOTE])]


def _span_text(region: Region, axis: str, points: Sequence[RegionPoint]) -> str:
    if not points:
        return "no wave"
    values, kind = [getattr(point, axis) for point in points], getattr(region, axis)
    return " to ".join(figure_text(kind, end(values), points[0].design) for end in (min, max))


@tables_for.register
def _screening(result: Screening) -> list[Table]:
    keys = ["rank", "cell", "material", "frequency", "status", "model", *result.columns]
    columns = [key for key in keys if any(row.get(key) is not None for row in result.rows)]
    rows = [
        [*(number(row.get(key)) for key in columns), f"{row['miss']:.1%}" if "miss" in row else ""]
        for row in result.rows[:_SCREEN_ROWS]
    ]
    failed = [row for row in result.rows if row["status"] == "failed"]
    notes = [f"{row['cell']} failed: {row['message']}" for row in failed[:5]]
    met = sum(row["status"] == "met" for row in result.rows)
    title = f"{met} of {len(result.rows)} meet the target, and {len(failed)} failed"
    return [Table(title, [*map(plain_name, columns), "miss"], rows, [*notes, STIFFNESS_NOTE])]


@tables_for.register(dict)
def _listing(entries: dict[str, list[dict[str, str]]]) -> list[Table]:
    return [
        Table(kind.title(), ["name", "", "from"], [list(e.values()) for e in own])
        for kind, own in entries.items()
    ]
