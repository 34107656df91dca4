"""What a printed sample weighs, and what its weight says of its struts.

A ``growth`` is how many millimetres thicker than in the design every strut came out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from latticecad._base.errors import InputError
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.surface import build_surface
from latticecad._model.design import length_mm
from latticecad._model.sized import SizedCell

MASS_SCATTER = 0.005  # one standard deviation: powder left in corners, and the model's facets


def grown(cell: SizedCell, growth: float) -> SizedCell:
    """Return the cell with every strut's diameter increased by ``growth``."""
    step = np.pi**0.5 / 2 * growth / length_mm(cell)
    return replace(cell, areas={g: (area**0.5 + step) ** 2 for g, area in cell.areas.items()})


def thinnest_strut(layers: Sequence[SizedCell]) -> float:
    """Return the smallest diameter of a strut in any layer, in mm."""
    area = min(min(cell.areas.values()) for cell in layers)
    return 2 * length_mm(layers[0]) * (area / np.pi) ** 0.5


class Weighing:
    """A specimen that weighed ``grams``, with its balls and plates.

    Attributes:
        mass_at: The sample's mass in grams, against the growth. It is very nearly a parabola.
        growth: The one that gives the weighed mass. Refused if it is beyond ``reach`` either way.
    """

    def __init__(self, specimen: Specimen, grams: float, reach: float) -> None:
        self.grams = grams
        growths = np.array([-0.5, 0, 0.5]) * reach
        masses = [_mass(specimen, each) for each in growths]
        self.mass_at = Polynomial.fit(growths, masses, 2)
        least, most = self.mass_at(-reach), self.mass_at(reach)
        if not least <= grams <= most:
            raise InputError(
                f"{grams:.4g} g is impossible for this part. As designed, it weighs "
                f"{masses[1]:.4g} g, and {least:.4g} to {most:.4g} g with struts {reach:.2g} mm "
                "too thin or too thick. Weigh the whole part with its balls and no loose powder, "
                "and check the unit and the material's density.",
                field="mass",
            )
        self.growth = float(brentq(self.mass_at - grams, -reach, reach))

    def miss(self, growth: float) -> float:
        """Return how far the mass at a growth is from the weighed one, in standard deviations."""
        return float(self.mass_at(growth) / self.grams - 1) / MASS_SCATTER


def _mass(specimen: Specimen, growth: float) -> float:
    printed = replace(specimen, layers=tuple(grown(cell, growth) for cell in specimen.layers))
    return build_surface(whole_part(printed), specimen.part.chord).mass
