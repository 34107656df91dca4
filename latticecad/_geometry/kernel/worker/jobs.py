"""Carrying out one job: a mesh, a STEP file or the outline of one."""

import pickle
from dataclasses import replace

import gmsh
import numpy as np

from latticecad._geometry.kernel.child import AnyJob, Job, Outcome, StepJob
from latticecad._geometry.kernel.tetrahedron import GMSH_ORDER
from latticecad._geometry.kernel.worker.outline import outline
from latticecad._geometry.kernel.worker.shapes import Builder, occ
from latticecad._geometry.kernel.worker.sizing import generate
from latticecad._geometry.kernel.worker.step import write_step
from latticecad._geometry.kernel.worker.ties import tie_faces

# OpenCASCADE's tolerances are absolute, so meshes are made at one size and scaled afterwards.
_WORKING_LENGTH = 50.0
# The periodic geometry that gmsh still holds, with the seat of each of its volumes.
_built: dict[bytes, dict[int, int]] = {}


def carry_out(job: AnyJob) -> Outcome:
    """Do one job. Its outcome does not depend on any earlier one."""
    if isinstance(job, Job):
        return _meshed(job)
    _start_afresh()
    return write_step(job) if isinstance(job, StepJob) else outline(job.step_file, job.deflection)


def _start_afresh() -> None:
    _built.clear()
    if gmsh.isInitialized():
        gmsh.finalize()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    gmsh.option.setNumber("General.NumThreads", 1)  # threads would make the mesh vary run to run


def _geometry(job: Job, scale: float) -> dict[int, int]:
    """Build the volumes to mesh, and map each one's tag to its ball seat, or -1 for polymer.

    The booleans take longer than the meshing, so a period's are kept for its next finer mesh.
    """
    key = pickle.dumps(replace(job, sizes=None)) if job.clip else b""
    if key and key in _built:
        gmsh.model.mesh.clear()
        for field in gmsh.model.mesh.field.list():
            gmsh.model.mesh.field.remove(field)
    else:
        _start_afresh()
        _built[key] = Builder(job, scale).regions()
        if job.clip and len(job.clip.ties):
            tie_faces(job.clip, scale, job.length)
    return _built[key]


def _meshed(job: Job) -> Outcome:
    assert job.sizes is not None
    scale = _WORKING_LENGTH / job.length
    seats = _geometry(job, scale)
    volume = sum(occ.getMass(3, tag) for tag, seat in seats.items() if seat < 0) / scale**3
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
