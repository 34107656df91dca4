"""The whole part's frame: its matrices, stresses and shapes."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from latticecad._base import limits
from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._base.errors import Caution
from latticecad._bloch.medium import ModeShape
from latticecad._fem.beams.cautions import stubby_struts
from latticecad._fem.beams.element import END_UNKNOWNS, Elements, Struts
from latticecad._fem.beams.joints.junctions import variable_indices
from latticecad._fem.beams.mesh import BeamMesh, block_diagonal
from latticecad._geometry.part.build import NOT_BULK
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.hashing import hashed
from latticecad._linalg.cholesky import Solver
from latticecad._physics.part.frame.flattened import FlattenedElements
from latticecad._physics.part.frame.graph import BASE, FREE, TOP
from latticecad._physics.part.frame.members import Layout, Members
from latticecad._physics.part.model import PartModel
from latticecad._physics.part.supports import Supports
from latticecad._physics.strength.sections import actions_at, strut_stress

BUBBLES = 3  # about each axis, in buckling. They put a clamped strut's load 0.06% high
# The phase that one element may span, for a bending wave and for a wave of twist or shear. Each
# puts the frequency of a strut's own mode about 0.2% high.
_BENDING_PHASE, _LINEAR_PHASE = 1.3, 0.25
_USUAL_ELEMENTS = 2  # a design that asks for more than this gets elements that much shorter
_MOST_DIVISIONS = 16
# A large part takes longer elements. Its highest frequency may then be 0.6% high, and a second
# element a strut would make it five times as slow.
_MANY_STRUTS, _LARGE_PART_SLACK = 2000, 1.5
_ROUGH = 2  # elements this much too long put a frequency about 2% high
_LOOSE = 5e-4  # of the struts' volume. Less may be an error of the slices


def frame_part(specimen: Specimen) -> "FramePart":
    """Build a specimen's frame, with one element a strut. That is exact in statics."""
    layout = Layout(specimen)
    return FramePart(layout, layout.plain)


