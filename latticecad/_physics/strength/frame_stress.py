"""A frame under unit compression: the forces in its struts, their stress, and the derivatives.

Stepped arrays carry a complex step along their leading axis, one for each size.
"""

from functools import cached_property

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import ModeShape
from latticecad._fem.beams.element import BEND, END_UNKNOWNS, SHEAR, STRETCH, Elements, Struts
from latticecad._fem.beams.model import FrameModel
from latticecad._linalg.complex_step import STEP
from latticecad._physics.strength.frame_statics import FrameStatics
from latticecad._physics.strength.layout import layout_of
from latticecad._physics.strength.sections import actions_at, strut_stress
from latticecad._physics.strength.sockets import walls_of, with_contrast

# About each axis. Five put a clamped strut's load 0.001% high, as 22 cubic elements do. So no
# figure depends on beam.elements.
BUBBLES = 5
_ENDS = slice(END_UNKNOWNS)


class LoadedFrame:
    """The static solution, with one element a strut. Its matrices are in each strut's own axes.

    Attributes:
        forces: The force and the moment that its second joint puts on each strut.
        modulus: Young's modulus along the load, with the sockets empty.
    """

    def __init__(self, model: FrameModel) -> None:
        self.cell, self.layout = model.cell, layout_of(model.cell)
        self._section, self._sizes = model.beams.section, model.variables
        stepped = self._sizes + 1j * STEP * np.eye(len(self._sizes))
        seating = model.structure.seating
        self._walls = walls_of(self.layout.lattice, stepped, seating)
        struts, _, self._buried = model.beams.joints.sized(stepped, with_contrast(seating, 0))
        self._areas = struts.areas
        dents = self._walls.dents[..., None] * np.isin(range(4), [STRETCH, SHEAR])
        rigid = struts.arms[..., None] - struts.roots - dents
        # All that K and G depend on: the length, the area, the first arm, and four rigid lengths.
        spans = np.dstack([struts.lengths, struts.areas, rigid[:, :, 0, BEND], rigid.sum(axis=2)])
        self._spans, self._span_slopes = spans[0].real, spans.imag / STEP
        # Struts that differ by rounding alone are one kind.
        keys = np.hstack(np.frexp(self._spans)).round(11)
        _, self._distinct, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._kinds = kinds.ravel()
        self._distinct_elements = self._elements(self._spans[self._distinct])
        self.stiffness = self._distinct_elements.stiffness()[self._kinds]

        self._statics = FrameStatics(self.layout, self.layout.mesh, self.stiffness[:, _ENDS, _ENDS])
        self._motion, self.modulus = self._statics.motion, self._statics.modulus
        self.forces = (self.stiffness[:, 6:END_UNKNOWNS, _ENDS] @ self._motion)[:, :, 0]

    @cached_property
    def geometric(self) -> Floats:
        """Each strut's geometric stiffness G, under the forces that it carries."""
        return np.einsum("sc,scpq->spq", self.forces, self._unit_geometric)

    @cached_property
    def end_stresses(self) -> Floats:
        """The greatest von Mises stress at each end of each strut, (strut, 2)."""
        return self._end_stresses(self.forces[None], slice(1))[0].real

    @cached_property
    def end_stress_slopes(self) -> Floats:
        """The derivatives of ``end_stresses`` by the sizes, as (size, strut, 2)."""
        forces = self.forces + 1j * STEP * self._force_slopes
        return self._end_stresses(forces, slice(None)).imag / STEP

    def form_gradient(self, elastic: Complexes, geometric: Complexes, right: Complexes) -> Floats:
        """Differentiate Re(elastic* K right + geometric* G right) by every size.

        Each argument is (strut, unknown, form).
        """

        def forms(left: Complexes, matrices: Floats) -> Floats:
            pairs = (np.dstack([each.real, each.imag]) for each in (left, right))
            both = np.einsum("spf,scpf->scf", next(pairs), matrices @ next(pairs)[:, None])
            return np.add(*np.split(both, 2, axis=2))

        stiffness_slopes, geometric_slopes = self._matrix_slopes
        by_span = forms(elastic, stiffness_slopes)
        by_span += forms(geometric, np.einsum("sc,svcpq->svpq", self.forces, geometric_slopes))
        by_force = forms(geometric, self._unit_geometric)
        slopes = np.dstack([self._span_slopes[:, :, self._varied], self._force_slopes])
        return np.tensordot(np.hstack([by_span, by_force]), slopes, axes=((0, 1), (1, 2)))

    def shape(self, motion: Complexes, wave_vector: Floats) -> ModeShape:
        """Return the deformed struts for plotting, from all of each strut's local unknowns."""
        return self.layout.mesh.shape(self._elements(self._spans), motion, wave_vector)

    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        """Return the undeformed struts and their stresses. In a joint, the end stress is used."""
        lengths, buried = self.layout.lattice.lengths[:, None], self._buried[0].real
        stations = lengths * self.layout.mesh.stations
        levers = lengths - stations
        stresses = strut_stress(actions_at(self.forces, levers), self._areas[0, :, None]).real
        inside = [stations <= buried[:, :1] + 1e-9, levers <= buried[:, 1:] + 1e-9]
        stresses = np.select(inside, list(self.end_stresses.T[:, :, None]), stresses)
        return self.shape(np.zeros(self.stiffness.shape[:2]), np.zeros(3)), stresses.ravel()

    def _elements(self, spans: Complexes) -> Elements:
        """Build elements from rows like ``_spans``, lumping the remaining rigid length at end 2."""
        arms, roots = spans[..., 2:3] * [1, -1], spans[..., None, 3:] * [[0], [-1]]
        struts = Struts.plain(spans[..., 0], spans[..., 1])._replace(arms=arms, roots=roots)
        return Elements(struts, self._section, bubbles=BUBBLES)

    @cached_property
    def _unit_geometric(self) -> Floats:
        return self._distinct_elements.geometric()[self._kinds]

    def _end_stresses(self, forces: Complexes, steps: slice) -> Complexes:
        buried, lengths = self._buried[steps], self.layout.lattice.lengths
        actions = actions_at(forces, np.dstack([lengths - buried[:, :, 0], buried[:, :, 1]]))
        return (
            strut_stress(actions, self._areas[steps, :, None]) * self._walls.stress_factors[steps]
        )

    @cached_property
    def _varied(self) -> Floats:
        """The columns of ``_spans`` that change with the sizes."""
        return np.flatnonzero(self._span_slopes.any(axis=(0, 1)))

    @cached_property
    def _matrix_slopes(self) -> tuple[Floats, Floats]:
        """The derivatives of K and G by each column of ``_spans`` that varies with the sizes."""
        steps = 1j * STEP * np.eye(self._spans.shape[1])[self._varied]
        elements = self._elements(self._spans[self._distinct, None] + steps)
        stiffness, geometric = elements.stiffness().imag, elements.geometric().imag
        return stiffness[self._kinds] / STEP, geometric[self._kinds] / STEP

    @cached_property
    def _force_slopes(self) -> Floats:
        """The derivatives of ``forces`` by the sizes, as (size, strut, 6).

        They are the change at fixed motion, less that from restoring the balance.
        """
        by_span = (self._matrix_slopes[0][:, :, _ENDS, _ENDS] @ self._motion[:, None])[..., 0]
        direct = np.einsum("svp,nsv->spn", by_span, self._span_slopes[:, :, self._varied])
        total = direct - self.stiffness[:, _ENDS, _ENDS] @ self._statics.response(direct)
        return total[:, 6:].transpose(2, 0, 1)
