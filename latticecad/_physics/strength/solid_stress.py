"""A solid under unit compression, solved on the piece that its mirrors leave.

A pressed-in ball cannot pull on its seat and need not touch it, so the seats are left empty.
"""

import numpy as np

from latticecad._base.arrays import Floats, Matrix
from latticecad._bloch.medium import ModeShape
from latticecad._fem.solids.assembly import (
    Elastic,
    assemble,
    geometric_stiffness,
    quadrature,
    stresses_of,
    von_mises,
)
from latticecad._fem.solids.model import SolidModel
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
        elastic = Elastic.of(piece.mesh)[printed]
        self.stiffness, mass = assemble(piece.points, self.tetrahedra, elastic)

        fields, loads = self._uniform_fields()
        basis = piece.basis(self.used)
        solve = factorise(basis.T @ (self.stiffness + _FAINT_SPRING * mass) @ basis)
        fields -= basis @ solve(basis.T @ (self.stiffness @ fields))
        amounts = np.linalg.solve(fields.T @ (self.stiffness @ fields), loads)
        self.modulus = float(self.layout.lattice.volume / len(piece.maps) / (loads @ amounts))

        self.places, self.volumes = quadrature(piece.points, self.tetrahedra)
        self.stresses = stresses_of(piece.points, self.tetrahedra, elastic, fields @ amounts)
        self.von_mises = von_mises(self.stresses)

    def geometric(self, most: float) -> Matrix:
        """Return the geometric stiffness under the unit load.

        Stress beyond ``most`` is spread evenly over the piece, which keeps its resultant.
        """
        sizes = np.linalg.norm(self.stresses, axis=(2, 3), keepdims=True)
        stresses = self.stresses * (most / np.maximum(sizes, most))
        stresses += np.tensordot(self.volumes, self.stresses - stresses) / self.volumes.sum()
        return geometric_stiffness(self.piece.points, self.tetrahedra, stresses)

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
