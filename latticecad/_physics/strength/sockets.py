"""How an empty socket weakens the ends of the struts that stand on its wall.

A strut of radius r punches into a shell of thickness t about a seat of radius a. Shear round the
strut gives a stress in proportion to r / t, and the shell's bending one to a / t. Its dent goes as
(a / t)². The two constants are fitted to solids of simple cubic columns; docs/validation.md has the
errors on other cells.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._fem.beams.joints.junctions import junctions_of
from latticecad._fem.beams.joints.seats import Seating, seats_of
from latticecad._model.cells.lattice import Lattice

_SHELL_BENDING = 0.5  # the wall's stress over the strut's is (r + this × a) / t
_DENT = 1.4  # the wall stretches and shears as much as a length of this × r (a / t)² of the strut
_BLEND = 4  # the power of the norm that passes from the strut's stress to the wall's
_FADE = 0.1  # of r. A smaller seat than this is no socket


class Walls(NamedTuple):
    """How the wall of a socket weakens each strut end. Each field is (step, strut, 2)."""

    stress_factors: Complexes  # 1 at a joint with no ball, and more at any other
    dents: Complexes  # as a length of strut


def walls_of(lattice: Lattice, sizes: Complexes, seating: Seating) -> Walls:
    """Return the stress factor and added compliance that an empty socket gives each strut end,
    for rows of complex-stepped sizes."""
    areas, masses, _ = lattice.split(sizes)
    if not masses[0].real.any():
        nothing = np.zeros((len(sizes), len(lattice.struts), 2))
        return Walls(1 + nothing, nothing)
    junctions, radii = junctions_of(lattice), np.sqrt(areas / np.pi)
    sockets = seats_of(lattice).sockets(sizes, with_contrast(seating, 1))
    boss, seat = (
        each[:, junctions.end_junctions]
        for each in (sockets.spheres, sockets.stiffening * sockets.spheres)
    )
    own, wall = radii[:, junctions.end_groups], boss - seat
    blended = (1 + ((own + _SHELL_BENDING * seat) / wall) ** _BLEND) ** (1 / _BLEND)
    factors = 1 + (blended - 1) * seat**2 / (seat**2 + (_FADE * own) ** 2)
    dents = _DENT * own * (seat / wall) ** 2
    return Walls(factors[:, junctions.of_ends], dents[:, junctions.of_ends])


def with_contrast(seating: Seating, contrast: float) -> Seating:
    """Give every ball one stiffness contrast: 0 if it stiffens nothing, and 1 if it is rigid."""
    return replace(seating, contrasts=(contrast,) * len(seating.contrasts))
