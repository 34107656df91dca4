"""Choosing, among designs that meet a target, the one least sensitive to print errors."""

from dataclasses import replace

import numpy as np

from latticecad._model.sized import sized_layers
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import MASSES, Variables
from latticecad._optimize.quantities import spread
from latticecad._optimize.search.frame_search import FrameSearch

# Spreads within this share of each other are equals. A printer's errors are less certain.
NEAR_EQUAL = 0.04
_BRANCHES = 3  # the lowest that reach the frequency. Higher ones are resonances of single struts


def leaves_freedom(variables: Variables, problem: Problem) -> bool:
    """Tell whether to optimise for robustness to print errors.

    That needs no objective, more variables than exact goals, and print errors that are nonzero
    but small beside the thickest struts allowed.
    """
    if problem.objective or variables.design.length is None:
        return False
    errors = spread.print_errors(variables.design)
    values = sum(low == high for low, high in problem.goals.values())
    largest = variables.fixed_design(variables.sizes(np.ones(len(variables))))
    small = 2 * errors.diameter < min((sized_layers(largest)[0].diameters or {}).values())
    return len(variables) + len(variables.dimensions) > values and small and any(errors)


def most_robust(search: FrameSearch, met: Trial) -> tuple[Problem, list[Trial]]:
    """Minimise the spread under print errors, given one design that meets the goals.

    Returns that problem, and the designs that still meet the goals, with the best first.
    """
    problem = replace(search.problem, objective={spread.QUANTITY: -1.0})
    branches = {met.branch} | {trial.branch for trial in search.survey if trial.sign == met.sign}
    found = [search.descend(problem, met), search.confirm(problem, met)]
    for branch in sorted(branches, key=lambda branch: branch or 0)[:_BRANCHES]:
        found += search.descents(problem, branch, met.sign)
    if not (optima := _simplest_first(problem, found)):
        return search.problem, [met]
    best = optima[0]
    for place in best.variables.free_masses:
        if best.sizes[place] > 0 and best.variables.range_of(place).low == 0:
            start = replace(best, variables=best.variables.with_size(place, 0.0))
            bare = search.descend(problem, start)
            optima = _simplest_first(problem, [*optima, bare])
            best = optima[0] if optima[0] is bare else best
    return problem, optima


def _simplest_first(problem: Problem, found: list[Trial | None]) -> list[Trial]:
    """Sort the designs that meet the goals with the fewest warnings, least spread first.

    Near ties go by fewer balls, then by the lower branch.
    """
    met = [trial for trial in found if trial and problem.met(trial.values)]
    # A small spread is worth nothing where it takes the frame beyond what it can model.
    fewest = min(map(_caution_count, met), default=0)
    costs = {
        trial: problem.rank(trial.values)[1] for trial in met if _caution_count(trial) == fewest
    }
    enough = (1 + NEAR_EQUAL) * min(costs.values(), default=0)
    return sorted(
        costs, key=lambda t: (max(costs[t], enough), _ball_count(t), t.branch or 0, costs[t])
    )


def _caution_count(trial: Trial) -> int:
    omega = trial.variables.design.omega
    return max(len(frame.cautions(omega)) for frame in trial.variables.frames(trial.sizes))


def _ball_count(trial: Trial) -> int:
    joints = trial.variables.frames(trial.sizes)[0].cell.lattice.joint_groups
    loaded = (slot for slot, size in zip(trial.variables.slots, trial.sizes, strict=True) if size)
    return sum(joints.count(slot.group) for slot in loaded if slot.kind is MASSES)
