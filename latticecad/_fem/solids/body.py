"""The Bloch matrices of a meshed period, or of a region of one."""

from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Floats, Ints, Matrix
from latticecad._bloch.blocks import Blocks, distinct_shifts
from latticecad._bloch.sector import Coordinates
from latticecad._fem.meshing.tetmesh import Mesh, periodic_sources
from latticecad._fem.solids.assembly import Elastic, assemble
from latticecad._geometry.kernel.tetrahedron import volumes
from latticecad._linalg.pencil import SparsePencil, total
from latticecad._symmetry.basis import block_indices, distinct_rows


class MeshedCell:
    """A mesh in units of L, with its volumes, masses and matrices.

    Attributes:
        nodes: The points that are not periodic images of others.
        originals: Which of the points those are.
        owners: For each point, the node that it is an image of.
    """

    def __init__(self, mesh: Mesh, length: float) -> None:
        self.mesh = mesh
        self.points = mesh.points / length
        self.originals, self.owners = np.unique(periodic_sources(mesh), return_inverse=True)
        self.nodes = self.points[self.originals]
        self.elastic = Elastic.of(mesh)

    @cached_property
    def element_volumes(self) -> Floats:
        return volumes(self.points[self.mesh.tetrahedra])

    @cached_property
    def point_volumes(self) -> Floats:
        return self._shared_out(self.element_volumes)

    @cached_property
    def point_masses(self) -> Floats:
        return self._shared_out(self.element_volumes * self.elastic.density)

    @cached_property
    def matrices(self) -> tuple[Matrix, Matrix]:
        return assemble(self.points, self.mesh.tetrahedra, self.elastic)

    def lags(self, coordinates: Coordinates, direction: Floats) -> Floats:
        """Return each point's distance along ``direction`` from the image with its unknowns."""
        return self.points @ direction - coordinates.node_heights

    def pencil(
        self, coordinates: Coordinates, direction: Floats, period: float | None
    ) -> SparsePencil:
        """Return the Bloch eigenproblem of one symmetry class, whose basis is on the points."""
        lags, levels = distinct_shifts(self.lags(coordinates, direction), period)
        shifts, slots = distinct_shifts(lags - lags[:, None], period)
        return SparsePencil(*self._by_offset(coordinates.basis, levels, shifts, slots))

    def far_end(self, coordinates: Coordinates, direction: Floats) -> tuple[Matrix, Matrix]:
        """Return the part of K and M that couples the cell's far face to itself."""
        part = _only(coordinates.basis, self.lags(coordinates, direction) > 0.5)
        stiffness, mass = (part.T @ matrix @ part for matrix in self.matrices)
        return stiffness, mass

    @cached_property
    def blocks(self) -> Blocks:
        return self.blocks_from(self.nodes)

    def blocks_from(self, homes: Floats) -> Blocks:
        """Return K and M by lattice translation, with each node's unknowns at ``homes``."""
        cells, levels = _distinct_moves(self.points - homes[self.owners])
        translations, slots = _distinct_moves((cells - cells[:, None]).reshape(-1, 3))
        spread = sparse.eye_array(self.nodes.size, format="csr")[block_indices(self.owners, 3)]
        return Blocks(*self._by_offset(spread, levels, translations, slots.reshape(len(cells), -1)))

    def _by_offset(
        self, basis: Matrix, levels: Ints, offsets: Floats, slots: Ints
    ) -> tuple[Floats, list[Matrix], list[Matrix]]:
        """Project K and M on a basis, with levels i and j coupled at ``offsets[slots[i, j]]``."""
        parts = [_only(basis, levels == level) for level in range(len(slots))]
        stiffness, mass = (_gathered(matrix, parts, slots) for matrix in self.matrices)
        used = [slot for slot, block in enumerate(stiffness) if block.nnz]
        return offsets[used], [stiffness[slot] for slot in used], [mass[slot] for slot in used]

    def _shared_out(self, amounts: Floats) -> Floats:
        return np.bincount(self.mesh.tetrahedra.ravel(), np.repeat(amounts / 10, 10))


def _distinct_moves(moves: Floats) -> tuple[Floats, Ints]:
    """Merge translations equal up to rounding. Return them sorted, and each input's index."""
    groups = distinct_rows(np.rint(moves * 1e6))[1]
    return moves[np.unique(groups, return_index=True)[1]].round(12) + 0.0, groups


def _only(spread: Matrix, points: Bools) -> Matrix:
    """Return a basis with zeros in the rows of all but some points."""
    kept, counts = np.repeat(points, 3), np.diff(spread.indptr)
    entries = np.repeat(kept, counts)
    index = np.int32 if spread.nnz < 2**31 else np.int64  # narrow indices make products faster
    starts = np.r_[0, np.cumsum(counts * kept)].astype(index)
    pattern = spread.indices[entries].astype(index), starts
    return sparse.csr_array((spread.data[entries], *pattern), spread.shape)


def _gathered(matrix: Matrix, parts: list[Matrix], slots: Ints) -> list[Matrix]:
    """Sum parts[i]ᵀ · matrix · parts[j] into block slots[i, j]."""
    terms: list[list[Matrix]] = [[] for _ in range(slots.max() + 1)]
    for row, left in enumerate(parts):
        half = left.T.tocsr() @ matrix
        for column, right in enumerate(parts):
            terms[slots[row, column]].append(half @ right)
    return [total(each) for each in terms]
