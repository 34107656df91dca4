"""The specimen: the finite thing that gets printed, with every size fixed."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from latticecad._base.distance import unit
from latticecad._base.errors import InputError
from latticecad._model.design import SQUARE_ON, Design, Range, length_mm, located
from latticecad._model.material import Material
from latticecad._model.options import PartOptions
from latticecad._model.printer import Printer, default_printer
from latticecad._model.sized import SizedCell, sized_layers

if TYPE_CHECKING:
    from latticecad._geometry.shapes.shape import Shape

_PARALLEL = 1 - 1e-6  # the cosine above which the direction of travel is along a lattice vector
_RESOLUTION = 1 / 15  # of a printer's tolerance: 0.02 mm for SLS, which no print can show
_FINEST = 0.002  # mm, for a printer that claims to have no tolerance
_BODIES_KEPT = 8  # a search asks for the same few files thousands of times


@dataclass(frozen=True, eq=False)
class Specimen:
    """A part with fixed sizes: its layers, its extent or shape, its ends and what surrounds it.

    Attributes:
        layers: The cell of each layer, from the base to the top. A uniform part has one.
        media: The non-dimensional impedance before and after the part, if the design names any.
        angles: The least and the greatest angle of the incident sound, in degrees from the normal.
    """

    layers: tuple[SizedCell, ...]
    media: tuple[float, float] | None = None
    angles: Range = SQUARE_ON

    @property
    def cell(self) -> SizedCell:
        """The first layer's cell, whose lattice, material, scale and direction all layers share."""
        return self.layers[0]

    @property
    def material(self) -> Material:
        return self.cell.material

    @property
    def length(self) -> float | None:
        """The cell's length L in metres, or None for a non-dimensional design."""
        return self.cell.length

    @property
    def part(self) -> PartOptions:
        """The design's [part] table."""
        return self.cell.part

    @property
    def printer(self) -> Printer:
        """The printer that the design names, or else the usual one for its material."""
        return self.part.printer or default_printer(self.material)

    @property
    def resolution(self) -> float:
        """The largest error of a facet, in mm, that the printer would not show."""
        return max(_RESOLUTION * self.printer.tolerance, _FINEST)

    @property
    def shape(self) -> "Shape | None":
        """The closed body that the lattice fills, or None for a block of whole cells."""
        return None if self.part.shape is None else self.body(self.part.shape)

    @property
    def axis(self) -> int:
        """The number of the lattice vector along which the layers and the end plates are stacked.

        It is the vector that the direction of travel follows, or else the first.
        """
        cosines = np.abs(unit(self.cell.lattice.vectors) @ self.cell.direction)
        return int(np.argmax(cosines > _PARALLEL))

    @property
    def thickness(self) -> float:
        """The distance through the lattice along the direction of travel, in units of L."""
        direction = self.cell.direction
        if shape := self.shape:
            return float(np.ptp(shape.vertices @ direction)) / length_mm(self)
        # A line through the middle of a block leaves it by the first pair of faces that it reaches.
        cells_crossed = np.abs(direction @ np.linalg.inv(self.cell.lattice.vectors))
        return 1 / float((cells_crossed / self.part.cells).max())

    @property
    def volume(self) -> float:
        """The volume that the lattice fills, in units of L³."""
        if shape := self.shape:
            return shape.solid.volume() / length_mm(self) ** 3
        return float(np.prod(self.part.cells)) * self.cell.lattice.volume

    @property
    def cells(self) -> int:
        """The number of whole cells from the base to the top."""
        period = np.linalg.norm(self.cell.lattice.vectors[self.axis])
        return max(1, round(self.thickness / float(period)))

    @property
    def plate_mass(self) -> float:
        """Each end plate's mass per unit area, over ρs L."""
        return self.part.end_plates and self.part.end_plates / length_mm(self)

    @property
    def strut_count(self) -> float:
        """About how many struts the part has. It is known without building the part."""
        return self.volume / self.cell.lattice.volume * len(self.cell.lattice.struts)

    def body(self, path: Path, field: str = "part.shape") -> "Shape":
        """Read a closed body from its file, or reuse it if the file has not changed."""
        stamp = path.stat().st_mtime_ns if path.is_file() else None
        length = length_mm(self)
        try:
            return _read_body(path, stamp, length, self.part.chord or self.resolution)
        except InputError as error:
            error.field = field
            raise

    def with_options(self, **changes: Any) -> "Specimen":
        """Return a copy with some keys of the [part] table changed."""
        part = replace(self.part, **changes)
        return replace(self, layers=tuple(replace(cell, part=part) for cell in self.layers))

    def with_cells(self, count: int) -> "Specimen":
        """Return a block of the same layers that is ``count`` cells from the base to the top."""
        cells_a_layer(count, len(self.layers))
        counts = [count if axis == self.axis else own for axis, own in enumerate(self.part.cells)]
        return self.with_options(cells=tuple(counts), shape=None)


def specimen_of(design: Design) -> Specimen:
    """Return the part that a design describes. A design that still has a range is refused."""
    specimen = Specimen(sized_layers(design), design.media, design.angles)
    with located(design):
        cells_a_layer(design.part.cells[specimen.axis], len(specimen.layers))
    return specimen


def cells_a_layer(cells: int, layers: int) -> int:
    """Return how many cells each layer has, and refuse a count that the layers do not divide."""
    if cells % layers:
        raise InputError(
            f"{cells} cells do not divide into {layers} equal layers. Give a multiple of {layers}.",
            field="cells",
        )
    return cells // layers


@lru_cache(maxsize=_BODIES_KEPT)
def _read_body(path: Path, _stamp: int | None, length: float, chord: float) -> "Shape":
    from latticecad._geometry.shapes.reading import read_shape

    return read_shape(path, length, chord)
