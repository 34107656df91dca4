"""The solid Bloch model of one meshed part.

Longitudinal waves need only the wedge, with its side mirrors as sliding walls, or the two faces of
a sector tied together. Bending, oblique directions and a mirrored cell's torsion use the whole
period, projected on a symmetry class.
"""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Matrix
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
from latticecad._bloch.static import elasticity_tensor
from latticecad._bloch.zone_reduction import reduce_zone
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.meshing.wedge import Wedge, lying_on
from latticecad._fem.solids.body import MeshedCell
from latticecad._fem.solids.homes import home_positions
from latticecad._geometry.part.build import periodic_part
from latticecad._model.cells.lattice import PeriodicFinder
from latticecad._model.sized import SizedCell
from latticecad._model.target import Family
from latticecad._symmetry.classes import (
    NodeSymmetry,
    SymmetryClass,
    class_basis,
    levelled_heights,
    orthonormaliser,
    pruned,
    rigid_motions,
    sideways_axes,
    symmetry_classes,
)

_NOMINAL_LENGTH = 0.034  # metres. Only sockets depend on the physical size
_REDUCTION_TOLERANCE = 2e-5  # in ω²: far below the mesh's own error, even for a speed
_ZONE_TOLERANCE = 1e-3  # where only frequencies are asked for
_SORTED_ORDER = np.array([1, 1e-3, 1e-6])  # the direction along which ``Blocks`` are sorted


