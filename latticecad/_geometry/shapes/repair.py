"""From triangles as people export them to one closed body, where that is safe."""

import numpy as np
from manifold3d import Error, Manifold, triangulate
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import facet_normals, frame_about, unit
from latticecad._base.errors import InputError
from latticecad._geometry.shapes.shape import Shape, manifold_of
from latticecad._geometry.surface.facets import triangles_of
from latticecad._geometry.surface.hashing import alike
from latticecad._geometry.surface.pieces import compacted

_CRACK = 1e-5  # of the shape's size: corners so near were one before they were rounded
_FLAT = 1e-3  # of a hole's width, out of its plane
_SMALL_HOLE = 0.05  # of the shape's size: any cover of a hole so small is near the lost one
_MOST_COVERED = 0.2  # of the closed surface. A box's lid is a sixth, and a bowl's a third.
_SPECK = 1e-9  # of the volume
_MEND = "Repair it in a CAD program or a slicer."


def closed_shape(vertices: Floats, triangles: Ints, length: float) -> Shape:
    """``length`` is that of a cell. The shape's notes say what was repaired."""
    limits.SHAPE_TRIANGLES.check(len(triangles))
    if len(triangles) and not (triangles.min() >= 0 and triangles.max() < len(vertices)):
        raise InputError("a face names a vertex that the file does not have. Export it again.")
    used, triangles = compacted(triangles, len(vertices))
    vertices = vertices[used]
    if not (np.abs(vertices) < 1e12).all():
        raise InputError("a vertex is NaN or boundless. Export it again.")
    size = float(np.linalg.norm(np.ptp(vertices, axis=0))) if len(vertices) else 0.0
    repairs: list[str] = []
    triangles = _joined(vertices, triangles, size, repairs)
    if len(triangles) < 3:
        raise InputError("the file holds no closed surface. Export a solid body.")
    triangles, shells = _wound_alike(triangles, repairs)
    triangles, shells = _covered(vertices, triangles, shells, size, repairs)
    solid = _one_body(vertices, triangles, shells, repairs)
    notes = (f"The shape was repaired: {'; '.join(repairs)}.",) if repairs else ()
    return Shape(*triangles_of(solid), length, notes=notes)


def polygon_triangles(corners: Floats) -> Ints:
    """Cover a nearly flat polygon, convex or not."""
    normal = _area_vector(corners)
    across = frame_about(unit(normal) if normal.any() else np.array([0.0, 0, 1]))[:, :2]
    return np.array(triangulate([(corners - corners[0]) @ across]), dtype=int)


def _area_vector(corners: Floats) -> Floats:
    arms = corners - corners[0]
    return np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0) / 2


def _edges(triangles: Ints) -> tuple[Ints, Ints, Ints]:
    """Each facet's sides as (tail, head), the edge that each is, and how many each edge has."""
    sides = np.stack([triangles, triangles[:, (1, 2, 0)]], axis=-1).reshape(-1, 2)
    names = sides.min(axis=1) * (triangles.max(initial=0) + 1) + sides.max(axis=1)
    return sides, *np.unique(names, return_inverse=True, return_counts=True)[1:]


def _components(pairs: Ints, count: int) -> Ints:
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]


