"""The force at the middle of the top at which the whole part buckles."""

from functools import partial

from latticecad._base.arrays import Floats
from latticecad._optimize.quantities._part import doubts_about, part_quantity
from latticecad._physics.part.figures import PartFigures

_RIVALS = 4  # a pair of modes that symmetry makes equal, and their nearest rivals


def _gradient(part: PartFigures) -> Floats:
    slopes = part.gradients(part.part.loaded).buckling_loads(*part.part.buckling(_RIVALS))
    return part.newtons * slopes


QUANTITY = part_quantity(
    "buckling_load",
    lambda part: part.buckling_loads(_RIVALS),
    _gradient,
    governing="least",
    unit="N",
    weakest_link=True,
    description="on the middle of the top, which is free to sway",
    cautions=partial(doubts_about, "buckling_load"),
)
