"""One row of a screen: what is sent to a worker, and what comes back."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base.errors import InputError, LatticecadError, UnreachableTargetError
from latticecad._base.plugins import canonical
from latticecad._formats.design_reader import design_for_cell
from latticecad._formats.design_writer import design_text
from latticecad._model.cells.cell import Cell
from latticecad._model.quantity import unit_scale
from latticecad._model.target import Band
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.search.targets import solve
from latticecad._physics.waves.analysis import main_mode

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
        """Changes with anything that could change the outcome."""
        cell = self.cell if isinstance(self.cell, str) else vars(self.cell)
        text = json.dumps([_by_name(self.table), cell], sort_keys=True, default=_plain)
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """Plain values only, so that it can be kept as JSON.

    Attributes:
        score: Lower is better, within one status.
        bad_field: The key that a failure blames.
    """

    status: str
    message: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    score: float = 1e300
    design: str = ""
    bad_field: str | None = None

    def rank(self) -> tuple[int, float]:
        return _STATUSES.index(self.status), self.score


def attempt(job: Job) -> Outcome:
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
        # Rounded, so that designs which are equally good keep the order they were asked in.
        score=float(f"{_merit(solution) if solution.met else figures['miss']:.9g}"),
        design=design_text(solution.design),
    )


def _figures(solution: Solution) -> dict[str, Any]:
    analysis, mode = solution.analysis, main_mode(solution.analysis)
    speed = solution.achieved.get("speed", abs(mode.speed) if mode else None)
    return {
        "model": analysis.model,
        "branch": solution.branch,
        "speed": speed,
        "density": analysis.density,
        "stiffness": analysis.stiffness,
        "impedance": speed and speed * analysis.density,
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


def _merit(solution: Solution) -> float:
    """In SI, since each material has non-dimensional units of its own."""
    name, value = "density", solution.analysis.density
    for quantity, goal in solution.goals.items():
        if isinstance(goal, str):
            name, value = quantity, solution.achieved[quantity] * (-1 if goal == "max" else 1)
    return value * unit_scale(quantity_of(solution.design.target, name), solution.design.material)


def _by_name(table: Any) -> Any:
    """A key may be a Quantity, which JSON cannot sort."""
    if not isinstance(table, dict):
        return table
    return {str(key): _by_name(value) for key, value in table.items()}


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
