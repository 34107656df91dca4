"""Cutting a sample into hubs that touch only across the middle of a strut.

A hub is a joint with its half-struts, or several joints where their struts overlap. A lattice has
few kinds of hub, so a handful of small unions, copied and stitched, replaces one huge one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot, parting_distance, segment_distance, unit
from latticecad._geometry.part.part import Part, moved
from latticecad._geometry.part.solids import Solids, solids_of
from latticecad._geometry.surface.hashing import alike, hashed, summed

MARGIN = 1.06  # facets stand out past the true radius
# Hubs that agree to this share of L are of one kind. An odd step keeps round coordinates away
# from the rounding boundaries.
_LIKENESS = 1.37e-8


@dataclass(frozen=True, eq=False)
class Kind:
    """Hubs that differ only in their place.

    Attributes:
        key: The same for the same solid, however the rest of the part is split.
        members: The hubs, by their first joint, whose position is their place.
        cuts: For each member, the struts that other hubs continue, in matching order.
    """

    key: int
    members: Ints
    cuts: Ints

    def only(self, chosen: Bools | Ints) -> "Kind":
        """Return the same kind with only the chosen members."""
        return Kind(self.key, self.members[chosen], self.cuts[chosen])


class Hubs:
    """The hubs of a finite part.

    Attributes:
        halts: For each strut, where it is cut if its ends are in two hubs.
        crowded: For each strut, how far from each end it still touches something else.
        owner: For each joint, the first joint of its hub.
        end_joints: For each plate and then each end body, a joint of the hub that it is in.
    """

    def __init__(self, part: Part) -> None:
        self.part, self._solids = part, solids_of(part)
        spans = part.ends - part.starts
        lengths, self._axes = np.linalg.norm(spans, axis=1), unit(spans)
        self.crowded = _crowded_lengths(part, self._axes)
        along = ((lengths + self.crowded[:, 0] - self.crowded[:, 1]) / 2).clip(0, lengths)
        self.halts = part.starts + self._axes * along[:, None]
        links = [part.struts[self.crowded.sum(axis=1) > lengths], _overlaps(part)]
        self.end_joints = []
        for joints in _joints_at_ends(part, self.halts):
            links.append(np.column_stack([joints, np.full_like(joints, joints[0])]))
            self.end_joints.append(joints[0])
        self.owner = np.arange(len(part.joints))
        self.tie(np.vstack(links))

    @cached_property
    def _against_shape(self) -> tuple[Bools, Bools]:
        """Which joints are in the shape, and which have a sphere or strut that it may cut."""
        part, count = self.part, len(self.part.joints)
        if part.shape is None:
            return np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        crossed = part.shape.near(part.joints, MARGIN * part.joint_radii)
        for joints in part.struts.T:
            starts, radii = part.joints[joints], MARGIN * part.strut_radii
            crossed[joints[part.shape.near_segments(starts, self.halts - starts, radii)]] = True
        crossed[self.end_joints] = True
        return part.shape.holds(part.joints), crossed

    @property
    def inside(self) -> Bools:
        """Whether each joint lies in the part's shape. All of a block's joints do."""
        return self._against_shape[0]

    def crossed(self) -> Bools:
        """Tell, for each joint, whether the shape's surface may cut its hub. No block's is cut."""
        return (np.bincount(self.owner, self._against_shape[1]) > 0)[self.owner]

    def tie(self, pairs: Ints) -> None:
        """Put each pair of joints in one hub."""
        count = len(self.owner)
        pairs = np.vstack([pairs, np.column_stack([np.arange(count), self.owner])])
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
        labels = connected_components(graph, directed=False)[1]
        self.owner = np.unique(labels, return_index=True)[1][labels]

    def kinds(self) -> list[Kind]:
        """Group the hubs that are the same solid in different places."""
        part, owners = self.part, self.owner[self.part.struts]
        cut = owners[:, 0] != owners[:, 1]

        def keys(hubs: Ints, points: Floats, *sizes: Floats) -> Ints:
            rows = np.column_stack([points - part.joints[hubs], *sizes])
            return hashed(np.rint(rows / (_LIKENESS * part.length)).astype(int))

        # Each half of each strut, told by its joint, its way from there and whether it is cut.
        hubs, joints = owners.ravel(), part.struts.ravel()
        arms = np.repeat(self.halts, 2, axis=0) - part.joints[joints]
        ways = np.column_stack([part.length * self._axes, part.strut_radii, cut]).repeat(2, axis=0)
        halves = keys(hubs, part.joints[joints], arms, ways)
        spheres = keys(self.owner, part.joints, part.joint_radii, self._fittings())
        totals = summed(np.r_[hubs, self.owner], np.r_[halves, spheres], len(self.owner))

        sides = np.flatnonzero(cut.repeat(2))
        sides = sides[np.lexsort((halves[sides], hubs[sides]))]
        firsts = np.searchsorted(hubs[sides], np.arange(len(self.owner) + 1))
        everyone, kinds = np.unique(self.owner), []
        for group in alike(totals[everyone]):
            members = everyone[group]
            count = firsts[members[0] + 1] - firsts[members[0]]
            cuts = sides[firsts[members, None] + np.arange(count)] // 2
            kinds.append(Kind(int(totals[members[0]]), members, cuts))
        return kinds

    def sections(self, kind: Kind) -> Floats:
        """Return rows (centre, axis, radius) of a kind's cuts, relative to the hub's place."""
        struts = kind.cuts[0]
        centres = self.halts[struts] - self.part.joints[kind.members[0]]
        return np.column_stack([centres, self._axes[struts], self.part.strut_radii[struts]])

    def solids(self, hub: int) -> Solids:
        """Return a hub's shapes, about its place. They include the part's shape only if the hub
        has an end body, which that shape must not cut."""
        part, whole, origin = self.part, self._solids, self.part.joints[hub]
        own = self.owner == hub
        struts = np.flatnonzero(own[part.struts].any(axis=1))
        ends = part.struts[struts]
        points = np.where(own[ends, None], part.joints[ends], self.halts[struts, None])
        sockets = [socket for socket in part.sockets if own[socket.joint]]
        seats = [(*part.joints[socket.joint], socket.seat_radius) for socket in sockets]
        plates = list(compress(part.plates, own[self.end_joints]))
        bodies = list(compress(part.bodies, own[self.end_joints[len(part.plates) :]]))
        return Solids(
            rods=np.column_stack([(points - origin).reshape(-1, 6), part.strut_radii[struts]]),
            spheres=_moved(whole.spheres[own], origin, 1),
            seats=_moved(np.reshape(seats, (-1, 4)), origin, 1),
            channels=tuple(
                (part.joints[socket.joint] - origin, axis, socket.profile)
                for socket in sockets
                for axis in socket.channels
            ),
            plates=tuple(np.vstack([plate[0] - origin, plate[1:]]) for plate in plates),
            bores=_moved(whole.bores if plates or bodies else whole.bores[:0], origin, 2),
            shape=moved(part.shape, -origin) if bodies and part.shape else None,
            bodies=tuple(replace(end, shape=moved(end.shape, -origin)) for end in bodies),
        )

    def _fittings(self) -> Floats:
        """Number the joints so that those with the same socket, or none, have the same number."""
        numbers, known = np.zeros(len(self.owner)), {b"": 0}
        for socket in self.part.sockets:
            form = np.r_[socket.seat_radius, socket.channels.ravel(), socket.profile.ravel()]
            numbers[socket.joint] = known.setdefault((form.round(9) + 0.0).tobytes(), len(known))
        for index, joint in enumerate(self.end_joints):
            numbers[joint] = -1 - index
        return numbers


def _moved(rows: Floats, origin: Floats, points: int) -> Floats:
    moved = rows.copy()
    moved[:, : 3 * points] -= np.tile(origin, points)
    return moved


def _crowded_lengths(part: Part, axes: Floats) -> Floats:
    """Find how far from each end a strut still touches its joint's sphere or another strut."""
    outward = np.stack([axes, -axes], axis=1).reshape(-1, 3)
    joints, radii = part.struts.ravel(), MARGIN * np.repeat(part.strut_radii, 2)
    incidence = coo_array((np.ones(len(joints)), (np.arange(len(joints)), joints))).tocsr()
    own, other = (incidence @ incidence.T).nonzero()
    own, other = own[own != other], other[own != other]
    spheres = MARGIN * part.joint_radii[joints]
    reach = spheres.copy()
    cosines = dot(outward[own], outward[other])
    np.maximum.at(reach, own, parting_distance(radii[own], radii[other], cosines))
    along = np.sqrt(reach**2 - part.strut_radii.repeat(2) ** 2 / 2)
    return np.maximum(along, spheres).reshape(-1, 2)  # or a sphere would bulge through the cut


