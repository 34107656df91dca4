"""Where a frame touches an elastic plate: a disc at each node, and a strip under each rib.

Each pattern of traction is chosen so that its work is a derivative of the plate's motion, smoothed
over the patch. Its transform is then that derivative's times Λν(x) = ν! (2 / x)^ν Jν(x).

A node's displacement and rotation are those of the plate under its disc. A joint also keeps its
disc from stretching or curving. A strut that lies in the face keeps its mass on the frame's nodes,
but its stiffness is that of a rib, which is bonded to the plate and ends in its two joints.
"""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse, special
from scipy.linalg import block_diag

from latticecad._base.arrays import Complexes, Floats
from latticecad._model.cells.symmetry import Symmetry
from latticecad._physics.panel.discs import Discs
from latticecad._physics.panel.orders import Orders, invariant
from latticecad._physics.panel.rib import ACROSS, ALONG, FACE_UNKNOWNS, rib_stiffness
from latticecad._physics.panel.slab import Contact, Footprint, Points

if TYPE_CHECKING:
    from latticecad._physics.panel.frame_slab import FrameSlab, SlabLayout

# The greatest order's wavenumber, times a strut's length. It does not follow the radii, so that a
# search sees a smooth function.
_REACH = 100.0
_SHORTEST = 0.5  # of L: shorter struts get no more orders
_ROOT_HALF = 0.5**0.5

# A disc's scalar patterns measure a field's value, its two slopes and its three curvatures.
_DISC_DEGREES = np.array([0, 1, 1, 2, 2, 2])
_SYMMETRIC = np.array([[1, 0, 0, 0], [0, _ROOT_HALF, _ROOT_HALF, 0], [0, 0, 0, 1]])
_SPIN = np.array([[0, _ROOT_HALF, -_ROOT_HALF, 0]])
_RIGID, _DISC_PATTERNS = 6, 12


def _disc_mixtures() -> Floats:
    """Return a disc's patterns as (scalar, component, pattern): three displacements, two tilts,
    the spin, three strains and three curvatures."""
    mixtures = np.zeros((6, 3, _DISC_PATTERNS))
    mixtures[0, :, :3] = np.eye(3)
    mixtures[1:3, 0, 3:5] = np.eye(2)
    mixtures[1:3, 1:, 5:9] = np.vstack([_SPIN, _SYMMETRIC]).T.reshape(2, 2, 4)
    mixtures[3:, 0, 9:] = np.eye(3)
    return mixtures


# What those patterns measure when a node moves and turns, on the plate's axes.
_NODE_MOTION = np.zeros((_DISC_PATTERNS, 6))
_NODE_MOTION[range(6), [0, 1, 2, 5, 4, 3]] = 1, 1, 1, -1, 1, 2**0.5
_MIRROR = np.array([-1, 1, 1, 1, -1, -1])  # from the base's axes to the top's


