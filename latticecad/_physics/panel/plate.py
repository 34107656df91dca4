"""A uniform elastic plate with a medium beyond it, for one plane wave at a time.

This is exact three-dimensional elasticity (Rayleigh and Lamb). A wave exp(i g ξ) moves the plate by
W along its normal, by i U along ξ, and by V across both. In (W, U, V) every matrix is symmetric,
and it is real where nothing is lost. The normal points from the medium to the lattice.
"""

from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._model.material import Material
from latticecad._model.media import substance_of

_GRAZING = 1e-20  # added under a root, so that a wave along the plate divides by no exact zero
# Turns a matrix round, for a face whose normal points the other way.
_OPPOSITE = np.outer([-1, 1, 1], [-1, 1, 1])


class Plate(NamedTuple):
    """A uniform elastic plate. ``modulus`` is Young's, as 1 + iη with a loss factor η."""

    thickness: float
    poissons_ratio: float
    modulus: complex

    @property
    def shear_modulus(self) -> complex:
        return self.modulus / (2 + 2 * self.poissons_ratio)


class HalfSpace(NamedTuple):
    """The medium on one side of the panel. A fluid has no shear speed."""

    density: float
    speed: float
    shear_speed: float = 0.0

    @classmethod
    def of(cls, impedance: float, material: Material) -> "HalfSpace":
        """Return a medium's non-dimensional properties.

        One given only by its impedance gets a speed of 1, which has no effect on a rigid plate.
        """
        if (substance := substance_of(impedance)) is None:
            return cls(impedance, 1.0)
        speed, shear_speed = (each / material.bar_speed for each in substance[1:])
        return cls(substance.density / material.density, speed, shear_speed)

    def stiffness(self, omegas: Floats, wavenumbers: Floats) -> Complexes:
        """Return the surface's dynamic stiffness (traction over displacement), 3 × 3 per wave.

        A wave that radiates gives a damping, and an evanescent one in a fluid an added mass.
        """
        inertia, alpha = self.density * omegas**2, _decay(wavenumbers, omegas / self.speed)
        if not self.shear_speed:
            return _matrices(-inertia / alpha, 0, 0, 0)
        shear = self.density * self.shear_speed**2
        beta = _decay(wavenumbers, omegas / self.shear_speed)
        scale = 1 / (wavenumbers**2 - alpha * beta)
        coupling = wavenumbers * (2 * shear - inertia * scale)
        return _matrices(inertia * beta * scale, coupling, inertia * alpha * scale, shear * beta)

    def incident(self, omegas: Floats, wavenumbers: Floats) -> tuple[Complexes, Complexes, Floats]:
        """Return a pressure wave's displacement, the traction with which it pushes on a surface
        that is held still, and its power in the measure of ``radiated``."""
        inertia, alpha = self.density * omegas**2, _decay(wavenumbers, omegas / self.speed)
        shear = 2 * self.density * self.shear_speed**2 * wavenumbers
        motion = np.stack([-alpha, wavenumbers, 0 * alpha], axis=-1)
        stress = np.stack([shear * wavenumbers - inertia, -shear * alpha, 0 * alpha], axis=-1)
        blocked = matvec(self.stiffness(omegas, wavenumbers), motion) - stress
        return motion, blocked, inertia * alpha.imag


class Compliance(NamedTuple):
    """A plate's displacements under unit tractions, with its medium. Each is 3 × 3 for a wave.

    Attributes:
        inner: The lattice's side of the plate, loaded on that side.
        through: The medium's side, loaded on the lattice's. Its transpose is the reverse.
        outer: The medium's side, loaded on that side.
    """

    inner: Complexes
    through: Complexes
    outer: Complexes


def elastic_compliance(
    plate: Plate, load: Complexes, omegas: Floats, wavenumbers: Floats
) -> Compliance:
    """Find the compliance of a plate whose outer face bears a medium of stiffness ``load``."""
    inner, through, outer = free_compliance(plate, omegas, wavenumbers)
    # A fluid loads the normal motion alone, which spares a matrix inverse for every wave.
    if not load[..., 1, 1].any():
        normal = load[..., :1, :1] / (1 + outer[..., :1, :1] * load[..., :1, :1])
        pull, push = through[..., :1, :], outer[..., :1, :]
        return Compliance(
            inner - pull.mT * (normal * pull),
            through - push.mT * (normal * pull),
            outer - push.mT * (normal * push),
        )
    relief = np.linalg.inv(np.eye(3) + outer @ load)
    return Compliance(
        inner - through.mT @ load @ relief @ through, relief @ through, relief @ outer
    )


def rigid_compliance(plate: Plate, load: Complexes, omegas: Floats, _: Floats) -> Compliance:
    """Find the compliance of a plate that stays flat and moves only along its normal."""
    mass = plate.thickness
    motion = _matrices(1 / (load[..., 0, 0] - omegas**2 * mass), 0, 0, 0)
    return Compliance(motion, motion, motion)


