"""Mode families as symmetry classes.

The rotations and mirrors about the direction of travel act on the modes. Longitudinal modes are
left unchanged by all of them, torsional modes change sign under each mirror, and bending modes
turn like a sideways vector. Each class is a small eigenproblem of its own, so its branches cross
the other classes' without being confused. Where the symmetry is too low to tell two families
apart they share a class, and polarisation labels them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Floats, Ints, Matrix
from latticecad._model.target import Family


@dataclass(frozen=True, eq=False)
class NodeSymmetry:
    """A rotation or mirror that keeps the direction of travel, and where it sends each node."""

    rotation: Floats
    nodes: Ints


@dataclass(frozen=True, eq=False)
class SymmetryClass:
    """Summing a motion's images with a row of ``weights`` gives a motion of this class."""

    families: tuple[Family, ...]
    weights: Floats


def sideways_axes(direction: Floats, rotations: Sequence[Floats] = ()) -> Floats:
    """Two unit vectors across the direction, the second normal to a mirror if there is one."""
    mirrors = [rotation for rotation in rotations if np.linalg.det(rotation) < 0]
    if mirrors:
        normals = [np.linalg.eigh(mirror)[1][:, 0] for mirror in mirrors]
        second = max(normals, key=lambda normal: tuple(np.abs(normal[::-1]).round(6)))
    else:
        second = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    second = second / np.linalg.norm(second)
    return np.array([np.cross(second, direction), second])


def symmetry_classes(rotations: Sequence[Floats], direction: Floats) -> list[SymmetryClass]:
    axes = sideways_axes(direction, rotations)
    sideways = axes @ np.array(rotations) @ axes.T
    characters: list[tuple[Family, Floats]] = [
        ("longitudinal", np.ones(len(rotations))),
        ("torsional", np.linalg.det(sideways)),
    ]
    paired = []
    if np.abs(sideways[:, 0, 1]).max() < 1e-3:
        characters += [("bending", sideways[:, 0, 0]), ("bending", sideways[:, 1, 1])]
    else:  # the two polarisations are alike, so one of them stands for both
        paired = [SymmetryClass(("bending",), sideways[:, 0].T)]
    shared: dict[tuple[float, ...], dict[Family, None]] = {}
    for family, character in characters:
        shared.setdefault(tuple(np.rint(character)), {})[family] = None
    return [SymmetryClass(tuple(shared[key]), np.array([key])) for key in shared] + paired


def orbit_leaders(group: Sequence[NodeSymmetry]) -> Ints:
    """For each node, the lowest-numbered node that the group can send it to."""
    return np.min([symmetry.nodes for symmetry in group], axis=0)


def class_basis(group: Sequence[NodeSymmetry], weights: Floats, per_node: int) -> Matrix:
    """Orthonormal columns that span a class, each confined to one orbit of nodes.

    A node has 3 degrees of freedom, or 6 with rotations, which a mirror also reverses.
    """
    count = len(group[0].nodes)
    leaders = np.unique(orbit_leaders(group))
    width = len(weights) * per_node
    actions = np.array([_action(symmetry.rotation, per_node) for symmetry in group])
    values = np.einsum("jg,gab->gajb", weights, actions).reshape(len(group), 1, per_node, width)
    images = np.array([symmetry.nodes[leaders] for symmetry in group])
    rows = per_node * images[:, :, None, None] + np.arange(per_node)[:, None]
    columns = width * np.arange(len(leaders))[:, None, None] + np.arange(width)
    values, rows, columns = (array.ravel() for array in np.broadcast_arrays(values, rows, columns))
    spanning = sparse.csr_array(
        (values, (rows, columns)), shape=(count * per_node, width * len(leaders))
    )
    products = (spanning.T @ spanning).tocoo()
    grams = np.zeros((len(leaders), width, width))
    grams[products.row // width, products.row % width, products.col % width] = products.data
    return pruned(spanning @ orthonormaliser(grams))


def orthonormaliser(grams: Floats) -> Matrix:
    """Block-diagonal columns that make each set of vectors orthonormal, given its Gram matrix."""
    sizes, mixtures = np.linalg.eigh(grams)
    keep = sizes > 1e-3
    blocks = mixtures / np.sqrt(np.where(keep, sizes, 1))[:, None, :]
    index = np.arange(len(grams) + 1)
    return sparse.bsr_array((blocks, index[:-1], index)).tocsc()[:, np.flatnonzero(keep)]


def pruned(matrix: Matrix) -> Matrix:
    matrix = sparse.csr_array(matrix)
    matrix.data[np.abs(matrix.data) < 1e-12] = 0
    matrix.eliminate_zeros()
    return matrix


def _action(rotation: Floats, per_node: int) -> Floats:
    signs = [1, np.linalg.det(rotation)][: per_node // 3]
    return np.kron(np.diag(signs), rotation)


def levelled_heights(
    heights: Floats, group: Sequence[NodeSymmetry], period: float | None, start: float = 0.0
) -> Floats:
    """A distance along the direction for each node, the same all round an orbit.

    A node's unknowns then stand for its lattice image at that height. This keeps Bloch phases
    out of the symmetry operations, so that one real basis serves every wavenumber.
    """
    heights = heights[orbit_leaders(group)]
    if period is None:
        return heights
    return heights - period * np.floor((heights - start) / period + 1e-7)


def rigid_motions(
    nodes: Floats,
    direction: Floats,
    axes: Floats,
    per_node: int,
    *,
    column: bool,
    centre: Floats | None = None,
) -> list[tuple[Family, Floats]]:
    """The periodic motions that cost no energy, each with the family that it starts.

    A column twists about ``centre``, or else about the mean of the nodes.
    """

    def motion(displacement: Floats, rotation: Floats) -> Floats:
        both = np.broadcast_arrays(displacement, rotation, nodes)[:2]
        return np.hstack(both)[:, :per_node].ravel()

    still = np.zeros(3)
    motions: list[tuple[Family, Floats]] = [("longitudinal", motion(direction, still))]
    motions += [("bending", motion(axis, still)) for axis in axes]
    if column:
        twist = np.cross(direction, nodes - (nodes.mean(axis=0) if centre is None else centre))
        motions.append(("torsional", motion(twist, direction)))
    return motions
