"""A request or a result: everything that one design file says, with names resolved."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

from latticecad._base.errors import InputError, blamed
from latticecad._model.ball import Ball
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.folding import build_lattice
from latticecad._model.cells.lattice import Lattice
from latticecad._model.material import PA12, Material
from latticecad._model.options import BeamOptions, PartOptions, Uncertainty
from latticecad._model.printer import SLS
from latticecad._model.target import Band, Target

DEFAULT_OMEGA = 0.35
NOMINAL_LENGTH = 0.034  # metres, the paper's. It sizes the sockets of a design that has no size


class Range(NamedTuple):
    low: float
    high: float


DEFAULT_AREAS = Range(0.00425, 0.017)
SQUARE_ON = Range(0.0, 0.0)


class Physical(float):
    """A non-dimensional size that was given with a unit, and so keeps that size if L changes."""


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The area of each strut group, and the mass and sphere of each joint group, or ranges."""

    areas: Mapping[str, float | Range | str]
    masses: Mapping[str, float | Range | str | Ball]
    spheres: Mapping[str, float | Range | str] = field(default_factory=dict)
    socket_masses: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design:
    """What a design file says. ``define`` and ``load`` make one.

    Attributes:
        omega: The non-dimensional frequency, 2π f L / √(Es/ρs).
        length: L in metres, or None for a non-dimensional design.
        areas: For every strut group an area / L², a range, or the group it is tied to.
        masses: For every joint group a mass / (ρs L³), a range, a tie or a ball.
        spheres: For every joint group a diameter / L, a range or a tie. Empty if there are none.
        periodic: How many lattice vectors repeat. None: as the cell says.
        direction: Of travel. None: the first lattice vector.
        media: The non-dimensional impedance before and after the part.
        angles: The least and the greatest angle of the incident sound, in degrees from the normal.
        socket_masses: For point joints, what a ball's boss adds less what its socket removes.
        lengths: The range from which L is still to be chosen. ``length`` is then its middle.
        layers: A graded result's sizes, from ``before`` to ``after``.
        ranges: The sizes that a result was chosen from.
        files: Those that it was read from, the design file first.
    """

    cell: Cell
    material: Material = PA12
    omega: float = DEFAULT_OMEGA
    length: float | None = None
    areas: Mapping[str, float | Range | str]
    masses: Mapping[str, float | Range | str | Ball]
    periodic: int | None = None
    direction: tuple[float, float, float] | None = None
    target: Target | None = None
    beam: BeamOptions = field(default_factory=BeamOptions)
    part: PartOptions = field(default_factory=PartOptions)
    media: tuple[float, float] | None = None
    angles: Range = SQUARE_ON
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    spheres: Mapping[str, float | Range | str] = field(default_factory=dict)
    socket_masses: Mapping[str, float] = field(default_factory=dict)
    lengths: Range | None = None
    layers: tuple[Sizes, ...] = ()
    ranges: Sizes | None = None
    files: tuple[Path, ...] = ()

    @property
    def frequency(self) -> float | None:
        """The design frequency in hertz, or None for a non-dimensional design."""
        if self.length is None:
            return None
        return self.omega * self.material.bar_speed / (2 * math.pi * self.length)

    def __repr__(self) -> str:
        scale = f", length={self.length:.4g}" if self.length else ""
        lines = [f"{self.cell.name!r}, {self.material.name!r}, omega={self.omega:.4g}{scale}"]
        if self.layers:
            lines.append(f"{len(self.layers)} layers")
        else:
            lines += [f"areas={_brief(self.areas)}", f"masses={_brief(self.masses)}"]
            lines += [f"spheres={_brief(self.spheres)}"] * bool(self.spheres)
        lines += [f"target={_brief(self.target.goals)}"] if self.target else []
        return "Design(" + ",\n       ".join(lines) + ")"


class Scaled(Protocol):
    """Anything with a material and a cell length, which together give figures their units."""

    @property
    def material(self) -> Material: ...
    @property
    def length(self) -> float | None: ...
    @property
    def part(self) -> PartOptions: ...


def lattice_of(design: Design) -> Lattice:
    """Return the design's cell, folded into one period with its groups named."""
    return build_lattice(design.cell, design.periodic)


def target_band(design: Design) -> Band:
    """Return the band over which the goals must hold. One frequency is a band of no width."""
    return (design.target and design.target.band) or Band(design.omega, design.omega)


def uncertainty_of(design: Design) -> Uncertainty:
    """Return the design's print errors, with the printer's figures for any that are left out."""
    said, printer = design.uncertainty, design.part.printer or SLS
    return Uncertainty(
        diameter=printer.scatter if said.diameter is None else said.diameter,
        modulus=said.modulus or 0.0,
        bias=printer.bias if said.bias is None else said.bias,
    )


def refusal(design: Design, problem: str, *, field: str | None = None) -> InputError:
    """Return an InputError that names the file which the design came from."""
    return InputError(problem, source=design.files[0] if design.files else None, field=field)


@contextmanager
def located(design: Design) -> Iterator[None]:
    """Add the design's file name to any InputError raised inside."""
    with blamed(source=design.files[0] if design.files else None):
        yield


def length_mm(scaled: Scaled) -> float:
    """Return the cell's length L in mm. A non-dimensional design is refused."""
    if scaled.length is None:
        problem = 'this needs a physical size. Add frequency = "2.2 kHz" or length = "34 mm".'
        if isinstance(scaled, Design):
            raise refusal(scaled, problem, field="frequency")
        raise InputError(problem, field="frequency")
    return scaled.length * 1e3


def ball_mass(scaled: Scaled, ball: Ball) -> float:
    """Return a ball's non-dimensional mass: its mass over ρs L³."""
    return ball.mass / (scaled.material.density * (length_mm(scaled) * 1e-3) ** 3)


def leader(values: Mapping[str, object], group: str) -> str:
    """Follow a group's chain of references to other groups, and return the one that has a size."""
    while isinstance(tie := values[group], str):
        group = tie
    return group


def sizes_of(design: Design) -> Sizes:
    """Return the design's sizes for each group. Raises InputError if they do not fit its cell."""
    lattice = lattice_of(design)
    strays = [f"areas.{g}" for g in lattice.area_groups if g not in design.areas]
    strays += [
        f"masses.{g}" for g, v in design.masses.items() if v and g not in lattice.mass_groups
    ]
    if strays:
        problem = f"the sizes are not for the cell '{design.cell.name}'. Make it with `define`."
        raise refusal(design, problem, field=strays[0])
    return Sizes(
        areas={group: design.areas[group] for group in lattice.area_groups},
        masses={group: design.masses.get(group, 0.0) for group in lattice.mass_groups},
        spheres={g: design.spheres.get(g, 0.0) for g in lattice.mass_groups if design.spheres},
        socket_masses=design.socket_masses,
    )


def _brief(entries: Mapping[str, object], most: int = 4) -> str:
    def text(value: object) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(text, value))}]"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    shown = [f"{name}: {text(value)}" for name, value in list(entries.items())[:most]]
    return "{" + ", ".join(shown + ["..."] * (len(entries) > most)) + "}"
