"""Sizes past which input is refused, before memory is taken. docs/limits.md lists them."""

from dataclasses import dataclass

from latticecad._base.errors import InputError


class TooLargeError(InputError):
    """The input is valid, but is past one of these limits. A caller may skip that work."""


@dataclass(frozen=True)
class SizeLimit:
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


TOML_BYTES = SizeLimit(8_000_000, "bytes", "Check that this is a design or a cell file.")
DATA_FILE_BYTES = SizeLimit(200_000_000, "bytes", "Split the file.")
NESTING = SizeLimit(32, "levels of nesting", "Flatten the file.")
CELL_STRUTS = SizeLimit(20_000, "struts in a cell", "Use a smaller cell.")
CELL_JOINTS = SizeLimit(40_000, "joints in a cell", "Use a smaller cell.")
CELL_LINES = SizeLimit(1_000_000, "lines in a line frame", "Check that this is one cell.")
CELL_REACH = SizeLimit(3, "periods in the length of one strut", "Check the lattice vectors.")
ELEMENTS_PER_STRUT = SizeLimit(64, "elements a strut", "Use fewer; 8 is ample.")
FRAME_ELEMENTS = SizeLimit(100_000, "beam elements in a cell", "Use fewer elements a strut.")
PART_CELLS = SizeLimit(150_000, "cells in a part", "Use fewer cells.")
PART_STRUTS = SizeLimit(2_600_000, "struts in a part", "Use fewer cells.")
PART_FACETS = SizeLimit(400_000_000, "facets", "Use fewer cells or a larger chord tolerance.")
JOINT_FACETS = SizeLimit(500_000, "facets on one joint", "Use a larger chord tolerance.")
FUSED_STRUTS = SizeLimit(
    200_000, "struts that run into each other", "Use thinner struts, smaller balls or fewer cells."
)
FACETS_IN_MEMORY = SizeLimit(50_000_000, "facets in memory at once", "Write STL or 3MF.")
SHAPE_TRIANGLES = SizeLimit(2_000_000, "triangles in a shape", "Export it more coarsely.")
SHAPE_SHELLS = SizeLimit(200, "shells or holes in a shape", "Unite them into one closed body.")
PLACED_OBJECTS = SizeLimit(10_000, "items and components in a 3MF build", "Export one body.")
SHAPE_CELLS = SizeLimit(150_000, "cells in a shape", "Use larger cells, and check it is in mm.")
SHAPE_AREA = SizeLimit(40_000, "cell faces in a shape's surface", "Use larger cells.")
SHAPE_BOX = SizeLimit(2_000_000, "cells in a shape's bounding box", "Use larger cells.")
SOLID_STRUTS = SizeLimit(3_000, "struts in a STEP solid or a whole-sample mesh", "Use fewer cells.")
_USE_FRAME = "Use the frame (--model frame), which takes far larger parts, or fewer cells."
SOLID_PART_STRUTS = SizeLimit(10_000, "struts in a part's solid model", _USE_FRAME)
DISTINCT_STRUTS = SizeLimit(1_500, "half-struts to mesh for a part's solid model", _USE_FRAME)
HUB_STRUTS = SizeLimit(200, "half-struts on one end of a part's solid model", _USE_FRAME)
TETRAHEDRA = SizeLimit(3_000_000, "tetrahedra", "Use a larger element size or fewer cells.")
SCREEN_JOBS = SizeLimit(200_000, "combinations to screen", "Split the list of cells.")
SIMULATED_CELLS = SizeLimit(10_000, "cells in a simulated sample", "Use fewer cells.")
SAMPLES = SizeLimit(20_000_000, "signal samples", "Use a shorter record or fewer cells.")
FRAME_PART_STRUTS = SizeLimit(
    250_000,
    "struts in the frame of a whole part",
    "Use fewer or larger cells. So many behave as the endless lattice, which `analyze` describes.",
)
FRAME_PART_ELEMENTS = SizeLimit(
    300_000,
    "beam elements, which the whole part needs at this frequency,",
    "Ask for lower frequencies, or use fewer cells.",
)
BUCKLING_PART_STRUTS = SizeLimit(
    40_000,
    "struts in a whole part that is to buckle",
    "Use fewer cells, or go by the lattice's buckling stress.",
)
