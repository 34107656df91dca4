"""Krylov spaces of large operators, and the extreme eigenpairs that they hold."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from latticecad._base.arrays import Complexes, Floats, Matrix
from latticecad._base.errors import LatticecadError

Operator: TypeAlias = Callable[[Complexes], Complexes]

_ROUNDING = 1e-14  # of the greatest squared norm in a block: less than this is noise
_SPENT = 1e-6  # the squared norm left of a unit vector that was in the space already
_MOST_VECTORS = 1500


class Krylov:
    """The block Arnoldi process: an orthonormal basis of X, A X, A² X, and so on.

    Attributes:
        size: How many vectors of the basis A has been applied to.
        first: The start X, as combinations of the first block of the basis.
    """

    def __init__(self, operator: Operator, inner: Matrix, start: Complexes) -> None:
        """``inner`` is the positive definite matrix that defines the inner product."""
        self._operator, self._inner = operator, inner
        self._rows = np.empty((0, len(start)), start.dtype)
        self._columns: list[Complexes] = []
        self.size = self._count = 0
        self.first = self._append(start)

    @property
    def complete(self) -> bool:
        """Whether the basis spans an invariant subspace of A, so that all results are exact."""
        return self._count == self.size

    def grow(self, size: int) -> None:
        """Iterate until A has been applied to ``size`` vectors or the space is complete."""
        while self.size < size and not self.complete:
            block = self._rows[self.size : self._count].T
            self.size = self._count
            self._columns.append(self._append(self._operator(np.ascontiguousarray(block))))

    def projection(self) -> tuple[Complexes, Complexes]:
        """Return H and R, where A V = V H + W R, and W is the block that follows the basis V."""
        whole, done = np.zeros((self._count, self.size), self._rows.dtype), 0
        for block in self._columns:
            whole[: len(block), done : done + block.shape[1]] = block
            done += block.shape[1]
        return whole[: self.size], whole[self.size :]

    def combined(self, amounts: Complexes) -> Complexes:
        """Return V @ amounts: the full vectors that have these coordinates in the basis V."""
        rows = self._rows[: len(amounts)]
        if np.iscomplexobj(amounts) and not np.iscomplexobj(rows):
            return rows.T @ amounts.real + 1j * (rows.T @ amounts.imag)
        return rows.T @ amounts

    def measured(self, probe: Floats) -> Complexes:
        """Return Vᵀ @ probe, the unweighted dot product of ``probe`` with each basis vector."""
        return self._rows[: self.size] @ probe

    def _append(self, block: Complexes) -> Complexes:
        """Extend the basis to span a block, and return the block's coordinates in it.

        Gram–Schmidt is done twice, which is enough to keep the basis orthogonal to rounding.
        """
        rows, scale = self._rows[: self._count], np.eye(block.shape[1])
        old = np.zeros((self._count, block.shape[1]), rows.dtype)
        weighted = self._inner @ block
        for last in (False, True):
            overlap = (rows @ weighted.conj()).conj()
            block = block - rows.T @ overlap
            old += overlap @ scale
            weighted = self._inner @ block
            squares, axes = np.linalg.eigh(block.conj().T @ weighted)
            kept = squares > _SPENT if last else np.ones(len(squares), dtype=bool)
            norms = np.sqrt(squares.clip(_ROUNDING * squares[-1] + 1e-300))[kept]
            block, weighted = block @ (axes[:, kept] / norms), weighted @ (axes[:, kept] / norms)
            scale = (axes[:, kept] * norms).conj().T @ scale
        count = self._count + block.shape[1]
        if count > len(self._rows):
            self._rows = np.empty((max(2 * count, 32), len(block)), rows.dtype)
            self._rows[: self._count] = rows
        self._rows[self._count : count], self._count = block.T, count
        return np.vstack([old, scale])


def ritz_pairs(space: Krylov) -> tuple[Floats, Floats, Floats]:
    """Return a self-adjoint operator's Ritz values in descending order, their vectors' coordinates
    in the basis, and their residuals as shares of the values."""
    projected, remainder = space.projection()
    values, amounts = np.linalg.eigh((projected + projected.T) / 2)
    values, amounts = values[::-1], amounts[:, ::-1]
    return values, amounts, np.linalg.norm(remainder @ amounts, axis=0) / (np.abs(values) + 1e-300)


def greatest_pairs(
    operator: Operator, inner: Matrix, count: int, tolerance: float, block: int
) -> tuple[Floats, Floats]:
    """Find the greatest eigenvalues of a self-adjoint operator, and their vectors as columns.

    An eigenvalue is found as often as it is repeated, up to ``block`` times. Its error is about
    the square of ``tolerance``.
    """
    size = inner.shape[0]
    start = np.random.default_rng(0).standard_normal((size, min(block, size)))
    space = Krylov(operator, inner, operator(start))
    while space.size < _MOST_VECTORS:
        space.grow(max(2 * count, int(1.1 * space.size) + 1))
        values, amounts, residuals = ritz_pairs(space)
        if residuals[:count].max() < tolerance or space.complete:
            return values[:count], space.combined(amounts[:, :count])
    raise LatticecadError("The search for the part's modes did not converge.")
