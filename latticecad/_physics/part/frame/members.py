"""From the design's sizes to the beams and the rigid masses of a whole part."""

from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._base.distance import dot
from latticecad._fem.beams.element import SHEAR, STRETCH, Section, Struts, cowper_shear_factor
from latticecad._fem.beams.joints.bodies import on_wide_spheres
from latticecad._geometry.specimen import Specimen
from latticecad._physics.part.frame.cuts import LIMITS, MIDDLES, WIDTHS, cuts_of
from latticecad._physics.part.frame.footings import (
    Footings,
    end_inertia,
    rigid_inertia,
)
from latticecad._physics.part.frame.graph import TOP, PartGraph
from latticecad._physics.part.frame.paths import load_paths
from latticecad._physics.part.frame.stars import IN_PLANE, Joints, Stars
from latticecad._physics.strength.sockets import Walls, walls_of, with_contrast

# Of a buried length: the width of the bell curve that weighs a strut's slices in its joint. Its
# mean is that of the overlap between struts, which fades as 1 - (s / buried)².
_OVERLAP_WIDTH = 0.66
_LEAST_SHARE = 0.02  # keeps the compliance of a nearly empty slice finite
_MOST_WEAKENING = 2.0  # a cut joint counts as no thinner than its strut over this
# The joints' roots were fitted to longitudinal waves, and are too soft where a part sways or is
# free at its sides. scripts/fit_part_joints.py finds this factor for bending and twist.
ROOT_FACTORS = np.array([1, 1, 0.77, 0.77])
_LEAST_FREE = 0.02  # of a strut's length
_LEAST_SPAN = 0.3  # of its radius


class Members(NamedTuple):
    """A part's beams and masses. Each array has a leading axis for complex steps.

    Attributes:
        struts: The carrying struts. A cut one is taken as round, with the same axial stiffness.
        sections: (strut,): the share of its whole section that this is.
        exposed: (strut, 2): how far from each joint's centre its stress is taken.
        stress_factors: (strut, 2): how much the wall of a socket raises that stress.
        bodies: (joint, 6, 6): the mass of each joint, with the stumps that hang on it.
        top: (6, 6): the mass matrix of the top's plate or body.
        mass: That of the whole part.
    """

    struts: Struts
    sections: Complexes
    exposed: Complexes
    stress_factors: Complexes
    bodies: Complexes
    top: Complexes
    mass: Complexes


class _Shares(NamedTuple):
    """What cuts and plates leave of each strut: (step, strut), or (step, strut, 2) for its ends."""

    lengths: Complexes  # of whole strut that weighs as much as what belongs to each end
    in_joints: Complexes  # the share of its overlap with the other struts there
    sections: Complexes  # the share of its area that gives the same axial stiffness
    necks: Complexes  # the share of its section, in each joint, that carries load


