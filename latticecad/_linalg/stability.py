"""The linear algebra of stability, on dense and on sparse Hermitian matrices."""

import numpy as np
from scipy.linalg.lapack import zhegvx, zpotrf

from latticecad._base.arrays import Complexes, Floats, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._linalg.cholesky import Cholesky, Solver
from latticecad._linalg.pencil import greatest_eigenpairs

_SHIFTS = (0.85, 0.5, 0.0)  # of a guess, tried in turn
_RESIDUAL = 3e-3  # the error in the stress is about its square
_TIED = 1e-6
_VECTORS = 8  # between restarts. A shifted problem seldom needs more


def is_positive_definite(matrix: Complexes | Matrix) -> bool:
    if isinstance(matrix, np.ndarray):
        return not zpotrf(matrix.T, clean=False, overwrite_a=True)[1]
    return _solver(matrix) is not None


def least_stable(
    stiffness: Complexes | Matrix, geometric: Complexes | Matrix, count: int
) -> tuple[Floats, Complexes]:
    """Find the greatest inverse load factors μ of G u = μ K u, and their modes as columns."""
    size = stiffness.shape[0]
    if isinstance(stiffness, np.ndarray):
        inverses, modes, _, _, failure = zhegvx(
            geometric, stiffness, range="I", il=size - count + 1, iu=size
        )
        if not failure:
            return inverses[:count][::-1], modes[:, :count][:, ::-1]
    elif solve := _solver(stiffness):
        return greatest_eigenpairs(geometric, stiffness, solve, count)
    raise _unresolved()


def least_stable_near(stiffness: Matrix, geometric: Matrix, guess: float) -> tuple[float, Floats]:
    """Find the lowest buckling load factor and its mode, by shift-invert Lanczos near ``guess``.

    The shift is below the guess, and its Cholesky factorisation proves that no factor is lower.
    """
    for share in _SHIFTS:
        shifted = stiffness - share * guess * geometric
        if solve := _solver(shifted):
            inverses, modes = greatest_eigenpairs(
                geometric, shifted, solve, 1, tol=_RESIDUAL, ncv=_VECTORS
            )
            return float(share * guess + 1 / inverses[0]), modes[:, 0]
    raise _unresolved()


def plane_polarised(modes: Complexes, stresses: Floats) -> Complexes:
    """Combine the modes (rows) with the same buckling stress as the first into one planar mode.

    A solver returns an arbitrary combination of a repeated pair, in general a helix. The one that
    maximises a single unknown is planar.
    """
    tied = np.linalg.qr(modes[np.isclose(stresses, stresses[0], rtol=_TIED, atol=0)].T).Q
    return tied @ tied[np.linalg.norm(tied, axis=1).argmax()].conj()


def _solver(matrix: Matrix) -> Solver | None:
    """Return a solver for a matrix, or None if it is not positive definite."""
    try:
        return Cholesky(matrix).solve
    except np.linalg.LinAlgError:
        return None


def _unresolved() -> LatticecadError:
    return LatticecadError(
        "The buckling stress cannot be resolved: the part or its struts are so slender that their "
        "stiffness is lost in rounding. Use fewer cells or thicker struts."
    )
