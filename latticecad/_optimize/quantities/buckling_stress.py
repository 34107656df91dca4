"""The compressive stress along the direction of travel at which the part first buckles."""

from latticecad._model.quantity import Quantity
from latticecad._physics.strength.figures import buckling_gradient, buckling_stress

QUANTITY = Quantity(
    name="buckling_stress",
    value=buckling_stress,
    gradient=buckling_gradient,
    governing="least",
    unit="MPa",
    weakest_link=True,
    description="in compression, with the sides free",
    costly=True,
    accepts="positive",
    in_part=("buckling_load", lambda part, _: part.stress(part.buckling_loads()[0])),
)
