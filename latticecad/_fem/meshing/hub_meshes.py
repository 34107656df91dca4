"""The tetrahedra of a finite part, as a few meshed hubs and the places of their copies.

The part is split across the middles of its struts, as its surface is. Hubs that are turned or
mirrored copies of each other are meshed once. Neighbours' meshes need not match, since the solid
joins them through the mean motion of the *port* between them: a strut's cut, the base or the top.
"""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations, product
from typing import Any

import numpy as np
from manifold3d import Manifold
from scipy.spatial import cKDTree

from latticecad._base import limits, progress
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import unit
from latticecad._fem.meshing.mesher import mesh_solids, size_at, within_shape
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.part.ends import End
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.solids import Solids
from latticecad._geometry.shapes.shape import Shape
from latticecad._geometry.surface.facets import triangles_of
from latticecad._geometry.surface.hubs import MARGIN, Hubs, Kind
from latticecad._model.cells.symmetry import find_symmetries

_ALIKE = 2e-5  # of L: a shape's vertices are only as exact as single precision
_MOST_THREADS = 4  # each waits for a gmsh process of its own
_CUBE_TURNS = [
    np.eye(3)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
]


@dataclass(frozen=True, eq=False)
class Hub:
    """One hub's shapes and ports, in mm about its own origin.

    Attributes:
        cuts: A row (centre, axis, radius) for each strut that another hub continues.
        faces: A row (point, outward normal) for each end of the part that it reaches.
        sockets: The part's number for each of its seats.
    """

    solids: Solids
    cuts: Floats
    faces: Floats
    sockets: Ints

    @property
    def ports(self) -> Floats:
        """The centre of each cut, and then the point on each face."""
        return np.vstack([self.cuts[:, :3], self.faces[:, :3]])

    @cached_property
    def marks(self) -> Floats:
        """Rows (x, y, z, feature type, size) that describe the hub, to test congruence."""
        solids, rods = self.solids, self.solids.rods
        features: list[tuple[Any, Any]] = [
            ((rods[:, :3] + rods[:, 3:6]) / 2, rods[:, 6]),
            (rods[:, :6], rods[:, 6].repeat(2)),
            (self.cuts[:, :3], 0),
            (solids.spheres[:, :3], solids.spheres[:, 3]),
            (solids.seats[:, :3], solids.seats[:, 3]),
            (solids.bores[:, :6], solids.bores[:, 6].repeat(2)),
            (self.faces[:, :3], 0),
            (self.faces[:, :3] + self.faces[:, 3:], 0),
            (
                [c + p[-1, 0] * a for c, a, p in solids.channels],
                [p.sum() for *_, p in solids.channels],
            ),
            (
                [
                    plate[0] + np.array(list(product((0, 1), repeat=3))) @ plate[1:]
                    for plate in solids.plates
                ],
                0,
            ),
        ]
        shapes = [end.shape for end in solids.bodies] + [solids.shape]
        features += [(shape.vertices, np.cbrt(shape.solid.volume())) for shape in shapes if shape]
        rows = []
        for sort, (points, sizes) in enumerate(features):
            places = np.reshape(points, (-1, 3))
            rows.append(np.column_stack(np.broadcast_arrays(*places.T, sort, sizes)))
        return np.vstack(rows)


@dataclass(eq=False)
class HubCopies:
    """A distinct hub (a joint with half of each strut), and the placements of its copies.

    Attributes:
        motions: For each copy, the map (3 × 4) that puts the hub there. It may be a reflection.
        links: For each copy, the part's port that each of the hub's is. That is the number of a
            strut, or -2 for the base, or -1 for the top.
    """

    hub: Hub
    motions: list[Floats] = field(default_factory=list)
    links: list[Ints] = field(default_factory=list)


def distinct_hubs(part: Part, ends: Sequence[End]) -> tuple[list[HubCopies], Floats]:
    """Split a part into its distinct hubs. Also returns the centres of the part's ports."""
    hubs, turns, found = Hubs(part), _turns(part), list[HubCopies]()
    for hub, places, links in _hubs_in_place(hubs, ends):
        for known in found:
            if (motion := _congruence(known.hub, hub, turns, part.length)) is not None:
                break
        else:
            found.append(known := HubCopies(hub))
            motion = np.eye(3, 4)
            _check_size(found)
        order = cKDTree(hub.ports).query(known.hub.ports @ motion[:, :3].T + motion[:, 3])[1]
        known.motions += [motion + np.outer(place, (0, 0, 0, 1)) for place in places]
        known.links += list(links[:, order])
    return found, np.vstack([hubs.halts, *(end.centre for end in ends)])


def mesh_hubs(hubs: Sequence[Hub], part: Part, level: int) -> list[Mesh]:
    """Mesh each hub with quadratic tetrahedra, several at a time."""
    size, meshes = size_at(part, level), []
    pool = ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1))
    try:
        with progress.task("Meshing the part's joints", len(hubs)) as advance:
            for mesh in pool.map(
                lambda hub: mesh_solids(hub.solids, part, hub.sockets, size, 2, level), hubs
            ):
                meshes.append(mesh)
                advance()
    finally:
        pool.shutdown(cancel_futures=True)
    return meshes


