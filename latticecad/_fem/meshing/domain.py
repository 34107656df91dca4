"""The piece of space to mesh: a fundamental domain of the part's space group.

It is a Dirichlet domain: the points that are nearer to a centre than to any image of it. The centre
is the lattice's most symmetric point, so the symmetries that fix it cut the domain down to a wedge.
Each face is then a mirror, or is paired with a face by a rotation, screw, glide or translation.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import frame_about, unit
from latticecad._fem.meshing.polyhedra import (
    corners_of,
    cut_down,
    distinct,
    heights,
    moved_planes,
    planes_through,
    polygon_on,
)
from latticecad._geometry.kernel.child import Clip
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import surroundings
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import Symmetry, find_symmetries
from latticecad._symmetry.basis import moved, point_finder
from latticecad._symmetry.space_group import (
    centred_on,
    most_symmetric_point,
    symmetrised,
    with_translations,
)

_TRIALS = (np.arange(97) + 0.31) / 97  # places for a cut, none of them at a simple fraction
_CLEARANCE = 1.1  # of a joint's radius
_SAME_PLACE = 1e-7  # of L
# After this many failures only the symmetries of a simple wedge are used, and after that many none.
_WHOLE_GROUP_ATTEMPTS, _SYMMETRIC_ATTEMPTS = 2, 5


@dataclass(frozen=True, eq=False)
class Domain:
    """A convex polyhedron whose images fill space.

    Attributes:
        part: The part, made exactly symmetric.
        maps: The symmetries (3 × 4, affine) whose images of it make one period. The identity is
            first, and the nearest images follow.
        planes: Those of its faces.
        origin: The corner of the box that one period is given in.
    """

    part: Part
    maps: Floats
    planes: Floats
    corners: Floats
    origin: Floats

    @property
    def vectors(self) -> Floats:
        """The lattice vectors that repeat."""
        return self.part.vectors[: self.part.periodic]

    @cached_property
    def products(self) -> Ints:
        """The group's multiplication table: entry (a, b) is the index of b followed by a."""
        images = moved(self.corners.mean(axis=0), self.maps)
        return point_finder(images, self.vectors).find(moved(images, self.maps[:, None]), np.inf)[0]

    @cached_property
    def cuts(self) -> Floats:
        """The interior planes that map to faces of the periodic box and split the mesh."""
        faces = planes_through(self.origin, np.linalg.pinv(self.vectors).T)
        return _crossing(faces, self._nearby, self.corners, _SAME_PLACE * self.part.length)

    @cached_property
    def clip(self) -> Clip:
        """The domain's geometry for gmsh, with lines that split faces paired by different maps."""
        same, planes, corners = _SAME_PLACE * self.part.length, self.planes, self.corners
        mirrors = _among(planes, _mirrors(self._nearby, same), same)
        above = heights(moved(corners, self._nearby[:, None]), planes)
        touching = (above.min(axis=1) > -same) & ((above < same).sum(axis=1) >= 3) & ~mirrors
        ties, edges = [], np.zeros((0, 2, 3))
        for neighbour, face in np.argwhere(touching):
            if len(own := _contact(planes, planes[face], self._nearby[neighbour], same)):
                ties.append(self._nearby[neighbour])
                edges = np.vstack([edges, own])
        on_two_faces = (np.abs(heights(edges, planes)) < same).all(axis=1).sum(axis=1) > 1
        gaps = moved(edges, self._nearby[:, None, None]) - edges[:, ::-1]
        reversible = (np.abs(gaps) < same).all(axis=(2, 3)).any(axis=0)
        sections = [corners_of(np.vstack([planes, cut, -cut]), same) for cut in self.cuts]
        return Clip(
            corners,
            [polygon_on(plane, corners, same).tolist() for plane in planes],
            planes,
            mirrors,
            np.reshape(ties, (-1, 3, 4)),
            edges[~on_two_faces],
            edges[reversible].mean(axis=1),
            [own[polygon_on(cut, own, same)] for cut, own in zip(self.cuts, sections, strict=True)],
        )

    def part_around(self) -> Part:
        """Return a finite part that holds everything which reaches into the domain."""
        centre = self.corners.mean(axis=0)
        reach = np.linalg.norm(self.corners - centre, axis=1).max()
        return surroundings(self.part, centre, reach + 1.1 * self.part.joint_radii.max())

    @cached_property
    def _nearby(self) -> Floats:
        return with_translations(self.maps, self.vectors, 2)


