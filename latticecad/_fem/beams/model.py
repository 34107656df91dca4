"""The frame Bloch model of one design."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Matrix
from latticecad._base.errors import Caution
from latticecad._bloch.blocks import Blocks
from latticecad._bloch.medium import (
    CEILING,
    Medium,
    Mode,
    ModeShape,
    longitudinal_share,
    node_motion,
)
from latticecad._bloch.sector import Sector
from latticecad._bloch.static import elasticity_tensor
from latticecad._fem.beams.cautions import cautions_of
from latticecad._fem.beams.element import Elements, Struts
from latticecad._fem.beams.structure import ClassAssembly, Structure, structure_of
from latticecad._geometry.printing.socket_mass import point_masses
from latticecad._linalg.pencil import DENSE_SIZE, Pencil, SparsePencil
from latticecad._model.ball import Ball
from latticecad._model.sized import SizedCell
from latticecad._model.target import Family
from latticecad._symmetry.classes import SymmetryClass

_REDUCTION_TOLERANCE = 1e-9


class FrameModel(Medium):
    """The Bloch model of a cell as beams.

    Its ``variables`` are the area of each strut group, then the mass of each joint group, and
    then, if the design has spheres, their diameters.
    """

    model = "frame"

    def __init__(self, structure: Structure, variables: Floats, ceiling: float) -> None:
        self.structure = structure
        self.beams = structure.beams
        self.variables = variables
        self.direction = structure.direction
        self.volume = self.beams.lattice.volume
        self.ceiling = ceiling
        evaluation = self.beams.joints.evaluate(variables, structure.seating)
        self.coefficients, self._slopes = evaluation.coefficients, evaluation.slopes
        self.density, self.density_gradient = evaluation.density, evaluation.density_gradient
        self.buried = evaluation.buried
        self.assemblies: dict[Sector, ClassAssembly] = {}
        self._sectors: dict[SymmetryClass, Sector] = {}

    @classmethod
    def of(cls, cell: SizedCell, ceiling: float | None = None) -> "FrameModel":
        model = cls(structure_of(cell), variables_of(cell), ceiling or CEILING * cell.omega)
        model.cell = cell
        return model

    def resized(self, variables: Floats) -> "FrameModel":
        """Make the same frame with other sizes, at far less cost than a new one."""
        cell, values = self.cell, iter(variables.tolist())
        areas = dict(zip(cell.areas, values, strict=False))
        loads = {
            group: load if isinstance(load, Ball) else mass
            for (group, load), mass in zip(cell.loads.items(), values, strict=False)
        }
        spheres = dict(zip(cell.spheres, values, strict=True))
        model = FrameModel(self.structure, variables, self.ceiling)
        model.cell = replace(cell, areas=areas, loads=loads, spheres=spheres)
        return model

    def sized(self, stepped: Complexes) -> tuple[Struts, Complexes]:
        """Return the struts and the joints' mass diagonals, for rows of complex-stepped sizes."""
        return self.beams.joints.sized(stepped, self.structure.seating)[:2]

    @property
    def nodes(self) -> Floats:
        return self.beams.nodes

    @cached_property
    def jacobians(self) -> list[Matrix]:
        """The derivatives of K's coefficients and of M's coefficients by the variables."""
        joints = self.beams.joints
        return [
            sparse.csr_array((slopes, places), (count, len(self.variables)))
            for slopes, places, count in zip(
                self._slopes, joints.dependence, joints.counts, strict=True
            )
        ]

    def chain(self, part: int, by_coefficient: Floats) -> Floats:
        """Turn derivatives by the coefficients of K (0) or M (1) into derivatives by the variables.

        Input and result have a column per function. This applies the Jacobian's transpose.
        """
        rows, variables = self.beams.joints.dependence[part]
        products = self._slopes[part] * by_coefficient.T[:, rows]
        return np.array([np.bincount(variables, each, len(self.variables)) for each in products]).T

    def by_sizes(self, stiffness: Floats, mass: Floats) -> Floats:
        """Return derivatives by the sizes, given those by the coefficients of K and of M."""
        return self.chain(0, stiffness) + self.chain(1, mass)

    def sectors(self, family: Family) -> list[Sector]:
        kinds = [kind for kind in self.structure.classes if family in kind.families]
        sectors = [self._sectors.get(kind) or self._sector(kind) for kind in kinds]
        return [sector for sector in sectors if sector.full.size]

    @cached_property
    def blocks(self) -> Blocks:
        translations, stiffness, mass = self.beams.whole
        return Blocks(
            translations, stiffness.sparse(self.coefficients[0]), mass.sparse(self.coefficients[1])
        )

    def elasticity(self) -> Floats:
        return elasticity_tensor(self.blocks, self.nodes, self.volume)

    def cautions(self, omega: float) -> tuple[Caution, ...]:
        return tuple(cautions_of(self.structure, self.variables, self.buried, omega))

    @property
    def _has_sockets(self) -> bool:
        return self.cell.beam.joints == "finite"

    def node_motion(self, mode: Mode) -> Complexes:
        return node_motion(mode, self.beams.nodes, self.direction.unit)

    def group_velocity(self, mode: Mode) -> Floats:
        if self.beams.lattice.periodic == 1:
            return mode.speed * self.direction.unit
        wave_vector = mode.wavenumber * self.direction.unit
        return self.blocks.group_velocity(wave_vector, mode.omega, self.node_motion(mode).ravel())

    def longitudinal_share(self, mode: Mode) -> float:
        motion = self.node_motion(mode)[:, :3]
        return longitudinal_share(motion, np.ones(len(motion)), self.structure.axes)

    def shape(self, mode: Mode) -> ModeShape:
        """Return a mode's displacement along the struts, interpolated by cubic shape functions."""
        beams, wave_vector = self.beams, mode.wavenumber * self.direction.unit
        struts = Struts.plain(beams.lattice.lengths, self.variables[beams.strut_variables])
        elements = Elements(struts, beams.section._replace(shear_factor=None), beams.divisions)
        ends = beams.at_ends(self.node_motion(mode).reshape(-1, 1), wave_vector)
        return beams.shape(elements, ends[:, :, 0], wave_vector)

    @property
    def end_assemblies(self) -> tuple[ClassAssembly, ClassAssembly]:
        return self.structure.end_assemblies()

    def far_end(self) -> tuple[Matrix, Matrix]:
        return self._filled(self.end_assemblies[0])

    def end_face(self) -> tuple[Matrix, Matrix]:
        return self._filled(self.end_assemblies[1])

    def _filled(self, part: ClassAssembly) -> tuple[Matrix, Matrix]:
        """Evaluate an assembly at this design's sizes, summed over its blocks."""
        stiffness, mass = self.coefficients
        return sum(part.stiffness.sparse(stiffness)), sum(part.mass.sparse(mass))

    def _sector(self, kind: SymmetryClass) -> Sector:
        """Build and keep the eigenproblem of one symmetry class."""
        assembly = self.structure.assembly(kind)
        stiffness, mass = self.coefficients
        full: Pencil | SparsePencil
        if assembly.stiffness.shape[1] <= DENSE_SIZE:
            full = Pencil(
                assembly.shifts, assembly.stiffness.dense(stiffness), assembly.mass.dense(mass)
            )
        else:
            full = SparsePencil(
                assembly.shifts, assembly.stiffness.sparse(stiffness), assembly.mass.sparse(mass)
            )
        sector = Sector(
            assembly.coordinates, full, self.direction.zone, self.ceiling, _REDUCTION_TOLERANCE
        )
        self._sectors[kind], self.assemblies[sector] = sector, assembly
        return sector


def variables_of(cell: SizedCell) -> Floats:
    """List a cell's areas, masses and spheres, in the order of the frame's variables."""
    tables = {"areas": cell.areas, "masses": point_masses(cell), "spheres": cell.spheres}
    names = (name.split(".", 1) for name in cell.lattice.size_names)
    return np.array([tables[table][group] for table, group in names])


def as_frame(medium: Medium) -> FrameModel:
    """Assert that a model is a ``FrameModel``, which has exact gradients, and return it."""
    assert isinstance(medium, FrameModel)
    return medium
