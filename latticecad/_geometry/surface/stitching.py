"""Placing every hub's piece, and finding the one closed body that they form."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from manifold3d import Manifold
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latticecad._base import progress
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.hashing import alike, hashed
from latticecad._geometry.surface.hubs import MARGIN, Hubs, Kind
from latticecad._geometry.surface.pieces import Grid, Piece, compacted

_ROUNDS = 6  # of joining hubs whose rims a shape has cut differently
# A trimmed hub that rounding spoils is simplified, by these multiples of the smallest feature.
_COARSENINGS = (1, 2.3, 5)
_WORTH_COUNTING = 500  # hubs to trim, which take a few seconds
_CRUMB = 1e-7  # of L³: a shell smaller than this is an accident of the faceting


@dataclass(frozen=True, eq=False)
class Patch:
    """Triangles that stand at each of ``places``. ``rims`` marks the vertices that others share."""

    vertices: Floats
    triangles: Ints
    rims: Bools
    places: Floats


@dataclass(frozen=True, eq=False)
class Shell:
    """The one closed surface that a part's pieces form.

    Attributes:
        held: For each joint of the part, whether any of it is in the shell.
        fragments: The volume of each loose piece that was left out.
        voids: How many sealed spaces were filled.
    """

    patches: tuple[Patch, ...]
    volume: float
    held: Bools
    fragments: Floats
    voids: int


@dataclass(frozen=True, eq=False)
class _Placed:
    """A piece at some hubs. ``volumes`` has a row a hub, and a column a shell."""

    piece: Piece
    kind: Kind
    vertices: Floats
    triangles: Ints
    places: Floats
    volumes: Floats


def stitched(hubs: Hubs, faceter: Faceter, grid: Grid, smallest: float) -> Shell | None:
    """Facet every hub and join the pieces, or return None if rounding spoils the surface.

    ``smallest`` is the size in mm of the least feature to keep.
    """
    placer = _Placer(hubs, faceter, grid, smallest)
    for _ in range(_ROUNDS):
        placed = placer.everything()
        if placed is None:
            return None
        links, gaping = _matched(placed)
        crossed = hubs.crossed()
        if not len(gaping):
            shell = _largest_shell(hubs, placed, links)
            # Only the surface of a shape may cut pieces loose.
            lost = placer.spoilt or (len(shell.fragments) and not crossed.any())
            return None if lost else shell
        if not crossed[hubs.part.struts[gaping]].any(axis=1).all():
            return None
        hubs.tie(hubs.part.struts[gaping])
    return None


class _Placer:
    """Copies the hubs that are whole, and trims each of those that the part's shape cuts."""

    def __init__(self, hubs: Hubs, faceter: Faceter, grid: Grid, smallest: float) -> None:
        self.hubs, self.faceter, self.grid, self.smallest = hubs, faceter, grid, smallest
        self._solids: dict[int, Manifold] = {}
        self._trimmed: dict[tuple[int, int], _Placed | None] = {}
        self._failures: set[tuple[int, int]] = set()
        self.spoilt = False  # whether a hub is missing that should be there

    def everything(self) -> list[_Placed] | None:
        """Place a piece at every hub, or return None if rounding spoils one that is not cut."""
        crossed = self.hubs.crossed()
        placed, boundary = [], []
        for kind in self.hubs.kinds():
            boundary += [kind.only(np.array([n])) for n in np.flatnonzero(crossed[kind.members])]
            whole = kind.only(self.hubs.inside[kind.members] & ~crossed[kind.members])
            for each in self._copies(whole) if len(whole.members) else ():
                if each is None:
                    return None
                placed.append(each)
        self._trim([kind for kind in boundary if _name(kind) not in self._trimmed])
        self.spoilt = not self._failures.isdisjoint(map(_name, boundary))
        # A hub that could not be trimmed leaves its neighbours gaping, and is then tied to them.
        return placed + [each for kind in boundary if (each := self._trimmed[_name(kind)])]

    def _solid(self, kind: Kind) -> Manifold:
        if kind.key not in self._solids:
            solids = self.hubs.solids(kind.members[0])
            self._solids[kind.key] = self.faceter.fuse(solids).simplify(self.smallest)
        return self._solids[kind.key]

    def _copies(self, kind: Kind) -> Iterator[_Placed | None]:
        """Yield a kind's piece once for each way in which rounding moves its cuts by a grain."""
        piece = Piece.of(self._solid(kind), self.hubs.sections(kind), self.grid)
        centres = self._centres(kind).reshape(len(kind.members), -1)
        for group in alike(hashed(centres)):
            yield self._placed(piece, kind.only(group))

    def _trim(self, kinds: list[Kind]) -> None:
        part = self.hubs.part
        if not kinds:
            return
        assert part.shape is not None
        places = part.joints[[kind.members[0] for kind in kinds]]
        boxes = np.reshape([self._solid(kind).bounding_box() for kind in kinds], (-1, 2, 3))
        with_bodies = self.hubs.owner[self.hubs.end_joints]
        total = len(kinds) if len(kinds) > _WORTH_COUNTING else None
        with progress.task("Cutting the cells at the shape's surface", total) as advance:
            for index, nearby in part.shape.within(boxes + places[:, None]):
                kind = kinds[index]
                solid = self._solid(kind)
                if kind.members[0] not in with_bodies:  # those are cut as they are fused
                    solid ^= nearby.translate(-places[index])
                self._trimmed[_name(kind)] = self._first_sound(solid, kind)
                advance()

    def _first_sound(self, solid: Manifold, kind: Kind) -> _Placed | None:
        """Place a trimmed hub, simplifying it until it survives rounding."""
        if solid.is_empty():
            return None
        sections = self.hubs.sections(kind)
        for coarsening in (0, *_COARSENINGS):
            simpler = solid.simplify(coarsening * self.smallest) if coarsening else solid
            if placed := self._placed(Piece.of(simpler, sections, self.grid), kind):
                return placed
        if solid.volume() > _CRUMB * self.grid.length**3:
            self._failures.add(_name(kind))
        return None

    def _centres(self, kind: Kind) -> Ints:
        places = self.hubs.part.joints[kind.members, None]
        return self.grid.steps(self.hubs.halts[kind.cuts]) - self.grid.steps(places)

    def _placed(self, piece: Piece, kind: Kind) -> _Placed | None:
        if not len(piece.triangles) or not (rounded := piece.rounded(self._centres(kind)[0])):
            return None
        vertices, triangles, normals = rounded
        joints, first = self.hubs.part.joints, triangles[:, 0]
        places = self.grid.steps(joints[kind.members]) * self.grid.grain
        # The divergence theorem, about a point that all pieces share.
        terms = (dot(vertices[first], normals), *normals.T)
        own, *moments = (np.bincount(piece.shell[first], term) / 6 for term in terms)
        return _Placed(
            piece, kind, vertices, triangles, places, own + (places - joints[0]) @ moments
        )


