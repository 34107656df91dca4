"""The finite joints of a whole part.

A star is a joint with the struts that meet there. One at an edge has fewer struts than the
lattice's joint, and one between layers has struts of both, but a part has only a few kinds. A joint
in a block's end face is held as if its struts went on, mirrored, through that face.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Bools, Complexes, Floats, Ints
from latticecad._fem.beams.joints.bodies import Bodies, Ends, JointBodies, sockets_of
from latticecad._fem.beams.joints.junctions import Junctions, junctions_of, variable_indices
from latticecad._fem.beams.joints.seats import Seating, Sockets
from latticecad._geometry.part.part import JOINT_SWELL
from latticecad._geometry.surface.hashing import hashed
from latticecad._linalg.complex_step import smooth_max
from latticecad._model.cells.lattice import Lattice
from latticecad._physics.part.frame.graph import PartGraph

IN_PLANE = 1e-3  # the sine of a strut's angle to a face that it lies in
_ABSENT = -1
_HEADING = (
    5  # a star's row: its joint in the cell, zone, ball, tip and mirror; then its struts' zones
)


class Joints(NamedTuple):
    """The complex-stepped properties of each kind of strut end and each kind of joint."""

    ends: Ends
    bodies: Bodies
    sockets: Sockets
    balls: Complexes
    added: Complexes  # the volume that the design's own spheres add to the bare joints


class Kinds(NamedTuple):
    """Indices into ``Joints`` for each joint and each strut end of a part."""

    joints: Ints
    ends: Ints  # (strut, 2)


class Stars:
    """The kinds of joint in a part.

    Attributes:
        holding: The stars that give each strut its arms and roots.
        weighing: The stars that give the mass. Half of a mirrored star lies outside its plate.
    """

    def __init__(self, graph: PartGraph, mirrored: Bools, plated: Bools) -> None:
        """``mirrored`` marks the joints in a block's end faces, and ``plated`` those on plates."""
        self._graph, lattice = graph, graph.lattice
        slots = _slots(lattice)[graph.cell_ends]
        zones = np.full((len(graph.joints), _slots(lattice).max() + 1), _ABSENT)
        zones[graph.struts, slots] = graph.strut_zones[:, None]
        if graph.part.shape is not None:  # a shape cuts whole stars
            degrees = np.bincount(lattice.struts.ravel())[graph.cell_joints]
            zones[np.arange(zones.shape[1]) < degrees[:, None]] = 0
        heading = [graph.cell_joints, graph.joint_zones, graph.has_ball, graph.tips]
        rows = np.vstack([np.column_stack([*heading, each, zones]) for each in (mirrored, plated)])
        _, first, stars = np.unique(hashed(rows), return_index=True, return_inverse=True)
        normal = tuple(graph.ends[0].outward.round(9))
        self._catalogue = own = _catalogue(lattice, tuple(map(tuple, rows[first].tolist())), normal)
        self.holding, self.weighing = (
            Kinds(own.junctions.of_joint[each], own.ends[each[graph.struts], slots])
            for each in stars.reshape(2, -1)
        )

    def evaluate(self, sizes: Complexes, seatings: list[Seating]) -> Joints:
        """Compute the joint properties at complex-stepped ``sizes``, given each layer's seating."""
        return self._catalogue.evaluate(self._graph.zone_sizes(sizes), seatings)


