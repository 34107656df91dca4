"""A finite Part as plain shapes: the one description that both solid modellers build from.

polymer = ((rods ∪ spheres) within the trims and the shape) ∪ ((plates ∪ bodies) - bores),
less seats and channels
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import unit
from latticecad._geometry.part.part import EndBody, Part
from latticecad._geometry.shapes.shape import Shape


@dataclass(frozen=True, eq=False)
class Solids:
    """Rods and bores are rows (start, end, radius). Spheres and seats are rows (centre, radius).

    A channel is a centre, an axis and the profile to revolve. A plate is a corner and three edges,
    and everything beyond the far end of its first edge is trimmed off. ``dividers`` are boxes in
    the same form. They add and remove nothing, but a mesh follows their faces.
    """

    rods: Floats
    spheres: Floats
    seats: Floats
    channels: tuple[tuple[Floats, Floats, Floats], ...]
    plates: tuple[Floats, ...]
    bores: Floats
    shape: Shape | None = None
    bodies: tuple[EndBody, ...] = ()
    dividers: tuple[Floats, ...] = ()


def solids_of(part: Part) -> Solids:
    seats = [(*part.joints[socket.joint], socket.seat_radius) for socket in part.sockets]
    return Solids(
        rods=np.column_stack([part.starts, part.ends, part.strut_radii]),
        spheres=np.column_stack([part.joints, part.joint_radii]),
        seats=np.reshape(seats, (-1, 4)),
        channels=tuple(
            (part.joints[socket.joint], axis, socket.profile)
            for socket in part.sockets
            for axis in socket.channels
        ),
        plates=part.plates,
        bores=_bores(part),
        shape=part.shape,
        bodies=part.bodies,
    )


def _bores(part: Part) -> Floats:
    """Return the holes that let balls through end plates and bodies: rows (start, end, radius)."""
    if not part.sockets or not (part.plates or part.bodies):
        return np.zeros((0, 7))
    far = 2 * np.linalg.norm(np.ptp(part.joints, axis=0)) + part.length
    legs = []
    for socket in (socket for socket in part.sockets if len(socket.channels)):
        corners = np.vstack([socket.path, socket.path[-1] + far * socket.exit])
        corners[0] = socket.channels[0] * socket.seat_radius
        radius = 1.03 * socket.profile[-1, 1]
        for index, (start, end) in enumerate(pairwise(part.joints[socket.joint] + corners)):
            turn = radius * unit(end - start)  # overrun each corner, so that the ball can turn
            legs.append((*(start - turn * (index > 0)), *(end + turn), radius))
    bores = np.reshape(legs, (-1, 7))
    touching = np.zeros(len(bores), dtype=bool)
    for corner, depth, *_ in part.plates:
        heights = (bores[:, :6].reshape(-1, 2, 3) - corner) @ unit(depth)
        touching |= heights.max(axis=1) + bores[:, 6] > 0
    for end in part.bodies:
        touching |= end.near(bores[:, :3], bores[:, 3:6], bores[:, 6])
    return bores[touching]
