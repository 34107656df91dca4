"""A meshed piece of a part, condensed to six unknowns a port and a few modes of its own.

A port is a flat face. That of the base or the top is rigid. A strut's cut is free to warp, and its
unknowns are the rigid motion that fits it best, q = C u. So a cut passes on a force and a moment,
as the linear stresses that a round bar has there. With a penalty A that only makes K invertible,

    X = (K + Cᵀ A C)⁻¹ Cᵀ,   Φ = X (C X)⁻¹,   Φᵀ K Φ = (C X)⁻¹ - A

and the columns of Φ are the exact static shapes. As in Craig and Bampton's method, modes with the
ports held are added. They are Ritz vectors, from the inertia of each half-strut and each joint.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from latticecad._base.arrays import Bools, Floats, Ints, Matrix
from latticecad._base.distance import segment_distance
from latticecad._fem.meshing.hub_meshes import Hub
from latticecad._fem.meshing.tetmesh import Mesh, boundary_faces, face_nodes
from latticecad._fem.solids.assembly import (
    Elastic,
    assemble,
    geometric_stiffness,
    quadrature,
    stresses_of,
)
from latticecad._geometry.kernel.tetrahedron import shape_gradients, shape_values
from latticecad._linalg.cholesky import factorise

_ON_PORT = 2e-5  # of L
_RESOLVED = 0.5  # of the middle frequency of the modes that a superelement keeps
_INDEPENDENT = 1e-12  # of the greatest energy or mass among the Ritz vectors
# Dunavant's six points on a triangle, exact to degree four. It is the tetrahedron's face 0, 1, 2.
_FACE_POINTS = np.array(
    [
        [*np.roll((a, a, 1 - 2 * a), turn), 0]
        for a in (0.445948490915965, 0.091576213509771)
        for turn in range(3)
    ]
)
_FACE_WEIGHTS = np.repeat((0.223381589678011, 0.109951743655322), 3) / 2
_FACE_NODES = [0, 1, 2, 4, 5, 6]
_FACE_VALUES = shape_values(_FACE_POINTS)[:, _FACE_NODES]
_FACE_SLOPES = shape_gradients(_FACE_POINTS)[:, _FACE_NODES, :2]


class Superelement:
    """One connected mesh of a hub, or of a part of a hub. All is non-dimensional: E = ρ = L = 1.

    Attributes:
        ports: The hub's number for each port that this mesh has.
        centres: The centre of each of those.
        rigid: Which nodes move with the base or the top.
        strained: Which tetrahedra have a node that does not.
        surface: The six-node triangles of its boundary.
        basis: The nodes' motion for each unknown: six for each port, and then the modes.
        highest_omega: The frequency up to which those modes are enough.
        end_moments: For each port that is an end, and each unknown, Σ f (x, 1)ᵀ over the forces f
            that the end puts on its nodes x.
    """

    basis: Floats
    stiffness: Floats
    mass: Floats
    highest_omega: float

    def __init__(self, mesh: Mesh, hub: Hub, length: float) -> None:
        self.mesh, self.points, self.elastic = mesh, mesh.points / length, Elastic.of(mesh)
        self._centres, self._length, self._hub = hub.ports / length, length, hub
        heights = mesh.points @ hub.faces[:, 3:].T - (hub.faces[:, :3] * hub.faces[:, 3:]).sum(
            axis=1
        )
        on_ends = heights > -_ON_PORT * length
        self.rigid = on_ends.any(axis=1)
        self.strained = ~self.rigid[mesh.tetrahedra].all(axis=1)
        self.surface = face_nodes(mesh, *boundary_faces(mesh))
        free_faces = self.surface[~self.rigid[self.surface].all(axis=1)]
        cuts = [
            free_faces[_on_cut(mesh.points, cut, length)[free_faces].all(axis=1)]
            for cut in hub.cuts
        ]
        self._cuts = {port: faces for port, faces in enumerate(cuts) if len(faces)}
        self._ends = {port: on for port, on in enumerate(on_ends.T, len(cuts)) if on.any()}
        self.ports = np.array([*self._cuts, *self._ends], dtype=int)
        self.end_moments: dict[int, Floats] = {}
        self.centres = self._centres[self.ports]

    @property
    def weight(self) -> float:
        """The mesh's whole mass."""
        return float(self.quadrature[1].sum(axis=1) @ self.elastic.density)

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        return quadrature(self.points, self.mesh.tetrahedra)

    @cached_property
    def strut_radii(self) -> Floats:
        """The radius of the strut that is nearest to each node."""
        return self._hub.solids.rods[self._nearest_rods, 6] / self._length

    def stresses(self, amounts: Floats) -> Floats:
        """Return the stress tensors at the quadrature points, for some values of the unknowns."""
        return stresses_of(self.points, self.mesh.tetrahedra, self.elastic, self.basis @ amounts)

    def geometric(self, amounts: Floats) -> Floats:
        """Return the condensed G for the stresses of some values of the unknowns."""
        matrix = geometric_stiffness(self.points, self.mesh.tetrahedra, self.stresses(amounts))
        return self.basis.T @ (matrix @ self.basis)

    def condense(self) -> None:
        """Compute and store the reduced basis and the condensed K and M (the costly step)."""
        stiffness, mass = assemble(self.points, self.mesh.tetrahedra, self.elastic)
        ties, means, penalty = self._constraints()
        solve = factorise(ties.T @ stiffness @ ties + means.T @ sparse.csr_array(penalty) @ means)
        shapes = solve(means.T.toarray())
        springs = np.linalg.inv(means @ shapes)
        shapes = shapes @ springs
        loads = ties.T @ (mass @ self._local_motions()).toarray()
        modes = solve(loads)
        least = _INDEPENDENT * np.einsum("nm,nm->m", loads, modes).max()
        modes = ties @ (modes - shapes @ (means @ modes))
        eigenvalues, modes = _ritz_modes(modes, stiffness, mass, least)
        self.basis = np.hstack([ties @ shapes, modes])
        self.stiffness = linalg.block_diag(
            (springs + springs.T) / 2 - penalty, np.diag(eigenvalues)
        )
        self.mass = self.basis.T @ (mass @ self.basis)
        self.highest_omega = _RESOLVED * np.median(eigenvalues) ** 0.5 if modes.size else np.inf
        for port, on in enumerate(self._ends.values(), len(self._cuts)):
            forces = (stiffness[np.repeat(on, 3)] @ self.basis).reshape(on.sum(), 3, -1)
            arms = np.column_stack([self.points[on], np.ones(on.sum())])
            self.end_moments[port] = np.einsum("niu,nj->iju", forces, arms)

    def _constraints(self) -> tuple[Matrix, Matrix, Floats]:
        """Return the map from the free nodes and the rigid ends to all nodes, and C and A on it."""
        free = sparse.eye_array(self.points.size, format="csc")[:, np.repeat(~self.rigid, 3)]
        ends = [self._rigid_motions(on, self._centres[port]) for port, on in self._ends.items()]
        ties = sparse.hstack([free, *ends], format="csr")
        means, penalties = [], []
        for port, faces in self._cuts.items():
            motions = self._rigid_motions(np.unique(faces), self._centres[port])
            weighted = motions.T @ _face_products(self.points, faces)
            moments = (weighted @ motions).toarray()
            means.append(sparse.csr_array(np.linalg.inv(moments)) @ weighted @ ties)
            penalties.append(moments / np.sqrt(moments[0, 0]))  # about the face's own stiffness
        means.append(sparse.eye_array(ties.shape[1], format="csr")[free.shape[1] :])
        penalties += [self.strut_radii.max() * np.eye(6)] * len(ends)
        return ties, sparse.vstack(means, format="csr"), linalg.block_diag(*penalties)

    def _rigid_motions(self, nodes: Bools | Ints, centre: Floats) -> Matrix:
        """Return six columns that shift some nodes along each axis, and turn them about each."""
        numbers = np.arange(len(self.points))[nodes]
        turns = np.cross(np.eye(3), self.points[numbers, None] - centre).mT
        blocks = np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=2)
        node, axis, column = np.nonzero(blocks)
        entries = blocks[node, axis, column], (3 * numbers[node] + axis, column)
        return sparse.csc_array(entries, (self.points.size, 6))

    def _local_motions(self) -> Matrix:
        """Return as columns three translations for each rod and three rotations for each joint."""
        joints = self._hub.solids.spheres[:, :3] / self._length
        nearest = np.array(
            [np.linalg.norm(self.points - joint, axis=1) for joint in joints]
        ).argmin(0)
        rods = self._nearest_rods
        shifts = [self._rigid_motions(rods == rod, joints[0])[:, :3] for rod in np.unique(rods)]
        turns = [self._rigid_motions(nearest == n, joints[n])[:, 3:] for n in np.unique(nearest)]
        return sparse.hstack(shifts + turns, format="csr")

    @cached_property
    def _nearest_rods(self) -> Ints:
        gaps = [
            segment_distance(rod[:3], rod[3:6] - rod[:3], self.mesh.points, np.zeros(3)) - rod[6]
            for rod in self._hub.solids.rods
        ]
        return np.argmin(gaps, axis=0)


