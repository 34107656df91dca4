"""Any graph of struts, periodic or not, cut into beam elements and assembled."""

from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._base.distance import unit
from latticecad._bloch.medium import ModeShape
from latticecad._fem.beams.element import Elements

_PIECES_PER_STRUT = 12  # in a drawn shape


class BeamMesh:
    """A mesh of beam elements with six unknowns per node. The joints are the first nodes.

    In a periodic graph, ``shifts`` are the lattice translations to each strut's second joint.

    Attributes:
        ends: The two nodes of each element. A strut's elements follow one another.
        spans: The vector from each element's first node to its second.
        unknowns: The twelve that each element joins.
    """

    def __init__(
        self, joints: Floats, struts: Ints, divisions: int = 1, shifts: Floats | None = None
    ) -> None:
        self.divisions, starts = divisions, joints[struts[:, 0]]
        self.shifts = np.zeros((len(struts) * divisions, 3))
        self.shifts[divisions - 1 :: divisions] = 0 if shifts is None else shifts
        spans = joints[struts[:, 1]] - starts + self.shifts[divisions - 1 :: divisions]
        between = starts[:, None] + np.arange(1, divisions)[:, None] / divisions * spans[:, None]
        self.nodes = np.vstack([joints, between.reshape(-1, 3)])
        self.inner_nodes = np.arange(len(joints), len(self.nodes)).reshape(between.shape[:2])
        chains = np.column_stack([struts[:, 0], self.inner_nodes, struts[:, 1]])
        self.ends = np.stack([chains[:, :-1], chains[:, 1:]], axis=-1).reshape(-1, 2)
        self.spans = np.repeat(spans / divisions, divisions, axis=0)
        self.size = 6 * len(self.nodes)
        self.unknowns = (6 * self.ends[:, :, None] + np.arange(6)).reshape(-1, 12)

    @cached_property
    def axes(self) -> Floats:
        """Each element's own x, y and z, as rows."""
        along = unit(self.spans)
        side = unit(np.cross(along, np.eye(3)[np.abs(along).round(6).argmin(axis=1)]))
        return np.stack([along, side, np.cross(along, side)], axis=1)

    @cached_property
    def turns(self) -> Floats:
        """For each element, the rotation of its twelve unknowns into its own axes."""
        return np.einsum("ab,sij->saibj", np.eye(4), self.axes).reshape(-1, 12, 12)

    def in_global_axes(self, matrices: Floats) -> Floats:
        return self.turns.transpose(0, 2, 1) @ matrices @ self.turns

    def assemble(
        self, matrices: Floats, wave_vector: Floats | None = None, *, dense: bool = False
    ) -> Matrix:
        """Assemble 12 × 12 element matrices (global axes), with any Bloch phases."""
        blocks = matrices.reshape(-1, 2, 6, 2, 6).swapaxes(2, 3)
        if wave_vector is not None:
            phases = self._phases(wave_vector)
            blocks = blocks * (phases.conj()[:, :, None] * phases[:, None])[..., None, None]
        (rows, columns, gather), count = self._pairs, len(self.nodes)
        sums = (gather @ blocks.reshape(-1, 36)).reshape(-1, 6, 6)
        if dense:
            matrix = np.zeros((count, 6, count, 6), sums.dtype)
            matrix[rows, :, columns] = sums
            return matrix.reshape(self.size, self.size)
        starts = np.searchsorted(rows, np.arange(count + 1))
        return sparse.bsr_array((sums, columns, starts), (self.size, self.size)).tocsr()

    def at_ends(self, motions: Complexes, wave_vector: Floats | None = None) -> Complexes:
        """Turn columns of nodal motion into (element, 12, column), in each element's own axes."""
        ends = motions[self.unknowns]
        if wave_vector is not None:
            ends = self._phases(wave_vector).repeat(6, axis=1)[:, :, None] * ends
        return self.turns @ ends

    @property
    def stations(self) -> Floats:
        """The fractions of each element's length at which ``shape`` draws it."""
        return np.linspace(0, 1, max(2, _PIECES_PER_STRUT // self.divisions + 1))

    def shape(self, elements: Elements, motion: Complexes, wave_vector: Floats) -> ModeShape:
        """Return a ``ModeShape`` sampled along the struts, from element unknowns in local axes."""
        along, areas = self.stations, elements.struts.areas
        local = np.einsum("etip,ep->eti", elements.displacements(along), motion)
        points = self.nodes[self.ends[:, 0], None] + along[:, None] * self.spans[:, None]
        index = np.arange(points.size // 3).reshape(points.shape[:2])
        return ModeShape(
            points=points.reshape(-1, 3),
            cells=np.stack([index[:, :-1], index[:, 1:]], axis=-1).reshape(-1, 2),
            displacement=(local @ self.axes).reshape(-1, 3),
            weights=np.repeat(areas * elements.struts.lengths / len(along), len(along)),
            wave_vector=wave_vector,
            radii=np.repeat(np.sqrt(areas / np.pi), len(along) - 1),
        )

    def _phases(self, wave_vector: Floats) -> Complexes:
        return np.exp(np.outer(self.shifts @ wave_vector, [0, 1j]))

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Matrix]:
        """The rows and columns of coupled node pairs, and the matrix summing blocks into them."""
        keys = (len(self.nodes) * self.ends[:, :, None] + self.ends[:, None]).ravel()
        pairs, slots = np.unique(keys, return_inverse=True)
        gather = sparse.csr_array((np.ones(len(keys)), (slots, np.arange(len(keys)))))
        return *np.divmod(pairs, len(self.nodes)), gather


def block_diagonal(blocks: Floats) -> Matrix:
    index = np.arange(len(blocks) + 1)
    return sparse.bsr_array((np.ascontiguousarray(blocks), index[:-1], index))
