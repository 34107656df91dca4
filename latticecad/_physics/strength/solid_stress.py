"""A solid under unit compression, solved on the piece that its mirrors leave.

A pressed-in ball cannot pull on its seat and need not touch it, so the seats are left empty.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Floats, Matrix
from latticecad._bloch.medium import ModeShape
from latticecad._fem.solids.assembly import Elastic, assemble
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.kernel.tetrahedron import (
    POINTS,
    WEIGHTS,
    inverses,
    jacobians,
    shape_gradients,
)
from latticecad._linalg.cholesky import factorise
from latticecad._physics.strength.layout import layout_of
from latticecad._physics.strength.loading import (
    strain_fields,
    strain_loads,
    twist_field,
    uniform_strains,
)
from latticecad._physics.strength.mirrors import LoadedDomain

# A spring to the ground, in proportion to the mass, that holds the rigid motions. It is a
# millionth of the stiffness of the softest other motion, for any strut that can be meshed.
_FAINT_SPRING = 1e-10


class LoadedSolid:
    """Fields are given at each quadrature point of each element of the printed material."""

    def __init__(self, model: SolidModel) -> None:
        self.cell, self.layout = model.cell, layout_of(model.cell)
        self.piece = piece = LoadedDomain.of(model.wedge, self.cell.direction)
        printed = piece.mesh.regions == 0
        self.tetrahedra = piece.mesh.tetrahedra[printed]
        self.used = np.bincount(self.tetrahedra.ravel(), minlength=len(piece.points)) > 0
        whole = Elastic.of(piece.mesh)
        self._elastic = Elastic(whole.lame[printed], whole.shear[printed], whole.density[printed])
        self.stiffness, mass = assemble(piece.points, self.tetrahedra, self._elastic)

        fields, loads = self._uniform_fields()
        basis = piece.basis(self.used)
        solve = factorise(basis.T @ (self.stiffness + _FAINT_SPRING * mass) @ basis)
        fields -= basis @ solve(basis.T @ (self.stiffness @ fields))
        amounts = np.linalg.solve(fields.T @ (self.stiffness @ fields), loads)
        self.modulus = float(self.layout.lattice.volume / len(piece.maps) / (loads @ amounts))

        self._inverses, sizes = inverses(jacobians(piece.points[self.tetrahedra], POINTS))
        self.volumes = sizes * WEIGHTS
        self._motion = (fields @ amounts).reshape(-1, 3)

    @cached_property
    def stresses(self) -> Floats:
        """σ = λ tr(ε) I + 2 μ ε."""
        slopes = jacobians(self._motion[self.tetrahedra], POINTS) @ self._inverses
        lame, shear = (
            each[:, None, None, None] for each in (self._elastic.lame, self._elastic.shear)
        )
        swelling = np.einsum("eqii->eq", slopes)[:, :, None, None]
        return lame * swelling * np.eye(3) + shear * (slopes + slopes.swapaxes(2, 3))

    @cached_property
    def von_mises(self) -> Floats:
        squares = np.einsum("eqij,eqij->eq", self.stresses, self.stresses)
        traces = np.einsum("eqii->eq", self.stresses)
        return np.sqrt((1.5 * squares - traces**2 / 2).clip(0))

    def geometric(self, most: float) -> Matrix:
        """G[a, b] = -∫ ∇Nₐ · σ ∇N_b, on the nodes. It acts alike along each axis.

        Stress beyond ``most`` is spread evenly over the piece, which keeps its resultant.
        """
        sizes = np.linalg.norm(self.stresses, axis=(2, 3), keepdims=True)
        stresses = self.stresses * (most / np.maximum(sizes, most))
        stresses += np.tensordot(self.volumes, self.stresses - stresses) / self.volumes.sum()
        pulled_back = self._inverses @ stresses @ self._inverses.swapaxes(2, 3)
        gradients = shape_gradients(POINTS)
        products = np.einsum("qai,qbj->qijab", gradients, gradients).reshape(-1, 100)
        values = (
            -(self.volumes[:, :, None, None] * pulled_back).reshape(-1, len(products)) @ products
        )
        rows, columns = np.repeat(self.tetrahedra, 10, axis=1), np.tile(self.tetrahedra, 10)
        shape = (len(self.used),) * 2
        return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)

    def shape(self) -> ModeShape:
        """One whole period, at rest."""
        wedge = self.piece.wedge
        mesh = wedge.period.mesh
        points, tetrahedra = mesh.points / wedge.part.length, mesh.tetrahedra[mesh.regions == 0]
        return ModeShape(
            points, tetrahedra, np.zeros_like(points), np.ones(len(points)), np.zeros(3)
        )

    def _uniform_fields(self) -> tuple[Floats, Floats]:
        """The free strains that the mirrors allow, as columns on the nodes, and their loads."""
        piece, layout = self.piece, self.layout
        turns = piece.maps[:, None, :, :3]
        kept = (turns @ uniform_strains(layout.vectors) @ turns.swapaxes(2, 3)).mean(axis=0)
        _, sizes, rows = np.linalg.svd(kept.reshape(-1, 9), full_matrices=False)
        strains = rows[sizes > 1e-6].reshape(-1, 3, 3)
        fields = strain_fields(strains, piece.points)
        loads = strain_loads(strains, layout.direction, layout.lattice.volume / len(piece.maps))
        if layout.lattice.periodic == 1 and not piece.mirrors:
            fields = np.dstack([fields, twist_field(layout.direction, piece.points)])
            loads = np.r_[loads, 0.0]
        return fields[:, :3].reshape(-1, len(loads)), loads
