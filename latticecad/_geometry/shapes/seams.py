"""Finding which facets adjoin: across cracks and T-junctions, and where several bodies meet.

A *side* is one facet's use of an edge, from its tail to its head. Side 3n + k starts at corner k
of facet n. On a closed surface as many sides run along an edge one way as the other.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, frame_about, unit
from latticecad._base.errors import InputError
from latticecad._base.graphs import components
from latticecad._geometry.surface.hashing import alike, hashed

_WIDER = 10  # times a hairline: cracks this wide come of coordinates with three decimals
_MOST_CANDIDATES = 5_000_000  # pairs of an open edge and a vertex near it, which take 1 GB
_COINCIDENT = 1e-4  # radians between two facets at an edge, below which they lie on each other


def edges_of(triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the half-edges as (tail, head), each one's edge index, and the count per edge."""
    sides = np.stack([triangles, triangles[:, (1, 2, 0)]], axis=-1).reshape(-1, 2)
    names = sides.min(axis=1) * (triangles.max(initial=0) + 1) + sides.max(axis=1)
    return sides, *np.unique(names, return_inverse=True, return_counts=True)[1:]


def sealed(
    vertices: Floats, triangles: Ints, width: float, repairs: list[str]
) -> tuple[Floats, Ints]:
    """Merge coincident vertices and close narrow cracks. Returns the vertices and triangles.

    Cracks under ``width`` are tried first, then those under ten times that. A repair is kept only
    if it leaves fewer open edges, and is then added to ``repairs``.
    """
    if (edges_of(triangles)[2] == 2).all():
        return vertices, triangles
    _, first, same = np.unique(vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    triangles = _uncollapsed(first[same.ravel()][triangles])
    mends: list[tuple[str, Callable[[Floats, Ints], tuple[Floats, Ints]]]] = [
        ("repeated facets were removed", _without_repeats)
    ]
    for reach in (width, _WIDER * width):
        mends.append(("hairline cracks were closed", partial(_welded, reach)))
        mends.append(("T-junctions were closed", partial(_split_at_junctions, reach)))
    left = len(_open_sides(triangles))
    for words, mend in mends:
        if left:
            points, faces = mend(vertices, triangles)
            if (count := len(_open_sides(faces))) < left:
                vertices, triangles, left = points, faces, count
                repairs.append(words)
    if (edges_of(triangles)[2] > 2).any():
        repairs.append("bodies with edges or faces in common were united")
    return vertices, triangles


def paired_sides(vertices: Floats, triangles: Ints) -> Ints:
    """Return the pairs of half-edges along which two facets of one shell adjoin.

    Where more than two facets meet, those that are already known to be of one shell are paired
    first, so that bodies which overlap stay apart. The rest are paired across the material.
    """
    sides, edge, counts = edges_of(triangles)
    plain = np.flatnonzero(counts[edge] == 2)
    pairs = plain[np.argsort(edge[plain])].reshape(-1, 2)
    crowded = np.flatnonzero(counts[edge] > 2)
    if not len(crowded):
        return pairs
    rising = sides[:, 0] < sides[:, 1]
    if unbalanced := np.count_nonzero(np.bincount(edge[crowded], 2.0 * rising[crowded] - 1)):
        raise InputError(
            f"more than two facets meet at {unbalanced} edges, so the inside is unclear. "
            "Unite the bodies that touch, and remove any inner faces."
        )
    patch = components(pairs // 3, len(triangles)).repeat(3)
    shells, more = DisjointSet(patch[crowded].tolist()), []
    for group in alike(edge[crowded]):
        fan = _around_edge(vertices, triangles, crowded[group], rising[crowded[group]])
        while fan:
            # The material lies ahead of a falling side, as far as the next rising one.
            ahead = [
                (a, b)
                for n in range(1, len(fan))
                for a, b in zip(fan, fan[n:] + fan[:n], strict=True)
            ]
            options = [(a, b) for a, b in ahead if rising[b] and not rising[a]]
            pair = next((p for p in options if shells.connected(*patch[list(p)])), options[0])
            shells.merge(*patch[list(pair)])
            more.append(pair)
            fan = [side for side in fan if side not in pair]
    return np.vstack([pairs, more])


def _around_edge(vertices: Floats, triangles: Ints, sides: Ints, rising: np.ndarray) -> list[int]:
    """Sort the half-edges of one edge by their facets' angle about it.

    Of two facets that lie on each other and face opposite ways, each stays by its own material.
    """
    facets, corners = np.divmod(sides, 3)
    low, high = vertices[np.sort(triangles[facets[0], [corners[0], corners[0] - 2]])]
    x, y, _ = ((vertices[triangles[facets, corners - 1]] - low) @ frame_about(unit(high - low))).T
    angles = (np.arctan2(y, x) - _COINCIDENT * rising) % (2 * np.pi)
    return sides[np.argsort(angles)].tolist()


def _open_sides(triangles: Ints) -> Ints:
    """List the half-edges of the open edges: those used more in one direction than the other."""
    sides, edge, _ = edges_of(triangles)
    return np.flatnonzero(np.bincount(edge, np.sign(sides[:, 1] - sides[:, 0]))[edge])


def _uncollapsed(triangles: Ints) -> Ints:
    return triangles[(triangles != triangles[:, (1, 2, 0)]).all(axis=1)]


def _turns(triangles: Ints) -> Ints:
    """Return 1 for each facet whose corners run in rising order, and -1 for the others."""
    return 2 * (triangles < triangles[:, (1, 2, 0)]).sum(axis=1) - 3


def _without_repeats(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    keys = hashed(np.column_stack([np.sort(triangles, axis=1), _turns(triangles)]))
    return vertices, triangles[np.sort(np.unique(keys, return_index=True)[1])]


def _welded(reach: float, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Merge the vertices of open edges that lie within ``reach`` of each other."""
    rim = np.unique(edges_of(triangles)[0][_open_sides(triangles)])
    pairs = rim[cKDTree(vertices[rim]).query_pairs(reach, output_type="ndarray")]
    groups = components(pairs, len(vertices))
    return vertices, _uncollapsed(np.unique(groups, return_index=True)[1][groups][triangles])


def _split_at_junctions(reach: float, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Split each open edge at the vertices of other open edges that lie within ``reach`` of it.

    A facet with such an edge becomes a fan about its centre.
    """
    sides = _open_sides(triangles)
    ends = edges_of(triangles)[0][sides]
    rim, tails, spans = np.unique(ends), vertices[ends[:, 0]], np.diff(vertices[ends], axis=1)[:, 0]
    tree, middles, radii = cKDTree(vertices[rim]), tails + spans / 2, np.sqrt(dot(spans, spans)) / 2
    counts = tree.query_ball_point(middles, radii, return_length=True)
    if counts.sum() > _MOST_CANDIDATES:
        return vertices, triangles
    row = np.repeat(np.arange(len(sides)), counts)
    point = rim[np.concatenate(tree.query_ball_point(middles, radii)).astype(int)]
    arms = vertices[point] - tails[row]
    along = dot(arms, spans[row]) / (2 * radii[row]) ** 2
    on_edge = np.linalg.norm(arms - along[:, None] * spans[row], axis=1) < reach
    on_edge &= (point[:, None] != ends[row]).all(axis=1)
    # Each split facet's ring of vertices: its own corners, and those that lie on its sides.
    split = np.unique(sides[row[on_edge]] // 3)
    own = (3 * split[:, None] + np.arange(3)).ravel()
    side = np.r_[own, sides[row[on_edge]]]
    order = np.lexsort((np.r_[np.full(len(own), -1), along[on_edge]], side))
    ring, facet = np.r_[triangles.ravel()[own], point[on_edge]][order], side[order] // 3
    following = np.arange(1, len(ring) + 1)
    following[np.searchsorted(facet, split, side="right") - 1] = np.searchsorted(facet, split)
    fans = np.column_stack([ring, ring[following], len(vertices) + np.searchsorted(split, facet)])
    faces = np.vstack([np.delete(triangles, split, axis=0), fans])
    return np.vstack([vertices, vertices[triangles[split]].mean(axis=1)]), faces
