"""The periodic graph that every solver works on. Lengths are in units of L."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latticecad._base.arrays import Floats, Ints
from latticecad._base.neighbours import Neighbours

# Joints nearer than this are one joint. Catalogues round coordinates to five decimals.
TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Lattice:
    """A periodic graph, which lists each joint and strut of one period once.

    Strut i runs from ``joints[struts[i, 0]]`` to ``joints[struts[i, 1]] + offsets[i] @ vectors``.
    There are always three vectors, and the first has length 1. The first ``periodic`` repeat,
    and along those the joints lie in [0, 1). The others set the footprint.
    """

    name: str
    vectors: Floats
    periodic: int
    joints: Floats
    struts: Ints
    offsets: Ints
    strut_groups: tuple[str, ...]
    joint_groups: tuple[str, ...]
    has_spheres: bool = False  # whether each joint group has a sphere's diameter among its sizes

    @cached_property
    def area_groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.strut_groups))

    @cached_property
    def mass_groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.joint_groups))

    @property
    def sphere_groups(self) -> tuple[str, ...]:
        return self.mass_groups if self.has_spheres else ()

    @cached_property
    def size_names(self) -> list[str]:
        """The sizes in the order of a frame's variables, like "areas.axial" and "masses.corner"."""
        names = [f"areas.{group}" for group in self.area_groups]
        names += [f"masses.{group}" for group in self.mass_groups]
        return names + [f"spheres.{group}" for group in self.sphere_groups]

    def split(self, sizes: NDArray[Any]) -> list[NDArray[Any]]:
        """Split sizes along their last axis into the areas, the masses and the spheres."""
        return np.split(sizes, np.cumsum([len(self.area_groups), len(self.mass_groups)]), axis=-1)

    @cached_property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.vectors)))

    @cached_property
    def starts(self) -> Floats:
        return self.joints[self.struts[:, 0]]

    @cached_property
    def spans(self) -> Floats:
        return self.joints[self.struts[:, 1]] + self.offsets @ self.vectors - self.starts

    @cached_property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.spans, axis=1)


class PeriodicFinder:
    """Matches positions to a set of points, up to whole lattice translations."""

    def __init__(self, points: Floats, vectors: Floats, periodic: int) -> None:
        self._inverse = np.linalg.inv(vectors)
        self._periodic = periodic
        self._lengths = np.linalg.norm(vectors, axis=1)
        self._fractions = points @ self._inverse
        box = np.where(np.arange(3) < periodic, self._lengths, 0)
        self.neighbours = Neighbours(self._wrapped(self._fractions), box)

    def find(self, positions: Floats, tolerance: float = TOLERANCE) -> tuple[Ints, Ints]:
        """Return (index, offset) with position = point[index] + offset @ vectors, or index -1."""
        fractions = positions @ self._inverse
        index = self.neighbours.nearest(self._wrapped(fractions), tolerance)
        offsets = np.rint(fractions - self._fractions[index]).astype(int)
        offsets[..., self._periodic :] = 0
        return index, offsets

    def nearest(self, positions: Floats, count: int) -> Ints:
        return self.neighbours.tree.query(self._wrapped(positions @ self._inverse), count)[1]

    def _wrapped(self, fractions: Floats) -> Floats:
        wrapped = fractions.copy()
        # Twice, because a tiny negative number wraps to exactly 1.
        wrapped[..., : self._periodic] = fractions[..., : self._periodic] % 1 % 1
        return wrapped * self._lengths * (1 - 1e-15)
