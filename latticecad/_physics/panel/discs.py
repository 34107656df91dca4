"""The radius of the disc over which each node of the frame is bonded to a plate.

A finite joint is a rigid body that takes in each strut as far as it parts from its neighbours, and
a short collar beyond. The disc is that body's shadow on the plate: its radius is the root mean
square of how far the struts' parts reach sideways, with each weighted by its bending stiffness.
"""

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import unit
from latticecad._fem.beams.joints.bodies import COLLAR
from latticecad._fem.beams.structure import Beams

_IN_LINE = 1e-3  # the sine below which two struts continue one another


class Discs:
    """The strut ends that meet at some nodes of a face with a given normal."""

    def __init__(self, beams: Beams, nodes: Ints, normal: Floats) -> None:
        elements, sides = np.nonzero(np.isin(beams.ends, nodes))
        axes = unit(beams.spans[elements]) * (1 - 2 * sides[:, None])
        self._members = nodes[:, None] == beams.ends[elements, sides]
        self._groups = np.eye(beams.area_count)[beams.strut_variables[elements // beams.divisions]]
        cosines = (axes @ axes.T).clip(-1, 1)
        sines = np.sqrt(1 - cosines**2)
        meet = (self._members.T @ self._members) & (sines > _IN_LINE)
        # Two struts part at (r' + r cos) / sin along the one of radius r.
        self._by_other = meet / sines.clip(_IN_LINE)
        self._by_own = self._by_other * cosines
        self._upright = np.abs(axes @ normal).clip(0, 1)[:, None]

    def radii(self, strut_radii: Floats) -> tuple[Floats, Floats]:
        """Return each disc's radius, and its derivatives by each group's strut radius."""
        groups, own = self._groups, self._groups @ strut_radii
        last = (self._by_other * own + self._by_own * own[:, None]).argmax(axis=1)
        pairs = np.arange(len(own)), last
        arms = self._by_other[pairs][:, None] * groups[last]
        arms += (self._by_own[pairs][:, None] + COLLAR) * groups
        # A reach is linear in the radii, so these rows are also its derivatives.
        rows = arms * np.sqrt(1 - self._upright**2) + groups * self._upright
        rows = np.where((rows @ strut_radii > own)[:, None], rows, groups)
        reaches, shares = rows @ strut_radii, self._members * own**4
        shares /= shares.sum(axis=1, keepdims=True)
        squares = shares @ reaches**2
        slopes = shares * reaches @ rows
        slopes += 2 * shares * (reaches**2 - squares[:, None]) / own @ groups
        return np.sqrt(squares), slopes / np.sqrt(squares)[:, None]