class _Catalogue:
    """A part's distinct stars, gathered into one lattice for the finite-joint model.

    Attributes:
        ends: (star, slot): the kind of each strut's end.
    """

    def __init__(
        self, lattice: Lattice, rows: tuple[tuple[int, ...], ...], normal: tuple[float, ...]
    ) -> None:
        self._lattice, cell, table = lattice, junctions_of(lattice), np.array(rows)
        joints, zones, balls, tips, mirrored = table[:, :_HEADING].T
        at_slot = np.zeros((len(lattice.joints), table.shape[1] - _HEADING), dtype=int)
        at_slot[lattice.struts.ravel(), _slots(lattice)] = np.arange(lattice.struts.size)
        star, slot = np.nonzero(table[:, _HEADING:] != _ABSENT)
        ends = at_slot[joints[star], slot]
        spans = (lattice.spans[:, None] * [[1], [-1]]).reshape(-1, 3)[ends]
        rises = spans @ normal
        twins = np.flatnonzero(
            mirrored[star] * np.abs(rises) > IN_PLANE * lattice.lengths[ends // 2]
        )
        spans = np.vstack([spans, spans[twins] - 2 * np.outer(rises[twins], normal)])
        copies = np.r_[np.arange(len(ends)), twins]

        # Each size is a column of the zones' sizes, laid end to end after a zero.
        of_struts, of_joints = variable_indices(lattice)
        width = len(lattice.size_names)
        areas = 1 + width * table[star, _HEADING + slot] + of_struts[ends // 2]
        masses = balls * (1 + width * zones + len(lattice.area_groups) + of_joints[joints])
        labels = np.column_stack([masses, zones, balls, cell.of_joint[joints], 1 - tips])
        labels = np.vstack([labels, np.zeros((len(spans), labels.shape[1]), dtype=int)])
        stars = _side_by_side(star[copies], spans, areas[copies], labels)
        self.junctions = own = Junctions(stars)
        self._bodies = JointBodies(stars, own)
        self._columns = [int(name.split()[0]) for name in stars.area_groups + stars.mass_groups]
        self._masses, zones, balls, self._cell_junctions, self._whole = labels[own.joints].T
        self._seats, self._seat_of = np.unique(2 * zones + balls, return_inverse=True)
        self.ends = np.zeros((len(rows), at_slot.shape[1]), dtype=int)
        self.ends[star, slot] = own.of_ends[: len(star), 0]
        self._cell_ends = np.zeros(len(own.end_junctions), dtype=int)
        self._cell_ends[own.of_ends[:, 0]] = cell.of_ends.ravel()[ends[copies]]

    def evaluate(self, zone_sizes: Complexes, seatings: list[Seating]) -> Joints:
        flat = np.pad(zone_sizes.reshape(len(zone_sizes), -1), [(0, 0), (1, 0)])
        variables = flat[:, self._columns]
        sockets = self._sockets(zone_sizes, seatings)
        radii = np.sqrt(variables[:, self.junctions.groups] / np.pi)
        bare = JOINT_SWELL * smooth_max(radii, self.junctions.slot_counts)
        spheres = sockets.spheres * self._whole
        sockets = sockets._replace(spheres=np.where(spheres[0].real > bare[0].real, spheres, bare))
        balls, has_spheres = flat[:, self._masses], self._lattice.has_spheres
        added = self._bodies.added_by(variables, sockets.spheres) if has_spheres else 0 * balls
        return Joints(*self._bodies.around(variables, sockets), sockets, balls, added)

    def _sockets(self, zone_sizes: Complexes, seatings: list[Seating]) -> Sockets:
        """Give each star the sphere and the socket that its joint has in the endless lattice."""
        found = []
        for zone, ball in zip(*np.divmod(self._seats, 2), strict=True):
            sizes = zone_sizes[:, zone].copy()
            self._lattice.split(sizes)[1][:] *= ball
            found.append(sockets_of(self._lattice, sizes, seatings[zone // 2]))
        *of_junctions, measures = (np.stack(field, axis=1) for field in zip(*found, strict=True))
        fields = [field[:, self._seat_of, self._cell_junctions] for field in of_junctions]
        fields.append(measures[:, self._seat_of[self.junctions.end_junctions], self._cell_ends])
        return Sockets(*fields)


_catalogue = lru_cache(maxsize=8)(_Catalogue)


def _side_by_side(owners: Ints, spans: Floats, areas: Ints, labels: Ints) -> Lattice:
    """Build a lattice of stars that do not touch. Its groups are named by their labels."""
    count = len(labels) - len(spans)
    return Lattice(
        name="stars",
        vectors=np.eye(3),
        periodic=0,
        joints=np.vstack([np.zeros((count, 3)), spans]),
        struts=np.column_stack([owners, count + np.arange(len(spans))]),
        offsets=np.zeros((len(spans), 3), dtype=int),
        strut_groups=tuple(map(str, areas.tolist())),
        joint_groups=tuple(" ".join(map(str, row)) for row in labels.tolist()),
    )


@lru_cache(maxsize=8)
def _slots(lattice: Lattice) -> Ints:
    """Return each strut end's index among the ends that meet at its joint."""
    owners = lattice.struts.ravel()
    order = np.argsort(owners, kind="stable")
    slots = np.empty_like(owners)
    slots[order] = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    return slots
