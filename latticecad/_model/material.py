"""Isotropic solids, for struts and for balls."""

import math
from dataclasses import dataclass

from latticecad._base.errors import InputError
from latticecad._base.plugins import Registry


@dataclass(frozen=True, kw_only=True)
class Material:
    """An isotropic elastic solid, in SI units (kg/m³, Pa).

    With a ``loss_factor`` η, both moduli are multiplied by 1 + iη at every frequency.
    """

    name: str
    density: float
    youngs_modulus: float
    poissons_ratio: float
    loss_factor: float = 0.0
    yield_strength: float | None = None

    def __post_init__(self) -> None:
        for field in ("density", "youngs_modulus"):
            if not 0 < getattr(self, field) < math.inf:
                raise InputError("must be a positive, finite number.", field=f"material.{field}")
        if not -1 < self.poissons_ratio < 0.5:
            raise InputError(
                f"{self.poissons_ratio:g} is impossible. Give a value above -1 and below 0.5.",
                field="material.poissons_ratio",
            )
        if not 0 <= self.loss_factor <= 1:
            raise InputError(
                f"{self.loss_factor:g} is out of range. Give a value from 0 to 1, such as 0.03.",
                field="material.loss_factor",
            )
        if self.yield_strength is not None and not 0 < self.yield_strength < self.youngs_modulus:
            raise InputError(
                "must be above zero and below Young's modulus. Check the units of both.",
                field="material.yield_strength",
            )

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 * (1 + self.poissons_ratio))

    @property
    def bar_speed(self) -> float:
        """The speed √(E/ρ) of long waves in a rod, in m/s. All speeds are scaled by it."""
        return math.sqrt(self.youngs_modulus / self.density)

    @property
    def plane_wave_impedance(self) -> float:
        """Density × the speed of pressure waves in the bulk solid, in Pa·s/m."""
        ratio = self.poissons_ratio
        return (
            self.density * self.bar_speed * math.sqrt((1 - ratio) / (1 + ratio) / (1 - 2 * ratio))
        )


def _material(
    name: str,
    density: float,
    gigapascals: float,
    poissons_ratio: float,
    yield_megapascals: float | None = None,
) -> Material:
    return Material(
        name=name,
        density=density,
        youngs_modulus=gigapascals * 1e9,
        poissons_ratio=poissons_ratio,
        yield_strength=None if yield_megapascals is None else yield_megapascals * 1e6,
    )


# Each strength is that of the weakest build direction. The polymers' data sheets give no yield
# point, so their tensile strength stands for it.

# The paper gives E, and G = 0.63 GPa. The strength is EOS PA 2200's, across the layers.
PA12 = _material("pa12", 930, 1.7, 1.7 / (2 * 0.63) - 1, 42)
# HP's fact sheet for High Reusability PA 12, with Poisson's ratio across the layers.
PA12_MJF = _material("pa12-mjf", 1010, 1.8, 0.43, 48)
# A rigid acrylate. Makers quote 2 to 3 GPa and 50 to 65 MPa (Stratasys MED610). The density and
# Poisson's ratio are nominal values for an acrylic.
RESIN = _material("resin", 1180, 2.5, 0.35, 50)
TI_6AL_4V = _material("ti-6al-4v", 4400, 110, 0.34, 825)  # the least that ASTM F2924 accepts
ALSI10MG = _material("alsi10mg", 2670, 70, 0.33, 230)  # EOS's data sheet, heat treated
STAINLESS_316L = _material("316l", 7970, 185, 0.3, 480)  # EOS's data sheet, M 290, as built

# For balls, which carry no load.
TUNGSTEN_CARBIDE = _material("tungsten-carbide", 14900, 600, 0.22)
BEARING_STEEL = _material("steel", 7800, 210, 0.3)
SILICON_NITRIDE = _material("ceramic", 3250, 310, 0.27)

MATERIALS: Registry[Material] = Registry("material", Material)
