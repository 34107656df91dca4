"""The rotations, mirrors and translations that map a lattice, with its groups, on to itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._model.cells.lattice import TOLERANCE, Lattice, PeriodicFinder

_MATCH = 3 * TOLERANCE  # the errors of the anchor, the point and its image add up
# A big block of repeated cells has a huge group. Past this, settle for the part that fixes a joint.
_MOST_WORK = 400_000


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The map x → rotation @ x + translation, and where it sends each joint and strut."""

    rotation: Floats
    translation: Floats
    joints: Ints
    struts: Ints

    def apply(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.translation


def find_symmetries(lattice: Lattice, *, keeping: Floats | None = None) -> list[Symmetry]:
    """Find the lattice's space group, with one operation for each up to lattice translations.

    With ``keeping``, a unit vector, only the operations that move no point along it: the
    rotations, mirrors and sideways shifts that a plane wave in that direction cannot tell apart.
    """
    joint_finder = PeriodicFinder(lattice.joints, lattice.vectors, lattice.periodic)
    joint_labels = np.unique(lattice.joint_groups, return_inverse=True)[1]
    strut_labels = np.unique(lattice.strut_groups, return_inverse=True)[1]
    degrees = np.bincount(lattice.struts.ravel(), minlength=len(lattice.joints))
    kinds = np.unique(joint_labels * (degrees.max() + 1) + degrees, return_inverse=True)[1]
    anchors = lattice.joints[kinds == np.bincount(kinds).argmin()]
    if len(anchors) * len(lattice.struts) > _MOST_WORK:
        anchors = anchors[:1]
    strut_finder = _StrutFinder(lattice)
    found = []
    for rotation in _rotations(lattice):
        if keeping is not None and not np.allclose(rotation @ keeping, keeping, atol=_MATCH):
            continue
        turned = lattice.joints @ rotation.T
        translations = anchors - rotation @ anchors[0]
        if keeping is not None:
            translations = _level(translations, lattice, keeping)
        # A few joints rule out most candidates cheaply.
        trial = joint_finder.find(turned[None, -4:] + translations[:, None], _MATCH)[0]
        for translation in translations[(trial >= 0).all(axis=1)]:
            joints, cells = joint_finder.find(turned + translation, _MATCH)
            if (joints < 0).any() or (joint_labels[joints] != joint_labels).any():
                continue
            struts = strut_finder.images(rotation, joints)
            if struts is not None and (strut_labels[struts] == strut_labels).all():
                # The mean over all joints averages out rounded coordinates.
                shift = (lattice.joints[joints] + cells @ lattice.vectors - turned).mean(axis=0)
                found.append(Symmetry(rotation, shift, joints, struts))
    return found


class _StrutFinder:
    """Looks struts up by their two joints and cell offset, in either sense."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._inverse = np.linalg.inv(lattice.vectors)
        self._reach = 2 * int(np.abs(lattice.offsets).max()) + 8
        keys = np.concatenate(
            [
                self._keys(lattice.struts, lattice.offsets),
                self._keys(lattice.struts[:, ::-1], -lattice.offsets),
            ]
        )
        self._order = np.argsort(keys)
        self._sorted = keys[self._order]

    def images(self, rotation: Floats, joints: Ints) -> Ints | None:
        lattice = self._lattice
        ends = joints[lattice.struts]
        direct = lattice.joints[ends[:, 1]] - lattice.joints[ends[:, 0]]
        offsets = np.rint((lattice.spans @ rotation.T - direct) @ self._inverse).astype(int)
        keys = self._keys(ends, offsets)
        at = np.searchsorted(self._sorted, keys) % len(self._sorted)
        return self._order[at] % len(ends) if (self._sorted[at] == keys).all() else None

    def _keys(self, ends: Ints, offsets: Ints) -> Ints:
        shape = (len(self._lattice.joints),) * 2 + (2 * self._reach + 1,) * 3
        return np.ravel_multi_index((*ends.T, *(offsets + self._reach).T), shape, mode="clip")


def _translations(lattice: Lattice, reach: int) -> Floats:
    steps = np.array(list(product(range(-reach, reach + 1), repeat=lattice.periodic)))
    return steps @ lattice.vectors[: lattice.periodic]


def _level(translations: Floats, lattice: Lattice, direction: Floats) -> Floats:
    """Add a lattice vector to each translation to make it perpendicular to ``direction``.

    Translations for which none does so are dropped.
    """
    steps = _translations(lattice, 2)
    steps = steps[np.argsort(np.linalg.norm(steps, axis=1), kind="stable")]
    level = np.abs((translations @ direction)[:, None] + steps @ direction) < _MATCH
    return (translations + steps[level.argmax(axis=1)])[level.any(axis=1)]


def _rotations(lattice: Lattice) -> Iterator[Floats]:
    """Return the rotations and mirrors that map the grid of lattice points on to itself."""
    if lattice.periodic == 1:
        basis, images = _column_bases(lattice)
    else:
        basis, images = _net_bases(lattice)
    candidates = np.linalg.solve(basis, images).transpose(0, 2, 1)
    for candidate in sorted(candidates, key=lambda matrix: -np.trace(matrix)):
        left, _, right = np.linalg.svd(candidate)
        yield left @ right


def _net_bases(lattice: Lattice) -> tuple[Floats, Floats]:
    basis = lattice.vectors[: lattice.periodic]
    steps = _translations(lattice, 3)
    norms = np.linalg.norm(steps, axis=1)
    choices = [steps[np.abs(norms - np.linalg.norm(vector)) < _MATCH] for vector in basis]
    if lattice.periodic == 2:
        normal = np.cross(*basis)
        basis, choices = np.vstack([basis, normal]), [*choices, np.array([normal, -normal])]
    images = np.array(list(product(*choices)))
    metrics = images @ images.transpose(0, 2, 1)
    return basis, images[np.abs(metrics - basis @ basis.T).max(axis=(1, 2)) < _MATCH]


def _column_bases(lattice: Lattice) -> tuple[Floats, Floats]:
    axis = lattice.vectors[0]
    radial = lattice.joints - lattice.joints.mean(axis=0)
    radial -= np.outer(radial @ axis, axis)
    radii = np.linalg.norm(radial, axis=1)
    if radii.max() < _MATCH:  # a plain rod: a square's symmetry separates all its families
        side = np.cross(axis, lattice.vectors[1])
        radial = np.array([side, np.cross(axis, side), -side, -np.cross(axis, side)])
        radii = np.linalg.norm(radial, axis=1)
    outer = radial[radii > radii.max() - _MATCH]
    outer = outer / np.linalg.norm(outer, axis=1, keepdims=True)
    outer = outer[np.unique((outer @ outer.T > 1 - 1e-5).argmax(axis=1))]
    images = [
        [along * axis, spoke, hand * np.cross(axis, spoke)]
        for along, hand, spoke in product((1, -1), (1, -1), outer)
    ]
    return np.array(images[0]), np.array(images)
