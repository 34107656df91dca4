"""From a Part to checked tetrahedra or a STEP solid. gmsh's word is never taken on trust."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import unit
from latticecad._base.errors import InputError, LatticecadError
from latticecad._fem.meshing.domain import Domain, domain_of
from latticecad._fem.meshing.polyhedra import heights
from latticecad._fem.meshing.repeats import repeats_of
from latticecad._fem.meshing.tetmesh import Mesh, connected_pieces
from latticecad._fem.meshing.wedge import ON_PLANE, Wedge
from latticecad._geometry.kernel.child import (
    ElementSizes,
    GmshError,
    Job,
    Outcome,
    Repeat,
    StepJob,
    run_gmsh,
)
from latticecad._geometry.kernel.tetrahedron import EDGES, jacobian_ratios
from latticecad._geometry.part.bodies import with_fewer_facets
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.solids import Solids, solids_of
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.surface import build_surface, chord_for
from latticecad._model.material import Material
from latticecad._symmetry.basis import Orbits, moved
from latticecad._symmetry.space_group import keeping_heights

Result = TypeVar("Result")

_LARGE = 15_000  # tetrahedra
_USUAL_SIZE = 0.75  # of the thickest strut's radius
_FACETED_SLACK = 0.1  # of that radius cubed
CRUMB = 0.02  # of a strut's radius cubed: less material than this is left out
_CREASE_SIZE = 0.2
_LEVEL_SIZE = 0.83
_ATTEMPTS = 8
_SEWING_ATTEMPTS = 3  # after which a STEP solid is fused whole
_LEAST_JACOBIAN_RATIO = 0.03
_MISMATCH = 1e-5  # of L: how far gmsh may put a node from the image of its twin


def default_size(part: Part) -> float:
    """Return the usual element size: three quarters of the thickest strut's radius.

    It is the whole radius for a large part with little symmetry, which keeps that to minutes.
    """
    radius, copies = float(part.strut_radii.max()), 1
    if part.periodic:
        domain, axis = domain_of(part, 0, True), unit(part.vectors[0])
        across = np.isclose(np.abs(domain.planes[domain.clip.mirrors, :3] @ axis), 1).any()
        copies = keeping_heights(domain.maps, domain.vectors, axis).sum() * (2 if across else 1)
    return radius * (_USUAL_SIZE if _estimate(part, _USUAL_SIZE * radius) < _LARGE * copies else 1)


def mesh_wedge(
    part: Part, size: float | None = None, order: int = 2, *, level: int = 0, mirrors: bool = True
) -> Wedge:
    """Mesh the fundamental domain of a periodic part's space group with tetrahedra.

    Each ``level`` above 0 halves the elements in the creases, and shrinks the others a little.
    Without ``mirrors`` no symmetry is used.
    """
    size = _checked_size(part, size, order) * _LEVEL_SIZE**level

    def attempt(number: int) -> Wedge:
        domain = domain_of(part, number, mirrors)
        near = domain.part_around()
        solids, seats = _reaching_into(solids_of(near), domain)
        job = Job(solids, part.length, number, domain.clip, _sizes(part, size, order, level))
        outcome = run_gmsh(job, _seconds(len(solids.rods), 2**level * _estimate(part, size)))
        faceted = Faceter(chord_for(part.length, None)).fuse(solids)
        for plane in domain.planes:
            faceted = faceted.trim_by_plane(-plane[:3], -plane[3])
        _require_volume(outcome, faceted.volume())
        mesh = _as_mesh(near, outcome, seats, size)
        return Wedge(_untangled(*_tied(mesh, domain, part.length)), domain, level)

    return _first_success(attempt, "meshed")


def mesh_sample(
    part: Part,
    size: float | None = None,
    order: int = 2,
    *,
    level: int = 0,
    dividers: tuple[Floats, ...] = (),
) -> Mesh:
    """Mesh a finite part whole, without the fragments that its shape cuts loose."""
    part = build_surface(with_fewer_facets(part)).part
    size = _checked_size(part, size, order) * _LEVEL_SIZE**level
    solids = within_shape(replace(solids_of(part), dividers=dividers))
    mesh = mesh_solids(solids, part, np.arange(len(part.sockets)), size, order, level)
    return max(connected_pieces(mesh), key=lambda piece: len(piece.tetrahedra))


def mesh_solids(
    solids: Solids, part: Part, sockets: Ints, size: float, order: int, level: int
) -> Mesh:
    """Mesh some of a finite part's shapes. ``sockets`` has the part's number for each seat."""
    volume = Faceter(chord_for(part.length, None)).fuse(solids).volume()
    share = len(solids.rods) / len(part.struts)
    seconds = _seconds(len(solids.rods), 2**level * share * _estimate(part, size))
    # Where a shape leaves only a shaving of a strut, the facets' own error is most of it.
    slack = _FACETED_SLACK * solids.rods[:, 6].max() ** 3 if solids.shape else 0.0

    def attempt(number: int) -> Mesh:
        job = Job(solids, part.length, number, sizes=_sizes(part, size, order, level))
        outcome = run_gmsh(job, seconds)
        _require_volume(outcome, volume, slack)
        return _untangled(_as_mesh(part, outcome, sockets, size))

    return _first_success(attempt, "meshed")


def size_at(part: Part, level: int) -> float:
    """Return the element size on a finite part's thickest strut, at a level of refinement."""
    return _USUAL_SIZE * float(part.strut_radii.max()) * _LEVEL_SIZE**level