@lru_cache(maxsize=4)
def domain_of(part: Part, attempt: int, symmetric: bool) -> Domain:
    """Return the domain for one attempt at meshing. Later attempts cut it in other places."""
    part, maps = _exactly_symmetric(part)
    vectors, same = part.vectors[: part.periodic], _SAME_PLACE * part.length
    if not symmetric or attempt >= _SYMMETRIC_ATTEMPTS:
        maps, attempt = maps[:1], attempt % _SYMMETRIC_ATTEMPTS
    duals = np.linalg.pinv(vectors).T
    mirrors = _mirrors(with_translations(maps, vectors, 2), same)
    starts = np.array([_box_start(part, dual, mirrors, attempt) for dual in duals])
    middle = part.joints.mean(axis=0)
    centre = most_symmetric_point(maps, vectors, middle + (starts + 0.5 - duals @ middle) @ vectors)
    maps = centred_on(maps, vectors, centre)
    if attempt >= _WHOLE_GROUP_ATTEMPTS:
        maps = maps[_of_simple_wedge(maps, centre, vectors, same)]
    nearby = with_translations(maps, vectors, 2)
    planes = cut_down(_outer_bounds(part, centre), _bisectors(part, nearby, centre, attempt), same)
    corners = corners_of(planes, same)

    for axis, dual in enumerate(duals):
        if not _among(planes_through(starts @ vectors, dual[None]), mirrors, same).all():
            starts[axis] = _least_cutting(part, dual, centre, corners, nearby)
    inside = corners.mean(axis=0)
    maps = centred_on(maps, vectors, centre)
    distances = np.linalg.norm(moved(inside, maps) - inside, axis=1)
    order = np.argsort(np.rint(distances / same), kind="stable")
    return Domain(part, maps[order], planes, corners, starts @ vectors)


def part_symmetries(part: Part) -> tuple[Lattice, list[Symmetry]]:
    """Return a part as a lattice, and the symmetries that keep its groups, sizes and sockets."""
    assert part.lattice is not None
    sockets = {socket.joint: socket for socket in part.sockets}
    struts = zip(part.lattice.strut_groups, part.strut_radii, strict=True)
    lattice = replace(
        part.lattice,
        strut_groups=tuple(f"{group} {radius:.9g}" for group, radius in struts),
        joint_groups=tuple(
            f"{group} {radius:.7g}"
            for group, radius in zip(part.joint_groups, part.joint_radii, strict=True)
        ),
    )

    def keeps_channels(symmetry: Symmetry) -> bool:
        for joint, socket in sockets.items():
            image = sockets[symmetry.joints[joint]].channels
            cosines = socket.channels @ symmetry.rotation.T @ image.T
            if not len(image) == len(socket.channels) == (cosines > 1 - 1e-9).sum():
                return False
        return True

    return lattice, [symmetry for symmetry in find_symmetries(lattice) if keeps_channels(symmetry)]


def _exactly_symmetric(part: Part) -> tuple[Part, Floats]:
    vectors, joints, maps = symmetrised(*part_symmetries(part))
    part = replace(part, vectors=part.length * vectors, joints=part.length * joints)
    maps = centred_on(maps * (1, 1, 1, part.length), part.vectors[: part.periodic], np.zeros(3))
    return part, maps[np.argsort(np.abs(maps - np.eye(3, 4)).max(axis=(1, 2)) > 1e-6, stable=True)]


def _of_simple_wedge(maps: Floats, centre: Floats, vectors: Floats, same: float) -> Bools:
    """Mark the maps that fix the centre, and reverse the first vector only if a mirror does."""
    axis, fixing = unit(vectors[0]), np.abs(moved(centre, maps) - centre).max(axis=1) < same
    across = _among(planes_through(centre, axis[None]), _mirrors(maps, same), same).all()
    cosines = maps[:, :, :3] @ axis @ axis
    return fixing & np.isclose(np.abs(cosines) if across else cosines, 1)


