"""Sizes past which the frame of a whole part is refused."""

from latticecad._base.limits import SizeLimit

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
