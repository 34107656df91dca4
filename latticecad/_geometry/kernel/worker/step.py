"""A STEP solid, sewn from copies of a few fused pieces."""

import gmsh
import numpy as np

from latticecad._base.arrays import Floats
from latticecad._geometry.kernel.child import Job, Outcome, Repeat, StepJob
from latticecad._geometry.kernel.worker.shapes import Builder, Volume, occ


def write_step(job: StepJob) -> Outcome:
    """Write the STEP file and read it back, since a sound solid may fall apart in the file."""
    pieces = [
        Builder(Job(repeat.solids, job.length, job.attempt), 1.0).polymer()
        for repeat in job.repeats
    ]
    solid = pieces[0]
    if len(job.repeats[0].cuts):
        faces = [
            face
            for piece, repeat in zip(pieces, job.repeats, strict=True)
            for volume in piece
            for face in _open_copies(volume, repeat, job.length)
        ]
        solid = [(3, occ.addVolume([occ.addSurfaceLoop(faces, sewing=True)]))]
    # Hiding the pieces is far quicker than deleting them.
    occ.synchronize()
    gmsh.model.setVisibility(gmsh.model.getEntities(), 0)
    gmsh.model.setVisibility(solid, 1)
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 1)
    gmsh.write(str(job.step_file))
    gmsh.clear()
    shapes = occ.importShapes(str(job.step_file), highestDimOnly=False)
    solids = [shape for shape in shapes if shape[0] == 3]
    if len(solids) != 1 or _loose_faces(solids[0]):
        raise RuntimeError(f"the file reads back as {len(solids)} solids, not one closed solid")
    return Outcome(occ.getMass(*solids[0]))


def _open_copies(volume: Volume, repeat: Repeat, length: float) -> list[int]:
    """Place a volume by each of ``repeat.motions``, and return the tags of the outer faces.

    The discs where it was cut from its neighbours are left out. A shell with no such disc is a
    sealed void, and is filled, as it is in the other formats.
    """
    kept = []
    for shell in occ.getSurfaceLoops(volume[1])[1]:
        centres = np.array([occ.getCenterOfMass(2, face) for face in shell])
        discs = np.linalg.norm(centres[:, None] - repeat.cuts, axis=2).min(axis=1) < 1e-6 * length
        kept.append(~discs & discs.any())
    faces = []
    for motion in repeat.motions:
        copy = occ.copy([volume])
        _move(copy, motion)
        faces += np.concatenate(occ.getSurfaceLoops(copy[0][1])[1])[np.concatenate(kept)].tolist()
    return faces


def _move(volumes: list[Volume], motion: Floats) -> None:
    """Apply a rigid motion (3 × 4) to volumes, as a rotation and then a translation.

    gmsh's general affine map would turn the cylinders into splines.
    """
    turn = motion[:, :3]
    axis = np.linalg.svd(turn - np.eye(3))[2][-1]
    sine = axis @ (turn - turn.T)[(2, 0, 1), (1, 2, 0)] / 2
    occ.rotate(volumes, 0, 0, 0, *axis, np.arctan2(sine, (np.trace(turn) - 1) / 2))
    occ.translate(volumes, *motion[:, 3])


def _loose_faces(solid: Volume) -> int:
    return len(occ.getEntities(2)) - sum(map(len, occ.getSurfaceLoops(solid[1])[1]))
