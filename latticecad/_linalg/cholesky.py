"""Sparse factorisation of positive definite matrices, by the multifrontal method (Duff and Reid).

SciPy has no sparse Cholesky. CHOLMOD, as CVXOPT wraps it, solves one column at a time and gives no
Schur complement. Here every step is a dense product, so many columns cost little more than one.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.sparse.linalg import splu

from latticecad._base.arrays import Bools, Floats, Ints, Matrix
from latticecad._linalg.dissection import Front, dissect

Solver: TypeAlias = Callable[[Floats], Floats]

_SMALL = 400_000  # entries, below which SuperLU is the faster
_STRIP = 96  # rows that are added to a front at a time, so that their indices stay in cache


def factorise(matrix: Matrix) -> Solver:
    """Return a function that solves a sparse positive definite system, for one load or many."""
    if matrix.nnz > _SMALL:
        try:
            return Cholesky(matrix).solve
        except np.linalg.LinAlgError:  # only semi-definite, by rounding
            pass
    return splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    ).solve


class Cholesky:
    """The factorisation L Lᴴ of a sparse, Hermitian and positive definite matrix.

    The unknowns marked in ``last`` are eliminated last. So this one factor also solves for the
    others with those held, and for those with the others condensed out.
    """

    def __init__(self, matrix: Matrix, last: Bools | None = None) -> None:
        matrix = sparse.csr_array(matrix)
        last = np.zeros(matrix.shape[0], dtype=bool) if last is None else last
        self._order, fronts = dissect(matrix, last)
        self._dtype = matrix.dtype
        self._factors = _eliminate(matrix, self._order, fronts)
        self._held_factors = self._factors[: -1 if last.any() else None]
        self._held_order = (np.cumsum(~last) - 1)[self._order[: (~last).sum()]]

    def solve(self, loads: Floats) -> Floats:
        return self._substitute(self._factors, self._order, loads)

    def solve_held(self, loads: Floats) -> Floats:
        """Solve with the ``last`` unknowns fixed at zero. Loads and result omit their rows."""
        return self._substitute(self._held_factors, self._held_order, loads)

    def solve_condensed(self, loads: Floats) -> Floats:
        """Solve the Schur complement system. Loads and result have only the ``last`` rows."""
        inverse = self._factors[-1][1]
        return inverse.conj().T @ (inverse @ loads)

    def schur_complement(self) -> Floats:
        """Return the stiffness of the last unknowns, with the others condensed out."""
        lower = np.linalg.inv(self._factors[-1][1])
        return lower @ lower.conj().T

    def _substitute(
        self, factors: list[tuple[Front, Floats, Floats]], order: Ints, loads: Floats
    ) -> Floats:
        work = np.zeros((len(self._order), *loads.shape[1:]), np.result_type(self._dtype, loads))
        work[: len(order)] = loads[order]
        for front, inverse, coupling in factors:
            work[front.own] = part = inverse @ work[front.own]
            work[front.border] -= coupling @ part
        work[len(order) :] = 0
        for front, inverse, coupling in reversed(factors):
            part = work[front.own] - coupling.conj().T @ work.take(front.border, axis=0)
            work[front.own] = inverse.conj().T @ part
        solution = np.empty_like(work[: len(order)])
        solution[order] = work[: len(order)]
        return solution


def _eliminate(
    matrix: Matrix, order: Ints, fronts: list[Front]
) -> list[tuple[Front, Floats, Floats]]:
    """Factorise, and return each front with the inverse of L's diagonal block and the block below.

    Only lower triangles are kept up. LAPACK is given their transposes, and so works in place.
    """
    cholesky, invert = get_lapack_funcs(("potrf", "trtri"), dtype=matrix.dtype)
    names = ("trmm", "herk" if matrix.dtype.kind == "c" else "syrk")
    multiply, downdate = get_blas_funcs(names, dtype=matrix.dtype)
    rows, ranks = matrix[order], np.argsort(order)
    places = np.zeros(len(order), dtype=int)
    updates: dict[int, Floats] = {}
    factors = []
    for number, (front, panel) in enumerate(zip(fronts, _panels(fronts, rows), strict=True)):
        first, size, border = front.own.start, panel.shape[1], len(front.border)
        places[front.own], places[front.border] = np.arange(size), size + np.arange(border)
        pointers = rows.indptr[first : first + size + 1]
        entries = slice(pointers[0], pointers[-1])
        columns = ranks[rows.indices[entries]]
        later = columns >= first
        lines = np.arange(size).repeat(pointers[1:] - pointers[:-1])
        spots = places[columns[later]] * size + lines[later]
        np.add.at(panel.reshape(-1), spots, rows.data[entries][later].conj())
        update = np.zeros((border, border), matrix.dtype)
        for child in front.children:
            where, part = places[fronts[child].border], updates.pop(child)
            split = where.searchsorted(size)
            _extend_add(panel, where, part[:, :split])
            _extend_add(update, where[split:] - size, part[split:, split:])
        inverse, coupling = panel[:size], panel[size:]
        if cholesky(inverse.T, overwrite_a=1)[1]:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        invert(inverse.T, overwrite_c=1)
        if border:
            multiply(1, inverse.T, coupling.T, trans_a=2, overwrite_b=1)
            updates[number] = downdate(-1, coupling.T, 1, update.T, trans=2, overwrite_c=1).T
        factors.append((front, inverse, coupling))
    return factors


def _panels(fronts: list[Front], matrix: Matrix) -> list[Floats]:
    """Allocate each front's columns of L, all in one array, which the system maps far faster."""
    widths = np.array([front.own.stop - front.own.start for front in fronts])
    ends = np.cumsum(widths * (widths + [len(front.border) for front in fronts]))
    pieces = np.split(np.zeros(ends[-1], matrix.dtype), ends[:-1])
    return [piece.reshape(-1, width) for piece, width in zip(pieces, widths, strict=True)]


def _extend_add(target: Floats, places: Ints, columns: Floats) -> None:
    """Add the lower triangle of a Hermitian matrix's first columns, at the given places."""
    flat, starts = target.reshape(-1), places[:, None] * target.shape[1]
    for first in range(0, len(places), _STRIP):
        strip, end = slice(first, first + _STRIP), min(first + _STRIP, columns.shape[1])
        np.add.at(flat, (starts[strip] + places[:end]).ravel(), columns[strip, :end].ravel())