class Layout:
    """A part's graph, joints, cuts and footings, as they are at the design's own sizes."""

    def __init__(self, specimen: Specimen) -> None:
        self.graph = graph = PartGraph(specimen)
        beam, poisson = specimen.cell.beam, specimen.material.poissons_ratio
        self._points = beam.joints == "point"
        timoshenko = not self._points or beam.theory == "timoshenko"
        factor = beam.shear_factor or cowper_shear_factor(poisson)
        self.section = Section(1 / (2 * (1 + poisson)), factor if timoshenko else None)

        faces = np.array(
            [*(graph.part.shape is None and not end.body for end in graph.ends), False]
        )
        plates = faces & np.array([*(end.thickness > 0 for end in graph.ends), False])
        self._plated = plates[graph.anchors]
        self.stars, self.cuts = Stars(graph, faces[graph.anchors], self._plated), cuts_of(graph)
        sizes = graph.sizes[None] + 0j
        joints = self.stars.evaluate(sizes, graph.seatings)
        self.paths = load_paths(
            graph, self.cuts, joints.ends.buried[0].real[self.stars.holding.ends]
        )
        self._footings = Footings(graph, self.paths.carrying)
        self.plain = self._members(sizes, joints)

    def members(self, sizes: Complexes, *, seated: bool = True) -> Members:
        """Return beams and masses at complex-stepped sizes. Balls stiffen only if ``seated``."""
        seatings = [each if seated else with_contrast(each, 0) for each in self.graph.seatings]
        return self._members(sizes, self.stars.evaluate(sizes, seatings), seated=seated)

    def _members(self, sizes: Complexes, joints: Joints, *, seated: bool = True) -> Members:
        graph, carrying, weighing = self.graph, self.paths.carrying, self.stars.weighing
        areas = graph.areas(sizes)
        shares, walls = self._shares(areas, joints), self._walls(sizes)
        struts, exposed = self._struts(areas, joints, shares, walls.stress_factors)

        if not seated:
            dents = walls.dents[:, carrying, :, None] * np.isin(range(4), [STRETCH, SHEAR])
            struts = struts._replace(roots=struts.roots + dents)

        # A strut's volume, counted from the joint's centre, includes some of the joint's own body.
        overlaps = areas[..., None] * joints.ends.arms[:, weighing.ends]
        overlaps -= joints.ends.inertias[:, weighing.ends, 0]
        masses, inertias = self._joint_masses(joints, overlaps, shares.in_joints)
        volumes = areas[..., None] * shares.lengths
        spheres = self._spheres(joints)
        ends = [end_inertia(graph, end, spheres) for end in graph.ends]
        own = volumes - shares.in_joints * overlaps
        total = own.sum(axis=(1, 2)) + masses.sum(axis=1) + sum(end[:, 0, 0] for end in ends)
        if self._points:
            added = joints.added[:, weighing.joints] * self.paths.live / (1 + self._plated)
            masses, own = joints.balls[:, weighing.joints] + added, volumes
            inertias = 0.4 * added * spheres**2

        # What the beams do not carry moves with the joints, as a rigid stump.
        beams = struts.areas * (struts.lengths - struts.arms.sum(axis=2))
        left = own[:, carrying].sum(axis=2) - beams - struts.arm_inertias[..., 0].sum(axis=2)
        anchored = graph.anchors[graph.struts[carrying]] >= 0
        own[:, carrying] = left[..., None] * (1 + anchored * 1 - anchored[:, ::-1]) / 2
        reaches = shares.lengths * ~carrying[:, None]
        bodies = self._stumps(own, reaches)
        bodies[..., range(6), range(6)] += np.dstack([masses, inertias]).repeat(3, axis=2)
        return Members(
            struts,
            shares.sections[:, carrying],
            exposed,
            walls.stress_factors[:, carrying],
            bodies,
            ends[TOP],
            total,
        )

    def _shares(self, areas: Complexes, joints: Joints) -> _Shares:
        graph, cut = self.graph, self.cuts.struts
        normals = graph.outwards[graph.struts]
        flat = np.abs(dot(graph.axes[:, None], normals)) < IN_PLANE
        there = np.where(self._plated[graph.struts] & flat, 0.5, 1) * self.paths.live[graph.struts]
        in_joints = np.tile(there * ~self.cuts.gone[:, None] + 0j, (len(areas), 1, 1))
        lengths, necks = in_joints * graph.lengths[:, None] / 2, np.ones_like(in_joints)
        sections = np.ones_like(areas)

        own, glued = self.cuts.shares(np.sqrt(areas[:, cut] / np.pi))
        hung, scale = own[:, :, None] * self.paths.hung, graph.lengths[cut, None]
        lengths[:, cut] = scale * (hung @ WIDTHS)
        buried, arms = (
            each[:, self.stars.holding.ends[cut]] / scale
            for each in (joints.ends.buried, joints.ends.arms)
        )
        distances = np.array([MIDDLES, 1 - MIDDLES]) / (_OVERLAP_WIDTH * buried[..., None])
        bells = WIDTHS * np.exp(distances.min(axis=3, keepdims=True) ** 2 - distances**2)
        bells /= bells.sum(axis=3, keepdims=True)
        in_joints[:, cut] = (bells * hung.sum(axis=2, keepdims=True)).sum(axis=3) * there[cut]
        necks[:, cut] = (bells * glued[:, :, None]).sum(axis=3)
        free = np.diff(_least(_most(LIMITS + 0j, arms[..., :1]), 1 - arms[..., 1:]))
        sections[:, cut] = free.sum(axis=2) / (free / _most(glued, _LEAST_SHARE)).sum(axis=2)
        return _Shares(lengths, in_joints, sections, necks)

    def _struts(
        self, areas: Complexes, joints: Joints, shares: _Shares, walls: Complexes
    ) -> tuple[Struts, Complexes]:
        """Return the load-carrying struts, and how far from each joint their stress is taken."""
        graph, footings, holding = self.graph, self._footings, self.stars.holding
        exposed, arms, roots, inertias = (
            each[:, holding.ends] * (not self._points) for each in joints.ends
        )
        sections = shares.sections[..., None]
        weakening = sections / _most(shares.necks, sections / _MOST_WEAKENING)
        spheres = joints.sockets.spheres[:, holding.joints[graph.struts]]
        if not self._points:
            radii = np.sqrt(areas / np.pi)[..., None]
            roots = on_wide_spheres(roots, radii, spheres, self.section, walls)
        roots *= weakening[..., None] * ROOT_FACTORS
        inertias *= shares.in_joints[..., None]

        strut, side = footings.where
        areas = areas * shares.sections
        radii = np.sqrt(areas[:, strut] / np.pi) * (not self._points)
        entries = footings.rigid_lengths(radii)
        rigid = _most(arms[:, strut, side, None] - roots[:, strut, side], entries[..., None])
        exposed[:, strut, side] = _most(exposed[:, strut, side], entries)
        arms[:, strut, side] = _most(arms[:, strut, side], entries)
        roots[:, strut, side] = arms[:, strut, side, None] - rigid
        if not self._points:
            roots[:, strut, side] += footings.roots(radii, spheres[:, strut, side], self.section)
        carrying = np.flatnonzero(self.paths.carrying)
        struts = Struts(graph.lengths + 0 * areas, areas, arms, roots, inertias).take(carrying)
        return _with_free_length(struts), exposed[:, carrying]

    def _walls(self, sizes: Complexes) -> Walls:
        """Return how the wall of a socket weakens each end of each strut."""
        graph, ends = self.graph, self.graph.cell_ends
        zones = graph.zone_sizes(sizes).swapaxes(0, 1)
        walls = [
            walls_of(graph.lattice, own, graph.seatings[n // 2]) for n, own in enumerate(zones)
        ]
        factors, dents = (
            np.stack(each, axis=1)[:, graph.joint_zones[graph.struts], ends // 2, ends % 2]
            for each in zip(*walls, strict=True)
        )
        has_ball = graph.has_ball[graph.struts]
        return Walls(np.where(has_ball, factors, 1), dents * has_ball)

    def _joint_masses(
        self, joints: Joints, overlaps: Complexes, shares: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Return the mass and the rotary inertia that lie about each joint's centre."""
        kinds = self.stars.weighing.joints
        kept = self._at_joints(overlaps * shares) / self._at_joints(overlaps)
        kept = np.where(self._plated, 0.5, kept) * self.paths.live
        # A ball is whole even if half of its joint is plate, and so is the space cut for it.
        whole = joints.balls[:, kinds] - joints.sockets.voids[:, kinds]
        masses = kept * joints.bodies.masses[:, kinds] + (self.paths.live - kept) * whole
        return masses, kept * joints.bodies.inertias[:, kinds]

    def _spheres(self, joints: Joints) -> Complexes:
        """Return each joint's radius, which is known exactly where a real ball has its boss."""
        part, spheres = self.graph.part, joints.sockets.spheres[:, self.stars.holding.joints]
        bosses = [socket.joint for socket in part.sockets]
        spheres.real[:, bosses] = part.joint_radii[bosses] / part.length
        return spheres

    def _stumps(self, masses: Complexes, lengths: Complexes) -> Complexes:
        """Return the mass matrices of rods that start at the joints and run along the struts."""
        axes = self.graph.axes[:, None] * [[1], [-1]]
        chosen = np.abs(masses).max(axis=0) > 1e-14
        mass, tips = masses[:, chosen], lengths[:, chosen][..., None] * axes[chosen]
        seconds = mass[..., None, None] * tips[..., None] * tips[..., None, :] / 3
        bodies = np.zeros((len(masses), len(self.graph.joints), 6, 6), dtype=complex)
        stumps = rigid_inertia(mass, mass[..., None] * tips / 2, seconds)
        np.add.at(bodies.swapaxes(0, 1), self.graph.struts[chosen], stumps.swapaxes(0, 1))
        return bodies

    def _at_joints(self, values: Complexes) -> Complexes:
        totals = np.zeros((len(values), len(self.graph.joints)), dtype=complex)
        for total, step in zip(totals, values, strict=True):
            np.add.at(total, self.graph.struts.ravel(), step.ravel())
        return totals


def _with_free_length(struts: Struts) -> Struts:
    """Shorten rigid end arms that leave a strut too little free length, keeping its flexibility."""
    free = struts.lengths - struts.arms.sum(axis=2)
    least = _LEAST_FREE * struts.lengths
    tight = np.flatnonzero(free[0].real < least[0].real)
    own, free, least = struts.take(tight), free[:, tight, None], least[:, tight, None]
    floor = _LEAST_SPAN * np.sqrt(own.areas / np.pi)[..., None]
    given = own.roots.sum(axis=2) + 1e-12
    wanted = _most(_most(free + given, floor) - least, 0)
    struts.roots[:, tight] = (own.roots + 5e-13) * (wanted / given)[:, :, None]
    struts.arms[:, tight] = (
        own.arms * (own.lengths[..., None] - least) / (own.lengths[..., None] - free)
    )
    return struts


def _most(first: Complexes, second: Complexes | Floats | float) -> Complexes:
    return np.where(first.real >= np.real(second), first, second)


def _least(first: Complexes, second: Complexes) -> Complexes:
    return np.where(first.real <= second.real, first, second)
