"""Finding a way for a ball between a joint's centre and the outside of the lattice."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from latticecad._base.arrays import Bools, Floats
from latticecad._base.distance import parting_distance, segment_distance, unit
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import surroundings

RIM = 1.12  # struts stay this many bore radii from a channel's axis
_STEEPEST_EXIT = 0.3  # the least sideways share of a way out of a column or a slab
_MOST_BENT_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Route:
    channels: Floats
    boss_radius: float
    path: Floats
    exit: Floats


def find_route(
    part: Part,
    joint: int,
    rotations: Floats,
    bore: float,
    least_boss: float,
    preferred: Route | None = None,
) -> Route | None:
    """Find a path for inserting a ball into a joint from outside, or return None.

    It prefers the route that preserves most of the joint's symmetry ``rotations``, then a straight
    one, then the smallest boss. An opposite channel is added if that preserves more symmetry.
    In a finite part, the ``preferred`` route is taken if it is unobstructed.
    """
    space = _Space(part, joint, bore)
    if preferred is not None:
        boss = max(least_boss, preferred.boss_radius, *space.boss_radii(preferred.channels))
        if space.allows(route := replace(preferred, boss_radius=boss)):
            return route
    directions = _candidates(rotations, space.exits)
    images = np.einsum("rij,dj,di->dr", rotations, directions, directions)
    single, paired = (images > 1 - 1e-6).sum(axis=1), (np.abs(images) > 1 - 1e-6).sum(axis=1)
    bosses = np.maximum(space.boss_radii(directions), least_boss)
    possible = bosses < space.room
    for kept in np.unique(paired[possible])[::-1]:
        trials = np.flatnonzero(possible & (paired == kept))
        order = np.lexsort((paired[trials] > single[trials], bosses[trials].round(6)))
        trials = trials[order]
        trials = trials[space.open_channel(directions[trials], bosses[trials])]
        straight = trials[space.straight_out(directions[trials])]
        for trial in straight[:1] if len(straight) else trials[:_MOST_BENT_TRIALS]:
            direction = directions[trial]
            channels = np.array([direction, -direction][: 1 + (paired[trial] > single[trial])])
            if len(straight):
                return Route(channels, bosses[trial], np.zeros((1, 3)), direction)
            if (way := space.bent_way_out(direction, bosses[trial])) is not None:
                return Route(channels, bosses[trial], *way)
    return None


class _Space:
    """The struts and spheres around a joint, which is moved to the origin."""

    def __init__(self, part: Part, joint: int, bore: float) -> None:
        self.bore, self.length, self.periodic = bore, part.length, part.periodic
        repeating = part.vectors[: part.periodic]
        self.sideways = np.eye(3) - np.linalg.pinv(repeating) @ repeating
        spread = (part.joints - part.joints[joint]) @ self.sideways
        self.width = np.linalg.norm(spread, axis=1).max() + part.joint_radii.max() + bore
        if part.periodic == 3:  # only a lattice direction can stay clear for ever
            steps = np.array(list(product((1, 0, -1), repeat=3)))
            steps = steps[np.isin(np.abs(steps).sum(axis=1), (1, 2))] @ repeating
            self.exits, self.reaches = unit(steps), np.linalg.norm(steps, axis=1)
        else:
            outward = part.joints.mean(axis=0) - part.joints[joint]
            exits = np.vstack([-outward @ self.sideways, np.eye(3), -np.eye(3), _spread(120)])
            exits = unit(exits[np.linalg.norm(exits, axis=1) > 1e-6])
            self.exits = exits[np.linalg.norm(exits @ self.sideways, axis=1) > _STEEPEST_EXIT]
            self.reaches = self._reaches(self.exits)
        reach = self.reaches.max() + part.length
        near = surroundings(part, part.joints[joint], reach) if part.periodic else part
        joints = near.joints - part.joints[joint]
        centre = np.linalg.norm(joints, axis=1) < 1e-9 * part.length
        own = centre[near.struts].any(axis=1)
        self.starts = np.vstack([joints[near.struts[:, 0]], joints[~centre]])
        self.spans = np.vstack([near.ends - near.starts, 0 * joints[~centre]])
        self.radii = np.concatenate([near.strut_radii, near.joint_radii[~centre]])
        self.foreign = np.concatenate([~own, np.ones((~centre).sum(), dtype=bool)])
        self.own_axes = unit(joints[near.struts[own]].sum(axis=1))
        self.own_radii = near.strut_radii[own]
        # A boss may swallow a strut's end, but not the next joint's sphere.
        gaps = np.linalg.norm(joints[~centre], axis=1) - near.joint_radii[~centre]
        self.room = 0.98 * gaps.min()

    def boss_radii(self, directions: Floats) -> Floats:
        """Return, for each channel direction, the boss radius needed to miss the joint's struts."""
        cosines = directions @ self.own_axes.T
        return parting_distance(RIM * self.bore, self.own_radii, cosines).max(axis=1)

    def open_channel(self, directions: Floats, bosses: Floats) -> Bools:
        return self._clear(np.zeros(3), directions * bosses[:, None], self.foreign)

    def allows(self, route: Route) -> bool:
        boss = route.boss_radius
        corners = np.vstack([route.path, route.path[-1] + 2 * self.width * route.exit])
        starts, legs = corners[:-1], np.diff(corners, axis=0)[:, None]
        return bool(
            boss < self.room
            and self.open_channel(route.channels, np.array([boss])).all()
            and self._clear(starts[0], legs[0], self.foreign).all()
            and all(self._passable(starts[n], legs[n], boss).all() for n in range(1, len(legs)))
        )

    def straight_out(self, directions: Floats) -> Bools:
        leaves = np.linalg.norm(directions @ self.sideways, axis=1) > _STEEPEST_EXIT
        spans = directions[leaves] * self._reaches(directions[leaves])[:, None]
        leaves[leaves] = self._clear(np.zeros(3), spans, self.foreign)
        return leaves

    def bent_way_out(self, direction: Floats, boss: float) -> tuple[Floats, Floats] | None:
        """Find an unobstructed path with bends from a channel to the outside of the lattice.

        Returns its corners and its exit direction, or None if there is none.
        """
        distances = boss + self.bore * np.array([1.02, 1.5, 2, 3])
        halts = distances[:, None] * direction
        halts = halts[self._clear(np.zeros(3), halts, self.foreign)]
        asides = np.random.default_rng(0).uniform(-0.5, 0.5, (150, 3)) * self.length
        asides = asides[np.argsort(np.linalg.norm(asides, axis=1))]
        for steps in (np.zeros((1, 3)), asides):
            for halt in halts[::-1]:
                for step in steps[self._passable(halt, steps, boss)][:40]:
                    corner = halt + step
                    free = self._passable(corner, self.exits * self.reaches[:, None], boss)
                    if free.any():
                        corners = [np.zeros(3), halt, corner][: 2 + step.any()]
                        return np.array(corners), self.exits[free.argmax()]
        return None

    def _reaches(self, directions: Floats) -> Floats:
        return (self.width + self.length / 2) / np.linalg.norm(directions @ self.sideways, axis=1)

    def _passable(self, start: Floats, spans: Floats, boss: float) -> Bools:
        past_boss = segment_distance(start, spans, np.zeros(3), np.zeros(3)) > boss + self.bore
        return past_boss & self._clear(start, spans, np.ones_like(self.foreign))

    def _clear(self, start: Floats, spans: Floats, obstacles: Bools) -> Bools:
        reach = np.linalg.norm(spans, axis=1).max(initial=0) + self.bore + self.radii
        near = obstacles & (segment_distance(self.starts, self.spans, start, np.zeros(3)) < reach)
        gaps = segment_distance(start, spans[:, None], self.starts[near], self.spans[near])
        return (gaps > self.bore + self.radii[near]).all(axis=1)


def _candidates(rotations: Floats, exits: Floats) -> Floats:
    """List trial channel directions: symmetry axes, mirror-plane directions and an even spread."""
    general = np.vstack([exits, _spread(200)])
    special = []
    for rotation, sign in product(rotations, (1, -1)):
        _, sizes, axes = np.linalg.svd(rotation - sign * np.eye(3))
        fixed = axes[sizes < 1e-6]
        if len(fixed) == 1:
            special.append(np.vstack([fixed, -fixed]))
        elif len(fixed) == 2:
            special.append(np.vstack([exits[:1], _spread(48)]) @ fixed.T @ fixed)
    directions = np.vstack([*special, general])
    directions = unit(directions[np.linalg.norm(directions, axis=1) > 1e-6])
    return directions[np.unique(-directions.round(6) + 0.0, axis=0, return_index=True)[1]]


def _spread(count: int) -> Floats:
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.pi * (3 - 5**0.5) * np.arange(count)
    rings = np.sqrt(1 - heights**2)
    return np.column_stack([heights, rings * np.cos(angles), rings * np.sin(angles)])
