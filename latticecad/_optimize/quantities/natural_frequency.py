"""The frequency of the part's lowest mode, with its payload."""

from latticecad._base.arrays import Floats
from latticecad._optimize.quantities._part import part_quantity
from latticecad._physics.part.figures import PartFigures

_RIVALS = 4  # two sways, a twist and a bounce. Any of them may become the lowest


def _gradient(part: PartFigures) -> Floats:
    model = part.vibrating(_RIVALS)
    return part.hertz * part.gradients(model).omegas(*model.modes(_RIVALS))


QUANTITY = part_quantity(
    "natural_frequency",
    lambda part: part.natural_frequencies(_RIVALS),
    _gradient,
    governing="least",
    unit="Hz",
    description="of the lowest mode, with the payload",
)
