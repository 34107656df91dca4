"""The symmetry-adapted basis, in which a problem has only the unknowns of one symmetry class.

A symmetry g sends the node at x to g x, and turns its motion by a rotation or mirror R. A motion
of a class satisfies u(g x) = A(g) u(x), where A(g) is R times the class's representation of g. So
one node's motion fixes that of its whole orbit, and summing A(g) over the symmetries projects on
to the class. The nodes may be those of a whole cell, or of any region that every orbit meets.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Floats, Ints, Matrix
from latticecad._model.cells.lattice import PeriodicFinder

_ROUNDING = 1e-12
# For each term of a projection's sum, the squared length below which it counts as zero. The class
# of a computed mode is not exact, so this is far above rounding.
_PROJECTED_AWAY = 1e-3


@dataclass(frozen=True, eq=False)
class Orbits:
    """The sets of nodes that some symmetries send on to one another.

    Attributes:
        leaders: For each node, the lowest-numbered node of its orbit.
        nodes: Each node, once for every operation that sends its leader to it.
        operations: For each entry of ``nodes``, that operation.
        symmetries: For each operation, its row among the symmetries that were given. Several
            operations may differ only by a lattice translation.
        maps: For each operation, its rotation, with its translation as a fourth column if the
            orbits were found from positions.
    """

    leaders: Ints
    nodes: Ints
    operations: Ints
    symmetries: Ints
    maps: Floats

    @classmethod
    def of_permutations(cls, rotations: Floats, images: Ints) -> "Orbits":
        """Make the orbits of a group whose symmetry g sends node n to ``images[g, n]``."""
        leaders, symmetries = images.min(axis=0), np.arange(len(images))
        nodes = images[:, np.unique(leaders)]
        operations = symmetries.repeat(nodes.shape[1])
        return cls(leaders, nodes.ravel(), operations, symmetries, rotations)

    @classmethod
    def of_points(
        cls, points: Floats, maps: Floats, vectors: Floats, among: Bools, tolerance: float
    ) -> "Orbits":
        """Find the orbits under some affine maps (3 × 4) and the translations by ``vectors``.

        The first map is the identity. Only the points marked in ``among`` can have images.
        """
        shared, alone = np.flatnonzero(among), np.flatnonzero(~among)
        finder = point_finder(points[shared], vectors)
        twins = finder.neighbours.pairs(tolerance)
        firsts = np.r_[shared, len(points)]  # the last entry stands for a point that is not found
        np.minimum.at(firsts, twins[:, 1], shared[twins[:, 0]])
        sources = (points[shared] - maps[:, None, :, 3]) @ maps[:, :, :3]
        found = firsts[finder.find(sources, tolerance)[0]]
        leaders = np.arange(len(points))
        leaders[shared] = found.min(axis=0)
        symmetries, entries = np.nonzero(found == leaders[shared])
        nodes = shared[entries]
        moves = points[nodes] - moved(points[leaders[nodes]], maps[symmetries])
        keys = np.column_stack([symmetries, np.rint(moves @ np.linalg.pinv(vectors))]).astype(int)
        keys = np.pad(keys, ((0, 1), (0, 0)))  # a last row for the identity
        distinct, operations = distinct_rows(keys)
        shifted = maps[distinct[:, 0]]
        shifted[:, :, 3] += distinct[:, 1:] @ vectors
        operations = np.r_[operations[:-1], np.full(len(alone), operations[-1])]
        return cls(leaders, np.r_[nodes, alone], operations, distinct[:, 0], shifted)


def adapted_basis(orbits: Orbits, actions: Floats) -> Matrix:
    """Return orthonormal sparse columns that span a class, each confined to one orbit.

    ``actions`` holds A(g) for each operation, with a row for each of a node's degrees of freedom.
    """
    width = actions.shape[2]
    numbers = np.unique(orbits.leaders, return_inverse=True)[1][orbits.nodes]
    spanning = _tiled(actions, orbits.operations, orbits.nodes, numbers)
    # Orbits that have the same operations are orthonormalised alike, so one of each kind will do.
    marks = np.random.default_rng(0).integers(2**32, size=(len(actions), 2))
    stays = orbits.nodes == orbits.leaders[orbits.nodes]
    hashes = np.bincount(numbers, marks[orbits.operations, stays.astype(int)])
    _, examples, kinds = np.unique(hashes, return_index=True, return_inverse=True)
    sample = spanning[:, block_indices(examples, width)]
    products = (sample.T @ sample).tocoo()
    grams = np.zeros((len(examples), width, width))
    grams[products.row // width, products.row % width, products.col % width] = products.data
    # Rounding noise would turn the eigenvectors of a diagonal matrix, and so fill the basis.
    sizes, mixtures = np.linalg.eigh(np.where(np.abs(grams) > _ROUNDING, grams, 0))
    keep = sizes > _PROJECTED_AWAY * np.bincount(numbers)[examples, None]
    mixtures /= np.sqrt(np.where(keep, sizes, 1))[:, None, :]
    diagonal = np.arange(len(kinds))
    basis = spanning @ _tiled(mixtures, kinds, diagonal, diagonal)[:, np.flatnonzero(keep[kinds])]
    basis.data[np.abs(basis.data) < _ROUNDING] = 0
    basis.eliminate_zeros()
    return basis


def point_finder(points: Floats, vectors: Floats) -> PeriodicFinder:
    """Return a periodic nearest-point search over ``points``, given only the periodic vectors."""
    across = np.linalg.svd(vectors)[2][len(vectors) :]
    return PeriodicFinder(points, np.vstack([vectors, across]), len(vectors))


def moved(points: Floats, maps: Floats) -> Floats:
    """Apply affine maps (3 × 4) to points. The leading axes of the two broadcast."""
    return np.einsum("...ij,...j->...i", maps[..., :3], points) + maps[..., 3]


def block_indices(blocks: Ints, size: int) -> Ints:
    """Return the indices of the entries of some blocks, such as some nodes' degrees of freedom."""
    return (size * blocks[:, None] + np.arange(size)).ravel()


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return the sorted unique rows and the inverse indices, far faster than ``np.unique``."""
    order = np.lexsort(rows.T[::-1])
    opens = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    return rows[order[opens]], (np.cumsum(opens) - 1)[np.argsort(order)]


def _tiled(blocks: Floats, which: Ints, rows: Ints, columns: Ints) -> Matrix:
    """Return the sparse sum of ``blocks[which[i]]`` at block row and column i, for every i."""
    height, width = blocks.shape[1:]
    stack = sparse.csr_array(np.where(np.abs(blocks) > _ROUNDING, blocks, 0).reshape(-1, width))
    tiles = stack[block_indices(which, height)].tocoo()
    tile, line = np.divmod(tiles.row, height)
    places = height * rows[tile] + line, width * columns[tile] + tiles.col
    shape = height * (rows.max() + 1), width * (columns.max() + 1)
    return sparse.csr_array((tiles.data, places), shape)
