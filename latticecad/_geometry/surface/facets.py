"""Plain shapes as triangles, and their union, by manifold3d."""

import math
from functools import lru_cache

import numpy as np
import scipy
from manifold3d import CrossSection, Manifold, OpType

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import facet_normals, frame_about, unit
from latticecad._geometry.part.solids import Solids

# An octagon of a circle's area has a second moment that is only 0.2% above the circle's.
_FEWEST_SIDES = 8
_FEWEST_AROUND_SPHERE = 16  # a coarser one would have to swell to hide the ends of its struts


def sides(radius: float, chord: float) -> int:
    """Count the sides that a polygon of a circle's area needs to stay within ``chord`` of it.

    Its corners stand out by r (π/n)² / 3.
    """
    return max(_FEWEST_SIDES, math.ceil(math.pi * math.sqrt(radius / (2.9 * chord))))


def corner_radius(radius: float, chord: float) -> float:
    """Return the radius to the corners of the polygon that has the circle's area."""
    angle = 2 * math.pi / sides(radius, chord)
    return radius * math.sqrt(angle / math.sin(angle))


class Faceter:
    """Builds solids to a chord tolerance.

    Each ``attempt`` turns the facets by other odd angles. Symmetric facets would meet edge to edge
    and leave slivers that single precision cannot hold.
    """

    def __init__(self, chord: float, attempt: int = 0) -> None:
        self.chord = chord
        self._attempt = attempt
        self._tilt = _rotation(np.array([0.31, 0.73, 1.13]) * (attempt + 1))

    def fuse(self, solids: Solids) -> Manifold:
        """Unite the rods, spheres, plates and end bodies, and cut the sockets out of them."""
        pieces = [self.rod(row) for row in solids.rods]
        ends, radii = (
            scipy.spatial.cKDTree(solids.rods[:, :6].reshape(-1, 3)),
            solids.rods[:, 6].repeat(2),
        )
        for *centre, radius in solids.spheres:
            thickest = radii[ends.query_ball_point(centre, 1e-6 * radius)].max(initial=radius / 2)
            # The sphere must hide the rods' flat ends, or they leave ledges.
            pieces.append(self.sphere(centre, radius, 1.003 * corner_radius(thickest, self.chord)))
        body = Manifold.batch_boolean(pieces, OpType.Add)
        bores = [self.rod(row) for row in solids.bores]
        for corner, depth, *widths in solids.plates:
            # Trim a little inside the plate, so that the two outer faces do not coincide.
            inward = -unit(depth)
            body = body.trim_by_plane(inward, float(inward @ (corner + 0.97 * depth)))
            plate = Manifold.cube((1, 1, 1)).transform(np.column_stack([depth, *widths, corner]))
            body += Manifold.batch_boolean([plate, *bores], OpType.Subtract)
        if solids.shape is not None:
            body ^= solids.shape.solid
        for end in solids.bodies:
            body += Manifold.batch_boolean([end.sunk.solid, *bores], OpType.Subtract)
        return Manifold.batch_boolean([body, *self.cavities(solids)], OpType.Subtract)

    def cavities(self, solids: Solids) -> list[Manifold]:
        """Build the seats and channels to subtract, with circumscribed facets so a ball fits."""
        cuts = [self.sphere(centre, radius, radius) for *centre, radius in solids.seats]
        for centre, axis, profile in solids.channels:
            count = 2 * sides(profile[-1, 1], self.chord)
            edge = [(radius / math.cos(math.pi / count), along) for along, radius in profile]
            outline = CrossSection([[(0, profile[0, 0]), *edge, (0, profile[-1, 0])]])
            cuts.append(Manifold.revolve(outline, count).transform(self._placed(centre, axis)))
        return cuts

    def rod(self, row: Floats) -> Manifold:
        """Build a prism with the section area of the round rod (start, end, radius)."""
        start, span, radius = row[:3], row[3:6] - row[:3], row[6]
        corners = corner_radius(radius, self.chord)
        prism = Manifold.cylinder(np.linalg.norm(span), corners, corners, sides(radius, self.chord))
        return prism.transform(self._placed(start, unit(span)))

    def sphere(self, centre: list[float], radius: float, least: float) -> Manifold:
        """Build a faceted sphere of true volume, enlarged if its inradius is below ``least``."""
        count = 4 * math.ceil(
            max(_FEWEST_AROUND_SPHERE, math.pi * math.sqrt(1.1 * radius / self.chord)) / 4
        )
        shape, nearest = _unit_sphere(count)
        size = max(radius * (4 * math.pi / 3 / shape.volume()) ** (1 / 3), least / nearest)
        return shape.transform(np.column_stack([size * self._tilt, centre]))

    def _placed(self, origin: Floats, axis: Floats) -> Floats:
        return np.column_stack([_turn(tuple(axis.round(13).tolist()), self._attempt), origin])


def triangles_of(solid: Manifold) -> tuple[Floats, Ints]:
    """Return a solid's vertices and triangles."""
    mesh = solid.to_mesh64()
    return np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, dtype=np.int64)


@lru_cache(maxsize=1024)
def _turn(axis: tuple[float, ...], attempt: int) -> Floats:
    """Return a rotation matrix that takes z to ``axis``.

    The spin about the axis is the same for both halves of a strut, so their facets line up.
    """
    angle = (np.dot(axis, (1.7, 2.9, 4.3)) + 0.4) * (1 + 0.37 * attempt)
    return frame_about(np.array(axis)) @ _rotation(np.array([0, 0, angle]))


def _rotation(vector: Floats) -> Floats:
    """Return the matrix that turns about a vector by its length, without loading scipy.spatial."""
    return scipy.linalg.expm(np.cross(np.eye(3), vector))


@lru_cache(maxsize=32)
def _unit_sphere(count: int) -> tuple[Manifold, float]:
    shape = Manifold.sphere(1.0, count)
    vertices, triangles = triangles_of(shape)
    corners = vertices[triangles]
    return shape, float(np.einsum("ij,ij->i", unit(facet_normals(corners)), corners[:, 0]).min())