def _mirrors(maps: Floats, same: float) -> Floats:
    """Return the mirror plane of each symmetry operation that is a reflection with no glide.

    Each plane is listed twice, once with each normal. A glide shorter than ``same`` counts as none.
    """
    turns, shifts = maps[:, :, :3], maps[:, :, 3]
    reflecting = np.isclose(np.trace(turns, axis1=1, axis2=2), 1) & (np.linalg.det(turns) < 0)
    pure = reflecting & (np.abs(moved(shifts, maps)).max(axis=1) < same)
    planes = planes_through(shifts[pure] / 2, np.linalg.eigh(turns[pure])[1][:, :, 0])
    return np.vstack([planes, -planes])


def _among(planes: Floats, others: Floats, same: float) -> Bools:
    return (np.abs(planes[:, None] - others) < (1e-7, 1e-7, 1e-7, same)).all(axis=2).any(axis=1)


def _box_start(part: Part, dual: Floats, mirrors: Floats, attempt: int) -> float:
    """Return the fractional coordinate at which the period's box starts along one lattice vector.

    That is on the first mirror, or else where the plane slices no joint's sphere.
    """
    width = 1 / np.linalg.norm(dual)
    offsets = mirrors[mirrors[:, :3] @ unit(dual) > 1 - 1e-12, 3] / width
    if len(offsets):
        return float(((offsets + 1e-9) % 1).min().round(12) - 1e-9)
    shares = _TRIALS - 0.5
    return float(shares[_clearest(_gaps(part, dual, shares), part.joint_radii, attempt)])


def _gaps(part: Part, dual: Floats, shares: Floats) -> Floats:
    """Return each joint's distance from the nearest face of a box that starts at each share."""
    return np.abs((part.joints @ dual - shares[:, None] + 0.5) % 1 - 0.5) / np.linalg.norm(dual)


def _least_cutting(
    part: Part, dual: Floats, centre: Floats, corners: Floats, nearby: Floats
) -> float:
    """Return the start of the period along one vector whose faces cut the domain least often."""
    shares = np.r_[centre @ dual - (0.5, 0), np.sort(corners @ dual)[[0, -1]]]
    faces = np.column_stack([np.tile(dual, (len(shares), 1)), shares]) / np.linalg.norm(dual)
    cuts = [len(_crossing(f[None], nearby, corners, _SAME_PLACE * part.length)) for f in faces]
    slicing = (_gaps(part, dual, shares) < _CLEARANCE * part.joint_radii).any(axis=1)
    return float(shares[np.lexsort(np.array([slicing, cuts]))[0]])


def _crossing(planes: Floats, maps: Floats, corners: Floats, same: float) -> Floats:
    """Return the distinct images of some planes that pass through a polyhedron's interior."""
    images = moved_planes(planes, maps).reshape(-1, 4)
    above = heights(corners, images)
    images = images[(above.min(axis=0) < -same) & (above.max(axis=0) > same)]
    images *= np.sign(images[:, :3] @ (0.31, 0.73, 1.13))[:, None]
    return distinct(images[np.unique(images.round(9), axis=0, return_index=True)[1]], same)


