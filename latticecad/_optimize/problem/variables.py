"""The sizes that a search may change, as a unit box."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import CEILING
from latticecad._fem.beams.model import FrameModel
from latticecad._model.ball import Ball
from latticecad._model.design import (
    DEFAULT_AREAS,
    Design,
    Range,
    Sizes,
    ball_mass,
    leader,
    length_mm,
    refusal,
    sizes_of,
)
from latticecad._model.printer import default_printer
from latticecad._model.sized import built_lattice, sized_layers
from latticecad._model.target import bands_of
from latticecad._optimize.problem.dimensions import free_dimensions, with_dimensions_fixed
from latticecad._optimize.problem.room import FULL, FULLEST_FINITE, fill_row, sphere_rows

_ON_BOUND = 1e-12  # a coordinate this near a face of the box gives the bound itself
_THINNEST = 0.05  # of its diameter: what is left of a strut that a print error would remove


class SizeKind(NamedTuple):
    """One table of ``Sizes``. Its order in ``SIZE_KINDS`` is that of a frame model's variables.

    Attributes:
        table: Its name in ``Sizes``. ``cell_field`` is its name in a ``SizedCell``.
        groups: The attribute of a ``Lattice`` that lists its groups.
        logarithmic: Whether a range is searched on a logarithmic scale. Otherwise it is linear.
        power: A size is ``factor`` × diameter ** ``power``. With 0, print errors do not touch it.
    """

    table: str
    cell_field: str
    groups: str
    logarithmic: bool = False
    factor: float = 1.0
    power: int = 0


AREAS = SizeKind("areas", "areas", "area_groups", logarithmic=True, factor=np.pi / 4, power=2)
MASSES = SizeKind("masses", "loads", "mass_groups")
SPHERES = SizeKind("spheres", "spheres", "sphere_groups", power=1)
SIZE_KINDS = (AREAS, MASSES, SPHERES)


class Slot(NamedTuple):
    """The layer, kind and group that identify one entry of the vector of sizes."""

    layer: int
    kind: SizeKind
    group: str


class Variables:
    """Maps a point x in [0, 1]ⁿ to the sizes: for each layer its areas, masses and spheres.

    Tied groups follow one coordinate. Each value of the free ``dimensions``, such as L, has a box
    of its own, which ``at`` gives.
    """

    def __init__(self, design: Design, layers: tuple[Sizes, ...] = ()) -> None:
        self.design, self.dimensions = design, free_dimensions(design)
        self.layers = layers or design.layers or (sizes_of(design),) * design.part.layers
        lattice = built_lattice(design, self.layers[0])
        self.slots = [
            Slot(number, kind, group)
            for number in range(len(self.layers))
            for kind in SIZE_KINDS
            for group in getattr(lattice, kind.groups)
        ]
        heads = [s._replace(group=leader(self._table(s), s.group)) for s in self.slots]
        places = {slot: place for place, slot in enumerate(self.slots)}
        leaders = [places.setdefault(head, place) for place, head in enumerate(heads)]
        self._entries = [self._table(head)[head.group] for head in heads]
        self.free = sorted({at for at in leaders if isinstance(self._entries[at], Range)})
        self._follows = np.equal.outer(leaders, self.free).astype(float)
        self.is_free = self._follows.sum(axis=1) > 0
        self.is_area = np.array([slot.kind is AREAS for slot in self.slots])
        self._fixed = np.array(list(map(self._fixed_size, self.slots, self._entries)))
        self.is_log = np.array([self.slots[at].kind.logarithmic for at in self.free], dtype=bool)
        self.low, self.high = np.reshape([self._printable(at) for at in self.free], (-1, 2)).T
        self._start = self._on_scale(self.low)
        self._width = self._on_scale(self.high) - self._start

    def __len__(self) -> int:
        return len(self.free)

    def sizes(self, point: Floats) -> Floats:
        """Return every size, fixed or free, at a point of the box."""
        return self._fixed + self._follows @ self._values(point)

    def jacobian(self, point: Floats) -> Floats:
        """Return the derivative of each size by each coordinate."""
        return self._follows * (self._width * np.where(self.is_log, self._values(point), 1))

    def point(self, sizes: Floats) -> Floats:
        """Return the point of the box that is nearest to some sizes."""
        values = sizes[self.free].clip(self.low, self.high)
        return (self._on_scale(values) - self._start) / self._width.clip(1e-300)

    @cached_property
    def middle(self) -> Floats:
        """The sizes at the middle of each range of areas, with the least masses and spheres."""
        return self.sizes(np.where(self.is_log, 0.5, 0.0))

    @property
    def free_masses(self) -> list[int]:
        """The indices of the free masses in the vector of sizes."""
        return [at for at in self.free if self.slots[at].kind is MASSES]

    @property
    def balls(self) -> tuple[Ball | None, ...]:
        """For each size, the ball that fixes it, or None."""
        return tuple(entry if isinstance(entry, Ball) else None for entry in self._entries)

    @property
    def position(self) -> Floats:
        """Where each free dimension stands in its range, from 0 to 1 on a logarithmic scale."""
        ends = [(each.value(self.design), *ends) for each, ends in self.dimensions.items()]
        value, low, high = np.log(np.array(ends, dtype=float).reshape(-1, 3)).T
        return (value - low) / (high - low)

    def at(self, position: Floats) -> "Variables":
        """Return the Variables with the free dimensions, such as L, set to ``position``."""
        if not self.dimensions:
            return self
        design = replace(self.design, layers=self.layers)
        for (each, ends), share in zip(self.dimensions.items(), position.tolist(), strict=True):
            design = each.assign(design, ends.low ** (1 - share) * ends.high**share, ends)
        return Variables(replace(design, layers=self.design.layers), design.layers)

    def range_of(self, place: int) -> Range:
        """Return the range of one free size, cut down to what the printer can make."""
        return Range(self.low[self.free.index(place)], self.high[self.free.index(place)])

    def with_size(self, place: int, size: float | Ball) -> "Variables":
        """Return the Variables with the free size at index ``place`` fixed at ``size``."""
        slot, layers = self.slots[place], list(self.layers)
        table: dict[str, Any] = {slot.kind.table: {**self._table(slot), slot.group: size}}
        layers[slot.layer] = replace(layers[slot.layer], **table)
        return Variables(self.design, tuple(layers))

    def for_design(self, design: Design) -> "Variables":
        """Return a copy with another design, which must give the same bounds and frame models."""
        other = copy(self)
        other.design = design
        return other

    def fixed_design(self, sizes: Floats) -> Design:
        """Return the design with every range and tie replaced by its value."""
        tables: list[dict[str, Any]] = [  # a group that is left out has no slot, and stays at 0
            {k.table: dict.fromkeys(getattr(layer, k.table), 0.0) for k in SIZE_KINDS}
            for layer in self.layers
        ]
        for (layer, kind, group), ball, size in zip(self.slots, self.balls, sizes, strict=True):
            tables[layer][kind.table][group] = ball or float(size)
        layers = [replace(layer, **own) for layer, own in zip(self.layers, tables, strict=True)]
        return with_layers(with_dimensions_fixed(self.design), layers)

    def printed(self, sizes: Floats, error: float) -> tuple[Floats, Floats]:
        """Add ``error`` mm to every diameter. Return the new sizes and their slopes by the old."""
        factor, power = np.transpose([(slot.kind.factor, slot.kind.power) for slot in self.slots])
        present = (power > 0) & (sizes > 0)
        diameters = np.where(present, sizes / factor, 1) ** (1 / power.clip(1))
        growth = np.maximum(1 + present * error / length_mm(self.design) / diameters, _THINNEST)
        return sizes * growth**power, growth ** (power - 1)

    def frames(self, sizes: Floats) -> tuple[FrameModel, ...]:
        """Return the frame model of each layer."""
        layers = sizes.reshape(len(self.layers), -1)
        return tuple(frame.resized(own) for frame, own in zip(self._frames, layers, strict=True))

    @property
    def zone(self) -> float:
        """The wavenumber at the edge of the Brillouin zone, along the direction of travel."""
        return self._frames[0].direction.zone

    @cached_property
    def fill(self) -> Floats:
        """The matrix of the linear constraints ``fill @ sizes <= 1`` that keep the geometry valid.

        The rows limit each layer's strut volume and each sphere's clearance. Rows that the search
        cannot change or cannot violate are omitted.
        """
        lattice, blocks = built_lattice(self.design, self.layers[0]), []
        most = FULLEST_FINITE if self.design.beam.joints == "finite" else 1.0
        for sizes in self.middle.reshape(len(self.layers), -1):
            blocks.append([fill_row(lattice) / most, *sphere_rows(lattice, sizes).values()])
        matrix = block_diag(*blocks)
        changes = matrix @ (self.is_free | bool(self.dimensions)) > 0
        return matrix[changes & (matrix @ self.sizes(np.ones(len(self))) > FULL)]

    def is_possible(self, sizes: Floats) -> bool:
        """Tell whether struts and spheres of these sizes fit in the cell."""
        return bool((self.fill @ sizes <= FULL).all())

    @cached_property
    def ceiling(self) -> float:
        """The highest omega at which the models must be accurate."""
        return CEILING * max([self.design.omega, *(b.high for b in bands_of(self.design.target))])

    @cached_property
    def _frames(self) -> list[FrameModel]:
        # The sizes already hold the socket masses, so the frames need not weigh them.
        cells = (replace(c, socket_masses={}) for c in sized_layers(self.fixed_design(self.middle)))
        return [FrameModel.of(cell, self.ceiling) for cell in cells]

    def _table(self, slot: Slot) -> Any:
        return getattr(self.layers[slot.layer], slot.kind.table)

    def _fixed_size(self, slot: Slot, entry: float | Range | Ball) -> float:
        if isinstance(entry, Ball):
            sockets = (
                {} if self.design.beam.joints == "finite" else self.layers[slot.layer].socket_masses
            )
            return ball_mass(self.design, entry) + sockets.get(slot.group, 0.0)
        return 0.0 if isinstance(entry, Range) else entry

    def _values(self, point: Floats) -> Floats:
        values = self._start + self._width * point
        values = np.where(self.is_log, np.exp(np.where(self.is_log, values, 0)), values)
        return np.where(
            point < _ON_BOUND, self.low, np.where(point > 1 - _ON_BOUND, self.high, values)
        )

    def _on_scale(self, values: Floats) -> Floats:
        return np.where(self.is_log, np.log(np.where(self.is_log, values, 1)), values)

    def _printable(self, place: int) -> Range:
        """Return one size's range, with its low end raised to the printer's thinnest strut."""
        design, slot, (low, high) = self.design, self.slots[place], self._entries[place]
        if low > high:
            problem = f"at L = {1e3 * (design.length or 0):.3g} mm the range is reversed."
            raise refusal(design, problem, field=f"{slot.kind.table}.{slot.group}")
        if slot.kind is not AREAS or (low and not (design.part.printer and design.length)):
            return Range(low, high)
        # A range from 0 is for a group that is present here, and so needs a thinnest strut too.
        if not design.length:
            return Range(high * DEFAULT_AREAS.low / max(high, DEFAULT_AREAS.high), high)
        printer = design.part.printer or default_printer(design.material)
        thinnest = np.pi / 4 * (printer.min_strut / (1e3 * design.length)) ** 2 * (1 + 1e-9)
        if thinnest > high:
            raise refusal(
                design,
                f"at L = {1e3 * design.length:.3g} mm, the {printer.name} printer's thinnest strut "
                f"({printer.min_strut:g} mm, an area of {thinnest:.3g}) is above this whole range, "
                f"which ends at {printer.min_strut * (high / thinnest) ** 0.5:.3g} mm. "
                "Raise the range, lower the frequency, or choose another printer.",
                field=f"areas.{slot.group}",
            )
        return Range(max(low, thinnest), high)


def with_layers(design: Design, layers: list[Sizes]) -> Design:
    """Store each layer's sizes in a design. A single layer's are the design's own."""
    if len(layers) > 1:
        return replace(design, layers=tuple(layers))
    return replace(design, **vars(layers[0]))
