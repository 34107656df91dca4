"""The compressive stress along the direction of travel at which the part first buckles."""

from scipy.linalg import block_diag

from latticecad._optimize.quantities import PartQuantity
from latticecad._physics.strength.figures import buckling_gradient, buckling_stress

QUANTITY = PartQuantity(
    name="buckling_stress",
    value=lambda state: [buckling_stress(medium) for medium in state.media],
    gradient=lambda state: block_diag(*map(buckling_gradient, state.frames)),
    governing="least",
    unit="MPa",
    weakest_link=True,
    description="in compression, with the sides free",
    costly=lambda _: True,
)
