"""A band in which no wave travels.

Its two values are the band's low end over the gap's lower edge, and the gap's upper edge over the
band's high end. The gap is between whichever two branches come nearest to leaving the band free.
"""

from typing import cast

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._model.target import Band
from latticecad._optimize.problem.band_edges import Edges, complete_edges, family_edges
from latticecad._optimize.problem.state import State

_CLEAR = 3.0  # a branch this many times further off than it need be is left out of the search


def _band(state: State) -> Band:
    assert state.design.target is not None
    return cast(Band, state.design.target.goals[QUANTITY.name])


def _edges(state: State) -> Edges:
    (medium,), band = state.layers, _band(state)
    if state.design.target is not None and state.design.target.complete:
        edges = complete_edges(medium, band, thorough=state.thorough)
    else:
        edges = family_edges(medium, state.family, band, thorough=state.thorough)
    state.regime = edges.counts
    return edges


def _value(state: State) -> Floats:
    (low, high), edges = _band(state), state.kept(_edges)
    tops, bottoms = ([point.omega for point in side] for side in (edges.below, edges.above))
    return np.minimum([low / np.maximum(tops, low / _CLEAR), np.array(bottoms) / high], _CLEAR)


def _gradient(state: State) -> Floats:
    edges, ratios = state.kept(_edges), state.candidates(QUANTITY)
    gradient = np.zeros((*ratios.shape, len(state.sizes)))
    for side, (sign, points) in enumerate(((-1, edges.below), (1, edges.above))):
        for place, (point, ratio) in enumerate(zip(points, ratios[side], strict=True)):
            if 1 / _CLEAR**3 < ratio < 0.99 * _CLEAR:
                gradient[side, place] = sign * ratio * point.gradient() / point.omega
    return gradient


QUANTITY = Quantity(
    name="gap",
    value=_value,
    gradient=_gradient,
    governing="least",
    description="a band in which no wave of the family travels",
    has_family=True,
    takes="state",
    accepts="band",
)
