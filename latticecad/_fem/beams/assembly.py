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
    """Entry e sits at (blocks[e], rows[e], columns[e]) and equals ``weights[e] @ coefficients``."""

    shape: tuple[int, int, int]
    blocks: Ints
    rows: Ints
    columns: Ints
    weights: Matrix

    @classmethod
    def summed(
        cls, shape: tuple[int, int, int], places: tuple[Ints, Ints, Ints], weights: Matrix
    ) -> "Assembly":
        """Merge the entries that share a place. ``weights`` has a row for each."""
        distinct, merged = np.unique(np.ravel_multi_index(places, shape), return_inverse=True)
        weights = sparse.coo_array(weights)
        weights = sparse.csr_array(
            (weights.data, (merged[weights.row], weights.col)), (len(distinct), weights.shape[1])
        )
        blocks, rows, columns = np.unravel_index(distinct, shape)
        return cls(shape, blocks, rows, columns, weights)

    def projected(self, basis: Matrix, blocks: Ints, count: int) -> "Assembly":
        """basisᵀ · matrix · basis, with the entries regrouped into ``count`` new ``blocks``."""
        left = basis[self.rows].tocoo()
        right = basis[self.columns[left.row]].tocoo()
        source = left.row[right.row]
        weights = self.weights[source].multiply((left.data[right.row] * right.data)[:, None])
        places = (blocks[source], left.col[right.row], right.col)
        return Assembly.summed((count, basis.shape[1], basis.shape[1]), places, weights)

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
        """The derivative by each coefficient of Re Σ_b left[b]* · block_b · right.

        ``left`` has shape (form, block, unknown). The result has a column for each form.
        """
        products = left[:, self.blocks, self.rows].conj() * right[self.columns]
        return self._transposed @ products.real.T

    def applied_gradient(self, factors: Complexes, vector: Complexes) -> Matrix:
        """The derivative of (Σ factors[b] · block_b) · vector, a column for each coefficient."""
        values = factors[self.blocks] * vector[self.columns]
        entries = np.arange(len(values))
        spread = sparse.csr_array((values, (self.rows, entries)), (self.shape[1], len(values)))
        return spread @ self.weights

    @cached_property
    def _transposed(self) -> Matrix:
        return self.weights.T.tocsr()
