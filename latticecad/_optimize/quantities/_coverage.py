"""How much of a wanted band a gap covers: what is maximised when it cannot cover it all.

It is the product of the gap's two values, each taken as at most 1.
"""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities import PartQuantity


def _sides(state: State) -> Floats:
    return np.pad(state.candidates("gap"), [(0, 0), (0, 1)], constant_values=1.0)


def _gradient(state: State) -> Floats:
    low, high = _sides(state)
    of_low, of_high = np.pad(state.gradient("gap").by_sizes, [(0, 0), (0, 1), (0, 0)])
    return of_low[:, None] * high[:, None] + low[:, None, None] * of_high


QUANTITY = PartQuantity(
    name="_coverage",
    value=lambda state: np.outer(*_sides(state)).ravel(),
    gradient=_gradient,
    governing="least",
)
