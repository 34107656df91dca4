"""The one geometry, in millimetres, that is both printed and meshed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._geometry.shapes.shape import Shape
from latticecad._model.ball import Ball
from latticecad._model.cells.lattice import Lattice
from latticecad._model.material import Material

# A joint's sphere over its thickest strut. At exactly 1 the surfaces touch and booleans fail.
JOINT_SWELL = 1.02
# Of L. An end body is sunk this far into the lattice, so that faces which only touch are joined.
SINKING = 1e-4


@dataclass(frozen=True, eq=False)
class Socket:
    """A ball in a joint, the space cut for it, and the way in. Vectors start at its centre.

    Attributes:
        channels: Unit vectors. An ideal socket has none, and a seat of the ball's own radius.
        profile: Rows (distance, radius) of each channel, out to the joint's surface. It is
            narrower than the ball where it meets the seat, and that rim is the lip.
        path: The corners of the ball's way out, from the centre along the first channel.
        exit: The direction from the last corner, clear all the way out of the lattice.
    """

    joint: int
    ball: Ball
    seat_radius: float
    throat_radius: float
    channels: Floats
    profile: Floats
    path: Floats
    exit: Floats


@dataclass(frozen=True, eq=False)
class EndBody:
    """A solid body at the base or the top: the user's own, or the plate on a shape's flat end.

    Attributes:
        outward: The unit vector that points away from the part at this end.
        key: The key of the [part] table that asked for it.
        thickness: That of a plate. The user's own body has 0.
    """

    shape: Shape
    outward: Floats
    key: str
    thickness: float = 0.0

    @cached_property
    def sunk(self) -> Shape:
        """The body, shifted slightly into the lattice so that faces which only touch will fuse."""
        return moved(self.shape, -SINKING * self.shape.length * self.outward)

    def near(self, starts: Floats, stops: Floats, radii: Floats) -> Bools:
        """Return which round-ended rods may touch the body. The others surely do not."""
        return self.sunk.holds(starts) | self.sunk.near_segments(starts, stops - starts, radii)


def moved(shape: Shape, shift: Floats) -> Shape:
    return replace(shape, vertices=shape.vertices + shift)


@dataclass(frozen=True, eq=False)
class Part:
    """Round struts and a sphere at every joint, less the sockets.

    Strut i runs from ``joints[struts[i, 0]]`` to ``joints[struts[i, 1]] + offsets[i] @ vectors``.
    The first ``periodic`` vectors repeat without end. A finite sample has ``periodic`` 0, and may
    have ``plates``: parallelepipeds, each a corner and three edges, the first edge pointing out.
    With a ``shape``, only the lattice inside that belongs to the part. ``bodies`` are then added.
    """

    length: float
    material: Material
    vectors: Floats
    periodic: int
    joints: Floats
    joint_radii: Floats  # the boss's radius where there is one
    joint_groups: tuple[str, ...]
    struts: Ints
    offsets: Ints
    strut_radii: Floats
    sockets: tuple[Socket, ...] = ()
    plates: tuple[Floats, ...] = ()
    shape: Shape | None = None
    bodies: tuple[EndBody, ...] = ()
    notes: tuple[str, ...] = ()  # what the user should know, such as a ball that was substituted
    lattice: Lattice | None = None  # the cell that it is made of
    # The strut and the joint of the period that each copies. -1 is the end of a cut strut.
    sources: tuple[Ints, Ints] | None = None

    @cached_property
    def starts(self) -> Floats:
        return self.joints[self.struts[:, 0]]

    @cached_property
    def ends(self) -> Floats:
        return self.joints[self.struts[:, 1]] + self.offsets @ self.vectors


def plain_joint_radii(struts: Ints, strut_radii: Floats, least: Floats) -> Floats:
    """Return each joint's sphere radius without a ball.

    It is just above that of the joint's thickest strut, or ``least`` if that is more.
    """
    radii = least.copy()
    np.maximum.at(radii, struts, JOINT_SWELL * strut_radii[:, None])
    return radii
