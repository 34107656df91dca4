"""The parts of a strength problem that do not change with the sizes."""

from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, unit
from latticecad._bloch.blocks import reciprocal_vectors
from latticecad._bloch.zone_grid import ZoneGrid, first_alike
from latticecad._fem.beams.mesh import BeamMesh
from latticecad._model.cells.lattice import Lattice
from latticecad._model.cells.symmetry import Symmetry, find_symmetries
from latticecad._model.sized import SizedCell
from latticecad._physics.strength.loading import (
    least_wavenumber,
)

# Wave vectors sampled along each reciprocal vector, for a column, a slab and a bulk lattice.
_GRIDS = {1: 12, 2: 6, 3: 4}
_ALIGNED = 1e-6  # in a cosine


class Layout:
    """A cell under a load: its symmetry, its mesh, and the wave vectors to search."""

    def __init__(self, lattice: Lattice, direction: Floats, least: float) -> None:
        self.lattice, self.direction, self.least_wavenumber = lattice, direction, least
        self.vectors = lattice.vectors[: lattice.periodic]
        self.reciprocal = reciprocal_vectors(self.vectors)
        self.mesh = BeamMesh(lattice.joints, lattice.struts, 1, lattice.offsets @ lattice.vectors)

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        """The lattice's symmetries that leave the load unchanged."""
        return [
            symmetry
            for symmetry in find_symmetries(self.lattice)
            if abs(self.direction @ symmetry.rotation @ self.direction) > 1 - _ALIGNED**2
        ]

    @cached_property
    def end_kinds(self) -> Ints:
        """A label for each strut end, (strut, 2), shared by ends that symmetry makes equal."""
        spans, images = self.lattice.spans, []
        for symmetry in self.symmetries:
            reversed_ = dot(spans @ symmetry.rotation.T, spans[symmetry.struts]) < 0
            images.append(2 * symmetry.struts[:, None] + (reversed_[:, None] ^ [False, True]))
        return np.unique(np.min(images, axis=0), return_inverse=True)[1].reshape(-1, 2)

    @cached_property
    def distinct_ends(self) -> tuple[Ints, Ints]:
        """One strut and one of its ends for each kind of end."""
        return np.divmod(np.unique(self.end_kinds, return_index=True)[1], 2)

    @cached_property
    def grid(self) -> ZoneGrid:
        return ZoneGrid(self.vectors, self._rotations, _GRIDS[len(self.vectors)])

    @cached_property
    def wave_vectors(self) -> Floats:
        """The wave vectors to sample: long waves (the first along the load), then the zone grid."""
        steps = [step for step in product((0, 1, -1), repeat=len(self.vectors)) if any(step)]
        normals = unit(np.vstack([self.direction, np.array(steps) @ self.reciprocal]))
        # The load does no work on a long wave that runs across it.
        normals = normals[np.abs(normals @ self.direction) > _ALIGNED]
        longest = self.least_wavenumber * normals[np.unique(first_alike(normals, self._rotations))]
        return np.array([self.admissible(each) for each in (*longest, *self.grid.distinct[1:])])

    def admissible(self, wave_vector: Floats) -> Floats:
        """Fold a wave vector into the Brillouin zone, and scale it up to ``least_wavenumber``
        if it is shorter."""
        turns = np.floor(self.vectors @ wave_vector / (2 * np.pi) + 0.5 - _ALIGNED)
        wave_vector = wave_vector - turns @ self.reciprocal
        size = np.linalg.norm(wave_vector)
        if size < _ALIGNED * self.least_wavenumber:
            return self.least_wavenumber * self.direction
        return wave_vector * max(1, self.least_wavenumber / size)

    @property
    def _rotations(self) -> Floats:
        return np.unique(np.round([each.rotation for each in self.symmetries], 12), axis=0)


def layout_of(cell: SizedCell) -> Layout:
    return _layout(cell.lattice, tuple(cell.direction), least_wavenumber(cell))


@lru_cache(maxsize=8)
def _layout(lattice: Lattice, direction: tuple[float, ...], least: float) -> Layout:
    return Layout(lattice, np.array(direction), least)
