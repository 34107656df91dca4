"""Turning triangles, as other programs export them, into a closed solid where that is safe."""

import numpy as np
from manifold3d import Error, Manifold, triangulate

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import facet_normals, frame_about, unit
from latticecad._base.errors import InputError
from latticecad._base.graphs import components
from latticecad._geometry.shapes.seams import edges_of, paired_sides, sealed
from latticecad._geometry.shapes.shape import manifold_of
from latticecad._geometry.shapes.uniting import combined, hairline
from latticecad._geometry.surface.hashing import alike
from latticecad._geometry.surface.pieces import compacted

_FLAT = 1e-3  # of a hole's width, out of its plane
_SMALL_HOLE = 0.05  # of the shape's size: any cover of a hole so small is near the lost one
_MOST_COVERED = 0.2  # of the closed surface. A box's lid is a sixth, and a bowl's a third.
_MEND = "Repair it in a CAD program or a slicer."


def closed_solid(vertices: Floats, triangles: Ints, repairs: list[str]) -> Manifold:
    """Return the solid that some triangles enclose, and add to ``repairs`` what was mended."""
    limits.SHAPE_TRIANGLES.check(len(triangles))
    if len(triangles) < 3:
        raise InputError("the file holds no closed surface. Export a solid body.")
    if not (triangles.min() >= 0 and triangles.max() < len(vertices)):
        raise InputError("a face names a vertex that the file does not have. Export it again.")
    used, triangles = compacted(triangles, len(vertices))
    vertices = vertices[used]
    if not (np.abs(vertices) < 1e12).all():
        raise InputError("a vertex is NaN or infinite. Export it again.")
    width = hairline(vertices)
    vertices, triangles = sealed(vertices, triangles, width, repairs)
    if len(triangles) < 3:
        raise InputError("the file holds no closed surface. Export a solid body.")
    triangles = _covered(vertices, _wound_alike(vertices, triangles, repairs), repairs)
    return combined(_shells(vertices, triangles, width, repairs), repairs)


def polygon_triangles(corners: Floats) -> Ints:
    """Split a nearly flat polygon, convex or not, into triangles."""
    normal = _area_vector(corners)
    across = frame_about(unit(normal) if normal.any() else np.array([0.0, 0, 1]))[:, :2]
    return np.array(triangulate([(corners - corners[0]) @ across]), dtype=int)


def _area_vector(corners: Floats) -> Floats:
    arms = corners - corners[0]
    return np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0) / 2


