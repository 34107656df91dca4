"""Where a target on the endless lattice is far from what the printed part does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from latticecad._base.errors import Caution
from latticecad._base.limits import TooLargeError
from latticecad._model.design import Design, target_band
from latticecad._model.quantity import value_text
from latticecad._optimize.quantities import quantity_of
from latticecad._physics.part.figures import PartFigures

_FAR = 0.1


def lattice_cautions(
    design: Design, achieved: Mapping[str, Any], figures: PartFigures
) -> list[Caution]:
    """Return a warning for each targeted lattice quantity that differs by over 10% in the part.

    ``achieved`` has the lattice's figures by name. Each warning names the quantity of the part
    that states the same need.
    """
    target, cautions = design.target, []
    if target is None:
        return []
    frequencies = figures.hertz * np.array(target_band(design))
    for name, value in achieved.items():
        quantity = quantity_of(target, name)
        # The part is moved only along its direction, so it says nothing of the other families.
        if not quantity.in_part or (quantity.has_family and target.family != "longitudinal"):
            continue
        counterpart, measure = quantity.in_part
        try:
            found = measure(figures, frequencies)
        except TooLargeError:  # and so all the more like the endless lattice
            continue
        if value and abs(share := found / value - 1) > _FAR:
            texts = [value_text(quantity, each, design.material) for each in (value, found)]
            text = (
                f"The target's {name} of {texts[0]} is the endless lattice's. The part, with its "
                f"ends and free edges, has {texts[1]} ({share:+.0%}). To design the part itself, "
                f"target its {counterpart}."
            )
            if design.media:
                text += f" That takes the plates as rigid, so keep {name} as well."
            cautions.append(Caution(text, f"{name} in the part", share=abs(share), part=found))
    return cautions
