"""The force along the direction at the middle of the part's top, over its travel."""

from latticecad._optimize.quantities._part import part_quantity

QUANTITY = part_quantity(
    "spring_rate",
    lambda part: part.spring_rate,
    lambda part: part.newtons / part.metres * part.gradients().spring_rate(),
    unit="N/mm",
    scale=lambda _: 1e-3,
    description="the force at the middle of the top, over its travel",
)
