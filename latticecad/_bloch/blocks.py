"""Stiffness and mass by cell offset: what a model hands to the Bloch core."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._linalg.pencil import SparsePencil


@dataclass(frozen=True, eq=False)
class Blocks:
    """K and M of a cell. Block b couples its nodes to those of the cell at ``translations[b]``."""

    translations: Floats
    stiffness: Sequence[Matrix]
    mass: Sequence[Matrix]

    def frequencies(self, wave_vector: Floats, count: int) -> Floats:
        """Solve for the lowest omegas of every family, at any point of the Brillouin zone."""
        pencil = SparsePencil(self.translations @ wave_vector, self.stiffness, self.mass)
        return np.sqrt(pencil.modes(1.0, count)[0].clip(0))

    def group_velocity(self, wave_vector: Floats, omega: float, mode: Complexes) -> Floats:
        """Compute ∇ω = u* ∇(K - ω² M) u / 2ω, for a mass-normalised mode u."""
        forms = [
            np.vdot(mode, stiffness @ mode - omega**2 * (mass @ mode))
            for stiffness, mass in zip(self.stiffness, self.mass, strict=True)
        ]
        weights = 1j * np.exp(1j * self.translations @ wave_vector) * forms
        return np.real(weights @ self.translations) / (2 * omega)


def distinct_shifts(shifts: Floats, period: float | None) -> tuple[Floats, Ints]:
    """Merge shifts equal up to rounding. Return the distinct values and each shift's index."""
    if period is not None:
        shifts = np.rint(shifts / period) * period
    _, first, groups = np.unique(np.rint(shifts * 1e7), return_index=True, return_inverse=True)
    return shifts.ravel()[first], groups.reshape(shifts.shape)


def layer_period(vectors: Floats, direction: Floats) -> float | None:
    """Find the distance after which the lattice repeats along a direction.

    Return None if it does not, or only in layers far thinner than the cell.
    """
    heights = np.abs(vectors @ direction)
    smallest = heights[heights > 1e-9].min()
    for divisions in (1, 2):
        steps = heights / smallest * divisions
        if np.allclose(steps, np.rint(steps), atol=1e-9, rtol=0) and steps.max() < 4.5:
            return float(smallest / divisions)
    return None


def zone_edge(vectors: Floats, direction: Floats) -> float:
    """Find the wavenumber at which a ray from the origin leaves the first Brillouin zone."""
    steps = np.array(list(product(range(-2, 3), repeat=len(vectors))))
    reciprocal = steps @ reciprocal_vectors(vectors)
    reach = reciprocal @ direction
    ahead = reach > 1e-9
    return float(((reciprocal[ahead] ** 2).sum(axis=1) / (2 * reach[ahead])).min())


def reciprocal_vectors(vectors: Floats) -> Floats:
    return 2 * np.pi * np.linalg.pinv(vectors).T
