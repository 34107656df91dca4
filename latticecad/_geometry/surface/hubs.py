"""Cutting a sample into hubs that touch only across the middle of a strut.

A hub is a joint with its half-struts, or several joints where their struts overlap. A lattice has
few kinds of hub, so a handful of small unions, copied and stitched, replaces one huge one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot, unit
from latticecad._base.graphs import components
from latticecad._geometry.part.part import Part, moved
from latticecad._geometry.part.solids import Solids, solids_of
from latticecad._geometry.surface.crowding import MARGIN, crowded_lengths, overlaps
from latticecad._geometry.surface.hashing import (
    LIKENESS,
    alike,
    hashed_columns,
    hashed_sizes,
    summed,
)


@dataclass(frozen=True, eq=False)
class Kind:
    """A set of hubs that are identical up to translation.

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

    def __init__(self, part: Part, off_centre: float = 0.0) -> None:
        """Split a part into hubs, by cutting each strut where it touches nothing else.

        The cut is past the middle of that stretch by the fraction ``off_centre`` of its length.
        """
        self.part, self._bores = part, solids_of(part).bores
        self._sockets = {socket.joint: socket for socket in part.sockets}
        self._axes = part.ends - part.starts
        lengths = np.sqrt(dot(self._axes, self._axes))
        self._axes /= lengths[:, None]
        self.crowded = crowded_lengths(part, self._axes)
        free = lengths - self.crowded.sum(axis=1)
        along = (self.crowded[:, 0] + (0.5 + off_centre) * free).clip(0, lengths)
        self.halts = part.starts + self._axes * along[:, None]
        self.owner = np.arange(len(part.joints))
        # First by themselves, so that a lattice too dense to split is refused early.
        self.tie(part.struts[free < 0])
        links = [overlaps(part)]
        self.end_joints = []
        for joints in _joints_at_ends(part, self.halts):
            links.append(np.column_stack([joints, np.full_like(joints, joints[0])]))
            self.end_joints.append(joints[0])
        self.tie(np.vstack(links))

    @cached_property
    def _against_shape(self) -> tuple[Bools, Bools]:
        """Two masks of joints: inside the shape, and with a sphere or strut that it may cut."""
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
        """Return, for each joint, whether the shape's surface may cut its hub. False in a block."""
        return (np.bincount(self.owner, self._against_shape[1]) > 0)[self.owner]

    def tie(self, pairs: Ints) -> None:
        """Merge the hubs of each pair of joints."""
        count = len(self.owner)
        pairs = np.vstack([pairs, np.column_stack([np.arange(count), self.owner])])
        labels = components(pairs, count)
        self.owner = np.unique(labels, return_index=True)[1][labels]
        hubs = self.owner[self.part.struts.ravel()]
        counts = np.bincount(hubs, minlength=count)
        limits.FUSED_STRUTS.check(counts.max(initial=0) / 2, field="areas")
        self._halves, self._firsts = np.argsort(hubs, kind="stable"), np.r_[0, np.cumsum(counts)]

    def kinds(self) -> list[Kind]:
        """Group the hubs that are the same solid in different places."""
        part, owners = self.part, self.owner[self.part.struts]
        cut = owners[:, 0] != owners[:, 1]
        step, hubs = LIKENESS * part.length, owners.ravel()
        places = hashed_sizes((part.joints - part.joints[self.owner]).T, step)
        ways = hashed_sizes(self._axes.T, LIKENESS, hashed_sizes([part.strut_radii], step) + cut)
        # Each half of each strut is told by its joint, its way from there and whether it is cut.
        halves: Ints = np.empty(part.struts.shape, dtype=np.int64)
        for end, joints in enumerate(part.struts.T):
            arms = (self.halts[:, axis] - part.joints[joints, axis] for axis in range(3))
            halves[:, end] = hashed_sizes(arms, step, hashed_columns([places[joints]], ways))
        halves = halves.ravel()
        spheres = hashed_sizes([part.joint_radii, self._fittings()], step, places)
        totals = summed(hubs, halves, len(self.owner)) + summed(self.owner, spheres, len(spheres))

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
        """Return rows (centre, axis, radius) of a kind's cuts, relative to its first joint."""
        struts = kind.cuts[0]
        centres = self.halts[struts] - self.part.joints[kind.members[0]]
        return np.column_stack([centres, self._axes[struts], self.part.strut_radii[struts]])

    def joints_of(self, hub: int) -> Ints:
        """List the joints that a hub has."""
        return np.unique(self.part.struts.ravel()[self._halves_of(hub)])

    def solids(self, hub: int) -> Solids:
        """Return a hub's primitive solids, with its first joint as the origin.

        They include the part's shape only if the hub has an end body, which the shape must not cut.
        """
        part, origin = self.part, self.part.joints[hub]
        struts, joints = np.unique(self._halves_of(hub) // 2), self.joints_of(hub)
        ends = part.struts[struts]
        points = np.where(
            self.owner[ends, None] == hub, part.joints[ends], self.halts[struts, None]
        )
        sockets = [self._sockets[joint] for joint in joints.tolist() if joint in self._sockets]
        seats = [(*part.joints[socket.joint], socket.seat_radius) for socket in sockets]
        own = self.owner[self.end_joints] == hub
        plates = list(compress(part.plates, own))
        bodies = list(compress(part.bodies, own[len(part.plates) :]))
        return Solids(
            rods=np.column_stack([(points - origin).reshape(-1, 6), part.strut_radii[struts]]),
            spheres=np.column_stack([part.joints[joints] - origin, part.joint_radii[joints]]),
            seats=_moved(np.reshape(seats, (-1, 4)), origin, 1),
            channels=tuple(
                (part.joints[socket.joint] - origin, axis, socket.profile)
                for socket in sockets
                for axis in socket.channels
            ),
            plates=tuple(np.vstack([plate[0] - origin, plate[1:]]) for plate in plates),
            bores=_moved(self._bores if plates or bodies else self._bores[:0], origin, 2),
            shape=moved(part.shape, -origin) if bodies and part.shape else None,
            bodies=tuple(replace(end, shape=moved(end.shape, -origin)) for end in bodies),
        )

    def _halves_of(self, hub: int) -> Ints:
        return self._halves[self._firsts[hub] : self._firsts[hub + 1]]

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


def _joints_at_ends(part: Part, halts: Floats) -> Iterator[Ints]:
    """Yield, for each plate and each end body, the joints whose sphere or half-struts touch it."""
    for corner, depth, *_ in part.plates:
        touching = (part.joints - corner) @ unit(depth) + MARGIN * part.joint_radii > 0
        crossing = (halts - corner) @ unit(depth) + MARGIN * part.strut_radii > 0
        yield np.union1d(np.flatnonzero(touching), part.struts[crossing])
    for end in part.bodies:
        touching = end.near(part.joints, part.joints, MARGIN * part.joint_radii)
        for joints in part.struts.T:
            touching[joints[end.near(part.joints[joints], halts, MARGIN * part.strut_radii)]] = True
        yield np.flatnonzero(touching)
