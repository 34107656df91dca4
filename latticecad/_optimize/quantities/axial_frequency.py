"""The frequency at which the part and its payload bounce along the direction."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._optimize.quantities._part import part_quantity
from latticecad._physics.part.figures import PartFigures


def _gradient(part: PartFigures) -> Floats:
    omega, motion, _ = part.bouncing.axial_mode
    return part.hertz * part.gradients(part.bouncing).omegas(np.array([omega]), motion[:, None])


QUANTITY = part_quantity(
    "axial_frequency",
    lambda part: part.axial_frequency,
    _gradient,
    unit="Hz",
    description="of the mode with the most effective mass along the direction",
)
