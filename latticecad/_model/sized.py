"""The sized cell: all that a solver needs, with no range, target or file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import unit
from latticecad._model.ball import Ball
from latticecad._model.cells.folding import with_spheres, without_groups
from latticecad._model.cells.lattice import Lattice
from latticecad._model.design import (
    Design,
    Range,
    Sizes,
    lattice_of,
    leader,
    located,
    refusal,
    sizes_of,
)
from latticecad._model.material import Material
from latticecad._model.options import BeamOptions, PartOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class SizedCell:
    """One periodic cell with every size fixed. All is non-dimensional but ``length``, in metres.

    Attributes:
        areas: For each strut group that is not left out, as printed.
        loads: For each joint group, a mass or a ball.
        spheres: For each joint group, its sphere's diameter or 0. Empty if the design has none.
        direction: Of travel, as a unit vector.
        socket_masses: As stored in a design. ``point_masses`` checks them against the balls.
    """

    lattice: Lattice = field(repr=False)
    areas: Mapping[str, float]
    loads: Mapping[str, float | Ball]
    spheres: Mapping[str, float]
    material: Material
    length: float | None
    omega: float
    direction: Floats
    beam: BeamOptions
    part: PartOptions = field(repr=False)
    socket_masses: Mapping[str, float]

    @property
    def diameters(self) -> dict[str, float] | None:
        """The diameter of each strut group in mm, or None for a non-dimensional design."""
        if self.length is None:
            return None
        return {g: 2e3 * self.length * (area / np.pi) ** 0.5 for g, area in self.areas.items()}


def sized(design: Design) -> SizedCell:
    """Return the design's one sized cell. A design with a range or with layers is refused."""
    require_uniform(design)
    if free := free_groups(design):
        raise refusal(
            design,
            "not fixed yet (a strut group with no entry has a range). Give each one number, "
            "or let `latticecad design` choose them for a [target] and use its result.",
            field=", ".join(free[:6]) + (", ..." if len(free) > 6 else ""),
        )
    sizes = sizes_of(design)
    lattice = built_lattice(design, sizes)
    return SizedCell(
        lattice=lattice,
        areas={group: _fixed(sizes.areas, group) for group in lattice.area_groups},
        loads={group: _fixed(sizes.masses, group) for group in lattice.mass_groups},
        spheres={group: _fixed(sizes.spheres, group) for group in lattice.sphere_groups},
        material=design.material,
        length=design.length,
        omega=design.omega,
        direction=travel_direction(design),
        beam=design.beam,
        part=design.part,
        socket_masses=design.socket_masses,
    )


def require_uniform(design: Design) -> None:
    """Raise InputError if the design has layers, telling the user to choose one."""
    if design.layers:
        count = len(design.layers)
        problem = f"this needs one periodic cell. Choose a layer from 1 to {count} with --layer."
        raise refusal(design, problem, field="layer")


def built_lattice(design: Design, sizes: Sizes) -> Lattice:
    """Return the lattice that gets built: the design's, less the groups whose area is 0."""
    absent = tuple(group for group in sizes.areas if sizes.areas[leader(sizes.areas, group)] == 0)
    with located(design):
        lattice = without_groups(lattice_of(design), absent)
    for table, entries in (("masses", sizes.masses), ("spheres", sizes.spheres)):
        for group in entries.keys() - lattice.mass_groups:
            if _fixed(entries, group):
                problem = f"no strut is left to hold the '{group}' joints. Set this to 0."
                raise refusal(design, problem, field=f"{table}.{group}")
    return with_spheres(lattice) if sizes.spheres else lattice


def sized_layers(design: Design) -> tuple[SizedCell, ...]:
    """Return the sized cell of each layer, from the base to the top. A uniform design has one."""
    return tuple(map(sized, uniform_layers(design)))


def uniform_layers(design: Design) -> tuple[Design, ...]:
    """Return each layer of a design as a uniform design of its own."""
    part = replace(design.part, layers=1)
    layers = (replace(design, **vars(layer), layers=(), part=part) for layer in design.layers)
    return tuple(layers) or (design,)


def layer_of(design: Design, number: int) -> Design:
    """Return one layer of a graded result, counted from 1, as a uniform design."""
    layers = uniform_layers(design)
    if not 1 <= number <= len(layers):
        count = len(design.layers)
        problem = f"give 1 to {count}." if count else "this design has no layers. Leave this out."
        raise refusal(design, problem, field="layer")
    return layers[number - 1]


def layer_text(form: str, number: int, count: int) -> str:
    """Put a layer's number into a phrase like " of layer {}". It is empty for a uniform part."""
    return form.format(number) if count > 1 else ""


def travel_direction(design: Design) -> Floats:
    """Return the direction of travel as a unit vector along which the cell repeats."""
    lattice = lattice_of(design)
    chosen = lattice.vectors[0] if design.direction is None else design.direction
    vectors = lattice.vectors[: lattice.periodic]
    # A direction typed to a few digits may stray from a column's axis or a slab's plane.
    return unit((np.linalg.pinv(vectors) @ vectors @ chosen).round(15))


def free_groups(design: Design) -> list[str]:
    """List the keys that still have a range, like 'areas.axial' or 'length'."""
    whole = {"length": design.lengths, "part.end_plates": design.part.end_plate_range}
    return [key for key, ends in whole.items() if ends] + [
        f"{table}.{group}"
        for table in ("areas", "masses", "spheres")
        for group, value in getattr(design, table).items()
        if isinstance(value, Range) and value.low < value.high
    ]


def _fixed(entries: Mapping[str, Any], group: str) -> Any:
    value = entries[leader(entries, group)]
    if isinstance(value, Ball):
        return value
    return float(value.low if isinstance(value, Range) else value)
