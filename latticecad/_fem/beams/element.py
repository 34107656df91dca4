"""The round beam element, with its stiffness K, mass M and geometric stiffness G.

An element lies along x, and is a flexible span between two rigid arms. Point joints have no arms.
Its unknowns are the displacement and rotation of each node, then the amplitudes of any bubbles,
which leave both nodes still. Everything is non-dimensional, so E = ρ = 1.

Curvature and twist are Legendre series along the span, and the shear strain balances the slope of
the curvature. The first terms are therefore exact in statics, for Timoshenko beams too. Each higher
term is a bubble, and buckling loads converge exponentially with their number.

Arrays may have leading axes, and may be complex, for complex-step derivatives.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from latticecad._base.arrays import Complexes, Floats, Ints

END_UNKNOWNS = 12
TERMS = 16  # the distinct entries of K or of M, without bubbles
STRETCH, SHEAR, BEND, TWIST = range(4)
_AXIS_CROSS = np.array([[0.0, 0, 0], [0, 0, -1], [0, 1, 0]])  # v ↦ x × v


class Section(NamedTuple):
    """The beam theory. Euler–Bernoulli beams have no ``shear_factor``, and no rotary inertia."""

    shear_modulus: float
    shear_factor: float | None


class Struts(NamedTuple):
    """The lengths, areas and end properties (rigid arms and flexible roots) of a set of struts.

    Attributes:
        lengths: (strut,), from centre to centre.
        areas: (strut,).
        arms: (strut, 2): the length at each end that moves rigidly with the joint.
        roots: (strut, 2, 4): the massless length of strut that gives back an arm's flexibility, in
            stretching, shear, bending and twist.
        arm_inertias: (strut, 2, 4): an arm's mass, its first and second moments about the joint's
            centre, and its sections' rotary inertia about their diameters.
    """

    lengths: Complexes
    areas: Complexes
    arms: Complexes
    roots: Complexes
    arm_inertias: Complexes

    @classmethod
    def plain(cls, lengths: Complexes, areas: Complexes) -> "Struts":
        """Make struts that run between point joints."""
        nothing = np.zeros((*areas.shape, 2, 4))
        return cls(lengths + 0 * areas, areas, nothing[..., 0], nothing, nothing)

    def take(self, indices: Ints) -> "Struts":
        """Pick some of the struts, in any order and with repeats."""
        return Struts(*(np.take(field, indices, self.areas.ndim - 1) for field in self))

    def divided(self, count: int) -> "Struts":
        """Cut each strut's free length into equal elements.

        The nodes stay evenly spaced between the joints' centres, so that they do not move with the
        sizes. Arms of either sign and without mass tie each element to them.
        """
        places = np.tile(np.arange(count), self.areas.shape[-1])
        lengths, areas, arms, roots, inertias = self.take(np.arange(len(places)) // count)
        share = arms.sum(axis=-1) / count
        first = arms[..., 0] - places * share
        outer = (places[:, None] == [0, count - 1])[..., None]
        arms = np.stack([first, share - first], axis=-1)
        return Struts(lengths / count, areas, arms, roots * outer, inertias * outer)


class Elements:
    """The matrices of some struts, in each element's own axes. There are 12 + 3 × bubbles unknowns.

    K and M are each made of three small matrices: for stretching, for twist, and for bending in a
    plane, on (w₁, θ₁, w₂, θ₂). Their entries are the coefficients of ``terms``.
    """

    def __init__(
        self, struts: Struts, section: Section, divisions: int = 1, bubbles: int = 0
    ) -> None:
        self.struts = struts = struts.divided(divisions) if divisions > 1 else struts
        self._section, self._bubbles, self._series = section, bubbles, _series(bubbles)
        self._moments = struts.areas**2 / (4 * np.pi)
        self._free = struts.lengths - struts.arms.sum(axis=-1)
        self._spans = self._free[..., None] + struts.roots.sum(axis=-2)  # for each action
        self._span = span = self._spans[..., BEND]
        self._start = start = struts.arms[..., 0] - struts.roots[..., 0, BEND]
        # Φ = 12 E I / (κ G A l²), the ratio of shear to bending in a sway.
        softness = 3 / (np.pi * section.shear_modulus * (section.shear_factor or np.inf))
        phi = softness * struts.areas * self._spans[..., SHEAR] / span**3
        self._phi = phi[..., None, None]

        # From a plane's unknowns to the series' amplitudes: shift, turn, then each curvature.
        middle, sway = start + span / 2, 6 / (span * (1 + phi))
        self._amplitudes = mix = np.zeros_like(self._phi) + np.eye(4 + bubbles)
        mix[..., 0, 0], mix[..., 0, 1] = 1 / span, start / span
        mix[..., 2, 1:4] = -1, 0, 1
        mix[..., 3, 0], mix[..., 3, 1] = sway, sway * middle
        mix[..., 3, 2], mix[..., 3, 3] = -sway, sway * (struts.lengths - middle)
        mix[..., 3:4, 5::2] = -self._phi / (1 + self._phi)  # undoes an odd bubble's net shear

    def stiffness(self) -> Complexes:
        return np.tensordot(self.stiffness_coefficients(), terms(self._bubbles), 1)

    def mass(self) -> Complexes:
        """Compute M, for elements without bubbles."""
        return np.tensordot(self.mass_coefficients(), terms(0), 1)

    def stiffness_coefficients(self) -> Complexes:
        series, mix, spans = self._series, self._amplitudes, self._spans
        bending = mix.swapaxes(-1, -2) @ (series.bending + self._phi * series.shearing) @ mix
        stretch = self.struts.areas / spans[..., STRETCH]
        twist = 2 * self._section.shear_modulus * self._moments / spans[..., TWIST]
        return _upper_entries(
            stretch[..., None, None] * series.bar[:2, :2],
            twist[..., None, None] * series.bar,
            (self._moments / self._span)[..., None, None] * bending,
        )

    def mass_coefficients(self) -> Complexes:
        struts, series, free = self.struts, self._series, self._free[..., None, None]
        areas, moments = struts.areas[..., None, None], self._moments[..., None, None]
        # Roots have no mass, so the quadrature covers only the free length of each action's span.
        along = (struts.roots[..., 0, :, None] + free * series.points) / self._spans[..., None]
        powers = series.powers(along)
        bars = series.weighted(powers[..., ::TWIST, :, :] @ series.twist)
        stretch, twist = free * areas * bars[..., 0, :, :], 2 * free * moments * bars[..., 1, :, :]
        bending = free * areas * series.weighted(self._deflections(powers[..., BEND, :, :]))
        if self._section.shear_factor is not None:
            rotations = powers[..., BEND, :, :] @ series.rotation @ self._amplitudes
            bending += free * moments * series.weighted(rotations)
        arms = struts.arm_inertias.reshape(*struts.areas.shape, 8)
        return _upper_entries(stretch, twist, bending) + arms @ _arm_coefficients()

    def geometric(self) -> Complexes:
        """Compute G, as (6, unknown, unknown), for each unit force and moment on the second node.

        A force n and a moment M on its section take ∫ n · θ × (θ × x + 2γ) + M · θ × θ' from twice
        an element's energy. That is the second variation of a Cosserat rod, whose shear and stretch
        are γ = u' - θ × x. Without the shear forces and moments, a lattice that carries its load by
        bending would have the wrong long-wave limit.
        """
        series, mix, span = self._series, self._amplitudes, self._span[..., None, None]
        # The first and last points stand for the arms, which turn but do not strain.
        places = np.r_[0, series.points, 1][:, None]
        powers, inside = series.powers(places[:, 0]), np.r_[0, series.weights, 0][:, None, None]
        slopes, (stretch, twist, *planes) = powers @ series.derivative, _placements(self._bubbles)

        def angles(powers: Floats) -> Complexes:
            in_plane, about_x = powers @ series.rotation @ mix, powers @ series.twist @ twist
            parts = about_x, -in_plane @ planes[1], in_plane @ planes[0]
            return np.stack(np.broadcast_arrays(*parts), axis=-2)

        rotation, bends = angles(powers), inside * angles(slopes)
        shear = span * self._phi * (slopes @ series.shear @ mix)
        parts = stretch[1] - stretch[0], shear @ planes[0], shear @ planes[1]
        strains = inside * np.stack(np.broadcast_arrays(*parts), axis=-2)
        beyond = (self.struts.lengths - self._start)[..., None, None]
        steps = span[..., None] * inside
        steps[..., 0, :, :], steps[..., -1, :, :] = self._start[..., None, None], beyond - span

        # The force on the second node adds its moment about each section to that node's own.
        by_lever = _cross_sum(rotation, (beyond - span * places)[..., None] * bends)
        by_force = _cross_sum(rotation, 2 * strains - steps * (_AXIS_CROSS @ rotation))
        by_force += np.einsum("dc,...dpq->...cpq", _AXIS_CROSS, by_lever)
        both = np.concatenate([by_force, _cross_sum(rotation, bends)], axis=-3)
        return (both + both.swapaxes(-1, -2)) / 2

    def displacements(self, fractions: Floats) -> Complexes:
        """Compute the shape functions, (point, 3, unknown), at fractions of the node spacing."""
        series, span = self._series, self._span[..., None]
        places = (self.struts.lengths[..., None] * fractions - self._start[..., None]) / span
        along = places.real.clip(0, 1)
        powers, (stretch, _, *planes) = series.powers(along), _placements(self._bubbles)
        on_arms = (span * (places - along))[..., None] * (
            powers @ series.rotation @ self._amplitudes
        )
        sideways, axial = (
            self._deflections(powers) + on_arms,
            powers @ series.twist[:, :2] @ stretch,
        )
        return np.stack([axial, sideways @ planes[0], sideways @ planes[1]], axis=-2)

    def _deflections(self, powers: Complexes) -> Complexes:
        shapes = self._series.deflection + self._phi * self._series.shear
        return self._span[..., None, None] * (powers @ shapes @ self._amplitudes)


@cache
def terms(bubbles: int) -> Floats:
    """Build the fixed matrices, (term, unknown, unknown), that the coefficients multiply."""
    stretch, twist, *planes = _placements(bubbles)
    matrices = []
    for maps in (stretch[None], twist[None], np.array(planes)):
        rows, columns = np.triu_indices(maps.shape[1])
        upper = np.einsum("mtp,mtq->tpq", maps[:, rows], maps[:, columns])
        matrices.append(upper + (rows != columns)[:, None, None] * upper.swapaxes(1, 2))
    return np.concatenate(matrices)


def cowper_shear_factor(poissons_ratio: float) -> float:
    return 6 * (1 + poissons_ratio) / (7 + 6 * poissons_ratio)


class _Series:
    """Shape functions on a span of unit length. Each is a column of polynomial coefficients.

    Attributes:
        twist: For the two ends, then each bubble. The first two also serve stretching.
        rotation: Like ``deflection`` and ``shear``, for a shift, a turn, then each curvature.
        shear: The deflection that shear adds, over Φ.
        bar: Like ``bending`` and ``shearing``, the matrix of twice the strain energy.
    """

    def __init__(self, bubbles: int) -> None:
        size = 4 + bubbles
        points, weights = legendre.leggauss(size)
        self.points, self.weights = (points + 1) / 2, weights / 2
        self.exponents = np.arange(size)
        self.derivative = np.diag(self.exponents[1:], 1)
        integral = np.diag(1 / self.exponents[1:], -1)
        integral[0] = -self.powers(np.zeros(())) @ integral  # from the span's start
        curvature, unit = np.zeros((size, size)), np.eye(size)
        for order in range(size - 2):
            shifted = Legendre.basis(order, (-0.5, 0.5)).convert(kind=Polynomial)
            curvature[: order + 1, order + 2] = shifted.coef
        self.rotation = integral @ curvature + np.outer(unit[0], unit[1])
        self.deflection = integral @ self.rotation + np.outer(unit[0], unit[0])
        self.shear = -integral @ self.derivative @ curvature / 12
        self.twist = np.column_stack([unit[0] / 2 - unit[1], self.rotation[:, 2:-1]])

        powers = self.powers(self.points)
        slopes = powers @ self.derivative
        # Rounding would otherwise couple terms that are orthogonal.
        self.bending = np.diag(self.weighted(powers @ curvature).diagonal())
        self.shearing = 12 * self.weighted(slopes @ self.shear)
        self.bar = self.weighted(slopes @ self.twist)

    def powers(self, along: Complexes) -> Complexes:
        """Raise the distance from the span's middle to each power, which keeps rounding small."""
        return (along[..., None] - 0.5) ** self.exponents

    def weighted(self, values: Complexes) -> Complexes:
        """Integrate the product of each two functions, given as (point, function)."""
        return values.swapaxes(-1, -2) * self.weights @ values