def within_shape(solids: Solids) -> Solids:
    """Drop the rods and spheres that lie outside ``solids.shape``, since fusing them is slow."""
    if (shape := solids.shape) is None:
        return solids
    faceter, crumb = Faceter(chord_for(shape.length, None)), CRUMB * solids.rods[:, 6].min() ** 3
    rods = solids.rods[[(faceter.rod(rod) ^ shape.solid).volume() > crumb for rod in solids.rods]]
    centres, radii = solids.spheres[:, :3], solids.spheres[:, 3]
    reaching = shape.holds(centres) | shape.near(centres, radii)
    reaching[0] |= not reaching.any()  # a piece is described about its joints, so one must stay
    return replace(solids, rods=rods, spheres=solids.spheres[reaching])


def write_step(part: Part, volume: float, path: Path) -> None:
    """Write a part as a STEP solid, and check it against ``volume``, that of the faceted part."""
    limits.SOLID_STRUTS.check(len(part.struts), field="part.cells")

    def attempt(number: int) -> None:
        repeats = repeats_of(part) if number < _SEWING_ATTEMPTS else []
        if not repeats or not len(repeats[0].cuts):
            repeats = [Repeat(solids_of(part), np.zeros((0, 3)), np.eye(3, 4)[None])]
        job = StepJob(repeats, part.length, number, path.resolve())
        _require_volume(run_gmsh(job, _seconds(len(part.struts), 0)), volume)
        if not path.read_bytes().rstrip().endswith(b"END-ISO-10303-21;"):
            raise OSError("the file is incomplete")

    _first_success(attempt, "made into a STEP solid")


def _first_success(attempt: Callable[[int], Result], outcome: str) -> Result:
    failures = []
    for number in range(_ATTEMPTS):
        try:
            return attempt(number)
        except GmshError as error:
            failures.append(str(error))
            if sum("did not finish" in failure for failure in failures) == 2:
                break
    raise LatticecadError(
        f"The part could not be {outcome} in {len(failures)} attempts: {failures[-1]}. Surfaces "
        "that just touch are the usual cause; change an area or the element size by a percent."
    )


def _checked_size(part: Part, size: float | None, order: int) -> float:
    if order not in (1, 2):
        raise InputError("give 1 for linear or 2 for quadratic tetrahedra.", field="order")
    if size is not None and not 1e-9 < size < np.inf:
        raise InputError("give a positive element size in mm.", field="size")
    size = size or default_size(part)
    limits.TETRAHEDRA.check(_estimate(part, size), field="size")
    return size


def _estimate(part: Part, size: float) -> float:
    """Estimate how many tetrahedra the whole part, or one whole period, will have."""
    radii, across = part.strut_radii, max(part.strut_radii.max() / size, 1)
    slenderness = (np.linalg.norm(part.ends - part.starts, axis=1) / radii).sum()
    bulk = sum(abs(np.linalg.det(plate[1:])) for plate in part.plates)
    bulk += 4 * (part.joint_radii**3).sum()
    return float(slenderness * across**2 * (30 + 18 * across) + 5 * bulk / size**3)


def _seconds(struts: int, tetrahedra: float) -> float:
    return 60 + 3 * struts + tetrahedra / 1000


def _sizes(part: Part, size: float, order: int, level: int = 0) -> ElementSizes:
    """Return the element sizes. Each strut gets as many elements around it as the thickest."""
    per_circle = 2 * np.pi * part.strut_radii.max() / size
    thinnest = min([part.strut_radii.min(), *(socket.seat_radius for socket in part.sockets)])
    smallest = min(size, 2 * np.pi * thinnest / per_circle, thinnest) / 2
    return ElementSizes(
        size, smallest, per_circle, _CREASE_SIZE / (2 * _LEVEL_SIZE) ** level, order
    )