def _check_size(found: list[HubCopies]) -> None:
    limits.HUB_STRUTS.check(len(found[-1].hub.solids.rods), field="model")
    limits.DISTINCT_STRUTS.check(sum(len(each.hub.solids.rods) for each in found), field="model")


def _hubs_in_place(hubs: Hubs, ends: Sequence[End]) -> Iterator[tuple[Hub, Floats, Ints]]:
    """Yield (hub, positions of its translated copies, each copy's port numbers in the part)."""
    part = hubs.part
    inside, crossed = hubs.inside, hubs.crossed()
    reached = np.column_stack([_reaching(hubs, end) & (inside | crossed) for end in ends])
    for kind in hubs.kinds():
        special = crossed[kind.members] | reached[kind.members].any(axis=1)
        groups = [kind.only(inside[kind.members] & ~special)]
        groups += [kind.only(np.array([member])) for member in np.flatnonzero(special)]
        for group in (group for group in groups if len(group.members)):
            first = group.members[0]
            own = [end for end, reaches in zip(ends, reached[first], strict=True) if reaches]
            if (hub := _hub(hubs, group, own, trimmed=crossed[first])) is not None:
                faces = np.tile(np.flatnonzero(reached[first]) - len(ends), (len(group.members), 1))
                yield hub, part.joints[group.members], np.hstack([group.cuts, faces])


def _reaching(hubs: Hubs, end: End) -> Bools:
    """Return a mask of joints, True at the first joint of each hub that may touch an end's face."""
    part = hubs.part
    if end.solid is not None:
        outwards = [plate[1] for plate in part.plates] + [body.outward for body in part.bodies]
        joints = np.array(hubs.end_joints)[unit(np.array(outwards)) @ end.outward > 0.5]
    else:
        by_sphere = part.joints @ end.outward + MARGIN * part.joint_radii > end.level
        by_strut = hubs.halts @ end.outward + MARGIN * part.strut_radii > end.level
        joints = np.union1d(np.flatnonzero(by_sphere), part.struts[by_strut])
    return np.isin(np.arange(len(part.joints)), hubs.owner[joints])


def _hub(hubs: Hubs, kind: Kind, ends: list[End], *, trimmed: bool) -> Hub | None:
    """Build the first hub of a kind. Returns None if the shape leaves nothing of it."""
    part, first = hubs.part, kind.members[0]
    solids, origin = hubs.solids(first), part.joints[first]
    middle = solids.spheres[:, :3].mean(axis=0)
    faces = [
        np.r_[middle + (end.level - (middle + origin) @ end.outward) * end.outward, end.outward]
        for end in ends
    ]
    boxes = (box for end in ends for box in end.held_boxes())
    solids = replace(solids, dividers=tuple(np.vstack([b[0] - origin, b[1:]]) for b in boxes))
    if trimmed and part.shape and not len((solids := _cut_by(part.shape, solids, origin)).rods):
        return None
    sockets = [n for n, socket in enumerate(part.sockets) if hubs.owner[socket.joint] == first]
    return Hub(solids, hubs.sections(kind), np.reshape(faces, (-1, 6)), np.array(sockets, int))


def _cut_by(shape: Shape, solids: Solids, origin: Floats) -> Solids:
    """Attach the nearby piece of ``shape`` to a hub's solids, and drop the rods outside it."""
    tips, reach = solids.rods[:, :6].reshape(-1, 3), 1.2 * solids.spheres[:, 3].max()
    box = np.array([tips.min(axis=0) - reach, tips.max(axis=0) + reach]) + origin
    near = shape.solid ^ Manifold.cube(box[1] - box[0]).translate(box[0])
    if near.is_empty():
        return replace(solids, rods=solids.rods[:0])
    near = near.translate(-origin).as_original().simplify(_ALIKE * shape.length / 10)
    return within_shape(replace(solids, shape=Shape(*triangles_of(near), shape.length)))


def _turns(part: Part) -> Floats:
    """Return the rotations and reflections that may take one hub to another."""
    own = [each.rotation for each in find_symmetries(part.lattice)] if part.lattice else []
    left, _, right = np.linalg.svd(np.array([*_CUBE_TURNS, *own]))  # typed ones are not exact
    turns = left @ right
    return turns[np.sort(np.unique(turns.round(6) + 0.0, axis=0, return_index=True)[1])]


def _congruence(source: Hub, target: Hub, turns: Floats, length: float) -> Floats | None:
    """Return a map (3 × 4) that takes one hub to another, or None if none of the turns does."""
    if source.marks.shape != target.marks.shape:
        return None
    centres = [hub.marks[:, :3].mean(axis=0) for hub in (source, target)]
    own, wanted = (
        hub.marks - np.r_[c, 0, 0] for hub, c in zip((source, target), centres, strict=True)
    )
    distances = [np.sort(np.linalg.norm(marks, axis=1)) for marks in (own, wanted)]
    if np.abs(distances[0] - distances[1]).max() > _ALIKE * length:
        return None
    tree = cKDTree(wanted)
    for turn in turns:
        turned = np.column_stack([own[:, :3] @ turn.T, own[:, 3:]])
        if tree.query(turned)[0].max() < _ALIKE * length:
            return np.column_stack([turn, centres[1] - turn @ centres[0]])
    return None
