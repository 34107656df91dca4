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
from scipy.sparse.linalg import LinearOperator, eigsh

from latticecad._base.arrays import Bools, Complexes, Floats, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._linalg.cholesky import Solver, factorise

# Up to this many unknowns a dense solve beats a sparse one.
DENSE_SIZE = 400


@dataclass(frozen=True, eq=False)
class Pencil:
    """Dense blocks, stacked along the first axis."""

    shifts: Floats
    stiffness: Floats
    mass: Floats

    @property
    def size(self) -> int:
        return self.stiffness.shape[1]

    def at(self, wavenumber: float, derivative: int = 0) -> tuple[Complexes, Complexes]:
        """K and M, or a derivative of each with respect to the wavenumber."""
        factors = phases(self.shifts, wavenumber, derivative)
        return combine(factors, self.stiffness), combine(factors, self.mass)

    def modes(self, wavenumber: float, count: int | None = None) -> tuple[Floats, Complexes]:
        """The lowest ω², ascending, and their mass-normalised modes as columns."""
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
        """The unknowns that a cell further back is attached to."""
        ahead = self.shifts > 0
        return (self.stiffness[ahead] != 0).any(axis=(0, 1)) | self.mass[ahead].any(axis=(0, 1))


@dataclass(frozen=True, eq=False)
class SparsePencil:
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
        shift = 1e-3
        return lowest_modes(stiffness, mass, factorise(stiffness + shift * mass), shift, count)

    def dense(self) -> Pencil:
        stiffness, mass = (
            np.array([block.toarray() for block in blocks])
            for blocks in (self.stiffness, self.mass)
        )
        return Pencil(self.shifts, stiffness, mass)


def total(matrices: Iterable[Matrix]) -> Matrix:
    """A sparse sum. The largest goes last, so that it is copied only once."""
    return reduce(add, sorted(matrices, key=lambda matrix: matrix.nnz))


def phases(shifts: Floats, wavenumber: float, derivative: int = 0) -> Complexes:
    factors = np.exp(1j * wavenumber * shifts)
    return factors * (1j * shifts) ** derivative if derivative else factors


def combine(factors: Complexes, blocks: Floats) -> Complexes:
    return (factors @ blocks.reshape(len(blocks), -1)).reshape(blocks.shape[1:])


def lowest_modes(
    stiffness: Matrix,
    mass: Matrix,
    solve: Solver,
    shift: float,
    count: int,
    tolerance: float = 1e-9,
) -> tuple[Floats, Complexes]:
    """The lowest eigenpairs, given a solver for K + shift M."""
    size, dtype = stiffness.shape[0], np.result_type(stiffness.dtype, mass.dtype)
    _, vectors = eigsh(
        stiffness,
        count,
        mass,
        sigma=-shift,
        OPinv=LinearOperator(stiffness.shape, solve, dtype=dtype),
        v0=np.random.default_rng(0).standard_normal(size).astype(dtype),
        ncv=min(size, 2 * count + 4) if tolerance > 1e-3 else None,
        tol=tolerance,
    )
    # For complex matrices ARPACK's vectors of a repeated eigenvalue are not orthogonal.
    left = vectors.conj().T
    eigenvalues, mixture = scipy.linalg.eigh(left @ (stiffness @ vectors), left @ (mass @ vectors))
    return eigenvalues, vectors @ mixture
