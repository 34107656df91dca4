"""The solid curve of BCC fast, against NGSolve on the whole period, with no use of symmetry.

The peer gets the very mesh that our wedge unfolds to, with the same curved quadratic elements, so
the two are equally accurate: their frequencies are compared. Meshing is counted for neither. The
peer is timed at three wavenumbers and scaled to 41.
"""

from common import timed

# isort: split
import numpy as np

from latticecad._fem.meshing.tetmesh import face_nodes, face_sets
from solid_check import bcc_fast, our_curve

POINTS = (7, 19, 33)  # of the curve's 41


def netgen_mesh(mesh):
    import netgen.meshing as ng
    import ngsolve

    made = ng.Mesh(dim=3)
    corners, numbered = np.unique(mesh.tetrahedra[:, :4], return_inverse=True)
    made.AddPoints(mesh.points[corners] / 34)
    made.AddElements(
        3, made.AddRegion("solid", dim=3), numbered.reshape(-1, 4).astype(np.int32), base=0
    )
    for name, where in face_sets(mesh).items():
        triangles = np.searchsorted(corners, face_nodes(mesh, *where)[:, :3])
        made.AddElements(2, made.AddRegion(name, dim=2), triangles.astype(np.int32), base=0)
    pairs = mesh.pairs[0][np.isin(mesh.pairs[0][:, 0], corners)]
    for near, far in np.searchsorted(corners, pairs) + 1:
        made.AddPointIdentification(
            ng.PointId(int(near)), ng.PointId(int(far)), 1, ng.IdentificationType.PERIODIC
        )
    result = ngsolve.Mesh(made)
    # Curve it: NGSolve's quadratic edge function is -1/8 at the middle of its edge.
    edges = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
    ends = np.sort(numbered.reshape(-1, 4)[:, edges], axis=2).reshape(-1, 2)
    middle = dict(zip(map(tuple, ends.tolist()), mesh.tetrahedra[:, 4:].ravel(), strict=True))
    bow = ngsolve.GridFunction(ngsolve.VectorH1(result, order=2))
    values = bow.vec.FV().NumPy().reshape(3, -1)
    for edge in result.edges:
        pair = tuple(sorted(vertex.nr for vertex in edge.vertices))
        offset = mesh.points[middle[pair]] - mesh.points[corners[list(pair)]].mean(axis=0)
        values[:, result.nv + edge.nr] = -8 * offset / 34
    result.SetDeformation(bow)
    return result


def peer(mesh, wavenumber):
    """Assemble, factorise and find the lowest eight modes, which are few enough to hold ours."""
    import ngsolve as ns
    from scipy.sparse.linalg import LinearOperator, eigs

    ratio = 1.7 / (2 * 0.63) - 1
    shear, lame = 1 / (2 * (1 + ratio)), ratio / ((1 + ratio) * (1 - 2 * ratio))
    with ns.TaskManager():
        space = ns.Periodic(
            ns.VectorH1(mesh, order=2, complex=True), phase=[np.exp(1j * wavenumber)]
        )
        trial, test = space.TnT()
        strain, test_strain = ns.Sym(ns.Grad(trial)), ns.Sym(ns.Grad(test))
        energy = 2 * shear * ns.InnerProduct(strain, test_strain) + lame * ns.div(trial) * ns.div(
            test
        )
        shifted = ns.BilinearForm((energy + 1e-2 * trial * test) * ns.dx).Assemble()
        mass = ns.BilinearForm(trial * test * ns.dx).Assemble()
        inverse = shifted.mat.Inverse(space.FreeDofs(), inverse=SOLVER)
        given, answer = shifted.mat.CreateColVector(), shifted.mat.CreateColVector()

        def apply(vector):
            given.FV().NumPy()[:] = vector
            answer.data = inverse * (mass.mat * given)
            return answer.FV().NumPy().copy()

        values = eigs(
            LinearOperator((space.ndof,) * 2, apply, dtype=complex),
            8,
            tol=1e-6,
            return_eigenvectors=False,
        )
    return np.sqrt(np.sort((1 / values).real) - 1e-2), sum(space.FreeDofs())


SOLVER = "umfpack"  # its sparse Cholesky takes complex symmetric matrices, not Hermitian ones


wedge = bcc_fast(level=-1)
seconds, curve = timed(lambda: our_curve(wedge)[0])
theirs, times = netgen_mesh(wedge.period.mesh), []
for wavenumber, omega in np.column_stack([curve.wavenumbers, curve.omegas])[list(POINTS)]:
    each, (found, size) = timed(lambda k=wavenumber: peer(theirs, k))
    times.append(each)
    gap = np.abs(found / omega - 1).min()
    print(f"NGSolve, {size} unknowns, k = {wavenumber:.3f}: {each:.1f} s, omega off by {gap:.0e}")
print(f"ours: {seconds:.2f} s, {41 * np.mean(times) / seconds:.0f} times faster")
