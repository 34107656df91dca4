"""Which cell lengths a named printer can make."""

from dataclasses import replace

import numpy as np

from latticecad._base.distance import unit
from latticecad._base.errors import InputError
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design, Range, length_mm, refusal
from latticecad._optimize.problem.request import at_length
from latticecad._optimize.problem.variables import Variables

_TRIED = 200  # lengths across the range, which places its printable ends to a percent or so
# A joint's sphere and boss, with facets, reach a little past the thickest strut.
_BULGE = 1.1


def within_printer(design: Design) -> Design:
    """Cut a range of L down to what fits the build volume and keeps the struts printable."""
    if design.lengths is None:
        return design
    low, high = design.lengths
    sized, failure = [], None
    for length in np.geomspace(low, high, _TRIED).tolist():
        try:
            Variables(at_length(design, length))
            sized.append(length)
        except InputError as error:
            failure = error
    if not sized:
        assert failure is not None
        raise failure
    if not (fitting := [length for length in sized if fits(at_length(design, length))]):
        raise refusal(design, too_large(at_length(design, sized[0])), field="length")
    low, high = fitting[0], fitting[-1]
    return replace(
        at_length(design, (low * high) ** 0.5), lengths=Range(low, high) if low < high else None
    )


def fits(design: Design) -> bool:
    """Tell whether the part fits its printer. It does if there is no printer, size or box."""
    if design.part.printer is None or design.length is None or design.part.shape:
        return True
    return bool((np.sort(_extents(design)) <= np.sort(design.part.printer.build_volume)).all())


def too_large(design: Design) -> str:
    """Say by how much the part is larger than its printer, and what to do about it."""
    printer = design.part.printer
    assert printer is not None
    part, room = (
        " × ".join(f"{s:.4g}" for s in sides) for sides in (_extents(design), printer.build_volume)
    )
    return (
        f"with cells of {length_mm(design):.4g} mm the part is about {part} mm, which does not fit "
        f"the {printer.name} printer's {room} mm. Use fewer cells, a higher frequency, or a "
        'smaller L, such as length = ["10 mm", "40 mm"].'
    )


def _extents(design: Design) -> list[float]:
    """Return the part's size in mm along each axis, with the thickest struts that it may have."""
    variables = Variables(design)
    largest = specimen_of(variables.fixed_design(variables.sizes(np.ones(len(variables)))))
    thickest = max(max((cell.diameters or {}).values()) for cell in largest.layers)
    cells = np.array(design.part.cells) @ np.abs(largest.cell.lattice.vectors)
    plates = 2 * design.part.end_plates * np.abs(unit(largest.cell.lattice.vectors[largest.axis]))
    return list(length_mm(design) * cells + _BULGE * thickest + plates)
