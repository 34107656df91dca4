"""The compressive stress along the direction of travel at which the part first yields."""

import numpy as np
from scipy.linalg import block_diag

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.panel.stress import PlateStress, bears_pressure
from latticecad._physics.strength.figures import yield_gradient, yield_stress
from latticecad._physics.strength.loading import yield_strain


def _in_own_units(state: State, figures: Floats) -> Floats:
    """Rescale for a print with another modulus, which has the same yield strength in pascals."""
    modelled = state.layers[0].cell.material
    return figures * modelled.youngs_modulus / state.design.material.youngs_modulus


def _plates(state: State) -> PlateStress | None:
    window = state.design.media and bears_pressure(state.specimen, state.layers)
    return PlateStress(state.specimen, state.layers) if window else None


def _value(state: State) -> Floats:
    """Return the candidate yield stresses, with a row for each layer.

    If the end plates bear a medium's pressure, the last column is for the weaker plate.
    """
    rows = np.array(list(map(yield_stress, state.layers)))
    if plates := state.kept(_plates):
        strength = yield_strain(state.layers[0].cell.material) / plates.peaks.max()
        rows = np.pad(rows, [(0, 0), (0, 1)], constant_values=strength)
    return _in_own_units(state, rows)


def _gradient(state: State) -> Floats:
    rows = block_diag(*map(yield_gradient, state.frames))
    rows = rows.reshape(len(state.layers), -1, len(state.sizes))
    if plates := state.kept(_plates):
        strength = yield_strain(state.layers[0].cell.material) / plates.peaks.max()
        slopes = -strength * plates.gradient / plates.peaks.max()
        rows = np.hstack([rows, np.tile(slopes, (len(rows), 1, 1))])
    return _in_own_units(state, rows)


def _check(design: Design) -> None:
    if design.material.yield_strength is None:
        raise InputError(
            'the target needs this. Add it to the material, like yield_strength = "42 MPa".',
            field="material.yield_strength",
        )


QUANTITY = Quantity(
    name="yield_stress",
    value=_value,
    gradient=_gradient,
    governing="least",
    unit="MPa",
    weakest_link=True,
    description="in compression, with the sides free; a window's plates count too",
    check=_check,
    takes="state",
    accepts="positive",
    in_part=("yield_load", lambda part, _: part.stress(part.first_yield()[0])),
)
