"""Where a finite part is held and where it is loaded. The frame and the solid both ask here.

The base is the part's lowest face along the load, and is held. The top is its highest, and is
rigid. That face is the outer one of a plate or a body, or else the flat end of a shape, or else the
plane of a block's last joints, as if the block were set in glue up to their middles.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from manifold3d import Manifold, OpType

from latticecad._base.arrays import Bools, Floats
from latticecad._base.distance import dot, facet_normals, frame_about, unit
from latticecad._base.errors import InputError
from latticecad._geometry.part.bodies import flat_face
from latticecad._geometry.part.part import EndBody, Part
from latticecad._geometry.part.solids import solids_of
from latticecad._geometry.shapes.shape import Shape
from latticecad._geometry.surface.facets import Faceter, triangles_of
from latticecad._geometry.surface.surface import chord_for

_ON_FACE = 1e-5  # of L
_PARALLEL = 1 - 1e-6  # a cosine


@dataclass(frozen=True, eq=False)
class End:
    """The base or the top of a part. Lengths are in millimetres.

    Attributes:
        outward: The face's unit normal, which points away from the part.
        centre: The middle of the face. On the top, the force and the payload act there.
        thickness: That of the end's plate, or 0 if it has none.
        solid: The end's plate or body, before any hole is bored for a ball.
        body: The user's own body, if the end is one.
    """

    part: Part
    outward: Floats
    centre: Floats
    thickness: float = 0.0
    solid: Manifold | None = None
    body: EndBody | None = None

    @property
    def level(self) -> float:
        """The face's coordinate along ``outward``. Material on or past it is fixed or rigid."""
        return float(self.centre @ self.outward)

    def holds(self, points: Floats) -> Bools:
        """Return which points lie in the end's plate or body, on it, or beyond its face."""
        beyond = self._depths(points) > -_ON_FACE * self.part.length
        return beyond if self.body is None else beyond | self.body.sunk.holds(points)

    def entries(self, starts: Floats, stops: Floats) -> Floats:
        """Return the fraction of each segment at which it enters the end, or NaN if it does not."""
        first, last = self._depths(starts), self._depths(stops)
        crossing = (first / np.where(first == last, 1, first - last)).clip(0, 1)
        fractions = np.where(last > -_ON_FACE * self.part.length, crossing, np.nan)
        if self.body is not None:
            for index in np.flatnonzero(self.body.near(starts, stops, np.zeros(len(starts)))):
                start, stop = starts[index], stops[index]
                if hits := self.body.sunk.solid.ray_cast(start, stop):
                    distance = np.linalg.norm(hits[0].position - start)
                    fractions[index] = distance / np.linalg.norm(stop - start)
        return np.where(self.holds(starts), 0.0, fractions)

    def held_boxes(self) -> tuple[Floats, ...]:
        """Return a box (a corner and three edges) round the fixed or rigid lattice past the face.

        The tuple is empty unless the part is a block with no plate or body at this end.
        """
        if self.solid is not None or self.part.shape is not None:
            return ()
        reach = 2 * np.linalg.norm(np.ptp(self.part.joints, axis=0)) + self.part.length
        first, second, _ = reach * frame_about(self.outward).T
        return (
            np.array([self.centre - first - second, reach * self.outward, 2 * first, 2 * second]),
        )

    @property
    def volume(self) -> float:
        """The volume of the plate or the body alone, in mm³."""
        return float(self.inertia[0, 0])

    @cached_property
    def inertia(self) -> Floats:
        """The mass matrix (6 × 6) of the plate or the body at unit density, about ``centre``.

        Its rows are the three translations, and then the three rotations.
        """
        if self.solid is None:
            return np.zeros((6, 6))
        bores = map(Faceter(chord_for(self.part.length, None)).rod, solids_of(self.part).bores)
        vertices, triangles = triangles_of(
            Manifold.batch_boolean([self.solid, *bores], OpType.Subtract)
        )
        return _rigid_inertia((vertices - self.centre)[triangles])

    def _depths(self, points: Floats) -> Floats:
        """Return how far each point lies past the plate's inner side, or else past the face."""
        return points @ self.outward - self.level + self.thickness


