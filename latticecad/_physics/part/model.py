"""A whole part as matrices, and every figure that follows from them.

The frame and the solid each supply K, M, G and the stresses. All is non-dimensional: E = ρ = L = 1.
The force is a dead load at the middle of the top, and presses towards the base.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._base.errors import Caution, LatticecadError
from latticecad._bloch.medium import ModeShape
from latticecad._geometry.part.ends import End
from latticecad._linalg.cholesky import Solver, factorise
from latticecad._linalg.krylov import greatest_pairs, ritz_pairs
from latticecad._model.target import Model
from latticecad._physics.part.supports import TOP_SHIFT, Supported
from latticecad._physics.part.sweep import Sweep

_MODE_RESIDUAL = 1e-4  # an eigenvalue's error is about the square of this
_AXIAL_RESIDUAL = 1e-6  # this mode may have close neighbours
_BUCKLING_RESIDUAL = 2e-4
_BLOCK = 4  # vectors that are solved for together. A part's symmetry repeats a mode only twice
_MOST_AXIAL_STEPS = 1000


class PartModes(NamedTuple):
    """Ascending frequencies ω or buckling loads, and a column of unknowns for each."""

    values: Floats
    motions: Floats


class PartModel(ABC):
    """A part with a fixed base and a rigid top. See ``Supports`` for the unknowns.

    Attributes:
        mass: The part's own, without the payload.
        inertia: The mass matrix with the payload, which is a point at the middle of the top.
        force: The loads of a unit force.
        rigid_ends: The ends that the model takes as rigid bodies, and leaves out of its shape.
    """

    name: Model
    rigid_ends: tuple[End, ...] = ()

    def __init__(self, matrices: Supported, direction: Floats, mass: float, payload: float) -> None:
        self.matrices, self.direction, self.mass = matrices, direction, mass
        self.force, on_top = np.zeros((2, len(matrices.base_mass)))
        self.force[TOP_SHIFT], on_top[TOP_SHIFT] = -direction, payload
        self.inertia = sparse.csr_array(matrices.mass + sparse.diags_array(on_top))
        self._modes = PartModes(np.zeros(0), np.zeros((len(on_top), 0)))
        self._buckling = self._modes

    @abstractmethod
    def geometric(self, motion: Floats) -> Matrix:
        """Return G for the stresses of a static motion, so that K u = λ G u at buckling."""

    @abstractmethod
    def stresses(self, motion: Floats) -> tuple[Floats, Floats]:
        """Return the von Mises stresses that count towards yield, and the point of each."""

    @abstractmethod
    def shape(self, motion: Complexes) -> ModeShape:
        """Return the part's geometry and its displacement under ``motion``, for plotting."""

    @abstractmethod
    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        """Return the part under a unit force, and the stress at each of its points."""

    @property
    def loaded(self) -> "PartModel":
        """The model for strength, with empty sockets, since a ball need not touch its seat."""
        return self

    def resolving(self, omega: float) -> "PartModel":
        """Return a model of the same part that is fine enough for frequencies up to ω."""
        return self

    def cautions(self, omega: float) -> list[Caution]:
        """List the reasons to distrust this model, at frequencies up to ω."""
        return []

    def rival_stresses(self, stresses: Floats) -> Ints:
        """Return the indices of the ``stresses`` that may become the greatest as sizes change."""
        return np.atleast_1d(stresses.argmax())

    def buckling_stiffness(self) -> tuple[Matrix, Solver]:
        """Return K and its solver, on the unknowns of ``geometric``. A model may add some."""
        return self.matrices.stiffness, self.solve

    @cached_property
    def solve(self) -> Solver:
        """The solver for K."""
        return factorise(self.matrices.stiffness)

    @cached_property
    def deflection(self) -> Floats:
        """The motion under a unit force."""
        return self.solve(self.force)

    @property
    def spring_rate(self) -> float:
        return float(1 / (self.force @ self.deflection))

    def modes(self, count: int) -> PartModes:
        """Find the lowest natural frequencies. Their motions have unit modal mass."""
        if len(self._modes.values) < count:
            inverses, motions = greatest_pairs(
                lambda block: self.solve(self.inertia @ block),
                self.inertia,
                count,
                _MODE_RESIDUAL,
                _BLOCK,
            )
            self._modes = PartModes(inverses**-0.5, motions)
        return PartModes(self._modes.values[:count], self._modes.motions[:, :count])

    @cached_property
    def axial_mode(self) -> tuple[float, Floats, float]:
        """The ω, shape and effective mass of the mode with the most axial effective mass.

        Lanczos's method from the base's inertial load finds it without the modes below it: each
        Ritz pair holds the effective mass of the modes that it stands for.
        """
        if len(self._modes.values):
            shift = self.solve(-self.matrices.base_stiffness)
            load = self.inertia @ shift + self.matrices.base_mass
            masses, moving = (
                (load @ self._modes.motions) ** 2,
                shift @ (load + self.matrices.base_mass),
            )
            # The modes that are known may leave too little mass for any other to compete.
            if masses[best := masses.argmax()] > 2 * abs(moving - masses.sum()):
                return (
                    float(self._modes.values[best]),
                    self._modes.motions[:, best],
                    float(masses[best]),
                )
        space = self.shaken.static.space
        while space.size < _MOST_AXIAL_STEPS:
            inverses, amounts, residuals = ritz_pairs(space)
            masses = (space.first[0] * amounts[0] / inverses) ** 2
            best = masses.argmax()
            if residuals[best] < _AXIAL_RESIDUAL:
                motion = space.combined(amounts[:, best])
                return float(inverses[best] ** -0.5), motion, float(masses[best])
            space.grow(int(1.2 * space.size) + 1)
        raise LatticecadError("The search for the part's axial mode did not converge.")

    def transmissibility(self, omegas: Floats, loss_factor: float) -> Complexes:
        """Return the top's motion over the base's, both along the direction, at each ω."""
        return self.shaken.readings(np.asarray(omegas) ** 2 / (1 + 1j * loss_factor))

    @cached_property
    def shaken(self) -> Sweep:
        """The response to a unit motion of the base along the direction."""
        loads = -self.matrices.base_stiffness, self.matrices.base_mass
        return Sweep(self._solver, self.inertia, loads, -self.force)

    @cached_property
    def pushed(self) -> Sweep:
        """The response to a unit force on the top along the direction: ``shaken``'s adjoint."""
        loads = -self.force, 0 * self.force
        return Sweep(self._solver, self.inertia, loads, self.matrices.base_stiffness)

    def resonances(self, low: float, high: float) -> Floats:
        """Return the resonant ω between ``low`` and ``high`` that the sweep has found so far."""
        squares = self.shaken.poles()
        return np.sqrt(squares[(squares > low**2) & (squares < high**2)])

    def first_yield(self, yield_strain: float) -> tuple[float, Floats]:
        """Return the force at which the material first yields, and the point where it does."""
        stresses, points = self.loaded.stresses(self.loaded.deflection)
        return float(yield_strain / stresses.max()), points[stresses.argmax()]

    def buckling(self, count: int = 1) -> PartModes:
        """Find the lowest buckling loads. Their motions are ``loaded``'s, with uᵀ K u = 1."""
        if len(self._buckling.values) < count:
            geometric = self.loaded.geometric(self.loaded.deflection)
            stiffness, solve = self.loaded.buckling_stiffness()
            inverses, motions = greatest_pairs(
                lambda block: solve(geometric @ block),
                stiffness,
                count,
                _BUCKLING_RESIDUAL,
                min(_BLOCK, count),
            )
            self._buckling = PartModes(1 / inverses, motions)
        return PartModes(self._buckling.values[:count], self._buckling.motions[:, :count])

    @property
    def _solver(self) -> Callable[[complex], Solver]:
        return partial(_shifted_solver, self.matrices.stiffness, self.inertia, self.solve)


def _shifted_solver(stiffness: Matrix, mass: Matrix, static: Solver, square: complex) -> Solver:
    """Factorise K - z M, which is symmetric but may be complex, and need not be definite."""
    if not square:
        return static
    options = {"SymmetricMode": True}
    matrix = sparse.csc_array(stiffness - square * mass)
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options=options).solve
