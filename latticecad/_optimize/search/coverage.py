"""How much of a wanted band is covered: what is maximised when it cannot all be."""

from dataclasses import replace

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.trial import Trial, ranked
from latticecad._optimize.search.frame_search import FrameSearch, spread_out


def widest_coverage(search: FrameSearch, nearest: list[Trial]) -> list[Trial]:
    """Re-optimise designs that miss a gap goal to cover the most of its band, best first."""
    problem = search.problem
    if (band := next((each for each in problem.goals if each.accepts == "band"), None)) is None:
        return nearest
    objective, watched = {coverage_of(band): 1.0}, tuple(problem.quantities)
    eased = replace(problem.without(band), objective=objective, watched=watched)
    found = (search.descend(eased, start) for start in spread_out(nearest, search.starts))
    return ranked(eased, found) or nearest


def coverage_of(quantity: Quantity) -> Quantity:
    """Return a Quantity for how much of a band a gap covers.

    It is the product of the gap's two edge ratios, each capped at 1.
    """

    def ratios(state: State) -> Floats:
        return np.pad(state.candidates(quantity), [(0, 0), (0, 1)], constant_values=1.0)

    def gradient(state: State) -> Floats:
        low, high = ratios(state)
        of_low, of_high = np.pad(state.gradient(quantity).by_sizes, [(0, 0), (0, 1), (0, 0)])
        return of_low[:, None] * high[:, None] + low[:, None, None] * of_high

    return Quantity(
        name=f"coverage of the {quantity.name}",
        value=lambda state: np.outer(*ratios(state)).ravel(),
        gradient=gradient,
        governing="least",
        takes="state",
    )
