"""One end of a panel: a plate, the medium beyond it, and the lattice's footprint on it.

The patterns of traction have amplitudes λ, so the plate bears Φ λ in each order and moves by
C Φ λ + u₀, where u₀ is its motion under the incident sound alone. Bonding makes the patterns do
the same work on the plate as on the end's unknowns z:

    B z = F λ + Φ* u₀,    F = Σ Φ* C Φ.
"""

from functools import cached_property

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._physics.panel.plate import (
    Compliance,
    HalfSpace,
    Plate,
    elastic_compliance,
    free_compliance,
    matvec,
    rigid_compliance,
    wave_axes,
)
from latticecad._physics.panel.slab import Footprint, Points


class Cover:
    """An end plate, the medium outside it and the lattice's contact area on it.

    A ``medium`` of None means a static load.
    """

    def __init__(self, footprint: Footprint, plate: Plate, medium: HalfSpace | None) -> None:
        self.footprint, self.plate, self.medium = footprint, plate, medium

    @cached_property
    def static_flexibility(self) -> Complexes | float:
        """The part of F from the high diffraction orders, which are treated as static."""
        footprint, fine = self.footprint, slice(self.footprint.dynamic, None)
        vectors, still = footprint.orders.vectors[fine], np.zeros(1)
        if self.medium is None or not len(vectors):
            return 0.0
        transforms = footprint.contact(Points(still, still, 1), 0).transforms[:, fine]
        compliance = free_compliance(self.plate, still, np.linalg.norm(vectors, axis=1)).inner
        weighted = footprint.weights[fine, None, None] * compliance
        return _flexibility(wave_axes(vectors) @ transforms, weighted)


class Waves:
    """The plane-wave expansion of one end plate's response, at each of ``points``.

    Vectors are (point, order, 3), in each wave's own axes.

    Attributes:
        load: The medium's stiffness.
        transforms: Φ.
        flexibility: F.
    """

    def __init__(self, cover: Cover, points: Points, transforms: Complexes) -> None:
        footprint, omegas = cover.footprint, points.omegas[:, None]
        count = slice(None if cover.medium is None else footprint.dynamic)
        vectors = footprint.orders.shifted(points.distinct)[:, count]
        self.weights, self.axes = footprint.weights[count, None], wave_axes(vectors)
        self.wavenumbers = np.linalg.norm(vectors, axis=-1)
        self.transforms = self.axes @ transforms[:, count]
        if cover.medium is None:
            self.compliance = _held_compliance(cover.plate, self.wavenumbers)
        else:
            self.load = cover.medium.stiffness(omegas, self.wavenumbers)
            respond = elastic_compliance if footprint.bends else rigid_compliance
            self.compliance = respond(cover.plate, self.load, omegas, self.wavenumbers)
        weighted = self.weights[..., None] * self.compliance.inner
        self.flexibility = _flexibility(self.transforms, weighted) + cover.static_flexibility

    def tractions(self, amplitudes: Complexes) -> Complexes:
        """Return Φ λ, the traction on the plate's inner face."""
        rows = self.transforms.reshape(len(self.transforms), -1, self.transforms.shape[-1])
        return matvec(rows, amplitudes).reshape(len(amplitudes), -1, 3)

    def work(self, motions: Complexes) -> Complexes:
        """Return Σ Φ* u, the work of each pattern on a motion of the plate's inner face."""
        rows = self.transforms.reshape(len(self.transforms), -1, self.transforms.shape[-1])
        return ((self.weights * motions).conj().reshape(len(motions), 1, -1) @ rows)[:, 0].conj()


def _flexibility(transforms: Complexes, compliance: Complexes) -> Complexes:
    """Return Σ Φ* C Φ over the orders."""
    # V is coupled to neither W nor U, and three products are quicker than many small matrices.
    motions = np.einsum("...ii->...i", compliance)[..., None] * transforms
    motions[..., :2, :] += compliance[..., :1, 1:2] * transforms[..., 1::-1, :]
    left, right = (each.reshape(len(each), -1, each.shape[-1]) for each in (transforms, motions))
    return left.conj().mT @ right


def _held_compliance(plate: Plate, wavenumbers: Complexes) -> Compliance:
    """Return the static compliance of a plate whose mean displacement is prescribed."""
    rest = free_compliance(plate, np.zeros(1), wavenumbers[:, 1:])
    return Compliance(*(np.pad(each, [(0, 0), (1, 0), (0, 0), (0, 0)]) for each in rest))
