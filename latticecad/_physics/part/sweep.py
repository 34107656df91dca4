"""The steady response at many frequencies: (K - z M) u = f + z m, where z = ω² / (1 + iη).

About a shift s, the response is u(z) = u(s) + (z - s) (I - (z - s) A)⁻¹ g, with A = (K - s M)⁻¹ M
and g = (K - s M)⁻¹ (M u(s) + m). One Krylov space of A therefore serves every z near s. The first
shift is zero, which needs only the static factorisation. A frequency at which the result has not
settled becomes the next shift, where it is exact. So no mode is cut off, and a response that is
tiny, as in a stop band, is still found to a small relative error.
"""

from collections.abc import Callable

import numpy as np

from latticecad._base.arrays import Bools, Complexes, Floats, Matrix
from latticecad._linalg.cholesky import Solver
from latticecad._linalg.krylov import Krylov

_SETTLED = 1e-5  # the relative change in a reading when the space grows: 0.0001 dB
_RESIDUAL = 1e-4  # of the whole motion
_CANCELLED = 1e-8  # a reading this much smaller than its terms may be rounding error
_FIRST_SIZE, _GROWTH = 12, 1.35
# A space stops growing at about the cost of a new factorisation, which is slight for a small part.
_SIZE_PER_UNKNOWN, _SIZE_RANGE = 0.02, (28, 700)


class Sweep:
    """A frequency sweep by Krylov expansions. ``factor(s)`` returns a solver for K - s M.

    A reading is the scalar output ``probe @ u``.
    """

    def __init__(
        self,
        factor: Callable[[complex], Solver],
        mass: Matrix,
        loads: tuple[Floats, Floats],
        probe: Floats,
    ) -> None:
        self._problem = factor, mass, loads, probe
        self.static = Expansion(0.0, *self._problem)
        self._expansions = [self.static]

    def readings(self, squares: Complexes) -> Complexes:
        """Return the reading at each z."""
        result = np.zeros(len(squares), dtype=complex)
        for expansion, own in self._shared_out(squares):
            result[own] = expansion.readings(squares[own])
        return result

    def motions(self, squares: Complexes) -> Complexes:
        """Return the whole motion at each z, as columns."""
        result = np.zeros((len(self.static.motion), len(squares)), dtype=complex)
        for expansion, own in self._shared_out(squares):
            result[:, own] = expansion.motions(squares[own])
        return result

    def poles(self) -> Floats:
        """Return the values of ω² at which the readings found so far may peak."""
        return np.concatenate([each.poles().real for each in self._expansions])

    def _shared_out(self, squares: Complexes) -> list[tuple["Expansion", Bools]]:
        """Assign each z to an expansion that has converged there, as (expansion, mask) pairs.

        Expansions are grown or added as needed.
        """
        pending = np.ones(len(squares), dtype=bool)
        shares: list[tuple[Expansion, Bools]] = []
        while pending.any():
            if len(shares) == len(self._expansions):
                left = np.sort(squares[pending])
                self._expansions.append(Expansion(left[len(left) // 2], *self._problem))
            expansion, own = self._expansions[len(shares)], pending.copy()
            own[pending] = expansion.settle(squares[pending])
            shares.append((expansion, own))
            pending &= ~own
        return shares


class Expansion:
    """The response near one shift.

    Attributes:
        motion: The response at the shift itself.
    """

    def __init__(
        self,
        shift: complex,
        factor: Callable[[complex], Solver],
        mass: Matrix,
        loads: tuple[Floats, Floats],
        probe: Floats,
    ) -> None:
        solve, self._shift, self._probe = factor(shift), shift, probe
        self.motion = solve(loads[0] + shift * loads[1])
        start = solve(mass @ self.motion + loads[1])[:, None]
        self.space = Krylov(lambda block: solve(mass @ block), mass, start)
        self._most = np.clip(_SIZE_PER_UNKNOWN * len(start), *_SIZE_RANGE)
        self._spectra: list[tuple[Complexes, Complexes, Complexes, Complexes]] = []
        self._grow()
        self._grow()

    def settle(self, squares: Complexes) -> Bools:
        """Grow the Krylov space while that helps, and return whether each z has converged."""
        while True:
            before, now = self.readings(squares, -2), self.readings(squares)
            values, vectors, seen, remainders = self._spectra[-1]
            amounts = self._amounts(squares, values)
            residuals = np.abs((squares - self._shift) * (remainders @ amounts))
            near = residuals <= _RESIDUAL * np.linalg.norm(vectors @ amounts, axis=0)
            terms = np.abs(self._probe @ self.motion) + np.abs(seen) @ np.abs(amounts)
            lost = np.abs(now) < _CANCELLED * terms
            settled = near & ~lost & (np.abs(now - before) <= _SETTLED * np.abs(now))
            settled |= squares == self._shift
            if (settled | lost).all() or self.space.size >= self._most or self.space.complete:
                return settled
            self._grow()

    def readings(self, squares: Complexes, stage: int = -1) -> Complexes:
        values, _, seen, _ = self._spectra[stage]
        return self._probe @ self.motion + seen @ self._amounts(squares, values)

    def motions(self, squares: Complexes) -> Complexes:
        values, vectors, _, _ = self._spectra[-1]
        return self.motion[:, None] + self.space.combined(vectors @ self._amounts(squares, values))

    def poles(self) -> Complexes:
        return self._shift + 1 / self._spectra[-1][0]

    def _amounts(self, squares: Complexes, values: Complexes) -> Complexes:
        steps = squares - self._shift
        return steps / (1 - values[:, None] * steps)

    def _grow(self) -> None:
        """Enlarge the space, and keep its Ritz values and vectors, scaled to sum to the start."""
        self.space.grow(max(_FIRST_SIZE, int(_GROWTH * self.space.size)))
        projected, remainder = self.space.projection()
        values, vectors = (np.linalg.eig if np.iscomplexobj(projected) else np.linalg.eigh)(
            projected
        )
        vectors = vectors * np.linalg.solve(vectors, self.space.first[0] * np.eye(len(values))[0])
        seen = self.space.measured(self._probe) @ vectors
        self._spectra = [*self._spectra[-1:], (values, vectors, seen, remainder.sum(0) @ vectors)]
