"""Where the elements are small, and generating them."""

from collections import defaultdict
from collections.abc import Iterator

import gmsh
import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import nearest_fractions, segment_distance, unit
from latticecad._geometry.kernel.child import ElementSizes, Job
from latticecad._geometry.kernel.worker.folds import lift_folds

fields = gmsh.model.mesh.field

_FEWEST_PER_CIRCLE = 6
_CREASE_COSINE = 0.9
_SEAT_SIZE = 0.6
_GROWTH = 0.8  # in size, for each unit of distance from a crease
_BULK_SIZE = 4  # times that on a strut: an end plate or body is hardly strained


def generate(job: Job, sizes: ElementSizes, scale: float) -> None:
    """Fill gmsh's model with tetrahedra, finer in the creases and about the balls."""
    least = fields.add("Min")
    refinements = [*_crease_fields(job, sizes, scale), *_seat_fields(job, sizes, scale)]
    if _coarsest(job, sizes) > sizes.largest:
        refinements.append(_round_surface_field(scale * sizes.largest))
    fields.setNumbers(least, "FieldsList", refinements)
    fields.setAsBackgroundMesh(least)
    options = {
        "MeshSizeMax": scale * _coarsest(job, sizes),
        "MeshSizeMin": scale * sizes.smallest * sizes.crease,
        "MeshSizeFromCurvature": max(sizes.per_circle, _FEWEST_PER_CIRCLE),
        "MeshSizeExtendFromBoundary": 0,
        "MeshSizeFromPoints": 0,
        "MinimumCirclePoints": 7,
        "MinimumCurvePoints": 2,
        "LcIntegrationPrecision": 1e-4,
        "Algorithm": (6, 6, 5, 1)[job.attempt % 4],
        "ElementOrder": sizes.order,
    }
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    if job.solids.shape is not None:
        gmsh.option.setNumber("Mesh.ElementOrder", 1)
        gmsh.model.mesh.generate(2)
        lift_folds()
        gmsh.option.setNumber("Mesh.ElementOrder", sizes.order)
    gmsh.model.mesh.generate(3)


def _coarsest(job: Job, sizes: ElementSizes) -> float:
    return sizes.largest * (_BULK_SIZE if job.solids.plates or job.solids.bodies else 1)


def _round_surface_field(size: float) -> int:
    surfaces = [tag for _, tag in gmsh.model.getEntities(2)]
    field = _field("Constant", VIn=size)
    round_ones = [tag for tag in surfaces if gmsh.model.getType(2, tag) != "Plane"]
    fields.setNumbers(field, "SurfacesList", round_ones)
    return field


def _crease_fields(job: Job, sizes: ElementSizes, scale: float) -> Iterator[int]:
    """Yield size fields that refine the creases, where stress is singular and errors arise."""
    creases = defaultdict(list)
    for _, curve in gmsh.model.getEntities(1):
        middle = gmsh.model.getValue(
            1, curve, [np.mean(gmsh.model.getParametrizationBounds(1, curve))]
        )
        places = {
            tag: gmsh.model.getParametrization(2, tag, middle)
            for tag in gmsh.model.getAdjacencies(1, curve)[0]
            if gmsh.model.getType(2, tag) != "Plane"
        }
        normals = [gmsh.model.getNormal(tag, place) for tag, place in places.items()]
        if _is_crease(job, middle / scale, normals):
            curvature = max(gmsh.model.getCurvature(2, tag, at)[0] for tag, at in places.items())
            size = min(scale * sizes.largest, 2 * np.pi / (curvature * sizes.per_circle))
            creases[round(size, 4)].append(curve)
    for size, curves in creases.items():
        distance = _field("Distance", Sampling=4 * int(2 + sizes.per_circle / sizes.crease))
        fields.setNumbers(distance, "CurvesList", curves)
        fine, coarse = sizes.crease * size, scale * _coarsest(job, sizes)
        yield _field(
            "Threshold",
            InField=distance,
            SizeMin=fine,
            SizeMax=coarse,
            DistMin=0,
            DistMax=(coarse - fine) / _GROWTH,
        )


def _is_crease(job: Job, point: Floats, normals: list[Floats]) -> bool:
    """Return whether a point is on a sharp edge that concentrates stress.

    ``normals`` are those of the curved surfaces that meet there.
    """
    if len(normals) > 2:  # a ball parts from its lip, and the gap is as sharp as a crack
        return True
    if normals and _on_end(job, point):
        return not _on_channel(job, point) and not _on_bore(job, point)
    if len(normals) == 1:  # on a face of the clip, a surface may meet its image or another rod
        own = normals[0]
        images = [own - 2 * (own @ m) * m for m in job.faces_through(point, mirrors=True)]
        normals = [own, *(images or _rod_normals(job, point, unlike=own))]
    angled = len(normals) == 2 and abs(normals[0] @ normals[1]) < _CREASE_COSINE
    return bool(angled) and not _on_channel(job, point)


def _rod_normals(job: Job, point: Floats, unlike: Floats) -> Floats:
    """Return the normal of at most one rod whose surface passes through a point.

    Normals that are nearly parallel to ``unlike`` are skipped.
    """
    starts, stops, radii = np.split(job.solids.rods, (3, 6), axis=1)
    along = nearest_fractions(starts, stops - starts, point, np.zeros(3))[0]
    normals = (point - starts - along[:, None] * (stops - starts)) / radii
    on = np.abs(np.linalg.norm(normals, axis=1) - 1) < 1e-5
    return normals[on & (np.abs(normals @ unlike) < _CREASE_COSINE)][:1]


def _on_end(job: Job, point: Floats) -> bool:
    """Return whether a point is where the lattice meets a plate, end body or divider box."""
    boxes = (*job.solids.plates, *job.solids.dividers)
    heights = [(point - corner) @ unit(depth) for corner, depth, *_ in boxes]
    on_plane = any(abs(height) < 1e-5 * job.length for height in heights)
    return on_plane or any(end.sunk.holds(point[None])[0] for end in job.solids.bodies)


def _on_bore(job: Job, point: Floats) -> bool:
    starts, stops, radii = np.split(job.solids.bores, (3, 6), axis=1)
    gaps = segment_distance(starts, stops - starts, point, np.zeros(3))
    return bool((gaps < radii.ravel() + 1e-5 * job.length).any())


def _on_channel(job: Job, point: Floats) -> bool:
    """Say whether a point is on a channel's wall. Its edges are convex, and gather no stress."""
    for centre, axis, profile in job.solids.channels:
        along = (point - centre) @ axis
        wall = np.interp(along, profile[:, 0], profile[:, 1], left=np.inf, right=np.inf)
        if abs(np.linalg.norm(point - centre - along * axis) - wall) < 1e-5 * job.length:
            return True
    return False


def _seat_fields(job: Job, sizes: ElementSizes, scale: float) -> Iterator[int]:
    """Yield size fields that refine the mesh near each ball, where coarse elements would invert."""
    for x, y, z, radius in scale * job.solids.seats:
        fine = _SEAT_SIZE * 2 * np.pi * radius / max(sizes.per_circle, _FEWEST_PER_CIRCLE)
        coarse = scale * _coarsest(job, sizes)
        if fine < coarse:
            centre = {"XCenter": x, "YCenter": y, "ZCenter": z}
            layer = (coarse - fine) / _GROWTH
            yield _field("Ball", **centre, Radius=radius, Thickness=layer, VIn=fine, VOut=coarse)


def _field(kind: str, **settings: float) -> int:
    field = fields.add(kind)
    for name, value in settings.items():
        fields.setNumber(field, name, value)
    return field
