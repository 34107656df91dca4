"""The printable solid, as triangles that stay watertight in single precision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, facet_normals
from latticecad._base.errors import LatticecadError
from latticecad._geometry.part.bodies import not_joined
from latticecad._geometry.part.part import SINKING, EndBody, Part
from latticecad._geometry.part.tiling import with_struts
from latticecad._geometry.surface.facets import Faceter, sides
from latticecad._geometry.surface.hubs import Hubs
from latticecad._geometry.surface.patches import Patch, numbered, triangle_count
from latticecad._geometry.surface.pieces import Grid
from latticecad._geometry.surface.stitching import Shell, stitched

if TYPE_CHECKING:
    import pyvista
    import trimesh

_CHORD_SHARE = 1 / 1700  # of L: 0.02 mm on the paper's samples
_COARSEST_SHARE = 1 / 200  # of L, however little the printer resolves
_OFF_CENTRE = 0.0317  # an odd share of a strut, since a shape's faces often lie at round ones
_ATTEMPTS = 8
_CELLS_IN_A_PATCH = 2  # the patch about one joint is no wider than this


@dataclass(frozen=True, eq=False)
class Surface:
    """One closed body in millimetres. Triangles run anticlockwise, seen from outside."""

    vertices: Floats
    triangles: Ints

    @cached_property
    def volume(self) -> float:
        """The enclosed volume, in mm³."""
        corners = (self.vertices - self.vertices.mean(axis=0))[self.triangles]
        return float(dot(corners[:, 0], facet_normals(corners)).sum() / 6)

    @property
    def build_shift(self) -> Floats:
        """The move into the positive octant, where 3MF wants a part."""
        return np.maximum(-self.vertices.min(axis=0), 0)

    def to_trimesh(self) -> "trimesh.Trimesh":
        """Return a trimesh copy, with the same vertices and triangles in the same order."""
        import trimesh

        vertices, triangles = self.vertices.copy(), self.triangles.copy()
        return trimesh.Trimesh(vertices, triangles, process=False, metadata={"units": "mm"})

    def to_pyvista(self) -> "pyvista.PolyData":
        """Return a PyVista copy, with the same vertices and triangles in the same order."""
        import pyvista

        return pyvista.PolyData.from_regular_faces(self.vertices.copy(), self.triangles.copy())


class PartSurface(Surface):
    """A Part's surface, held as patches and their places.

    ``vertices`` and ``triangles`` take gigabytes for a large part, and are made only when read.
    ``part`` has only the struts and sockets that a cut has left in the body.
    """

    def __init__(self, part: Part, body: Shell) -> None:
        if not body.held.all():
            sockets = tuple(socket for socket in part.sockets if body.held[socket.joint])
            struts = np.flatnonzero(body.held[part.struts].any(axis=1))
            body = replace(body, held=body.held[np.unique(part.struts[struts])])
            part = with_struts(replace(part, sockets=sockets), struts)
        self.part, self.body = part, body
        self.shape, self.filled_voids = part.shape, body.voids

    def __repr__(self) -> str:
        return f"Surface({self.triangle_count:,} triangles, {self.volume:.6g} mm³)"

    @cached_property
    def vertices(self) -> Floats:
        return self._welded[0]

    @cached_property
    def triangles(self) -> Ints:
        return self._welded[1]

    @cached_property
    def volume(self) -> float:
        return self.body.volume

    @cached_property
    def mass(self) -> float:
        """The mass of the part with its balls, in grams."""
        balls = sum(socket.ball.mass for socket in self.part.sockets)
        return 1e-6 * self.volume * self.part.material.density + 1e3 * balls

    @cached_property
    def triangle_count(self) -> int:
        return triangle_count(self.body.patches)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box around the part."""
        patches = self.body.patches
        lows = [patch.vertices.min(axis=0) + patch.places.min(axis=0) for patch in patches]
        highs = [patch.vertices.max(axis=0) + patch.places.max(axis=0) for patch in patches]
        return np.array([np.min(lows, axis=0), np.max(highs, axis=0)])

    @property
    def extents(self) -> Floats:
        return self.bounds[1] - self.bounds[0]

    @property
    def build_shift(self) -> Floats:
        """The move into the positive octant, where 3MF wants a part. A shape stays where it is."""
        return np.maximum(-self.bounds[0], 0) * (self.shape is None)

    def cut_away(self, most: int) -> "PartSurface":
        """Return a preview of at most ``most`` triangles: the part nearest its highest corner."""
        if self.triangle_count <= most:
            return self

        def depths(points: Floats) -> Floats:
            return np.linalg.norm(points - self.bounds[1], axis=1)

        def depths_of(patch: Patch) -> Floats:
            # A plate is one wide patch. It counts from its near corner, unless it alone would
            # crowd out the lattice.
            is_wide = np.ptp(patch.vertices, axis=0).max() > _CELLS_IN_A_PATCH * self.part.length
            if is_wide and len(patch.triangles) > most / 3:
                return np.full(len(patch.places), np.inf)
            return depths(patch.places + is_wide * patch.vertices.max(axis=0))

        patches = self.body.patches
        by_patch = [depths_of(patch) for patch in patches]
        each = np.concatenate(by_patch)
        counts = np.repeat([len(p.triangles) for p in patches], [len(p.places) for p in patches])
        order = np.argsort(each)
        beyond = each[order[np.searchsorted(np.cumsum(counts[order]), most, side="right")]]
        last = each[each < beyond].max(initial=each.min())
        shown = (p.only(depth <= last) for p, depth in zip(patches, by_patch, strict=True))
        held = self.body.held & (depths(self.part.joints) <= last)
        body = replace(self.body, patches=tuple(p for p in shown if len(p.places)), held=held)
        return PartSurface(self.part, body)

    @cached_property
    def _welded(self) -> tuple[Floats, Ints]:
        limits.FACETS_IN_MEMORY.check(self.triangle_count, field="format")
        vertices, triangles = zip(*numbered(self.body.patches, "Joining the pieces"), strict=True)
        return np.vstack(vertices), np.vstack(triangles)


