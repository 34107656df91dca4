"""Linear buckling of a loaded frame: K(k) u = σ G(k) u, for the least σ over the zone.

At a trial stress s the bubbles are condensed out of K - s G, which leaves only the joints. That is
exact for a mode that buckles at s, and a Ritz bound for any other, good to second order in σ - s.
The critical stress is found first, by safeguarded iteration (Voss), and then serves as s for all.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from latticecad._base.arrays import Complexes, Floats, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._bloch.medium import ModeShape
from latticecad._fem.beams.element import END_UNKNOWNS
from latticecad._linalg.pencil import DENSE_SIZE
from latticecad._linalg.stability import is_positive_definite, least_stable, plane_polarised
from latticecad._physics.strength.frame_stress import LoadedFrame

MODES = 4  # at each wave vector: a pair that symmetry makes equal, and their nearest rivals
_SETTLED = 1e-5  # a step in the stress. The error that it leaves is about its square
_LOWER = 1 - 1e-7  # what counts as a lower stress, and not as rounding
_BELOW_CLAMPED = 1 - 1e-4  # condensation is singular where a strut with clamped ends buckles
_MOST_STEPS = 40
_COMPASS_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16)  # of the grid's
_MOST_RATIO = 100  # to the critical stress. A mode that the load does not drive is given this

_ENDS, _BUBBLES = slice(END_UNKNOWNS), slice(END_UNKNOWNS, None)


class Critical(NamedTuple):
    """A buckling stress, and the wave vector of its mode."""

    stress: float
    wave_vector: Floats


class Candidates(NamedTuple):
    """The low modes at each sampled wave vector, and last the critical mode."""

    stresses: Floats
    wave_vectors: Floats
    modes: Complexes  # (mode, unknown)


class FrameBuckling:
    """Finds the buckling stresses of a loaded periodic frame, their modes and gradients."""

    def __init__(self, frame: LoadedFrame) -> None:
        self.frame, self.layout, self._mesh = frame, frame.layout, frame.layout.mesh
        stiffness, geometric = frame.stiffness, frame.geometric
        # Each strut's modes with its ends clamped, on which K is 1 and G is diagonal.
        roots = np.linalg.inv(np.linalg.cholesky(stiffness[:, _BUBBLES, _BUBBLES]))
        scaled = roots @ geometric[:, _BUBBLES, _BUBBLES] @ roots.transpose(0, 2, 1)
        self._inverse_loads, mixtures = np.linalg.eigh(scaled)
        self._clamped = roots.transpose(0, 2, 1) @ mixtures
        self._links = geometric[:, _ENDS, _BUBBLES] @ self._clamped
        self._ceiling = _BELOW_CLAMPED / self._inverse_loads.max()
        self._stiffness = self._mesh.in_global_axes(stiffness[:, _ENDS, _ENDS])
        self._geometric = self._mesh.in_global_axes(geometric[:, _ENDS, _ENDS])

    @cached_property
    def critical(self) -> Critical:
        """The least stress over the zone: the least sample, refined by a compass search.

        That search only asks whether a point is lower, which costs far less than its stress.
        """
        first, *others = self.layout.wave_vectors
        spacings = np.linalg.norm(self.layout.grid.steps, axis=1, keepdims=True)
        best = self._least(self.at(first), np.array(others))
        for share in _COMPASS_STEPS:
            for _ in range(_MOST_STEPS):
                # Near the origin it is the wave's direction that matters, so steps shrink with k.
                scales = np.minimum(1, np.linalg.norm(best.wave_vector) / spacings)
                steps = share * scales * self.layout.grid.steps
                before, best = best, self._least(best, best.wave_vector + np.r_[steps, -steps])
                if best is before:
                    break
        return best

    def at(self, wave_vector: Floats, stress: float = 0.0) -> Critical:
        """Find the least buckling stress at one wave vector, starting from a trial stress."""
        for _ in range(_MOST_STEPS):
            mode = self._modes(self._condensed(stress), wave_vector, 1)[1]
            before, stress = stress, self._rayleigh_functional(mode, wave_vector)
            if before and stress > before * (1 - _SETTLED):
                return Critical(stress, wave_vector)
        raise LatticecadError("The search for the buckling stress did not converge.")

    @cached_property
    def candidates(self) -> Candidates:
        stress, critical = self.critical
        condensed = self._condensed(stress)
        wanted = [*((k, MODES) for k in self.layout.wave_vectors), (critical, 1)]
        inverse_loads, modes = zip(*(self._modes(condensed, *each) for each in wanted), strict=True)
        return Candidates(
            stresses=1 / np.maximum(np.concatenate(inverse_loads), 1 / (_MOST_RATIO * stress)),
            wave_vectors=np.array([k for k, count in wanted for _ in range(count)]),
            modes=np.hstack(modes).T,
        )

    @property
    def stresses(self) -> Floats:
        return self.candidates.stresses

    @cached_property
    def gradient(self) -> Floats:
        """The derivatives by the sizes of each candidate's stress, σ = u* K u / u* G u.

        The quotient is stationary in the joints' motion. In the bubbles it is so only where σ = s.
        Elsewhere their residual gives an adjoint z, and dσ u* G u is
        u* (dK - σ dG) u - 2 z* (dK - s dG - G ds) u.
        """
        stresses, wave_vectors, modes = self.candidates
        trial, geometric = self.critical.stress, self.frame.geometric
        motion = np.dstack(list(map(self._on_struts, modes, wave_vectors)))
        loads = geometric @ motion
        works = np.einsum("spm,spm->m", motion.conj(), loads).real
        driven = stresses < _LOWER * _MOST_RATIO * trial
        works[~driven] = 1
        residuals = (trial - stresses) * (self._clamped.transpose(0, 2, 1) @ loads[:, _BUBBLES])
        adjoint = np.zeros_like(motion)
        adjoint[:, _BUBBLES] = self._clamped @ (
            residuals / (1 - trial * self._inverse_loads[:, :, None])
        )
        gradient = self.frame.form_gradient(
            motion - 2 * adjoint, 2 * trial * adjoint - stresses * motion, motion
        )
        gradient /= works[:, None]
        by_trial = 2 * np.einsum("spm,spm->m", adjoint.conj(), loads).real / works
        gradient += np.outer(by_trial, gradient[-1])
        gradient[~driven] = _MOST_RATIO * gradient[-1]
        return gradient

    def shape(self) -> ModeShape:
        """Return the critical buckling mode's shape, for plotting."""
        stress, wave_vector = self.critical
        inverse_loads, modes = self._modes(self._condensed(stress), wave_vector, 2)
        mode = plane_polarised(modes.T, inverse_loads)
        return self.frame.shape(self._on_struts(mode, wave_vector)[:, :, 0], wave_vector)

    def _least(self, best: Critical, wave_vectors: Floats) -> Critical:
        """Return the lowest of ``best`` and the stresses at some wave vectors.

        A factorisation shows whether a wave vector is any lower, at far less cost than a solve.
        """
        tangent = self._tangent(_LOWER * best.stress)
        for wave_vector in map(self.layout.admissible, wave_vectors):
            if not is_positive_definite(self._assembled(tangent, wave_vector)):
                found = self.at(wave_vector, best.stress)
                if found.stress < _LOWER * best.stress:
                    best, tangent = found, self._tangent(_LOWER * found.stress)
        return best

    def _assembled(self, matrices: Floats, wave_vector: Floats) -> Complexes | Matrix:
        return self._mesh.assemble(matrices, wave_vector, dense=self._mesh.size <= DENSE_SIZE)

    def _amplitudes(self, stress: float) -> Floats:
        """Return each strut's clamped-mode amplitudes per unit coupling force, at a stress."""
        return stress / (1 - stress * self._inverse_loads)

    def _through_bubbles(self, factors: Floats) -> Floats:
        """Compute what the bubbles add to each strut's matrix, given a factor for each."""
        links = self._links
        return self._mesh.in_global_axes(links * factors[:, None] @ links.transpose(0, 2, 1))

    def _tangent(self, stress: float) -> Floats:
        """Form each strut's K - σ G, with its bubbles condensed out."""
        softening = self._geometric + self._through_bubbles(self._amplitudes(stress))
        return self._stiffness - stress * softening

    def _condensed(self, stress: float) -> tuple[Floats, Floats]:
        """Return each strut's K and G, with the bubble unknowns condensed out at a trial stress."""
        amplitudes = self._amplitudes(stress)
        return (
            self._stiffness + self._through_bubbles(amplitudes**2),
            self._geometric
            + self._through_bubbles(amplitudes * (2 + amplitudes * self._inverse_loads)),
        )

    def _modes(
        self, condensed: tuple[Floats, Floats], wave_vector: Floats, count: int
    ) -> tuple[Floats, Complexes]:
        stiffness, geometric = (self._assembled(each, wave_vector) for each in condensed)
        return least_stable(stiffness, geometric, count)

    def _rayleigh_functional(self, mode: Complexes, wave_vector: Floats) -> float:
        """Return the stress σ at which u* (K - σ G) u = 0 for a mode, with bubbles condensed."""
        ends = self._mesh.at_ends(mode, wave_vector)
        energy, work = (
            np.vdot(ends, matrices[:, _ENDS, _ENDS] @ ends).real
            for matrices in (self.frame.stiffness, self.frame.geometric)
        )
        pulls = np.abs(self._links.transpose(0, 2, 1) @ ends)[:, :, 0] ** 2

        def left(stress: float) -> float:
            return energy - stress * (work + np.vdot(pulls, self._amplitudes(stress)))

        if left(self._ceiling) >= 0:
            return self._ceiling
        return brentq(left, 0, self._ceiling, xtol=1e-300, rtol=1e-13, maxiter=500)

    def _on_struts(self, mode: Complexes, wave_vector: Floats) -> Complexes:
        """Expand a mode of the joints to every unknown of every strut, as (strut, unknown, 1)."""
        ends = self._mesh.at_ends(mode[:, None], wave_vector)
        pulls = self._links.transpose(0, 2, 1) @ ends
        amplitudes = self._amplitudes(self.critical.stress)[:, :, None]
        return np.hstack([ends, self._clamped @ (amplitudes * pulls)])
