"""Timoshenko elements between the arms of finite joints, as fixed matrices and coefficients.

Only a strut's free span is cut into elements, and those at its ends also take the roots. Rigid
offsets along the axis tie each element to the nodes of the point-joint frame, so the unknowns and
their symmetry do not change with the sizes. Below, l is the distance between those nodes.
"""

import numpy as np

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._fem.beams.elements import (
    BAR_STIFFNESS,
    POINTS,
    WEIGHTS,
    deflection_shapes,
    motion_maps,
    rotation_shapes,
    spread,
)
from latticecad._fem.beams.joints.hubs import Ends
from latticecad._fem.beams.joints.joint_model import Section

STIFFNESS_TERMS, MASS_TERMS = 5, 16
_STRETCH, _SHEAR, _BEND, _TWIST = range(4)
# In (w₁, l θ₁, w₂, l θ₂): the two ways in which an element bends.
_SWAY, _CURVE = np.array([-1, -0.5, 1, -0.5]), np.array([0, -1, 0, 1])
_BENDING_STIFFNESS = [
    np.outer(_SWAY, _SWAY),
    np.outer(_SWAY, _CURVE) + np.outer(_CURVE, _SWAY),
    np.outer(_CURVE, _CURVE),
]
_BAR_ENTRIES, _BENDING_ENTRIES = np.triu_indices(2), np.triu_indices(4)


def finite_terms(spans: Floats) -> tuple[Floats, Floats]:
    """Stiffness and mass, each (element, term, 12, 12). Mass has a term for each local entry."""
    stretch, twist, bend = motion_maps(spans)
    stiffness = [(BAR_STIFFNESS, stretch), (BAR_STIFFNESS, twist)]
    stiffness += [(matrix, bend) for matrix in _BENDING_STIFFNESS]
    mass = [(unit, maps) for maps in (stretch, twist, bend) for unit in _units(maps.shape[1])]
    return spread(stiffness), spread(mass)


class FiniteElements:
    """The coefficients of ``finite_terms``. Arrays end in (step, kind of strut, element).

    ``kinds`` are each strut's two kinds of end.
    """

    def __init__(
        self, ends: Ends, kinds: Ints, lengths: Floats, divisions: int, section: Section
    ) -> None:
        shear_modulus, shear_factor = section
        assert shear_factor is not None
        self._shear_modulus, self._arm_moments = shear_modulus, ends.moments[:, :, kinds]
        self._area = area = ends.areas[:, kinds[:, :1]]
        self._moment = area**2 / (4 * np.pi)
        self._nominal = nominal = lengths[:, None] / divisions
        arms = ends.arms[:, kinds]
        self._free = free = nominal - arms.sum(axis=2, keepdims=True) / divisions

        # For each action: the root before each element, and the element's whole length.
        roots, outer = ends.roots[:, kinds].transpose(2, 3, 0, 1)[..., None], np.eye(divisions)
        self._before = roots[0] * outer[0]
        self._lengths = free + self._before + roots[1] * outer[-1]
        shear, bend = self._lengths[_SHEAR], self._lengths[_BEND]
        self._phi = 12 * self._moment * shear / (shear_factor * shear_modulus * area * bend**3)
        # From each of its nodes to where the element ends in bending, over l.
        start = arms[..., :1] + np.arange(divisions) * (free - nominal) - self._before[_BEND]
        self._offsets = np.array([start, start + bend - nominal]) / nominal

    def stiffness(self) -> Complexes:
        moment, lengths, middle = self._moment, self._lengths, self._offsets.mean(axis=0)
        sway = 12 * moment / (lengths[_BEND] ** 3 * (1 + self._phi))
        curve = moment / (lengths[_BEND] * self._nominal**2)
        bars = self._area / lengths[_STRETCH], 2 * self._shear_modulus * moment / lengths[_TWIST]
        return _by_element(np.array([*bars, sway, sway * middle, sway * middle**2 + curve]))

    def mass(self) -> Complexes:
        # Roots have no mass. The free span's quadrature points make the last axis.
        along = (self._before[..., None] + self._free[..., None] * POINTS) / self._lengths[
            ..., None
        ]
        bars, bending = self._bar_mass(along[[_STRETCH, _TWIST]]), self._bending_mass(along[_BEND])
        nominal = self._nominal[:, 0]
        # The arms move with the strut's first and last nodes.
        for side, (element, sense) in enumerate([(0, 1), (-1, -1)]):
            mass, first, second, rotary = self._arm_moments[..., side]
            w, turn = 2 * side, 2 * side + 1
            bars[side, side, ..., element] += [mass, 2 * rotary]
            bending[w, w, ..., element] += mass
            bending[w, turn, ..., element] += sense * first / nominal
            bending[turn, turn, ..., element] += (second + rotary) / nominal**2
        stretch, twist = bars[_BAR_ENTRIES].swapaxes(0, 1)
        return _by_element(np.concatenate([stretch, twist, bending[_BENDING_ENTRIES]]))

    def _bar_mass(self, along: Complexes) -> Complexes:
        """2 × 2 matrices, for stretching and for twist."""
        shapes = np.array([1 - along, along])
        inertias = np.array([self._area, 2 * self._moment]) * self._free
        return (shapes[:, None] * shapes) @ WEIGHTS * inertias

    def _bending_mass(self, along: Complexes) -> Complexes:
        """4 × 4 matrices, with the sections' rotary inertia."""
        phi, length = self._phi[..., None], self._lengths[_BEND]
        plain, sheared = np.stack([deflection_shapes(along), rotation_shapes(along)], axis=2)
        shapes = (plain + phi * sheared) / (1 + phi)
        shapes[1::2] *= (length / self._nominal)[..., None]
        shapes[1::2] += self._offsets[:, None, ..., None] * shapes[::2]
        deflection, rotation = np.moveaxis((shapes[:, None] * shapes) @ WEIGHTS, 2, 0)
        return self._free * (self._area * deflection + self._moment / length**2 * rotation)


def _by_element(terms: Complexes) -> Complexes:
    return terms.transpose(1, 2, 3, 0).reshape(terms.shape[1], -1)


def _units(size: int) -> list[Floats]:
    """A symmetric matrix for each entry of the upper triangle."""
    unit = np.eye(size)
    pairs = [np.outer(*unit[entry]) for entry in np.transpose(np.triu_indices(size))]
    return [np.maximum(pair, pair.T) for pair in pairs]
