"""A Craig–Bampton basis for one cell, with a reduced interface, that can grow.

The unknowns split into an interface, which other cells attach to, and an interior. The basis holds
a few shapes for each patch of the interface, the interior's static response to each from each side
(constraint modes), and interior shapes. It is real, and continuous across cells at every wave
vector, so the reduced cell is also a building block for finite samples.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from latticecad._base.arrays import Bools, Complexes, Floats, Ints, Matrix
from latticecad._linalg.cholesky import Cholesky, Solver
from latticecad._linalg.pencil import total

SHIFT = 1e-3  # in ω²: makes K(0) positive definite
_ROUNDING = 3e-7  # of a unit vector: what is left below this after projection is noise


class Split(NamedTuple):
    """The blocks of K or M by interior and interface. Only the home block couples the interior.

    ``links`` couple the interior's rows ``touched`` to the interface's columns.
    """

    inner: Matrix
    links: list[Matrix]
    outer: list[Matrix]


class CraigBampton:
    """A reduced basis for one cell, to which interface and interior shapes can be added.

    The blocks are in the order of their translations, so the first is opposite to the last.
    The unknowns marked in ``face`` join the interface even if no other cell attaches to them.
    """

    def __init__(self, stiffness: Sequence[Matrix], mass: Sequence[Matrix], face: Bools) -> None:
        self.home = len(stiffness) // 2
        patches = np.where(face, len(stiffness) - 1, -1)
        for block in range(self.home + 1, len(stiffness)):
            patches[sparse.csr_array(stiffness[block]).indices] = block
        attached = patches >= 0
        self.outer, self.inner = np.flatnonzero(attached), np.flatnonzero(~attached)
        self._patches = [
            np.flatnonzero(patches[attached] == n) for n in np.unique(patches[attached])
        ]
        reach = total(abs(block[:, self.outer]) for block in stiffness)
        self._touched = np.flatnonzero(reach.sum(axis=1)[self.inner])
        self.stiffness, self.mass = self._split(stiffness), self._split(mass)
        # The shift weighs on the interface alone, so that the interior's responses stay static.
        masses = mass[self.home].diagonal()
        spring = sparse.diags_array(
            attached * masses * SHIFT * masses.sum() / masses[attached].sum()
        )
        others = total(block for n, block in enumerate(stiffness) if n != self.home)
        self.factor = Cholesky(stiffness[self.home] + (others + spring), attached)
        self.interior: list[Floats] = []  # mass-orthonormal columns, in the batches that they came
        self._shapes = [np.zeros((len(patch), 0)) for patch in self._patches]
        self._inner_stiffness = np.zeros((0, 0))

    @property
    def interface(self) -> Floats:
        """The interface's shapes, as columns on its unknowns."""
        shapes = scipy.linalg.block_diag(*self._shapes)
        return shapes[np.argsort(np.concatenate(self._patches))]

    def add_interface(self, fields: Floats, least: float = 0.0) -> None:
        """Extend the interface basis to span the columns of ``fields``, and add constraint modes.

        If there are several patches, each takes only directions with strain energy above ``least``.
        """
        loads = []
        for number, patch in enumerate(self._patches):
            known, own = self._shapes[number], fields[patch]
            if least and len(self._patches) > 1:
                stiffness = self._patch_stiffness[number]
                own = own - known @ np.linalg.solve(
                    known.T @ stiffness @ known, known.T @ stiffness @ own
                )
                own = strongest(own, stiffness @ own, least)
            fresh = new_directions([known], own, self.mass.outer[self.home][patch][:, patch])
            self._shapes[number] = np.hstack([self._shapes[number], fresh])
            sides = [link[:, patch] for link in self.stiffness.links]
            loads += [side @ fresh for side in sides if side.nnz]
        count = sum(load.shape[1] for load in loads)
        if count:
            spread = np.zeros((len(self.inner), count))
            spread[self._touched] = np.hstack(loads)
            self.add_interior(self.factor.solve_held(spread))

    def add_interior(self, fields: Floats) -> None:
        """Extend the mass-orthonormal interior basis to span the columns of ``fields``."""
        fresh = new_directions(self.interior, fields, self.mass.inner)
        if fresh.shape[1]:
            self.interior.append(fresh)
            forces = self.stiffness.inner @ fresh
            columns = np.vstack([batch.T @ forces for batch in self.interior])
            known = len(self._inner_stiffness)
            self._inner_stiffness = np.block(
                [[self._inner_stiffness, columns[:known]], [columns.T]]
            )

    def project(self) -> tuple[Floats, Floats]:
        """Return the blocks of K and of M on the basis, with the interior's unknowns first."""
        interface, split = self.interface, len(self._inner_stiffness)
        rim = np.hstack(
            [np.zeros((len(self._touched), 0)), *(v[self._touched] for v in self.interior)]
        )
        stacks = np.zeros((2, len(self.stiffness.links), *[split + interface.shape[1]] * 2))
        for stack, matrix in zip(stacks, (self.stiffness, self.mass), strict=True):
            for small, link, outer in zip(stack, matrix.links, matrix.outer, strict=True):
                if link.nnz:
                    small[:split, split:] = (link.T @ rim).T @ interface
                if outer.nnz:
                    small[split:, split:] = interface.T @ (outer @ interface)
            stack[:, split:, :split] = stack[::-1, :split, split:].transpose(0, 2, 1)
        stacks[:, self.home, :split, :split] = self._inner_stiffness, np.eye(split)
        return stacks[0], stacks[1]

    def basis(self) -> Floats:
        """Return the basis as dense columns on all of the cell's unknowns."""
        interface, split = self.interface, len(self._inner_stiffness)
        basis = np.zeros((len(self.inner) + len(self.outer), split + interface.shape[1]))
        basis[self.outer, split:] = interface
        for batch, columns in zip(self.interior, self._columns(), strict=True):
            basis[self.inner, columns] = batch
        return basis

    def residuals(
        self, vectors: Complexes, eigenvalues: Floats, factors: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Return (K - ω² M) u on the interior and on the interface, for modes of the projection.

        ``factors`` holds the Bloch phase factor of each block, for each mode.
        """
        inside = np.zeros((len(self.inner), len(eigenvalues)), dtype=complex)
        for batch, columns in zip(self.interior, self._columns(), strict=True):
            inside += by_parts(batch.dot, vectors[columns])
        outside = by_parts(self.interface.dot, vectors[len(self._inner_stiffness) :])
        inner, outer = self._forces(self.mass, inside, outside, factors)
        elastic = self._forces(self.stiffness, inside, outside, factors)
        for residual, part in zip((inner, outer), elastic, strict=True):
            residual *= -eigenvalues
            residual += part
        return inner, outer

    def reactions(self, inside: Complexes, factors: Complexes, matrix: Split) -> Complexes:
        """Return the forces that a motion of the interior puts on the interface."""
        rim = inside[self._touched]
        forces = np.zeros((len(self.outer), inside.shape[1]), dtype=complex)
        for factor, link in zip(factors, matrix.links, strict=True):
            if link.nnz:
                forces += factor.conj() * by_parts(link.T.dot, rim)
        return forces

    def _forces(
        self, matrix: Split, inside: Complexes, outside: Complexes, factors: Complexes
    ) -> tuple[Complexes, Complexes]:
        inner, outer = by_parts(matrix.inner.dot, inside), self.reactions(inside, factors, matrix)
        for factor, link, block in zip(factors, matrix.links, matrix.outer, strict=True):
            if link.nnz:
                inner[self._touched] += by_parts(link.dot, outside * factor)
            if block.nnz:
                outer += by_parts(block.dot, outside * factor)
        return inner, outer

    @cached_property
    def _patch_stiffness(self) -> list[Floats]:
        """Each patch's stiffness, with the interior free and the other patches held."""
        schur = self.factor.schur_complement()
        return [schur[np.ix_(patch, patch)] for patch in self._patches]

    def _columns(self) -> list[slice]:
        ends: Ints = np.cumsum([batch.shape[1] for batch in self.interior], dtype=int)
        return [slice(end - v.shape[1], end) for v, end in zip(self.interior, ends, strict=True)]

    def _split(self, blocks: Sequence[Matrix]) -> Split:
        blocks = [sparse.csr_array(block) for block in blocks]
        return Split(
            blocks[self.home][self.inner][:, self.inner],
            [block[self.inner[self._touched]][:, self.outer] for block in blocks],
            [block[self.outer][:, self.outer] for block in blocks],
        )


def by_parts(operator: Solver, vectors: Complexes) -> Complexes:
    """Apply a real operator to complex columns, without making the operator complex."""
    parts = operator(np.ascontiguousarray(vectors, dtype=complex).view(float))
    return np.ascontiguousarray(parts).view(complex)


def strongest(motions: Floats, loads: Floats, least: float) -> Floats:
    """Return the combinations of ``motions`` whose energy, motionsᵀ · loads, exceeds ``least``.

    Energy is used, not norm, since a correction of tiny norm can still matter to a slow wave.
    """
    energies, mixtures = np.linalg.eigh(motions.T @ loads)
    return motions @ mixtures[:, energies > least]


def new_directions(basis: Sequence[Floats], candidates: Floats, mass: Matrix) -> Floats:
    """Return mass-orthonormal columns that extend ``basis`` to span ``candidates``.

    This is block Gram–Schmidt, twice: the second pass removes the rounding of the first.
    """
    for least in (_ROUNDING, 0.5):
        momenta = mass @ candidates
        gram = candidates.T @ momenta
        scale = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
        overlaps = [batch.T @ momenta for batch in basis]
        del momenta
        gram -= sum(overlap.T @ overlap for overlap in overlaps)
        sizes, mixtures = np.linalg.eigh(scale[:, None] * gram * scale)
        keep = sizes > max(least**2, 1e-14 * sizes.max(initial=0))
        mixtures = scale[:, None] * mixtures[:, keep] / np.sqrt(sizes[keep])
        candidates = candidates @ mixtures
        for batch, overlap in zip(basis, overlaps, strict=True):
            candidates -= batch @ (overlap @ mixtures)
    return candidates
