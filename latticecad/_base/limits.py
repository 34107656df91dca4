"""Sizes past which input is refused, before memory is taken. docs/limits.md lists them."""

from dataclasses import dataclass

from latticecad._base.errors import InputError


class TooLargeError(InputError):
    """The input is valid, but is past one of these limits. A caller may skip that work."""


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str

    def check(self, count: float, *, source: object = None, field: str | None = None) -> None:
        if count > self.most:
            raise TooLargeError(
                f"{count:,.0f} {self.what} is past the limit of {self.most:,}. {self.remedy}",
                source=source,
                field=field,
            )


TOML_BYTES = Limit(8_000_000, "bytes", "Check that this is a design or a cell file.")
DATA_FILE_BYTES = Limit(200_000_000, "bytes", "Split the file.")
NESTING = Limit(32, "levels of nesting", "Flatten the file.")
CELL_STRUTS = Limit(20_000, "struts in a cell", "Use a smaller cell.")
CELL_JOINTS = Limit(40_000, "joints in a cell", "Use a smaller cell.")
CELL_LINES = Limit(1_000_000, "lines in a line frame", "Check that this is one cell.")
CELL_REACH = Limit(3, "periods in the length of one strut", "Check the lattice vectors.")
ELEMENTS_PER_STRUT = Limit(64, "elements a strut", "Use fewer; 8 is ample.")
FRAME_ELEMENTS = Limit(100_000, "beam elements in a cell", "Use fewer elements a strut.")
PART_CELLS = Limit(10_000, "cells in a part", "Use fewer cells.")
PART_STRUTS = Limit(200_000, "struts in a part", "Use fewer cells.")
PART_FACETS = Limit(50_000_000, "facets", "Use fewer cells or a larger chord tolerance.")
SHAPE_TRIANGLES = Limit(2_000_000, "triangles in a shape", "Export it more coarsely.")
SHAPE_SHELLS = Limit(200, "shells or holes in a shape", "Unite them into one closed body.")
PLACED_OBJECTS = Limit(10_000, "items and components in a 3MF build", "Export one body.")
SHAPE_CELLS = Limit(10_000, "cells in a shape", "Use larger cells, and check that it is in mm.")
SHAPE_BOX = Limit(1_000_000, "cells in a shape's bounding box", "Use larger cells.")
SOLID_STRUTS = Limit(3_000, "struts in a STEP solid or a whole-sample mesh", "Use fewer cells.")
TETRAHEDRA = Limit(3_000_000, "tetrahedra", "Use a larger element size or fewer cells.")
SCREEN_JOBS = Limit(200_000, "combinations to screen", "Split the list of cells.")
SAMPLES = Limit(20_000_000, "signal samples", "Use a shorter record or fewer cells.")