def _wound_alike(vertices: Floats, triangles: Ints, repairs: list[str]) -> Ints:
    """Make the winding consistent, by flipping facets that disagree with most of their shell."""
    (one, other), count = paired_sides(vertices, triangles).T, len(triangles)
    clash = triangles.ravel()[one] == triangles.ravel()[other]
    # Facet n turned over is numbered n + count.
    pairs = [
        np.column_stack([one // 3 + count * up, other // 3 + count * (clash != up)])
        for up in (0, 1)
    ]
    kept, turned = components(np.vstack(pairs), 2 * count).reshape(2, -1)
    if (kept == turned).any():
        raise InputError(f"the surface is twisted, and has no inside. {_MEND}")
    votes = np.bincount(kept, minlength=2 * count)
    flip = (votes[turned] > votes[kept]) | ((votes[turned] == votes[kept]) & (turned < kept))
    if flip.any():
        repairs.append(f"{flip.sum()} facets that faced the wrong way were turned over")
    return np.where(flip[:, None], triangles[:, ::-1], triangles)


def _covered(vertices: Floats, triangles: Ints, repairs: list[str]) -> Ints:
    """Fill the mesh's flat or small holes, and return all the triangles.

    Raises InputError if a hole cannot be filled unambiguously, or the fills are too large.
    """
    sides, edge, counts = edges_of(triangles)
    rims = np.flatnonzero(counts[edge] == 1)
    if not len(rims):
        return triangles
    size = np.linalg.norm(np.ptp(vertices, axis=0))
    place = ", ".join(f"{value:.4g}" for value in vertices[sides[rims[0], 0]])
    refusal = InputError(
        f"the surface is open along {len(rims)} edges, one at ({place}), and cannot be closed "
        f"safely. {_MEND}"
    )
    loops, covers = _loops(sides[rims]), []
    if not 0 < len(loops) <= limits.SHAPE_SHELLS.most:
        raise refusal
    for loop in (rims[each] for each in loops):
        ring = sides[loop[::-1], 0]
        corners, normal = vertices[ring], _area_vector(vertices[ring])
        width = np.linalg.norm(np.ptp(corners, axis=0))
        flat = np.ptp(corners @ normal) <= _FLAT * width * np.linalg.norm(normal)
        if len(ring) < 3 or not (flat or width < _SMALL_HOLE * size):
            raise refusal
        covers.append(ring[polygon_triangles(corners)])
    closed = np.vstack([triangles, *covers])
    shells = components(sides, len(vertices))[closed[:, 0]]
    areas = np.linalg.norm(facet_normals(vertices[closed]), axis=1)
    added = np.bincount(shells, areas * (np.arange(len(closed)) >= len(triangles)))
    # Two open shells may be the walls of one tube, whose ends are rings and not discs.
    if (added > _MOST_COVERED * np.bincount(shells, areas)).any() or (added > 0).sum() > 1:
        raise refusal
    if _nested([vertices[cover.ravel()] for cover in covers]) or (edges_of(closed)[2] % 2).any():
        raise refusal
    repairs.append(f"it was open, and {len(loops)} hole{'s were' if loops[1:] else ' was'} covered")
    return closed


def _loops(sides: Ints) -> list[list[int]]:
    """Chain boundary half-edges into loops, and return the indices of each loop's half-edges.

    Holes that touch at a vertex become separate loops.
    """
    leaving: dict[int, list[int]] = {}
    for side, tail in enumerate(sides[:, 0].tolist()):
        leaving.setdefault(tail, []).append(side)
    loops = []
    for corner in list(leaving):
        path: dict[int, int] = {}
        while leaving.get(corner):
            path[corner] = leaving[corner].pop()
            corner = int(sides[path[corner], 1])
            if corner in path:
                ring = list(path)[list(path).index(corner) :]
                loops.append([path.pop(each) for each in ring])
    return loops


def _nested(holes: list[Floats]) -> bool:
    """Tell whether one hole lies in another, as the two edges of a missing ring-shaped face do."""
    lows, highs = (np.array([end(hole, axis=0) for hole in holes]) for end in (np.min, np.max))
    slack = _FLAT * np.linalg.norm(highs - lows, axis=1)[:, None, None]
    within = (lows >= lows[:, None] - slack) & (highs <= highs[:, None] + slack)
    return bool(within.all(axis=2).sum() > len(holes))


def _shells(
    vertices: Floats, triangles: Ints, width: float, repairs: list[str]
) -> list[tuple[Manifold, bool]]:
    """Return each closed shell as a solid, largest first, and whether it is a cavity.

    A cavity lies inside the others and faces the other way. A shell thinner than ``width`` is the
    two sides of a wall between bodies, and is dropped.
    """
    groups = alike(components(paired_sides(vertices, triangles) // 3, len(triangles)))
    limits.SHAPE_SHELLS.check(len(groups))
    solids = []
    for group in groups:
        corners, faces = np.unique(triangles[group], return_inverse=True)
        points, faces = vertices[corners], faces.reshape(-1, 3)
        normals = facet_normals(points[faces])
        volume = np.vdot(points[faces[:, 0]] - points[0], normals) / 6
        if abs(volume) > width * np.linalg.norm(normals, axis=1).sum() / 4:
            solid = manifold_of(points, faces[:, ::-1] if volume < 0 else faces)
            if solid.status() != Error.NoError:
                raise InputError(f"the facets do not form a closed surface. {_MEND}")
            solids.append((solid, bool(volume < 0)))
    if not solids:
        raise InputError("the surface encloses no volume. Export a solid body.")
    solids.sort(key=lambda each: -each[0].volume())
    terms, body = [], Manifold()
    for solid, inverted in solids:
        cavity = inverted != solids[0][1] and (solid - body).volume() < width * solid.surface_area()
        body = body - solid if cavity else body + solid  # worked out only if a later one asks
        terms.append((solid, cavity))
        if inverted and not cavity:
            repairs.append("it was inside out")
    return terms
