"""Carrying out one job: a mesh, a STEP file or the outline of one."""

import gmsh
import numpy as np

from latticecad._geometry.kernel.child import AnyJob, Job, Outcome, OutlineJob, StepJob
from latticecad._geometry.kernel.tetrahedron import GMSH_ORDER
from latticecad._geometry.kernel.worker.outline import outline
from latticecad._geometry.kernel.worker.shapes import Builder, occ
from latticecad._geometry.kernel.worker.sizing import generate
from latticecad._geometry.kernel.worker.step import write_step
from latticecad._geometry.kernel.worker.ties import tie_faces

# OpenCASCADE's tolerances are absolute, so meshes are made at one size and scaled afterwards.
_WORKING_LENGTH = 50.0


def carry_out(job: AnyJob) -> Outcome:
    """gmsh starts afresh, so that no job depends on an earlier one."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    gmsh.option.setNumber("General.NumThreads", 1)  # threads would make the mesh vary run to run
    if isinstance(job, OutlineJob):
        outcome = outline(job.step_file, job.deflection)
    else:
        outcome = write_step(job) if isinstance(job, StepJob) else _meshed(job)
    gmsh.finalize()
    return outcome


def _meshed(job: Job) -> Outcome:
    assert job.sizes is not None
    scale = _WORKING_LENGTH / job.length
    seats = Builder(job, scale).regions()
    volume = sum(occ.getMass(3, tag) for tag, seat in seats.items() if seat < 0) / scale**3
    if job.clip and len(job.clip.ties):
        tie_faces(job.clip, scale, job.length)
    generate(job, job.sizes, scale)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3) / scale
    kind, order = (4, [0, 1, 2, 3]) if job.sizes.order == 1 else (11, GMSH_ORDER)
    blocks = [
        gmsh.model.mesh.getElementsByType(kind, tag)[1].reshape(-1, len(order)) for tag in seats
    ]
    if not all(len(block) for block in blocks):
        raise RuntimeError("a volume was left without tetrahedra")
    used, tetrahedra = np.unique(np.vstack(blocks)[:, order], return_inverse=True)
    owners = np.repeat(list(seats.values()), [len(block) for block in blocks])
    return Outcome(volume, points[used], tetrahedra.reshape(-1, len(order)), owners)
