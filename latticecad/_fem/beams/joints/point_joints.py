"""The paper's frame: struts run from centre to centre, and a joint is a point with a mass."""

from functools import cached_property

import numpy as np

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._fem.beams.element import TERMS, Elements, Section, Struts
from latticecad._fem.beams.joints.joint_model import Dependence, Evaluation, JointModel, SizedStruts
from latticecad._fem.beams.joints.junctions import variable_indices
from latticecad._fem.beams.joints.seats import Seating
from latticecad._linalg.complex_step import PER_STEP, STEP
from latticecad._model.cells.lattice import Lattice


class PointJoints(JointModel):
    """Joints with no size. Elements of one group and length share their coefficients."""

    def __init__(self, lattice: Lattice, divisions: int, section: Section) -> None:
        struts, joints = variable_indices(lattice)
        keys = np.column_stack([struts, lattice.lengths.round(11)])
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.kinds = np.repeat(kinds.ravel(), divisions)
        self._groups, self._lengths = struts[first], lattice.lengths[first] / divisions
        self._lattice = lattice
        self._section, self._area_count = section, len(lattice.area_groups)
        totals = np.r_[np.bincount(struts, lattice.lengths), np.bincount(joints)]
        self._density_gradient = totals / lattice.volume
        self._buried = np.zeros((len(struts), 2))

        stiffness = mass = np.repeat(self._groups, TERMS)
        self.lumped = np.repeat(len(mass) + joints[:, None], 3, axis=1)
        mass = np.concatenate([mass, np.arange(self._area_count, len(totals))])
        self.counts = len(stiffness), len(mass)
        self.dependence = (
            Dependence(np.arange(len(stiffness)), stiffness),
            Dependence(np.arange(len(mass)), mass),
        )

    def sized(self, stepped: Complexes, seating: Seating) -> SizedStruts:
        of_struts, of_joints = variable_indices(self._lattice)
        struts = Struts.plain(self._lattice.lengths, stepped[:, of_struts])
        masses = stepped[:, self._area_count + of_joints, None]
        return SizedStruts(struts, masses * np.repeat([1, 0], 3), struts.arms)

    def evaluate(self, variables: Floats, seating: Seating) -> Evaluation:
        stepped = variables + 1j * STEP
        areas = stepped[self._groups]
        if self._section.shear_factor is None:
            factors, powers = self._power_laws
            stiffness, mass = factors * areas[:, None] ** powers
        else:
            stiffness, mass = self._coefficients(areas)
        both = stiffness.ravel(), np.concatenate([mass.ravel(), stepped[self._area_count :]])
        return Evaluation(
            coefficients=[values.real for values in both],
            slopes=[values.imag * PER_STEP for values in both],
            density=float(self._density_gradient @ variables),
            density_gradient=self._density_gradient,
            buried=self._buried,
        )

    def _coefficients(self, areas: Complexes) -> Complexes:
        elements = Elements(Struts.plain(self._lengths, areas), self._section)
        return np.array([elements.stiffness_coefficients(), elements.mass_coefficients()])

    @cached_property
    def _power_laws(self) -> tuple[Floats, Ints]:
        """Each Euler–Bernoulli coefficient as a factor times a power of the area, for speed."""
        single, double = (self._coefficients(np.full(len(self._groups), a)) for a in (1.0, 2.0))
        return single.real, np.rint(np.log2((double / single).real)).astype(int)
