"""The solid curve of BCC fast, against scikit-fem with SciPy on the same wedge.

The peer is what a careful user would write. It assembles once, and uses the wedge's mirrors: those
along the column as sliding walls, and those across it to make the Bloch problem real. It solves
each wavenumber by shift and invert, with SuperLU at its best, starting from the last one's modes.
Both sides find the same branches at 41 wavenumbers, and count their assembly but not the meshing.

`solid_check.py 5` times the peer at every fifth wavenumber only, and scales that up.
"""

from common import in_new_process, verdict

# isort: split
import sys
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import periodic_part
from latticecad._model.sized import sized
from latticecad._physics.waves.analysis import branches_of
from references import REFERENCES

DESIGN = REFERENCES["bcc-fast"].design()
SHIFT = 1e-2


def bcc_fast(level):
    return mesh_wedge(periodic_part(sized(DESIGN), ideal=True), level=level)


def our_curve(wedge):
    return branches_of(SolidModel(wedge, np.eye(3)[0], 2 * DESIGN.omega), "longitudinal")


def cpu_timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peer_matrices(wedge):
    """K and M of the free wedge, and where each node's three unknowns lie."""
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity

    mesh = skfem.MeshTet2(wedge.mesh.points.T / wedge.part.length, wedge.mesh.tetrahedra.T)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2()), intorder=4)
    stiffness = linear_elasticity(*lame_parameters(1, DESIGN.material.poissons_ratio))
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v))
    return stiffness.assemble(basis), mass.assemble(basis), basis.doflocs.T[::3]


def peer_constraints(wedge, points):
    """The motions that slide along the walls; and which of them are along x, and on each end."""
    length, blocked = wedge.part.length, np.zeros((len(points), 3, 3))
    ends = []
    for *normal, offset in wedge.domain.planes[wedge.domain.clip.mirrors]:
        on = np.abs(length * points @ normal - offset) < 1e-6 * length
        if abs(normal[0]) > 0.5:
            ends.append(on)
        else:
            blocked[on] += np.outer(normal, normal)
    sizes, axes = np.linalg.eigh(blocked - np.diag([1.0, 0, 0]))  # x comes first
    free, index = sizes.ravel() < 1e-6, np.arange(len(points) + 1)
    sliding = sparse.bsr_array((axes, index[:-1], index)).tocsc()[:, np.flatnonzero(free)]
    sliding.eliminate_zeros()
    return sliding, (sizes.ravel() < -0.5)[free], [np.repeat(on, 3)[free] for on in ends]


def peer_curve(matrices, axial, ends, wavenumbers, count):
    """The unknowns are a mode's real and imaginary parts. On each end, its phase is known."""
    doubled = [sparse.block_diag([matrix] * 2, format="csr") for matrix in matrices]
    inside, size = np.flatnonzero(~(ends[0] | ends[1])), len(axial)
    on_ends, identity = np.flatnonzero(ends[0] | ends[1]), sparse.eye_array(size, format="csc")
    start, omegas = None, []
    for wavenumber in wavenumbers:
        phases = (wavenumber / 2 * ends[1] + np.pi / 2 * axial)[on_ends]
        real, imaginary = (identity[:, on_ends] * part(phases) for part in (np.cos, np.sin))
        tied = sparse.block_array(
            [[identity[:, inside], None, real], [None, identity[:, inside], imaginary]],
            format="csr",
        )
        stiffness, mass = (tied.T @ matrix @ tied for matrix in doubled)
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        factor = splu((stiffness + SHIFT * mass).tocsc(), diag_pivot_thresh=0, **options)
        inverse = LinearOperator(stiffness.shape, factor.solve, dtype=float)
        values, vectors = eigsh(
            stiffness, count, mass, -SHIFT, OPinv=inverse, v0=start, ncv=2 * count + 4, tol=1e-5
        )
        start = vectors.sum(axis=1)
        omegas.append(np.sqrt(np.sort(values).clip(0)))
    return np.array(omegas)


def compare(stride):
    wedge = bcc_fast(level=0)
    runs = [cpu_timed(lambda: our_curve(wedge)) for _ in range(3)]
    ours, branches = sorted(runs, key=lambda run: run[0])[1]
    print(f"ours: {ours:.2f} CPU-s, the median of three; branches: {len(branches)}", flush=True)
    assembly, (*matrices, points) = cpu_timed(lambda: peer_matrices(wedge))
    sliding, axial, ends = peer_constraints(wedge, points)
    matrices = [sliding.T @ matrix @ sliding for matrix in matrices]
    wavenumbers = branches[0].wavenumbers[::stride]
    solving, omegas = cpu_timed(
        lambda: peer_curve(matrices, axial, ends, wavenumbers, len(branches))
    )
    theirs = assembly + solving * 41 / len(wavenumbers)
    gap = np.nanmax(
        np.abs(omegas.T - [b.omegas[::stride] for b in branches])[:, 1:] / omegas.T[:, 1:]
    )
    print(f"scikit-fem: {theirs:.1f} CPU-s, of which assembly {assembly:.1f}", end="; ")
    print(f"timed at {len(wavenumbers)} wavenumbers; omega differs by {gap:.0e} at most")
    verdict("times faster", theirs / ours, 40)


def growth(level):
    wedge = bcc_fast(level)
    seconds, model = cpu_timed(lambda: SolidModel(wedge, np.eye(3)[0], 2 * DESIGN.omega))
    solving, (wave,) = cpu_timed(lambda: model.waves(DESIGN.omega))
    return model.sectors("longitudinal")[0].full.size, seconds + solving, wave.speed


if __name__ == "__main__":
    compare(int(sys.argv[1]) if sys.argv[1:] else 1)
    for level in () if sys.argv[1:] else (-1, 1, 3):
        _, (unknowns, seconds, speed), megabytes = in_new_process(growth, level)
        print(f"{unknowns} unknowns: {seconds:.1f} CPU-s, {megabytes:.0f} MB, speed {speed:.4f}")
