"""Static stiffness along the direction of travel. Layers are springs in series."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._fem.beams.derivatives import stiffness_gradient
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State

_LIMP = 1e-300  # stands in for a mechanism's stiffness of zero, so that it can divide


def _value(state: State) -> float:
    return len(state.layers) / sum(1 / max(medium.stiffness, _LIMP) for medium in state.layers)


def _gradient(state: State) -> Floats:
    whole, frames = _value(state), state.frames
    layers = [(whole / max(f.stiffness, _LIMP)) ** 2 * stiffness_gradient(f) for f in frames]
    return np.concatenate(layers) / len(frames)


QUANTITY = Quantity(
    name="stiffness",
    value=_value,
    gradient=_gradient,
    unit="MPa",
    description="static, along the direction of travel",
    takes="state",
    accepts="positive",
)
