"""The transmission of the worst print that [uncertainty] allows."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.design import Design, length_mm
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import Scenario, State
from latticecad._optimize.quantities import spread, transmission


def _prints(state: State) -> list[Scenario]:
    return spread.scenarios(spread.print_errors(state.design))


def _value(state: State) -> Floats:
    shares = [state.printed_values(transmission.QUANTITY, each) for each in _prints(state)]
    return np.stack(shares, axis=1)


def _gradient(state: State) -> Floats:
    slopes = [state.printed_slopes(transmission.QUANTITY, each) for each in _prints(state)]
    return np.stack(slopes, axis=1)


def _check(design: Design) -> None:
    length_mm(design)
    transmission.require_media(design)


QUANTITY = Quantity(
    name="printed_transmission",
    value=_value,
    gradient=_gradient,
    governing="least",
    description="the transmission of the worst print under [uncertainty]",
    check=_check,
    cautions=transmission.QUANTITY.cautions,
    of="part",
    accepts="share",
)
