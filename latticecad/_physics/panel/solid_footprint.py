"""Where the solid touches a plate: the cut face of its mesh, with smooth patterns of traction.

The patterns are the longest plane waves, kept to the face and made orthonormal on it. Across a
narrow strut they become polynomials, so their number does not grow as the struts get thinner.
"""

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._fem.meshing.wedge import ON_PLANE
from latticecad._fem.solids.model import SolidModel
from latticecad._fem.solids.region import Region
from latticecad._geometry.kernel.tetrahedron import FACES
from latticecad._physics.panel.orders import Orders, Plane, invariant
from latticecad._physics.panel.slab import Contact, Footprint, Points

_PATTERN_REACH = 38.0  # the patterns' greatest wavenumber, times a strut's length: six waves
_SHORTEST = 0.7  # of L: shorter struts get no more patterns
_LEAST_SHARE = 1e-5  # of a pattern's square that lies on the face. It leaves quartics across a rib
_ORDER_REACH = 14.0  # the greatest order's wavenumber, times the thinnest strut's radius
_FEWEST_ORDERS, _MOST_ORDERS = 3, 10  # the same, over the patterns' greatest wavenumber
_DYNAMIC_ORDERS = 1.5  # likewise, for the orders that feel the frequency and the medium
_GAUSS_POINTS = 6  # each way in a triangle, which spans nearly two waves of the finest order


class SolidFootprint(Footprint):
    """The traction patterns on a solid's end face. They have the symmetry of ``region``,
    the reduced mesh, which covers only a fraction of the face.

    Attributes:
        loads: The work of each pattern on the region's points: the near face's, then the far one's.
        area: The whole face's, in L².
        translation: The patterns' work on a unit displacement along the normal.
        longest: The orders that the patterns are made of, without their opposites.
        mixtures: The patterns, by (wave, component, pattern).
    """

    def __init__(self, model: SolidModel, region: Region, plane: Plane) -> None:
        part, places = model.wedge.part, region.points @ plane.axes.T
        symmetries = np.array([plane.motion(each[:, :3], each[:, 3]) for each in region.maps])
        triangles = region.mesh.tetrahedra[:, FACES].reshape(-1, FACES.shape[1])
        heights = places[triangles, 0] - places[:, 0].min()
        faces = [
            _quadrature(places[:, 1:], triangles[(np.abs(heights - level) < ON_PLANE).all(axis=1)])
            for level in (0, 1)
        ]
        reach = _PATTERN_REACH / max(float(np.median(model.cell.lattice.lengths)), _SHORTEST)
        self.longest = Orders.within(plane, reach, [np.eye(2, 3), -np.eye(2, 3)])
        waves = [_waves(self.longest, values @ places[:, 1:]) for values, _ in faces]
        values, areas = faces[0]
        self._points = _moved(values @ places[:, 1:], symmetries[:, None]).reshape(-1, 2)
        self._areas = np.tile(areas, len(symmetries))
        self.area = float(self._areas.sum())

        # No symmetry mixes the normal with the plane, so each has patterns of its own.
        gram = waves[0].T @ (areas[:, None] * waves[0]) / region.share
        actions = _actions(self.longest, symmetries)
        normal = _orthonormal(actions.mean(axis=0), gram, plane.area)
        turned = np.mean(list(map(np.kron, actions, symmetries[:, :, :2].mT)), axis=0)
        sideways = _orthonormal(turned, np.kron(gram, np.eye(2)), plane.area)
        count = normal.shape[1]
        self.mixtures = np.zeros((len(gram), 3, count + sideways.shape[1]))
        self.mixtures[:, 0, :count] = normal
        self.mixtures[:, 1:, count:] = sideways.reshape(len(gram), 2, -1)
        # At the top, the normal into the lattice is reversed.
        self._mirror = np.diag(np.where(np.arange(self.mixtures.shape[2]) < count, -1.0, 1.0))
        self.translation = areas @ waves[0] @ self.mixtures[:, 0] / region.share

        in_space, loads = (plane.axes.T @ self.mixtures).reshape(len(gram), -1), []
        for (values, areas), own in zip(faces, waves, strict=True):
            forces = values.T @ (areas[:, None] * own) @ in_space / region.share
            loads.append(sparse.csr_array(forces.reshape(places.size, -1).T))
        self.loads = sparse.vstack(loads, format="csr")

        finest = _ORDER_REACH * part.length / part.strut_radii.min()
        finest = float(np.clip(finest, _FEWEST_ORDERS * reach, _MOST_ORDERS * reach))
        self.orders = Orders.within(plane, finest, symmetries)
        lengths = np.linalg.norm(self.orders.vectors, axis=1)
        self.dynamic = int((lengths <= _DYNAMIC_ORDERS * reach).sum())
        # The sum's tail falls as 1 / g², so it is equal to the last shell before it (Richardson).
        self.weights = self.orders.counts * np.where(lengths > finest / 2**0.5, 2, 1)
        self._transforms = self._transformed()[None]

    def contact(self, points: Points, end: int) -> Contact:
        size = len(self._mirror)
        ties = self._mirror if end else np.eye(size)
        return Contact(self._transforms, ties, np.zeros((1, size, size), dtype=complex))

    def following(self, other: "SolidFootprint") -> Floats:
        """Return the matrix that projects the motion of ``other`` on to this face's unknowns."""
        own, others = (_waves(each.longest, self._points) for each in (self, other))
        motions = np.tensordot(own.T * self._areas @ others, other.mixtures, 1)
        return np.tensordot(self.mixtures, motions, ([0, 1], [0, 1]))

    def _transformed(self) -> Complexes:
        """Return each pattern's Fourier transform at each order, from that of the face's area."""
        steps, shifts = self.orders.steps, self.longest.steps[1:]
        most = np.abs(steps).max() + np.abs(shifts).max()
        turns = self._points @ self.orders.plane.reciprocals.T
        first, second = (np.exp(-1j * np.outer(np.arange(-most, most + 1), t)) for t in turns.T)
        face = (first * self._areas) @ second.T

        def at(places: Ints) -> Complexes:
            return face[places[..., 0] + most, places[..., 1] + most]

        less, more = at(steps[:, None] - shifts), at(steps[:, None] + shifts)
        waves = np.hstack([at(steps)[:, None], (less + more) / 2**0.5, (less - more) / 2**0.5 / 1j])
        return np.tensordot(waves, self.mixtures, 1)


