"""The meshed piece of a period, and reflecting or turning it into more of the period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._fem.meshing.domain import Plane
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._geometry.kernel.child import GmshError
from latticecad._geometry.kernel.tetrahedron import MIRRORED
from latticecad._geometry.part.part import Part

ON_PLANE = 1e-6  # of L


@dataclass(frozen=True, eq=False)
class Unfolded:
    """Node n is node ``sources[n]`` of the wedge, moved by ``maps[copies[n]]`` (3 × 4, affine)."""

    mesh: Mesh
    sources: Ints
    copies: Ints
    maps: Floats


@dataclass(frozen=True, eq=False)
class Wedge:
    """A mesh that is periodic and symmetric by construction, once unfolded."""

    part: Part
    mesh: Mesh
    planes: list[Plane]
    origin: Floats
    level: int

    @cached_property
    def maps(self) -> Floats:
        """Those of ``period``, without the work of unfolding it."""
        return reflections(self.planes, self.part.length)

    @cached_property
    def period(self) -> Unfolded:
        return self.unfolded([plane for plane in self.planes if plane.kind == "inner"])

    @property
    def radial_planes(self) -> list[Plane]:
        """Those of a column that is meshed as a sector. Otherwise there are none."""
        return [plane for plane in self.planes if plane.kind == "radial"]

    def turned_pairs(self, points: Floats) -> tuple[Floats, Ints]:
        """The turn (3 × 4) from one face of a sector to the other, and rows (node, its image).

        A node on the axis is its own image.
        """
        if not (planes := self.radial_planes):
            return np.eye(3, 4), np.zeros((0, 2), dtype=int)
        assert planes[0].turn is not None
        turn, length = planes[0].turn[:3], self.part.length
        near, far = (np.flatnonzero(lying_on([planes[end]], points, length)) for end in (0, -1))
        pairs = _matched(points, near, far, points[near] @ turn[:, :3].T + turn[:, 3], length)
        if len(planes) == 1:  # half a turn, which lists each pair both ways
            along = self.part.vectors[0]
            sides = (points[pairs[:, 0]] - points[pairs[:, 1]]) @ np.cross(along, planes[0].normal)
            pairs = pairs[sides >= 0]
        return turn, pairs

    def unfolded(self, mirrors: Sequence[Plane], *, turned: bool = True) -> Unfolded:
        """Reflected in some mirrors. A sector is also turned all round, unless told not to be."""
        mirrors = [*mirrors, *(self.radial_planes if turned else [])]
        mesh, length = self.mesh, self.part.length
        maps = reflections(mirrors, length)
        points = np.einsum("gij,nj->gni", maps[:, :, :3], mesh.points) + maps[:, None, :, 3]
        points = points.reshape(-1, 3)
        count = len(mesh.points)
        shared = np.flatnonzero(np.tile(lying_on(mirrors, mesh.points, length), len(maps)))
        twins = cKDTree(points[shared]).query_pairs(1e-9 * length, output_type="ndarray")
        names = np.arange(len(points))
        np.minimum.at(names, shared[twins[:, 1]], shared[twins[:, 0]])
        kept, names = np.unique(names, return_inverse=True)
        flipped = mesh.tetrahedra[:, MIRRORED[: mesh.tetrahedra.shape[1]]]
        tetrahedra = [
            names[copy * count + (mesh.tetrahedra if np.linalg.det(turn) > 0 else flipped)]
            for copy, turn in enumerate(maps[:, :, :3])
        ]
        whole = replace(
            mesh,
            points=points[kept],
            tetrahedra=np.vstack(tetrahedra),
            regions=np.tile(mesh.regions, len(maps)),
        )
        return Unfolded(self.paired(whole), kept % count, kept // count, maps)

    def paired(self, mesh: Mesh) -> Mesh:
        """Pair the nodes across every lattice vector that the mesh spans.

        gmsh's own list leaves out mid-side nodes, so they are matched by position.
        """
        vectors = self.part.vectors[: self.part.periodic]
        fractions = (mesh.points - self.origin) @ np.linalg.pinv(vectors)
        spanned, pairs = [], []
        for vector, along in zip(vectors, fractions.T, strict=True):
            near, far = (np.flatnonzero(np.abs(along - end) < ON_PLANE) for end in (0, 1))
            if along.max() < 0.5 + ON_PLANE:
                continue
            if not len(near):
                raise GmshError("nothing crosses a periodic face")
            spanned.append(vector)
            images = mesh.points[near] + vector
            pairs.append(_matched(mesh.points, near, far, images, self.part.length))
        return replace(mesh, vectors=np.reshape(spanned, (-1, 3)), pairs=tuple(pairs))


def _matched(points: Floats, near: Ints, far: Ints, images: Floats, length: float) -> Ints:
    """Rows (node of ``near``, the node of ``far`` that lies at its image)."""
    gaps, twins = cKDTree(points[far]).query(images)
    if len(near) != len(far) or gaps.max(initial=0) > 1e-5 * length:
        raise GmshError("the nodes on two periodic faces do not match")
    return np.column_stack([near, far[twins]])


def lying_on(planes: Sequence[Plane], points: Floats, length: float) -> Bools:
    on = np.zeros(len(points), dtype=bool)
    for plane in planes:
        on |= np.abs(plane.heights(points)) < ON_PLANE * length
    return on


def reflections(planes: Sequence[Plane], length: float) -> Floats:
    """The group that some planes' mirrors or turns generate, the identity first."""
    generators = [each for plane in planes if (each := plane.generator) is not None]
    group = [np.eye(4)]
    for member in group:
        for generator in generators:
            new = member @ generator
            gaps = np.abs(new - group)[:, :3] / (1, 1, 1, length)
            if gaps.max(axis=(1, 2)).min() > ON_PLANE:
                group.append(new)
    return np.array(group)[:, :3]
