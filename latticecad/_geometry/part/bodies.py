"""The solid bodies at a part's ends: plates on a shape, and the user's own base and top."""

from dataclasses import replace

import numpy as np
from manifold3d import CrossSection, Manifold

from latticecad._base.arrays import Floats
from latticecad._base.distance import frame_about
from latticecad._base.errors import InputError
from latticecad._geometry.part.part import EndBody, Part
from latticecad._geometry.shapes.shape import Shape, fractions_along
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.facets import triangles_of

_MESH_CHORD = 0.02  # of the thinnest strut's radius: how far a meshed shape may stray
_SAME_AREA = 0.02  # the share by which simplifying may change a flat end
_FLAT = 1e-6  # of the largest coordinate: a little more than single precision rounds by
# A face that is narrow beside both a cell and its body is one facet of a round surface.
_NARROW_TO_CELL, _NARROW_TO_BODY = 0.25, 0.15


def with_bodies(part: Part, specimen: Specimen) -> Part:
    """Add the user's base and top bodies to a part, and end plates if it fills a shape."""
    options, direction = specimen.part, specimen.cell.direction
    plates, bodies = part.plates, []
    for key, outward in (("base", -direction), ("top", direction)):
        if (path := getattr(options, key)) is not None:
            bodies.append(EndBody(specimen.body(path, f"part.{key}"), outward, key))
            plates = tuple(plate for plate in plates if plate[1] @ outward <= 0)
        elif options.end_plates and part.shape is not None:
            plate = _plate_on(part.shape, outward, options.end_plates, key)
            bodies.append(EndBody(plate, outward, "end_plates", options.end_plates))
    for body in bodies:
        if not _reaches_lattice(body, part):
            raise not_joined(body)
    return replace(part, plates=plates, bodies=tuple(bodies))


def with_fewer_facets(part: Part, *directions: Floats) -> Part:
    """Simplify a finely faceted shape and end bodies, since a mesh must follow every facet.

    A body is left as it is if that would spoil a flat end across one of ``directions``.
    """
    from scipy.spatial import cKDTree  # slow to load, and `analyze` needs none of this

    axes = [*directions, *(body.outward for body in part.bodies)]

    def flat_areas(shape: Shape) -> list[float]:
        faces = (flat_face(shape, sign * axis) for axis in axes for sign in (1, -1))
        return [face[0].area() if face else 0.0 for face in faces]

    def simplified(shape: Shape) -> Shape:
        solid = shape.solid.simplify(_MESH_CHORD * part.strut_radii.min())
        vertices, triangles = triangles_of(solid)
        # Simplifying moves the vertices. Putting them back on old ones keeps flat faces flat.
        nearest = cKDTree(shape.vertices).query(vertices)[1]
        if len(triangles) > len(shape.triangles) / 2 or len(set(nearest)) < len(nearest):
            return shape
        fewer = replace(shape, vertices=shape.vertices[nearest], triangles=triangles)
        return fewer if np.allclose(flat_areas(fewer), flat_areas(shape), _SAME_AREA) else shape

    shape = part.shape and simplified(part.shape)
    bodies = [
        replace(body, shape=_plate_on(shape, body.outward, body.thickness, "end"))
        if shape and body.thickness
        else replace(body, shape=simplified(body.shape))
        for body in part.bodies
    ]
    return replace(part, shape=shape, bodies=tuple(bodies))


def not_joined(body: EndBody) -> InputError:
    """Return the error for an end body that would be a loose piece."""
    problem = (
        "this body does not touch the lattice, so it would print as a loose piece. Draw it in the "
        "part's own coordinates, in mm, so that it touches or overlaps the struts."
    )
    if body.thickness:
        problem = "no strut joins the shape's flat end to the lattice. Use smaller cells."
    return InputError(problem, source=body.shape.file, field=f"part.{body.key}")


def flat_face(shape: Shape, outward: Floats) -> tuple[CrossSection, Floats] | None:
    """Find the face of a body that lies furthest along ``outward``, if it is flat and not narrow.

    Returns its outline, and the map (3 × 4) from the outline's plane to its place in space.
    """
    frame = frame_about(outward)
    points = shape.vertices @ frame
    level = points[:, 2].max()
    on_face = points[:, 2] > level - _FLAT * np.abs(shape.bounds).max()
    corners = points[shape.triangles[on_face[shape.triangles].all(axis=1)], :2]
    outline = CrossSection(list(corners))
    sides = [ring - np.roll(ring, 1, axis=0) for ring in outline.to_polygons()]
    perimeter = sum(np.linalg.norm(each, axis=1).sum() for each in sides)
    narrowest = min(
        _NARROW_TO_CELL * shape.length, _NARROW_TO_BODY * np.ptp(points, axis=0)[:2].min()
    )
    if 2 * outline.area() <= narrowest * perimeter:
        return None
    return outline, np.column_stack([frame, level * outward])


def _plate_on(shape: Shape, outward: Floats, thickness: float, end: str) -> Shape:
    """Build a plate that has the outline of a shape's flat end, and lies just outside it."""
    if (face := flat_face(shape, outward)) is None:
        raise InputError(
            f"the shape has no flat face at its {end}, square to `direction`, to put a plate on. "
            f'Give it a solid body of your own with {end} = "FILE.stl", or change `direction`.',
            field="part.end_plates",
        )
    outline, placing = face
    plate = Manifold.extrude(outline, thickness).transform(placing)
    return Shape(*triangles_of(plate), shape.length)


def _reaches_lattice(body: EndBody, part: Part) -> bool:
    """Return whether any strut may touch the body. ``build_surface`` makes the exact check."""
    struts = np.flatnonzero(body.near(part.starts, part.ends, part.strut_radii))
    if not len(struts) or part.shape is None:
        return bool(len(struts))
    contact = body.sunk.solid ^ part.shape.solid
    if contact.is_empty():
        return False
    spans = (part.ends - part.starts)[struts]
    strut, along = fractions_along(np.linalg.norm(spans, axis=1), part.shape.spacing)
    points = part.starts[struts][strut] + along[:, None] * spans[strut]
    overlap = Shape(*triangles_of(contact), part.length)
    return bool(
        (overlap.near(points, part.strut_radii[struts][strut]) | overlap.holds(points)).any()
    )
