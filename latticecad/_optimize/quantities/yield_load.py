"""The force at the middle of the top at which the whole part first yields."""

from functools import partial

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._model.design import Design
from latticecad._optimize.quantities._part import doubts_about, part_quantity, require_size
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.strength.loading import yield_strain


def _rivals(part: PartFigures) -> tuple[Ints, Floats]:
    """Return the indices and stresses of the most stressed point in each set of equal sizes."""
    model = part.part.loaded
    stresses = model.stresses(model.deflection)[0]
    places = model.rival_stresses(stresses)
    return places, stresses[places]


def _value(part: PartFigures) -> Floats:
    return part.newtons * yield_strain(part.specimen.material) / _rivals(part)[1]


def _gradient(part: PartFigures) -> Floats:
    places, stresses = _rivals(part)
    slopes = part.gradients(part.part.loaded).stresses()[places]
    return -(_value(part) / stresses)[:, np.newaxis] * slopes


def _check(design: Design) -> None:
    require_size(design)
    yield_strain(design.material)


QUANTITY = part_quantity(
    "yield_load",
    _value,
    _gradient,
    governing="least",
    unit="N",
    weakest_link=True,
    description="on the middle of the top, at first yield anywhere",
    check=_check,
    cautions=partial(doubts_about, "yield_load"),
)
