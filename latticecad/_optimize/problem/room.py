"""How much room a cell has for its struts and spheres, as limits that are linear in the sizes.

Each limit is a row, whose product with a layer's sizes is 1 where the room runs out.
"""

from functools import lru_cache

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import segment_distance
from latticecad._fem.beams.joints.junctions import variable_indices
from latticecad._geometry.part.build import bare_part
from latticecad._geometry.part.tiling import surroundings
from latticecad._model.cells.lattice import TOLERANCE, Lattice

FULL = 1 + 1e-6  # with a search's rounding
# Point joints count overlaps twice, so a search with them stops at a fill of 1. Finite joints go on
# to this, at which the usual cells are about three quarters solid and their pores still open.
FULLEST_FINITE = 1.4
_CLEAR = 0.98  # of the way to a neighbour. A narrower gap can be neither printed nor meshed


def fill_row(lattice: Lattice) -> Floats:
    """Return the vector whose product with the sizes is the struts' volume fraction.

    Overlaps at the joints are counted twice.
    """
    totals = np.bincount(variable_indices(lattice)[0], lattice.lengths, len(lattice.size_names))
    return totals / lattice.volume


def sphere_rows(lattice: Lattice, sizes: Floats) -> dict[tuple[str, str], Floats]:
    """Return linear clearance constraints, ``row @ sizes <= 1``, for spheres and their neighbours.

    Each key is the size names of a sphere group and a nearby sphere or strut group. Strut radii
    are linearised about ``sizes``, which is exact there and conservative elsewhere.
    """
    rows, names = {}, lattice.size_names
    for (own, other), distance in _distances(lattice).items():
        row, room = np.zeros(len(names)), _CLEAR * distance
        row[names.index(own)] = 0.5
        if other.startswith("areas."):
            radius = np.clip((sizes[names.index(other)] / np.pi) ** 0.5, TOLERANCE, room)
            row[names.index(other)], room = 1 / (2 * np.pi * radius), room - radius / 2
        else:
            row[names.index(other)] += 0.5
        rows[own, other] = row / room
    return rows


@lru_cache(maxsize=8)
def _distances(lattice: Lattice) -> dict[tuple[str, str], float]:
    """Find the least distance from each group of spheres to other joints and to passing struts."""
    found: dict[tuple[str, str], float] = {}
    part = bare_part(lattice, dict.fromkeys(lattice.area_groups, 0.0), {})
    for centre, group in zip(lattice.joints, lattice.joint_groups, strict=True):
        if group in lattice.sphere_groups:
            near = surroundings(part, centre, 2 * lattice.lengths.max())
            assert near.sources is not None
            names = [f"spheres.{other}" for other in near.joint_groups]
            names += [f"areas.{lattice.strut_groups[strut]}" for strut in near.sources[0]]
            to_struts = segment_distance(near.starts, near.ends - near.starts, centre, np.zeros(3))
            distances = np.r_[np.linalg.norm(near.joints - centre, axis=1), to_struts]
            for name, distance in zip(names, distances.tolist(), strict=True):
                key = f"spheres.{group}", name
                if TOLERANCE < distance < found.get(key, np.inf):
                    found[key] = distance
    return found
