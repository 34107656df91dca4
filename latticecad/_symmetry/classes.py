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

from latticecad._base.arrays import Floats, Matrix
from latticecad._model.target import Family
from latticecad._symmetry.basis import Orbits, adapted_basis


@dataclass(frozen=True, eq=False)
class SymmetryClass:
    """The modes that the symmetries about a direction change in one way.

    Attributes:
        families: The mode families that fall in this class.
        weights: A column for each symmetry. Summing a motion's images with the weights of any
            row gives a motion of this class.
    """

    families: tuple[Family, ...]
    weights: Floats


def sideways_axes(direction: Floats, rotations: Sequence[Floats] = ()) -> Floats:
    """Return two unit vectors across the direction, the second normal to any mirror."""
    mirrors = [rotation for rotation in rotations if np.linalg.det(rotation) < 0]
    if mirrors:
        normals = [np.linalg.eigh(mirror)[1][:, 0] for mirror in mirrors]
        second = max(normals, key=lambda normal: tuple(np.abs(normal[::-1]).round(6)))
    else:
        second = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    second = second / np.linalg.norm(second)
    return np.array([np.cross(second, direction), second])


def symmetry_classes(rotations: Sequence[Floats], direction: Floats) -> list[SymmetryClass]:
    """Return the classes of the mode families, for the rotations that keep a direction."""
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


def class_basis(orbits: Orbits, kind: SymmetryClass, per_node: int) -> Matrix:
    """Return the sparse, orthonormal, symmetry-adapted basis of one symmetry class.

    A node has 3 degrees of freedom, or 6 with rotations, which a mirror also reverses.
    """
    turns = orbits.maps[:, :, :3]
    actions = [
        np.kron(weights, np.kron(np.diag([1, np.linalg.det(turn)][: per_node // 3]), turn))
        for weights, turn in zip(kind.weights.T[orbits.symmetries], turns, strict=True)
    ]
    return adapted_basis(orbits, np.array(actions))


def levelled_heights(
    heights: Floats, orbits: Orbits, period: float | None, start: float = 0.0
) -> Floats:
    """Return each node's coordinate along the direction, equal across an orbit and in one period.

    A node's unknowns then refer to its periodic image at that height. This keeps Bloch phases out
    of the symmetry operations, so that one real basis serves every wavenumber.
    """
    heights = heights[orbits.leaders]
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
    """Return (family, nodal motion) for each rigid motion, the k = 0 limit of an acoustic branch.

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
