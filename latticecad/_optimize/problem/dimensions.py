"""The variables of the whole design, such as L, as against the sizes of each group.

To add one, add an entry to ``DIMENSIONS``. The survey then samples it, and the local search takes
finite differences in it, so whatever reads it from the design already gives its effect.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from latticecad._model.design import Design, Range
from latticecad._optimize.problem.request import at_length


class Dimension(NamedTuple):
    """One positive number in a design that may be given as a range.

    Attributes:
        bounds: Gives the range to search, or None if the number is fixed.
        value: Gives the number as it now stands.
        assign: Gives a design with another number, and with another range or None.
    """

    bounds: Callable[[Design], Range | None]
    value: Callable[[Design], float | None]
    assign: Callable[[Design, float, Range | None], Design]


def _printable_plates(design: Design) -> Range | None:
    ends, printer = design.part.end_plate_range, design.part.printer
    return ends and Range(max(ends[0], printer.min_wall if printer else 0.0), ends[1])


DIMENSIONS = (
    Dimension(
        bounds=lambda design: design.lengths,
        value=lambda design: design.length,
        assign=lambda design, length, ends: replace(at_length(design, length), lengths=ends),
    ),
    Dimension(
        bounds=_printable_plates,
        value=lambda design: design.part.end_plates,
        assign=lambda design, thickness, ends: replace(
            design, part=replace(design.part, end_plates=thickness, end_plate_range=ends)
        ),
    ),
)


def free_dimensions(design: Design) -> dict[Dimension, Range]:
    """Return the range of each dimension that is still to be chosen."""
    return {each: ends for each in DIMENSIONS if (ends := each.bounds(design))}


def with_dimensions_fixed(design: Design) -> Design:
    """Drop each dimension's range, and keep the value that it now has."""
    for each in free_dimensions(design):
        design = each.assign(design, each.value(design) or 0.0, None)
    return design
