"""The part's mean density."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State


def _value(state: State) -> float:
    return sum(medium.density for medium in state.layers) / len(state.layers)


def _gradient(state: State) -> Floats:
    return np.concatenate([frame.density_gradient for frame in state.frames]) / len(state.frames)


QUANTITY = Quantity(
    name="density",
    value=_value,
    gradient=_gradient,
    unit="kg/m³",
    description="with any balls",
    takes="state",
    accepts="positive",
    in_part=("mass", lambda part, _: part.relative_density),
)