class Patches:
    """The contact discs and strips of one cell, and their symmetric traction patterns.

    Nothing here depends on the sizes.

    Attributes:
        mixtures: (scalar pattern, component, pattern). The discs' come before the strips'.
        mixer: The same as a sparse matrix, with a column for each scalar pattern.
        ties: The ``Contact.ties`` of the base and of the top.
        rib_motions: For each end, (rib, the rib's unknown, the end's unknown).
        groups: The area group of each rib.
    """

    def __init__(self, layout: "SlabLayout") -> None:
        beams, plane, lattice = layout.beams, layout.plane, layout.beams.lattice
        self._layout, self.nodes = layout, np.flatnonzero(layout.in_face)
        self.ribs = np.flatnonzero(layout.lying.reshape(len(lattice.struts), -1).all(axis=1))
        self.groups, self.lengths = beams.strut_variables[self.ribs], lattice.lengths[self.ribs]
        self.spans = lattice.spans[self.ribs] @ plane.axes[1:].T
        middles = lattice.starts[self.ribs] + lattice.spans[self.ribs] / 2
        self._centres = np.vstack([beams.nodes[self.nodes], middles]) @ plane.axes[1:].T
        self.discs = Discs(beams, self.nodes, plane.axes[0])
        maps = [plane.motion(each.rotation, each.translation) for each in layout.symmetries]
        reach = _REACH / max(float(np.median(lattice.lengths)), _SHORTEST)
        self.orders = Orders.within(plane, reach, maps)

        along = self.spans / self.lengths[:, None]
        self._rib_axes = np.array([block_diag(1, [[c, s], [-s, c]]) for c, s in along])
        self._rib_axes = self._rib_axes.reshape(-1, 3, 3)
        actions = [self._actions(*each) for each in zip(layout.symmetries, maps, strict=True)]
        on_discs, on_strips = (
            invariant(np.mean(each, axis=0)) for each in zip(*actions, strict=True)
        )
        on_discs = on_discs.reshape(len(self.nodes), _DISC_PATTERNS, on_discs.shape[1])
        on_strips = on_strips.reshape(len(self.ribs), FACE_UNKNOWNS, on_strips.shape[1])
        discs = np.einsum("sij,njp->nsip", _disc_mixtures(), on_discs)
        strips = self._rib_axes.mT[:, None] @ on_strips.reshape(
            len(self.ribs), ACROSS * ALONG, 3, on_strips.shape[2]
        )
        mixtures = block_diag(
            *(each.reshape(np.prod(each.shape[:3]), each.shape[3]) for each in (discs, strips))
        )
        self.mixtures = mixtures.reshape(len(mixtures) // 3, 3, -1)
        self.mixer = sparse.csr_array(self.mixtures.reshape(len(self.mixtures), -1).T)

        self.ties, self.rib_motions = [], []
        for signs in (np.ones(6), _MIRROR):
            motions = layout.face_basis.reshape(len(beams.nodes), 6, -1)
            motions = signs[:, None] * (np.kron(np.eye(2), plane.axes) @ motions)
            held = np.einsum("njp,nju->pu", on_discs, _NODE_MOTION @ motions[self.nodes])
            self.ties.append(block_diag(held, np.eye(on_strips.shape[2])))
            own = np.zeros((len(self.ribs), FACE_UNKNOWNS + 12, self.ties[-1].shape[1]))
            own[:, :FACE_UNKNOWNS, layout.face_size :] = on_strips
            ends = motions[lattice.struts[self.ribs]].reshape(len(own), 4, 3, layout.face_size)
            own[:, FACE_UNKNOWNS:, : layout.face_size] = (self._rib_axes[:, None] @ ends).reshape(
                len(own), 12, layout.face_size
            )
            self.rib_motions.append(own)

    @cached_property
    def square_on(self) -> tuple[Complexes, Floats]:
        """The cached result of ``factors`` at normal incidence, which a search reuses often."""
        return self.factors(np.zeros(1))

    def factors(self, wavenumbers: Floats) -> tuple[Complexes, Floats]:
        """Return the scalar patterns' Fourier transforms for patches of zero width, as
        (point, order, pattern), and the wavenumber across each patch, as (point, order, patch)."""
        vectors = self.orders.shifted(wavenumbers)
        phases = np.exp(-1j * self.orders.vectors @ self._centres.T)[..., None]
        y, z = -1j * np.moveaxis(vectors, -1, 0)
        slopes = np.stack([np.ones_like(y), y, z, y * y, 2**0.5 * y * z, z * z], axis=-1)
        along = (vectors @ self.spans.T / 2)[..., None]
        across = vectors @ self._rib_axes[:, 2, 1:].T
        degrees = np.arange(ALONG)
        legendre = (2 * degrees + 1) * (-1j) ** degrees * special.spherical_jn(degrees, along)
        # On a strip the Legendre polynomials of y / r become powers, in ``FrameFootprint``.
        powers = (-1j * across[..., None]) ** np.arange(ACROSS)
        strips = (powers[..., None] * legendre[..., None, :]).reshape(*across.shape, ACROSS * ALONG)
        count = len(self.nodes)
        parts = phases[:, :count] * slopes[:, :, None], phases[:, count:] * strips
        flat = [part.reshape(*y.shape, -1) for part in parts]
        lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
        return np.concatenate(flat, axis=-1), np.concatenate([lengths, np.abs(across)], axis=-1)

    def _actions(self, symmetry: Symmetry, motion: Floats) -> tuple[Floats, Floats]:
        """Return how a symmetry permutes and turns the discs' patterns, and the strips'."""
        beams, turn = self._layout.beams, motion[:, :2]
        twice, handed = np.kron(turn, turn), np.sign(np.linalg.det(turn))
        tensor = _SYMMETRIC @ twice @ _SYMMETRIC.T
        images = beams.node_images(symmetry)[self.nodes]
        discs = np.kron(
            self.nodes[:, None] == images, block_diag(1, turn, turn, handed, tensor, tensor)
        )
        # A node between two joints holds the plate in its rigid motions alone.
        is_joint = self.nodes < len(beams.lattice.joints)
        discs *= (is_joint[:, None] | (np.arange(_DISC_PATTERNS) < _RIGID)).ravel()
        images = np.searchsorted(self.ribs, symmetry.struts[self.ribs])
        strips = np.zeros((len(images), FACE_UNKNOWNS) * 2)
        for rib, image in enumerate(images):
            along = np.sign(self.spans[image] @ turn @ self.spans[rib])
            across = along * handed
            scalars = np.kron(across ** np.arange(ACROSS), along ** np.arange(ALONG))
            strips[image, :, rib] = np.diag(np.kron(scalars, [1, along, across]))
        return discs, strips.reshape((len(images) * FACE_UNKNOWNS,) * 2)


class FrameFootprint(Footprint):
    """The contact between a frame and an elastic plate, at the frame's strut sizes."""

    def __init__(self, slab: "FrameSlab") -> None:
        self._slab, self._patches = slab, slab.layout.patches
        patches, frame = self._patches, slab.frame
        self.orders, self.weights = patches.orders, patches.orders.counts
        self.dynamic = len(self.weights)
        self._radii = np.sqrt(frame.variables[: frame.beams.area_count] / np.pi)
        self._discs, self._disc_slopes = patches.discs.radii(self._radii)
        kinds = list(zip(self._radii[patches.groups], patches.lengths.round(9), strict=True))
        ratio = frame.cell.material.poissons_ratio
        shape = (len(kinds), 2, *[FACE_UNKNOWNS + 12] * 2)
        self._ribs = (
            np.reshape([_rib(*kind, ratio) for kind in kinds], shape) / slab.layout.plane.area
        )
        self._latest: dict[bool, tuple[Points, Complexes]] = {}

    def contact(self, points: Points, end: int) -> Contact:
        patches, slab, size = self._patches, self._slab, self._slab.face_size
        motions, stiffness = patches.rib_motions[end], self._ribs[:, 0]
        phases = self._rib_phases(points)[..., None]
        joints = phases[:, :, FACE_UNKNOWNS:] * motions[:, FACE_UNKNOWNS:, :size]
        strips = motions[:, :FACE_UNKNOWNS, size:]
        face, ends = slice(FACE_UNKNOWNS), slice(FACE_UNKNOWNS, None)
        held = (joints.conj().mT @ stiffness[:, ends, ends] @ joints).sum(axis=1)
        link = (strips.mT @ stiffness[:, face, ends] @ joints).sum(axis=1)
        own = (strips.mT @ stiffness[:, face, face] @ strips).sum(axis=0)
        stiffness = np.empty((len(held), *[motions.shape[-1]] * 2), dtype=complex)
        stiffness[:, :size, :size], stiffness[:, size:, size:] = held, own
        stiffness[:, size:, :size], stiffness[:, :size, size:] = link, link.conj().mT
        stiffness[:, :size, :size] -= slab.filled(slab.layout.shared, 0, points.distinct)
        transforms = self._transforms(points)
        return Contact(transforms, patches.ties[end], points.modulus * stiffness)

    def gradient(self, points: Points, end: int, *fields: tuple[Complexes, ...]) -> Floats:
        """Return this end's part of Re a* (δf - δA x), for a change δ in each size.

        ``fields`` are the solution x and the adjoint a. Each holds the end's unknowns, the
        patterns' amplitudes, and the plate's motion in each order times the order's weight.
        """
        (right, amplitudes, plate), (left, adjoint_amplitudes, adjoint_plate) = fields
        patches, slab, size = self._patches, self._slab, self._slab.face_size
        factors = points.modulus, None
        faces = left[:, None, :size], right[:, None, :size]
        slopes = slab.form_gradient(slab.layout.shared, factors, points.wavenumbers, *faces)

        motions, phases = patches.rib_motions[end], self._rib_phases(points)[..., None]
        test, trial = (phases * (motions @ each[:, None, :, None]) for each in (left, right))
        by_rib = -points.modulus * (test.conj() * (self._ribs[:, 1] @ trial)).sum(axis=(2, 3))
        rates, count = self._transforms(points, rate=True), len(points.omegas)
        by_scalar = sum(
            np.einsum("qis,siq->qs", motion.conj().mT @ rates, patches.mixtures @ loads.T).real
            for motion, loads in ((adjoint_plate, amplitudes), (plate, adjoint_amplitudes))
        )
        discs, strips = np.split(by_scalar, [len(_DISC_DEGREES) * len(patches.nodes)], axis=1)
        by_disc = discs.reshape(count, -1, len(_DISC_DEGREES)).sum(axis=2)
        by_rib = by_rib.real + strips.reshape(count, len(patches.ribs), ACROSS * ALONG).sum(axis=2)
        by_radius = by_disc @ self._disc_slopes + by_rib @ np.eye(len(self._radii))[patches.groups]
        slopes[:, : len(self._radii)] += by_radius / (2 * np.pi * self._radii)
        return slopes

    def _transforms(self, points: Points, *, rate: bool = False) -> Complexes:
        """Return the patterns' transforms, or the scalar patterns' derivatives by their radii.

        The latest are kept, since both ends of a uniform panel ask for them.
        """
        if rate not in self._latest or self._latest[rate][0] is not points:
            found = self._scalars(points, rate=rate)
            if not rate:
                mixed = self._patches.mixer @ found.reshape(-1, found.shape[-1]).T
                found = np.ascontiguousarray(mixed.T).reshape(*found.shape[:2], 3, -1)
            self._latest[rate] = points, found
        return self._latest[rate][1]

    def _scalars(self, points: Points, *, rate: bool) -> Complexes:
        """Return the scalar patterns' transforms, or their derivatives by their patches' radii."""
        patches = self._patches
        oblique = points.wavenumbers.any()
        factors, across = patches.factors(points.wavenumbers) if oblique else patches.square_on
        _, first, discs = np.unique(self._discs.round(14), return_index=True, return_inverse=True)
        on_discs = _smoothing(1.0, across[..., :1], self._discs[first], rate)
        on_strips = _smoothing(0.5, across[..., 1:], self._radii[patches.groups], rate)
        parts = on_discs[:, :, discs][..., _DISC_DEGREES], on_strips.repeat(ALONG, axis=-1)
        flat = [part.reshape(*factors.shape[:2], -1) for part in parts]
        return factors * np.concatenate(flat, axis=-1)

    def _rib_phases(self, points: Points) -> Complexes:
        """Return the incident wave's phase factor at each rib unknown, relative to mid-rib."""
        halves = np.multiply.outer(points.distinct, self._patches.spans[:, 0] / 2)[..., None]
        sides = np.r_[np.zeros(FACE_UNKNOWNS), np.repeat([-1, 1], 6)]
        return np.exp(1j * halves * sides)


@lru_cache(maxsize=64)
def _rib(radius: float, length: float, poissons_ratio: float) -> tuple[Floats, Floats]:
    """Return a rib's stiffness and its derivative, on the unknowns that a strip's patterns measure.

    Those are the flat face's mean motion u₀, slope u₁ and curvature u₂ across the rib, so that the
    face moves by u₀ + u₁ y + u₂ (y² - r² / 3) / 2.
    """
    stiffness, rate = rib_stiffness(radius, length, poissons_ratio)
    square = radius**2
    powers = np.array([[1, 0, -square / 6], [0, radius, 0], [0, 0, square / 2]])
    rates = np.array([[0, 0, -radius / 3], [0, 1, 0], [0, 0, radius]])
    change, changing = np.eye(len(rate)), np.zeros_like(rate)
    face = slice(FACE_UNKNOWNS)
    change[face, face], changing[face, face] = (
        np.kron(each, np.eye(3 * ALONG)) for each in (powers, rates)
    )
    forces = stiffness @ change
    cross = changing.T @ forces
    return change.T @ forces, change.T @ rate @ change + cross + cross.T


def _smoothing(first: float, wavenumbers: Floats, radii: Floats, rate: bool) -> Floats:
    """Return Λν(g r) for three orders ν from ``first``, or their derivatives by r."""
    phases = (wavenumbers * radii)[..., None]
    orders = first + np.arange(3) + rate
    values = special.hyp0f1(orders + 1, -(phases**2) / 4)
    return -values * phases * wavenumbers[..., None] / (2 * orders) if rate else values
