"""The [beam], [part] and [uncertainty] tables of a design."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from latticecad._model.ball import STOCK_BALLS, Ball
from latticecad._model.printer import Printer

BODY_KEYS = ("shape", "base", "top")  # the keys of [part] that name a file with a closed body


@dataclass(frozen=True, kw_only=True)
class BeamOptions:
    """How the frame model draws struts and joints."""

    theory: Literal["euler-bernoulli", "timoshenko"] = "euler-bernoulli"
    elements: int = 2
    shear_factor: float | None = None  # None: Cowper's value for a round section
    joints: Literal["point", "finite"] | None = None  # None: points, and a caution if that is rash


@dataclass(frozen=True, kw_only=True)
class PartOptions:
    """How the design becomes a part. Lengths are in millimetres."""

    cells: tuple[int, int, int] = (10, 1, 1)
    printer: Printer | None = None  # None: checked against the material's, which bounds nothing
    balls: tuple[Ball, ...] | Literal["exact"] = STOCK_BALLS  # "exact": made to measure
    fit: float = 0.0  # seat diameter less ball diameter
    lip: float | None = None  # ball diameter less throat diameter. None: in step with the ball
    chord: float | None = None  # greatest gap between facet and true surface. None: in step with L
    end_plates: float = 0.0  # thickness
    end_plate_range: tuple[float, float] | None = None  # if the thickness is still to be chosen
    layers: int = 1  # along the first lattice vector, each with its own sizes
    shape: Path | None = None  # a closed body to fill, in place of a box of cells
    base: Path | None = None  # a solid body that is joined to the part, in place of that plate
    top: Path | None = None
    payload: float = 0.0  # in kg: a point mass at the middle of the top


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """How a print strays from its drawing. None leaves a figure to the printer.

    Attributes:
        diameter: Plus or minus, in mm, common to all struts.
        modulus: Plus or minus, as a share of Young's modulus.
        bias: Struts print this many mm too thick, so they are drawn that much thinner.
    """

    diameter: float | None = None
    modulus: float | None = None
    bias: float | None = None
