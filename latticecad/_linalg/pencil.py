"""The Bloch eigenproblem along one direction: K(k) u = ω² M(k) u.

K(k) = Σ K_s exp(i k s), where the real block K_s couples a cell to the one a distance s ahead.
The block at -s is the transpose of the one at s, so K(k) is Hermitian.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from latticecad._base.arrays import Bools, Complexes, Floats, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._linalg.cholesky import Solver, factorise

# Up to this many unknowns a dense solve beats a sparse one.
DENSE_SIZE = 400
_SHIFT = 1e-3  # in ω²: makes K positive definite at k = 0


@dataclass(frozen=True, eq=False)
class Pencil:
    """A Bloch eigenproblem whose blocks are dense, and stacked along the first axis."""

    shifts: Floats
    stiffness: Floats
    mass: Floats

    @property
    def size(self) -> int:
        return self.stiffness.shape[1]

    def at(self, wavenumber: float, derivative: int = 0) -> tuple[Complexes, Complexes]:
        """Return K and M, or a derivative of each with respect to the wavenumber."""
        factors = phases(self.shifts, wavenumber, derivative)
        return combine(factors, self.stiffness), combine(factors, self.mass)

    def modes(self, wavenumber: float, count: int | None = None) -> tuple[Floats, Complexes]:
        """Return the lowest ω², ascending, and their mass-normalised modes as columns."""
        stiffness, mass = self.at(wavenumber)
        if count is not None and 4 * count < self.size:
            return scipy.linalg.eigh(
                stiffness, mass, subset_by_index=(0, count - 1), check_finite=False
            )
        # Straight to LAPACK: on the smallest problems SciPy's checks cost more than the solve.
        eigenvalues, vectors, failure = scipy.linalg.lapack.zhegvd(stiffness, mass)
        if failure:
            raise LatticecadError("The Bloch eigenproblem is singular. Check the strut areas.")
        return eigenvalues[:count], vectors[:, :count]

    @cached_property
    def interface(self) -> Bools:
        """A mask of the unknowns that are coupled to a preceding cell."""
        ahead = self.shifts > 0
        return (self.stiffness[ahead] != 0).any(axis=(0, 1)) | self.mass[ahead].any(axis=(0, 1))


@dataclass(frozen=True, eq=False)
class SparsePencil:
    """A Bloch eigenproblem whose blocks are sparse. Its methods are those of ``Pencil``."""

    shifts: Floats
    stiffness: Sequence[Matrix]
    mass: Sequence[Matrix]

    @property
    def size(self) -> int:
        return int(self.stiffness[0].shape[0])

    def at(self, wavenumber: float, derivative: int = 0) -> tuple[Matrix, Matrix]:
        factors = np.real_if_close(phases(self.shifts, wavenumber, derivative))
        stiffness, mass = (
            total(factor * block for factor, block in zip(factors, blocks, strict=True))
            for blocks in (self.stiffness, self.mass)
        )
        return stiffness, mass

    def modes(self, wavenumber: float, count: int) -> tuple[Floats, Complexes]:
        stiffness, mass = self.at(wavenumber)
        if self.size <= max(DENSE_SIZE, 3 * count):
            last = min(count, self.size) - 1
            return scipy.linalg.eigh(stiffness.toarray(), mass.toarray(), subset_by_index=(0, last))
        shifted = stiffness + _SHIFT * mass
        inverses, vectors = greatest_eigenpairs(mass, shifted, factorise(shifted), count)
        return 1 / inverses - _SHIFT, vectors / np.sqrt(inverses)

    def dense(self) -> Pencil:
        stiffness, mass = (
            np.array([block.toarray() for block in blocks])
            for blocks in (self.stiffness, self.mass)
        )
        return Pencil(self.shifts, stiffness, mass)


def total(matrices: Iterable[Matrix]) -> Matrix:
    """Add sparse matrices. The largest goes last, so that it is copied only once."""
    return reduce(add, sorted(matrices, key=lambda matrix: matrix.nnz))


def phases(shifts: Floats, wavenumber: float, derivative: int = 0) -> Complexes:
    """Return each block's factor exp(i k s), or a derivative of that by the wavenumber k."""
    factors = np.exp(1j * wavenumber * shifts)
    return factors * (1j * shifts) ** derivative if derivative else factors


def combine(factors: Complexes, blocks: Floats) -> Complexes:
    """Return the sum of some dense blocks, each times its factor."""
    return (factors @ blocks.reshape(len(blocks), -1)).reshape(blocks.shape[1:])


def greatest_eigenpairs(
    matrix: Matrix, definite: Matrix, solve: Solver, count: int, **options: float
) -> tuple[Floats, Complexes]:
    """Find the greatest μ of A u = μ B u, descending, and their B-normalised vectors as columns.

    ``solve`` inverts the positive definite B. ``options`` go to ARPACK's Lanczos method.
    """
    dtype = np.result_type(matrix.dtype, definite.dtype)
    inverse = LinearOperator(matrix.shape, solve, dtype=dtype)
    start = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(dtype)
    options = {"tol": 1e-9} | options
    try:
        vectors = eigsh(matrix, count, definite, which="LA", v0=start, Minv=inverse, **options)[1]
    except ArpackError as error:
        raise LatticecadError(f"The modes were not found: {error}") from error
    # For complex matrices ARPACK's vectors of a repeated eigenvalue are not orthogonal.
    left = vectors.conj().T
    values, mixture = scipy.linalg.eigh(left @ (matrix @ vectors), left @ (definite @ vectors))
    return values[::-1], vectors @ mixture[:, ::-1]