def _joined(vertices: Floats, triangles: Ints, size: float, repairs: list[str]) -> Ints:
    """Give corners that meet one number. STL has no other way to say that they do."""

    def loose(faces: Ints) -> int:
        return int((_edges(faces)[2] != 2).sum())

    if not loose(triangles):
        return triangles
    _, first, same = np.unique(vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    triangles = _distinct(first[same.ravel()][triangles])
    if not (before := loose(triangles)):
        return triangles
    sides, edge, counts = _edges(triangles)
    rim = np.unique(sides[counts[edge] == 1])
    pairs = rim[cKDTree(vertices[rim]).query_pairs(_CRACK * size, output_type="ndarray")]
    groups = _components(pairs, len(vertices))
    welded = _distinct(np.unique(groups, return_index=True)[1][groups][triangles])
    if loose(welded) >= before:
        return triangles
    repairs.append("hairline cracks were closed")
    return welded


def _distinct(triangles: Ints) -> Ints:
    """Without collapsed or repeated facets, or the two sides of a wall between touching bodies."""
    triangles = triangles[(triangles != triangles[:, (1, 2, 0)]).all(axis=1)]
    ordered = np.sort(triangles, axis=1)
    corners, same = np.unique(ordered, axis=0, return_inverse=True)
    rises = (triangles < triangles[:, (1, 2, 0)]).sum(axis=1)
    turn = np.bincount(same.ravel(), np.where(rises == 2, 1, -1))
    return np.vstack([corners[turn > 0], corners[turn < 0, ::-1]])


def _wound_alike(triangles: Ints, repairs: list[str]) -> tuple[Ints, Ints]:
    """Turn over the facets that disagree with most of their shell. Also gives each one's shell."""
    (sides, edge, counts), count = _edges(triangles), len(triangles)
    if (counts > 2).any():
        raise InputError(
            f"more than two facets meet at {(counts > 2).sum()} edges, so the inside is unclear. "
            "Unite the bodies that touch, and remove any inner faces."
        )
    shared = np.flatnonzero(counts[edge] == 2)
    one, other = shared[np.argsort(edge[shared])].reshape(-1, 2).T
    clash = sides[one, 0] == sides[other, 0]
    # Facet n turned over is numbered n + count.
    pairs = [
        np.column_stack([one // 3 + count * up, other // 3 + count * (clash != up)])
        for up in (0, 1)
    ]
    kept, turned = _components(np.vstack(pairs), 2 * count).reshape(2, -1)
    if (kept == turned).any():
        raise InputError(f"the surface is twisted, and has no inside. {_MEND}")
    votes = np.bincount(kept, minlength=2 * count)
    flip = (votes[turned] > votes[kept]) | ((votes[turned] == votes[kept]) & (turned < kept))
    if flip.any():
        repairs.append(f"{flip.sum()} facets that faced the wrong way were turned over")
    return np.where(flip[:, None], triangles[:, ::-1], triangles), np.minimum(kept, turned)


def _covered(
    vertices: Floats, triangles: Ints, shells: Ints, size: float, repairs: list[str]
) -> tuple[Ints, Ints]:
    """Cover the holes whose cover is in no doubt: flat or small, and not too much in all."""
    sides, edge, counts = _edges(triangles)
    rims = np.flatnonzero(counts[edge] == 1)
    if not len(rims):
        return triangles, shells
    place = ", ".join(f"{value:.4g}" for value in vertices[sides[rims[0], 0]])
    refusal = InputError(
        f"the surface is open along {len(rims)} edges, one at ({place}), and cannot be closed "
        f"safely. {_MEND}"
    )
    loops, covers, owners = _loops(sides[rims]), [], []
    if len(loops) > limits.SHAPE_SHELLS.most:
        raise refusal
    for loop in (rims[each] for each in loops):
        ring = sides[loop[::-1], 0]
        corners, normal = vertices[ring], _area_vector(vertices[ring])
        width = np.linalg.norm(np.ptp(corners, axis=0))
        flat = np.ptp(corners @ normal) <= _FLAT * width * np.linalg.norm(normal)
        if len(ring) < 3 or not (flat or width < _SMALL_HOLE * size):
            raise refusal
        covers.append(ring[polygon_triangles(corners)])
        owners.append(np.full(len(covers[-1]), shells[loop[0] // 3]))
    closed, shells = np.vstack([triangles, *covers]), np.concatenate([shells, *owners])
    areas = np.linalg.norm(facet_normals(vertices[closed]), axis=1)
    added = np.bincount(shells, areas * (np.arange(len(closed)) >= len(triangles)))
    # Two open shells may be the walls of one tube, whose ends are rings and not discs.
    if (added > _MOST_COVERED * np.bincount(shells, areas)).any() or (added > 0).sum() > 1:
        raise refusal
    if _nested([vertices[cover.ravel()] for cover in covers]):
        raise refusal
    repairs.append(f"it was open, and {len(loops)} hole{'s were' if loops[1:] else ' was'} covered")
    return closed, shells


def _loops(sides: Ints) -> list[list[int]]:
    """Chain open sides head to tail. Holes that touch at a corner are taken apart there."""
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
    """Whether one hole lies in another, as the two edges of a missing ring-shaped face do."""
    lows, highs = (np.array([end(hole, axis=0) for hole in holes]) for end in (np.min, np.max))
    slack = _FLAT * np.linalg.norm(highs - lows, axis=1)[:, None, None]
    within = (lows >= lows[:, None] - slack) & (highs <= highs[:, None] + slack)
    return bool(within.all(axis=2).sum() > len(holes))


def _one_body(vertices: Floats, triangles: Ints, shells: Ints, repairs: list[str]) -> Manifold:
    """A shell inside the others, facing the other way, is a cavity. The rest are united."""
    groups, solids = alike(shells), []
    limits.SHAPE_SHELLS.check(len(groups))
    for group in groups:
        corners, faces = np.unique(triangles[group], return_inverse=True)
        faces = faces.reshape(-1, 3)
        solid = manifold_of(vertices[corners], faces)
        if solid.status() != Error.NoError:
            raise InputError(f"the facets do not form a closed surface. {_MEND}")
        inverted = solid.volume() < 0
        solids.append(
            (manifold_of(vertices[corners], faces[:, ::-1]) if inverted else solid, inverted)
        )
    solids.sort(key=lambda each: -each[0].volume())
    body, turned = solids[0]
    speck = _SPECK * body.volume()
    if not body.volume() > _SPECK * body.surface_area() ** 1.5:
        raise InputError("the surface encloses no volume. Export a solid body.")
    for solid, inverted in solids[1:]:
        cavity = (solid - body).volume() < speck
        if not cavity or inverted != solids[0][1]:  # else a body in a body, which adds nothing
            body = body - solid if cavity else body + solid
        turned |= inverted and not cavity
    if turned:
        repairs.append("it was inside out")
    if len(solids) > 1 and (count := sum(each.volume() > speck for each in body.decompose())) > 1:
        raise InputError(f"the file holds {count} separate bodies. Keep one, or join them.")
    return body