def _overlaps(part: Part) -> Ints:
    """Find the pairs of joints whose spheres or struts overlap although they share no joint."""
    joints = np.arange(len(part.joints))
    ends = np.vstack([part.struts, np.column_stack([joints, joints])])
    starts, spans = part.joints[ends[:, 0]], np.diff(part.joints[ends], axis=1)[:, 0]
    radii = MARGIN * np.concatenate([part.strut_radii, part.joint_radii])
    middles, halves = starts + spans / 2, np.abs(spans) / 2 + radii[:, None]
    reach = (np.linalg.norm(spans, axis=1) + 2 * radii).max()
    candidates = cKDTree(middles).query_pairs(reach, output_type="ndarray")
    found = [np.zeros((0, 2), dtype=int)]
    for one, other in (c.T for c in np.array_split(candidates, 1 + len(candidates) // 200_000)):
        for middle, half in zip(middles.T, halves.T, strict=True):  # first by their boxes
            close = np.abs(middle[one] - middle[other]) < half[one] + half[other]
            one, other = one[close], other[close]
        apart = (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
        one, other = one[apart], other[apart]
        gaps = segment_distance(starts[one], spans[one], starts[other], spans[other])
        hit = gaps < radii[one] + radii[other]
        one, other = ends[one[hit]], ends[other[hit]]
        found += [one, other, np.column_stack([one[:, 0], other[:, 0]])]
    return np.vstack(found)


def _joints_at_ends(part: Part, halts: Floats) -> Iterator[Ints]:
    """Yield, for each plate and each end body, the joints whose sphere or half-struts touch it."""
    for corner, depth, *_ in part.plates:
        touching = (part.joints - corner) @ unit(depth) + MARGIN * part.joint_radii > 0
        crossing = (halts - corner) @ unit(depth) + MARGIN * part.strut_radii > 0
        yield np.union1d(np.flatnonzero(touching), part.struts[crossing])
    for end in part.bodies:
        joints, radii = part.struts.ravel(), MARGIN * part.strut_radii.repeat(2)
        touching = end.near(part.joints, part.joints, MARGIN * part.joint_radii)
        crossing = end.near(part.joints[joints], halts.repeat(2, axis=0), radii)
        yield np.union1d(np.flatnonzero(touching), joints[crossing])
