"""A frame under unit compression: the forces in its struts, their stress, and the derivatives.

Stepped arrays carry a complex step along their leading axis, one for each size.
"""

from functools import cached_property

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._base.errors import LatticecadError
from latticecad._bloch.medium import Shape
from latticecad._fem.beams.model import FrameModel
from latticecad._linalg.cholesky import factorise
from latticecad._linalg.complex_step import STEP
from latticecad._physics.strength.layout import block_diagonal, layout_of
from latticecad._physics.strength.sections import actions_at, strut_stress
from latticecad._physics.strength.sockets import walls_of, with_contrast
from latticecad._physics.strength.struts import END_UNKNOWNS, Spans, elements_of

# About each axis. Five put a clamped strut's load 0.001% high, as 22 cubic elements do. So no
# figure depends on beam.elements.
BUBBLES = 5
_ENDS = slice(END_UNKNOWNS)


class LoadedFrame:
    """Matrices are one a strut, in its own axes.

    Attributes:
        forces: The force and the moment that its second joint puts on each strut.
    """

    def __init__(self, model: FrameModel) -> None:
        self.cell, self.layout = model.cell, layout_of(model.cell)
        self._shear_factor, self._sizes = model.beams.shear_factor, model.variables
        self._stepped = self._sizes + 1j * STEP * np.eye(len(self._sizes))
        self._areas = self._stepped[:, model.beams.strut_variables]
        seating = model.structure.seating
        self._walls = walls_of(self.layout.lattice, self._stepped, seating)
        unballed = model.structure.seated(with_contrast(seating, 0))
        self._buried, rigid = unballed.end_zones(self._stepped)
        spans = np.stack(np.broadcast_arrays(*self._spans(rigid)), axis=-1)
        self._span_slopes = spans.imag / STEP
        # Struts that differ by rounding alone are one kind.
        keys = np.hstack(np.frexp(spans[0].real)).round(11)
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._kinds, self._kind_spans = kinds.ravel(), spans[0, first].real
        self._elements = elements_of(Spans(*self._kind_spans.T), BUBBLES)
        self.stiffness = self._elements.stiffness[self._kinds]

        motions, loads = self.layout.statics
        ends = block_diagonal(self.stiffness[:, _ENDS, _ENDS])
        try:
            self._solve = factorise(motions.T @ (ends @ motions))
        except RuntimeError as error:
            raise LatticecadError("The cell carries no load: part of it is loose.") from error
        self._motion = (motions @ self._solve(loads)).reshape(-1, END_UNKNOWNS, 1)
        self.forces = (self.stiffness[:, 6:END_UNKNOWNS, _ENDS] @ self._motion)[:, :, 0]

    @cached_property
    def modulus(self) -> float:
        """Young's modulus along the load, with the sides free."""
        energy = np.vdot(self._motion, self.stiffness[:, _ENDS, _ENDS] @ self._motion)
        return float(self.layout.lattice.volume / energy)

    @cached_property
    def geometric(self) -> Floats:
        return np.einsum("sc,scpq->spq", self.forces, self._elements.geometric[self._kinds])

    @cached_property
    def end_stresses(self) -> Floats:
        """The greatest von Mises stress at each end of each strut, (strut, 2)."""
        return self._end_stresses(self.forces[None], slice(1))[0].real

    @cached_property
    def end_stress_slopes(self) -> Floats:
        """(size, strut, 2)."""
        forces = self.forces + 1j * STEP * self._force_slopes
        return self._end_stresses(forces, slice(None)).imag / STEP

    def form_gradient(self, elastic: Complexes, geometric: Complexes, right: Complexes) -> Floats:
        """Of Re(elastic* K right + geometric* G right), which are each (strut, unknown, form)."""

        def forms(left: Complexes, matrices: Floats) -> Floats:
            pairs = (np.dstack([each.real, each.imag]) for each in (left, right))
            both = np.einsum("spf,scpf->scf", next(pairs), matrices @ next(pairs)[:, None])
            return np.add(*np.split(both, 2, axis=2))

        stiffness_slopes, geometric_slopes = self._matrix_slopes
        by_span = forms(elastic, stiffness_slopes)
        by_span += forms(geometric, np.einsum("sc,svcpq->svpq", self.forces, geometric_slopes))
        by_force = forms(geometric, self._elements.geometric[self._kinds])
        slopes = np.dstack([self._span_slopes[:, :, self._varied], self._force_slopes])
        return np.tensordot(np.hstack([by_span, by_force]), slopes, axes=((0, 1), (1, 2)))

    def shape(self, motion: Complexes, wave_vector: Floats) -> Shape:
        """The struts as curves. ``motion`` holds every unknown of each, in its own axes."""
        lattice, steps = self.layout.lattice, self._elements.steps[self._kinds]
        slopes = np.einsum("stip,sp->sti", self._elements.slopes[self._kinds], motion)
        moves = np.hstack([motion[:, None, :3], steps[:, :, None] * slopes]).cumsum(axis=1)
        points = lattice.starts[:, None] + self._stations[:, :, None] * self.layout.axes[:, None, 0]
        index = np.arange(self._stations.size).reshape(self._stations.shape)
        areas = self._areas[0].real
        return Shape(
            points=points.reshape(-1, 3),
            cells=np.stack([index[:, :-1], index[:, 1:]], axis=-1)[steps != 0],
            displacement=(moves @ self.layout.axes).reshape(-1, 3),
            weights=np.repeat(areas * lattice.lengths / len(index.T), len(index.T)),
            wave_vector=wave_vector,
            radii=np.broadcast_to(np.sqrt(areas / np.pi)[:, None], steps.shape)[steps != 0],
        )

    def stressed_shape(self) -> tuple[Shape, Floats]:
        """The struts at rest, and their stress. Within a joint it is that of the strut's end."""
        lengths, buried = self.layout.lattice.lengths[:, None], self._buried[0].real
        levers = lengths - self._stations
        stresses = strut_stress(actions_at(self.forces, levers), self._areas[0, :, None]).real
        inside = [self._stations <= buried[:, :1] + 1e-9, levers <= buried[:, 1:] + 1e-9]
        stresses = np.select(inside, list(self.end_stresses.T[:, :, None]), stresses)
        return self.shape(np.zeros(self.stiffness.shape[:2]), np.zeros(3)), stresses.ravel()

    @cached_property
    def _stations(self) -> Floats:
        return np.pad(self._elements.steps[self._kinds], [(0, 0), (1, 0)]).cumsum(axis=1)

    def _spans(self, rigid: Complexes) -> Spans:
        lengths, areas = self.layout.lattice.lengths, self._areas
        stretch, shear, _, twist = np.moveaxis(lengths[:, None] - rigid.sum(axis=2), -1, 0)
        dents = self._walls.dents.sum(axis=2)
        stretch, shear = stretch + dents, shear + dents
        moment, factor = areas**2 / (4 * np.pi), self._shear_factor
        modulus = self.cell.material.shear_modulus / self.cell.material.youngs_modulus
        return Spans(
            length=lengths,
            first_arm=rigid[:, :, 0, 2],
            second_arm=rigid[:, :, 1, 2],
            bending_stiffness=moment,
            stretch_compliance=stretch / areas,
            shear_compliance=0 * shear if factor is None else shear / (factor * modulus * areas),
            twist_compliance=twist / (2 * modulus * moment),
        )

    def _end_stresses(self, forces: Complexes, steps: slice) -> Complexes:
        buried, lengths = self._buried[steps], self.layout.lattice.lengths
        actions = actions_at(forces, np.dstack([lengths - buried[:, :, 0], buried[:, :, 1]]))
        return (
            strut_stress(actions, self._areas[steps, :, None]) * self._walls.stress_factors[steps]
        )

    @cached_property
    def _varied(self) -> Floats:
        return np.flatnonzero(self._span_slopes.any(axis=(0, 1)))

    @cached_property
    def _matrix_slopes(self) -> tuple[Floats, Floats]:
        """Of the stiffness and the geometric matrices, by each field of Spans that varies."""
        steps = 1j * STEP * np.eye(len(Spans._fields))[self._varied]
        stepped = (self._kind_spans[:, None] + steps).reshape(-1, steps.shape[1])
        stiffness, geometric = (
            (each.imag / STEP).reshape(-1, len(steps), *each.shape[1:])[self._kinds]
            for each in elements_of(Spans(*stepped.T), BUBBLES)[:2]
        )
        return stiffness, geometric

    @cached_property
    def _force_slopes(self) -> Floats:
        """(size, strut, 6): the change at fixed motion, and that of restoring the balance."""
        by_span = (self._matrix_slopes[0][:, :, _ENDS, _ENDS] @ self._motion[:, None])[..., 0]
        direct = np.einsum("svp,nsv->spn", by_span, self._span_slopes[:, :, self._varied])
        motions = self.layout.statics[0]
        change = motions @ self._solve(motions.T @ direct.reshape(-1, len(self._sizes)))
        total = direct - self.stiffness[:, _ENDS, _ENDS] @ change.reshape(direct.shape)
        return total[:, 6:].transpose(2, 0, 1)
