"""A finite joint as the frame sees it: a rigid body, with a flexible root for each strut.

The body takes in each strut's buried length and a short collar beyond it: together, the arm. In
place of the arm's flexibility the strut gets a massless root of its own section. The root's length
is the arm's times exp(-Σ weight × measure), where the measures say how the joint holds the strut.
They vanish for a joint in a plain rod, which therefore changes nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._fem.beams.element import Section
from latticecad._fem.beams.joints.junctions import Junctions
from latticecad._fem.beams.joints.overlap import Cover, Union
from latticecad._fem.beams.joints.root_weights import ROOT_WEIGHTS
from latticecad._fem.beams.joints.seats import Seating, Sockets, seats_of
from latticecad._geometry.part.part import JOINT_SWELL
from latticecad._linalg.complex_step import smooth_max, smooth_min
from latticecad._model.cells.lattice import Lattice

# In radii. Force cuts across the inside of a kink, so a joint can save more than is buried.
COLLAR = 0.5
_LONGEST_ARM = 0.49  # of a strut's length at each end, so that some of it is always free
_LEAST_BODY = 0.05  # of the sphere's volume. Only joints that run into each other come near it
_WIDE = 1.6  # a sphere this many times as wide as a strut is half way to being a wall for it


class Ends(NamedTuple):
    """The buried length, rigid arm, flexible root and inertia of struts, as (step, end kind)."""

    buried: Complexes
    arms: Complexes
    roots: Complexes  # with a last axis for stretching, shear, bending and twist
    inertias: Complexes  # with a last axis, as ``Struts.arm_inertias`` has


class Bodies(NamedTuple):
    """The mass of the joints themselves. Each field is (step, junction)."""

    masses: Complexes  # the part that lies about the centre
    inertias: Complexes
    excess: Complexes  # the whole joint's mass, less its struts' counted from the centre


class JointBodies:
    """Works out the arms, roots and mass of each kind of joint from the sizes."""

    def __init__(self, lattice: Lattice, junctions: Junctions) -> None:
        self.weights = np.array(ROOT_WEIGHTS)
        self._junctions, self._area_count = junctions, len(lattice.area_groups)
        self._lattice = lattice
        self._union, self._cover = Union(junctions), Cover(junctions)
        self._first_ends = np.flatnonzero(np.diff(junctions.end_junctions, prepend=-1))  # sorted
        # For each end and slot, the struts that lean away from it: most at 135°, and none in line.
        cosines = np.minimum(junctions.end_cosines, 0)
        members = junctions.members[junctions.end_junctions]
        self._leaning = np.einsum("es,esg->eg", 4 * cosines**2 * (1 - cosines**2), members)

    def evaluate(self, variables: Complexes, seating: Seating) -> tuple[Ends, Bodies]:
        return self.around(variables, sockets_of(self._lattice, variables, seating))

    def around(self, variables: Complexes, sockets: Sockets) -> tuple[Ends, Bodies]:
        """Compute the strut ends' properties and the joints' masses, given spheres and sockets."""
        junctions, owners = self._junctions, self._junctions.end_junctions
        areas = variables[:, junctions.end_groups]
        balls = variables[:, self._area_count + junctions.mass_groups]
        by_group = np.sqrt(variables[:, : self._area_count] / np.pi)
        struts, own = by_group[:, junctions.groups], by_group[:, junctions.end_groups]
        radii = np.concatenate([struts, sockets.spheres[:, :, None]], axis=2)

        depths, measures = self._measures(radii[:, owners] / own[..., None])
        arms = smooth_min(own * (depths + COLLAR), _LONGEST_ARM * junctions.end_lengths)
        buried = arms * depths / (depths + COLLAR)
        roots = arms[..., None] * np.exp(-np.dstack([*measures, sockets.measures]) @ self.weights.T)

        excess = self._union.excess(radii) - sockets.voids + balls
        stubs = np.add.reduceat(junctions.end_counts * areas * buried, self._first_ends, axis=1)
        whole = _above(excess + stubs, _LEAST_BODY * 4 * np.pi / 3 * sockets.spheres**3)
        # Rays from the centre to each buried section make a cone, with a third of its volume.
        cones = smooth_min(stubs / 3, whole)
        central = whole - cones
        shell = (whole - balls) * central / whole
        inertias = sockets.inertias + 0.4 * sockets.spheres**2 * shell
        moments = _arm_moments(areas, buried, arms, areas * buried * (cones / stubs)[:, owners])
        return Ends(buried, arms, roots, moments), Bodies(central, inertias, whole - stubs)

    def added_by(self, variables: Complexes, spheres: Complexes) -> Complexes:
        """Compute the volume that spheres of these radii add to the bare joints."""
        struts = np.sqrt(variables[:, self._junctions.groups] / np.pi)
        bare = JOINT_SWELL * smooth_max(struts, self._junctions.slot_counts)
        whole, plain = (
            self._union.excess(np.dstack([struts, each]))
            for each in (smooth_max(np.dstack([bare, spheres])), bare)
        )
        return whole - plain

    def _measures(self, ratios: Complexes) -> tuple[Complexes, list[Complexes]]:
        """Compute each strut end's buried length in radii, and three predictors of its root length.

        They are how much of its arm is covered, how much is covered all round, and how far its load
        must turn to enter the struts that lean away.
        """
        cover, in_rod, lengths = self._cover.shares(ratios), self._cover.in_rod, self._cover.lengths
        depths = cover @ lengths
        covered = [(cover**n - in_rod**n) @ lengths / (depths + COLLAR) for n in (1, 2)]
        leaning = (self._leaning * ratios[..., :-1] ** 2).sum(axis=2)
        return depths, [*covered, leaning / (1 + leaning)]


def sockets_of(lattice: Lattice, variables: Complexes, seating: Seating) -> Sockets:
    """Compute the sphere radius and the ball socket's properties for each kind of joint."""
    return seats_of(lattice).sockets(variables, seating)


