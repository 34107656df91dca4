"""What a printer can make, and how far its struts are from the drawing."""

import math
import re
from dataclasses import dataclass

from latticecad._base.errors import InputError
from latticecad._base.plugins import Registry
from latticecad._model.material import Material

# Filled polymers stay under about 10 GPa, and magnesium, the softest printed metal, has 45.
_LEAST_METAL_MODULUS = 20e9
# Unfilled nylons are lighter than this. Sintered elastomers are as heavy as resins, but soft.
_LEAST_RESIN_DENSITY = 1100
_LEAST_RESIN_MODULUS = 1e9


@dataclass(frozen=True, kw_only=True)
class Printer:
    """A printer's limits, in millimetres. Strut and hole sizes are diameters.

    ``tolerance`` is the ± within which a part is accepted. ``scatter`` is the ± on a strut's
    diameter that a design should withstand, and ``bias`` is how much too thick a strut prints.
    A strut less than ``overhang`` degrees from the build plate needs support.
    """

    name: str
    min_strut: float
    min_wall: float
    min_hole: float
    tolerance: float
    build_volume: tuple[float, float, float]
    scatter: float = 0.1
    bias: float = 0.0
    overhang: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.scatter < math.inf:
            raise InputError("must be a length of zero or more.", field="part.printer.scatter")
        if not math.isfinite(self.bias):
            raise InputError("must be a finite length.", field="part.printer.bias")
        if not 0 <= self.overhang <= 90:
            raise InputError(
                "give the angle from the build plate, from 0 to 90 degrees.",
                field="part.printer.overhang",
            )


# Limits from print bureaus' guides, and the volumes of an EOS P 396 and an HP Jet Fusion.
# The scatter is a round figure near the ±0.13 mm that one bureau calls typical of SLS; MJF is
# taken to be the same. Powder holds up every overhang.
SLS = Printer(
    name="sls", min_strut=0.8, min_wall=0.8, min_hole=1.5, tolerance=0.3,
    build_volume=(340, 340, 600), scatter=0.1,
)  # fmt: skip
MJF = Printer(
    name="mjf", min_strut=0.5, min_wall=0.5, min_hole=0.5, tolerance=0.3,
    build_volume=(380, 284, 380), scatter=0.1,
)  # fmt: skip
# Wall and tolerance from EOS's data sheets; strut, hole and overhang from bureaus' guides; the
# volume from Protolabs'. Published Ti-6Al-4V struts are 32 to 80 µm too thick, and scatter by
# 34 to 58 µm.
LPBF = Printer(
    name="lpbf", min_strut=0.5, min_wall=0.4, min_hole=0.5, tolerance=0.1,
    build_volume=(245, 245, 274), scatter=0.05, bias=0.05, overhang=45,
)  # fmt: skip
# Bureaus' guides: an unsupported wall, which a strut is held to as well, the hole and the
# overhang. They quote ±0.15 to ±0.25 mm, taken here as the scatter and the tolerance. The volume
# is a desktop machine's.
SLA = Printer(
    name="sla", min_strut=0.6, min_wall=0.6, min_hole=0.5, tolerance=0.25,
    build_volume=(145, 145, 185), scatter=0.15, overhang=19,
)  # fmt: skip

PRINTERS: Registry[Printer] = Registry("printer", Printer)


def default_printer(material: Material) -> Printer:
    """Return the printer that a material's parts are checked against when none is named.

    A polymer goes by a telling word in its name, and failing that by its density and modulus.
    """
    if material.youngs_modulus >= _LEAST_METAL_MODULUS:
        return LPBF
    for words, printer in (("mjf", MJF), ("resin", SLA), (r"pa[ -]?\d|nylon|polyamide", SLS)):
        if re.search(words, material.name, re.IGNORECASE):
            return printer
    heavy = material.density >= _LEAST_RESIN_DENSITY
    return SLA if heavy and material.youngs_modulus >= _LEAST_RESIN_MODULUS else SLS
