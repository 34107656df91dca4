"""A mode shape as a triangulated skin, tiled over several cells with its Bloch phase."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._base.distance import frame_about, unit
from latticecad._bloch.medium import ModeShape
from latticecad._fem.meshing.tetmesh import outer_faces

_TUBE_SIDES = 10
QUARTERS = [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)]  # of a six-node triangle


@dataclass(frozen=True, eq=False)
class Skin:
    """A triangulated surface, in units of L, with a complex displacement at each vertex.

    The displacement is scaled to a peak of 1, and its phase makes it as nearly real as possible.
    """

    points: Floats
    triangles: Ints
    displacement: Complexes

    def moved(self, amplitude: float, phase: float = 0.0) -> Floats:
        return self.points + amplitude * (self.displacement * np.exp(-1j * phase)).real


def skin_of(
    shape: ModeShape, vectors: Floats, counts: tuple[int, ...], like: Skin | None = None
) -> Skin:
    """Tile a shape over ``counts`` cells as triangles, with its phase chosen to match ``like``."""
    lines = shape.radii is not None
    if lines:
        points, triangles, sources = _tubes(shape)
    else:
        faces = outer_faces(shape.cells)[:, QUARTERS]
        sources, triangles = np.unique(faces, return_inverse=True)
        points, triangles = shape.points[sources], triangles.reshape(-1, 3)
    counts = counts[: len(vectors)]
    # A frame's period holds one of each strut, so the faces are closed from the cells around.
    ranges = [range(-1, count + 1) if lines else range(count) for count in counts]
    shifts = np.array(list(product(*ranges))) @ vectors
    motion = np.exp(1j * shifts @ shape.wave_vector)[:, None, None] * shape.displacement[sources]
    triangles = triangles + len(sources) * np.arange(len(shifts))[:, None, None]
    points, motion = (points + shifts[:, None]).reshape(-1, 3), motion.reshape(-1, 3)
    if lines:
        fractions = (shape.points[sources] + shifts[:, None]).reshape(-1, 3) @ np.linalg.pinv(
            vectors
        )
        inside = ((fractions > -1e-3) & (fractions < np.add(counts, 1e-3))).all(axis=1)
        kept, triangles = np.unique(triangles[inside[triangles].all(axis=2)], return_inverse=True)
        points, motion = points[kept], motion[kept]
    if like is None:
        turn = np.sqrt(np.sum(motion**2))
    else:
        sample = slice(None, None, len(like.points) // 500 + 1)
        turn = np.vdot(
            like.displacement[sample], motion[cKDTree(points).query(like.points[sample])[1]]
        )
    motion *= np.exp(-1j * np.angle(turn)) / max(np.linalg.norm(motion, axis=1).max(), 1e-300)
    return Skin(points, triangles.reshape(-1, 3), motion)


def _tubes(shape: ModeShape) -> tuple[Floats, Ints, Ints]:
    """Return the vertices and triangles of a tube around each beam, and each vertex's beam node."""
    assert shape.radii is not None
    ends = shape.points[shape.cells]
    frames = np.array([frame_about(axis) for axis in unit(ends[:, 1] - ends[:, 0])])
    angles = np.linspace(0, 2 * np.pi, _TUBE_SIDES, endpoint=False)
    rings = frames[:, :, :2] @ np.array([np.cos(angles), np.sin(angles)])
    # Half the true radius: it reads as a line model, and hides less of itself.
    points = (
        ends[:, :, None]
        + 0.5 * shape.radii[:, None, None, None] * rings.transpose(0, 2, 1)[:, None]
    )
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    following = np.roll(index, -1, axis=2)
    halves = [
        (index[:, 0], following[:, 0], following[:, 1]),
        (index[:, 0], following[:, 1], index[:, 1]),
    ]
    triangles = np.concatenate([np.stack(half, axis=-1) for half in halves])
    return (
        points.reshape(-1, 3),
        triangles.reshape(-1, 3),
        np.repeat(shape.cells.ravel(), _TUBE_SIDES),
    )