def _on_cut(points: Floats, cut: Floats, length: float) -> Bools:
    arms = points - cut[:3]
    level = np.abs(arms @ cut[3:6]) < _ON_PORT * length
    return level & (np.linalg.norm(arms, axis=1) < 1.01 * cut[6])


def _face_products(points: Floats, faces: Ints) -> Matrix:
    """Return ∫ Nₐ N_b δᵢⱼ over some six-node triangles."""
    tangents = np.einsum("fni,qnk->kfqi", points[faces], _FACE_SLOPES)
    areas = np.linalg.norm(np.cross(*tangents), axis=2) * _FACE_WEIGHTS
    values = np.einsum("fq,qa,qb->fab", areas, _FACE_VALUES, _FACE_VALUES)
    unknowns = 3 * faces + np.arange(3)[:, None, None]
    rows, columns = np.repeat(unknowns, 6, axis=2).ravel(), np.tile(unknowns, 6).ravel()
    return sparse.csr_array((np.tile(values.ravel(), 3), (rows, columns)), (points.size,) * 2)


def _ritz_modes(
    vectors: Floats, stiffness: Matrix, mass: Matrix, least: float
) -> tuple[Floats, Floats]:
    """Return the Rayleigh–Ritz eigenvalues and mass-normalised modes in the span of ``vectors``.

    Combinations with energy below ``least`` are dropped as rounding error.
    """
    sizes, mixtures = np.linalg.eigh(vectors.T @ (stiffness @ vectors))
    kept = sizes > least
    vectors = vectors @ (mixtures[:, kept] / np.sqrt(sizes[kept]))
    masses, mixtures = np.linalg.eigh(vectors.T @ (mass @ vectors))
    kept = masses > _INDEPENDENT * masses.max(initial=0)
    return 1 / masses[kept], vectors @ (mixtures[:, kept] / np.sqrt(masses[kept]))