class SolidModel(Medium):
    model = "solid"
    narrowest_gap = 2e-3  # a mesh has less symmetry than its cell, and so parts bands that touch

    def __init__(self, wedge: Wedge, unit: Floats, ceiling: float) -> None:
        part = wedge.part
        self.wedge, self.length, self.ceiling = wedge, part.length, ceiling
        self.level = wedge.level
        self.direction = Direction(part.vectors[: part.periodic] / part.length, unit)
        self._maps = [turn for turn in wedge.maps if np.allclose(turn[:, :3] @ unit, unit)]
        self._turns = [turn[:, :3] for turn in self._maps]
        self._classes = symmetry_classes(self._turns, unit)
        self.axes = np.vstack([unit, sideways_axes(unit, self._turns)])

        mirrors = [plane for plane in wedge.planes if plane.is_mirror]
        self._walls = [plane for plane in mirrors if abs(plane.normal @ unit) < 1e-9]
        across = [plane for plane in mirrors if plane not in self._walls]
        if all(abs(plane.normal @ unit) > 1 - 1e-9 for plane in across):
            inner = [plane for plane in across if plane.kind == "inner"]
            self._piece = wedge.unfolded(inner, turned=False)
        else:
            self._piece, self._walls = wedge.period, []
        self.share = len(self._piece.maps) / len(wedge.maps)
        self.volume = float(self.share * abs(np.linalg.det(part.vectors)) / part.length**3)
        self.bodies: dict[Sector, MeshedCell] = {}
        self._sectors: dict[SymmetryClass, Sector] = {}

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
        scaled = cell
        if cell.length is None and (ideal or not any(cell.loads.values())):
            scaled = replace(cell, length=_NOMINAL_LENGTH)
        wedge = mesh_wedge(periodic_part(scaled, ideal=ideal), size, level=level)
        model = cls(wedge, cell.direction, ceiling or CEILING * cell.omega)
        model.cell = cell
        return model

    def along(self, unit: Floats) -> "SolidModel":
        """The same mesh, with another direction of travel. The whole period is assembled once."""
        turned = SolidModel(self.wedge, unit, self.ceiling)
        turned.cell, turned.whole = replace(self.cell, direction=unit), self.whole
        return turned

    @cached_property
    def whole(self) -> MeshedCell:
        return MeshedCell(self.wedge.period.mesh, self.length)

    @cached_property
    def piece(self) -> MeshedCell:
        """As much of the period as longitudinal waves need."""
        return self.whole if self.share == 1 else MeshedCell(self._piece.mesh, self.length)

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
        """``blocks``, reduced to hold below the ceiling at any wave vector."""
        vectors = self.direction.vectors
        homes = home_positions(self.whole, self.wedge.part, _SORTED_ORDER)
        motions = rigid_motions(homes, self.axes[0], self.axes[1:], 3, column=len(vectors) == 1)
        rigid = np.column_stack([motion for _, motion in motions])
        blocks = self.whole.blocks_from(homes)
        return reduce_zone(blocks, rigid, vectors, ceiling=self.ceiling, tolerance=_ZONE_TOLERANCE)

    @property
    def nodes(self) -> Floats:
        """Those of ``blocks``, in units of L."""
        return self.whole.nodes

    def elasticity(self) -> Floats:
        """Mirrors along the axes split the static problem into four, each an eighth the size."""
        maps = [m for m in self.wedge.maps if np.allclose(np.abs(m[:, :3].diagonal()), 1)]
        group = self._node_symmetries(maps)
        signs = np.rint([symmetry.rotation.diagonal() for symmetry in group])
        characters = {tuple(signs[:, i] * signs[:, j]) for i, j in product(range(3), repeat=2)}
        bases = [class_basis(group, np.array([each]), 3) for each in sorted(characters)]
        return elasticity_tensor(self.blocks, self.whole.nodes, self.volume / self.share, bases)

    def point_motion(self, mode: Mode) -> Complexes:
        """The displacement of every point of the body that the mode was solved on."""
        body, unit = self.bodies[mode.sector], self.direction.unit
        motion = node_motion(mode, body.nodes, unit)[body.owners]
        ahead = (body.points - body.nodes[body.owners]) @ unit
        return motion * np.exp(1j * mode.wavenumber * ahead)[:, None]

    def shape(self, mode: Mode) -> ModeShape:
        motion, whole = self.point_motion(mode), self.whole
        if self.bodies[mode.sector] is not whole:
            period, piece = self.wedge.period, self._piece
            # Each point of the period is an image of the piece's point at its height.
            far = piece.maps[-1, :, :3] @ self.direction.unit @ self.direction.unit < 0
            halves = period.maps[:, :, :3] @ self.direction.unit @ self.direction.unit < 0
            places = np.tile(np.flatnonzero(piece.copies == 0), (2, 1))
            places[1, piece.sources[piece.copies == 1]] = np.flatnonzero(piece.copies == 1)
            turns = period.maps[:, :, :3] @ piece.maps[(halves & far).astype(int), :, :3]
            source = places[halves[period.copies].astype(int), period.sources]
            motion = np.einsum("nij,nj->ni", turns[period.copies], motion[source])
        wave_vector = mode.wavenumber * self.direction.unit
        return ModeShape(
            whole.points, whole.mesh.tetrahedra, motion, whole.point_masses, wave_vector
        )

    def longitudinal_share(self, mode: Mode) -> float:
        body, motion = self.bodies[mode.sector], self.point_motion(mode)
        turns = self._turns if body is self.piece and self.share < 1 else [np.eye(3)]
        images = np.vstack([motion @ turn.T for turn in turns])
        return longitudinal_share(images, np.tile(body.point_volumes, len(turns)), self.axes)

    def group_velocity(self, mode: Mode) -> Floats:
        # A mirror that contains the direction forbids any drift across it.
        if len(self.direction.vectors) == 1 or len(self._maps) >= 4:
            return mode.speed * self.direction.unit
        motion = self.shape(mode).displacement[self.whole.originals].ravel()
        if self.bodies[mode.sector] is not self.whole:
            motion = motion * self.share**0.5
        return self.blocks.group_velocity(mode.wavenumber * self.direction.unit, mode.omega, motion)

    def far_end(self) -> tuple[Matrix, Matrix]:
        return self.piece.far_end(self.sectors("longitudinal")[0].coordinates, self.direction.unit)

    def end_face(self) -> None:
        return None

    def _sector(self, kind: SymmetryClass) -> Sector:
        unit, period = self.direction.unit, self.direction.period
        if "longitudinal" in kind.families and self.share < 1:
            body = self.piece
            group = [NodeSymmetry(np.eye(3), np.arange(len(body.nodes)))]
            basis = self._piece_basis()
        else:
            body, group = self.whole, self._node_symmetries(self._maps)
            basis = class_basis(group, kind.weights, 3)
        heights = self._heights(body, group)
        column = len(self.direction.vectors) == 1
        centre = self.wedge.part.joints.mean(axis=0) / self.length
        motions = rigid_motions(body.nodes, unit, self.axes[1:], 3, column=column, centre=centre)
        coordinates = Coordinates(kind.families, basis, heights, motions)
        pencil = body.pencil(coordinates, unit, period)
        sector = Sector(
            coordinates, pencil, self.direction.zone, self.ceiling, _REDUCTION_TOLERANCE
        )
        self._sectors[kind], self.bodies[sector] = sector, body
        return sector

    def _piece_basis(self) -> Matrix:
        """Orthonormal columns for every motion of the piece that all the symmetries leave alone.

        A node stays within any wall that it is on, and moves as its twin across a sector does.
        """
        body, count = self.piece, len(self.piece.nodes)
        blocked = np.zeros((count, 3, 3))
        for wall in self._walls:
            on = lying_on([wall], body.nodes * self.length, self.length)
            blocked[on] += np.outer(wall.normal, wall.normal)
        affine, pairs = self.wedge.turned_pairs(body.mesh.points)
        turn, (near, far) = affine[:, :3], body.owners[pairs].T
        blocked[near[near == far]] += 2 * np.eye(3) - turn - turn.T  # on the axis
        near, far = near[near != far], far[near != far]
        blocked[far] += np.eye(3)
        grams = np.tile(np.eye(3), (count, 1, 1))
        held = blocked.any(axis=(1, 2))
        grams[held] -= blocked[held] @ np.linalg.pinv(blocked[held], 1e-6, hermitian=True)
        grams[near] *= 2
        sources, blocks = np.arange(count), np.tile(np.eye(3), (count, 1, 1))
        sources[far], blocks[far] = near, turn
        copied = sparse.bsr_array((blocks, sources, np.arange(count + 1)), (3 * count,) * 2)
        return pruned(copied.tocsr() @ orthonormaliser(grams))

    def _heights(self, body: MeshedCell, group: list[NodeSymmetry]) -> Floats:
        """Bloch's phase jumps at a face of the period if the wave crosses only one pair of them."""
        unit = self.direction.unit
        if body is self.whole and (np.abs(self.direction.vectors @ unit) > 1e-9).sum() > 1:
            heights = home_positions(body, self.wedge.part, unit) @ unit
            return np.min([heights[symmetry.nodes] for symmetry in group], axis=0)
        start = float(self.wedge.origin @ unit) / self.length
        return levelled_heights(body.nodes @ unit, group, self.direction.period, start)

    def _node_symmetries(self, maps: list[Floats]) -> list[NodeSymmetry]:
        nodes, part = self.whole.nodes, self.wedge.part
        finder = PeriodicFinder(nodes, part.vectors / part.length, part.periodic)
        return [
            NodeSymmetry(m[:, :3], finder.find(nodes @ m[:, :3].T + m[:, 3] / part.length, 1e-6)[0])
            for m in maps
        ]
