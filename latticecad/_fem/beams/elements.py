"""Round beam elements, as sums of fixed matrices with coefficients that depend on the area.

An element's 12 unknowns are a displacement and a rotation at each end. Bending uses the
interdependent interpolation, w = (N₀ + Φ N₁) / (1 + Φ) with Φ = 12 E I / (κ G A l²). It is exact in
statics for Timoshenko beams. Euler–Bernoulli beams have Φ = 0 and no rotary inertia in bending.
Everything is non-dimensional, so E = ρ = 1.
"""

import numpy as np

from latticecad._base.arrays import Floats

POINTS, WEIGHTS = np.polynomial.legendre.leggauss(4)
POINTS, WEIGHTS = (POINTS + 1) / 2, WEIGHTS / 2


def deflection_shapes(along: Floats) -> tuple[Floats, Floats]:
    """N₀ and N₁ for (w₁, l θ₁, w₂, l θ₂), at fractions of the element's length."""
    square, cube, bow = along**2, along**3, (along - along**2) / 2
    hermite = [1 - 3 * square + 2 * cube, along - 2 * square + cube, 3 * square - 2 * cube]
    return np.array([*hermite, cube - square]), np.array([1 - along, bow, along, -bow])


def rotation_shapes(along: Floats) -> tuple[Floats, Floats]:
    sway, nothing = 6 * along * (along - 1), 0 * along
    slopes = [sway, 1 - 4 * along + 3 * along**2, -sway, 3 * along**2 - 2 * along]
    return np.array(slopes), np.array([nothing, 1 - along, nothing, along])


def _by_power_of_phi(plain: Floats, shear: Floats) -> list[Floats]:
    mixed = plain * WEIGHTS @ shear.T
    return [plain * WEIGHTS @ plain.T, mixed + mixed.T, shear * WEIGHTS @ shear.T]


BAR_STIFFNESS = np.array([[1, -1], [-1, 1]])
_BAR_MASS = np.array([[2, 1], [1, 2]]) / 6
_BENDING_STIFFNESS = [
    np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]),
    np.array([[0, 0, 0, 0], [0, 1, 0, -1], [0, 0, 0, 0], [0, -1, 0, 1]]),
]
_BENDING_MASS = _by_power_of_phi(*deflection_shapes(POINTS))
_ROTARY_MASS = _by_power_of_phi(*rotation_shapes(POINTS))


def bending_maps(spans: Floats) -> Floats:
    """For each element, (w₁, l θ₁, w₂, l θ₂) as sideways vectors in terms of its 12 unknowns."""
    axes = spans / np.linalg.norm(spans, axis=1, keepdims=True)
    across = np.eye(3) - axes[:, :, None] * axes[:, None, :]
    slope = np.cross(np.eye(3), spans[:, None, :]).transpose(0, 2, 1)  # θ ↦ θ × span
    maps = np.zeros((len(spans), 4, 3, 12))
    for slot, block in enumerate((across, slope, across, slope)):
        maps[:, slot, :, 3 * slot : 3 * slot + 3] = block
    return maps


def motion_maps(spans: Floats) -> tuple[Floats, Floats, Floats]:
    """Each element's stretching, twisting and bending unknowns in terms of its 12."""
    axes = spans / np.linalg.norm(spans, axis=1, keepdims=True)
    along = np.einsum("ab,ei->eabi", np.eye(4), axes).reshape(len(spans), 4, 1, 12)
    return along[:, ::2], along[:, 1::2], bending_maps(spans)


def spread(terms: list[tuple[Floats, Floats]]) -> Floats:
    """Small matrices, each with the map that it acts through, as (element, term, 12, 12)."""
    return np.stack(
        [np.einsum("ab,eaip,ebiq->epq", m, maps, maps, optimize=True) for m, maps in terms], 1
    )


def term_matrices(spans: Floats, *, timoshenko: bool) -> tuple[Floats, Floats]:
    """The fixed stiffness and mass matrices, each of shape (element, term, 12, 12)."""
    stretch, twist, bend = motion_maps(spans)
    stiffness = [(BAR_STIFFNESS, stretch), (BAR_STIFFNESS, twist), (_BENDING_STIFFNESS[0], bend)]
    mass = [(_BAR_MASS, stretch), (_BAR_MASS, twist), (_BENDING_MASS[0], bend)]
    if timoshenko:
        stiffness.append((_BENDING_STIFFNESS[1], bend))
        mass += [(matrix, bend) for matrix in _BENDING_MASS[1:] + _ROTARY_MASS]
    return spread(stiffness), spread(mass)


def term_coefficients(
    areas: Floats, lengths: Floats, shear_modulus: float, shear_factor: float | None
) -> tuple[Floats, Floats]:
    """The coefficients of ``term_matrices``, each of shape (element, term).

    Euler–Bernoulli beams have no ``shear_factor``. Complex areas are allowed, for derivatives.
    """
    moment = areas**2 / (4 * np.pi)
    bending, weight = moment / lengths**3, areas * lengths
    stiffness = [areas / lengths, 2 * shear_modulus * moment / lengths]
    mass = [weight, 2 * moment * lengths]
    if shear_factor is None:
        return np.array([*stiffness, bending]).T, np.array([*mass, weight]).T
    phi = 12 * moment / (shear_factor * shear_modulus * areas * lengths**2)
    stiffness += [bending * phi**power / (1 + phi) for power in range(2)]
    for inertia in (weight, moment / lengths):
        mass += [inertia * phi**power / (1 + phi) ** 2 for power in range(3)]
    return np.array(stiffness).T, np.array(mass).T


def cowper_shear_factor(poissons_ratio: float) -> float:
    return 6 * (1 + poissons_ratio) / (7 + 6 * poissons_ratio)
