"""The mass of a square metre of a wide panel, with its two plates."""

from latticecad._base.arrays import Floats
from latticecad._model.design import length_mm
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities import density


def _sheet(state: State) -> float:
    """Return the mass in kg/m² of a solid sheet that is one cell thick."""
    return 1e-3 * length_mm(state.specimen) * state.specimen.material.density


def _value(state: State) -> Floats:
    specimen = state.specimen
    lattice = specimen.thickness * state.values(density.QUANTITY)
    return _sheet(state) * (lattice + 2 * specimen.plate_mass)


def _gradient(state: State) -> Floats:
    return _sheet(state) * state.specimen.thickness * state.slopes(density.QUANTITY)


QUANTITY = Quantity(
    name="areal_density",
    value=_value,
    gradient=_gradient,
    unit="kg/m²",
    description="of a wide panel, with its plates",
    of="part",
    accepts="positive",
    check=length_mm,
)
