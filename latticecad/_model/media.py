"""The media that sound arrives from and passes into."""

import math
from typing import NamedTuple

from latticecad._model.material import Material


class Substance(NamedTuple):
    """A fluid or an isotropic solid, in kg/m³ and m/s. A fluid has no shear speed."""

    density: float
    speed: float
    shear_speed: float = 0.0

    @property
    def impedance(self) -> float:
        """Density × speed, in Pa·s/m."""
        return self.density * self.speed


class Impedance(float):
    """A medium's impedance over ρs √(Es/ρs), which also remembers what the medium is.

    A plain float in its place stands for a medium of which only the impedance is known.
    """

    substance: Substance


def impedance_of(substance: Substance, material: Material) -> Impedance:
    """Express a medium's impedance in the units of the printed material."""
    impedance = Impedance(substance.impedance / (material.density * material.bar_speed))
    impedance.substance = substance
    return impedance


def substance_of(impedance: float) -> Substance | None:
    """Return a medium's density and wave speeds, or None if only its impedance was given."""
    return impedance.substance if isinstance(impedance, Impedance) else None


def solid_substance(material: Material) -> Substance:
    """Return a material's density and its bulk pressure and shear wave speeds, as a Substance."""
    density = material.density
    return Substance(
        density,
        material.plane_wave_impedance / density,
        math.sqrt(material.shear_modulus / density),
    )


def _fluid(impedance: float, speed: float) -> Substance:
    return Substance(impedance / speed, speed)


# Handbook figures near 20 °C, and for fat and soft tissue at 37 °C.
MEDIA = {
    "water": Substance(1000, 1480),
    "sea-water": Substance(1025, 1500),  # near the surface, at about 13 °C
    "oil": Substance(969, 1477),  # castor oil, which fills most sonar housings
    "fat": _fluid(1.39e6, 1460),
    "tissue": _fluid(1.63e6, 1540),
    "air": _fluid(413, 343),
    # PZT-5A along its poling axis, with open electrodes. It is taken to be isotropic.
    "pzt": Substance(7750, 4350, 2260),
}