_series, _upper_indices = cache(_Series), cache(np.triu_indices)


@cache
def _placements(bubbles: int) -> tuple[Floats, ...]:
    """Return the selection matrices for the unknowns of stretching, twist, and y and z bending."""
    unit = np.eye(END_UNKNOWNS + 3 * bubbles)
    about_x, about_y, about_z = (unit[END_UNKNOWNS + axis :: 3] for axis in range(3))
    along_z = np.vstack([unit[2], -unit[4], unit[8], -unit[10], -about_y])
    return unit[[0, 6]], np.r_[unit[[3, 9]], about_x], np.r_[unit[[1, 5, 7, 11]], about_z], along_z


@cache
def _arm_coefficients() -> Floats:
    """Map the inertias of an element's two arms to the mass coefficients that they add to."""
    stretch, twist, bending = (np.zeros((2, 4, size, size)) for size in (2, 2, 4))
    for end, (w, turn, sense) in enumerate([(0, 1, 1), (2, 3, -1)]):
        stretch[end, 0, end, end], twist[end, 3, end, end] = 1, 2
        bending[end, [0, 1, 2, 3], [w, w, turn, turn], [w, turn, turn, turn]] = 1, sense, 1, 1
    return _upper_entries(stretch, twist, bending).reshape(8, TERMS)


def _upper_entries(*matrices: Complexes) -> Complexes:
    pairs = [(matrix, *_upper_indices(matrix.shape[-1])) for matrix in matrices]
    return np.concatenate([matrix[..., rows, columns] for matrix, rows, columns in pairs], axis=-1)


def _cross_sum(left: Complexes, right: Complexes) -> Complexes:
    """Sum left × right over the points, from (point, 3, unknown) to (3, unknown, unknown)."""
    left, right = np.moveaxis(left, -3, -1), right.swapaxes(-3, -2)
    after, before = np.s_[..., [1, 2, 0], :, :], np.s_[..., [2, 0, 1], :, :]
    return left[after] @ right[before] - left[before] @ right[after]