def _moved(points: Floats, maps: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", maps[..., :2], points) + maps[..., 2]


def _waves(orders: Orders, points: Floats) -> Floats:
    """Return 1, the cosines and the sines of some orders at some points, each of mean square 1."""
    phases = points @ orders.vectors[1:].T
    return np.hstack([np.ones((len(points), 1)), 2**0.5 * np.cos(phases), 2**0.5 * np.sin(phases)])


def _actions(orders: Orders, symmetries: Floats) -> Floats:
    """Return, for each symmetry, the matrix that maps the Fourier basis at a point to that at
    its image. It is found by projection on a grid on which the basis is orthonormal."""
    count = 2 * np.abs(orders.steps).max() + 1
    grid = np.mgrid[:count, :count].reshape(2, -1).T / count @ orders.plane.periods
    here = _waves(orders, grid).T / len(grid)
    return np.array([here @ _waves(orders, _moved(grid, each)) for each in symmetries])


def _orthonormal(projector: Floats, gram: Floats, area: float) -> Floats:
    """Return a basis for a symmetry projector's range, orthonormal under the face's ``gram``."""
    symmetric = invariant(projector)
    squares, mixtures = np.linalg.eigh(symmetric.T @ gram @ symmetric)
    kept = squares > _LEAST_SHARE * area
    return symmetric @ mixtures[:, kept] / np.sqrt(squares[kept])


def _quadrature(places: Floats, triangles: Ints) -> tuple[Matrix, Floats]:
    """Return the shape functions at Gauss points of six-node triangles, and the points' areas."""
    roots, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    first, second = (each.ravel() for each in np.meshgrid((roots + 1) / 2, (roots + 1) / 2))
    weights = np.outer(weights, weights).ravel() / 4 * (1 - first)
    corners = np.column_stack([first, second * (1 - first), (1 - second) * (1 - first)])
    following = np.roll(corners, -1, axis=1)
    values = np.hstack([corners * (2 * corners - 1), 4 * corners * following])
    slopes = [
        np.hstack([(4 * corners - 1) * step, 4 * (step * following + corners * np.roll(step, -1))])
        for step in np.array([(1, 0, -1), (0, 1, -1)])
    ]
    jacobians = np.stack([each @ places[triangles] for each in slopes], axis=-1)
    areas = (np.abs(np.linalg.det(jacobians)) * weights).ravel()
    entries = np.tile(values, (len(triangles), 1)).ravel()
    columns = np.repeat(triangles, len(weights), axis=0).ravel()
    starts = np.arange(0, len(entries) + 1, 6)
    return sparse.csr_array((entries, columns, starts), (len(areas), len(places))), areas
