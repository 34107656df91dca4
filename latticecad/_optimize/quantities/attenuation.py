"""How much the family's least-decaying Bloch wave falls across the part's cells, in decibels."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities import PartQuantity
from latticecad._physics.sample.figures import attenuation


def _value(state: State) -> Floats:
    rates = [attenuation(medium, state.omegas, state.family) for medium in state.media]
    return state.design.part.cells[0] * np.mean(rates, axis=0)


QUANTITY = PartQuantity(
    name="attenuation",
    value=_value,
    unit="dB",
    description="of the least-decaying wave, across the part's cells",
    has_family=True,
)
