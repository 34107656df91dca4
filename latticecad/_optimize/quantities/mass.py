"""The mass of the whole part, with its balls and its ends, and without its payload."""

from latticecad._optimize.quantities._part import part_quantity

QUANTITY = part_quantity(
    "mass",
    lambda part: part.mass,
    lambda part: part.kilograms * part.gradients().mass(),
    unit="kg",
    description="with its balls and ends, and without the payload",
)
