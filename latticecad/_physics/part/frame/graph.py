"""The struts and joints of a whole part, and which of the design's sizes each of them has."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Bools, Complexes, Floats, Ints
from latticecad._base.distance import unit
from latticecad._fem.beams.joints.bodies import sockets_of
from latticecad._fem.beams.joints.junctions import junctions_of, variable_indices
from latticecad._fem.beams.joints.seats import Seating
from latticecad._fem.beams.model import variables_of
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.part.grading import layers_at
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.hubs import MARGIN
from latticecad._model.ball import Ball
from latticecad._model.cells.folding import refolded

FREE, BASE, TOP = -1, 0, 1

_refolded = lru_cache(maxsize=8)(refolded)


class PartGraph:
    """The part that would be printed, in units of L.

    A zone is a layer, or the plane between two layers, which has the mean of their sizes. Layer n
    is zone 2n. A joint mass that is not yet a ball gets a socket that varies smoothly with it.

    Attributes:
        lattice: The cell that the part is tiled from.
        sizes: The variables of each layer's frame, end to end.
        cell_ends: (strut, 2): which end of the cell's struts each end copies, as 2 × strut + end.
        tips: Which joints are only the ends of struts that a block's faces cut.
        anchors: For each joint, FREE, or whether the BASE or the TOP holds it.
    """

    def __init__(self, specimen: Specimen) -> None:
        self.specimen, cell = specimen, specimen.cell
        cells = specimen.volume / cell.lattice.volume
        limits.FRAME_PART_STRUTS.check(cells * len(cell.lattice.struts), field="part")
        self.part = part = whole_part(_with_only_balls(specimen))
        self.ends = ends_of(part, cell.direction)
        assert part.sources is not None
        assert part.lattice is not None
        same = part.lattice.periodic == cell.lattice.periodic
        self.lattice = cell.lattice if same else _refolded(cell.lattice, part.lattice.periodic)
        self.sources, self.tips = part.sources[0], part.sources[1] < 0
        self.joints, self.struts = part.joints / part.length, part.struts
        spans = (part.ends - part.starts) / part.length
        self.lengths, self.axes = np.linalg.norm(spans, axis=1), unit(spans)
        self.radii = part.strut_radii / part.length
        self.cell_ends = 2 * self.sources[:, None] + (0, 1)
        self.cell_joints = np.zeros(len(self.joints), dtype=int)
        self.cell_joints[self.struts] = self.lattice.struts[self.sources]

        self.strut_zones, self.joint_zones = (
            layers_at(part, specimen, points).sum(axis=1)
            for points in ((part.starts + part.ends) / 2, part.joints)
        )
        finite = [
            replace(each, beam=replace(each.beam, joints="finite")) for each in specimen.layers
        ]
        self.sizes = np.concatenate([variables_of(each) for each in finite])
        own, given = self.lattice, cell.lattice
        self._columns = [given.size_names.index(name) for name in own.size_names]
        self.seatings = [Seating.of(replace(each, lattice=own)) for each in specimen.layers]

    def zone_sizes(self, sizes: Complexes) -> Complexes:
        """Convert complex-stepped ``sizes`` to (step, zone, size), in ``lattice``'s group order."""
        layers = sizes.reshape(len(sizes), len(self.seatings), -1)[:, :, self._columns]
        zones = np.arange(2 * len(self.seatings) - 1)
        return (layers[:, zones // 2] + layers[:, (zones + 1) // 2]) / 2

    def areas(self, sizes: Complexes) -> Complexes:
        """Return each strut's area, as (step, strut)."""
        groups = variable_indices(self.lattice)[0][self.sources]
        return self.zone_sizes(sizes)[:, self.strut_zones, groups]

    @cached_property
    def has_ball(self) -> Bools:
        """Whether each joint has its group's added mass. One whose socket a shape cuts has none."""
        part, lattice = self.part, self.lattice
        layers = self.specimen.layers
        fixed = [
            any(isinstance(each.loads[g], Ball) for each in layers) for g in lattice.joint_groups
        ]
        fitted = np.zeros(len(self.joints), dtype=bool)
        fitted[[socket.joint for socket in part.sockets]] = True
        room = ~self.tips
        sizes = self.zone_sizes(self.sizes[None] + 0j)[:, 0]
        if part.shape is not None and lattice.split(sizes)[1].any():
            spheres = sockets_of(lattice, sizes, self.seatings[0]).spheres[0].real
            reach = MARGIN * part.length * spheres[junctions_of(lattice).of_joint[self.cell_joints]]
            room = part.shape.holds(part.joints) & ~part.shape.near(part.joints, reach)
        return np.where(np.array(fixed)[self.cell_joints], fitted, room)

    @cached_property
    def crossings(self) -> Floats:
        """Where a strut runs into an end body on its way to a joint in the air beyond it.

        It is (base or top, strut, 2): how far along the strut from each of its joints, or NaN. A
        body that is narrower or thinner than a cell may hold many struts and no joint.
        """
        part, found = self.part, np.full((2, *self.struts.shape), np.nan)
        for end, fractions in zip(self.ends, found, strict=True):
            if part.shape is None or end.body is None:
                continue
            free = ~end.holds(part.joints)[self.struts].any(axis=1, keepdims=True)
            inside = part.shape.holds(part.joints)[self.struts]
            strut, side = np.nonzero(free & inside & ~inside[:, ::-1])
            starts, stops = (part.joints[self.struts[strut, each]] for each in (side, 1 - side))
            fractions[strut, side] = end.entries(starts, stops)
        return found

    @cached_property
    def anchors(self) -> Ints:
        anchors, part = np.full(len(self.joints), FREE), self.part
        for side, end in enumerate(self.ends):
            anchors[self.struts[:, ::-1][np.isfinite(self.crossings[side])]] = side
            anchors[end.holds(part.joints + part.joint_radii[:, None] * end.outward)] = side
        return anchors

    @cached_property
    def outwards(self) -> Floats:
        """For each joint, the outward normal of the base or top that it lies in, or zero."""
        return np.array([*(end.outward for end in self.ends), np.zeros(3)])[self.anchors]


def _with_only_balls(specimen: Specimen) -> Specimen:
    """Leave out the joint masses that are not balls, so that no stock ball takes their place."""
    layers = (
        replace(cell, loads={g: v if isinstance(v, Ball) else 0.0 for g, v in cell.loads.items()})
        for cell in specimen.layers
    )
    return replace(specimen, layers=tuple(layers))
