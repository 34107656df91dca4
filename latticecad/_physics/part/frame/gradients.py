"""Exact derivatives of a whole part's figures by each layer's areas and masses.

Complex steps give the derivatives of each kind of element and of each joint's mass. The spring rate
and the eigenvalues are stationary in their own motions, so they need no further solve. The
transmissibility needs one adjoint solve a frequency, and the loads one static solve a size.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats
from latticecad._fem.beams.element import terms
from latticecad._linalg.complex_step import PER_STEP, STEP
from latticecad._physics.part.frame.model import BUBBLES, FramePart, end_stresses
from latticecad._physics.part.supports import TOP

_ENTRIES = np.nonzero(terms(0).any(axis=0))  # of an element's matrices that can be other than zero


class FrameGradients:
    """Non-dimensional derivatives of a frame part's results. The last axis is of the sizes."""

    def __init__(self, frame: FramePart) -> None:
        self._frame, sizes = frame, frame.layout.graph.sizes
        stepped = sizes + 1j * STEP * np.eye(len(sizes))
        self._members = frame.layout.members(stepped, seated=frame.seated)
        self._elements = frame.elements_of(self._members.struts, self._members.sections)
        count = len(frame.kinds)
        self._by_kind = sparse.csr_array((np.ones(count), (frame.kinds, np.arange(count))))

    def mass(self) -> Floats:
        return self._members.mass.imag * PER_STEP

    def spring_rate(self) -> Floats:
        motion = self._frame.deflection[:, None]
        return self._frame.spring_rate**2 * self._forms(motion, motion)[0][0]

    def omegas(self, omegas: Floats, motions: Floats) -> Floats:
        """Differentiate natural frequencies, given their motions at unit modal mass."""
        stiffness, mass = self._forms(motions, motions)
        return (stiffness - omegas[:, None] ** 2 * mass) / (2 * omegas[:, None])

    def log_transmissibility(self, omegas: Floats, loss_factor: float) -> Floats:
        """Differentiate ln |T| at each frequency."""
        frame, squares = self._frame, omegas**2 / (1 + 1j * loss_factor)
        motions, adjoints = frame.shaken.motions(squares), frame.pushed.motions(squares)
        stiffness, mass = self._forms(adjoints, motions, base_shift=1.0)
        return ((stiffness - squares[:, None] * mass) / (frame.force @ motions)[:, None]).real

    def stresses(self) -> Floats:
        """Differentiate the stress at each end of each strut, under a unit force."""
        stresses = end_stresses(self._members, self._forces[..., 6:])
        return stresses.imag.reshape(len(stresses), -1).T * PER_STEP

    def buckling_loads(self, loads: Floats, motions: Floats) -> Floats:
        """Differentiate λ = uᵀ K u / uᵀ G u, given the modes with uᵀ K u = 1."""
        frame, forces = self._frame, self._forces
        elements = frame.elements_of(self._members.struts, self._members.sections, BUBBLES)
        stiffness, geometric = elements.stiffness().imag, elements.geometric().imag
        unit, turning = frame.bubbled.geometric(), frame.top_geometric(forces).imag
        local, size, slopes = frame.with_bubbles(motions), len(frame.force), []
        for load, own, turn in zip(loads, local.T, motions[size - 3 : size].T, strict=True):
            products = (own.T[:, :, None] * own.T[:, None]).reshape(len(local), -1)
            by_force = [
                np.einsum("ep,ep->e", unit[frame.kinds, n].reshape(products.shape), products)
                for n in range(6)
            ]
            pressed = [
                self._by_kind @ (force[:, None] * products) for force in forces[0].real.T[6:]
            ]
            work = np.einsum("sen,ne->s", forces[..., 6:].imag, by_force) + turning @ turn @ turn
            work += geometric.reshape(len(work), -1) @ np.stack(pressed, axis=1).ravel()
            energy = stiffness.reshape(len(work), -1) @ (self._by_kind @ products).ravel()
            slopes.append(load * (energy - load * work) * PER_STEP)
        return np.array(slopes)

    @cached_property
    def _stiffness(self) -> Floats:
        return self._elements.stiffness().imag * PER_STEP

    @cached_property
    def _mass(self) -> Floats:
        return self._elements.mass().imag * PER_STEP

    @cached_property
    def _forces(self) -> Complexes:
        """Each element's end forces, with their total derivatives by the sizes as complex steps."""
        frame = self._frame
        motion = frame.at_ends(frame.deflection)[..., None]
        direct = np.dstack([slopes[frame.kinds] @ motion for slopes in self._stiffness])
        settling = frame.solve(frame.ends.T @ direct.reshape(-1, direct.shape[2]))
        slopes = direct - frame.elements.stiffness()[frame.kinds] @ frame.at_ends(settling)
        return frame.end_forces(frame.deflection) + 1j * STEP * slopes.transpose(2, 0, 1)

    def _forms(
        self, left: Complexes, right: Complexes, base_shift: float = 0.0
    ) -> tuple[Complexes, Complexes]:
        """Differentiate leftᵀ K right and leftᵀ M right, with a row for each pair of columns."""
        frame, (rows, columns) = self._frame, _ENTRIES
        first = frame.supports.ties @ left
        second = frame.supports.ties @ right + base_shift * frame.supports.base_shift[:, None]
        products = frame.mesh.at_ends(first)[:, rows] * frame.mesh.at_ends(second)[:, columns]
        sums = (self._by_kind @ products.reshape(len(products), -1)).reshape(-1, left.shape[1])
        stiffness, mass = (
            each[..., rows, columns].reshape(len(each), -1) @ sums
            for each in (self._stiffness, self._mass)
        )
        bodies = self._members.bodies.imag * PER_STEP
        first, second = (
            each.reshape(-1, 6, left.shape[1])[: bodies.shape[1]] for each in (first, second)
        )
        products = (first[:, :, None] * second[:, None]).reshape(-1, left.shape[1])
        mass = mass + bodies.reshape(len(bodies), -1) @ products
        mass += np.einsum("pc,spq,qc->sc", left[TOP], self._members.top.imag * PER_STEP, right[TOP])
        return stiffness.T, mass.T
