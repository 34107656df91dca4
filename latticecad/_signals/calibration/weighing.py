"""How thick a print's struts may be, and what its weight says of them.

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
USUAL_GROWTH = 1 / 3  # of the reach: twice the usual scatter

_MASS_DISAGREES = 3.0  # standard deviations
_MOST_GROWTH = 0.6  # mm either way: twice what powder-bed printers allow a part to be off
_GROWTH_SHARES = (0.1, 0.4)  # of the thinnest strut. That reach is kept between these


def grown(cell: SizedCell, growth: float) -> SizedCell:
    """Return the cell with the diameter of every strut and sphere increased by ``growth``."""
    step = np.pi**0.5 / 2 * growth / length_mm(cell)
    areas = {g: (area**0.5 + step) ** 2 for g, area in cell.areas.items()}
    spheres = {g: size and size + growth / length_mm(cell) for g, size in cell.spheres.items()}
    return replace(cell, areas=areas, spheres=spheres)


def thinnest_strut(layers: Sequence[SizedCell]) -> float:
    """Return the smallest diameter of a strut in any layer, in mm."""
    area = min(min(cell.areas.values()) for cell in layers)
    return 2 * length_mm(layers[0]) * (area / np.pi) ** 0.5


def with_growth(specimen: Specimen, growth: float) -> Specimen:
    """Return the specimen with every strut's diameter increased by ``growth``."""
    return replace(specimen, layers=tuple(grown(cell, growth) for cell in specimen.layers))


def reach_of(specimen: Specimen) -> float:
    """Return the bound, in mm either way, on the strut diameter error that a fit may find."""
    return float(np.clip(_MOST_GROWTH, *thinnest_strut(specimen.layers) * np.array(_GROWTH_SHARES)))


def held_growth(specimen: Specimen, bias: float | None, drawn_bias: float) -> float | None:
    """Return the strut diameter error in mm for a user-given ``bias``, or None without one.
    Raise InputError if it is implausibly large.

    The part was drawn thinner by its own bias, so its struts grew by the true bias less that one.
    """
    thinnest = thinnest_strut(specimen.layers)
    if bias is not None and abs(bias - drawn_bias) > _GROWTH_SHARES[1] * thinnest:
        raise InputError(
            f"{bias:.3g} mm is too much for struts of {thinnest:.3g} mm. Give how much thicker "
            'than drawn they print, like "0.04 mm".',
            field="bias",
        )
    return None if bias is None else bias - drawn_bias


class Weighing:
    """Infers the strut diameter error from a specimen's mass in grams, with balls and plates.

    Attributes:
        mass_at: The sample's mass in grams, against the growth. It is very nearly a parabola.
        growth: The one that gives the weighed mass. It is refused beyond ``reach_of``.
    """

    def __init__(self, specimen: Specimen, grams: float) -> None:
        self.grams, reach = grams, reach_of(specimen)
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
        """Return how many standard deviations the mass at a growth is from the weighed one."""
        return float(self.mass_at(growth) / self.grams - 1) / MASS_SCATTER

    def doubts(self, growth: float) -> list[str]:
        """Return a warning if the mass predicted at ``growth`` disagrees with the measured mass."""
        if abs(self.miss(growth)) <= _MASS_DISAGREES:
            return []
        return [
            f"The fitted part weighs {self.mass_at(growth):.4g} g, not {self.grams:.4g} g. Check "
            "the material's density, and that the part was weighed with its balls and no powder."
        ]


def _mass(specimen: Specimen, growth: float) -> float:
    return build_surface(whole_part(with_growth(specimen, growth)), specimen.part.chord).mass
