"""A strut as one beam element of high order, with its geometric stiffness.

A strut lies along x, and is a flexible span between two rigid arms. Its unknowns are the
displacement and rotation of each end, then the amplitudes of bubbles that leave both ends still.
Its curvature and twist are Legendre series, so it is exact in statics, and its buckling loads
converge exponentially with the number of bubbles.

A force n and a moment M on its section, in the state before buckling, take this from twice its
energy (the second variation of a Cosserat rod, whose shear and stretch are γ = u' - θ × x):

    ∫ n · θ × (θ × x + 2γ) + M · θ × θ'

Shear forces and moments count as well as the axial force. Without them a lattice that carries its
load by bending would have the wrong long-wave limit. Sizes may be complex, for derivatives.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from latticecad._base.arrays import Complexes, Floats

END_UNKNOWNS = 12
_AXIS_CROSS = np.array([[0.0, 0, 0], [0, 0, -1], [0, 1, 0]])  # v ↦ x × v
_SPARE_POINTS = 8  # three would integrate exactly. The rest make a drawn strut smooth


class Spans(NamedTuple):
    """What a strut's matrices depend on. Each field has an entry a strut."""

    length: Complexes
    first_arm: Complexes
    second_arm: Complexes
    bending_stiffness: Complexes  # EI
    stretch_compliance: Complexes  # these three are of the whole strut: l / EA, and so on
    shear_compliance: Complexes
    twist_compliance: Complexes


class Elements(NamedTuple):
    """Each has a leading axis for the struts.

    Attributes:
        geometric: (6, unknown, unknown): for each unit force and moment on the second end.
        steps: The lengths into which the quadrature cuts the strut.
        slopes: (step, 3, unknown): u' in each of them.
    """

    stiffness: Complexes
    geometric: Complexes
    steps: Complexes
    slopes: Complexes


class _Series(NamedTuple):
    """On a span of unit length. Fields are (point, 3, parameter), with a point for each arm.

    The parameters are the first end's motion, the stretch, then the series' coefficients.
    """

    places: Floats
    weights: Floats
    rotation: Floats
    curvature: Floats
    shear: Floats  # x × the curvature's slope, which the shear force balances
    stretch: Floats


def elements_of(spans: Spans, bubbles: int) -> Elements:
    series = _series(bubbles)
    size = series.rotation.shape[2]
    length, first, second, bending, stretch, shear, twist = (
        np.asarray(each)[:, None, None, None] for each in spans
    )
    free = length - first - second
    steps = free * series.weights[:, None, None]
    steps[:, :1], steps[:, -1:] = first, second

    rotation, curvature = series.rotation, series.curvature / free
    shear_force = bending * series.shear / free**2
    strain = (series.stretch + shear * shear_force) / free
    turned = -_AXIS_CROSS @ rotation
    slopes = turned + strain

    rigidities = np.concatenate([free / twist, bending, bending], axis=2)
    stiffness = (
        _integral(curvature, steps * rigidities * curvature)
        + _integral(shear_force, steps * shear / free * shear_force)
        + _integral(series.stretch, steps / (free * stretch) * series.stretch)
    )
    # The force on the second end adds its moment about each section to that end's own.
    levers = length - first - free * series.places[:, None, None]
    by_moment = _cross_integral(rotation, steps * curvature)
    by_lever = _cross_integral(rotation, steps * levers * curvature)
    by_force = _cross_integral(rotation, steps * (turned + 2 * strain))
    by_force += np.einsum("dc,sdpq->scpq", _AXIS_CROSS, by_lever)
    geometric = np.concatenate([by_force, by_moment], axis=1)

    unknowns = np.tile(np.eye(size, dtype=slopes.dtype), (len(slopes), 1, 1))
    unknowns[:, 6:9] = np.eye(3, size) + (steps * slopes).sum(axis=1)
    unknowns[:, 9:12] = rotation[-1]
    parameters = np.linalg.inv(unknowns)
    transposed = parameters.transpose(0, 2, 1)
    geometric = transposed[:, None] @ geometric @ parameters[:, None]
    return Elements(
        stiffness=transposed @ stiffness @ parameters,
        geometric=(geometric + geometric.transpose(0, 1, 3, 2)) / 2,
        steps=steps[:, :, 0, 0],
        slopes=slopes @ parameters[:, None],
    )


def _integral(left: Complexes, right: Complexes) -> Complexes:
    """Σ left · right over the points, for each pair of parameters."""
    left, right = (each.reshape(*each.shape[:-3], -1, each.shape[-1]) for each in (left, right))
    return left.swapaxes(-1, -2) @ right


def _cross_integral(left: Floats, right: Complexes) -> Complexes:
    """Σ left × right over the points: (strut, 3, parameter, parameter)."""
    left, right = left.transpose(1, 2, 0), right.transpose(0, 2, 1, 3)
    after, before = [1, 2, 0], [2, 0, 1]
    return left[after] @ right[:, before] - left[before] @ right[:, after]


@cache
def _series(bubbles: int) -> _Series:
    points, weights = legendre.leggauss(bubbles + _SPARE_POINTS)
    points, weights = np.r_[-1, points, 1], np.r_[0, weights / 2, 0]
    inside = (weights > 0)[:, None, None]
    # An end load gives constant twist and linear curvature. Each higher term is a bubble.
    orders = np.r_[0, 0, 0, 1, 1, np.repeat(np.arange(bubbles), 3) + np.tile([1, 2, 2], bubbles)]
    axes = np.eye(3)[:, [0, 1, 2, 1, 2, *[0, 1, 2] * bubbles]]
    terms = np.eye(orders.max() + 1)[:, orders]

    def field(coefficients: Floats) -> Floats:
        values = np.transpose(legendre.legval(points, coefficients))[:, None] * axes
        return np.pad(values, [(0, 0), (0, 0), (7, 0)])

    rotation = field(legendre.legint(terms, lbnd=-1, scl=0.5))
    rotation[:, :, 3:6] = np.eye(3)
    stretch = np.zeros_like(rotation)
    stretch[:, 0, 6] = 1
    shear = _AXIS_CROSS @ field(legendre.legder(terms, scl=2))
    return _Series(
        (points + 1) / 2, weights, rotation, inside * field(terms), inside * shear, inside * stretch
    )
