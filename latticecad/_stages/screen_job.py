"""One row of a screen: what is sent to a worker, and what comes back."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.errors import InputError, LatticecadError, UnreachableTargetError
from latticecad._base.plugins import canonical
from latticecad._base.version import source_digest
from latticecad._formats.design_reader import design_for_cell
from latticecad._formats.design_writer import design_text
from latticecad._model.cells.cell import Cell
from latticecad._model.options import BODY_KEYS
from latticecad._model.quantity import unit_scale
from latticecad._model.scale import SHOWN_UNITS, si_factor
from latticecad._model.target import Band
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.search.targets import solve
from latticecad._physics.sample.sample import group_speed_of, over_layers

_STATUSES = ("met", "missed", "failed")


@dataclass(frozen=True, eq=False)
class Job:
    table: dict[str, Any]
    cell: Cell | str  # a registered cell goes by name, so that its design file does too

    @property
    def cell_name(self) -> str:
        return self.cell if isinstance(self.cell, str) else self.cell.name

    def on_solid(self) -> "Job":
        target = {k: v for k, v in self.table["target"].items() if canonical(str(k)) != "model"}
        return Job(self.table | {"target": target | {"model": "solid"}}, self.cell)

    def key(self) -> str:
        """Hash all that could change the outcome: the request, its files and the program."""
        cell = self.cell if isinstance(self.cell, str) else vars(self.cell)
        files = [
            path.stat().st_mtime_ns for path in body_files(self.table).values() if path.is_file()
        ]
        inputs = [_by_name(self.table), cell, files, source_digest()]
        text = json.dumps(inputs, sort_keys=True, default=_plain)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """The result of one job, in plain values so that it can be kept as JSON.

    Attributes:
        physical: The main figures again, each in the unit that its key names.
        score: Lower is better, within one status.
        bad_field: The key that a failure blames.
    """

    status: str
    message: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    physical: dict[str, float] = field(default_factory=dict)
    score: float = 1e300
    design: str = ""
    bad_field: str | None = None

    def rank(self) -> tuple[int, float]:
        return _STATUSES.index(self.status), self.score


def body_files(table: dict[str, Any]) -> dict[str, Path]:
    """Return the files of the shape and the ends that a request's [part] table names."""
    part = table["part"] if isinstance(table.get("part"), dict) else {}
    return {key: Path(part[key]) for key in BODY_KEYS if isinstance(part.get(key), str | Path)}


def attempt(job: Job) -> Outcome:
    """Search for one job's design, and report whether it met the target, missed it or failed."""
    try:
        request = design_for_cell(job.table, None, job.cell)
        solution = solve(request, "frame", explain=False)
    except UnreachableTargetError as error:
        if error.nearest is None:
            return Outcome("missed", "no wave at this frequency")
        solution = error.nearest
    except LatticecadError as error:
        blames = error.field if isinstance(error, InputError) else None
        return Outcome("failed", str(error), bad_field=blames)
    figures = _figures(solution)
    return Outcome(
        status="met" if solution.met else "missed",
        message=" ".join(solution.warnings),
        figures=figures,
        physical=_in_units(figures, solution),
        # Rounded, so that designs which are equally good keep the order they were asked in.
        score=float(f"{_score(solution) if solution.met else figures['miss']:.9g}"),
        design=design_text(solution.design),
    )


def _figures(solution: Solution) -> dict[str, Any]:
    """Return a solution's non-dimensional columns for screen.csv, combined over its layers."""
    layers, density = solution.layers, _mean_density(solution)
    speed = group_speed_of(layers)
    return {
        "model": solution.analysis.model,
        "branch": solution.branch,
        "speed": speed,
        "density": density,
        "stiffness": over_layers([layer.stiffness for layer in layers]),
        "impedance": speed and speed * density,
        **{
            name: value for name, value in solution.achieved.items() if not isinstance(value, tuple)
        },
        **{
            f"{name}_{end}": edge
            for name, band in solution.achieved.items()
            if isinstance(band, Band)
            for end, edge in zip(("low", "high"), band, strict=True)
        },
        "miss": max(map(abs, solution.misses.values()), default=0.0),
    }


def _in_units(figures: dict[str, Any], solution: Solution) -> dict[str, float]:
    """Return the targeted figures, and then the lattice's usual ones, in physical units."""
    design, columns = solution.design, dict[str, float]()
    for name, value in solution.achieved.items():
        columns |= goal_kind(value).columns(quantity_of(design.target, name), design)
    for kind, (unit, size) in SHOWN_UNITS.items():
        if figures.get(kind) is not None:
            columns[f"{kind} ({unit})"] = figures[kind] * si_factor(kind, design.material) / size
    return columns


def _mean_density(solution: Solution) -> float:
    return float(np.mean([layer.density for layer in solution.layers]))


def _score(solution: Solution) -> float:
    """Return the score to minimise: the target's objective, or else the mean density.

    It has physical units, since each material has non-dimensional ones of its own.
    """
    design = solution.design
    for name, goal in solution.goals.items():
        if isinstance(goal, str):
            scale = unit_scale(quantity_of(design.target, name), design.material)
            return scale * solution.achieved[name] * (-1 if goal == "max" else 1)
    return _mean_density(solution) * design.material.density


def _by_name(table: Any) -> Any:
    """Replace each key of a nested table by its text, since JSON cannot sort a Quantity."""
    if not isinstance(table, dict):
        return table
    return {str(key): _by_name(value) for key, value in table.items()}


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
