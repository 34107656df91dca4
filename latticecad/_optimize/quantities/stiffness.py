"""The modulus of a long wave along the direction of travel. A bulk lattice's sides are held."""

from latticecad._fem.beams.derivatives import stiffness_gradient
from latticecad._optimize.quantities._series import modulus_in_series

QUANTITY = modulus_in_series(
    "stiffness",
    lambda medium: medium.stiffness,
    stiffness_gradient,
    "the modulus of a long wave. A bulk lattice's sides are held",
)
