"""A ball's seat, boss and channels as smooth functions of its mass and the struts' radii.

These follow the rules of ``_geometry.sockets``. Two of those are discrete. A socket appears whole
once its ball is worth fitting: here it fades in. Its channels are chosen among many directions:
here they keep the way that is found for ordinary sizes.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._base.distance import parting_distance
from latticecad._fem.beams.joints.junctions import junctions_of
from latticecad._geometry.part.build import bare_part
from latticecad._geometry.part.insertion import RIM, find_route
from latticecad._geometry.part.part import JOINT_SWELL, Part
from latticecad._geometry.part.sockets import BORE_CLEARANCE, WALL_SHARE
from latticecad._linalg.complex_step import smooth_max, smooth_min
from latticecad._model.ball import Ball
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import Symmetry, find_symmetries
from latticecad._model.design import NOMINAL_LENGTH
from latticecad._model.material import TUNGSTEN_CARBIDE
from latticecad._model.printer import SLS
from latticecad._model.sized import SizedCell

_ORDINARY_RADIUS = 0.07  # of struts and bore, over the median strut's length
# The socket is half there when the ball is this share of the joint's width, which is about where
# the printed part begins to have one.
_HALF_THERE = 0.2
_MOST_FIT = 0.3  # of the ball's diameter
_NO_MASS = 1e-15  # keeps the cube root smooth at zero


@dataclass(frozen=True)
class Seating:
    """What sockets depend on besides the sizes. Non-dimensional, and by joint group.

    Attributes:
        contrasts: (Eb - Es) / (Eb + Es): 1 for a rigid ball, and 0 for one like the struts.
    """

    densities: tuple[float, ...]
    contrasts: tuple[float, ...]
    wall: float
    fit: float

    @classmethod
    def of(cls, cell: SizedCell) -> "Seating":
        stock, own = cell.part.balls, cell.material
        kinds = [TUNGSTEN_CARBIDE] if stock == "exact" else [ball.material for ball in stock]
        densest = max(kinds, key=lambda material: material.density)
        loads = [cell.loads[group] for group in cell.lattice.mass_groups]
        balls = [load.material if isinstance(load, Ball) else densest for load in loads]
        moduli = [ball.youngs_modulus / own.youngs_modulus for ball in balls]
        length = 1e3 * (cell.length or NOMINAL_LENGTH)
        return cls(
            densities=tuple(ball.density / own.density for ball in balls),
            contrasts=tuple((modulus - 1) / (modulus + 1) for modulus in moduli),
            wall=(cell.part.printer or SLS).min_wall / length,
            fit=cell.part.fit / length,
        )


class Sockets(NamedTuple):
    """The size and effect of each junction's socket.

    Each field is (step, junction), but for ``measures``, which is (step, kind of end, 4).
    """

    spheres: Complexes  # the radius of the boss, of the design's own sphere, or of the bare joint
    voids: Complexes  # the volume of the seat and channels
    inertias: Complexes  # the ball's, about a diameter
    stiffening: Complexes  # the ball's radius over the boss's, times its contrast
    # For the roots: that, the share of the boss's volume that the ball fills, the share of its
    # surface that the channels take, and that share again where they run across the strut.
    measures: Complexes


class Seats:
    """Works out the sockets of a lattice's joints from the sizes."""

    def __init__(self, lattice: Lattice) -> None:
        junctions = junctions_of(lattice)
        self._lattice, self._junctions = lattice, junctions
        self._radius = _ORDINARY_RADIUS * float(np.median(lattice.lengths))
        # For each junction, the cosines from its channel to its struts, and how many channels.
        # With no way in, the ball is taken as sealed in its boss. Making the part reports that.
        self._cosines = np.full(junctions.axes.shape[:2], -1.0)
        self._channels = np.zeros(len(junctions.axes))
        self._routed = np.zeros(len(junctions.axes), dtype=bool)

    def sockets(self, sizes: Complexes, seating: Seating) -> Sockets:
        """Size each junction's sphere and socket, for rows of complex-stepped sizes."""
        junctions, owners = self._junctions, self._junctions.end_junctions
        areas, masses, spheres = self._lattice.split(sizes)
        radii, masses = (
            np.sqrt(areas / np.pi)[:, junctions.groups],
            masses[:, junctions.mass_groups],
        )
        bare = plain = JOINT_SWELL * smooth_max(radii, junctions.slot_counts)
        if spheres.size:
            bare = smooth_max(np.dstack([plain, spheres[:, junctions.mass_groups] / 2]))
        loaded = masses[0].real != 0  # a socket fades in with no slope, so only these need a route
        if not loaded.any():
            none = 0 * bare
            return Sockets(bare, none, none, none, np.dstack(4 * [none[:, owners]]))
        densities, contrasts = np.array([seating.densities, seating.contrasts])[
            :, junctions.mass_groups
        ]
        ball = ((masses**2 + _NO_MASS**2) / (4 * np.pi / 3 * densities) ** 2) ** (1 / 6)
        presence = 1 / (1 + (_HALF_THERE * plain / ball) ** 6)
        seat = ball * (1 + _MOST_FIT * np.tanh(seating.fit / (2 * _MOST_FIT * ball)))
        bore = BORE_CLEARANCE * (seat if seating.fit > 0 else ball)

        for junction in np.flatnonzero(loaded & ~self._routed).tolist():
            self._find_route(junction)
        cosines, channels = self._cosines, self._channels
        struts = np.einsum("cjg,jsg->cjs", radii, junctions.members)
        least = [bare, seat + smooth_min(2 * bare, seating.wall), (1 + WALL_SHARE) * seat]
        parting = parting_distance(RIM * bore[:, :, None], struts, cosines)
        boss = smooth_max(np.dstack([*least, parting * junctions.members.any(axis=2)]))
        # A channel's funnel is, on the whole, as wide as the seat.
        depth = np.sqrt(boss**2 - seat**2)
        voids = 2 * np.pi / 3 * (2 * seat**3 + channels * (boss**3 - depth**3 - seat**3))
        filled, opened = ball / boss, channels * (1 - depth / boss) / 2
        shares = presence * np.array([contrasts * filled, filled**3, opened])
        sines = (1 - cosines**2) * junctions.members.any(axis=2)
        across = np.bincount(junctions.strut_ends.ravel(), sines.ravel()) / junctions.end_counts
        return Sockets(
            spheres=bare + presence * (boss - bare),
            voids=presence * voids,
            inertias=presence * 0.4 * masses * ball**2,
            stiffening=shares[0],
            measures=np.dstack([*shares[:, :, owners], shares[2][:, owners] * across]),
        )

    def _find_route(self, junction: int) -> None:
        """Find and store the direction and number of the channels for inserting a junction's ball.

        Joints of one kind may be oriented differently in the cell, so the number is their mean.
        """
        (part, symmetries), junctions = self._ordinary, self._junctions
        images = np.array([each.joints for each in symmetries])
        rotations = np.array([each.rotation for each in symmetries])
        orbits = images.min(axis=0)[junctions.of_joint == junction]
        for joint, count in Counter(orbits.tolist()).items():
            own, bore = rotations[images[:, joint] == joint], self._radius
            if route := find_route(part, joint, own, bore, (1 + WALL_SHARE) * bore):
                self._channels[junction] += len(route.channels) * count / len(orbits)
                if joint == junctions.joints[junction]:
                    self._cosines[junction] = junctions.axes[junction] @ route.channels[0]
        self._routed[junction] = True

    @cached_property
    def _ordinary(self) -> tuple[Part, list[Symmetry]]:
        """The cell with struts of an ordinary size, and its symmetries, for finding channels."""
        areas = dict.fromkeys(self._lattice.area_groups, np.pi * self._radius**2)
        return bare_part(self._lattice, areas, {}), find_symmetries(self._lattice)


seats_of = lru_cache(maxsize=8)(Seats)
