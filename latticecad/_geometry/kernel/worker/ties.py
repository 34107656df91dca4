"""Giving one mesh to each pair of faces that a symmetry sends on to each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import gmsh
import numpy as np

from latticecad._base.arrays import Floats
from latticecad._geometry.kernel.child import Clip

occ = gmsh.model.occ

_SAME_PLACE = 1e-5  # of L
_ANY_DIRECTION = (0.31, 0.73, 1.13)  # of two twins, the one further along this copies the other


class _Twin(NamedTuple):
    """Two curves or faces, and the map (4 × 4) that sends the first on to the second."""

    source: int
    image: int
    map: Floats
    forward: bool  # of a pair and its reverse, this marks one


def matching_vertices(clip: Clip, scale: float, length: float) -> Floats:
    """Return the vertices to add so that periodically paired faces match, in the job's units.

    A curved surface's seam crosses the two faces at different places, so each needs the other's.
    """
    same = _SAME_PLACE * length
    points = [gmsh.model.getValue(0, tag, []) / scale for _, tag in gmsh.model.getEntities(0)]
    count = len(points)
    for point in points:  # which grows, since an image on an edge has images of its own
        images = clip.ties[:, :, :3] @ point + clip.ties[:, :, 3]
        for image in images[(images @ clip.planes[:, :3].T - clip.planes[:, 3] < same).all(axis=1)]:
            if np.abs(points - image).max(axis=1).min() > same:
                points.append(image)
    return np.reshape(points[count:], (-1, 3))


def tie_faces(clip: Clip, scale: float, length: float) -> None:
    """Set periodic mesh constraints between the flat faces that ``clip.ties`` pairs."""
    ties = [np.vstack([tie * (1, 1, 1, scale), (0, 0, 0, 1)]) for tie in clip.ties]
    flat = [tag for _, tag in gmsh.model.getEntities(2) if gmsh.model.getType(2, tag) == "Plane"]
    faces = [twin for twin in _twins(2, flat, ties, scale * length) if twin.forward]
    sides = {tag for twin in faces for face in twin[:2] for tag in _sides(face)}
    originals = _originals(_twins(1, sorted(sides), ties, scale * length))
    for face in [None, *faces]:
        if face is not None:
            gmsh.model.mesh.setPeriodic(2, [face.image], [face.source], face.map.ravel())
        # gmsh ties a face's curves to its twin's, and so forgets their ties through other faces.
        for curve in originals:
            gmsh.model.mesh.setPeriodic(1, [curve.image], [curve.source], curve.map.ravel())


def _sides(face: int) -> list[int]:
    return [tag for _, tag in gmsh.model.getBoundary([(2, face)], oriented=False)]


def _twins(dimension: int, tags: list[int], ties: list[Floats], length: float) -> Iterator[_Twin]:
    """Yield each pair of curves or faces that one of the affine maps ``ties`` relates."""
    centres = np.reshape([occ.getCenterOfMass(dimension, tag) for tag in tags], (-1, 3))
    widths = np.array([occ.getMass(dimension, tag) for tag in tags]) ** (1 / dimension)
    # A ring and the disc inside it have one centre, but not one width.
    alike = np.abs(widths[:, None] - widths) < 10 * _SAME_PLACE * length
    for tie in ties:
        images = centres @ tie[:3, :3].T + tie[:3, 3]
        meets = np.linalg.norm(images[:, None] - centres, axis=2) < _SAME_PLACE * length
        for source, image in np.argwhere(meets & alike):
            forward = (centres[image] - centres[source]) @ _ANY_DIRECTION > 0
            yield _Twin(tags[source], tags[image], tie, bool(forward))


def _originals(twins: Iterable[_Twin]) -> list[_Twin]:
    """For each set of three or more equivalent curves, return maps from the first to the rest."""
    following = defaultdict(list)
    for twin in twins:
        following[twin.source].append(twin)
    seen, found = set(), []
    for first in sorted(following):
        if first not in seen:
            seen.add(first)
            chain = [_Twin(first, first, np.eye(4), True)]
            for known in chain:  # which grows
                for step in following[known.image]:
                    if step.image not in seen:
                        seen.add(step.image)
                        chain.append(_Twin(first, step.image, step.map @ known.map, True))
            found += chain[1:] if len(chain) > 2 else []
    return found
