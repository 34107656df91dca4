"""How much the family's least-decaying Bloch wave falls through the part, in decibels."""

from typing import TYPE_CHECKING

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.waves.attenuation import DECIBELS, complex_wavenumbers

if TYPE_CHECKING:
    from latticecad._physics.part.figures import PartFigures


def _value(state: State) -> Floats:
    loss = state.design.material.loss_factor
    rates = [complex_wavenumbers(m, state.omegas, loss, state.family).imag for m in state.layers]
    return DECIBELS * state.specimen.thickness * np.mean(rates, axis=0)


def _in_part(part: "PartFigures", band: Floats) -> float:
    """Return the whole part's least attenuation in a band, or NaN if it is too large to sweep."""
    return -part.peaks(band)[1][0] if part.is_quick_at(band[-1]) else np.nan


QUANTITY = Quantity(
    name="attenuation",
    value=_value,
    unit="dB",
    description="of the least-decaying wave, across the part's thickness",
    has_family=True,
    takes="state",
    accepts="positive",
    in_part=("transmissibility", _in_part),
)