class FramePart(PartModel):
    """The beam model of a whole part, with six unknowns per free node and then six for the top.

    Attributes:
        kinds: For each element, its place among the elements that differ.
        ends: The map from the unknowns to each element's twelve, in its own axes.
    """

    name = "frame"

    def __init__(
        self, layout: Layout, members: Members, divisions: int = 1, *, seated: bool = True
    ) -> None:
        self.layout, self.members, self.divisions, self.seated = layout, members, divisions, seated
        graph, specimen = layout.graph, layout.graph.specimen
        self.mesh = mesh = BeamMesh(graph.joints, graph.struts[layout.paths.carrying], divisions)
        self._struts = Struts(*(field[0].real for field in members.struts))
        self.distinct, kinds = self._alike_struts()
        self.kinds = (divisions * kinds[:, None] + np.arange(divisions)).ravel()
        self.elements = self.elements_of(self._struts, members.sections[0].real)
        mesh.axes = layout.cuts.axes(
            mesh.axes, np.flatnonzero(layout.paths.carrying).repeat(divisions)
        )

        inner = np.zeros(len(mesh.nodes) - len(graph.joints), dtype=bool)
        base = np.r_[(graph.anchors == BASE) | ~layout.paths.live, inner]
        self.on_top = np.r_[(graph.anchors == TOP) & layout.paths.live, inner]
        self.middle = graph.ends[TOP].centre / graph.part.length
        direction = specimen.cell.direction
        self.supports = Supports(mesh.nodes, 6, base, self.on_top, self.middle, direction)
        stiffness, mass = (
            mesh.assemble(mesh.in_global_axes(each[self.kinds]))
            for each in (self.elements.stiffness(), self.elements.mass())
        )
        bodies = np.pad(members.bodies[0].real, [(0, len(inner)), (0, 0), (0, 0)])
        matrices = self.supports.applied(stiffness, mass + block_diagonal(bodies))
        top = sparse.block_diag(
            [sparse.csr_array((len(matrices.base_mass) - 6,) * 2), members.top[0].real]
        )
        payload = specimen.part.payload / (
            specimen.material.density * (1e-3 * graph.part.length) ** 3
        )
        # Whole 6 × 6 blocks let the factorisation order nodes, which is far quicker than unknowns.
        blocks = sparse.csr_array(matrices.stiffness.tobsr((6, 6)))
        matrices = matrices._replace(stiffness=blocks, mass=matrices.mass + top)
        super().__init__(matrices, direction, float(members.mass[0].real), payload)
        self.rigid_ends = graph.ends
        self._finer: dict[int, FramePart] = {}

    @property
    def loaded(self) -> "FramePart":
        graph = self.layout.graph
        masses = graph.zone_sizes(graph.sizes[None])[..., len(graph.lattice.area_groups) :]
        return (
            self if self.divisions == 1 and not (self.seated and masses.any()) else self._unseated
        )

    @cached_property
    def _unseated(self) -> "FramePart":
        members = self.layout.members(self.layout.graph.sizes[None] + 0j, seated=False)
        return FramePart(self.layout, members, seated=False)

    def resolving(self, omega: float) -> "FramePart":
        divisions = self._divisions_for(omega)
        if divisions <= self.divisions:
            return self
        if divisions not in self._finer:
            limits.FRAME_PART_ELEMENTS.check(divisions * len(self._struts.areas), field="part")
            self._finer[divisions] = FramePart(self.layout, self.members, divisions)
        return self._finer[divisions]

    def cautions(self, omega: float) -> list[Caution]:
        layout, struts, found = self.layout, self._struts, []
        if (
            (needed := self._elements_needed(omega))
            > _ROUGH * (divisions := self._divisions_for(omega))
            > 0
        ):
            text = (
                f"At the highest of these frequencies {divisions} elements a strut are too "
                f"few. Ask for lower ones, or set elements = {int(needed)} under [beam]."
            )
            found.append(Caution(text, "few elements", elements=needed))
        joints = layout.graph.struts[layout.paths.carrying]
        whole = ((layout.graph.anchors == FREE) & ~layout.graph.tips)[joints].all(axis=1)
        buried = self.members.exposed[0].real.sum(axis=1) / struts.lengths
        found += stubby_struts(float(buried[whole].max(initial=0)))
        if (loose := layout.paths.loose) > _LOOSE:
            text = (
                f"The shape cuts {loose:.1%} of the struts' volume loose. Those pieces are left "
                "out, here and in the STL."
            )
            found.append(Caution(text, "loose pieces", share=loose))
        part = layout.graph.part
        if len(slivers := layout.paths.slivers):
            x, y, z = (part.starts[slivers[0]] + part.ends[slivers[0]]) / 2
            text = (
                f"The shape cuts a strut to a sliver at ({x:.1f}, {y:.1f}, {z:.1f}) mm "
                f"({len(slivers)} in all). The frame leaves slivers out, but one can yield or "
                "buckle far below the frame's loads. Change length a little, so that the surface "
                "cuts elsewhere, or check the loads on the solid model."
            )
            found.append(Caution(text, "slivers", count=len(slivers)))
        wide = np.isin(
            part.joint_groups, [g for g, d in layout.graph.specimen.cell.spheres.items() if d]
        )
        if (
            part.shape
            and wide.any()
            and part.shape.near(part.joints[wide], part.joint_radii[wide]).any()
        ):
            text = (
                "The shape cuts some spheres. The frame only estimates what is left of them, so "
                "its mass may be 10% off. The solid model and the STL have the true mass."
            )
            found.append(Caution(text, "cut spheres"))
        return found + [Caution(note) for note in part.notes if note != NOT_BULK]

    def rival_stresses(self, stresses: Floats) -> Ints:
        """Return the index of the most stressed strut end of each group in each zone."""
        graph, carrying = self.layout.graph, self.layout.paths.carrying
        count = len(graph.lattice.area_groups)
        groups = variable_indices(graph.lattice)[0][graph.sources] + count * graph.strut_zones
        own = (
            groups[carrying].repeat(2) == np.arange(count * (2 * len(graph.seatings) - 1))[:, None]
        )
        # A group that carries nothing is stood in for by the least stressed end of all.
        return np.where(own.any(axis=1), (own * stresses).argmax(axis=1), stresses.argmin())

    @cached_property
    def ends(self) -> Matrix:
        mesh = self.mesh
        turns = sparse.csr_array(block_diagonal(np.repeat(mesh.axes, 4, axis=0)))
        return turns @ self.supports.ties[mesh.unknowns.ravel()]

    def elements_of(self, struts: Struts, sections: Complexes, bubbles: int = 0) -> Elements:
        """Build the elements of each distinct strut. ``sections`` are the uncut area fractions."""
        own = struts.take(self.distinct), sections[..., self.distinct]
        return FlattenedElements(*own, self.layout.section, self.divisions, bubbles)

    def at_ends(self, motions: Complexes) -> Complexes:
        """Turn columns of unknowns into (element, 12, column), in each element's own axes."""
        return (self.ends @ motions).reshape(-1, END_UNKNOWNS, *motions.shape[1:])

    def end_forces(self, motion: Floats) -> Floats:
        """Return the forces and moments, (element, 12), that the nodes put on each element."""
        return np.einsum("epq,eq->ep", self.elements.stiffness()[self.kinds], self.at_ends(motion))

    def stresses(self, motion: Floats) -> tuple[Floats, Floats]:
        """Return the stress in the outermost fibre at each end of each strut, and its place."""
        stresses = end_stresses(self.members, self.end_forces(motion)[None, :, 6:])[0].real
        along = self.members.exposed[0].real * (1, -1)
        points = self.mesh.nodes[self.mesh.ends] + along[..., None] * self.mesh.axes[:, None, 0]
        return stresses.ravel(), points.reshape(-1, 3)

    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        forces, struts = self.end_forces(self.deflection)[:, 6:], self._struts
        exposed = self.members.exposed[0].real
        places = np.outer(struts.lengths, self.mesh.stations)
        levers = struts.lengths[:, None] - places
        stresses = strut_stress(actions_at(forces, levers), struts.areas[:, None])
        at_ends = self.stresses(self.deflection)[0].reshape(-1, 2, 1)
        buried = [places <= exposed[:, :1], levers <= exposed[:, 1:]]
        stresses = np.select(buried, [at_ends[:, 0], at_ends[:, 1]], stresses)
        return self.shape(self.deflection), stresses.ravel()

    @cached_property
    def bubbled(self) -> Elements:
        """The distinct elements, with bubble functions that let a strut buckle between joints."""
        return self.elements_of(self._struts, self.members.sections[0].real, BUBBLES)

    def with_bubbles(self, motions: Complexes) -> Complexes:
        """Expand buckling vectors to each element's local end and bubble degrees of freedom."""
        size = len(self.force)
        bubbles = motions[size:].reshape(len(self.kinds), -1, *motions.shape[1:])
        return np.concatenate([self.at_ends(motions[:size]), bubbles], axis=1)

    def buckling_stiffness(self) -> tuple[Matrix, Solver]:
        """Return K and its solver, extended by the bubble unknowns, which K leaves uncoupled."""
        limits.BUCKLING_PART_STRUTS.check(len(self.kinds), field="part")
        blocks, size = self.bubbled.stiffness()[:, END_UNKNOWNS:, END_UNKNOWNS:], len(self.force)
        own, inverse = (
            sparse.csr_array(block_diagonal(each[self.kinds]))
            for each in (blocks, np.linalg.inv(blocks))
        )
        stiffness = sparse.block_diag([self.matrices.stiffness, own], format="csr")
        return stiffness, lambda loads: np.vstack(
            [self.solve(loads[:size]), inverse @ loads[size:]]
        )

    def geometric(self, motion: Floats) -> Matrix:
        forces, size, unit = self.end_forces(motion), len(self.force), self.bubbled.geometric()
        own = sum(forces[:, 6 + n, None, None] * unit[self.kinds, n] for n in range(6))
        turning = self.top_geometric(forces)

        def times(motions: Floats) -> Floats:
            loads = own @ self.with_bubbles(motions)
            nodal = self.ends.T @ loads[:, :END_UNKNOWNS].reshape(-1, motions.shape[1])
            nodal[-3:] += turning @ motions[size - 3 : size]
            return np.vstack([nodal, loads[:, END_UNKNOWNS:].reshape(-1, motions.shape[1])])

        count = size + 3 * BUBBLES * len(self.kinds)
        return LinearOperator(
            (count, count), lambda v: times(v.reshape(-1, 1)), matmat=times, dtype=float
        )

    def top_geometric(self, forces: Complexes) -> Complexes:
        """Return G for the top's rotation: the load acts above the joints that carry it."""
        element, side = np.nonzero(self.on_top[self.mesh.ends])
        local = forces.reshape(*forces.shape[:-1], 2, 6)[..., element, side, :3]
        arms = self.mesh.nodes[self.mesh.ends[element, side]] - self.middle
        moments = np.einsum("...ei,eij,ek->...jk", local, self.mesh.axes[element], arms)
        trace = np.trace(moments, axis1=-2, axis2=-1)[..., None, None]
        return trace * np.eye(3) - (moments + moments.swapaxes(-1, -2)) / 2

    def shape(self, motion: Complexes) -> ModeShape:
        """Return the deformed load-carrying struts for plotting. ``motion`` may include bubbles."""
        bubbles = BUBBLES * (len(motion) > len(self.force))
        local = self.with_bubbles(motion) if bubbles else self.at_ends(motion)
        elements = Elements(self.elements.struts.take(self.kinds), self.layout.section, 1, bubbles)
        return self.mesh.shape(elements, local, np.zeros(3))

    def _divisions_for(self, omega: float) -> int:
        asked = self.layout.graph.specimen.cell.beam.elements
        needed = self._elements_needed(omega) * max(1, asked / _USUAL_ELEMENTS)
        if len(self._struts.areas) > _MANY_STRUTS:
            needed /= _LARGE_PART_SLACK
        return int(np.ceil(min(needed, max(_MOST_DIVISIONS, asked))))

    def _elements_needed(self, omega: float) -> float:
        struts = self._struts
        bending = (4 * np.pi * omega**2 / struts.areas) ** 0.25 / _BENDING_PHASE
        linear = omega / self.layout.section.shear_modulus**0.5 / _LINEAR_PHASE
        return float(
            (np.maximum(bending, linear) * (struts.lengths - struts.arms.sum(axis=1))).max()
        )

    def _alike_struts(self) -> tuple[Ints, Ints]:
        """Return the index of one strut per class of identical struts, and each strut's class.

        Struts in one class also have the same derivatives.
        """
        layout, struts = self.layout, self._struts
        figures = np.column_stack([field.reshape(len(field), -1) for field in struts[:4]])
        figures = np.column_stack([figures, struts.arm_inertias[..., 0] / struts.areas[:, None]])
        stars = layout.stars.holding.ends[layout.paths.carrying]
        keys = hashed(np.column_stack([stars, np.rint(1e11 * figures).astype(np.int64)]))
        return np.unique(keys, return_index=True, return_inverse=True)[1:]


def end_stresses(members: Members, forces: Complexes) -> Complexes:
    """Return the stress at both ends of each strut, from complex-stepped forces on its second."""
    struts, exposed = members.struts, members.exposed
    levers = np.dstack([struts.lengths - exposed[..., 0], exposed[..., 1]])
    return (
        strut_stress(actions_at(forces, levers), struts.areas[..., None]) * members.stress_factors
    )
