"""The compressive stress along the direction of travel at which the part first yields."""

import numpy as np
from scipy.linalg import block_diag

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.strength.figures import yield_gradient, yield_stress


def _in_own_units(state: State, figures: Floats) -> Floats:
    """Rescale for a print with another modulus, which has the same yield strength in pascals."""
    modelled = state.layers[0].cell.material
    return figures * modelled.youngs_modulus / state.design.material.youngs_modulus


def _check(design: Design) -> None:
    if design.material.yield_strength is None:
        raise InputError(
            'the target needs this. Add it to the material, like yield_strength = "42 MPa".',
            field="material.yield_strength",
        )


QUANTITY = Quantity(
    name="yield_stress",
    value=lambda state: _in_own_units(state, np.array(list(map(yield_stress, state.layers)))),
    gradient=lambda state: _in_own_units(state, block_diag(*map(yield_gradient, state.frames))),
    governing="least",
    unit="MPa",
    weakest_link=True,
    description="in compression, with the sides free",
    check=_check,
    takes="state",
    accepts="positive",
)
