"""The share of the cell that the print's own material fills."""

from latticecad._model.quantity import Quantity
from latticecad._physics.relative_density import relative_density

QUANTITY = Quantity(
    name="relative_density",
    value=lambda state: relative_density(*(layer.cell for layer in state.layers)),
    unit="%",
    description="the solid share of the cell, without balls",
    takes="state",
    accepts="share",
)
