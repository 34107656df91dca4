"""A modulus of layers that carry one load, as springs in series."""

from collections.abc import Callable

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State

_LIMP = 1e-300  # stands in for a mechanism's modulus of zero, so that it can divide


def modulus_in_series(
    name: str,
    modulus: Callable[[Medium], float],
    modulus_gradient: Callable[[FrameModel], Floats],
    description: str,
) -> Quantity:
    """Make the quantity of a whole stack from the modulus of one layer and its gradient."""

    def value(state: State) -> float:
        return len(state.layers) / sum(1 / max(modulus(layer), _LIMP) for layer in state.layers)

    def gradient(state: State) -> Floats:
        whole, frames = value(state), state.frames
        layers = [(whole / max(modulus(f), _LIMP)) ** 2 * modulus_gradient(f) for f in frames]
        return np.concatenate(layers) / len(frames)

    return Quantity(
        name=name,
        value=value,
        gradient=gradient,
        unit="MPa",
        description=description,
        takes="state",
        accepts="positive",
        in_part=("spring_rate", lambda part, _: part.stress(part.spring_rate * part.height)),
    )
