"""The reference tetrahedron: shape functions, quadrature and measures of quality.

Points in it are rows of four barycentric coordinates. ``nodes`` is (element, 4 or 10, 3).
"""

from itertools import permutations, product
from math import factorial

import numpy as np

from latticecad._base.arrays import Floats

EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])
# In Abaqus's order of sides: corners anticlockwise from outside, then the mid-side nodes.
FACES = np.array([(0, 2, 1, 6, 5, 4), (0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (0, 3, 2, 7, 9, 6)])
MIRRORED = [1, 0, 2, 3, 4, 6, 5, 8, 7, 9]  # the node order that undoes a reflection
GMSH_ORDER = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]  # gmsh and VTK differ in the last two, either way

_REFERENCE_GRADIENTS = np.vstack([-np.ones(3), np.eye(3)])


def _symmetric_rule(*orbits: tuple[tuple[float, ...], float]) -> tuple[Floats, Floats]:
    rows = [(*p, weight) for point, weight in orbits for p in sorted(set(permutations(point)))]
    return np.array(rows)[:, :4], np.array(rows)[:, 4]


# Fourteen points, exact to degree five, all weights positive.
_A, _B, _C = 0.0927352503108912, 0.3108859192633006, 0.0455037041256496
POINTS, WEIGHTS = _symmetric_rule(
    ((_A, _A, _A, 1 - 3 * _A), 0.01224884051939366),
    ((_B, _B, _B, 1 - 3 * _B), 0.01878132095300264),
    ((_C, _C, 0.5 - _C, 0.5 - _C), 0.007091003462846911),
)


def shape_values(points: Floats) -> Floats:
    """Return the ten quadratic shape functions, a row for each point."""
    return np.hstack([points * (2 * points - 1), 4 * points[:, EDGES].prod(axis=2)])


def shape_gradients(points: Floats, count: int = 10) -> Floats:
    """Return the shape functions' gradients in the reference element, as (point, node, 3)."""
    if count == 4:
        return np.broadcast_to(_REFERENCE_GRADIENTS, (len(points), 4, 3))
    corners = (4 * points - 1)[:, :, None] * _REFERENCE_GRADIENTS
    edges = 4 * np.einsum("pes,esi->pei", points[:, EDGES[:, ::-1]], _REFERENCE_GRADIENTS[EDGES])
    return np.concatenate([corners, edges], axis=1)


def jacobians(nodes: Floats, points: Floats) -> Floats:
    """Return the Jacobian matrices ∂x/∂ξ, of shape (element, point, x, ξ)."""
    gradients = shape_gradients(points, nodes.shape[1])
    return np.tensordot(nodes, gradients, axes=(1, 1)).transpose(0, 2, 1, 3)


def determinants(matrices: Floats) -> Floats:
    normals = np.cross(matrices[..., 0, :], matrices[..., 1, :])
    return np.einsum("...i,...i->...", normals, matrices[..., 2, :])


def inverses(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and determinants of 3 × 3 matrices. Cofactors beat LAPACK here."""
    cofactors = np.cross(np.roll(matrices, -1, axis=-2), np.roll(matrices, -2, axis=-2))
    sizes = np.einsum("...i,...i->...", cofactors[..., 0, :], matrices[..., 0, :])
    return np.swapaxes(cofactors, -1, -2) / sizes[..., None, None], sizes


def volumes(nodes: Floats) -> Floats:
    return determinants(jacobians(nodes, POINTS)) @ WEIGHTS


_POWERS = np.array([powers for powers in product(range(4), repeat=4) if sum(powers) == 3])
_TO_BERNSTEIN = np.linalg.inv(
    ((_POWERS[:, None] / 3) ** _POWERS).prod(axis=2) * 6 / np.vectorize(factorial)(_POWERS).prod(1)
)


def jacobian_ratios(nodes: Floats) -> Floats:
    """Return a lower bound on each element's least Jacobian determinant over its greatest.

    The determinant is a cubic, and lies between its Bernstein coefficients. So a positive
    ratio proves the element valid everywhere, not only at some sample points.
    """
    bounds = determinants(jacobians(nodes, _POWERS / 3)) @ _TO_BERNSTEIN.T
    return bounds.min(axis=1) / np.abs(bounds).max(axis=1).clip(1e-300)


def shape_quality(nodes: Floats) -> Floats:
    """Return each element's mean ratio: 1 for a regular tetrahedron, 0 for a flat one."""
    edges = nodes[:, EDGES[:, 1]] - nodes[:, EDGES[:, 0]]
    volume = np.abs(determinants(edges[:, [0, 2, 3]])) / 6
    return 12 * (3 * volume) ** (2 / 3) / (edges**2).sum(axis=(1, 2))
