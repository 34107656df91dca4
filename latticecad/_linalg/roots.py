"""The wavenumbers at which det(K(k) - λ M(k)) = 0, as roots of a polynomial in z = exp(i k period).

The unknowns that touch no other cell are condensed out first, which leaves a tiny problem. Its
companion form gives every root at once, so none can slip between samples.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from latticecad._base.arrays import Complexes, Floats
from latticecad._linalg.pencil import Pencil

NO_DECAY = 1e-7  # nepers. Rounding moves a root this far off the real axis at a band's edge
_NEAR_CIRCLE = 1e-5

Root = tuple[complex, Complexes]  # a wavenumber and its mode


class BlochPolynomial:
    """The roots at one eigenvalue λ = ω², which is complex for a material with loss."""

    def __init__(self, pencil: Pencil, eigenvalue: complex, period: float) -> None:
        powers, self._period = np.rint(pencil.shifts / period).astype(int), period
        reach, self._interface = powers.max(), pencil.interface
        dynamic = np.zeros((2 * reach + 1, pencil.size, pencil.size), np.result_type(eigenvalue))
        dynamic[powers + reach] = pencil.stiffness - eigenvalue * pencil.mass
        outer, inner = np.flatnonzero(pencil.interface), np.flatnonzero(~pencil.interface)
        terms, links = dynamic[:, outer[:, None], outer], dynamic[reach:, inner[:, None], outer]
        responses = np.linalg.solve(dynamic[reach, inner[:, None], inner], np.hstack(list(links)))
        self._responses = np.hsplit(responses, reach + 1)
        for power, response in enumerate(self._responses):
            terms[power : power + reach + 1] -= links[::-1].transpose(0, 2, 1) @ response
        # Balance the unknowns, which mix displacements with rotations.
        self._scale = np.diagonal(pencil.stiffness[powers == 0][0])[outer] ** -0.5
        terms *= self._scale[:, None] * self._scale
        width, size = len(outer), 2 * reach * len(outer)
        self._companion, self._leading = (np.eye(size, k=k, dtype=terms.dtype) for k in (width, 0))
        self._companion[-width:] = -np.hstack(list(terms[:-1]))
        self._leading[-width:, -width:] = terms[-1]

    def travelling(self) -> Floats:
        """Return the real wavenumbers k ≥ 0 at a real λ, from the roots on the unit circle."""
        real, imaginary, scale, *_ = scipy.linalg.lapack.dggev(self._companion, self._leading, 0, 0)
        on_circle = np.abs(np.hypot(real, imaginary) - np.abs(scale)) < _NEAR_CIRCLE * np.abs(scale)
        on_circle &= imaginary >= 0
        return (
            np.abs(np.angle((real + 1j * imaginary)[on_circle] / scale[on_circle])) / self._period
        )

    def decaying(self) -> Iterator[Root]:
        """Yield (complex wavenumber, mode) for each wave that does not grow, least decay first."""
        ratios, vectors = scipy.linalg.eig(self._companion, self._leading, check_finite=False)
        kept = np.flatnonzero((np.abs(ratios) < 1 + _NEAR_CIRCLE) & (ratios != 0))
        # Waves that travel freely tie, and then the longest goes first.
        decays = -np.log(np.abs(ratios[kept])).clip(max=-NO_DECAY)
        for index in kept[np.lexsort((np.abs(np.angle(ratios[kept])), decays))]:
            ratio, mode = ratios[index], np.zeros(len(self._interface), dtype=complex)
            mode[self._interface] = outer = self._scale * vectors[: len(self._scale), index]
            response = sum(ratio**power * each for power, each in enumerate(self._responses))
            mode[~self._interface] = -response @ outer
            yield complex(-1j * np.log(ratio) / self._period), mode
