"""Everything about a frame that does not change with its areas and masses. Built once a cell."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._bloch.blocks import distinct_shifts
from latticecad._bloch.medium import Direction
from latticecad._bloch.sector import Coordinates
from latticecad._fem.beams.assembly import Assembly
from latticecad._fem.beams.element import TERMS, Section, cowper_shear_factor, terms
from latticecad._fem.beams.joints.finite_joints import FiniteJoints, PointSpheres
from latticecad._fem.beams.joints.joint_model import JointModel
from latticecad._fem.beams.joints.junctions import variable_indices
from latticecad._fem.beams.joints.point_joints import PointJoints
from latticecad._fem.beams.joints.seats import Seating
from latticecad._fem.beams.mesh import BeamMesh
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import Symmetry, find_symmetries
from latticecad._model.options import BeamOptions
from latticecad._model.sized import SizedCell
from latticecad._symmetry.basis import Orbits
from latticecad._symmetry.classes import (
    SymmetryClass,
    class_basis,
    levelled_heights,
    rigid_motions,
    sideways_axes,
    symmetry_classes,
)


@dataclass(frozen=True, eq=False)
class ClassAssembly:
    """K and M of one symmetry class, as linear maps of their coefficients."""

    coordinates: Coordinates
    shifts: Floats
    stiffness: Assembly
    mass: Assembly


class Beams(BeamMesh):
    """A cell's mesh and model of joints, with K and M as linear maps of their coefficients.

    The variables are those of the lattice's ``size_names``.
    """

    def __init__(self, lattice: Lattice, beam: BeamOptions, poissons_ratio: float) -> None:
        self.lattice, self.options = lattice, beam
        limits.FRAME_ELEMENTS.check(len(lattice.struts) * beam.elements, field="beam.elements")
        shifts = lattice.offsets @ lattice.vectors
        super().__init__(lattice.joints, lattice.struts, beam.elements, shifts)
        finite, shear_factor = beam.joints == "finite", None
        if finite or beam.theory == "timoshenko":
            shear_factor = beam.shear_factor or cowper_shear_factor(poissons_ratio)
        self.section = Section(1 / (2 * (1 + poissons_ratio)), shear_factor)
        points = PointSpheres if lattice.has_spheres else PointJoints
        self.joints: JointModel = (FiniteJoints if finite else points)(
            lattice, beam.elements, self.section
        )
        self.strut_variables = variable_indices(lattice)[0]
        self.area_count = len(lattice.area_groups)

    @cached_property
    def whole(self) -> tuple[Floats, Assembly, Assembly]:
        """The lattice translation of each block, and the stiffness and mass on every node."""
        return self.linear_maps(np.ones((len(self.ends), 2), dtype=bool), np.ones(1, dtype=bool))

    def linear_maps(self, ends: Bools, joints: Bools) -> tuple[Floats, Assembly, Assembly]:
        """Return (translations, K, M), assembled from only the masked element ends and joints."""
        offsets = np.rint(self.shifts @ np.linalg.inv(self.lattice.vectors)).astype(int)
        steps = np.vstack([-offsets, 0 * offsets, offsets, [[0, 0, 0]]])
        cells, blocks = np.unique(steps, axis=0, return_inverse=True)
        blocks, home = blocks.ravel()[:-1].reshape(3, -1), blocks.ravel()[-1]
        # A term joins one or two pairs of the vectors u₁, θ₁, u₂ and θ₂. Only those are turned.
        local = terms(0).reshape(TERMS, 4, 3, 4, 3)
        term, left, right = np.nonzero(local.any(axis=(2, 4)))
        turned = (
            self.axes.swapaxes(1, 2)[:, None] @ local[term, left, :, right] @ self.axes[:, None]
        )
        turned *= (ends[:, left // 2] & ends[:, right // 2])[..., None, None]
        element, pair, row, column = np.nonzero(np.abs(turned) > 1e-14)
        stiffness = [
            blocks[1 + right[pair] // 2 - left[pair] // 2, element],
            self.unknowns[element, 3 * left[pair] + row],
            self.unknowns[element, 3 * right[pair] + column],
            self.joints.kinds[element] * TERMS + term[pair],
            turned[element, pair, row, column],
        ]
        mass = list(map(np.append, stiffness, self._lumped_masses(joints, home)))
        shape, counts = (len(cells), self.size, self.size), self.joints.counts
        return (
            cells @ self.lattice.vectors,
            Assembly.of_entries(shape, *stiffness, count=counts[0]),
            Assembly.of_entries(shape, *mass, count=counts[1]),
        )

    def node_images(self, symmetry: Symmetry) -> Ints:
        """Find the node that a symmetry of the lattice sends each node to."""
        spans = self.lattice.spans
        along = np.einsum("si,si->s", spans @ symmetry.rotation.T, spans[symmetry.struts])
        between = self.inner_nodes[symmetry.struts]
        between = np.where(along[:, None] > 0, between, between[:, ::-1])
        return np.concatenate([symmetry.joints, between.ravel()])

    def _lumped_masses(self, chosen: Bools, block: int) -> list[Floats]:
        """List the entries of M that the chosen joints' own mass and inertia make."""
        joints = np.flatnonzero(np.broadcast_to(chosen, len(self.lattice.joints)))
        coefficients = self.joints.lumped[joints]
        rows = (6 * joints[:, None] + np.arange(coefficients.shape[1])).ravel()
        return [np.full(len(rows), block), rows, rows, coefficients.ravel(), np.ones(len(rows))]


