"""One hub's triangles, open at its cuts, on a grid that single precision holds exactly.

A copy moved by whole grains is then an exact copy in the file too. So a piece is checked once,
however many times it is used, and the whole part never has to be in memory.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy
from manifold3d import Manifold
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot, unit
from latticecad._base.graphs import components
from latticecad._geometry.surface.crowding import MARGIN
from latticecad._geometry.surface.facets import triangles_of
from latticecad._geometry.surface.hashing import hashed, summed

# Readers such as trimesh take lengths below 1e-8 for nothing. In mm.
_LEAST_LENGTH = 2e-8
# admesh gives up on a facet whose normal is shorter than 1e-12 mm². Cells under 1 mm cannot help
# such facets, so for them this is a share of L².
_LEAST_NORMAL = 1e-11
# Of a facet's widest angle. Below it, a reader's normal in single precision may be 0.001 off ours.
_LEAST_SINE = 1e-4
_TIE_BREAKER = 0.0137  # of a grain, so that no round coordinate lies midway between two grains
_FLIPS = 6  # rounds, since a flip may leave a smaller sliver
_PARTING = 8  # grains by which each of two vertices in one place is moved
_ON_CUT = 1e-7  # of the strut's radius


@dataclass(frozen=True)
class Grid:
    """The points that vertices are rounded to. ``grain`` is their spacing, and ``length`` is L."""

    grain: float
    length: float

    @classmethod
    def reaching(cls, furthest: float, length: float) -> "Grid":
        """Return the finest grid that is exact in single precision out to ``furthest`` mm."""
        finest = 2.0 ** np.ceil(np.log2(_LEAST_LENGTH))
        return cls(max(float(np.spacing(np.float32(furthest))), finest), length)

    def steps(self, points: Floats) -> Ints:
        """Round points to integer multiples of the grid spacing, and return the integers."""
        return np.rint(points / self.grain + _TIE_BREAKER).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Piece:
    """One hub's triangle mesh, relative to its first joint and open where its struts are cut.

    Attributes:
        steps: The vertices in grains: from the place, or on a rim from the centre of its cut.
        cut: For each vertex, the cut on whose rim it is, or -1.
        shell: For each vertex, the connected surface that it is on.
        ports: Rows (cut, shell, hash of the open edges there, hash of their reverse).
    """

    grid: Grid
    exact: Floats
    steps: Ints
    triangles: Ints
    cut: Ints
    shell: Ints
    ports: Ints

    @classmethod
    def of(cls, solid: Manifold, sections: Floats, grid: Grid, finest: float = 0) -> "Piece":
        """Build a piece from a hub's solid, leaving it open at ``sections`` (centre, axis, radius).

        Vertices that are nearer to each other than ``finest`` are merged or moved apart.
        """
        vertices, triangles = triangles_of(solid)
        cut = _cuts_at(vertices, sections)
        a, b, c = cut[triangles.T]
        triangles = triangles[(a < 0) | (a != b) | (a != c)]
        if finest:
            triangles = _collapsed(vertices, triangles, cut >= 0, finest)
            vertices = _unpinched(vertices, triangles, cut, _PARTING * grid.grain)
        used, triangles = compacted(triangles, len(vertices))
        vertices, cut = vertices[used], cut[used]
        steps = grid.steps(vertices - np.vstack([sections[:, :3], np.zeros(3)])[cut])
        tails, heads = triangles.ravel(), triangles[:, (1, 2, 0)].ravel()
        shell = _shells(tails, heads, len(vertices))
        return cls(
            grid, vertices, steps, triangles, cut, shell, _ports(tails, heads, steps, cut, shell)
        )

    def rounded(self, centres: Ints) -> tuple[Floats, Ints, Floats] | None:
        """Round the piece to the grid, with its cuts at ``centres``, which are in grains.

        Returns its vertices, triangles and normals, or None if rounding spoils the surface.
        """
        steps = self.steps + np.vstack([centres, np.zeros(3, dtype=int)])[self.cut]
        vertices, triangles = steps * self.grid.grain, self.triangles
        if _repeats(hashed(steps)) or _repeats(triangles * len(steps) + triangles[:, (1, 2, 0)]):
            return None
        if self._grazes_a_cut():
            return None
        for _ in range(_FLIPS):
            normals, spoilt = self._judged(vertices, triangles)
            if not spoilt.any():
                return vertices, triangles, normals
            triangles = _flipped(self.exact, triangles, np.flatnonzero(spoilt))
        return None

    def _grazes_a_cut(self) -> bool:
        """Return whether the surface touches a cut's plane other than along an open rim.

        The neighbouring piece may touch it there too.
        """
        tails, heads = self.triangles.ravel(), self.triangles[:, (1, 2, 0)].ravel()
        along = (self.cut[tails] >= 0) & (self.cut[tails] == self.cut[heads])
        tails, heads = tails[along], heads[along]
        edges = np.minimum(tails, heads) * len(self.cut) + np.maximum(tails, heads)
        return _repeats(edges) or len(np.unique(tails)) < int((self.cut >= 0).sum())

    def _judged(self, vertices: Floats, triangles: Ints) -> tuple[Floats, Bools]:
        """Return the facets' normals, and which facets rounding has flattened or turned over."""
        _, before = _sides_and_normals(self.exact, triangles)
        sides, after = _sides_and_normals(vertices, triangles)
        squares = (sides**2).sum(axis=0)
        longest = squares.max(axis=0).clip(self.grid.grain**2)
        least = np.maximum(
            _LEAST_LENGTH**2 * longest, _LEAST_SINE**2 * squares.prod(axis=0) / longest
        )
        least = np.maximum(least, (_LEAST_NORMAL * min(self.grid.length, 1) ** 2) ** 2)
        upright = (before * after).sum(axis=0) > 0.25 * (before**2).sum(axis=0)
        return after.T, ~upright | ((after**2).sum(axis=0) <= least)


