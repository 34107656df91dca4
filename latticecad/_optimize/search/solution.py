"""A fixed design and what it achieves."""

from dataclasses import dataclass, field, replace
from typing import Any

from latticecad._base.errors import Caution
from latticecad._geometry.printing.socket_mass import point_masses
from latticecad._model.ball import Ball
from latticecad._model.design import Design
from latticecad._model.sized import SizedCell, sized_layers
from latticecad._model.target import Goal
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.problem.problem import PerQuantity, Problem
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.studies.tolerance import Spread
from latticecad._physics.waves.analysis import Analysis

_ROOM = 0.005  # of the frequency: a band edge nearer than this is worth a warning
_AT_THE_EDGE = 2.5  # times the slowest wave that the search allows
_AT_BAND_EDGE = Caution(
    "The least speed is zero, at a band edge, where the wave stands still. This design lies just "
    "inside the band, and the smallest change may put it in the gap.",
    "at a band edge",
)
_NEAR_BAND_EDGE = Caution(
    f"The frequency is within {_ROOM:.1%} of a band edge, so the smallest change in the part may "
    "put it in the gap.",
    "near a band edge",
)
_BACKWARD = Caution("This is a backward wave: its energy travels against its phase.", "backward")


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A design with every size fixed, and what it achieves on the model that the target names.

    On the solid, every figure is that at zero element size.

    Attributes:
        analysis: For a graded design, the first layer's. ``layers`` has each layer's.
        achieved: The value of each quantity in the target: over a band the worst one, and for a
            gap its two edges.
        misses: Achieved over wanted, less 1, for each value and limit. A limit that holds has 0.
        errors: On the solid, the relative uncertainty of each achieved figure.
        binding: The limits that the design stands against.
        spread: What the printer's errors do to the targeted figures.
        attainable: For a missed target, each quantity's range on the frame model.
        band_edge: Whether the least speed is zero. The design then stands just inside the band.
    """

    design: Design
    analysis: Analysis
    layers: tuple[Analysis, ...] = field(default=(), repr=False)
    met: bool
    branch: int | None
    goals: dict[str, Goal]
    achieved: dict[str, Any]
    misses: dict[str, float]
    errors: dict[str, float] = field(default_factory=dict)
    binding: tuple[str, ...] = ()
    spread: Spread | None = None
    attainable: dict[str, tuple[float, float]] = field(default_factory=dict)
    band_edge: bool = False
    solid_evaluations: int = 0
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        figures = "density", "relative_density", "stiffness"
        layers = [
            sizes_entry(cell) | {key: getattr(analysis, key) for key in figures}
            for cell, analysis in zip(sized_layers(self.design), self.layers, strict=True)
        ]
        return (
            self.analysis.to_dict()
            | layers[0]
            | {
                "relative_density": sum(each["relative_density"] for each in layers) / len(layers),
                "layers": layers,
                "target": {
                    "met": self.met,
                    "branch": self.branch,
                    "goals": _plain(self.goals),
                    "achieved": _plain(self.achieved),
                    "misses": self.misses,
                    "errors": self.errors,
                    "binding": list(self.binding),
                    "attainable": {name: list(ends) for name, ends in self.attainable.items()},
                    "band_edge": self.band_edge,
                    "solid_evaluations": self.solid_evaluations,
                },
                "spread": self.spread and self.spread.to_dict(),
                "warnings": list(self.warnings),
            }
        )


def sizes_entry(cell: SizedCell) -> dict[str, Any]:
    """Return one layer's areas, diameters, masses, balls and spheres, as they stand in the JSON."""
    balls = {group: str(load) for group, load in cell.loads.items() if isinstance(load, Ball)}
    in_mm = cell.length and {
        group: 1e3 * cell.length * size for group, size in cell.spheres.items()
    }
    return {
        "areas": dict(cell.areas),
        "diameters_mm": cell.diameters,
        "masses": point_masses(cell),
        "balls": balls,
        **({"spheres": dict(cell.spheres), "spheres_mm": in_mm} if cell.spheres else {}),
    }


def solution_of(
    design: Design,
    problem: Problem,
    trial: Trial,
    layers: tuple[Analysis, ...],
    errors: PerQuantity,
    slowest: float,
) -> Solution:
    """Build the Solution for a trial, from its ``design`` as saved and its layers' analyses."""
    target, values = design.target, trial.values
    assert target is not None
    band_edge = problem.slows_wave and trial.is_slower_than(_AT_THE_EDGE * slowest)
    cautions: list[str] = [*[_AT_BAND_EDGE] * band_edge, *[_BACKWARD] * (trial.sign < 0)]
    if trial.speeds and not band_edge and not _is_clear_of_band_edges(layers[0], problem, trial):
        cautions.insert(0, _NEAR_BAND_EDGE)
    goals = {quantity_of(target, name): goal for name, goal in target.goals.items()}
    limits = [each for each, goal in goals.items() if isinstance(goal, tuple)]
    binding = [
        q for q in limits if problem.room(q, values) < problem.margins[q] + problem.tolerance
    ]
    solution = Solution(
        design=design,
        analysis=layers[0],
        layers=layers,
        met=problem.met(values, errors),
        branch=trial.branch,
        goals=dict(target.goals),
        achieved={q.name: goal_kind(goal).achieved(values[q]) for q, goal in goals.items()},
        misses={each.name: miss for each, miss in problem.misses(values).items()},
        errors={each.name: error for each, error in errors.items() if each in goals},
        binding=tuple(each.name for each in binding),
        band_edge=band_edge,
    )
    for each in goals:
        cautions += each.cautions(solution) if each.cautions else []
    cautions += [warning for each in layers for warning in each.warnings]
    return replace(solution, warnings=tuple(dict.fromkeys(cautions)))


def with_warnings(solution: Solution, *warnings: str) -> Solution:
    """Return a copy of a solution with some warnings put before its own."""
    return replace(solution, warnings=(*warnings, *solution.warnings))


def _plain(goals: dict[str, Goal]) -> dict[str, object]:
    return {name: goal_kind(goal).plain() for name, goal in goals.items()}


def _is_clear_of_band_edges(analysis: Analysis, problem: Problem, trial: Trial) -> bool:
    """Tell whether a wave of the same sign exists just below and above the target frequencies."""
    shares = (1 - _ROOM) * problem.frequencies[0], (1 + _ROOM) * problem.frequencies[-1]
    found = (
        analysis.medium.waves(share * analysis.design.omega, analysis.family) for share in shares
    )
    return all(any(wave.speed * trial.sign > 0 for wave in waves) for waves in found)
