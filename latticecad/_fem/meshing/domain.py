"""The piece of space to mesh: one period, cut down by the part's mirrors or its rotation."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import frame_about, unit
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import surroundings
from latticecad._model.cells.lattice import Lattice, PeriodicFinder
from latticecad._model.cells.symmetry import Symmetry, find_symmetries
from latticecad._symmetry.basis import moved, point_finder

_TRIALS = (np.arange(97) + 0.31) / 97  # places for a cut, none of them at a simple fraction
_CLEARANCE = 1.1  # of a joint's radius
_ROUNDED = 1e-3  # of L: more than a symmetry of typed coordinates is off by
_SECTOR_ATTEMPTS = 4  # after which a column's rotation is given up, and it is meshed whole


@dataclass(frozen=True, eq=False)
class Plane:
    """The side where normal · x ≤ offset.

    Reflecting in the "inner" mirrors rebuilds one period. An "outer" mirror is a face of that
    period. A "cut" has a twin one lattice vector away. An "open" plane lies clear of the part.
    A "radial" plane bounds a sector of a column, and ``turn`` (4 × 4) sends it on to the other.
    """

    normal: Floats
    offset: float
    kind: Literal["inner", "outer", "cut", "open", "radial"]
    turn: Floats | None = None

    @property
    def is_mirror(self) -> bool:
        return self.kind in ("inner", "outer")

    @property
    def generator(self) -> Floats | None:
        """The map (4 × 4) that makes more of the period from the piece, if this plane gives one."""
        if self.kind != "inner":
            return self.turn
        return np.eye(4) - 2 * np.outer(np.r_[self.normal, 0], np.r_[self.normal, -self.offset])

    def heights(self, points: Floats) -> Floats:
        return points @ self.normal - self.offset


@dataclass(frozen=True, eq=False)
class Domain:
    """A convex piece. ``faces`` lists, for each plane, its corners in order."""

    planes: list[Plane]
    corners: Floats
    faces: list[list[int]]
    cut_vectors: Floats  # the lattice vectors that the piece still spans
    origin: Floats  # the corner of the whole period
    maps: Floats  # the symmetries (3 × 4, affine) whose images of it make one period
    vectors: Floats  # those that repeat

    @cached_property
    def products(self) -> Ints:
        """The group's table: entry (a, b) is the symmetry that b and then a amount to."""
        inside = self.corners.mean(axis=0)
        images = moved(inside, self.maps)
        return point_finder(images, self.vectors).find(moved(images, self.maps[:, None]), np.inf)[0]

    def heights(self, points: Floats) -> Floats:
        """Return each point's height (a row) above each plane (a column)."""
        return np.column_stack([plane.heights(points) for plane in self.planes])


def domain_of(part: Part, *, attempt: int = 0, mirrors: bool = True) -> Domain:
    """Later attempts cut the period in other places. Without ``mirrors`` it uses no symmetry."""
    symmetries = _part_symmetries(part) if mirrors else []
    found = _mirror_planes(part, symmetries)
    vectors = part.vectors[: part.periodic]
    duals = np.linalg.pinv(vectors).T
    planes, cut_vectors, starts = [], [], []
    for vector, dual in zip(vectors, duals, strict=True):
        normal, width = unit(dual), 1 / np.linalg.norm(dual)
        offsets = _offsets_along(found, normal) if np.allclose(normal, unit(vector)) else []
        if offsets:
            start = min((offset + 1e-9 * width) % (width / 2) for offset in offsets) - 1e-9 * width
            planes += [Plane(-normal, -start, "outer"), Plane(normal, start + width / 2, "inner")]
        else:
            start = _clear_cut(part, normal, width, attempt)
            planes += [Plane(-normal, -start, "cut"), Plane(normal, start + width, "cut")]
            cut_vectors.append(vector)
        starts.append(start / width)
    sides = _side_planes(part, found, planes)
    planes += sides
    if part.periodic == 1 and attempt < _SECTOR_ATTEMPTS and not any(s.is_mirror for s in sides):
        planes += _radial_planes(part, symmetries, attempt)
    return _polyhedron(planes, np.reshape(cut_vectors, (-1, 3)), starts @ vectors, part)


