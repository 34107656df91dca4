"""The stiffness of a strut that lies in a plate's face, where half of it stands out as a rib.

A beam cannot say how such a rib stiffens the plate, since it also stops the plate from curving
across it. So the rib is a half cylinder in three-dimensional elasticity, solved by Ritz's method:
its displacement is a quadratic over the section, times Legendre polynomials along it.

Its unknowns are first its flat face's motion, by (power of y / r, Legendre degree, component),
and then the displacement and the rotation of each end section. Its axes are the normal into the
lattice, its own direction, and y across it.
"""

from functools import lru_cache
from math import gamma

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from latticecad._base.arrays import Floats

ACROSS, ALONG = 3, 7  # polynomials on the flat face
FACE_UNKNOWNS = 3 * ACROSS * ALONG

# The section's monomials, as powers of (height / r, y / r). The first three are on the flat face.
_POWERS = np.array([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)])


def rib_stiffness(radius: float, length: float, poissons_ratio: float) -> tuple[Floats, Floats]:
    """Return a rib's stiffness on its unknowns, and the derivative of that by its radius."""
    terms, slenderness = _energy_terms(poissons_ratio), radius / length
    kept = FACE_UNKNOWNS + 12
    whole = length * (terms[0] + slenderness * terms[1] + slenderness**2 * terms[2])
    inside = scipy.linalg.solve(
        whole[kept:, kept:], whole[kept:, :kept], assume_a="pos", check_finite=False
    )
    shapes = np.vstack([np.eye(kept), -inside])
    stiffness = whole[:kept] @ shapes
    rate = shapes.T @ (terms[1] + 2 * slenderness * terms[2]) @ shapes
    # So far a rotation has stood for the displacement that it gives at one radius.
    turns = np.r_[np.zeros(FACE_UNKNOWNS), np.tile(np.repeat([0, 1], 3), 2)]
    scales, powers = np.outer(radius**turns, radius**turns), np.add.outer(turns, turns)
    return scales * stiffness, scales * (rate + powers / radius * stiffness)


@lru_cache(maxsize=4)
def _energy_terms(poissons_ratio: float) -> Floats:
    """Return the stiffness over the length l, by powers of r / l. The rib's unknowns come first."""
    shear = 1 / (2 + 2 * poissons_ratio)
    lame = 2 * shear * poissons_ratio / (1 - 2 * poissons_ratio)
    section = _section_integrals(_POWERS)
    lengthwise = np.diag(1 / (2 * np.arange(ALONG) + 1.0))
    # The derivative along each axis, as a matrix on the coefficients.
    lowered = [
        (np.eye(2)[axis] + _POWERS[:, None] == _POWERS).all(axis=2) * _POWERS[:, axis]
        for axis in range(2)
    ]
    slopes = np.vstack([2 * legendre.legder(np.eye(ALONG)), np.zeros(ALONG)])
    derivatives = [
        np.kron(lowered[0], np.eye(ALONG)),
        np.kron(np.eye(len(_POWERS)), slopes),
        np.kron(lowered[1], np.eye(ALONG)),
    ]
    weights, unit = np.kron(section, lengthwise), np.eye(3)
    terms = np.zeros((3, 3 * len(weights), 3 * len(weights)))
    for i, j in np.ndindex(3, 3):
        pair = np.outer(unit[i], unit[j])
        moduli = lame * pair + shear * (pair.T + (i == j) * unit)
        terms[(i == 1) + (j == 1)] += np.kron(derivatives[i].T @ weights @ derivatives[j], moduli)
    known = np.vstack([np.eye(FACE_UNKNOWNS, len(terms[0])), *_end_motions(section)])
    basis = np.hstack([np.linalg.pinv(known), scipy.linalg.null_space(known)])
    return basis.T @ terms @ basis


def _end_motions(section: Floats) -> list[Floats]:
    """Return, for each end, the rigid motion that best fits its section, from the coefficients."""
    rigid = np.zeros((len(_POWERS), 3, 6))
    rigid[0, :, :3] = np.eye(3)
    for monomial, axis in ((3, 0), (1, 2)):
        rigid[monomial, :, 3:] = np.cross(np.eye(3), np.eye(3)[axis]).T
    weighted = np.einsum("aip,ab->pbi", rigid, section)
    fit = np.linalg.solve(np.einsum("pbi,biq->pq", weighted, rigid), weighted.reshape(6, -1))
    return [
        np.einsum("pbi,n->pbni", fit.reshape(6, -1, 3), end ** np.arange(ALONG)).reshape(6, -1)
        for end in (-1.0, 1.0)
    ]


def _section_integrals(powers: Floats) -> Floats:
    """Integrate the product of each two monomials over half of the unit disc."""

    def integral(height: int, across: int) -> float:
        halves = gamma((height + 1) / 2) * gamma((across + 1) / 2)
        return 0.0 if across % 2 else halves / gamma((height + across + 4) / 2) / 2

    return np.array([[integral(*(first + second)) for second in powers] for first in powers])
