"""Linear elasticity on curved quadratic tetrahedra, assembled for many elements at once.

    K[a i, b j] = ∫ λ ∂ᵢNₐ ∂ⱼN_b + μ (∂ⱼNₐ ∂ᵢN_b + δᵢⱼ ∇Nₐ · ∇N_b)
    M[a i, b j] = ∫ ρ Nₐ N_b δᵢⱼ

Node n has degrees of freedom 3n to 3n + 2.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Floats, Ints, Matrix
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.kernel.tetrahedron import (
    POINTS,
    WEIGHTS,
    inverses,
    jacobians,
    shape_gradients,
    shape_values,
)

_CHUNK = 200  # elements at a time: small enough to stay in cache
_VALUES = shape_values(POINTS)
_PRODUCTS = (_VALUES[:, :, None] * _VALUES[:, None, :]).reshape(len(POINTS), -1)
_GRADIENTS = shape_gradients(POINTS)
_WITHIN_BLOCK = np.tile(np.arange(9).reshape(3, 3), (1, 10))  # by (i, b j)


@dataclass(frozen=True, eq=False)
class Elastic:
    """Lamé's constants and the density, for each element."""

    lame: Floats
    shear: Floats
    density: Floats

    @classmethod
    def of(cls, mesh: Mesh) -> "Elastic":
        """In units of the printed material's Young's modulus and density."""
        base = mesh.materials[0]
        shear, ratio, density = np.array(
            [
                (m.shear_modulus / base.youngs_modulus, m.poissons_ratio, m.density / base.density)
                for m in mesh.materials
            ]
        )[mesh.regions].T
        return cls(2 * shear * ratio / (1 - 2 * ratio), shear, density)


def assemble(points: Floats, tetrahedra: Ints, elastic: Elastic) -> tuple[Matrix, Matrix]:
    """The stiffness and mass matrices of a free body."""
    pairs = _NodePairs(tetrahedra, len(points))
    stiffness, mass = np.zeros((pairs.count, 3, 3)), np.zeros(pairs.count)
    constants = np.column_stack([elastic.lame, elastic.shear, elastic.density])
    for material in np.unique(constants, axis=0):
        lame, shear, density = material
        own = (constants == material).all(axis=1)
        gradients, values = _integrals(points[tetrahedra[own]], pairs.slots[own], pairs.count)
        stiffness += lame * gradients + shear * (gradients.mT + _trace(gradients) * np.eye(3))
        mass += density * values
    return pairs.matrix(stiffness), pairs.isotropic_matrix(mass)


class _NodePairs:
    """The pairs of nodes that share an element, in the order of a sparse matrix's entries.

    ``slots[e, a, b]`` is the pair that nodes a and b of element e make.
    """

    def __init__(self, tetrahedra: Ints, nodes: int) -> None:
        keys = tetrahedra[:, :, None] * nodes + tetrahedra[:, None, :]
        ordered = np.sort(keys, axis=None)
        distinct = ordered[np.diff(ordered, prepend=-1) > 0]
        self.slots, self.count, self._nodes = np.searchsorted(distinct, keys), len(distinct), nodes
        starts = np.searchsorted(distinct, nodes * np.arange(nodes + 1))
        index = np.int32 if 9 * self.count < 2**31 else np.int64
        self._pattern = (distinct % nodes).astype(index), starts.astype(index)

    def matrix(self, blocks: Floats) -> Matrix:
        """From a 3 × 3 block for each pair."""
        return sparse.bsr_array((blocks, *self._pattern), (3 * self._nodes,) * 2).tocsr()

    def isotropic_matrix(self, numbers: Floats) -> Matrix:
        """From a multiple of the identity for each pair."""
        matrix = self.matrix(numbers[:, None, None] * np.eye(3))
        matrix.eliminate_zeros()
        return matrix.copy()  # which frees the room that the zeros took


def _integrals(nodes: Floats, slots: Ints, count: int) -> tuple[Floats, Floats]:
    """∫ ∂ᵢNₐ ∂ⱼN_b and ∫ Nₐ N_b over some elements, for each pair of nodes (a, b)."""
    gradient_sums, value_sums = np.zeros(9 * count), np.zeros(count)
    for start in range(0, len(nodes), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        inverse, sizes = inverses(jacobians(nodes[chunk], POINTS))
        weights = sizes * WEIGHTS
        gradients = (_GRADIENTS @ inverse).reshape(*weights.shape, 30)
        products = (gradients * weights[:, :, None]).mT @ gradients
        entries = 9 * np.repeat(slots[chunk], 3, axis=2)[:, :, None] + _WITHIN_BLOCK
        np.add.at(gradient_sums, entries.ravel(), products.ravel())
        np.add.at(value_sums, slots[chunk].ravel(), (weights @ _PRODUCTS).ravel())
    return gradient_sums.reshape(-1, 3, 3), value_sums


def _trace(blocks: Floats) -> Floats:
    return np.einsum("pii->p", blocks)[:, None, None]
