"""The plane waves that make up a periodic field on a plate, one for each reciprocal vector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import unit
from latticecad._model.cells.lattice import Lattice

_ALIKE = 1e-3  # rotations that are typed to a few digits differ by less than this


class Plane:
    """The plane of the plates, with its first axis along the second lattice vector.

    Attributes:
        axes: The normal and the two axes in the plane, as rows.
        periods: The second and third lattice vectors, on those two axes.
        reciprocals: The reciprocal vectors of ``periods``.
    """

    def __init__(self, lattice: Lattice) -> None:
        normal, first = unit(lattice.vectors[:2])
        first = unit(first - first @ normal * normal)
        self.axes = np.array([normal, first, np.cross(normal, first)])
        self.periods = lattice.vectors[1:] @ self.axes[1:].T
        self.reciprocals = 2 * np.pi * np.linalg.inv(self.periods).T
        self.area = abs(float(np.linalg.det(self.periods)))

    def keeps(self, rotation: Floats, *, oblique: bool) -> bool:
        """Return whether the incident wave is invariant under a rotation or reflection."""
        kept = self.axes[: 1 + oblique]
        return np.allclose(kept @ rotation.T, kept, atol=_ALIKE)

    def motion(self, rotation: Floats, translation: Floats) -> Floats:
        """Express a symmetry on the plane's two axes, as a 2 × 3 affine map."""
        sideways = self.axes[1:]
        return np.column_stack([sideways @ rotation @ sideways.T, sideways @ translation])


@dataclass(frozen=True, eq=False)
class Orders:
    """Reciprocal vectors by increasing length, so that the specular order is the first.

    Orders that the symmetries send on to one another are alike, so one stands for them all.

    Attributes:
        steps: Each order in whole multiples of the plane's reciprocal vectors.
        counts: How many orders each one stands for.
        symmetries: Affine maps of the plane, each 2 × 3.
    """

    plane: Plane
    steps: Ints
    vectors: Floats
    counts: Floats
    symmetries: Floats

    @classmethod
    def within(cls, plane: Plane, reach: float, symmetries: Sequence[Floats] | Floats) -> "Orders":
        """List the orders whose wavenumber is at most ``reach``."""
        most = int(reach * np.linalg.norm(plane.periods, axis=1).max() / (2 * np.pi))
        steps = np.mgrid[-most : most + 1, -most : most + 1].reshape(2, -1).T
        maps, vectors = np.array(symmetries), steps @ plane.reciprocals
        images = steps_of(plane, vectors @ maps[:, :, :2].mT)
        leaders = (images @ (4 * most + 4, 1)).max(axis=0)
        _, first, counts = np.unique(leaders, return_index=True, return_counts=True)
        lengths = np.linalg.norm(vectors[first], axis=1)
        kept = np.argsort(lengths, kind="stable")[: (lengths <= reach).sum()]
        return cls(plane, steps[first[kept]], vectors[first[kept]], 1.0 * counts[kept], maps)

    @classmethod
    def specular(cls, plane: Plane) -> "Orders":
        """Return only the specular (zeroth) order, the only one in which a rigid plate moves."""
        return cls.within(plane, 0.0, [np.eye(2, 3)])

    def shifted(self, wavenumbers: Floats) -> Floats:
        """Add each sideways wavenumber to every order: the result is (wavenumber, order, 2)."""
        return self.vectors + wavenumbers[:, None, None] * (1, 0)


def invariant(projector: Floats) -> Floats:
    """Return an orthonormal basis for the range of a symmetry projector, as columns."""
    shares, vectors = np.linalg.eigh(projector)
    kept = vectors[:, shares > 0.5]
    return np.where(np.abs(kept) < 1e-12, 0, kept)


def steps_of(plane: Plane, vectors: Floats) -> Ints:
    """Express reciprocal vectors as whole multiples of the plane's own two."""
    return np.rint(vectors @ plane.periods.T / (2 * np.pi)).astype(int)