def free_compliance(plate: Plate, omegas: Floats, wavenumbers: Floats) -> Compliance:
    """Find the compliance of a plate in a vacuum. It holds down to a frequency of zero.

    The motion is the sum of a part that is even about the middle plane and one that is odd.
    The factor ω² that Rayleigh and Lamb's determinants share with their numerators is divided out.
    """
    shear, half, g = plate.shear_modulus, plate.thickness / 2, wavenumbers
    ratio = (1 - 2 * plate.poissons_ratio) / (2 - 2 * plate.poissons_ratio)  # (shear / pressure)²
    square = omegas**2 / shear + 0j  # of the shear wave's wavenumber
    alpha, beta = (np.sqrt(g**2 - share * square + _GRAZING) for share in (ratio, 1))
    tanh_a, tanh_b = np.tanh(alpha * half), np.tanh(beta * half)
    over_a, over_b = tanh_a / alpha, tanh_b / beta
    # This is g² (over_b - over_a) / square, in a form that loses no digits as the two roots meet.
    rate = (ratio - 1) / (alpha + beta)
    step = rate * square + _GRAZING
    difference = g**2 * rate / beta * (np.tanh(step * half) / step * (1 - tanh_a * tanh_b) - over_a)

    def part(rest: Complexes, own: Complexes) -> tuple[Complexes, Complexes]:
        scale = 1 / (shear * (4 * g**2 * (rest - own) + square * own))
        return -scale, g * (2 * rest - own) * scale

    even_u, even_mixed = part(difference + ratio * over_a, over_b)
    odd_w, odd_mixed = part(over_b - difference, over_a)
    even_w, odd_u = even_u * alpha * tanh_a * over_b, odd_w * beta * tanh_b * over_a
    even = _matrices(even_w, even_mixed, even_u, 1 / (shear * beta * tanh_b)) / 2
    odd = _matrices(odd_w, odd_mixed, odd_u, over_b / shear) / 2
    return Compliance(even + odd, _OPPOSITE[:, 1:2] * (even - odd), _OPPOSITE * (even + odd))


def radiated(stiffness: Complexes, motion: Complexes) -> Floats:
    """Return the power, over ω/2, that each wave of a surface's motion sends into a medium."""
    return np.vecdot(motion, matvec(stiffness.imag, motion)).real


def plain_transmission(
    plate: Plate, before: HalfSpace, after: HalfSpace, omegas: Floats, angles: Floats
) -> Floats:
    """Return the share of power that crosses a plain plate. The angles are in radians."""
    wavenumbers = omegas / before.speed * np.sin(angles)
    omegas = np.broadcast_to(omegas, wavenumbers.shape)
    _, blocked, power = before.incident(omegas, wavenumbers)
    near = elastic_compliance(plate, before.stiffness(omegas, wavenumbers), omegas, wavenumbers)
    load = _OPPOSITE * after.stiffness(omegas, wavenumbers)
    free = matvec(near.through.mT, blocked)
    motion = np.linalg.solve(np.eye(3) + near.inner @ load, free[..., None])[..., 0]
    return radiated(load, motion) / power


def bare_transmission(before: HalfSpace, after: HalfSpace, angles: Floats) -> Floats:
    """Return the power transmission between two media in direct contact, at any frequency."""
    omegas, wavenumbers = np.ones_like(angles), np.sin(angles) / before.speed
    _, blocked, power = before.incident(omegas, wavenumbers)
    load = _OPPOSITE * after.stiffness(omegas, wavenumbers)
    # Two fluids slide freely on each other, so the sum of their stiffnesses has no inverse.
    motion = matvec(np.linalg.pinv(before.stiffness(omegas, wavenumbers) + load), blocked)
    return radiated(load, motion) / power


def wave_axes(vectors: Floats) -> Complexes:
    """Return the unitary matrices that take a vector on the plate to each wave's (W, U, V)."""
    heading = np.arctan2(vectors[..., 1], vectors[..., 0])
    cosine, sine = np.cos(heading), np.sin(heading)
    axes = np.zeros((*heading.shape, 3, 3), dtype=complex)
    axes[..., 0, 0] = 1
    axes[..., 1, 1], axes[..., 1, 2] = -1j * cosine, -1j * sine
    axes[..., 2, 1], axes[..., 2, 2] = -sine, cosine
    return axes


def matvec(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Multiply a stack of matrices by a stack of vectors."""
    return (matrices @ vectors[..., None])[..., 0]


def _decay(wavenumbers: Floats, own: Floats) -> Complexes:
    """Return the rate at which a wave decays away from the plate. It is imaginary if it travels."""
    return np.sqrt(wavenumbers**2 - own**2 + _GRAZING + 0j)


def _matrices(
    normal: Complexes, mixed: Complexes | int, along: Complexes | int, across: Complexes | int
) -> Complexes:
    matrices = np.zeros((*np.shape(normal), 3, 3), dtype=complex)
    matrices[..., 0, 0], matrices[..., 1, 1], matrices[..., 2, 2] = normal, along, across
    matrices[..., 0, 1] = matrices[..., 1, 0] = mixed
    return matrices
