"""The part's mean density."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities import PartQuantity


def _value(state: State) -> float:
    return sum(medium.density for medium in state.media) / len(state.media)


def _gradient(state: State) -> Floats:
    return np.concatenate([frame.density_gradient for frame in state.frames]) / len(state.frames)


QUANTITY = PartQuantity(
    name="density", value=_value, gradient=_gradient, unit="kg/m³", description="with any balls"
)
