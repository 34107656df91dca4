"""From a stress to the force on a finite part."""

import numpy as np

from latticecad._base.distance import unit
from latticecad._model.sized import SizedCell
from latticecad._physics.strength.loading import height_of

_ALIGNED = 1e-9


def why_no_load(cell: SizedCell) -> str | None:
    """None if the part has one cross-section, which the stress acts on."""
    if cell.part.shape is not None:
        return (
            "A shaped part has no one cross-section, and its cut struts carry less. Multiply the "
            "stress by its least section for a first estimate."
        )
    if cell.length is None:
        return 'The design has no physical size. Add frequency = "2.2 kHz" or length = "34 mm".'
    if max(cell.part.cells[cell.lattice.periodic :], default=1) > 1:
        return (
            "The cell is analysed with free sides, but this part joins several side by side, and "
            "they share struts. Set periodic = 3."
        )
    if _loaded_edge(cell) is None:
        return "The direction is not along an edge of the part, so its cross-section varies."
    return None


def section_of(cell: SizedCell) -> float:
    """The area of the part across the load, in L². The load must be along one of its edges."""
    edges = np.array(cell.part.cells)[:, None] * cell.lattice.vectors
    return float(abs(np.linalg.det(edges)) / np.linalg.norm(edges[_loaded_edge(cell)]))


def block_buckling_stress(cell: SizedCell, modulus: float) -> float:
    """Euler's stress for a free-standing block of a bulk lattice, taken as a uniform prism."""
    edges = np.array(cell.part.cells)[:, None] * cell.lattice.vectors
    across = edges - np.outer(edges @ cell.direction, cell.direction)
    gyration_squared = np.linalg.eigvalsh(across.T @ across / 12)[1]
    return float(modulus * gyration_squared * (np.pi / (2 * height_of(cell))) ** 2)


def _loaded_edge(cell: SizedCell) -> int | None:
    cosines = np.abs(unit(cell.lattice.vectors) @ cell.direction)
    return int(cosines.argmax()) if cosines.max() > 1 - _ALIGNED else None
