"""The solid Bloch model of one meshed part.

Each class of waves is solved on the least region of the period from which the symmetries that keep
the direction of travel make the rest.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from latticecad._base.arrays import Bools, Complexes, Floats, Matrix
from latticecad._bloch.blocks import Blocks
from latticecad._bloch.medium import (
    CEILING,
    Direction,
    Medium,
    Mode,
    ModeShape,
    longitudinal_share,
    node_motion,
)
from latticecad._bloch.sector import Coordinates, Sector
from latticecad._bloch.zone_reduction import reduce_zone
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.meshing.wedge import Wedge
from latticecad._fem.solids.homes import home_positions
from latticecad._fem.solids.homogenisation import elasticity_of
from latticecad._fem.solids.region import Region
from latticecad._geometry.part.build import periodic_part
from latticecad._geometry.part.part import Part
from latticecad._model.design import NOMINAL_LENGTH
from latticecad._model.sized import SizedCell
from latticecad._model.target import Family
from latticecad._symmetry.basis import Orbits
from latticecad._symmetry.classes import (
    SymmetryClass,
    class_basis,
    levelled_heights,
    rigid_motions,
    sideways_axes,
    symmetry_classes,
)
from latticecad._symmetry.space_group import keeping_heights

_REDUCTION_TOLERANCE = 2e-5  # in ω²: far below the mesh's own error, even for a speed
_ZONE_TOLERANCE = 1e-3  # where only frequencies are asked for
_SORTED_ORDER = np.array([1, 1e-3, 1e-6])  # the direction along which ``Blocks`` are sorted


class SolidModel(Medium):
    """The Bloch model of a lattice as a solid of quadratic tetrahedra.

    Attributes:
        share: The share of a period that longitudinal waves are solved on.
        volume: The volume of space that this share takes up.
        bodies: The region that each sector is solved on.
    """

    model = "solid"
    narrowest_gap = 2e-3  # a mesh has less symmetry than its cell, and so parts bands that touch

    def __init__(self, wedge: Wedge, unit: Floats, ceiling: float) -> None:
        part = wedge.part
        self.wedge, self.length, self.ceiling = wedge, part.length, ceiling
        self.level = wedge.level
        self.direction = Direction(part.vectors[: part.periodic] / part.length, unit)
        maps = wedge.domain.maps
        self._level = keeping_heights(maps, wedge.domain.vectors, unit)
        self._turns = list(maps[self._level, :, :3])
        self._classes = symmetry_classes(self._turns, unit)
        self.axes = np.vstack([unit, sideways_axes(unit, self._turns)])
        self.share = 1 / len(self._turns)
        self.volume = float(self.share * abs(np.linalg.det(part.vectors)) / part.length**3)
        self.bodies: dict[Sector, Region] = {}
        self._sectors: dict[SymmetryClass, Sector] = {}
        self._signs: dict[Sector, Floats] = {}
        self._regions: dict[bytes, Region] = {}

    @classmethod
    def of(
        cls,
        cell: SizedCell,
        *,
        ideal: bool = False,
        size: float | None = None,
        level: int = 0,
        ceiling: float | None = None,
    ) -> "SolidModel":
        wedge = mesh_wedge(_part_of(cell, ideal), size, level=level)
        model = cls(wedge, cell.direction, ceiling or CEILING * cell.omega)
        model.cell = cell
        return model

    def along(self, unit: Floats) -> "SolidModel":
        """Return the model of the same mesh in another direction. It shares what is assembled."""
        turned = SolidModel(self.wedge, unit, self.ceiling)
        turned.cell, turned._regions = replace(self.cell, direction=unit), self._regions
        return turned

    def region(self, kept: Bools) -> Region:
        """Return the fundamental region of the subgroup of symmetries marked in ``kept``."""
        if kept.tobytes() not in self._regions:
            self._regions[kept.tobytes()] = Region(self.wedge, np.flatnonzero(kept))
        return self._regions[kept.tobytes()]

    @property
    def whole(self) -> Region:
        """One whole period."""
        return self.region(np.arange(len(self._level)) == 0)

    @property
    def piece(self) -> Region:
        """The fundamental region on which longitudinal waves are solved."""
        return self.region(self._level)

    @cached_property
    def density(self) -> float:  # type: ignore[override]
        return float(self.piece.point_masses.sum()) / self.volume

    def sectors(self, family: Family) -> list[Sector]:
        kinds = [kind for kind in self._classes if family in kind.families]
        return [self._sectors.get(kind) or self._sector(kind) for kind in kinds]

    @property
    def blocks(self) -> Blocks:
        return self.whole.blocks

    @cached_property
    def zone_blocks(self) -> Blocks:
        """A reduced model of ``blocks``, accurate below the ceiling at any wave vector."""
        vectors = self.direction.vectors
        homes = home_positions(self.whole, self.wedge.part, _SORTED_ORDER, self.whole.owners)
        motions = rigid_motions(homes, self.axes[0], self.axes[1:], 3, column=len(vectors) == 1)
        rigid = np.column_stack([motion for _, motion in motions])
        blocks = self.whole.blocks_from(homes)
        return reduce_zone(blocks, rigid, vectors, ceiling=self.ceiling, tolerance=_ZONE_TOLERANCE)

    @property
    def nodes(self) -> Floats:
        """The coordinates of the nodes of ``blocks``, in units of L."""
        return self.whole.nodes

    def elasticity(self) -> Floats:
        return elasticity_of(self.region(np.ones_like(self._level)), self.volume / self.share)

    def point_motion(self, mode: Mode) -> Complexes:
        """Return the displacement of every point of the region that the mode was solved on."""
        return node_motion(mode, self.bodies[mode.sector].points, self.direction.unit)

    def shape(self, mode: Mode) -> ModeShape:
        body, whole = self.bodies[mode.sector], self.whole
        wave_vector, signs = mode.wavenumber * self.direction.unit, self._signs[mode.sector]
        # So scaled, the mode is mass-normalised on the whole period.
        fields = body.share**0.5 * self.point_motion(mode)[None]
        mixtures = signs * np.exp(1j * body.maps[:, :, 3] @ wave_vector)
        motion = body.whole_motion(fields, mixtures[:, None], wave_vector)
        return ModeShape(
            whole.points, whole.mesh.tetrahedra, motion, whole.point_masses, wave_vector
        )

    def longitudinal_share(self, mode: Mode) -> float:
        body = self.bodies[mode.sector]
        images = (self.point_motion(mode) @ body.maps[:, :, :3].mT).reshape(-1, 3)
        return longitudinal_share(images, np.tile(body.point_volumes, len(body.maps)), self.axes)

    def group_velocity(self, mode: Mode) -> Floats:
        # The wave cannot drift sideways if the symmetries keep no sideways vector.
        drifts = np.mean(self._turns, axis=0) @ self.direction.vectors.T
        if np.allclose(np.cross(drifts.T, self.direction.unit), 0):
            return mode.speed * self.direction.unit
        motion = self.shape(mode).displacement[self.whole.originals].ravel()
        return self.blocks.group_velocity(mode.wavenumber * self.direction.unit, mode.omega, motion)

    def far_end(self) -> tuple[Matrix, Matrix]:
        return self.piece.far_end(self.sectors("longitudinal")[0].coordinates, self.direction.unit)

    def end_face(self) -> None:
        return None

    def _sector(self, kind: SymmetryClass) -> Sector:
        unit, period = self.direction.unit, self.direction.period
        # A symmetry that mixes two bending planes ties unknowns, but leaves the region as large.
        simple = np.isclose(np.abs(kind.weights[0]), 1)
        kept = self._level.copy()
        kept[self._level] = simple
        body = self.region(kept)
        orbits = body.orbits if simple.all() else body.orbits_under(self.piece.maps)
        column = len(self.direction.vectors) == 1
        centre = self.wedge.part.joints.mean(axis=0) / self.length
        motions = rigid_motions(body.points, unit, self.axes[1:], 3, column=column, centre=centre)
        start = float(self.wedge.domain.origin @ unit) / self.length
        basis, heights = class_basis(orbits, kind, 3), self._heights(body, orbits, start)
        coordinates = Coordinates(kind.families, basis, heights, motions, start)
        pencil = body.pencil(coordinates, unit, period)
        sector = Sector(
            coordinates, pencil, self.direction.zone, self.ceiling, _REDUCTION_TOLERANCE
        )
        self._sectors[kind], self.bodies[sector] = sector, body
        self._signs[sector] = kind.weights[0, simple]
        return sector

    def _heights(self, body: Region, orbits: Orbits, start: float) -> Floats:
        """Return the coordinate along the direction of the image carrying each point's unknowns.

        Bloch's phase jumps at the period's face, at the height ``start``, if the wave crosses only
        one pair of faces. Otherwise it jumps across the middles of struts.
        """
        unit = self.direction.unit
        if (np.abs(self.direction.vectors @ unit) > 1e-9).sum() > 1:
            return (
                home_positions(body, self.wedge.part, unit, orbits.leaders)[orbits.leaders] @ unit
            )
        return levelled_heights(body.points @ unit, orbits, self.direction.period, start)


@lru_cache(maxsize=4)
def _part_of(cell: SizedCell, ideal: bool) -> Part:
    """Return a cell's period. Its meshes share one, so that its symmetry is worked out once."""
    if cell.length is None and (ideal or not any(cell.loads.values())):
        cell = replace(cell, length=NOMINAL_LENGTH)
    return periodic_part(cell, ideal=ideal)
