"""How much of a wanted band is covered: what is maximised when it cannot all be."""

from dataclasses import replace

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.trial import Trial, ranked
from latticecad._optimize.search.frame_search import FrameSearch, spread_out


def widest_coverage(search: FrameSearch, nearest: list[Trial]) -> list[Trial]:
    """Move designs that miss a band goal so that they cover as much of that band as they can."""
    problem = search.problem
    if (band := next((each for each in problem.goals if each.accepts == "band"), None)) is None:
        return nearest
    objective, watched = {coverage_of(band): 1.0}, tuple(problem.quantities)
    eased = replace(problem.without(band), objective=objective, watched=watched)
    found = (search.descend(eased, start) for start in spread_out(nearest, search.starts))
    return ranked(eased, found) or nearest


def coverage_of(quantity: Quantity) -> Quantity:
    """Make the product of a band goal's two ratios, each taken as at most 1, a quantity."""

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