def half_space_roots(section: Section) -> Floats:
    """Return the strut lengths, in radii, as compliant as an elastic half-space under the strut.

    There is one each for stretching, shear, bending and twist.
    """
    shear, factor = section.shear_modulus, section.shear_factor or 0.0
    poisson = 1 / (2 * shear) - 1
    sink = (1 - poisson) / shear
    return np.pi * np.array([sink / 4, factor * (2 - poisson) / 8, 3 * sink / 32, 3 / 32])


def on_wide_spheres(
    roots: Complexes, radii: Complexes, spheres: Complexes, section: Section, walls: Any = 1.0
) -> Complexes:
    """Return root lengths smoothly capped, on wide spheres, at those of a strut on a half-space.

    The weights were fitted to narrow bosses, and give roots that grow without bound with a sphere.
    ``walls`` scales the cap, since a thin wall round a ball is more compliant.
    """
    most = (radii * walls)[..., None] * (COLLAR + half_space_roots(section))
    widths = (spheres / (_WIDE * radii))[..., None] ** 8
    return roots + widths / (1 + widths) * (smooth_min(roots, most) - roots)


def _arm_moments(
    areas: Complexes, buried: Complexes, arms: Complexes, cones: Complexes
) -> Complexes:
    """Compute each arm's inertias: a cone from the joint's centre, and the collar beyond it."""
    moments = [
        cones * 3 / (n + 3) * buried**n + areas * (arms ** (n + 1) - buried ** (n + 1)) / (n + 1)
        for n in range(3)
    ]
    rotary = (3 / 5 * cones + areas * (arms - buried)) * areas / (4 * np.pi)
    return np.stack([*moments, rotary], axis=-1)


def _above(values: Complexes, floors: Complexes) -> Complexes:
    """Return a smooth maximum (softplus) of the values and the floors."""
    gaps = (values - floors) / floors
    signs = np.where(gaps.real > 0, 1, -1)
    return floors * (1 + (signs > 0) * gaps + np.log(1 + np.exp(-signs * gaps)))