class Structure:
    """A cell's beams seen along a direction of travel, and assembled in each symmetry class."""

    seating: Seating

    def __init__(self, beams: Beams, unit: Floats) -> None:
        lattice = beams.lattice
        self.beams = beams
        self.direction = Direction(lattice.vectors[: lattice.periodic], unit)
        group = find_symmetries(lattice, keeping=unit)
        rotations = [symmetry.rotation for symmetry in group]
        images = [beams.node_images(symmetry) for symmetry in group]
        self._orbits = Orbits.of_permutations(np.array(rotations), np.array(images))
        self.classes = symmetry_classes(rotations, unit)
        self.axes = np.vstack([unit, sideways_axes(unit, rotations)])
        self.heights = levelled_heights(beams.nodes @ unit, self._orbits, self.direction.period)
        self._assemblies: dict[SymmetryClass, ClassAssembly] = {}
        self._end_assemblies: dict[SymmetryClass, tuple[ClassAssembly, ClassAssembly]] = {}

    def seated(self, seating: Seating) -> "Structure":
        """Return a shallow copy with other socket parameters, sharing the assembled matrices."""
        twin = copy(self)
        twin.seating = seating
        return twin

    def project(
        self, coordinates: Coordinates, parts: tuple[Floats, Assembly, Assembly]
    ) -> ClassAssembly:
        """Restrict the whole cell's K and M to the unknowns of one symmetry class."""
        translations, *assemblies = parts
        lags = np.repeat(self.beams.nodes @ self.direction.unit - self.heights, 6)
        ahead = translations @ self.direction.unit
        raw = [ahead[part.blocks] + lags[part.columns] - lags[part.rows] for part in assemblies]
        shifts, blocks = distinct_shifts(np.concatenate([*raw, [0.0]]), self.direction.period)
        stiffness, mass = (
            part.projected(coordinates.basis, own, len(shifts))
            for part, own in zip(assemblies, np.split(blocks[:-1], [len(raw[0])]), strict=True)
        )
        return ClassAssembly(coordinates, shifts, stiffness, mass)

    def assembly(self, kind: SymmetryClass) -> ClassAssembly:
        """Return K and M of one symmetry class, assembling them on first use."""
        if kind not in self._assemblies:
            self._assemblies[kind] = self._assemble(kind)
        return self._assemblies[kind]

    def end_assemblies(self) -> tuple[ClassAssembly, ClassAssembly]:
        """Assemble ``Medium.far_end`` and ``Medium.end_face``, in the longitudinal class."""
        kind = next(kind for kind in self.classes if "longitudinal" in kind.families)
        if kind not in self._end_assemblies:
            beams, unit = self.beams, self.direction.unit
            starts = beams.nodes[beams.ends[:, 0]] @ unit
            # The height of the cell whose unknowns each end of each element uses.
            levels = (
                np.column_stack([starts, starts + beams.spans @ unit]) - self.heights[beams.ends]
            )
            ahead = levels > levels.min(axis=1, keepdims=True) + 1e-6
            in_plane = np.abs(self.heights) < 1e-6
            flat = in_plane[beams.ends].all(axis=1) & (np.ptp(levels, axis=1) < 1e-6)
            far = beams.linear_maps(ahead, np.zeros(1, dtype=bool))
            face = beams.linear_maps(
                np.column_stack([flat, flat]), in_plane[: len(beams.lattice.joints)]
            )
            coordinates = self.assembly(kind).coordinates
            self._end_assemblies[kind] = (
                self.project(coordinates, far),
                self.project(coordinates, face),
            )
        return self._end_assemblies[kind]

    def _assemble(self, kind: SymmetryClass) -> ClassAssembly:
        column = self.beams.lattice.periodic == 1
        motions = rigid_motions(self.beams.nodes, self.axes[0], self.axes[1:], 6, column=column)
        basis = class_basis(self._orbits, kind, 6)
        coordinates = Coordinates(kind.families, basis, self.heights, motions)
        return self.project(coordinates, self.beams.whole)


def structure_of(cell: SizedCell) -> Structure:
    """Return the structure of a cell, which is built once and shared by all its sizes."""
    beams = _beams(cell.lattice, cell.beam, cell.material.poissons_ratio)
    return _structure(beams, tuple(cell.direction)).seated(Seating.of(cell))


_beams = lru_cache(maxsize=8)(Beams)


@lru_cache(maxsize=8)
def _structure(beams: Beams, direction: tuple[float, ...]) -> Structure:
    return Structure(beams, np.array(direction))
