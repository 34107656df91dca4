"""Young's modulus along the direction of travel, as a compression test with free sides gives it."""

from latticecad._optimize.quantities._series import modulus_in_series
from latticecad._physics.strength.frame_statics import youngs_modulus_gradient

QUANTITY = modulus_in_series(
    "youngs_modulus",
    lambda medium: medium.youngs_modulus,
    youngs_modulus_gradient,
    "along the direction of travel, with the sides free",
)
