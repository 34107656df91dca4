"""The paper's frame: struts run from centre to centre, and a joint is a point with a mass."""

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._fem.beams.elements import term_coefficients, term_matrices
from latticecad._fem.beams.joints.joint_model import Dependence, Evaluation, JointModel, Section
from latticecad._fem.beams.joints.junctions import variable_indices
from latticecad._fem.beams.joints.seats import Seating
from latticecad._linalg.complex_step import PER_STEP, STEP
from latticecad._model.cells.lattice import Lattice


class PointJoints(JointModel):
    """Elements of one group and length are one kind. Each coefficient has one variable."""

    def __init__(self, lattice: Lattice, divisions: int, section: Section) -> None:
        struts, joints = variable_indices(lattice)
        keys = np.column_stack([struts, lattice.lengths.round(11)])
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.kinds = np.repeat(kinds.ravel(), divisions)
        self._groups, self._lengths = struts[first], lattice.lengths[first] / divisions
        self._section, self._area_count = section, len(lattice.area_groups)
        totals = np.r_[np.bincount(struts, lattice.lengths), np.bincount(joints)]
        self._density_gradient = totals / lattice.volume
        self._buried = np.zeros((len(struts), 2))

        stiffness, mass = (
            np.repeat(self._groups, each.shape[1])
            for each in term_coefficients(self._lengths, self._lengths, *section)
        )
        self.lumped = np.repeat(len(mass) + joints[:, None], 3, axis=1)
        mass = np.concatenate([mass, np.arange(self._area_count, len(totals))])
        self.counts = len(stiffness), len(mass)
        self.dependence = (
            Dependence(np.arange(len(stiffness)), stiffness),
            Dependence(np.arange(len(mass)), mass),
        )

    def terms(self, spans: Floats) -> tuple[Floats, Floats]:
        return term_matrices(spans, timoshenko=self._section.shear_factor is not None)

    def end_zones(self, stepped: Complexes, seating: Seating) -> tuple[Complexes, Complexes]:
        shape = (len(stepped), *self._buried.shape)
        return np.zeros(shape, dtype=complex), np.zeros((*shape, 4), dtype=complex)

    def evaluate(self, variables: Floats, seating: Seating) -> Evaluation:
        stepped = variables + 1j * STEP
        stiffness, mass = term_coefficients(stepped[self._groups], self._lengths, *self._section)
        both = stiffness.ravel(), np.concatenate([mass.ravel(), stepped[self._area_count :]])
        return Evaluation(
            coefficients=[values.real for values in both],
            slopes=[values.imag * PER_STEP for values in both],
            density=float(self._density_gradient @ variables),
            density_gradient=self._density_gradient,
            buried=self._buried,
        )
