"""The meshed part of a period, from whose images the rest is made."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._fem.meshing.domain import Domain
from latticecad._fem.meshing.polyhedra import heights
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.kernel.child import GmshError
from latticecad._geometry.kernel.tetrahedron import MIRRORED
from latticecad._geometry.part.part import Part
from latticecad._symmetry.basis import distinct_rows, moved

ON_PLANE = 1e-6  # of L


@dataclass(frozen=True, eq=False)
class Unfolded:
    """A mesh made of images of a wedge. Its node n is an image of the wedge's ``sources[n]``."""

    mesh: Mesh
    sources: Ints


@dataclass(frozen=True, eq=False)
class Wedge:
    """The mesh of a part's fundamental domain. Its images make a periodic, symmetric mesh."""

    mesh: Mesh
    domain: Domain
    level: int

    @property
    def part(self) -> Part:
        return self.domain.part

    @cached_property
    def period(self) -> Unfolded:
        """One whole period, with the nodes on its opposite faces paired."""
        whole = self.unfolded(self.domain.maps)
        vectors = self.domain.vectors
        pairs = _periodic_pairs(whole.mesh.points - self.domain.origin, vectors, self.part.length)
        return replace(whole, mesh=replace(whole.mesh, vectors=vectors, pairs=pairs))

    @cached_property
    def on_planes(self) -> Bools:
        """Whether each node (a row) lies on each of the planes that cut the part (a column)."""
        planes = np.vstack([self.domain.planes, self.domain.cuts])
        return np.abs(heights(self.mesh.points, planes)) < ON_PLANE * self.part.length

    def unfolded(self, maps: Floats) -> Unfolded:
        """Join the images of the wedge under some affine maps (3 × 4), in their order.

        Lattice translations bring every element into the box of one period.
        """
        mesh, vectors = self.mesh, self.domain.vectors
        count, flipped = len(mesh.points), mesh.tetrahedra[:, MIRRORED[: mesh.tetrahedra.shape[1]]]
        tetrahedra = np.vstack(
            [
                copy * count + (mesh.tetrahedra if np.linalg.det(turn) > 0 else flipped)
                for copy, turn in enumerate(maps[:, :, :3])
            ]
        )
        images = moved(mesh.points, maps[:, None]).reshape(-1, 3)
        centres = images[tetrahedra[:, :4]].mean(axis=1) - self.domain.origin
        cells, which = distinct_rows(np.floor(centres @ np.linalg.pinv(vectors)).astype(int))
        keys, nodes = np.unique(which[:, None] * len(images) + tetrahedra, return_inverse=True)
        points = images[keys % len(images)] - (cells @ vectors)[keys // len(images)]

        shared = np.flatnonzero(self.on_planes[keys % count].any(axis=1))
        twins = cKDTree(points[shared]).query_pairs(1e-9 * self.part.length, output_type="ndarray")
        names = np.arange(len(points))
        np.minimum.at(names, shared[twins[:, 1]], shared[twins[:, 0]])
        kept, names = np.unique(names, return_inverse=True)
        joined = replace(
            mesh,
            points=points[kept],
            tetrahedra=names[nodes].reshape(tetrahedra.shape),
            regions=np.tile(mesh.regions, len(maps)),
        )
        return Unfolded(joined, keys[kept] % count)


def _periodic_pairs(points: Floats, vectors: Floats, length: float) -> tuple[Ints, ...]:
    """For each lattice vector, return rows (node, its image on the opposite face of the box)."""
    pairs = []
    for vector, along in zip(vectors, (points @ np.linalg.pinv(vectors)).T, strict=True):
        near, far = (np.flatnonzero(np.abs(along - end) < ON_PLANE) for end in (0, 1))
        gaps, twins = cKDTree(points[far]).query(points[near] + vector)
        if not len(near) or len(near) != len(far) or gaps.max() > ON_PLANE * length:
            raise GmshError("the nodes on two periodic faces do not match")
        pairs.append(np.column_stack([near, far[twins]]))
    return tuple(pairs)