def evened(part: Part, domain: Domain) -> Part:
    """The part with its joints exactly symmetric: typed coordinates are only nearly so, and the
    two faces of a sector must match."""
    turn = next((plane.turn for plane in domain.planes if plane.turn is not None), None)
    if turn is None:
        return part
    images, cells = PeriodicFinder(part.joints, part.vectors, 1).find(
        part.joints @ turn[:3, :3].T + turn[:3, 3], np.inf
    )
    order = round(2 * np.pi / np.arccos(np.clip((np.trace(turn) - 2) / 2, -1, 1)))
    copies = [part.joints]
    while len(copies) < order:
        copies.append((copies[-1][images] + cells @ part.vectors - turn[:3, 3]) @ turn[:3, :3])
    return replace(part, joints=np.mean(copies, axis=0))


def _part_symmetries(part: Part) -> list[Symmetry]:
    sockets = {socket.joint: socket for socket in part.sockets}
    lattice = Lattice(
        name="",
        vectors=part.vectors / part.length,
        periodic=part.periodic,
        joints=part.joints / part.length,
        struts=part.struts,
        offsets=part.offsets,
        strut_groups=tuple(f"{radius:.9g}" for radius in part.strut_radii),
        joint_groups=tuple(
            f"{radius:.7g} {sockets[joint].ball if joint in sockets else ''}"
            for joint, radius in enumerate(part.joint_radii)
        ),
    )

    def keeps_channels(symmetry: Symmetry) -> bool:
        for joint, socket in sockets.items():
            image = sockets[symmetry.joints[joint]].channels
            cosines = socket.channels @ symmetry.rotation.T @ image.T
            if not len(image) == len(socket.channels) == (cosines > 1 - 1e-9).sum():
                return False
        return True

    return [symmetry for symmetry in find_symmetries(lattice) if keeps_channels(symmetry)]


def _mirror_planes(part: Part, symmetries: list[Symmetry]) -> list[tuple[Floats, float]]:
    steps = np.array(list(product(range(-2, 3), repeat=part.periodic)))
    shifts = steps @ part.vectors[: part.periodic]
    found = []
    for symmetry in symmetries:
        if abs(np.trace(symmetry.rotation) - 1) < 1e-6 and np.linalg.det(symmetry.rotation) < 0:
            normal = np.linalg.eigh(symmetry.rotation)[1][:, 0]
            moves = part.length * symmetry.translation + shifts
            glides = np.linalg.norm(np.cross(moves, normal), axis=1)
            found += [(normal, move @ normal / 2) for move in moves[glides < 1e-7 * part.length]]
    return found


def _offsets_along(mirrors: list[tuple[Floats, float]], normal: Floats) -> list[float]:
    return [offset * (own @ normal) for own, offset in mirrors if abs(own @ normal) > 1 - 1e-12]


def _clear_cut(part: Part, normal: Floats, width: float, attempt: int) -> float:
    """The height of a plane that slices no sphere, as nearly as that can be had."""
    heights = width * (_TRIALS - 0.5)
    distances = np.abs((part.joints @ normal - heights[:, None] + width / 2) % width - width / 2)
    return float(heights[_clearest(distances, part.joint_radii, attempt)])


def _radial_planes(part: Part, symmetries: list[Symmetry], attempt: int) -> list[Plane]:
    """The bounds of the least sector from which a column's rotation makes the rest."""
    axis, centre = unit(part.vectors[0]), part.joints.mean(axis=0)
    order = sum(
        np.allclose(each.rotation @ axis, axis, atol=_ROUNDED)
        and np.linalg.det(each.rotation) > 0
        and abs((each.translation @ axis + 0.5) % 1 - 0.5) < _ROUNDED  # and so is no screw
        for each in symmetries
    )
    if order < 2:
        return []
    sector, frame = 2 * np.pi / order, frame_about(axis)
    places = (part.joints - centre) @ frame[:, :2] @ (1, 1j)
    off_axis = np.abs(places) > _ROUNDED * part.length
    turned = places[off_axis] * np.exp(-1j * sector * _TRIALS[:, None])
    distances = np.where(turned.real > 0, np.abs(turned.imag), np.abs(turned))
    start = sector * _TRIALS[_clearest(distances, part.joint_radii[off_axis], attempt)]

    def plane(angle: float, sense: int) -> Plane:
        normal = sense * frame @ (np.sin(angle), -np.cos(angle), 0)
        turn = np.eye(4)
        turn[:3, :3] = Rotation.from_rotvec(sense * sector * axis).as_matrix()
        turn[:3, 3] = centre - turn[:3, :3] @ centre
        return Plane(normal, normal @ centre, "radial", turn)

    # Half a turn has one plane, which is its own twin.
    return [plane(start, 1), plane(start + sector, -1)][: order - 1]


