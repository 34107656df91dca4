"""A finite part as a few distinct pieces, and the rigid motions that put their copies in place."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import unit
from latticecad._geometry.kernel.child import Repeat
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.solids import Solids
from latticecad._geometry.surface.hubs import Hubs

_ALIKE = 1e-8  # of L: within what OpenCASCADE sews


def repeats_of(part: Part) -> list[Repeat]:
    """Return a part's distinct hubs and their places. Hubs that differ by a rotation are one."""
    hubs = Hubs(part)
    repeats: list[Repeat] = []
    for kind in hubs.kinds():
        solids, places = hubs.solids(kind.members[0]), part.joints[kind.members]
        for number, known in enumerate(repeats):
            if (turn := _rotation(known.solids, solids, part.length)) is not None:
                motions = np.vstack([known.motions, _motions(turn, places)])
                repeats[number] = replace(known, motions=motions)
                break
        else:
            repeats.append(Repeat(solids, hubs.sections(kind)[:, :3], _motions(np.eye(3), places)))
    return repeats


def _motions(turn: Floats, places: Floats) -> Floats:
    return np.array([np.column_stack([turn, place]) for place in places])


def _rotation(source: Solids, target: Solids, length: float) -> Floats | None:
    """Find the rotation that makes one hub of a single joint into another, if there is one."""
    if any(len(each.spheres) > 1 or each.plates for each in (source, target)):
        return None
    arms, wanted = _arms(source) / length, _arms(target) / length
    if arms.shape != wanted.shape or len(arms) < 2:
        return None
    spreads = np.linalg.norm(np.cross(unit(arms[0, :3]), unit(arms[:, :3])), axis=1)
    if spreads.max() < 0.1:  # all in one line, and so quick to fuse
        return None
    pair = [0, int(spreads.argmax())]
    for rival in map(list, permutations(range(len(wanted)), 2)):
        products = [each[:, :3] @ each[:, :3].T for each in (arms[pair], wanted[rival])]
        if np.abs(products[0] - products[1]).max() < _ALIKE:
            turn = _frame(*wanted[rival, :3]) @ _frame(*arms[pair, :3]).T
            turned = np.column_stack([arms[:, :3] @ turn.T, arms[:, 3:]])
            if np.abs(turned[:, None] - wanted).max(axis=2).min(axis=1).max() < _ALIKE:
                return turn
    return None


def _arms(hub: Solids) -> Floats:
    """Describe each rod and channel by a point on its axis, and sizes that tell it from others."""
    joint = [hub.spheres[0, 3], hub.seats[:, 3].sum()]
    rods = [[*(rod[:3] + rod[3:6]), rod[6], 0, *joint] for rod in hub.rods]
    channels = [
        [*axis * outline[-1, 0], *outline.sum(axis=0), *joint] for _, axis, outline in hub.channels
    ]
    return np.array(rods + channels)


def _frame(first: Floats, second: Floats) -> Floats:
    normal = unit(np.cross(first, second))
    return np.column_stack([unit(first), normal, np.cross(unit(first), normal)])