def _clearest(distances: Floats, radii: Floats, attempt: int) -> int:
    """Return the index of the cut furthest from the joints, given distances as (cut, joint).

    Later attempts take lower-ranked cuts. Cuts that miss every sphere are ranked without regard to
    radius, so a graded part's layers are cut alike.
    """
    clear = (distances > _CLEARANCE * radii).all(axis=1)
    # Failing that, it should at least graze no sphere.
    grazing = np.abs(distances / radii - 1).min(axis=1, initial=np.inf)
    merit = np.where(clear, distances.min(axis=1, initial=np.inf), grazing)
    return int(np.lexsort([-merit.round(9), ~clear])[len(distances) // 32 * attempt])


def _outer_bounds(part: Part, centre: Floats) -> Floats:
    """Return six planes that bound the domain in periodic directions, and the part in others."""
    vectors = part.vectors[: part.periodic]
    axes = frame_about(unit(vectors[0])).T if len(vectors) == 1 else np.linalg.svd(vectors)[2][::-1]
    normals = np.stack([axes, -axes], axis=1).reshape(-1, 3)
    margin = 1.5 * max(part.joint_radii.max(), part.strut_radii.max())
    repeats = np.abs(normals @ vectors.T).sum(axis=1)
    beyond = (part.joints @ normals.T).max(axis=0) + margin
    far = normals @ centre + np.linalg.norm(vectors, axis=1).sum()
    return np.column_stack([normals, np.where(repeats > _SAME_PLACE * part.length, far, beyond)])


def _bisectors(part: Part, nearby: Floats, centre: Floats, attempt: int) -> Floats:
    """Return the planes midway between the centre and its images, and those through the centre.

    Distance is measured with the lattice vectors as nearly orthonormal as the symmetry allows, so
    that a lattice with no symmetry has its own box as its domain.
    """
    vectors, turns = part.vectors[: part.periodic], nearby[:, :, :3]
    duals = np.linalg.pinv(vectors)
    metric = duals @ duals.T + (np.eye(3) - duals @ vectors) / part.length**2
    moves = moved(centre, nearby) - centre
    fixing = np.abs(moves).max(axis=1) < _SAME_PLACE * part.length
    moves = moves[~fixing][np.argsort(np.linalg.norm(moves[~fixing], axis=1), kind="stable")]
    planes = [planes_through(centre + moves / 2, moves @ (turns.mT @ metric @ turns).mean(axis=0))]
    # What fixes the centre is divided out about one direction, then what keeps that about the next.
    axis, turns = unit(vectors[0]), turns[fixing]
    side = _side(part, turns, centre, attempt)
    for direction in (-axis, side, np.cross(axis, side)):
        moves = turns @ direction - direction
        keeping = np.abs(moves).max(axis=1) < _SAME_PLACE
        planes.append(planes_through(centre, moves[~keeping]))
        turns = turns[keeping]
    return np.vstack(planes)


def _side(part: Part, turns: Floats, centre: Floats, attempt: int) -> Floats:
    """Choose the direction across the first vector along which the wedge points.

    Mirrors bound the wedge whatever this is. Otherwise it follows a twofold axis or a lattice
    vector if there is one, since any other would leave slivers, and its faces avoid the joints.
    """
    axis = unit(part.vectors[0])
    frame, cosines, proper = frame_about(axis)[:, :2], turns @ axis @ axis, np.linalg.det(turns) > 0
    about, reversing = np.isclose(cosines, 1), np.isclose(cosines, -1)
    others = part.vectors[1 : part.periodic]
    if about.sum() == 1 or not proper[about].all():
        return -unit(frame @ frame.T @ others[0]) if len(others) else frame[:, 0]
    twofold = np.linalg.eigh(turns[reversing & proper])[1][:, :, -1]
    special = np.vstack([twofold, others, others[:1] + others[1:]]) @ frame @ (1, 1j)
    angles = np.angle(special) if len(special) else 2 * np.pi * _TRIALS / about.sum()
    places = (part.joints - centre) @ frame @ (1, 1j)
    off_axis = np.abs(places) > _SAME_PLACE * part.length
    turned = places[off_axis] * np.exp(-1j * (angles[:, None] + np.pi / about.sum()))
    distances = np.where(turned.real > 0, np.abs(turned.imag), np.abs(turned))
    angle = angles[_clearest(distances, part.joint_radii[off_axis], attempt)]
    return frame @ (np.cos(angle), np.sin(angle))


def _contact(planes: Floats, face: Floats, affine: Floats, same: float) -> Floats:
    """Return the edges (edge, end, 3) of the polygon in which the domain meets an image of it.

    A half turn or an inversion may send that polygon on to itself. Then a line halves it too.
    """
    both = np.vstack([planes, moved_planes(planes, affine[None])[0]])
    corners = corners_of(both, same)
    if len(corners) < 3:
        return np.zeros((0, 2, 3))
    corners = corners[polygon_on(face, corners, same)]
    edges, images = np.stack([corners, np.roll(corners, 1, axis=0)], axis=1), moved(corners, affine)
    if np.abs(images.mean(axis=0) - corners.mean(axis=0)).max() > same:
        return edges
    moves = images - corners
    middle = planes_through(corners.mean(axis=0), moves[[np.linalg.norm(moves, axis=1).argmax()]])
    return np.vstack([edges, corners_of(np.vstack([both, middle, -middle]), same)[None]])
