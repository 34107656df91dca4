"""Ball bearings: the physical form of a joint mass."""

import math
from dataclasses import dataclass

from latticecad._model.material import BEARING_STEEL, SILICON_NITRIDE, TUNGSTEN_CARBIDE, Material


@dataclass(frozen=True)
class Ball:
    """A ball bearing. Its diameter is in millimetres."""

    diameter: float
    material: Material

    @property
    def mass(self) -> float:
        """The ball's mass in kilograms."""
        return self.material.density * math.pi / 6 * (self.diameter * 1e-3) ** 3

    def __str__(self) -> str:
        return f"{self.diameter:.10g} mm {self.material.name}"


METRIC_DIAMETERS = (1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10, 12)
INCH_DIAMETERS = tuple(round(25.4 * steps / 32, 6) for steps in range(2, 33))
BALL_MATERIALS = (TUNGSTEN_CARBIDE, BEARING_STEEL, SILICON_NITRIDE)

STOCK_BALLS = tuple(
    Ball(diameter, material)
    for material in BALL_MATERIALS
    for diameter in sorted(METRIC_DIAMETERS + INCH_DIAMETERS)
)
