"""Placing every hub's piece, and finding the one closed body that they form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from manifold3d import Manifold

from latticecad._base import progress
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot
from latticecad._base.graphs import components
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.hashing import alike, hashed, hashed_columns
from latticecad._geometry.surface.hubs import MARGIN, Hubs, Kind
from latticecad._geometry.surface.patches import Patch
from latticecad._geometry.surface.pieces import Grid, Piece, compacted

_ROUNDS = 6  # of joining hubs whose rims a shape has cut differently
# A trimmed hub that rounding spoils is tried again with these multiples of the smallest feature:
# the first for simplifying the solid, and the second for merging near vertices.
_COARSENINGS = ((0, 0), (0, 1), (1, 1), (2.3, 2.3), (5, 5), (0, 20))
_WORTH_COUNTING = 500  # hubs to trim, which take a few seconds
_CRUMB = 1e-7  # of L³: a shell smaller than this is an accident of the faceting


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


@dataclass(frozen=True, eq=False, slots=True)
class _Placed:
    """A piece at some hubs, as a patch. ``shell`` and ``ports`` are as the piece has them.

    ``volumes`` has a row for each hub, and a column for each shell.
    """

    patch: Patch
    hubs: Ints
    shell: Ints
    ports: Ints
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
        """Return the placed meshes of all hubs, or None if rounding spoils an untrimmed one."""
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
        """Yield the placed mesh of each group of a kind's hubs whose cuts round identically.

        It yields None for a group whose mesh is spoilt by rounding.
        """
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
        for coarsening, merging in _COARSENINGS:
            simpler = solid.simplify(coarsening * self.smallest) if coarsening else solid
            piece = Piece.of(simpler, sections, self.grid, merging * self.smallest)
            if placed := self._placed(piece, kind):
                return placed
        if solid.volume() > _CRUMB * self.grid.length**3:
            self._failures.add(_name(kind))
        return None

    def _centres(self, kind: Kind) -> Ints:
        places = self.hubs.part.joints[kind.members, None]
        return self.grid.steps(self.hubs.halts[kind.cuts]) - self.grid.steps(places)

    def _placed(self, piece: Piece, kind: Kind) -> _Placed | None:
        """Round a piece to the grid and place it at a kind's hubs, or return None if it is spoilt.

        The cuts of all those hubs must round identically.
        """
        centres = self._centres(kind.only(np.zeros(1, dtype=int)))[0]
        if not len(piece.triangles) or not (rounded := piece.rounded(centres)):
            return None
        vertices, triangles, normals = rounded
        joints, first = self.hubs.part.joints, triangles[:, 0]
        places = self.grid.steps(joints[kind.members]) * self.grid.grain
        # The divergence theorem, about a point that all pieces share.
        terms = (dot(vertices[first], normals), *normals.T)
        own, *moments = (np.bincount(piece.shell[first], term) / 6 for term in terms)
        # Single precision holds the grid exactly, and a large shape has tens of thousands of these.
        order = np.lexsort((*piece.steps.T, piece.cut))
        triangles = np.argsort(order).astype(np.int32)[triangles]
        cut, shell = piece.cut[order].astype(np.int32), piece.shell[order]
        patch = Patch(vertices[order].astype(np.float32), triangles, cut, places, kind.cuts)
        volumes = own + (places - joints[0]) @ moments
        return _Placed(patch, kind.members, shell, piece.ports, volumes)


def _name(kind: Kind) -> tuple[int, int]:
    return kind.key, int(kind.members[0])


def _matched(placed: list[_Placed]) -> tuple[Ints, Ints]:
    """Find the pairs of shells that share a rim, and the struts at which a rim has no match."""
    total = sum(len(each.ports) * len(each.hubs) for each in placed)
    shells, struts = np.empty((2, total), dtype=np.int32)
    offered, wanted = np.empty((2, total), dtype=np.int64)
    count, rows = 0, slice(0, 0)
    for each in placed:
        cut, shell, forward, backward = each.ports.T
        rows = slice(rows.stop, rows.stop + len(cut) * len(each.hubs))
        numbers = np.arange(count, count := count + each.volumes.size).reshape(each.volumes.shape)
        shells[rows], struts[rows] = numbers[:, shell].ravel(), each.patch.struts[:, cut].ravel()
        offered[rows], wanted[rows] = (np.tile(way, len(each.hubs)) for way in (forward, backward))
    offered[:], wanted[:] = hashed_columns([struts], offered), hashed_columns([struts], wanted)
    offers, wants = np.argsort(offered), np.argsort(wanted)  # sorted keys are found far faster
    offered, wanted = offered[offers], wanted[wants]
    found = np.searchsorted(offered, wanted).clip(max=total - 1)
    return np.stack([shells[wants], shells[offers[found]]]), struts[wants[offered[found] != wanted]]


def _largest_shell(hubs: Hubs, placed: list[_Placed], links: Ints) -> Shell:
    """Keep the largest closed surface, and count the others as loose fragments or sealed spaces."""
    part, held = hubs.part, np.zeros(len(hubs.owner), dtype=bool)
    if not placed:
        return Shell((), 0.0, held, np.zeros(0), 0)
    shares = np.concatenate([each.volumes.ravel() for each in placed])
    shells = components(links.T, len(shares))
    volumes = np.bincount(shells, shares)
    ends = np.cumsum([each.volumes.size for each in placed])
    reach, patches, crossed = np.zeros(len(held)), [], hubs.crossed()
    for joints, crowded in zip(part.struts.T, hubs.crowded.T, strict=True):
        np.maximum.at(reach, joints, MARGIN * np.hypot(crowded, part.strut_radii))
    for each, kept in zip(placed, np.split(shells == volumes.argmax(), ends[:-1]), strict=True):
        kept = kept.reshape(each.volumes.shape)
        for group in alike(hashed(kept.astype(int))) if len(kept) > 1 else [np.zeros(1, int)]:
            if (chosen := kept[group[0]][each.shell]).any():
                patches.append(_with_vertices(each.patch.only(group), chosen))
                held[each.hubs[group]] = True
                if crossed[hub := each.hubs[0]]:  # then some of its joints may be cut away
                    joints = hubs.joints_of(hub)
                    held[joints] = _touched(part.joints[joints], reach[joints], patches[-1])
    held = np.where(crossed, held, held[hubs.owner])
    others, crumb = np.delete(volumes, volumes.argmax()), _CRUMB * part.length**3
    voids = int((others < -crumb).sum())
    return Shell(tuple(patches), float(volumes.max()), held, others[others > crumb], voids)


def _with_vertices(patch: Patch, chosen: Bools) -> Patch:
    """Keep only the ``chosen`` vertices of a patch, which must form whole shells."""
    if chosen.all():
        return patch
    triangles = compacted(patch.triangles[chosen[patch.triangles[:, 0]]], len(chosen))[1]
    return replace(
        patch, vertices=patch.vertices[chosen], triangles=triangles, cut=patch.cut[chosen]
    )


def _touched(centres: Floats, reaches: Floats, patch: Patch) -> Bools:
    """Return whether each centre is within its reach of a vertex of a patch that has one place."""
    arms = (patch.vertices - centre for centre in centres - patch.places)
    return np.array([dot(arm, arm).min() for arm in arms]) < reaches**2
