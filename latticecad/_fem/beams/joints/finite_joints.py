"""The frame with finite joints: its coefficients and density, and their exact derivatives."""

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._fem.beams.element import TERMS, Elements, Section, Struts
from latticecad._fem.beams.joints.bodies import Bodies, Ends, JointBodies, on_wide_spheres
from latticecad._fem.beams.joints.joint_model import Dependence, Evaluation, JointModel, SizedStruts
from latticecad._fem.beams.joints.junctions import junctions_of, variable_indices
from latticecad._fem.beams.joints.seats import Seating
from latticecad._linalg.complex_step import PER_STEP, STEP, colouring
from latticecad._model.cells.lattice import Lattice


class FiniteJoints(JointModel):
    """Joints that are rigid bodies. Struts with alike ends share their coefficients."""

    def __init__(self, lattice: Lattice, divisions: int, section: Section) -> None:
        self.junctions = junctions = junctions_of(lattice)
        self.bodies = JointBodies(lattice, junctions)
        self._section, self._divisions = section, divisions
        keys = np.column_stack([junctions.of_ends, lattice.lengths.round(11)])
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.kinds = (divisions * kinds.reshape(-1, 1) + np.arange(divisions)).ravel()
        self._lattice, self._distinct = lattice, first

        elements = len(first) * divisions
        own = TERMS * elements + junctions.of_joint
        self.lumped = own[:, None] + np.repeat([0, len(junctions.joints)], 3)
        self.counts = TERMS * elements, TERMS * elements + 2 * len(junctions.joints)

        size = len(lattice.size_names)
        of_joints = [
            own[junctions.mass_groups] for own in lattice.split(np.arange(size))[1:] if own.size
        ]
        local = np.column_stack([junctions.groups, *of_joints])
        by_junction = _pattern(local, size)
        joined = junctions.end_junctions[junctions.of_ends[first]]
        by_strut = _pattern(local[joined].reshape(len(first), -1), size)
        stiffness = by_strut[np.repeat(np.arange(len(first)), TERMS * divisions)]
        mass = sparse.vstack([stiffness, by_junction, by_junction])
        self.dependence = Dependence(*stiffness.nonzero()), Dependence(*mass.nonzero())
        self._colours = colouring(by_strut)
        self._steps = 1j * STEP * (np.arange(self._colours.max() + 1)[:, None] == self._colours)

        self._by_junction = Dependence(*by_junction.nonzero())
        self._joints_per_volume = junctions.counts / lattice.volume
        totals = np.bincount(variable_indices(lattice)[0], lattice.lengths, size)
        self._lengths_per_volume = totals / lattice.volume

    def evaluate(self, variables: Floats, seating: Seating) -> Evaluation:
        stepped = variables + self._steps
        ends, bodies = self._joints(stepped, seating)
        struts = self._struts(stepped, ends, self._distinct)
        elements = Elements(struts, self._section, self._divisions)
        stiffness = elements.stiffness_coefficients().reshape(len(stepped), -1)
        mass = elements.mass_coefficients().reshape(len(stepped), -1)
        both = stiffness, np.hstack([mass, bodies.masses, bodies.inertias])
        junctions, moved = self._by_junction
        slopes = self._joints_per_volume[junctions] * self._slopes(bodies.excess, self._by_junction)
        density = self._lengths_per_volume @ variables
        return Evaluation(
            coefficients=[values[0].real for values in both],
            slopes=list(map(self._slopes, both, self.dependence)),
            density=float(density + self._joints_per_volume @ bodies.excess[0].real),
            density_gradient=self._lengths_per_volume + np.bincount(moved, slopes, len(variables)),
            buried=ends.buried[0].real[self.junctions.of_ends],
        )

    def sized(self, stepped: Complexes, seating: Seating) -> SizedStruts:
        ends, bodies = self._joints(stepped, seating)
        diagonals = np.dstack([bodies.masses, bodies.inertias]).repeat(3, axis=2)
        return SizedStruts(
            struts=self._struts(stepped, ends, slice(None)),
            bodies=diagonals[:, self.junctions.of_joint],
            buried=ends.buried[:, self.junctions.of_ends],
        )

    def _joints(self, stepped: Complexes, seating: Seating) -> tuple[Ends, Bodies]:
        ends, bodies = self.bodies.evaluate(stepped, seating)
        if self._lattice.has_spheres:
            junctions, (areas, _, spheres) = self.junctions, self._lattice.split(stepped)
            radii = np.sqrt(areas[:, junctions.end_groups] / np.pi)
            spheres = spheres[:, junctions.mass_groups[junctions.end_junctions]] / 2
            ends = ends._replace(roots=on_wide_spheres(ends.roots, radii, spheres, self._section))
        return ends, bodies

    def _struts(self, stepped: Complexes, ends: Ends, chosen: Ints | slice) -> Struts:
        kinds = self.junctions.of_ends[chosen]
        areas = stepped[:, self.junctions.end_groups[kinds[:, 0]]]
        held = (each[:, kinds] for each in (ends.arms, ends.roots, ends.inertias))
        return Struts(self._lattice.lengths[chosen] + 0 * areas, areas, *held)

    def _slopes(self, stepped: Complexes, dependence: Dependence) -> Floats:
        """Read a Jacobian's entries from the imaginary parts of complex-stepped values."""
        return stepped.imag[self._colours[dependence.variables], dependence.rows] * PER_STEP


class PointSpheres(FiniteJoints):
    """Point joints for a design with spheres. Each adds its mass and rotary inertia at a point."""

    def _joints(self, stepped: Complexes, seating: Seating) -> tuple[Ends, Bodies]:
        groups = self.junctions.mass_groups
        _, masses, spheres = self._lattice.split(stepped)
        added = self.bodies.added_by(stepped, spheres[:, groups] / 2)
        masses, none = masses[:, groups] + added, 0 * stepped[:, self.junctions.end_groups]
        ends = Ends(none, none, np.dstack(4 * [none]), np.dstack(4 * [none]))
        return ends, Bodies(masses, added * spheres[:, groups] ** 2 / 10, masses)


def _pattern(columns: Ints, size: int) -> sparse.csr_array:
    """Build a sparse matrix that is nonzero at the given columns of each row."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return sparse.csr_array((np.ones(len(rows)), (rows, columns.ravel())), (len(columns), size))
