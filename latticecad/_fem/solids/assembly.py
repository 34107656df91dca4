"""Linear elasticity on curved quadratic tetrahedra, assembled for many elements at once.

    K[a i, b j] = ∫ λ ∂ᵢNₐ ∂ⱼN_b + μ (∂ⱼNₐ ∂ᵢN_b + δᵢⱼ ∇Nₐ · ∇N_b)
    M[a i, b j] = ∫ ρ Nₐ N_b δᵢⱼ
    G[a i, b j] = -∫ ∇Nₐ · σ ∇N_b δᵢⱼ

Node n has degrees of freedom 3n to 3n + 2. The mesh is taken as a free body: a basis then ties its
periodic faces or holds its supports. Stresses are given at each element's quadrature points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Floats, Ints, Matrix
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.kernel.tetrahedron import (
    POINTS,
    WEIGHTS,
    determinants,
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
        """Read a mesh's constants, in units of the printed material's modulus and density."""
        base = mesh.materials[0]
        shear, ratio, density = np.array(
            [
                (m.shear_modulus / base.youngs_modulus, m.poissons_ratio, m.density / base.density)
                for m in mesh.materials
            ]
        )[mesh.regions].T
        return cls(2 * shear * ratio / (1 - 2 * ratio), shear, density)

    def __getitem__(self, elements: Bools | Ints) -> "Elastic":
        return Elastic(self.lame[elements], self.shear[elements], self.density[elements])


def assemble(points: Floats, tetrahedra: Ints, elastic: Elastic) -> tuple[Matrix, Matrix]:
    """Return the stiffness matrix K and the mass matrix M."""
    pairs = _NodePairs(tetrahedra, len(points))
    stiffness, mass = np.zeros((pairs.count, 9)), np.zeros(pairs.count)
    constants = np.column_stack([elastic.lame, elastic.shear, elastic.density])
    for material in np.unique(constants, axis=0):
        lame, shear, density = material
        own = (constants == material).all(axis=1)
        gradients, values = _integrals(points[tetrahedra[own]], pairs.slots[own], pairs.count)
        stiffness += gradients @ _hooke(lame, shear)
        mass += density * values
    return pairs.matrix(stiffness.reshape(-1, 3, 3)), pairs.isotropic_matrix(mass)


def geometric_stiffness(points: Floats, tetrahedra: Ints, stresses: Floats) -> Matrix:
    """Return G, such that K - λ G is singular when λ times the stresses buckle the body."""
    inverse, sizes = inverses(jacobians(points[tetrahedra], POINTS))
    pulled_back = (sizes * WEIGHTS)[:, :, None, None] * (inverse @ stresses @ inverse.mT)
    products = np.einsum("qai,qbj->qijab", _GRADIENTS, _GRADIENTS).reshape(-1, 100)
    values = -pulled_back.reshape(len(tetrahedra), -1) @ products
    pairs = _NodePairs(tetrahedra, len(points))
    return pairs.isotropic_matrix(np.bincount(pairs.slots.ravel(), values.ravel()))


def stresses_of(points: Floats, tetrahedra: Ints, elastic: Elastic, motion: Floats) -> Floats:
    """Return σ = λ tr(ε) I + 2 μ ε, as (element, point, 3, 3), for a displacement of each node."""
    inverse = inverses(jacobians(points[tetrahedra], POINTS))[0]
    slopes = jacobians(motion.reshape(-1, 3)[tetrahedra], POINTS) @ inverse
    lame, shear = (each[:, None, None, None] for each in (elastic.lame, elastic.shear))
    return lame * _trace(slopes) * np.eye(3) + shear * (slopes + slopes.mT)


def von_mises(stresses: Floats) -> Floats:
    """Return von Mises's equivalent stress of each 3 × 3 stress tensor."""
    deviators = stresses - _trace(stresses) * np.eye(3) / 3
    return np.sqrt(1.5 * np.einsum("...ij,...ij->...", deviators, deviators))


def quadrature(points: Floats, tetrahedra: Ints) -> tuple[Floats, Floats]:
    """Return where the quadrature points lie, (element, point, 3), and the volume of each."""
    nodes = points[tetrahedra]
    return _VALUES @ nodes, determinants(jacobians(nodes, POINTS)) * WEIGHTS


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
        """Build the sparse matrix that has the given 3 × 3 block for each pair."""
        return sparse.bsr_array((blocks, *self._pattern), (3 * self._nodes,) * 2).tocsr()

    def isotropic_matrix(self, numbers: Floats) -> Matrix:
        """Build the sparse matrix that has a given multiple of the identity for each pair."""
        scalar = sparse.csr_array((numbers, *self._pattern), (self._nodes,) * 2)
        rows = scalar[np.arange(self._nodes).repeat(3)]
        axes = np.tile(np.arange(3, dtype=np.int8), self._nodes).repeat(np.diff(rows.indptr))
        pattern = 3 * rows.indices + axes, rows.indptr
        return sparse.csr_array((rows.data, *pattern), (3 * self._nodes,) * 2)


def _integrals(nodes: Floats, slots: Ints, count: int) -> tuple[Floats, Floats]:
    """Return ∫ ∂ᵢNₐ ∂ⱼN_b and ∫ Nₐ N_b over some elements, for each pair of nodes (a, b)."""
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
    return gradient_sums.reshape(-1, 9), value_sums


def _hooke(lame: float, shear: float) -> Floats:
    """Return the 9 × 9 matrix that makes a block of K from that of ∫ ∂ᵢNₐ ∂ⱼN_b."""
    units = np.eye(9).reshape(9, 3, 3)
    return (lame * units + shear * (units.mT + _trace(units) * np.eye(3))).reshape(9, 9)


def _trace(blocks: Floats) -> Floats:
    return np.einsum("...ii->...", blocks)[..., None, None]
