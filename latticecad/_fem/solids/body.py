"""A meshed period, or a piece of one, with its periodic nodes folded together."""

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


class MeshedCell:
    """Lengths are in units of L. ``nodes`` are the points that are not images of others."""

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
        """How far each point lies ahead of the height at which its unknowns stand."""
        return self.points @ direction - coordinates.node_heights[self.owners]

    def spread(self, basis: Matrix) -> Matrix:
        """A basis on the nodes, copied to every point."""
        return basis[(3 * self.owners[:, None] + np.arange(3)).ravel()]

    def pencil(
        self, coordinates: Coordinates, direction: Floats, period: float | None
    ) -> SparsePencil:
        lags, levels = distinct_shifts(self.lags(coordinates, direction), period)
        spread = self.spread(coordinates.basis)
        parts = [_only(spread, levels == level) for level in range(len(lags))]
        shifts, slots = distinct_shifts(lags - lags[:, None], period)
        stiffness, mass = (_gathered(matrix, parts, slots) for matrix in self.matrices)
        used = [slot for slot, block in enumerate(stiffness) if block.nnz]
        return SparsePencil(shifts[used], [stiffness[s] for s in used], [mass[s] for s in used])

    def far_end(self, coordinates: Coordinates, direction: Floats) -> tuple[Matrix, Matrix]:
        part = _only(self.spread(coordinates.basis), self.lags(coordinates, direction) > 0.5)
        stiffness, mass = (part.T @ matrix @ part for matrix in self.matrices)
        return stiffness, mass

    @cached_property
    def blocks(self) -> Blocks:
        return self.blocks_from(self.nodes)

    def blocks_from(self, homes: Floats) -> Blocks:
        """With each node's unknowns standing at its lattice image in ``homes``."""
        cells, levels = _distinct_rows(self.points - homes[self.owners])
        spread = self.spread(sparse.eye_array(self.nodes.size, format="csr"))
        parts = [_only(spread, levels == level) for level in range(len(cells))]
        translations, slots = _distinct_rows((cells - cells[:, None]).reshape(-1, 3))
        stiffness, mass = (
            _gathered(m, parts, slots.reshape(len(cells), -1)) for m in self.matrices
        )
        used = [slot for slot, block in enumerate(stiffness) if block.nnz]
        return Blocks(translations[used], [stiffness[s] for s in used], [mass[s] for s in used])

    def _shared_out(self, amounts: Floats) -> Floats:
        return np.bincount(self.mesh.tetrahedra.ravel(), np.repeat(amounts / 10, 10))


def _distinct_rows(moves: Floats) -> tuple[Floats, Ints]:
    """Group translations that differ by rounding alone. Returns them sorted, and the groups."""
    rounded = np.rint(moves * 1e6)
    order = np.lexsort(rounded.T[::-1])
    opens = np.r_[True, np.diff(rounded[order], axis=0).any(axis=1)]
    return moves[order[opens]].round(12) + 0.0, (np.cumsum(opens) - 1)[np.argsort(order)]


def _only(spread: Matrix, points: Bools) -> Matrix:
    """The same matrix with only some points' rows filled."""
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
