"""How much the family's least-decaying Bloch wave falls through the part, in decibels."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.sample.figures import attenuation


def _value(state: State) -> Floats:
    rates = [attenuation(medium, state.omegas, state.family) for medium in state.layers]
    return state.specimen.thickness * np.mean(rates, axis=0)


QUANTITY = Quantity(
    name="attenuation",
    value=_value,
    unit="dB",
    description="of the least-decaying wave, across the part's thickness",
    has_family=True,
    takes="state",
    accepts="positive",
)
