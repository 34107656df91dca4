"""A periodic frame under unit compression with free sides, and the gradient of its modulus."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Floats, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._bloch.static import uniform_strains
from latticecad._fem.beams.element import END_UNKNOWNS, TERMS, terms
from latticecad._fem.beams.mesh import BeamMesh, block_diagonal
from latticecad._fem.beams.model import FrameModel
from latticecad._linalg.cholesky import factorise
from latticecad._physics.strength.layout import Layout, layout_of
from latticecad._physics.strength.loading import strain_fields, strain_loads, twist_field


class FrameStatics:
    """Solves the static problem, given each element's 12 × 12 stiffness in its own axes.

    Attributes:
        motion: Of each element's ends, (element, 12, 1), in its own axes.
        modulus: Young's modulus along the load.
    """

    def __init__(self, layout: Layout, mesh: BeamMesh, stiffness: Floats) -> None:
        motions, loads = _unknowns(layout, mesh)
        self._motions = motions
        try:
            self._solve = factorise(motions.T @ (block_diagonal(stiffness) @ motions))
        except RuntimeError as error:
            raise LatticecadError("The cell carries no load: part of it is loose.") from error
        amounts = self._solve(loads)
        self.motion = (motions @ amounts).reshape(-1, END_UNKNOWNS, 1)
        self.modulus = float(layout.lattice.volume / (loads @ amounts))

    def response(self, forces: Floats) -> Floats:
        """Find the motion under columns of forces on the ends, both (element, 12, column)."""
        loads = self._motions.T @ forces.reshape(-1, forces.shape[2])
        return (self._motions @ self._solve(loads)).reshape(forces.shape)


def youngs_modulus_gradient(frame: FrameModel) -> Floats:
    """Differentiate by each size. The energy is stationary in u, so dE = E² uᵀ dK u / volume."""
    kinds, coefficients = frame.beams.joints.kinds, frame.coefficients[0].reshape(-1, TERMS)
    stiffness = np.tensordot(coefficients, terms(0), 1)[kinds]
    statics = FrameStatics(layout_of(frame.cell), frame.beams, stiffness)
    products = np.zeros((len(coefficients), END_UNKNOWNS, END_UNKNOWNS))
    np.add.at(products, kinds, statics.motion * statics.motion.swapaxes(1, 2))
    energies = np.einsum("kpq,tpq->kt", products, terms(0)).reshape(-1, 1)
    return statics.modulus**2 / frame.volume * frame.chain(0, energies)[:, 0]


@lru_cache(maxsize=8)
def _unknowns(layout: Layout, mesh: BeamMesh) -> tuple[Matrix, Floats]:
    """Map the static unknowns to the elements' ends, and give the load on each unknown.

    They are the nodes' periodic motion, less the rigid motions, then the uniform strains.
    """
    strains, starts = uniform_strains(layout.vectors), mesh.nodes[mesh.ends[:, 0]]
    ends = np.hstack([starts, starts + mesh.spans]).reshape(-1, 3)
    fields, held = strain_fields(strains, ends), [0, 1, 2]
    if layout.lattice.periodic == 1:
        fields = np.dstack([fields, twist_field(layout.direction, ends)])
        held.append(3 + int(np.abs(layout.direction).argmax()))
    periodic = sparse.eye_array(mesh.size, format="csr")[mesh.unknowns.ravel()]
    periodic = periodic[:, np.setdiff1d(np.arange(mesh.size), held)]
    motions = sparse.hstack([periodic, fields.reshape(-1, fields.shape[2])])
    work = strain_loads(strains, layout.direction, layout.lattice.volume)
    loads = np.zeros(motions.shape[1])
    loads[periodic.shape[1] :][: len(strains)] = work
    return sparse.csr_array(block_diagonal(mesh.turns) @ motions), loads