def _reaching_into(solids: Solids, domain: Domain) -> tuple[Solids, Ints]:
    """Return the solids that intersect the domain, and the indices of the ball seats kept.

    A solid beyond a mirror plane is dropped even if it intersects, since its image covers more.
    """

    def reaches(rows: Floats) -> Ints:
        points = rows[:, :-1].reshape(len(rows), rows.shape[1] // 3, 3)
        above, radii = heights(points, domain.planes), rows[:, -1:]
        beyond = (above.min(axis=1) >= -1e-6 * radii) & (above.max(axis=1) >= 1e-6 * radii)
        outside = (above.min(axis=1) >= radii) | (beyond & domain.clip.mirrors)
        return np.flatnonzero(~outside.any(axis=1))

    mouths = [
        np.r_[c + p[0, 0] * axis, c + p[-1, 0] * axis, p[-1, 1]] for c, axis, p in solids.channels
    ]
    seats = reaches(solids.seats)
    return replace(
        solids,
        rods=solids.rods[reaches(solids.rods)],
        spheres=solids.spheres[reaches(solids.spheres)],
        seats=solids.seats[seats],
        channels=tuple(solids.channels[index] for index in reaches(np.reshape(mouths, (-1, 7)))),
    ), seats


def _require_volume(outcome: Outcome, expected: float, slack: float = 0.0) -> None:
    """Refuse a solid of the wrong volume, since a failed boolean can silently drop a strut."""
    if not abs(outcome.polymer_volume - expected) < 0.012 * expected + slack:
        raise GmshError(f"its solid has {outcome.polymer_volume:.5g} mm³, not {expected:.5g} mm³")


def _as_mesh(part: Part, outcome: Outcome, sockets: Ints, size: float) -> Mesh:
    assert outcome.points is not None and outcome.tetrahedra is not None
    materials: list[Material] = [part.material]
    regions = []
    for socket in (part.sockets[index] for index in sockets):
        # The ball fills its seat whatever the fit, so its density is scaled to keep its mass.
        density = (
            socket.ball.material.density * (socket.ball.diameter / 2 / socket.seat_radius) ** 3
        )
        material = replace(socket.ball.material, density=density)
        materials += [material] if material not in materials else []
        regions.append(materials.index(material))
    return Mesh(
        points=outcome.points,
        tetrahedra=outcome.tetrahedra,
        regions=np.array([*regions, 0])[outcome.seats],
        materials=tuple(materials),
        vectors=np.zeros((0, 3)),
        pairs=(),
        size=size,
        axis=unit(np.linalg.inv(part.vectors)[:, 0]),
    )


def _tied(mesh: Mesh, domain: Domain, length: float) -> tuple[Mesh, Ints]:
    """Snap the nodes on the domain's faces so that symmetry-equivalent nodes are exact images.

    Return the mesh and the first node of each node's orbit. gmsh's own pairs omit mid-side nodes.
    """
    on = np.abs(heights(mesh.points, domain.planes)) < ON_PLANE * length
    orbits = Orbits.of_points(
        mesh.points, domain.maps, domain.vectors, on.sum(axis=1) > 0, _MISMATCH * length
    )
    counts = np.bincount(orbits.leaders[orbits.nodes])[orbits.leaders]
    if (counts[on.any(axis=1)] < 2).any():
        raise GmshError("the nodes on two periodic faces do not match")
    points = np.zeros_like(mesh.points)
    images = moved(mesh.points[orbits.leaders[orbits.nodes]], orbits.maps[orbits.operations])
    np.add.at(points, orbits.nodes, images)
    return replace(mesh, points=points / np.bincount(orbits.nodes)[:, None]), orbits.leaders


def _untangled(mesh: Mesh, leaders: Ints | None = None) -> Mesh:
    """Straighten the edges of any element that its curving has turned inside out.

    Nodes that have the same entry in ``leaders`` are images of one another, and move together.
    """
    points, tetrahedra = mesh.points.copy(), mesh.tetrahedra
    leaders = np.arange(len(points)) if leaders is None else leaders
    suspects = np.arange(len(tetrahedra))
    for _ in range(40):
        bad = tetrahedra[
            suspects[jacobian_ratios(points[tetrahedra[suspects]]) < _LEAST_JACOBIAN_RATIO]
        ]
        if not len(bad):
            return replace(mesh, points=points)
        loose = np.isin(leaders, leaders[bad[:, 4:]])
        suspects = np.flatnonzero(loose[tetrahedra].any(axis=1))
        if not len(suspects):
            break
        middles, ends = tetrahedra[suspects, 4:], tetrahedra[suspects][:, EDGES]
        middles, ends = middles[loose[middles]], ends[loose[middles]]
        points[middles] += 0.25 * (points[ends].mean(axis=1) - points[middles])
    raise GmshError("some elements are inside out")