def _name(kind: Kind) -> tuple[int, int]:
    return kind.key, int(kind.members[0])


def _matched(placed: list[_Placed]) -> tuple[Ints, Ints]:
    """Find the pairs of shells that share a rim, and the struts at which a rim has no match."""
    rows, count = [np.zeros((0, 4), dtype=np.int64)], 0
    for each in placed:
        cut, shell, forward, backward = each.piece.ports.T
        shells = count + np.arange(each.volumes.size).reshape(each.volumes.shape)[:, shell]
        columns = np.broadcast_arrays(shells, each.kind.cuts[:, cut], forward, backward)
        rows.append(np.stack(columns, axis=-1).reshape(-1, 4))
        count += each.volumes.size
    ports = np.vstack(rows)
    offered, wanted = hashed(ports[:, (1, 2)]), hashed(ports[:, (1, 3)])
    order = np.argsort(offered)
    partner = order[np.searchsorted(offered[order], wanted).clip(max=len(ports) - 1)]
    gaping = offered[partner] != wanted
    return np.stack([ports[:, 0], ports[partner, 0]]), ports[gaping, 1]


def _largest_shell(hubs: Hubs, placed: list[_Placed], links: Ints) -> Shell:
    """Keep the largest closed surface, and count the others as loose fragments or sealed spaces."""
    part, held = hubs.part, np.zeros(len(hubs.owner), dtype=bool)
    if not placed:
        return Shell((), 0.0, held, np.zeros(0), 0)
    shares = np.concatenate([each.volumes.ravel() for each in placed])
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), (len(shares),) * 2)
    shells = connected_components(graph, directed=False)[1]
    volumes = np.bincount(shells, shares)
    ends = np.cumsum([each.volumes.size for each in placed])
    reach = np.zeros(len(held))
    np.maximum.at(reach, part.struts, MARGIN * np.hypot(hubs.crowded, part.strut_radii[:, None]))
    joints_of = {int(hubs.owner[joints[0]]): joints for joints in alike(hubs.owner)}
    patches, crossed = [], hubs.crossed()
    for each, kept in zip(placed, np.split(shells == volumes.argmax(), ends[:-1]), strict=True):
        kept = kept.reshape(each.volumes.shape)
        for group in alike(hashed(kept.astype(int))) if len(kept) > 1 else [np.zeros(1, int)]:
            chosen = kept[group[0]][each.piece.shell]
            if not chosen.any():
                continue
            triangles = each.triangles[chosen[each.triangles[:, 0]]]
            vertices, rims = each.vertices[chosen], each.piece.cut[chosen] >= 0
            patches.append(
                Patch(vertices, compacted(triangles, len(chosen))[1], rims, each.places[group])
            )
            joints = np.array([joints_of[hub] for hub in each.kind.members[group].tolist()])
            held[joints] = not crossed[joints[0, 0]] or _touched(
                part.joints[joints] - each.places[group, None], reach[joints], vertices
            )
    others, crumb = np.delete(volumes, volumes.argmax()), _CRUMB * part.length**3
    voids = int((others < -crumb).sum())
    return Shell(tuple(patches), float(volumes.max()), held, others[others > crumb], voids)


def _touched(centres: Floats, reaches: Floats, vertices: Floats) -> Bools:
    """Tell whether a patch comes within reach of each of its joints. All its copies are alike."""
    arms = (vertices - centre for centre in centres[0])
    return np.array([dot(arm, arm).min() for arm in arms]) < reaches[0] ** 2
