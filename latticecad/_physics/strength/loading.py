"""The load case that both models share: unit compression along a direction, with free sides."""

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._model.material import Material
from latticecad._model.sized import SizedCell

# Stands for the long-wave limit in bulk. Its error, about k², is 0.04% at most, and a smaller
# wavenumber would lose the bending of slender struts in rounding.
LONG_WAVE = 0.02


def strain_fields(strains: Floats, points: Floats) -> Floats:
    """Compute each point's displacement and rotation under each strain, as (point, 6, strain)."""
    displacements = np.einsum("mij,pj->pim", strains, points)
    return np.hstack([displacements, np.zeros_like(displacements)])


def twist_field(axis: Floats, points: Floats) -> Floats:
    """Compute each point's displacement and rotation under a unit rate of twist about an axis."""
    turns = np.outer(points @ axis, axis)
    return np.hstack([np.cross(turns, points), turns])[:, :, None]


def section_motions(cell: SizedCell, points: Floats) -> Floats:
    """List the rigid motions of a section in a long wave, as (point, 3, motion).

    It shifts, and a column's also turns.
    """
    motions = np.tile(np.eye(3), (len(points), 1, 1))
    if cell.lattice.periodic > 1:
        return motions
    return np.dstack([motions, np.cross(cell.direction, points)])


def strain_loads(strains: Floats, direction: Floats, volume: float) -> Floats:
    """Compute the work that unit compression does on each strain."""
    return -volume * (strains @ direction @ direction)


def height_of(cell: SizedCell) -> float:
    """Return the height from the lattice's foot to the load, in L, with the upper end plate."""
    lattice = cell.lattice
    rises = np.abs(lattice.vectors @ cell.direction)
    plate = cell.part.end_plates / (1e3 * cell.length) if cell.length else 0.0
    return float((rises * cell.part.cells)[: lattice.periodic].sum() + plate * rises[0])


def least_wavenumber(cell: SizedCell) -> float:
    """Return the wavenumber of the longest buckling wave that the part has room for.

    A column or a wall, clamped at its foot and free at its top, buckles in a quarter wave.
    """
    return LONG_WAVE if cell.lattice.periodic == 3 else np.pi / (2 * height_of(cell))


def yield_strain(material: Material) -> float:
    """Return the yield strength over Young's modulus, or refuse a material that has none."""
    if material.yield_strength is None:
        raise InputError(
            f"'{material.name}' has no yield strength, so the stress at first yield is unknown. "
            'Add one to the material, like yield_strength = "42 MPa".',
            field="material.yield_strength",
        )
    return material.yield_strength / material.youngs_modulus
