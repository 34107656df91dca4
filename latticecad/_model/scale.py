"""From non-dimensional figures to SI: lengths by L, masses by ρs L³, speeds by √(Es/ρs)."""

import math

from latticecad._model.material import Material

# The unit in which people give each quantity, and its size in SI.
SHOWN_UNITS = {
    "speed": ("m/s", 1.0),
    "density": ("kg/m³", 1.0),
    "stiffness": ("MPa", 1e6),
    "impedance": ("MRayl", 1e6),
}


def si_factor(quantity: str, material: Material) -> float:
    """Return the SI value of a non-dimensional 1, for a kind of figure in SHOWN_UNITS."""
    return {
        "speed": material.bar_speed,
        "density": material.density,
        "stiffness": material.youngs_modulus,
        "impedance": material.density * material.bar_speed,
    }[quantity]


def si_text(quantity: str, value: float, material: Material) -> str:
    """Write a non-dimensional value in physical units, like '570.1 m/s' or '120.3 MPa'."""
    if quantity not in SHOWN_UNITS:
        return f"{value:.4g}"
    unit, size = SHOWN_UNITS[quantity]
    return f"{float(f'{value * si_factor(quantity, material) / size:.4g}'):g} {unit}"


def length_for(omega: float, frequency: float, material: Material) -> float:
    """Return the cell length L in metres at which a frequency has the given omega."""
    return omega * material.bar_speed / (2 * math.pi * frequency)


def omega_for(frequency: float, length: float, material: Material) -> float:
    """Return the non-dimensional frequency, omega = 2π f L / √(Es/ρs)."""
    return 2 * math.pi * frequency * length / material.bar_speed
