"""How the base and the top hold the struts that enter them.

A strut is rigid from where it enters. The plate or the body under it gives way as an elastic layer
on a rigid bed does under a round footing (Kausel's formulas, as given by Gazetas, "Analysis of
machine foundation vibrations: state of the art"). That compliance lengthens the strut's roots.
"""

import numpy as np

from latticecad._base.arrays import Bools, Complexes, Floats
from latticecad._base.distance import dot
from latticecad._fem.beams.element import SHEAR, STRETCH, Section
from latticecad._fem.beams.joints.bodies import half_space_roots
from latticecad._geometry.part.build import PLATE_MARGIN
from latticecad._geometry.part.ends import End
from latticecad._physics.part.frame.graph import PartGraph

_LEAST_SINE = 0.3  # a flatter strut than this meets a face as if it were this steep
# One side of a slanting strut is held before its axis is, by r cot α. This share of that is rigid.
_EARLY_SIDE = 0.4
# A layer of depth h is stiffer than a half-space by 1 + this × the footing's radius / h.
_BEDDING = np.array([1.28, 0.5, 1 / 6, 3 * np.pi / 32])


class Footings:
    """The ends of load-carrying struts that are embedded in the base or the top.

    Attributes:
        where: Their struts, and which end of each, as an index into (strut, 2).
        entries: How far from its joint each strut's axis comes out of the end. It is negative for a
            joint that only touches the end.
    """

    def __init__(self, graph: PartGraph, carrying: Bools) -> None:
        self._graph, part = graph, graph.part
        self.where = strut, side = np.nonzero(
            carrying[:, None] & (graph.anchors[graph.struts] >= 0)
        )
        self._joints = joints = graph.struts[strut, side]
        self._sines = np.abs(dot(graph.axes[strut], graph.outwards[joints])).clip(_LEAST_SINE, 1)
        axes, normals = graph.axes[strut] * (1 - 2 * side[:, None]), graph.outwards[joints]
        self._sideways = axes - dot(axes, normals)[:, None] * normals
        self.entries, self._depths = np.zeros((2, len(strut)))
        for number, end in enumerate(graph.ends):
            own = graph.anchors[joints] == number
            held, others = part.joints[joints[own]], part.joints[graph.struts[strut, 1 - side][own]]
            fractions = end.entries(others, held)
            short = np.isnan(fractions)
            lifted = held + part.joint_radii[joints[own], None] * end.outward * short[:, None]
            gaps = np.nan_to_num(end.entries(held, lifted)) * np.linalg.norm(lifted - held, axis=1)
            points = held + np.nan_to_num(1 - fractions)[:, None] * (others - held)
            self.entries[own] = (np.linalg.norm(points - held, axis=1) - gaps) / part.length
            self._depths[own] = (end.level - points @ end.outward - gaps).clip(0) / part.length

    def rigid_lengths(self, radii: Complexes) -> Complexes:
        """Return the length of each strut, from its joint, that the base or top makes rigid."""
        slant = _EARLY_SIDE * np.sqrt(1 - self._sines**2) / self._sines
        return np.where(self.entries < 0, self.entries / self._sines, self.entries) + slant * radii

    def roots(self, radii: Complexes, spheres: Complexes, section: Section) -> Complexes:
        """Return the compliance of the base or top under each strut, as equivalent strut lengths
        in stretch, shear, bending and twist.

        Struts that enter inside their joint's sphere share one footing.
        """
        sines, depths, joints = self._sines, self._depths, self._joints
        shared = self.entries < spheres[0].real
        spread = np.zeros((len(self._graph.joints), len(radii)), dtype=complex)
        np.add.at(spread, joints, (radii**2 * (1 / sines - 1) / 2).T)
        # With equal forces in the struts, thrusts add up, and sideways pushes may cancel.
        resultants = np.zeros((len(spread), 3))
        np.add.at(resultants, joints, self._sideways)
        pushed = dot(self._sideways, np.where(shared[:, None], resultants[joints], self._sideways))
        pressed = np.where(shared, np.bincount(joints, sines**2, len(spread))[joints], sines**2)
        footing = np.sqrt(np.where(shared, spheres**2 + spread[joints].T, radii**2 / sines))

        thinness = depths[:, None] / (depths[:, None] + _BEDDING * footing[..., None])
        roots = half_space_roots(section) * radii[..., None] * thinness
        roots *= (radii / footing)[..., None] ** np.array([1, 1, 3, 3])
        # A joint that stops short of the end stands on a short column as wide as its footing.
        sink = roots[..., STRETCH] + (-self.entries).clip(0) * (radii / footing) ** 2
        slide = roots[..., SHEAR] / (section.shear_modulus * (section.shear_factor or 1))
        roots[..., STRETCH] = pressed * sink + pushed.clip(0) * slide
        return roots


def end_inertia(graph: PartGraph, end: End, spheres: Complexes) -> Complexes:
    """Return the 6 × 6 mass matrix of an end plate or body about the centre of its face, for
    each complex step.

    A block's plate is just wide enough for its joints, so it grows with their ``spheres``.
    """
    part, arms = graph.part, np.repeat([1, graph.part.length], 3)
    inertia = np.tile(
        end.inertia / np.outer(arms, arms) / part.length**3 + 0j, (len(spheres), 1, 1)
    )
    for plate in (plate / part.length for plate in part.plates if plate[1] @ end.outward > 0):
        inverse = np.linalg.inv(plate[1:])
        places = (graph.joints - plate[0]) @ inverse
        limits = np.tile([[0j, 0, 0], [1, 1, 1]], (len(spheres), 1, 1))
        for axis in (1, 2):
            margins = PLATE_MARGIN * np.linalg.norm(inverse[:, axis]) * spheres
            for side, sense in enumerate((-1, 1)):
                reaches = sense * places[:, axis] + margins
                limits[:, side, axis] = sense * reaches[:, reaches[0].real.argmax()]
        corner = plate[0] - end.centre / part.length
        inertia += _box_inertia(corner, plate[1:], limits)
        inertia -= _box_inertia(corner, plate[1:], np.array([[[0, 0, 0], [1, 1, 1]]]))
    return inertia


def rigid_inertia(masses: Complexes, firsts: Complexes, seconds: Complexes) -> Complexes:
    """Return 6 × 6 mass matrices from the moments ∫ dm, ∫ x dm and ∫ x xᵀ dm."""
    skew = np.cross(np.eye(3), firsts[..., None, :])
    turning = np.trace(seconds, axis1=-2, axis2=-1)[..., None, None] * np.eye(3) - seconds
    return np.block([[masses[..., None, None] * np.eye(3), -skew], [skew, turning]])


def _box_inertia(corner: Floats, edges: Floats, limits: Complexes) -> Complexes:
    """Return the mass matrix of the parallelepiped that lies between fractions of three edges."""
    shares = limits[:, 1] - limits[:, 0]
    sides, middle = shares[:, :, None] * edges, corner + limits.mean(axis=1) @ edges
    mass = abs(np.linalg.det(edges)) * shares.prod(axis=1)
    seconds = middle[:, :, None] * middle[:, None] + sides.swapaxes(1, 2) @ sides / 12
    return rigid_inertia(mass, mass[:, None] * middle, mass[:, None, None] * seconds)
