"""The supports of a whole part: its base is held, and its top is rigid but free to move."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Floats, Matrix

TOP = slice(-6, None)  # among the unknowns: the displacement, then the rotation, of the top
TOP_SHIFT = slice(-6, -3)
NO_LOAD_PATH = (
    "no struts lead from the base to the top, so the part cannot take a load. "
    "Use smaller cells, or add end plates."
)


class Supported(NamedTuple):
    """A part's matrices with its supports applied. The last six unknowns are the top's.

    Attributes:
        base_stiffness: K's columns for the base, times a unit shift of it along the direction.
        base_mass: The same for M.
    """

    stiffness: Matrix
    mass: Matrix
    base_stiffness: Floats
    base_mass: Floats


class Supports:
    """The map from a supported part's unknowns to the motion of all its nodes.

    Attributes:
        ties: That map, as a sparse matrix. ``ties @ motion`` has ``width`` entries for each node.
        base_shift: The motion of all nodes when the base alone shifts by 1 along the direction.
    """

    def __init__(
        self, nodes: Floats, width: int, base: Bools, top: Bools, middle: Floats, direction: Floats
    ) -> None:
        """A node has a ``width`` of 3 or 6 unknowns. ``middle`` is the middle of the top."""
        free = np.flatnonzero(np.repeat(~base & ~top, width))
        links = rigid_links(nodes[top] - middle)[:, :width]
        node, row, column = np.nonzero(links)
        rows = np.r_[free, width * np.flatnonzero(top)[node] + row]
        columns = np.r_[np.arange(len(free)), len(free) + column]
        values = np.r_[np.ones(len(free)), links[node, row, column]]
        self.ties = sparse.csr_array((values, (rows, columns)), (width * len(nodes), len(free) + 6))
        self.base_shift = np.outer(base, np.r_[direction, 0, 0, 0][:width]).ravel()

    def reduced(self, matrix: Matrix) -> Matrix:
        """Turn a matrix on all nodes into one on the supported part's unknowns."""
        return sparse.csr_array(self.ties.T @ (matrix @ self.ties))

    def applied(self, stiffness: Matrix, mass: Matrix) -> Supported:
        """Apply the supports to the matrices of the free part."""
        on_base = (self.ties.T @ (matrix @ self.base_shift) for matrix in (stiffness, mass))
        return Supported(self.reduced(stiffness), self.reduced(mass), *on_base)


def rigid_links(arms: Floats) -> Floats:
    """Return the 6 × 6 matrices that carry a rigid body's motion to the ends of some arms."""
    links = np.tile(np.eye(6), (len(arms), 1, 1))
    links[:, :3, 3:] = np.cross(np.eye(3), arms[:, None]).transpose(0, 2, 1)
    return links
