"""Uniting and subtracting solids whose common faces agree only to within rounding."""

from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold
from scipy.spatial import cKDTree

from latticecad._base.arrays import Floats
from latticecad._base.distance import dot, facet_normals
from latticecad._base.errors import InputError
from latticecad._geometry.shapes.shape import manifold_of
from latticecad._geometry.surface.facets import triangles_of

_HAIRLINE = 1e-5  # of a body's size: corners so near were one before they were rounded
_CLOSED_GAP = 5e-4  # of the surface. Growing by a hairline adds less, and closing a gap takes more
_DAMPING = 1e-4  # keeps a vertex from running off along a flat face or a sharp tip


def hairline(points: Floats) -> float:
    """Return the tolerance for a body with these vertices: the widest gap rounding may open."""
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    return max(_HAIRLINE * size, 2 * float(np.spacing(np.float32(np.abs(points).max()))))


def combined(terms: Sequence[tuple[Manifold, bool]], repairs: list[str]) -> Manifold:
    """Unite the solids in turn, subtracting the flagged ones, and close gaps left by rounding.

    Rounding leaves a slit between faces that were meant to touch, or a skin over a hole. If growing
    every solid by a hairline takes away surface, such a gap was there, and the grown ones are used.
    """
    body = _sum(terms)
    if len(terms) == 1 or body.is_empty():
        return body
    width = hairline(np.reshape(body.bounding_box(), (2, 3)))
    snapped = _snapped([solid for solid, _ in terms], width)
    if any(new is not old for new, (old, _) in zip(snapped, terms, strict=True)):
        repairs.append(f"corners that differed by under {width:.1g} mm were merged")
        terms = [(solid, cut) for solid, (_, cut) in zip(snapped, terms, strict=True)]
        body = _sum(terms)
    # A cut grows further than a body, or it would leave a skin of one that it was to remove.
    grown = _sum([(_grown(solid, width * (1 + 2 * cut)), cut) for solid, cut in terms])
    if grown.surface_area() < (1 - _CLOSED_GAP) * body.surface_area():
        repairs.append(f"gaps of under {2 * width:.1g} mm between its bodies were closed")
        body = grown
    return body.simplify(2 * width)


def require_one_body(solid: Manifold) -> Manifold:
    """Refuse a solid that is empty or in pieces. Flakes that are a hairline thick do not count."""
    pieces = [] if solid.is_empty() else solid.decompose()
    width = hairline(np.reshape(solid.bounding_box(), (2, 3))) if pieces else 0.0
    real = [piece for piece in pieces if abs(piece.volume()) > width * piece.surface_area()]
    bodies = sum(piece.volume() > 0 for piece in real)  # the others are cavities
    if not bodies:
        raise InputError("the surface encloses no volume. Export a solid body.")
    if bodies > 1:
        raise InputError(
            f"the file holds {bodies} separate bodies, which neither overlap nor share a face. "
            "Keep one, or join them."
        )
    if len(real) == len(pieces):
        return solid
    meshes = [triangles_of(piece) for piece in real]
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    triangles = [faces + first for (_, faces), first in zip(meshes, firsts, strict=False)]
    return manifold_of(np.vstack([vertices for vertices, _ in meshes]), np.vstack(triangles))


def _sum(terms: Sequence[tuple[Manifold, bool]]) -> Manifold:
    body = terms[0][0]
    for solid, subtract in terms[1:]:
        body = body - solid if subtract else body + solid
    return body


def _snapped(solids: Sequence[Manifold], reach: float) -> list[Manifold]:
    """Move each vertex on to one of an earlier solid, if that is within ``reach``."""
    result, known = [], np.zeros((0, 3))
    for solid in solids:
        vertices, triangles = triangles_of(solid)
        gaps, nearest = cKDTree(known).query(vertices, distance_upper_bound=reach)
        moved = (gaps > 0) & (gaps < reach)
        vertices[moved] = known[nearest[moved]]
        result.append(manifold_of(vertices, triangles) if moved.any() else solid)
        known = np.vstack([known, vertices])
    return result


def _grown(solid: Manifold, distance: float) -> Manifold:
    """Move every face outward by a small distance, fitting each vertex to its faces' new planes."""
    vertices, triangles = triangles_of(solid.simplify(distance / 2))
    normals = facet_normals(vertices[triangles])
    normals /= np.maximum(np.sqrt(dot(normals, normals)), 1e-300)[:, None]
    matrices, sums = np.zeros((len(vertices), 3, 3)), np.zeros((len(vertices), 3, 1))
    np.add.at(matrices, triangles, (normals[:, :, None] * normals[:, None])[:, None])
    np.add.at(sums, triangles, normals[:, None, :, None])
    moves = np.linalg.solve(matrices + _DAMPING * np.eye(3), sums)[..., 0]
    return manifold_of(vertices + distance * moves, triangles)
