"""The sizes that a search may change, as a unit box."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import CEILING
from latticecad._fem.beams.model import FrameModel
from latticecad._model.ball import Ball
from latticecad._model.design import Design, Range, Sizes, ball_mass, leader, refusal, sizes_of
from latticecad._model.sized import sized_layers
from latticecad._model.target import Band
from latticecad._optimize.problem.request import at_length

_ON_BOUND = 1e-12  # a coordinate this near a face of the box gives the bound itself


class Slot(NamedTuple):
    """Where a size stands in a design."""

    layer: int
    table: str
    group: str


class Variables:
    """Maps a point x in [0, 1]ⁿ to the sizes: for each layer its areas, then its masses.

    Areas are spread logarithmically and masses evenly. Tied groups follow one coordinate. If L
    has a range too, each L has a box of its own.
    """

    def __init__(self, design: Design, layers: tuple[Sizes, ...] = ()) -> None:
        self.design = design
        self.layers = layers or design.layers or (sizes_of(design),) * design.part.layers
        self.slots = [
            Slot(number, table, group)
            for number, layer in enumerate(self.layers)
            for table in ("areas", "masses")
            for group in getattr(layer, table)
        ]
        places = {slot: place for place, slot in enumerate(self.slots)}
        leaders = [places[s._replace(group=leader(self._table(s), s.group))] for s in self.slots]
        self._entries = [self._table(self.slots[at])[self.slots[at].group] for at in leaders]
        self.free = sorted({at for at in leaders if isinstance(self._entries[at], Range)})
        self._follows = np.equal.outer(leaders, self.free).astype(float)
        self.is_free = self._follows.sum(axis=1) > 0
        self._fixed = np.array(list(map(self._fixed_size, self.slots, self._entries)))
        self.is_area = np.array([self.slots[at].table == "areas" for at in self.free], dtype=bool)
        self.low, self.high = np.reshape([self._printable(at) for at in self.free], (-1, 2)).T
        self._start = self._stretched(self.low)
        self._width = self._stretched(self.high) - self._start

    def __len__(self) -> int:
        return len(self.free)

    def sizes(self, point: Floats) -> Floats:
        return self._fixed + self._follows @ self._values(point)

    def jacobian(self, point: Floats) -> Floats:
        """The derivative of each size by each coordinate."""
        return self._follows * (self._width * np.where(self.is_area, self._values(point), 1))

    def point(self, sizes: Floats) -> Floats:
        """The point of the box nearest to some sizes."""
        values = sizes[self.free].clip(self.low, self.high)
        return (self._stretched(values) - self._start) / self._width.clip(1e-300)

    def nearest(self, sizes: Floats) -> Floats:
        return self.sizes(self.point(sizes))

    @cached_property
    def middle(self) -> Floats:
        """The middle of each range of areas, with the lightest masses."""
        return self.sizes(np.where(self.is_area, 0.5, 0.0))

    @property
    def free_masses(self) -> list[int]:
        return [at for at, area in zip(self.free, self.is_area, strict=True) if not area]

    @property
    def balls(self) -> tuple[Ball | None, ...]:
        return tuple(entry if isinstance(entry, Ball) else None for entry in self._entries)

    def range_of(self, place: int) -> Range:
        return Range(self.low[self.free.index(place)], self.high[self.free.index(place)])

    def with_load(self, place: int, load: float | Ball) -> "Variables":
        """With one free mass fixed."""
        slot, layers = self.slots[place], list(self.layers)
        layers[slot.layer] = replace(
            layers[slot.layer], masses={**self._table(slot), slot.group: load}
        )
        return Variables(self.design, tuple(layers))

    def at_length(self, length: float) -> "Variables":
        design = at_length(replace(self.design, layers=self.layers), length)
        return Variables(replace(design, layers=self.design.layers), design.layers)

    def fixed_design(self, sizes: Floats) -> Design:
        """The design with every range and tie replaced by its value."""
        tables: list[dict[str, Any]] = [{"areas": {}, "masses": {}} for _ in self.layers]
        for slot, entry, size in zip(self.slots, self._entries, sizes.tolist(), strict=True):
            tables[slot.layer][slot.table][slot.group] = entry if isinstance(entry, Ball) else size
        layers = [replace(layer, **own) for layer, own in zip(self.layers, tables, strict=True)]
        if len(layers) > 1:
            return replace(self.design, lengths=None, layers=tuple(layers))
        return replace(self.design, lengths=None, **vars(layers[0]))

    def frames(self, sizes: Floats) -> tuple[FrameModel, ...]:
        """The frame model of each layer."""
        layers = sizes.reshape(len(self.layers), -1)
        return tuple(frame.resized(own) for frame, own in zip(self._frames, layers, strict=True))

    @property
    def zone(self) -> float:
        return self._frames[0].direction.zone

    @cached_property
    def ceiling(self) -> float:
        """The highest omega that the models must hold."""
        target = self.design.target
        bands = [target.band, *target.goals.values()] if target else []
        return CEILING * max([self.design.omega, *(b.high for b in bands if isinstance(b, Band))])

    @cached_property
    def _frames(self) -> list[FrameModel]:
        # The sizes already hold the socket masses, so the frames need not weigh them.
        cells = (replace(c, socket_masses={}) for c in sized_layers(self.fixed_design(self.middle)))
        return [FrameModel.of(cell, self.ceiling) for cell in cells]

    def _table(self, slot: Slot) -> Any:
        return getattr(self.layers[slot.layer], slot.table)

    def _fixed_size(self, slot: Slot, entry: float | Range | Ball) -> float:
        if isinstance(entry, Ball):
            sockets = (
                {} if self.design.beam.joints == "finite" else self.layers[slot.layer].socket_masses
            )
            return ball_mass(self.design, entry) + sockets.get(slot.group, 0.0)
        return 0.0 if isinstance(entry, Range) else entry

    def _values(self, point: Floats) -> Floats:
        values = self._start + self._width * point
        values = np.where(self.is_area, np.exp(np.where(self.is_area, values, 0)), values)
        return np.where(
            point < _ON_BOUND, self.low, np.where(point > 1 - _ON_BOUND, self.high, values)
        )

    def _stretched(self, values: Floats) -> Floats:
        return np.where(self.is_area, np.log(np.where(self.is_area, values, 1)), values)

    def _printable(self, place: int) -> Range:
        design, slot, (low, high) = self.design, self.slots[place], self._entries[place]
        if low > high:
            problem = f"at L = {1e3 * (design.length or 0):.3g} mm the range is reversed."
            raise refusal(design, problem, field=f"{slot.table}.{slot.group}")
        if slot.table != "areas" or (printer := design.part.printer) is None or not design.length:
            return Range(low, high)
        thinnest = np.pi / 4 * (printer.min_strut / (1e3 * design.length)) ** 2 * (1 + 1e-9)
        if thinnest > high:
            raise refusal(
                design,
                f"at L = {1e3 * design.length:.3g} mm, the {printer.name} printer's thinnest strut "
                f"({printer.min_strut:g} mm) has area {thinnest:.3g}, above this whole range. "
                "Raise the range, lower the frequency, or choose another printer.",
                field=f"areas.{slot.group}",
            )
        return Range(max(low, thinnest), high)
