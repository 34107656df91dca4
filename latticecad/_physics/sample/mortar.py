"""Bonding two solid layers whose meshes do not match, by the mortar method.

The layer with the smaller section follows the other: its face takes the least-squares fit, over
its own area, to its neighbour's motion there. The rest of the larger section is free, as on a real
step. The forces follow by virtual work, so the joint neither makes nor loses energy. It passes a
rigid motion exactly, and two layers of one mesh join as if they were one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.kernel.tetrahedron import FACES
from latticecad._symmetry.basis import moved

_SAME_PLACE = 1e-6  # of L
_NEIGHBOURS = 18  # nodes in a local fit: those of a few six-node triangles
_MOST_OFFSET = 0.03  # of L, between two layers' cuts. Under a strut's radius, so the struts meet


class Joint(NamedTuple):
    """The matrices from the shared interface unknowns to each side's own. None is the identity."""

    behind: Floats | None
    ahead: Floats | None


class _Section(NamedTuple):
    """A layer's whole face. ``shapes`` is (point, axis, unknown); ``points`` lie in the plane."""

    height: float
    points: Floats
    areas: Floats
    shapes: Floats


def mortar(behind: SolidModel, ahead: SolidModel) -> Joint:
    """Bond the far face of one solid layer to the near face of the next."""
    first, second = _section(behind), _section(ahead)
    if abs((first.height - second.height + 0.5) % 1 - 0.5) > _MOST_OFFSET:
        raise InputError(
            "two layers of this cell were meshed between different planes, so their solids cannot "
            "be joined. Use the frame model, or a cell with a mirror across its first vector.",
            field="model",
        )
    sideways = behind.direction.vectors[1:]
    if first.areas.sum() < second.areas.sum():
        return Joint(_following(first, second, sideways), None)
    return Joint(None, _following(second, first, sideways))


def _following(slave: _Section, master: _Section, sideways: Floats) -> Floats:
    """Return the least-squares map from the master face's unknowns to the slave face's."""
    steps = np.array(list(product((0, -1, 1), repeat=len(sideways))))
    images = (master.points + (steps @ sideways)[:, None]).reshape(-1, 3)
    nearest, weights = _interpolation(images, slave.points)
    wanted = np.einsum("pn,pnau->pau", weights, master.shapes[nearest % len(master.points)])
    roots = np.sqrt(slave.areas)[:, None, None]
    own, wanted = ((roots * each).reshape(-1, each.shape[2]) for each in (slave.shapes, wanted))
    return np.linalg.lstsq(own, wanted, rcond=None)[0]


def _interpolation(known: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Find the neighbours and the weights that interpolate at points, by moving least squares."""
    distances, nearest = cKDTree(known).query(wanted, min(_NEIGHBOURS, len(known)))
    reach = distances[:, -1:]
    offsets = (known[nearest] - wanted[:, None]) / reach[..., None]
    weights = 1 / ((distances / reach) ** 2 + _SAME_PLACE)
    terms = np.concatenate([np.ones((*nearest.shape, 1)), offsets], axis=2)
    return nearest, np.linalg.pinv(weights[..., None] * terms, 1e-10)[:, 0] * weights


def _section(model: SolidModel) -> _Section:
    """Collect the points, the areas and the shapes of motion of a layer's whole near face."""
    sector, unit = model.sectors("longitudinal")[0], model.direction.unit
    body, height = model.bodies[sector], float(model.wedge.domain.origin @ unit) / model.length
    triangles = body.mesh.tetrahedra[:, FACES].reshape(-1, FACES.shape[1])
    triangles = triangles[(np.abs(body.points @ unit - height) < _SAME_PLACE)[triangles].all(1)]
    edges = body.points[triangles[:, 1:3]] - body.points[triangles[:, :1]]
    sizes = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    nodes, places = np.unique(triangles, return_inverse=True)
    areas = np.bincount(places.ravel(), np.repeat(sizes / FACES.shape[1], FACES.shape[1]))
    fields = sector.coordinates.basis @ sector.lift(np.eye(len(sector.outer))[:, sector.outer]).real
    shapes = fields.reshape(-1, 3, fields.shape[1])[nodes]
    # Two layers may have different symmetry, so a region's face is unfolded into the whole one.
    points = moved(body.points[nodes], body.maps[:, None]).reshape(-1, 3)
    points -= np.outer(points @ unit, unit)
    shapes = np.vstack([each[:, :3] @ shapes for each in body.maps])
    areas = np.tile(areas, len(body.maps))
    _, kept, twins = np.unique(
        np.rint(points / _SAME_PLACE), axis=0, return_index=True, return_inverse=True
    )
    return _Section(height, points[kept], np.bincount(twins.ravel(), areas), shapes[kept])
