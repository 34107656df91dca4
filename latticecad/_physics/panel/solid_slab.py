"""One cell of the solid between two faces, reduced once for all frequencies and angles.

A face's unknowns are the work that its patterns of traction do, so the same patterns bond it to
the next cell and to a plate. The reduction is Craig and Bampton's: the static shape for each of
those unknowns, and a Krylov basis for the interior with all of them held.

The reduced matrices are smooth in the sideways wavenumber. So the mesh is factorised at a few
Chebyshev points, and the matrices are interpolated between those.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.interpolate import BarycentricInterpolator

from latticecad._base.arrays import Complexes, Floats, Matrix
from latticecad._fem.meshing.wedge import ON_PLANE
from latticecad._fem.solids.model import SolidModel
from latticecad._linalg.cholesky import Cholesky
from latticecad._linalg.krylov import Krylov
from latticecad._physics.panel.orders import Orders, Plane
from latticecad._physics.panel.slab import FlatFootprint, Footprint, Points, Slab, condense
from latticecad._physics.panel.solid_footprint import SolidFootprint
from latticecad._physics.sample.layer import TwoPort, layer_of_medium
from latticecad._physics.sample.mortar import mortar
from latticecad._symmetry.basis import Orbits, adapted_basis

_SHIFT = 0.05  # in ω²: makes the free cell's K positive definite
_MODE_REACH = 1.5  # of the highest frequency: the interior's modes are resolved up to here
_MODE_RESIDUAL = 0.02  # a mode's frequency errs by about the square of this
_FEWEST_STARTS, _MOST_STARTS = 12, 48  # columns in a block of the Krylov space
_LEAST_ENERGY = 1e-5  # the share of a mode's energy that the common basis may leave out
_POINTS_A_WAVENUMBER = 1.5  # Chebyshev points for each unit of the sideways wavenumber


class _Sample(NamedTuple):
    """The cell at one sideways wavenumber. ``shifted`` is K plus the shift times M.

    Attributes:
        faces: The shifted stiffness and the mass on the faces' unknowns.
        momenta: M times the static shapes.
        interior: Shapes with the faces held, each scaled by how much it matters.
    """

    shifted: Matrix
    mass: Matrix
    faces: tuple[Complexes, Complexes]
    momenta: Complexes
    interior: Complexes


class SolidSlab(Slab):
    """A reduced model of one solid cell, valid up to ``omega`` and a sideways ``wavenumber``."""

    def __init__(self, model: SolidModel, omega: float, wavenumber: float) -> None:
        plane, maps = Plane(model.cell.lattice), model.wedge.domain.maps
        normal, self._omega = plane.axes[0], omega
        rises = maps[:, :, 3] @ normal / model.length
        kept = np.abs(rises - np.rint(rises)) < ON_PLANE
        kept &= [plane.keeps(each[:, :3], oblique=wavenumber > 0) for each in maps]
        region = model.region(kept)
        level = region.maps.copy()
        level[:, :, 3] -= np.outer(level[:, :, 3] @ normal, normal)
        # The points are tied sideways only, so that the two faces stay apart.
        among = region.on_planes.sum(axis=1) > 0
        orbits = Orbits.of_points(region.points, level, region.vectors[1:], among, ON_PLANE)
        self._spread = adapted_basis(orbits, orbits.maps[:, :, :3])
        self._sideways, self._whole = np.repeat(region.points @ plane.axes[1], 3), region.matrices
        self.face = SolidFootprint(model, region, plane)
        self._loads = self.face.loads @ self._spread
        self.face_size = self._loads.shape[0] // 2

        count = 1 + max(2, 1 + int(np.ceil(_POINTS_A_WAVENUMBER * wavenumber))) if wavenumber else 1
        places = wavenumber * np.sin(np.linspace(0, np.pi / 2, count))
        samples = [self._sample(place) for place in places]
        interior = _common_basis(samples)
        reduced = np.array([_projected(each, interior) for each in samples])
        reduced /= plane.area * region.share
        # Reversing the wavenumber conjugates the matrices, which gives the other half for nothing.
        self._reduced = np.concatenate([reduced[:0:-1].conj(), reduced])
        self._places = np.r_[-places[:0:-1], places]
        self.size, self.reach = reduced.shape[-1], (omega, wavenumber)
        del self._whole, self._spread, self._loads

    def condensed(self, points: Points) -> tuple[TwoPort, Complexes]:
        wavenumbers = points.distinct
        weights = np.ones((len(wavenumbers), 1))
        if len(self._places) > 1:
            weights = BarycentricInterpolator(self._places, np.eye(len(self._places)))(wavenumbers)
        stiffness, mass = np.tensordot(weights, self._reduced, 1).swapaxes(0, 1)
        return condense(stiffness, mass, self.face_size, points)

    def footprint(self, *, bends: bool) -> Footprint:
        own = self.face
        return own if bends else FlatFootprint(Orders.specular(own.orders.plane), own.translation)

    def joint(self, ahead: Slab) -> tuple[Floats | None, Floats | None]:
        """Return the interface maps that tie the smaller of two layers' faces to the larger."""
        assert isinstance(ahead, SolidSlab)
        first, second = self.face, ahead.face
        if first.area < second.area:
            return first.following(second), None
        return None, second.following(first)

    def _sample(self, wavenumber: float) -> _Sample:
        spread, loads = self._spread, self._loads
        if wavenumber:
            spread = sparse.diags_array(np.exp(1j * wavenumber * self._sideways)) @ spread
        stiffness, mass = (spread.conj().T.tocsr() @ each @ spread for each in self._whole)
        shifted = stiffness + _SHIFT * mass
        solve = Cholesky(shifted).solve
        shapes = solve(loads.T.toarray())
        face_stiffness = np.linalg.inv(_hermitian(loads @ shapes))
        shapes = shapes @ face_stiffness
        momenta = mass @ shapes
        faces = _hermitian(face_stiffness), _hermitian(shapes.conj().T @ momenta)

        def held(motions: Complexes) -> Complexes:
            """Return the response to the inertial load of ``motions``, with both faces fixed."""
            free = solve(mass @ motions)
            return free - shapes @ (loads @ free)

        # The interior is driven most by the faces' softest motions.
        flexibilities, softest = scipy.linalg.eigh(faces[1], faces[0])
        wanted = 1 / ((_MODE_REACH * self._omega) ** 2 + _SHIFT)
        count = np.clip((4 * flexibilities > wanted).sum(), _FEWEST_STARTS, _MOST_STARTS)
        space = Krylov(held, mass, held(shapes @ softest[:, -count:]))
        while True:
            space.grow(max(2 * count, space.size + 1))
            projected, remainder = space.projection()
            values, amounts = np.linalg.eigh(_hermitian(projected))
            residuals = np.linalg.norm(remainder @ amounts, axis=0) / np.maximum(values, wanted)
            if residuals[values > wanted / 4].max(initial=0) < _MODE_RESIDUAL or space.complete:
                break
        interior = space.combined(amounts)
        energies = np.vecdot(interior.T, (shifted @ interior).T).real
        interior *= np.minimum(values / wanted, 1) / np.sqrt(energies)
        # These only couple the faces to the interior's inertia, so single precision is enough.
        brief = momenta.astype(np.complex64 if wavenumber else np.float32)
        return _Sample(shifted, mass, faces, brief, interior)


