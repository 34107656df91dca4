"""The neutral mesh type that solvers, writers and pictures share."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.graphs import components
from latticecad._geometry.kernel.tetrahedron import FACES, jacobian_ratios, shape_quality, volumes
from latticecad._model.material import Material

if TYPE_CHECKING:
    import meshio
    import pyvista


@dataclass(frozen=True, kw_only=True, eq=False)
class Mesh:
    """Tetrahedra, in millimetres.

    Attributes:
        points: One row a node.
        tetrahedra: 4 or 10 node indices a row, in VTK's order.
        regions: For each tetrahedron, an index into ``materials``. 0 is the printed material.
        vectors: The lattice vectors across which it repeats, one a row. A whole sample has none.
        pairs: For each of those vectors, rows (node, image), where image = node + vector.
        size: The edge length that was asked for on the thickest strut.
        axis: The unit normal of the two end faces, ``xmin`` and ``xmax``.
    """

    points: Floats
    tetrahedra: Ints
    regions: Ints
    materials: tuple[Material, ...]
    vectors: Floats
    pairs: tuple[Ints, ...]
    size: float
    axis: Floats

    def to_dict(self) -> dict[str, float]:
        """Sizes and quality, as ``mesh --json`` prints them."""
        nodes = self.points[self.tetrahedra]
        quality = shape_quality(nodes)
        return {
            "nodes": len(self.points),
            "tetrahedra": len(self.tetrahedra),
            "order": 1 if self.tetrahedra.shape[1] == 4 else 2,
            "size_mm": self.size,
            "volume_mm3": float(volumes(nodes).sum()),
            "min_jacobian_ratio": float(jacobian_ratios(nodes).min()),
            "min_quality": float(quality.min()),
            "mean_quality": float(quality.mean()),
            "periodic_pairs": sum(len(pairs) for pairs in self.pairs),
        }

    def to_meshio(self) -> "meshio.Mesh":
        """A copy, with ``region`` on the elements and ``periodic_source`` on the nodes."""
        import meshio

        return meshio.Mesh(
            self.points.copy(),
            [(cell_types(self)[0], self.tetrahedra.copy())],
            point_data={"periodic_source": periodic_sources(self)},
            cell_data={"region": [self.regions.copy()]},
        )

    def to_pyvista(self) -> "pyvista.UnstructuredGrid":
        """A copy, with the same arrays as ``to_meshio``."""
        import pyvista

        return pyvista.from_meshio(self.to_meshio())


def boundary_faces(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the tetrahedron, and its row of FACES, for every face that has no neighbour."""
    free = np.ones(4 * len(mesh.tetrahedra), dtype=bool)
    free[_shared_faces(mesh.tetrahedra)] = False
    return np.divmod(np.flatnonzero(free), 4)


def outer_faces(tetrahedra: Ints) -> Ints:
    """Return the six nodes of every face of some quadratic tetrahedra that has no neighbour."""
    return np.delete(tetrahedra[:, FACES].reshape(-1, 6), _shared_faces(tetrahedra), axis=0)


def _shared_faces(tetrahedra: Ints) -> Ints:
    """Return two rows with the faces that coincide. Face f of tetrahedron t has number 4 t + f."""
    corners = np.sort(tetrahedra[:, FACES[:, :3]], axis=2).reshape(-1, 3)
    order = np.lexsort(corners.T)
    shared = (corners[order[1:]] == corners[order[:-1]]).all(axis=1)
    return np.stack([order[1:][shared], order[:-1][shared]])


def submesh(mesh: Mesh, chosen: Bools) -> Mesh:
    """Return some tetrahedra of a finite part's mesh, with only the nodes that they use."""
    nodes, tetrahedra = np.unique(mesh.tetrahedra[chosen], return_inverse=True)
    return replace(
        mesh, points=mesh.points[nodes], tetrahedra=tetrahedra, regions=mesh.regions[chosen]
    )


def connected_pieces(mesh: Mesh) -> list[Mesh]:
    """Split a finite part's mesh into the pieces whose tetrahedra are joined face to face."""
    pieces = components(_shared_faces(mesh.tetrahedra).T // 4, len(mesh.tetrahedra))
    return [submesh(mesh, pieces == piece) for piece in np.unique(pieces)]


def cell_types(mesh: Mesh) -> tuple[str, str]:
    """Return meshio's names for the elements and for their faces."""
    return ("tetra", "triangle") if mesh.tetrahedra.shape[1] == 4 else ("tetra10", "triangle6")


def periodic_sources(mesh: Mesh) -> Ints:
    """Return for each node the one that it is a periodic image of, or else itself."""
    sources = np.arange(len(mesh.points))
    for pairs in mesh.pairs * 3:  # a node on a corner of the box is three steps from its source
        sources[pairs[:, 1]] = sources[pairs[:, 0]]
    return sources


def face_nodes(mesh: Mesh, tetrahedra: Ints, sides: Ints) -> Ints:
    """Return some faces' nodes: three corners, anticlockwise from outside, then any mid-side."""
    width = 3 if mesh.tetrahedra.shape[1] == 4 else 6
    return mesh.tetrahedra[tetrahedra[:, None], FACES[sides, :width]]


def face_sets(mesh: Mesh) -> dict[str, tuple[Ints, Ints]]:
    """Return the boundary sets, "xmin" to "zmax" and "free", as (tetrahedra, face numbers)."""
    tetrahedra, sides = boundary_faces(mesh)
    nodes = face_nodes(mesh, tetrahedra, sides)
    chosen = {}
    for letter, pairs in zip("xyz", mesh.pairs, strict=False):
        for end, members in zip(("min", "max"), pairs.T, strict=True):
            chosen[f"{letter}{end}"] = np.isin(nodes, members).all(axis=1)
    if not mesh.pairs:
        heights = mesh.points @ mesh.axis
        # Without plates an end is rounded, so it is the faces within an element of the extreme.
        for name, depths in (("xmin", heights - heights.min()), ("xmax", heights.max() - heights)):
            flat = (depths[nodes] < 1e-6 * mesh.size).all(axis=1)
            chosen[name] = flat if flat.any() else depths[nodes].mean(axis=1) < mesh.size
    chosen["free"] = ~np.any(list(chosen.values()), axis=0)
    return {name: (tetrahedra[mask], sides[mask]) for name, mask in chosen.items() if mask.any()}
