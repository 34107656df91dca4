"""Matrices that are linear in a vector of coefficients, kept as one sparse map.

Filling the blocks for a new design is then one product, and a gradient is the transposed one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix


@dataclass(frozen=True, eq=False)
class Assembly:
    """A stack of sparse matrices whose entries are linear in some coefficients.

    Entry e sits at (blocks[e], rows[e], columns[e]) and equals ``weights[e] @ coefficients``.
    """

    shape: tuple[int, int, int]
    blocks: Ints
    rows: Ints
    columns: Ints
    weights: Matrix

    @classmethod
    def of_entries(cls, shape: tuple[int, int, int], *entries: Floats, count: int) -> "Assembly":
        """Sum entries, given as arrays of block, row, column, coefficient and weight."""
        *places, coefficients, weights = entries
        distinct, merged = np.unique(np.ravel_multi_index(places, shape), return_inverse=True)
        blocks, rows, columns = np.unravel_index(distinct, shape)
        summed = sparse.csr_array((weights, (merged, coefficients)), (len(distinct), count))
        return cls(shape, blocks, rows, columns, summed)

    def projected(self, basis: Matrix, blocks: Ints, count: int) -> "Assembly":
        """Form basisᵀ · matrix · basis, with the entries regrouped into ``count`` new blocks."""
        left = basis[self.rows].tocoo()
        right = basis[self.columns[left.row]].tocoo()
        source = left.row[right.row]
        weights = self.weights[source].tocoo()
        return Assembly.of_entries(
            (count, basis.shape[1], basis.shape[1]),
            *(place[weights.row] for place in (blocks[source], left.col[right.row], right.col)),
            weights.col,
            weights.data * (left.data[right.row] * right.data)[weights.row],
            count=weights.shape[1],
        )

    def dense(self, coefficients: Floats) -> Floats:
        stack = np.zeros(self.shape)
        stack[self.blocks, self.rows, self.columns] = self.weights @ coefficients
        return stack

    def sparse(self, coefficients: Floats) -> list[Matrix]:
        values = self.weights @ coefficients
        ends = np.searchsorted(self.blocks, np.arange(self.shape[0] + 1))
        return [
            sparse.csr_array((values[part], (self.rows[part], self.columns[part])), self.shape[1:])
            for part in map(slice, ends[:-1], ends[1:])
        ]

    def form_gradient(self, left: Complexes, right: Complexes) -> Floats:
        """Differentiate Re Σ_b left[f, b]* · block_b · right by each coefficient, for each f.

        ``left`` has shape (f, block, unknown), and the result has shape (coefficient, f).
        """
        products = left[:, self.blocks, self.rows].conj() * right[self.columns]
        return self._transposed @ products.real.T

    def applied_gradient(self, factors: Complexes, vector: Complexes) -> Matrix:
        """Differentiate (Σ factors[b] · block_b) · vector, with a column for each coefficient."""
        values = factors[self.blocks] * vector[self.columns]
        entries = np.arange(len(values))
        spread = sparse.csr_array((values, (self.rows, entries)), (self.shape[1], len(values)))
        return spread @ self.weights

    @cached_property
    def _transposed(self) -> Matrix:
        return self.weights.T.tocsr()
