"""A user's faceted body as an OpenCASCADE solid, with one face for each flat patch of facets."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import gmsh
import numpy as np
from manifold3d import Manifold

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import facet_normals, unit
from latticecad._base.graphs import components
from latticecad._geometry.surface.facets import triangles_of

occ = gmsh.model.occ

_COPLANAR = 1e-9  # radians, which keeps a face within OpenCASCADE's tolerance of one plane


def faceted_volumes(solid: Manifold, scale: float) -> list[tuple[int, int]]:
    """Build a volume for each connected piece of a solid, less the sealed spaces in it."""
    shells = solid.decompose()
    pieces = [_volume(shell, scale) for shell in shells if shell.volume() > 0]
    voids = [_volume(shell, scale) for shell in shells if shell.volume() < 0]
    return occ.cut(pieces, voids)[0] if voids else pieces


def _volume(shell: Manifold, scale: float) -> tuple[int, int]:
    vertices, triangles = triangles_of(shell)
    patches = _flat_patches(vertices, triangles)
    points: dict[int, int] = {}
    lines: dict[frozenset[int], int] = {}

    def loop(ring: list[int]) -> int:
        for vertex in set(ring) - points.keys():
            points[vertex] = occ.addPoint(*scale * vertices[vertex])
        edges = [frozenset(pair) for pair in pairwise([*ring, ring[0]])]
        for edge in edges:
            if edge not in lines:
                lines[edge] = occ.addLine(*(points[end] for end in sorted(edge)))
        return occ.addCurveLoop([lines[edge] for edge in edges])

    faces = []
    for patch in np.unique(patches):
        # The outline is wider than any hole in it, and must come first.
        rings = _rings(triangles[patches == patch])
        ordered = sorted(rings, key=lambda ring: -np.ptp(vertices[ring], axis=0).sum())
        faces.append(occ.addPlaneSurface([loop(ring) for ring in ordered]))
    return 3, occ.addVolume([occ.addSurfaceLoop(faces)])


def _flat_patches(vertices: Floats, triangles: Ints) -> Ints:
    """Number the groups of neighbouring triangles that lie in one plane."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2))
    pairs = np.lexsort(sides.T).reshape(-1, 2) // 3  # in a closed surface, two share each side
    normals = unit(facet_normals(vertices[triangles]))[pairs]
    flat = pairs[np.linalg.norm(normals[:, 0] - normals[:, 1], axis=1) < _COPLANAR]
    return components(flat, len(triangles))


def _rings(triangles: Ints) -> Iterator[list[int]]:
    """Yield the closed chains of vertices that bound a patch of triangles."""
    sides = {(a, b) for row in triangles.tolist() for a, b in pairwise([*row, row[0]])}
    following = defaultdict(list)
    for tail, head in sorted(sides):
        if (head, tail) not in sides:
            following[tail].append(head)
    for start, heads in following.items():
        while heads:
            ring = [start]
            while (step := following[ring[-1]].pop()) != start:
                ring.append(step)
            yield ring
