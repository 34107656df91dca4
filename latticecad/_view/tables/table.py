"""A small table of text, and the wording that many share."""

import math
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

from latticecad._model.design import Design, lattice_of
from latticecad._model.scale import si_text
from latticecad._physics.waves.analysis import Analysis

STIFFNESS_NOTE = "Stiffness is the modulus of a long wave. In a bulk lattice its sides are held."
# What a long wave holds that a compression test leaves free, by how many vectors repeat.
_HELD = {"stiffness": {2: ", held across its width", 3: ", sides held"}}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)


@singledispatch
def tables_for(result: Any) -> list[Table]:
    """Return a result's tables, or [] if no module has yet registered a function for its type."""
    return []


def number(value: Any) -> str:
    return "" if value is None else f"{value:z.4g}" if isinstance(value, float) else str(value)


def plain_name(key: str) -> str:
    """Turn a key such as yield_stress into words."""
    return key.replace("_", " ").replace("youngs ", "Young's ")


def figure_name(key: str, design: Design) -> str:
    """Return a quantity's display name, with its boundary condition, such as "sides held"."""
    return plain_name(key) + _HELD.get(key, {}).get(lattice_of(design).periodic, "")


def figure_text(kind: str, value: float | None, design: Design) -> str:
    """Format a value in physical units, after its non-dimensional one if the design has no size."""
    if value is None:
        return "none"
    bare, text = f"{value:.4g}", si_text(kind, value, design.material)
    return text if design.length or text == bare else f"{bare} ({text})"


def modulus_rows(analysis: Analysis) -> list[list[str]]:
    """Make a row for an analysis's stiffness, and one for its Young's modulus."""
    design, keys = analysis.design, ("stiffness", "youngs_modulus")
    return [
        [figure_name(key, design), figure_text("stiffness", getattr(analysis, key), design)]
        for key in keys
    ]


def relative_density_row(result: Any) -> list[str]:
    """Make the row for the share of a result's lattice that the print's own material fills."""
    return ["relative density", f"{100 * result.relative_density:.3g}%"]


def cells_text(count: int) -> str:
    return f"{count} cell{'s' * (count != 1)}"


def hertz_text(hertz: float) -> str:
    """Write a frequency to four digits, in Hz, kHz or MHz."""
    size, unit = (1e6, "MHz") if hertz >= 1e6 else (1e3, "kHz") if hertz >= 1e3 else (1, "Hz")
    return f"{hertz / size:.4g} {unit}"


def force_text(newtons: float) -> str:
    """Write a force to four digits, in N or kN."""
    size, unit = (1e3, "kN") if newtons >= 1e3 else (1, "N")
    return f"{float(f'{newtons / size:.4g}'):g} {unit}"


def frequency_text(omega: float, design: Design) -> str:
    """Write a non-dimensional frequency in hertz, or as omega if the design has no size."""
    if design.frequency is None:
        return f"omega {omega:.4g}"
    return hertz_text(omega / design.omega * design.frequency)


def wavelength_text(wavenumber: float | None, design: Design) -> str:
    """Write the wavelength of a non-dimensional wavenumber, in mm if the design has a size."""
    if not wavenumber:
        return "none"
    cells = 2 * math.pi / wavenumber
    if design.length is None:
        return f"{cells:.4g} L (k L = {wavenumber:.4g})"
    return f"{1e3 * design.length * cells:.4g} mm"


def scale_text(design: Design) -> str:
    """Name a design by its cell, material, frequency and cell length."""
    text = f"{design.cell.name} in {design.material.name} at {frequency_text(design.omega, design)}"
    return text if design.length is None else f"{text}, cells of {design.length * 1e3:.4g} mm"


def gaps_text(gaps: list[tuple[float, float]], design: Design) -> str:
    spans = (" to ".join(frequency_text(edge, design) for edge in gap) for gap in gaps)
    return ", ".join(spans) or "none"
