"""The symmetry class of a computed Bloch mode of a frame.

A mode and its images span a representation ρ of the lattice's symmetry, of dimension d. They are d
real fields F, a column each, with F(g x) = R F(x) ρ(g)ᵀ for each symmetry g, whose rotation is R.
So d fields on the lattice's fundamental domain hold every Bloch mode of that class exactly.
"""

import numpy as np

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._model.cells.lattice import TOLERANCE, Lattice, PeriodicFinder

# An irreducible class has equal singular values. A trace of another class has far smaller ones.
_SAME_CLASS = 0.99


class ModeRepresentation:
    """The representation that a mode spans. Calling it with a symmetry g returns the matrix ρ(g).

    Symmetries are affine maps (3 × 4), in units of L. A field is held as the joints' amplitudes
    on each arm of the star of its wave vector.

    Attributes:
        mode: The mixture of the fields that is the Bloch mode itself.
    """

    def __init__(
        self, lattice: Lattice, maps: Floats, wave_vector: Floats, mode: Complexes
    ) -> None:
        self._lattice = lattice
        self._finder = PeriodicFinder(lattice.joints, lattice.vectors, lattice.periodic)
        star = maps[:, :, :3] @ wave_vector
        self._arms = np.vstack([wave_vector, star, -star])
        self._arms = self._arms[np.unique(self._arm_of(self._arms))]
        own = np.zeros((len(self._arms), len(lattice.joints), 2, 3), dtype=complex)
        own[0] = mode.reshape(-1, 2, 3)
        conjugate = own[self._arm_of(-self._arms)].conj()
        parts = np.array([own + conjugate, -1j * (own - conjugate)])
        images = np.vstack([_as_real(self._moved(parts, each)) for each in maps])
        _, sizes, rows = np.linalg.svd(images, full_matrices=False)
        self._rows = np.ascontiguousarray(rows[sizes > _SAME_CLASS * sizes[0]])
        self._fields = self._rows.view(complex).reshape(-1, *own.shape)
        self.mode = self._rows @ _as_real(parts).T @ [1, 1j]

    def __call__(self, affine: Floats) -> Floats:
        return self._rows @ _as_real(self._moved(self._fields, affine)).T

    def _arm_of(self, wave_vectors: Floats) -> Ints:
        """Return the first arm of the star to which each wave vector is equivalent."""
        vectors = self._lattice.vectors[: self._lattice.periodic]
        gaps = np.exp(1j * (wave_vectors[:, None] - self._arms) @ vectors.T) - 1
        return (np.abs(gaps).max(axis=2) < 10 * TOLERANCE * np.abs(self._arms).max()).argmax(axis=1)

    def _moved(self, fields: Complexes, affine: Floats) -> Complexes:
        lattice, turn = self._lattice, affine[:, :3]
        joints, cells = self._finder.find(lattice.joints @ turn.T + affine[:, 3], 10 * TOLERANCE)
        arms = self._arms @ turn.T
        phases = np.exp(-1j * arms @ (cells @ lattice.vectors).T)[:, :, None, None]
        handedness = np.array([[1], [np.linalg.det(turn)]])  # a mirror reverses a rotation
        moved = np.empty_like(fields)
        moved[:, self._arm_of(arms)[:, None], joints] = phases * handedness * (fields @ turn.T)
        return moved


def _as_real(fields: Complexes) -> Floats:
    return np.ascontiguousarray(fields).reshape(len(fields), -1).view(float)