def patches_of(surface: Surface) -> Sequence[Patch]:
    """Return a surface as patches, so that a writer need not hold all of it at once."""
    if isinstance(surface, PartSurface):
        return surface.body.patches
    return [Patch.closed(surface.vertices, surface.triangles)]


def chord_for(length: float, chord: float | None, resolution: float = 0.0) -> float:
    """Return the greatest gap between a facet and the true surface, in mm.

    Unless a ``chord`` is given, it is the printer's ``resolution``, kept between two shares of L.
    """
    return chord or min(max(resolution, _CHORD_SHARE * length), _COARSEST_SHARE * length)


def _require_joined(end: EndBody, body: Shell) -> None:
    """Raise InputError if an end body is not connected to the lattice in the final surface."""
    lone = [patch.vertices + patch.places for patch in body.patches if len(patch.places) == 1]
    gaps = scipy.spatial.cKDTree(end.sunk.vertices).query(np.vstack([np.zeros((0, 3)), *lone]))[0]
    if not (gaps < SINKING * end.shape.length).any() or not body.held.any():
        raise not_joined(end)


def build_surface(part: Part, chord: float | None = None) -> PartSurface:
    """Turn a finite part into one watertight surface, with facets true to within ``chord`` mm."""
    chord = chord_for(part.length, chord)
    around = sides(part.joint_radii.max(), chord)
    limits.JOINT_FACETS.check(around**2, field="part.chord")
    limits.PART_FACETS.check(
        8 * around * len(part.struts) + around**2 * (len(part.joints) + 2 * len(part.sockets)),
        field="part.chord",
    )
    depth = sum(np.linalg.norm(plate[1]) for plate in part.plates) + 2 * part.joint_radii.max()
    corners = [plate[0] + plate[1:].sum(axis=0) for plate in part.plates]
    corners += [corner for end in part.bodies for corner in end.shape.bounds]
    grid = Grid.reaching(np.abs(np.vstack([part.joints, *corners])).max() + depth, part.length)
    for attempt in range(_ATTEMPTS):
        smallest = max(min(chord, _CHORD_SHARE * part.length) / 50, 2 * grid.grain) * (
            1 + attempt / 2
        )
        hubs = Hubs(part, _OFF_CENTRE * (attempt + 1))
        body = stitched(hubs, Faceter(chord, attempt), grid, smallest)
        if body is not None:
            for end in part.bodies:
                _require_joined(end, body)
            return PartSurface(part, body)
    raise LatticecadError(
        "The part could not be made watertight in single precision. "
        "Change part.chord a little, or keep the part nearer to the origin."
    )