def _sides_and_normals(vertices: Floats, triangles: Ints) -> tuple[Floats, Floats]:
    """Return each facet's sides and its normal, with x, y and z on the first axis for speed."""
    corners = vertices.T.take(triangles.T, axis=1)
    sides = corners[:, (1, 2, 0)] - corners
    (x, p), (y, q), (z, r) = sides[:, :2]
    return sides, np.array([y * r - z * q, z * p - x * r, x * q - y * p])


def _flipped(vertices: Floats, triangles: Ints, slivers: Ints) -> Ints:
    """Swap each sliver's longest edge for the other diagonal of the two facets that share it.

    Facets that are almost in one plane leave such slivers, and simplifying does not remove them.
    """
    triangles = triangles.copy()
    for sliver in slivers:
        corners = vertices[triangles[sliver]]
        longest = np.linalg.norm(corners - corners[[1, 2, 0]], axis=1).argmax()
        a, b, c = np.roll(triangles[sliver], -longest)
        others, at = np.nonzero((triangles == b) & (triangles[:, (1, 2, 0)] == a))
        if len(others):  # else it is on a rim
            d = triangles[others[0], at[0] - 1]
            if not ((triangles == c).any(axis=1) & (triangles == d).any(axis=1)).any():
                triangles[sliver], triangles[others[0]] = (a, d, c), (d, b, c)
    return triangles


def _collapsed(vertices: Floats, triangles: Ints, fixed: Bools, finest: float) -> Ints:
    """Collapse the edges shorter than ``finest``, on to a ``fixed`` vertex where they have one.

    manifold3d's own simplifying leaves some, where a shape has a step of that height.
    """
    tails, heads = triangles.ravel(), triangles[:, (1, 2, 0)].ravel()
    short = np.linalg.norm(vertices[tails] - vertices[heads], axis=1) < finest
    groups = components(np.column_stack([tails, heads])[short], len(vertices))
    order = np.lexsort((vertices @ (0.31, 0.73, 1.13), ~fixed))  # alike on both sides of a cut
    triangles = order[np.unique(groups[order], return_index=True)[1]][groups][triangles]
    triangles = triangles[(triangles != triangles[:, (1, 2, 0)]).all(axis=1)]
    # A collapse may fold two facets on to each other, and then both go.
    _, same, counts = np.unique(hashed(np.sort(triangles)), return_inverse=True, return_counts=True)
    return triangles[counts[same] == 1]


