"""Naming the struts and joints that symmetry makes alike, and making that symmetry exact."""

from dataclasses import replace

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError
from latticecad._model.cells.lattice import Lattice, PeriodicFinder
from latticecad._model.cells.symmetry import Symmetry, find_symmetries


def grouped_by_symmetry(lattice: Lattice) -> Lattice:
    """Put unnamed struts and joints into groups that the lattice's symmetry makes alike.

    Unnamed struts become strut1, strut2, ... from the shortest, and joints by degree.
    """
    symmetries = find_symmetries(lattice)
    lattice = _symmetrised(lattice, symmetries)
    slope = np.abs(lattice.spans @ lattice.vectors[0])
    degrees = np.bincount(lattice.struts.ravel())
    reach = np.bincount(lattice.struts.ravel(), np.repeat(lattice.lengths, 2))
    struts = np.min([symmetry.struts for symmetry in symmetries], axis=0)
    joints = np.min([symmetry.joints for symmetry in symmetries], axis=0)
    strut_groups = _named("strut", lattice.strut_groups, struts, [lattice.lengths, -slope])
    joint_groups = _named("joint", lattice.joint_groups, joints, [-degrees, reach])
    return replace(lattice, strut_groups=strut_groups, joint_groups=joint_groups)


def _named(kind: str, given: tuple[str, ...], orbits: Ints, keys: list[Floats]) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for name in given:
        if spellings.setdefault(name.casefold(), name) != name:
            raise InputError(
                f"'{name}' and '{spellings[name.casefold()]}' differ only in letter case. "
                "Spell them alike, or rename one.",
                field=f"{kind}_groups",
            )
    leaders = [orbit for orbit in np.unique(orbits) if not given[orbit]]
    leaders.sort(key=lambda orbit: [round(float(key[orbit]), 3) for key in keys])
    unused = (f"{kind}{number}" for number in range(1, 2 * len(given) + 2))
    names = dict(zip(leaders, (name for name in unused if name not in spellings), strict=False))
    return tuple(name or names[orbit] for name, orbit in zip(given, orbits, strict=True))


def _symmetrised(lattice: Lattice, symmetries: list[Symmetry]) -> Lattice:
    """Remove the rounding in a file's coordinates, which would spoil the mesher's mirror planes."""
    vectors, joints = lattice.vectors, lattice.joints
    inverse = np.linalg.inv(vectors)
    fractions = joints @ inverse
    finder = PeriodicFinder(joints, vectors, lattice.periodic)
    if lattice.periodic == 3:
        # In fractional coordinates each rotation is a matrix of whole numbers, and so exact.
        turns = [np.rint(vectors @ symmetry.rotation.T @ inverse) for symmetry in symmetries]
        metric = np.mean([turn @ vectors @ vectors.T @ turn.T for turn in turns], axis=0)
        sizes, axes = np.linalg.eigh(inverse @ metric @ inverse.T)
        vectors = vectors @ (axes * np.sqrt(sizes)) @ axes.T
        vectors /= np.linalg.norm(vectors[0])
    else:
        turns = [vectors @ symmetry.rotation.T @ inverse for symmetry in symmetries]
    errors = np.zeros_like(joints)
    for symmetry, turn in zip(symmetries, turns, strict=True):
        images, cells = finder.find(symmetry.apply(joints), 1e-3)
        error = fractions @ turn - fractions[images] - cells
        errors[images] += error - error.mean(axis=0)
    if np.abs(errors).max() < 1e-12 * len(symmetries) and np.allclose(
        vectors, lattice.vectors, 0, 1e-12
    ):
        return lattice
    return replace(
        lattice, vectors=vectors, joints=(fractions + errors / len(symmetries)) @ vectors
    )
