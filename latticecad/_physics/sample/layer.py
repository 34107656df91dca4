"""One cell of a finite sample, condensed on to its two faces by Craig and Bampton's method.

Every mode of the interior is kept, so the condensation is exact at all frequencies.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from latticecad._base.arrays import Complexes, Floats
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._linalg.pencil import SparsePencil


class TwoPort(NamedTuple):
    """Dynamic stiffness per unit area between a near and a far face, with frequency first."""

    near: Complexes
    ahead: Complexes  # the force on the near face from the far one's motion
    behind: Complexes
    far: Complexes

    def reversed(self) -> "TwoPort":
        """Swap the near face and the far one."""
        return TwoPort(self.far, self.behind, self.ahead, self.near)

    def constrained(self, near: Floats | None, far: Floats | None) -> "TwoPort":
        """Project each face on to the columns of its basis, ``near`` or ``far``. None leaves it."""
        port = self
        if near is not None:
            port = TwoPort(
                near.T @ port.near @ near, near.T @ port.ahead, port.behind @ near, port.far
            )
        return port if far is None else port.reversed().constrained(far, None).reversed()


class Layer:
    """One cell of a medium in longitudinal motion, ready to be condensed on to its faces.

    Attributes:
        rigid: The face's unknowns for a unit axial displacement.
        mean: The weights that give a face's mean axial displacement.
    """

    def __init__(self, medium: Medium, *, reduced: bool) -> None:
        require_row(medium)
        sector = medium.sectors("longitudinal")[0]
        if not reduced and isinstance(sector.full, SparsePencil):
            sector = replace(sector, full=sector.full.dense())
        pencil = sector.pencil
        self.sector, self.area = sector, medium.volume
        outer, inner = np.flatnonzero(sector.outer), np.flatnonzero(~sector.outer)
        shared, across = np.ix_(outer, outer), np.ix_(inner, outer)
        self._eigenvalues, self._modes = np.zeros(0), np.zeros((0, 0))
        if len(inner):
            inside = np.ix_(inner, inner)
            self._eigenvalues, self._modes = scipy.linalg.eigh(
                pencil.stiffness[1][inside], pencil.mass[1][inside], check_finite=False
            )
        self._faces, self._links, self._ends = [], [], []
        for (_, home, ahead), far, face in zip(
            (pencil.stiffness, pencil.mass),
            medium.far_end(),
            medium.end_face() or (None, None),
            strict=True,
        ):
            # What lies in a face is split between its two cells. A sample's ends get the rest back.
            half = 0 * home[shared] if face is None else sector.lower(face)[shared] / 2
            right = sector.lower(far)[shared] + half
            self._faces.append(
                np.block([[home[shared] - right, ahead[shared]], [ahead[shared].T, right]])
            )
            self._links.append(self._modes.T @ np.hstack([home[across], ahead[across]]))
            self._ends.append(half)
        self.rigid = sector.rigid[outer, 0]
        weights = pencil.mass[1][shared] @ self.rigid
        self.mean = weights / (weights @ self.rigid)

    def condensed(self, omegas: Complexes, modulus: complex) -> TwoPort:
        """Return the cell's dynamic stiffness on its two faces, at each frequency."""
        squares = (omegas**2 / modulus)[:, None, None]
        links = self._links[0] - squares * self._links[1]
        relaxed = links.transpose(0, 2, 1) / (self._eigenvalues - squares) @ links
        both = modulus / self.area * (self._faces[0] - squares * self._faces[1] - relaxed)
        near, far = slice(len(self.rigid)), slice(len(self.rigid), None)
        return TwoPort(
            both[:, near, near], both[:, near, far], both[:, far, near], both[:, far, far]
        )

    def end(self, omegas: Complexes, modulus: complex) -> Complexes:
        """Return the dynamic stiffness of the outer half of the struts in a sample's end face."""
        stiffness, mass = self._ends
        return (modulus * stiffness - omegas[:, None, None] ** 2 * mass) / self.area


_LAYERS: WeakKeyDictionary[Medium, dict[bool, Layer]] = WeakKeyDictionary()


def layer_of_medium(medium: Medium, *, reduced: bool) -> Layer:
    """Return a medium's Layer, which is made once and kept for as long as the medium lives."""
    known = _LAYERS.setdefault(medium, {})
    if reduced not in known:
        known[reduced] = Layer(medium, reduced=reduced)
    return known[reduced]


def is_a_row(medium: Medium) -> bool:
    """Return whether the cells can be stacked along the wave direction as a finite sample."""
    return _obstacle(medium) is None


def require_row(medium: Medium) -> None:
    """Refuse a medium of which no finite sample can be made."""
    if key := _obstacle(medium):
        raise InputError(
            "a finite sample is a row of cells along the first lattice vector. So the wave "
            "must travel along that, the other vectors that repeat must be square to it, and "
            "no element may be longer than a cell. Draw the cell in a rectangular box.",
            field=key,
        )


def _obstacle(medium: Medium) -> str | None:
    """Name the key of the design that prevents a finite sample, if there is one."""
    direction, cell = medium.direction, medium.cell
    along = np.abs(direction.vectors @ direction.unit - np.eye(3)[0, : len(direction.vectors)])
    if along[0] > 1e-9:
        return "direction"
    longest = np.abs(cell.lattice.spans @ direction.unit).max() / cell.beam.elements
    return "cell" if along.max() > 1e-9 or longest > 1 + 1e-9 else None