def _clearest(distances: Floats, radii: Floats, attempt: int) -> int:
    """Which of some cuts to take, given each one's distance from each joint.

    Among those that are clear the radii have no say, so a graded part's layers are cut alike.
    """
    clear = (distances > _CLEARANCE * radii).all(axis=1)
    # Failing that, it should at least graze no sphere.
    grazing = np.abs(distances / radii - 1).min(axis=1, initial=np.inf)
    merit = np.where(clear, distances.min(axis=1, initial=np.inf), grazing)
    return int(np.lexsort([-merit, ~clear])[3 * attempt])


def _side_planes(part: Part, mirrors: list[tuple[Floats, float]], box: list[Plane]) -> list[Plane]:
    """Mirrors that contain the first lattice vector, and bounds where the part does not repeat."""
    if part.periodic == 3:
        second, third = box[3], box[5]
        normal = unit(second.normal - third.normal)
        offset = (second.offset - third.offset) / 2**0.5
        square = second.kind == third.kind == "inner" and np.isclose(
            second.offset + box[2].offset, third.offset + box[4].offset
        )
        exists = np.isclose(_offsets_along(mirrors, normal), offset, 0, 1e-7 * part.length).any()
        return [Plane(normal, offset, "inner")] if square and exists else []
    axis = unit(part.vectors[0])
    sides = frame_about(axis).T[:2] if part.periodic == 1 else [unit(np.cross(*part.vectors[:2]))]
    margin = 1.5 * max(part.joint_radii.max(), part.strut_radii.max())
    planes = [
        Plane(normal, (part.joints @ normal).max() + margin, "open")
        for side in sides
        for normal in (side, -side)
    ]
    if part.periodic == 2:
        return planes + [Plane(sides[0], o, "inner") for o in _offsets_along(mirrors, sides[0])[:1]]
    lengthwise = [(normal, offset) for normal, offset in mirrors if abs(normal @ axis) < 1e-9]
    # The two mirrors nearest to a general direction bound one sector.
    inside = part.joints.mean(axis=0) + part.length * (sides[0] + 0.013 * sides[1])
    for normal, offset in lengthwise:
        sign = -np.sign(inside @ normal - offset)
        planes.append(Plane(sign * normal, sign * offset, "inner"))
    return planes


def _polyhedron(planes: list[Plane], cut_vectors: Floats, origin: Floats, part: Part) -> Domain:
    length = part.length
    normals = np.array([plane.normal for plane in planes])
    offsets = np.array([plane.offset for plane in planes])
    triples = np.array(list(combinations(range(len(planes)), 3)))
    triples = triples[np.abs(np.linalg.det(normals[triples])) > 1e-6]
    corners = np.linalg.solve(normals[triples], offsets[triples][..., None])[..., 0]
    corners = corners[(corners @ normals.T - offsets < 1e-7 * length).all(axis=1)]
    apart = np.linalg.norm(corners[:, None] - corners, axis=2) < 1e-6 * length
    corners = corners[np.unique(apart.argmax(axis=1))]
    bounding, faces = [], []
    for plane in planes:
        on = np.flatnonzero(np.abs(plane.heights(corners)) < 1e-6 * length)
        if len(on) >= 3:
            across = (corners[on] - corners[on].mean(axis=0)) @ frame_about(plane.normal)
            bounding.append(plane)
            faces.append(on[np.argsort(np.arctan2(across[:, 1], across[:, 0]))].tolist())
    maps, vectors = _generated(bounding, length), part.vectors[: part.periodic]
    return Domain(bounding, corners, faces, cut_vectors, origin, maps, vectors)


def _generated(planes: list[Plane], length: float) -> Floats:
    """Return the group that some planes' mirrors or turns generate, the identity first."""
    generators = [each for plane in planes if (each := plane.generator) is not None]
    group = [np.eye(4)]
    for member in group:
        for generator in generators:
            new = member @ generator
            gaps = np.abs(new - group)[:, :3] / (1, 1, 1, length)
            if gaps.max(axis=(1, 2)).min() > 1e-6:
                group.append(new)
    return np.array(group)[:, :3]


def part_around(part: Part, domain: Domain) -> Part:
    """A finite part that holds everything which reaches into the domain."""
    centre = domain.corners.mean(axis=0)
    reach = np.linalg.norm(domain.corners - centre, axis=1).max() + 1.1 * part.joint_radii.max()
    return surroundings(part, centre, reach)
