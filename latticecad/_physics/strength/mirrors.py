"""Solving the whole lattice on the piece of it that its mirrors leave.

A mode and its mirror images span a representation ρ of the lattice's symmetry, of dimension d.
They are d real fields F, a column each, with F(g x) = R F(x) ρ(g)ᵀ for each symmetry g, whose
rotation is R. So d copies of the piece, tied on its mirrors and across its cuts, hold every Bloch
mode of that class exactly. The frame's mode gives the representation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from latticecad._base.arrays import Bools, Complexes, Floats, Ints, Matrix
from latticecad._fem.meshing.domain import Plane
from latticecad._fem.meshing.tetmesh import Mesh, periodic_sources
from latticecad._fem.meshing.wedge import Unfolded, Wedge, lying_on, reflections
from latticecad._model.cells.lattice import TOLERANCE, Lattice, PeriodicFinder
from latticecad._symmetry.classes import pruned

_ALIGNED = 1e-9
# An irreducible class has equal singular values. A trace of another class has far smaller ones.
_SAME_CLASS = 0.99


class Representation:
    """Maps are (3, 4) and affine, in units of L.

    A field is held as the joints' amplitudes on each arm of the star of its wave vector.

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


@dataclass(frozen=True, eq=False)
class LoadedDomain:
    """The least piece of a mesh from which the mirrors that keep the load make the rest."""

    wedge: Wedge
    unfolded: Unfolded
    mirrors: list[Plane]

    @classmethod
    def of(cls, wedge: Wedge, direction: Floats) -> "LoadedDomain":
        mirrors = [plane for plane in wedge.planes if plane.is_mirror]
        oblique = [plane for plane in mirrors if _is_oblique(plane, direction)]
        # Unfolding a diagonal mirror makes walls of the other mirrors' images too.
        unfolded = wedge.unfolded(oblique)
        walls: dict[tuple[float, ...], Plane] = {}
        for affine, plane in product(unfolded.maps, mirrors):
            normal = affine[:, :3] @ plane.normal
            image = replace(plane, normal=normal, offset=plane.offset + normal @ affine[:, 3])
            if plane not in oblique or plane.kind == "outer":
                walls.setdefault(tuple(normal.round(6)), image)
        if any(_is_oblique(wall, direction) for wall in walls.values()):
            return cls(wedge, wedge.period, [])
        return cls(wedge, unfolded, list(walls.values()))

    @property
    def mesh(self) -> Mesh:
        return self.unfolded.mesh

    @cached_property
    def points(self) -> Floats:
        return self.mesh.points / self.wedge.part.length

    @cached_property
    def maps(self) -> Floats:
        """Those that make one period of the piece."""
        length = self.wedge.part.length
        return reflections(self.mirrors, length) / [1, 1, 1, length]

    @cached_property
    def reflections(self) -> list[Floats]:
        length = self.wedge.part.length
        return [
            np.eye(3, 4) - 2 * np.outer(plane.normal, np.r_[plane.normal, -plane.offset / length])
            for plane in self.mirrors
        ]

    def basis(self, used: Bools, representation: Representation | None = None) -> Matrix:
        """Columns that span a class, on the nodes marked ``used``. None is the class of the load.

        Rows go by node, then axis, then field.
        """
        rho = representation or (lambda _: np.ones((1, 1)))
        length, width = self.wedge.part.length, 3 * len(rho(np.eye(3, 4)))
        sources = periodic_sources(self.mesh)
        on = [lying_on([plane], self.mesh.points, length) for plane in self.mirrors]
        moves = (self.points - self.points[sources]).round(7) + 0.0
        patterns, kinds = np.unique(np.column_stack([moves, *on]), axis=0, return_inverse=True)
        ties = [np.kron(each[:, :3], rho(each)) - np.eye(width) for each in self.reflections]
        blocks, counts = np.zeros((len(patterns), width, width)), []
        for block, pattern in zip(blocks, patterns, strict=True):
            held = [tie for tie, lies in zip(ties, pattern[3:], strict=True) if lies]
            _, sizes, rows = np.linalg.svd(np.vstack([np.zeros((width, width)), *held]))
            free = rows[sizes < 0.01].T
            shift = rho(np.column_stack([np.eye(3), pattern[:3]]))
            block[:, : free.shape[1]] = np.kron(np.eye(3), shift) @ free
            counts.append(free.shape[1])
        kinds, size = kinds.ravel(), width * len(sources)
        spread = sparse.bsr_array(
            (blocks[kinds], sources, np.arange(len(sources) + 1)), (size, size)
        )
        own = used & (sources == np.arange(len(sources)))
        kept = own[:, None] & (np.arange(width) < np.array(counts)[kinds, None])
        return pruned(spread.tocsc()[:, np.flatnonzero(kept)])

    @cached_property
    def in_period(self) -> tuple[Ints, Ints]:
        """For each node of the whole period, the node of the piece and the map that make it."""
        images = self.points @ self.maps[:, :, :3].transpose(0, 2, 1) + self.maps[:, None, :, 3]
        whole = self.wedge.period.mesh.points / self.wedge.part.length
        copies, nodes = np.divmod(cKDTree(images.reshape(-1, 3)).query(whole)[1], len(self.points))
        return nodes, copies


def _is_oblique(plane: Plane, direction: Floats) -> bool:
    return bool(_ALIGNED < abs(plane.normal @ direction) < 1 - _ALIGNED)


def _as_real(fields: Complexes) -> Floats:
    return np.ascontiguousarray(fields).reshape(len(fields), -1).view(float)
