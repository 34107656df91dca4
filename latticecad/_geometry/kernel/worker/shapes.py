"""The solids, in OpenCASCADE."""

from itertools import pairwise
from typing import TypeAlias

import gmsh
import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import frame_about, unit
from latticecad._geometry.kernel.child import Job
from latticecad._geometry.kernel.worker.ties import matching_vertices
from latticecad._geometry.shapes.shape import Shape

Volume: TypeAlias = tuple[int, int]

occ = gmsh.model.occ

_SAME_FACE = 1e-5  # of L: faces from two files differ by this much in single precision


class Builder:
    """Builds the solids. Each attempt turns the seams of the round shapes another way."""

    def __init__(self, job: Job, scale: float) -> None:
        self.job, self.scale = job, scale
        random = np.random.default_rng(job.attempt)
        # Two directions that line up with nothing, for a round shape's seam and its pole.
        self.odd = unit(random.standard_normal((2, 3)))
        self.inset = (0.5, 0.8, 0.25)[job.attempt % 3]

    def polymer(self) -> list[Volume]:
        body, seats, channels = self._shapes()
        return occ.cut(body, seats + channels)[0] if seats else body

    def regions(self) -> dict[int, int]:
        """Build the volumes to mesh and delete the rest.

        Returns a map from each volume's tag to the index of its ball seat, or -1 for the polymer.
        """
        kept = self._partition(*self._shapes())
        occ.remove([each for each in occ.getEntities(3) if each[1] not in kept], recursive=True)
        occ.synchronize()
        clip = self.job.clip
        if clip and len(points := matching_vertices(clip, self.scale, self.job.length)):
            made = occ.fragment([(3, tag) for tag in kept], [(0, self._point(p)) for p in points])[
                1
            ]
            kept = {each[0][1]: seat for each, seat in zip(made, kept.values(), strict=False)}
            occ.synchronize()
        return kept

    def _shapes(self) -> tuple[list[Volume], list[Volume], list[Volume]]:
        """Build the fused body, its seats and its channels."""
        solids = self.job.solids
        body = [self.rod(row, inset=True) for row in solids.rods]
        body = _fused([self.sphere(row) for row in solids.spheres] + body)
        for corner, depth, *widths in solids.plates:
            beyond = self.box(
                corner + 0.97 * depth - sum(widths), 1e3 * depth, *3 * np.array(widths)
            )
            body = occ.cut(body, [beyond])[0]
            body = _fused(body + self._bored([self.box(corner, depth, *widths)]))
        if solids.shape is not None:
            tolerance = _SAME_FACE * self.scale * self.job.length
            gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance)
            body = occ.intersect(body, self._faceted(solids.shape))[0]
        for end in solids.bodies:
            body = _fused(body + self._bored(self._faceted(end.shape)))
        seats = [self.sphere(row) for row in solids.seats]
        return body, seats, [self.channel(*channel) for channel in solids.channels]

    def _faceted(self, shape: Shape) -> list[Volume]:
        # Imported here, since it needs SciPy, which takes as long to load as a small mesh to make.
        from latticecad._geometry.kernel.worker.faceted import faceted_volumes

        return faceted_volumes(shape.solid, self.scale)

    def _bored(self, end: list[Volume]) -> list[Volume]:
        bores = [self.rod(row) for row in self.job.solids.bores]
        return occ.cut(end, bores)[0] if bores else end

    def _partition(
        self, body: list[Volume], seats: list[Volume], channels: list[Volume]
    ) -> dict[int, int]:
        """Fragment all the volumes in one boolean operation, so that no two surfaces coincide.

        Returns a map from each kept volume's tag to its ball seat, or -1 for the polymer.
        """
        clip = self._clip()
        dividers = [self.box(*divider) for divider in self.job.solids.dividers]
        tools = seats + channels + dividers + clip
        made = occ.fragment(body, tools)[1] if tools else [[volume] for volume in body]
        pieces = [{tag for dimension, tag in each if dimension == 3} for each in made]
        inside = pieces.pop() if clip else set().union(*pieces)
        ends = np.cumsum([0, len(body), len(seats), len(channels)])
        in_body, in_seats, in_channels = (pieces[start:end] for start, end in pairwise(ends))
        kept = dict.fromkeys(set().union(*in_body).difference(*in_channels), -1)
        kept |= {tag: seat for seat, tags in enumerate(in_seats) for tag in tags}
        return {tag: kept[tag] for tag in sorted(kept) if tag in inside}

    def _clip(self) -> list[Volume]:
        """Build the points, lines and polygons that divide the clip, and last the clip itself."""
        if (clip := self.job.clip) is None:
            return []
        lines = [(1, occ.addLine(*map(self._point, ends))) for ends in clip.lines]
        cuts = [(2, self._polygons(cut, [list(range(len(cut)))])[0]) for cut in clip.cuts]
        points = [(0, self._point(place)) for place in clip.points]
        return [*points, *lines, *cuts, self.polyhedron(clip.corners, clip.faces)]

    def rod(self, row: Floats, *, inset: bool = False) -> Volume:
        row = self._inset(row) if inset else row
        start, end, radius = row[:3], row[3:6], row[6]
        tag = occ.addCylinder(
            0, 0, 0, 0, 0, self.scale * np.linalg.norm(end - start), self.scale * radius
        )
        seam = self.job.faces_through(start, end).sum(axis=0) + 0.1 * self.odd[0]
        return self._placed(tag, start, unit(end - start), seam)

    def sphere(self, row: Floats) -> Volume:
        # Poles and seam go outside the meshed piece where they can.
        normals, odd = self.job.faces_through(row[:3]), self.odd
        pole = normals[0] - normals[1] if len(normals) > 1 else normals.sum(axis=0) + 0.4 * odd[1]
        radius = self.scale * row[3]
        tag = occ.addSphere(0, 0, 0, radius) if self.job.sizes else _sphere_in_halves(radius)
        seam = normals[:2].sum(axis=0) + 0.1 * odd[0]
        return self._placed(tag, row[:3], unit(pole + 0.05 * odd[1]), seam)

    def channel(self, centre: Floats, axis: Floats, profile: Floats) -> Volume:
        outline = [(profile[0, 0], 0), *profile, (profile[-1, 0], 0)]
        points = [occ.addPoint(self.scale * radius, 0, self.scale * z) for z, radius in outline]
        lines = [occ.addLine(*pair) for pair in pairwise([*points, points[0]])]
        section = (2, occ.addPlaneSurface([occ.addCurveLoop(lines)]))
        made = occ.revolve([section], 0, 0, 0, 0, 0, 1, 2 * np.pi)
        occ.remove([section], recursive=True)
        tag = next(tag for dimension, tag in made if dimension == 3)
        seam = self.job.faces_through(centre, centre + axis).sum(axis=0)
        return self._placed(tag, centre, axis, seam + 0.1 * self.odd[0])

    def box(self, corner: Floats, *edges: Floats) -> Volume:
        steps = np.array([[index >> bit & 1 for bit in range(3)] for index in range(8)])
        faces = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
        return self.polyhedron(corner + steps @ edges, faces)

    def polyhedron(self, corners: Floats, faces: list[list[int]]) -> Volume:
        return 3, occ.addVolume([occ.addSurfaceLoop(self._polygons(corners, faces))])

    def _point(self, place: Floats) -> int:
        return occ.addPoint(*self.scale * place)

    def _polygons(self, corners: Floats, faces: list[list[int]]) -> list[int]:
        points = [self._point(corner) for corner in corners]
        lines: dict[frozenset[int], int] = {}
        surfaces = []
        for face in faces:
            edges = [frozenset(pair) for pair in pairwise([*face, face[0]])]
            for edge in edges:
                if edge not in lines:
                    lines[edge] = occ.addLine(*(points[end] for end in sorted(edge)))
            surfaces.append(occ.addPlaneSurface([occ.addCurveLoop([lines[e] for e in edges])]))
        return surfaces

    def _inset(self, row: Floats) -> Floats:
        """Shorten a rod so that each end is off its joint's centre but still inside the sphere.

        Equal rods that reach the centre touch at single points, which upsets the booleans.
        """
        spheres, ends = self.job.solids.spheres, row[:6].reshape(2, 3)
        distances = np.linalg.norm(spheres[:, :3] - ends[:, None], axis=2)
        radii = np.where(
            distances.min(axis=1) < 1e-6 * row[6], spheres[distances.argmin(axis=1), 3], 0
        )
        span = ends[1] - ends[0]
        insets = self.inset * np.sqrt((radii**2 - row[6] ** 2).clip(0))
        insets = np.minimum(insets, 0.4 * np.linalg.norm(span))
        return np.r_[(ends + np.outer(insets * (1, -1), unit(span))).ravel(), row[6]]

    def _placed(self, tag: int, origin: Floats, axis: Floats, seam: Floats) -> Volume:
        """Move a solid to ``origin``, turning its z to ``axis`` and its x towards ``seam``."""
        volume = [(3, tag)]
        pivot = np.cross((0, 0, 1), axis)
        angle = np.arctan2(np.linalg.norm(pivot), axis[2])
        pivot = unit(pivot) if np.linalg.norm(pivot) > 1e-12 else frame_about(axis)[:, 0]
        # Where the seam must start from, to point the right way once the axis is tilted.
        before = (
            seam * np.cos(angle)
            - np.cross(pivot, seam) * np.sin(angle)
            + pivot * (pivot @ seam) * (1 - np.cos(angle))
        )
        occ.rotate(volume, 0, 0, 0, 0, 0, 1, np.arctan2(before[1], before[0]))
        occ.rotate(volume, 0, 0, 0, *pivot, angle)
        occ.translate(volume, *self.scale * origin)
        return volume[0]


def _sphere_in_halves(radius: float) -> int:
    """Build a sphere of two faces. STEP readers can mistake the inside of one with many holes."""
    gmsh.option.setNumber("Geometry.OCCUnionUnify", 0)
    halves = [(3, occ.addSphere(0, 0, 0, radius, angle3=np.pi)) for _ in range(2)]
    occ.rotate(halves[1:], 0, 0, 0, 0, 0, 1, np.pi)
    return _fused(halves)[0][1]


def _fused(volumes: list[Volume]) -> list[Volume]:
    return occ.fuse(volumes[:1], volumes[1:])[0] if len(volumes) > 1 else volumes
