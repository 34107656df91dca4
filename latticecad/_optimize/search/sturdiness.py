"""Spending the freedom that a target leaves on the design that a printer's errors move least."""

from dataclasses import replace

import numpy as np

from latticecad._model.design import uncertainty_of
from latticecad._model.sized import sized_layers
from latticecad._optimize.problem.aim import Aim
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.search.frame_search import FrameSearch

# Spreads within this share of each other are equals. A printer's errors are less certain.
NEAR_EQUAL = 0.04
_BRANCHES = 3  # the lowest that reach the frequency. Higher ones are resonances of single struts


def leaves_freedom(variables: Variables, aim: Aim) -> bool:
    """And whether there is an error to spend it on: one that is small beside the struts."""
    design, uncertainty = variables.design, uncertainty_of(variables.design)
    if aim.gain or design.length is None:
        return False
    values = sum(low == high for low, high in aim.goals.values())
    largest = variables.fixed_design(variables.sizes(np.ones(len(variables))))
    diameters = sized_layers(largest)[0].diameters or {}
    printable = 2 * (uncertainty.diameter or 0) < min(diameters.values())
    freedom = len(variables) + bool(design.lengths) - values
    return freedom > 0 and printable and bool(uncertainty.diameter or uncertainty.modulus)


def sturdiest(search: FrameSearch, met: Trial) -> tuple[Aim, list[Trial]]:
    """From one design that meets the goals, those with the least spread, the best first."""
    aim = replace(search.aim, gain={"spread": -1.0})
    branches = {met.branch} | {trial.branch for trial in search.survey if trial.sign == met.sign}
    found = [search.descend(aim, met), search.reassessed(aim, met)]
    for branch in sorted(branches, key=lambda branch: branch or 0)[:_BRANCHES]:
        found += search.descents(aim, branch, met.sign)
    if not (optima := _preferred(aim, found)):
        return search.aim, [met]
    best = optima[0]
    for place in best.variables.free_masses:
        if best.sizes[place] > 0 and best.variables.range_of(place).low == 0:
            bare = search.descend(
                aim, replace(best, variables=best.variables.with_load(place, 0.0))
            )
            optima = _preferred(aim, [*optima, bare])
            best = optima[0] if optima[0] is bare else best
    return aim, optima


def _preferred(aim: Aim, found: list[Trial | None]) -> list[Trial]:
    """Among near equals, fewer balls come first, and then the lower branch."""
    met = [trial for trial in found if trial and aim.met(trial.values)]
    # A small spread is no gain where it takes the frame beyond what it can model.
    fewest = min(map(_caution_count, met), default=0)
    met = [trial for trial in met if _caution_count(trial) == fewest]
    enough = (1 + NEAR_EQUAL) * min((trial.values["spread"].max() for trial in met), default=0)

    def order(trial: Trial) -> tuple[float, ...]:
        spread = float(trial.values["spread"].max())
        return max(spread, enough), _ball_count(trial), trial.branch or 0, spread

    return sorted(met, key=order)


def _caution_count(trial: Trial) -> int:
    omega = trial.variables.design.omega
    return max(len(frame.cautions(omega)) for frame in trial.variables.frames(trial.sizes))


def _ball_count(trial: Trial) -> int:
    joints = trial.variables.frames(trial.sizes)[0].cell.lattice.joint_groups
    loaded = (slot for slot, size in zip(trial.variables.slots, trial.sizes, strict=True) if size)
    return sum(joints.count(slot.group) for slot in loaded if slot.table == "masses")
