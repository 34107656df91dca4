"""A reduced cell that holds at every wave vector of the Brillouin zone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import scipy.linalg

from latticecad._base.arrays import Floats
from latticecad._bloch.blocks import Blocks, reciprocal_vectors
from latticecad._bloch.paths import shortest_vectors
from latticecad._bloch.reduction import davidson
from latticecad._linalg.pencil import combine

# Of the ceiling. Fixed-interface modes above this follow the interface statically (Guyan). That
# errs in ω² by their share of the kinetic energy, which is small, over the square of this.
_STATIC_ABOVE = 6.0


@dataclass(frozen=True, eq=False)
class ReducedBlocks(Blocks):
    """A reduced cell's dense blocks, whose first unknowns are its fixed-interface modes.

    Attributes:
        eigenvalues: The ω² of those modes, ascending.
        dynamic: How many of them are kept when frequencies are solved for.
    """

    eigenvalues: Floats
    dynamic: int

    def frequencies(self, wave_vector: Floats, count: int) -> Floats:
        """Solve for the lowest omegas. Those above the ceiling are only upper bounds."""
        split, kept = len(self.eigenvalues), max(self.dynamic, min(count, len(self.eigenvalues)))
        factors = np.exp(1j * self.translations @ wave_vector)
        stiffness, mass = (combine(factors, columns) for columns in self._interface_columns)
        # In Craig and Bampton's own coordinates the interface carries its constraint modes along.
        following = -stiffness[:split] / self.eigenvalues[:, None]
        momenta = mass[:split] + following
        size = kept + stiffness.shape[1]
        small = np.zeros((2, size, size), dtype=complex)
        small[:, range(kept), range(kept)] = self.eigenvalues[:kept], np.ones(kept)
        small[0, kept:, kept:] = stiffness[split:] + stiffness[:split].conj().T @ following
        small[1, kept:, kept:] = mass[split:] + mass[:split].conj().T @ following
        small[1, kept:, kept:] += following.conj().T @ momenta
        small[1, kept:, :kept] = momenta[:kept].conj().T
        eigenvalues = scipy.linalg.eigh(*small, eigvals_only=True, check_finite=False)
        return np.sqrt(eigenvalues[:count].clip(0))

    @cached_property
    def _interface_columns(self) -> list[Floats]:
        split = len(self.eigenvalues)
        return [np.array([b[:, split:] for b in blocks]) for blocks in (self.stiffness, self.mass)]


def reduce_zone(
    blocks: Blocks, rigid: Floats, vectors: Floats, *, ceiling: float, tolerance: float
) -> ReducedBlocks:
    """Reduce a cell's K and M, keeping every band below ``ceiling`` within ``tolerance`` in ω².

    The tolerance is relative. ``vectors`` are the periodic lattice vectors.
    """
    nowhere = np.zeros(len(rigid), dtype=bool)
    space, small = davidson(blocks, rigid, nowhere, _trials(vectors), ceiling, tolerance)
    split = small[0].shape[1] - space.interface.shape[1]
    eigenvalues, modes = np.linalg.eigh(small[0][space.home, :split, :split])
    for stack, diagonal in zip(small, (eigenvalues, np.ones(split)), strict=True):
        stack[:, :split, split:] = modes.T @ stack[:, :split, split:]
        stack[:, split:, :split] = stack[:, split:, :split] @ modes
        stack[space.home, :split, :split] = np.diag(diagonal)
    dynamic = int((eigenvalues < (_STATIC_ABOVE * ceiling) ** 2).sum())
    return ReducedBlocks(blocks.translations, list(small[0]), list(small[1]), eigenvalues, dynamic)


def _trials(vectors: Floats) -> Iterator[Floats]:
    """Yield pairs of test wave vectors: one near Γ or a corner of the zone, and one anywhere."""
    reciprocal, random = reciprocal_vectors(shortest_vectors(vectors)), np.random.default_rng(0)
    corners = np.array(list(product((0.0, 0.5), repeat=len(vectors))))
    while True:
        for corner in (corners[-1], corners[0], *corners[1:-1]):
            near = corner + random.uniform(0.02, 0.06, len(vectors))
            yield np.array([near, random.uniform(-0.5, 0.5, len(vectors))]) @ reciprocal