class FlatSolidSlab(Slab):
    """A solid cell between rigid plates, which reuses the reduced Bloch model.

    It serves columns too, whose faces do not tile a plane.
    """

    def __init__(self, model: SolidModel) -> None:
        self.model, self._layer = model, layer_of_medium(model, reduced=True)
        self.face_size, self.size = len(self._layer.rigid), self._layer.sector.pencil.size

    def condensed(self, points: Points) -> tuple[TwoPort, Complexes]:
        return self._layer.condensed(points.omegas + 0j, points.modulus), np.zeros(0, dtype=complex)

    def footprint(self, *, bends: bool) -> Footprint:
        return FlatFootprint(Orders.specular(Plane(self.model.cell.lattice)), self._layer.rigid)

    def joint(self, ahead: Slab) -> tuple[Floats | None, Floats | None]:
        assert isinstance(ahead, FlatSolidSlab)
        return mortar(self.model, ahead.model)


_SLABS: WeakKeyDictionary[SolidModel, dict[bool, SolidSlab]] = WeakKeyDictionary()


def solid_slab(model: SolidModel, omega: float, wavenumber: float) -> SolidSlab:
    """Return a cached reduced slab that is valid up to ``omega`` and a sideways ``wavenumber``."""
    known, oblique = _SLABS.setdefault(model, {}), wavenumber > 0
    if (
        oblique not in known
        or (np.multiply(known[oblique].reach, 1.001) < (omega, wavenumber)).any()
    ):
        known[oblique] = SolidSlab(model, max(omega, model.ceiling), wavenumber)
    return known[oblique]


def _common_basis(samples: list[_Sample]) -> Floats:
    """Return real columns that span the interior's shapes at every sampled wavenumber."""
    parts = [samples[0].interior]
    parts += [part for each in samples[1:] for part in (each.interior.real, each.interior.imag)]
    shapes = np.hstack(parts)
    energies, mixtures = np.linalg.eigh(shapes.T @ (samples[0].shifted @ shapes))
    kept = energies > _LEAST_ENERGY * min(energies[-1], 1)
    return shapes @ (mixtures[:, kept] / np.sqrt(energies[kept]))


def _projected(sample: _Sample, interior: Floats) -> tuple[Complexes, Complexes]:
    """Return K and M on the faces' unknowns and the interior's."""
    inner = [_hermitian(interior.T @ (each @ interior)) for each in (sample.shifted, sample.mass)]
    link = (interior.T.astype(sample.momenta.dtype) @ sample.momenta).astype(complex)
    mass = np.block([[sample.faces[1], link.conj().T], [link, inner[1]]])
    return scipy.linalg.block_diag(sample.faces[0], inner[0]) - _SHIFT * mass, mass


def _hermitian(matrix: Complexes) -> Complexes:
    return (matrix + matrix.conj().T) / 2