def _unpinched(vertices: Floats, triangles: Ints, cut: Ints, distance: float) -> Floats:
    """Separate the vertices where the surface touches itself, since an STL would merge them.

    Each moves towards its own neighbours by a multiple of ``distance``. On a rim only those on
    that rim count, so that the piece across the cut does the same.
    """
    used, moved = np.unique(triangles), vertices.copy()
    pairs = used[
        scipy.spatial.cKDTree(vertices[used]).query_pairs(distance / 2, output_type="ndarray")
    ]
    for vertex in np.unique(pairs):
        around = np.setdiff1d(triangles[(triangles == vertex).any(axis=1)], vertex)
        steps = 1 + int((pairs[:, 1] == vertex).sum())  # the two sides of a fin move alike
        if cut[vertex] >= 0:
            around, steps = around[cut[around] == cut[vertex]], 1
        way = unit(vertices[around] - vertices[vertex]).sum(axis=0)
        moved[vertex] += steps * distance * way / max(np.linalg.norm(way), _LEAST_LENGTH)
    return moved


def compacted(triangles: Ints, count: int) -> tuple[Bools, Ints]:
    """Return which of ``count`` vertices are used, and the triangles numbered among those."""
    used = np.zeros(count, dtype=bool)
    used[triangles] = True
    return used, (np.cumsum(used) - 1)[triangles]


def _cuts_at(vertices: Floats, sections: Floats) -> Ints:
    """Find the cut on which each vertex lies, or -1."""
    found = np.full(len(vertices), -1)
    centres, axes, radii = sections[:, :3], sections[:, 3:6], sections[:, 6]
    near = scipy.spatial.cKDTree(vertices, balanced_tree=False).query_ball_point(
        centres, MARGIN * radii
    )
    cut = np.repeat(np.arange(len(near)), [len(each) for each in near])
    vertex = np.fromiter(chain.from_iterable(near), int)
    level = np.abs(dot(vertices[vertex] - centres[cut], axes[cut])) < _ON_CUT * radii[cut]
    found[vertex[level]] = cut[level]
    return found


def _shells(tails: Ints, heads: Ints, count: int) -> Ints:
    """Label each vertex with the connected surface that it is on."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=count))])
    links = csr_array((np.ones(len(tails)), heads[np.argsort(tails)], starts), (count, count))
    # Each facet's edges form a cycle, and the search for strong components needs no transpose.
    return connected_components(links, connection="strong")[1] if count else tails


def _ports(tails: Ints, heads: Ints, steps: Ints, cut: Ints, shell: Ints) -> Ints:
    """Hash the open edges at each cut, for matching with the neighbouring piece.

    Returns rows (cut, shell, hash of the edges, hash of the reversed edges).
    """
    on_rim = (cut[tails] >= 0) & (cut[tails] == cut[heads])
    tails, heads, count = tails[on_rim], heads[on_rim], len(steps)
    names, port = np.unique(cut[tails] * count + shell[tails], return_inverse=True)
    first, last = hashed(steps[np.concatenate([tails, heads])]).reshape(2, -1)
    forward, backward = first * (last >> 32), last * (first >> 32)
    sums = summed(port, forward, len(names)), summed(port, backward, len(names))
    return np.column_stack([*np.divmod(names, max(count, 1)), *sums])


def _repeats(keys: Ints) -> bool:
    ordered = np.sort(keys, axis=None)
    return bool((ordered[1:] == ordered[:-1]).any())
