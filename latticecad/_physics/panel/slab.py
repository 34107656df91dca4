"""The interface that the panel solver needs from one cell, on the frame or the solid."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._physics.panel.orders import Orders
from latticecad._physics.sample.layer import TwoPort


class Points(NamedTuple):
    """Frequencies, each with the incident sound's wavenumber along the plane's first axis.

    ``modulus`` is the material's Young's modulus, as 1 + iη with a loss factor η.
    """

    omegas: Floats
    wavenumbers: Floats
    modulus: complex

    @property
    def distinct(self) -> Floats:
        """The sideways wavenumbers, or a single zero if all points are at normal incidence."""
        return self.wavenumbers if self.wavenumbers.any() else np.zeros(1)


class Contact(NamedTuple):
    """How an end face touches its plate: through a few patterns of traction.

    The end's unknowns are its face's and then any of its own, such as those of ribs.
    A leading axis is of the points, or has a length of 1 if they are all alike.

    Attributes:
        transforms: (point, order, component, pattern): the integral of each pattern times
            exp(-i g · x) over the face.
        ties: (pattern, unknown): the work that each pattern does on each unknown.
        stiffness: (point, unknown, unknown): what an end has that a face between cells has not.
    """

    transforms: Complexes
    ties: Floats
    stiffness: Complexes


class Footprint(ABC):
    """Where a cell's end face meets a plate.

    Attributes:
        bends: Whether the plate is elastic. Otherwise it stays flat.
        weights: Each order's weight in a sum over all orders.
        dynamic: How many orders are worked out at every point. The rest are taken to be static.
    """

    bends = True
    orders: Orders
    weights: Floats
    dynamic: int

    @abstractmethod
    def contact(self, points: Points, end: int) -> Contact:
        """Return the matrices that couple the face to the base plate (0) or the top plate (1)."""


class FlatFootprint(Footprint):
    """A face that is bonded to a rigid plate. Each of its unknowns has a pattern of its own."""

    bends = False

    def __init__(self, orders: Orders, translation: Floats) -> None:
        """``translation`` is the face's motion when it moves by one along the plate's normal."""
        self.orders, self.weights, self.dynamic = orders, orders.counts, 1
        self._transforms = np.outer(np.eye(3)[0], translation)[None, None] + 0j

    def contact(self, points: Points, end: int) -> Contact:
        size = self._transforms.shape[-1]
        return Contact(self._transforms, np.eye(size), np.zeros((1, size, size), dtype=complex))


class Slab(ABC):
    """One cell between two faces, in the symmetry class of the incident sound.

    Its unknowns are the near face's, the far face's and then its interior's. Each is the motion
    with the sideways phase exp(i k · x) divided out, so that one basis serves every angle.

    Attributes:
        face_size: How many unknowns a face has.
        size: How many the slab has in all.
    """

    face_size: int
    size: int

    @abstractmethod
    def condensed(self, points: Points) -> tuple[TwoPort, Complexes]:
        """Return the dynamic stiffness on the faces for a unit area, and the interior's response
        to the faces' motion."""

    @abstractmethod
    def footprint(self, *, bends: bool) -> Footprint:
        """Return an end face's contact with an elastic plate if ``bends``, else a rigid one."""

    def joint(self, ahead: "Slab") -> tuple[Floats | None, Floats | None]:
        """Return the matrices that map the shared interface unknowns to this slab's far face and
        to the near face of ``ahead``. None means the identity."""
        return None, None


def condense(
    stiffness: Complexes, mass: Complexes, size: int, points: Points
) -> tuple[TwoPort, Complexes]:
    """Eliminate a slab's interior, given K and M at ``points.distinct`` and a face's size."""
    dynamic = points.modulus * stiffness - points.omegas[:, None, None] ** 2 * mass
    near, far, faces, inner = slice(size), slice(size, None), 2 * size, slice(2 * size, None)
    inside = -np.linalg.solve(dynamic[:, inner, inner], dynamic[:, inner, :faces])
    both = dynamic[:, :faces, :faces] + dynamic[:, :faces, inner] @ inside
    port = TwoPort(both[:, near, near], both[:, near, far], both[:, far, near], both[:, far, far])
    return port, inside