def ends_of(part: Part, direction: Floats) -> tuple[End, End]:
    """Return the base and the top of a part that is loaded along ``direction``.

    A part with no flat face at either end cannot stand, and is refused.
    """
    return _end(part, -unit(direction), "base"), _end(part, unit(direction), "top")


def _end(part: Part, outward: Floats, name: str) -> End:
    for body in part.bodies:
        if body.outward @ outward > 0:
            return _body_end(part, body, name)
    if part.shape is not None:
        if (centre := _face_centre(part.shape, outward)) is None:
            raise _cannot_stand(
                f"the shape has no flat face at its {name}, square to `direction`",
                f'Add a solid body with {name} = "FILE.stl" under [part], or change `direction`',
                "part.shape",
            )
        return End(part, outward, centre)
    normal = _block_normal(part, outward)
    for corner, depth, *widths in part.plates:
        if unit(depth) @ normal > _PARALLEL:
            solid = Manifold.cube((1, 1, 1)).transform(np.column_stack([depth, *widths, corner]))
            centre = corner + depth + sum(widths) / 2
            return End(part, normal, centre, float(np.linalg.norm(depth)), solid)
    heights = part.joints @ normal
    on_face = part.joints[heights > heights.max() - part.strut_radii.min()]
    centre = on_face.mean(axis=0)
    # Joints that lie nearly on the face are all held, so the lowest of them sets its level.
    return End(part, normal, centre + ((on_face @ normal).min() - centre @ normal) * normal)


def _body_end(part: Part, body: EndBody, name: str) -> End:
    field = f"part.{body.key}"
    if (centre := _face_centre(body.shape, body.outward)) is None:
        raise _cannot_stand(
            f"the {name} has no flat outer face that is square to `direction`",
            "Give the body one, or change `direction`",
            field,
        )
    lattice = part.joints if part.shape is None else part.shape.vertices
    if ((lattice - centre) @ body.outward).max() > _ON_FACE * part.length:
        raise _cannot_stand(
            f"the lattice reaches beyond the outer face of the {name}, along `direction`",
            "Make the body thicker, swap base and top, or change `direction`",
            field,
        )
    own = None if body.thickness else body
    return End(part, body.outward, centre, body.thickness, body.shape.solid, own)


def _block_normal(part: Part, outward: Floats) -> Floats:
    """Return the normal of the block's face that a load along ``outward`` bears on."""
    normals = unit(np.linalg.inv(part.vectors).T)
    cosines = np.maximum(np.abs(normals @ outward), np.abs(unit(part.vectors) @ outward))
    if cosines.max() < _PARALLEL:
        raise _cannot_stand(
            "the block has no face across `direction`",
            "Set `direction` along a lattice vector, or fill a shape that has flat ends",
            "direction",
        )
    normal = normals[cosines.argmax()]
    return normal * np.sign(normal @ outward)


def _cannot_stand(cause: str, remedy: str, field: str) -> InputError:
    return InputError(f"the part cannot stand or take a load: {cause}. {remedy}.", field=field)


def _face_centre(shape: Shape, outward: Floats) -> Floats | None:
    """Return the centroid of a body's flat end, or None if it has none."""
    if (face := flat_face(shape, outward)) is None:
        return None
    outline, placing = face
    starts = np.vstack(outline.to_polygons())
    stops = np.vstack([np.roll(ring, -1, axis=0) for ring in outline.to_polygons()])
    areas = starts[:, 0] * stops[:, 1] - starts[:, 1] * stops[:, 0]
    return placing @ np.r_[areas @ (starts + stops) / (3 * areas.sum()), 0, 1]


def _rigid_inertia(corners: Floats) -> Floats:
    """Return the rigid-body mass matrix (6 × 6) of a closed triangle mesh, about the origin.

    The density is 1. It sums over the tetrahedra that join each triangle to the origin.
    """
    volumes, sums = dot(corners[:, 0], facet_normals(corners)) / 6, corners.sum(axis=1)
    points = np.concatenate([corners, sums[:, None]], axis=1)
    second = np.einsum("t,tpi,tpj->ij", volumes / 20, points, points)
    first = np.cross(np.eye(3), volumes @ sums / 4)
    turning = np.trace(second) * np.eye(3) - second
    return np.block([[volumes.sum() * np.eye(3), first.T], [first, turning]])
