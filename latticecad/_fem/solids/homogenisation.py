"""A lattice's response to a uniform strain, by periodic homogenisation on part of a period.

The displacement is the uniform strain's plus a periodic correction, which minimises the energy.
The correction has the strain's symmetry, so it is found in that class alone.
"""

from functools import partial

import numpy as np

from latticecad._base.arrays import Floats, Matrix
from latticecad._fem.solids.region import Region, projected
from latticecad._linalg.cholesky import factorise

# A spring to the ground, in proportion to the mass, that holds the rigid motions. It is a
# millionth of the stiffness of the softest other motion, for any strut that can be meshed.
_FAINT_SPRING = 1e-10
# Mandel's basis, in the order xx, yy, zz, yz, xz, xy.
_PAIRS = np.eye(3)[[0, 1, 2, 1, 0, 0], :, None] * np.eye(3)[[0, 1, 2, 2, 2, 1], None, :]
_UNIT_STRAINS = (_PAIRS + _PAIRS.mT) / np.sqrt([4, 4, 4, 2, 2, 2])[:, None, None]


def relaxed(fields: Floats, stiffness: Matrix, mass: Matrix, basis: Matrix) -> Floats:
    """Add to each displacement field (column) the correction in ``basis`` that minimises energy.

    If the basis is of several fields at once, each run of that many columns is corrected together.
    """
    solve = factorise(projected(stiffness + _FAINT_SPRING * mass, basis))
    forces = (stiffness @ fields).reshape(basis.shape[0], -1, order="F")
    return fields - (basis @ solve(basis.T @ forces)).reshape(fields.shape, order="F")


def elasticity_of(region: Region, volume: float) -> Floats:
    """Return the 6 × 6 Mandel tensor of a bulk lattice whose period has the given volume."""
    stiffness, mass = region.matrices
    fields = np.einsum("sij,pj->pis", _UNIT_STRAINS, region.points).reshape(-1, 6)
    actions = np.array([_on_strains(np.eye(6), each) for each in region.maps])
    response = np.zeros_like(fields)
    for sets in _irreducible_strains(actions):
        basis, strains = region.basis(partial(_on_strains, sets[0])), np.hstack(sets)
        response += relaxed(fields @ strains, stiffness, mass, basis) @ strains.T
    energies = response.T @ (stiffness @ response)
    return (actions @ energies @ actions.mT).sum(axis=0) / volume


def _on_strains(strains: Floats, affine: Floats) -> Floats:
    """Return the matrix by which a symmetry mixes some strains, which are Mandel columns."""
    turned = affine[:, :3] @ _UNIT_STRAINS @ affine[:, :3].T
    return strains.T @ np.einsum("aij,bij->ab", _UNIT_STRAINS, turned) @ strains


def _irreducible_strains(actions: Floats) -> list[list[Floats]]:
    """Split strain space into irreducible subspaces, grouped by equal representation matrices.

    They are the eigenspaces of any symmetric matrix, once it is averaged over the group.
    """
    mean = (actions @ np.diag(np.sqrt([2, 3, 5, 7, 11, 13])) @ actions.mT).mean(axis=0)
    values, vectors = np.linalg.eigh(mean)
    alike: dict[bytes, list[Floats]] = {}
    for strains in np.hsplit(vectors, np.flatnonzero(np.diff(values) > 1e-6) + 1):
        key = np.rint(1e6 * strains.T @ actions @ strains).astype(int).tobytes()
        alike.setdefault(key, []).append(strains)
    return list(alike.values())
