"""A solid under unit compression, solved on the region that the load's symmetry leaves.

A pressed-in ball cannot pull on its seat and need not touch it, so the seats are left empty.
"""

import numpy as np

from latticecad._base.arrays import Floats, Matrix
from latticecad._bloch.medium import ModeShape
from latticecad._bloch.static import uniform_strains
from latticecad._fem.solids.assembly import (
    Elastic,
    assemble,
    geometric_stiffness,
    quadrature,
    stresses_of,
    von_mises,
)
from latticecad._fem.solids.homogenisation import relaxed
from latticecad._fem.solids.model import SolidModel
from latticecad._physics.strength.layout import layout_of
from latticecad._physics.strength.loading import strain_fields, strain_loads, twist_field

_ALIGNED = 1e-12  # in a cosine


class LoadedSolid:
    """A solid's stresses under unit load, at the quadrature points of its printed material."""

    def __init__(self, model: SolidModel) -> None:
        self.cell, self.layout = model.cell, layout_of(model.cell)
        along = self.cell.direction
        cosines = model.wedge.domain.maps[:, :, :3] @ along @ along
        self.region = region = model.region(np.abs(cosines) > 1 - _ALIGNED)
        printed = region.mesh.regions == 0
        self.tetrahedra = region.mesh.tetrahedra[printed]
        self.used = np.bincount(self.tetrahedra.ravel(), minlength=len(region.points)) > 0
        elastic = Elastic.of(region.mesh)[printed]
        self.stiffness, mass = assemble(region.points, self.tetrahedra, elastic)

        fields, loads = self._uniform_fields()
        basis = region.basis(lambda _: np.ones((1, 1)), self.used)
        fields = relaxed(fields, self.stiffness, mass, basis)
        amounts = np.linalg.solve(fields.T @ (self.stiffness @ fields), loads)
        self.modulus = float(self.layout.lattice.volume * region.share / (loads @ amounts))

        self.places, self.volumes = quadrature(region.points, self.tetrahedra)
        self.stresses = stresses_of(region.points, self.tetrahedra, elastic, fields @ amounts)
        self.von_mises = von_mises(self.stresses)

    def geometric(self, most: float) -> Matrix:
        """Return the geometric stiffness under the unit load.

        Stress beyond ``most`` is spread evenly over the region, which keeps its resultant.
        """
        sizes = np.linalg.norm(self.stresses, axis=(2, 3), keepdims=True)
        stresses = self.stresses * (most / np.maximum(sizes, most))
        stresses += np.tensordot(self.volumes, self.stresses - stresses) / self.volumes.sum()
        return geometric_stiffness(self.region.points, self.tetrahedra, stresses)

    def shape(self) -> ModeShape:
        """Return one whole period, at rest."""
        wedge = self.region.wedge
        mesh = wedge.period.mesh
        points, tetrahedra = mesh.points / wedge.part.length, mesh.tetrahedra[mesh.regions == 0]
        return ModeShape(
            points, tetrahedra, np.zeros_like(points), np.ones(len(points)), np.zeros(3)
        )

    def _uniform_fields(self) -> tuple[Floats, Floats]:
        """Return the displacements of the strains that the symmetry allows, and their loads."""
        region, layout = self.region, self.layout
        turns = region.maps[:, None, :, :3]
        kept = (turns @ uniform_strains(layout.vectors) @ turns.swapaxes(2, 3)).mean(axis=0)
        _, sizes, rows = np.linalg.svd(kept.reshape(-1, 9), full_matrices=False)
        strains = rows[sizes > 1e-6].reshape(-1, 3, 3)
        fields = strain_fields(strains, region.points)
        loads = strain_loads(strains, layout.direction, layout.lattice.volume * region.share)
        if layout.lattice.periodic == 1 and (np.linalg.det(turns) > 0).all():
            centre = layout.lattice.joints.mean(axis=0)
            fields = np.dstack([fields, twist_field(layout.direction, region.points - centre)])
            loads = np.r_[loads, 0.0]
        return fields[:, :3].reshape(-1, len(loads)), loads
