"""Mending the surface mesh where a shape cuts a strut to a knife edge.

There a side of a triangle on the round surface can have both ends on the flat cut. It then lies in
the cut, and the surface folds on to itself. Splitting that side lifts it back on to the strut.
"""

from collections import Counter, defaultdict
from itertools import pairwise

import gmsh

mesh = gmsh.model.mesh

_TRIANGLE = 2  # gmsh's number for that type of element


def lift_folds() -> None:
    """Split each interior mesh edge of a curved surface whose two ends lie on one flat face."""
    surfaces = [tag for _, tag in gmsh.model.getEntities(2)]
    flat = {tag for tag in surfaces if gmsh.model.getType(2, tag) == "Plane"}
    faces_at = defaultdict[int, set[int]](set)
    for tag in flat:
        for node in mesh.getNodes(2, tag, includeBoundary=True)[0].tolist():
            faces_at[node].add(tag)
    for tag in sorted(set(surfaces) - flat):
        triangles = mesh.getElementsByType(_TRIANGLE, tag)[1].reshape(-1, 3).tolist()
        sides = Counter(frozenset(pair) for row in triangles for pair in pairwise([*row, row[0]]))
        inner = [sorted(side) for side, count in sides.items() if count == 2]
        folded = [(a, b) for a, b in inner if faces_at[a] & faces_at[b]]
        for side in folded:
            triangles = _split(triangles, side, _node_between(tag, side))
        if folded:
            mesh.removeElements(2, tag)
            mesh.addElementsByType(tag, _TRIANGLE, [], [node for row in triangles for node in row])


def _node_between(surface: int, side: tuple[int, int]) -> int:
    """Add a node on a surface, as near as can be to the middle of two others."""
    middle = sum(mesh.getNode(node)[0] for node in side) / 2
    node = mesh.getMaxNodeTag() + 1
    mesh.addNodes(2, surface, [node], *gmsh.model.getClosestPoint(2, surface, middle))
    return node


def _split(triangles: list[list[int]], side: tuple[int, int], node: int) -> list[list[int]]:
    """Halve the two triangles that share a side, at a new node on it."""
    kept = [row for row in triangles if not set(side) <= set(row)]
    halved = [row for row in triangles if set(side) <= set(row)]
    return kept + [[node if own == end else own for own in row] for row in halved for end in side]
