"""The stress at which a solid is taken to yield.

Elastic stress has no bound in the creases where struts meet, so its peak grows with every finer
mesh. Its mean over a fixed size converges. Here that is von Mises's stress, over the material in
a ball of half the nearest strut's radius, with the weight (1 - d²/ρ²)² at a distance d.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot
from latticecad._physics.strength.solid_stress import LoadedSolid

BALL_SHARE = 0.5  # of the strut's radius
# Of the ball's radius. Samples this close are merged, and of centres this close the most stressed
# is kept, so that the cost does not grow with the square of the mesh's density.
_SAMPLE_SPACING, _CENTRE_SPACING = 1 / 6, 1 / 4
_CREASE_WIDTH = 0.05  # of a radius. A node this near to two struts' surfaces belongs to both
_CHUNK = 4000  # centres at a time
_EXACT_CENTRES = 200  # near the peak, where a neighbour's mean can be 4% too low


class SolidYield:
    """The mean stress that decides yield, for each kind of strut end of a loaded solid.

    Each node belongs to the half-strut, or half-struts, nearest to it.
    """

    def __init__(self, solid: LoadedSolid) -> None:
        self._solid, self._points = solid, solid.region.points
        nodes = solid.tetrahedra.ravel()
        weights = solid.volumes * solid.von_mises
        totals, volumes = (
            np.bincount(nodes, np.repeat(each.sum(axis=1), 10), len(self._points))
            for each in (weights, solid.volumes)
        )
        self._roughly = totals / np.where(solid.used, volumes, 1)
        wedge = solid.region.wedge
        self._radii = wedge.part.strut_radii / wedge.part.length

    @cached_property
    def end_stresses(self) -> Floats:
        """The greatest locally averaged von Mises stress for each kind of strut end."""
        return np.array([means.max() for _, means in self._means])

    def node_stresses(self) -> Floats:
        stresses = np.zeros(len(self._points))
        for nodes, means in self._means:
            stresses[nodes] = np.maximum(stresses[nodes], means)
        return stresses

    @cached_property
    def _means(self) -> list[tuple[Ints, Floats]]:
        """For each kind of strut end, its nodes and the locally averaged stress at each."""
        solid = self._solid
        radii = BALL_SHARE * self._radii[solid.layout.distinct_ends[0]]
        samples = {radius: self._samples(radius) for radius in set(radii.tolist())}
        found = []
        for nodes, radius in zip(self._members(), radii.tolist(), strict=True):
            nodes = nodes[np.argsort(-self._roughly[nodes], kind="stable")]
            found.append((nodes, ball_means(self._points[nodes], radius, *samples[radius])))
        return found

    def _members(self) -> list[Ints]:
        nearest = np.full(len(self._points), np.inf)
        for _, gaps, _ in self._gaps():
            nearest = np.minimum(nearest, gaps)
        members = np.zeros((self._solid.layout.end_kinds.max() + 1, len(nearest)), dtype=bool)
        for kind, gaps, radius in self._gaps():
            members[kind] |= gaps <= nearest + _CREASE_WIDTH * radius
        return [np.flatnonzero(row & self._solid.used) for row in members]

    def _gaps(self) -> Iterator[tuple[int, Floats, float]]:
        """Yield each nearby half-strut's kind, every node's distance from it, and its radius."""
        layout, wedge = self._solid.layout, self._solid.region.wedge
        lattice, reach = layout.lattice, wedge.part.joint_radii.max() / wedge.part.length
        low, high = self._points.min(axis=0) - reach, self._points.max(axis=0) + reach
        halves = lattice.spans[:, None] * [[0.5], [-0.5]]
        shifts = self._shifts(1 + int(np.abs(lattice.offsets).max()))
        middles = lattice.starts + lattice.spans / 2 + shifts[:, None]
        ends = middles[:, :, None] - halves
        near = (np.maximum(ends, ends + halves) > low) & (np.minimum(ends, ends + halves) < high)
        for cell, strut, end in np.argwhere(near.all(axis=3)):
            offsets, half = self._points - ends[cell, strut, end], halves[strut, end]
            offsets -= np.outer((offsets @ half / (half @ half)).clip(0, 1), half)
            gaps = (np.sqrt(dot(offsets, offsets)) - self._radii[strut]).clip(0)
            yield layout.end_kinds[strut, end], gaps, self._radii[strut]

    def _samples(self, radius: float) -> tuple[cKDTree, Floats]:
        """Return the ``merged_samples`` of the region, and their images that lie near it."""
        solid = self._solid
        places, sums = merged_samples(solid.places, solid.volumes, solid.von_mises, radius)
        low, high = self._points.min(axis=0) - radius, self._points.max(axis=0) + radius
        images, sources = [], []
        for affine in solid.region.maps:
            image, shifts = places @ affine[:, :3].T + affine[:, 3], self._shifts(2)
            meets = (image.max(axis=0) + shifts > low) & (image.min(axis=0) + shifts < high)
            for shift in shifts[meets.all(axis=1)]:
                sources.append(
                    np.flatnonzero(((image > low - shift) & (image < high - shift)).all(1))
                )
                images.append(image[sources[-1]] + shift)
        return cKDTree(np.vstack(images), balanced_tree=False), sums[np.concatenate(sources)]

    def _shifts(self, reach: int) -> Floats:
        vectors = self._solid.layout.vectors
        return np.array(list(product(range(-reach, reach + 1), repeat=len(vectors)))) @ vectors


def merged_samples(
    places: Floats, volumes: Floats, stresses: Floats, radius: float
) -> tuple[Floats, Floats]:
    """Merge the quadrature points that lie close together, for balls of the given radius.

    Returns the merged points, and for each a row of its volume and its integral of the stress.
    """
    places = places.reshape(-1, 3)
    voxels = _voxels(places, _SAMPLE_SPACING * radius)[1]
    columns = (1, stresses.ravel(), *places.T)
    sums = np.column_stack([np.bincount(voxels, volumes.ravel() * each) for each in columns])
    return sums[:, 2:] / sums[:, :1], sums[:, :2]


def ball_means(centres: Floats, radius: float, tree: cKDTree, sums: Floats) -> Floats:
    """Return the mean stress in a ball about each centre, from a tree of ``merged_samples``.

    Of centres that lie close together the first stands for all, so put the most stressed first.
    Those that then have the greatest means each get their own.
    """
    first, voxels = _voxels(centres, _CENTRE_SPACING * radius)
    means = _exact_means(centres[first], radius, tree, sums)[voxels]
    peak = np.argsort(-means, kind="stable")[:_EXACT_CENTRES]
    means[peak] = _exact_means(centres[peak], radius, tree, sums)
    return means


def _exact_means(centres: Floats, radius: float, tree: cKDTree, sums: Floats) -> Floats:
    means = []
    for chunk in np.array_split(centres, 1 + len(centres) // _CHUNK):
        pairs = cKDTree(chunk).sparse_distance_matrix(tree, radius, output_type="ndarray")
        weights = (1 - (pairs["v"] / radius) ** 2) ** 2
        volumes, totals = (
            np.bincount(pairs["i"], weights * each[pairs["j"]], len(chunk)) for each in sums.T
        )
        # In elements much larger than the ball, the nearest sample stands for it.
        empty = volumes == 0
        volumes[empty], totals[empty] = sums[tree.query(chunk[empty])[1]].T
        means.append(totals / volumes)
    return np.concatenate(means)


def _voxels(points: Floats, size: float) -> tuple[Ints, Ints]:
    """Return the first point in each occupied cube of a grid, and each point's cube."""
    places = ((points - points.min(axis=0)) / size).astype(int).T
    keys = np.ravel_multi_index(tuple(places), tuple(places.max(axis=1) + 1))
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
