"""A whole part's figures from CalculiX, on one conforming mesh with nothing condensed.

Only the mesh is ours. The supports, the solution and the averaging of stress are not shared with
the package. As in its strength, the two loads are those of the part with empty seats.
"""

import re

import numpy as np
from scipy.spatial import cKDTree

from latticecad._base.distance import frame_about, segment_distance
from latticecad._fem.meshing.mesher import mesh_sample
from latticecad._fem.meshing.tetmesh import submesh
from latticecad._fem.solids.assembly import quadrature
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.kernel.tetrahedron import POINTS
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.specimen import specimen_of
from programs import output_of, program

MODES = 4
# CalculiX gives the stress at four points, each nearest to one corner.
_TO_POINTS = POINTS @ np.linalg.inv(0.138196601125011 + 0.447213595499958 * np.eye(4))


def solve(design, folder, level=-1, size=None):
    specimen = specimen_of(design)
    part, direction = whole_part(specimen), specimen.cell.direction
    base, top = ends_of(part, direction)
    mesh = mesh_sample(part, size, level=level, dividers=base.held_boxes() + top.held_boxes())
    volumes = quadrature(mesh.points, mesh.tetrahedra)[1].sum(axis=1)
    densities = np.array([material.density for material in mesh.materials])[mesh.regions]

    def run(mesh, force, step):
        deck = _model(mesh, base, top, design.part.payload)
        loads = "".join(f"TOP, {axis}, {-force * d:.9g}\n" for axis, d in enumerate(direction, 1))
        deck += "*STEP\n" + step.format(load="*CLOAD\n" + loads) + "*END STEP\n"
        (folder / "part.inp").write_text(deck)
        assert "*ERROR" not in (log := output_of(program("ccx"), "part", cwd=folder)), log[-2000:]
        return (folder / "part.dat").read_text()

    # A buckling step prints its static solution first. It finds the factors nearest to 1, so its
    # load must be well below the lowest.
    trial = 1e-5 * 1e-6 * design.material.youngs_modulus * part.length**2
    prints = "{load}*NODE PRINT, NSET=TOP\nU\n*EL PRINT, ELSET=M0\nS\n"
    empty = submesh(mesh, mesh.regions == 0)
    while True:
        buckled = run(empty, trial, "*BUCKLE\n2, 1e-6\n" + prints)
        factor = _table(buckled, "B U C K L I N G")[0, 1]
        if factor > 2:
            break
        trial /= 30
    static = run(mesh, trial, "*STATIC\n" + prints) if mesh.regions.any() else buckled
    modes = run(mesh, 0, f"*FREQUENCY\n{MODES}, 1e-4\n")
    travel = -_table(static, "displacements")[0, 1:] @ direction / trial
    stress, place = _greatest_mean(empty, _table(buckled, "stresses")[:, 2:], part, (base, top))
    figures = {
        "mass": 1e-9 * volumes @ densities,
        "spring_rate": 1e3 / travel,
        "natural_frequencies": _table(modes, "E I G E N V A L U E   O U T")[:, 3],
        "yield_load": trial * 1e-6 * design.material.yield_strength / stress,
        "yield_place": 1e-3 * place,
        "buckling_load": trial * factor,
    }
    counted = {"tetrahedra": len(mesh.tetrahedra)}
    rounded = np.vectorize(lambda value: float(f"{value:.6g}"))
    return {name: rounded(value).tolist() for name, value in figures.items()} | counted


def _model(mesh, base, top, payload):
    """Write the mesh with its supports, in mm, N and tonnes.

    The top's nodes follow one very stiff and weightless tetrahedron, whose first corner takes the
    load. Unlike linear ties to a rigid body, it has the geometric stiffness of the forces in it.
    """
    shift, side = len(mesh.points) + 1, np.ptp(mesh.points, axis=0).max()
    edges = side * frame_about(top.outward).T
    lines = ["*NODE"]
    for number, point in enumerate([*mesh.points, top.centre, *(top.centre + edges)], 1):
        lines.append("{}, {:.10e}, {:.10e}, {:.10e}".format(number, *point))
    lines += [
        "*ELEMENT, TYPE=C3D4, ELSET=CAP",
        ", ".join(map(str, [len(mesh.tetrahedra) + 2, *range(shift, shift + 4)])),
        f"*MATERIAL, NAME=CAP\n*ELASTIC\n{1e-2 * mesh.materials[0].youngs_modulus:.9g}, 0",
        "*DENSITY\n1e-20\n*SOLID SECTION, ELSET=CAP, MATERIAL=CAP",
    ]
    for region in np.unique(mesh.regions):
        material, elements = mesh.materials[region], np.flatnonzero(mesh.regions == region)
        lines.append(f"*ELEMENT, TYPE=C3D10, ELSET=M{region}")
        rows = np.column_stack([elements, mesh.tetrahedra[elements]]) + 1
        lines += [", ".join(map(str, row)) for row in rows.tolist()]
        lines += [
            f"*MATERIAL, NAME=M{region}",
            f"*ELASTIC\n{1e-6 * material.youngs_modulus:.9g}, {material.poissons_ratio:.9g}",
            f"*DENSITY\n{1e-12 * material.density:.9e}",
            f"*SOLID SECTION, ELSET=M{region}, MATERIAL=M{region}",
        ]
    lines.append(f"*NSET, NSET=TOP\n{shift}")
    if payload:
        lines.append(f"*ELEMENT, TYPE=MASS, ELSET=PAYLOAD\n{len(mesh.tetrahedra) + 1}, {shift}")
        lines.append(f"*MASS, ELSET=PAYLOAD\n{1e-3 * payload:.9e}")
    lines += ["*BOUNDARY", *(f"{node + 1}, 1, 3" for node in np.flatnonzero(_on(mesh, base)))]
    lines.append("*EQUATION")
    for node in np.flatnonzero(_on(mesh, top)):
        shares = edges @ (mesh.points[node] - top.centre) / side**2
        corners = enumerate([1 - shares.sum(), *shares], shift)
        terms = [(node + 1, -1.0), *((n, share) for n, share in corners if abs(share) > 1e-12)]
        for axis in (1, 2, 3):
            lines += [str(len(terms)), *(f"{n}, {axis}, {share:.12e}" for n, share in terms)]
    return "\n".join(lines) + "\n"


def _on(mesh, end):
    return (mesh.points - end.centre) @ end.outward > -1e-4


def _table(text, title):
    """Read the first block of numbers that follows a title."""
    block = re.search(r"(\n +\d+ +[-\d].*)+", text[text.index(title) :])[0]
    return np.array([line.split() for line in block.strip().splitlines()], dtype=float)


def _greatest_mean(mesh, rows, part, ends):
    """Return the greatest mean of von Mises's stress over half a strut's radius, and its node."""
    xx, yy, zz, *shears = (_TO_POINTS @ rows.reshape(-1, 4, 6)).transpose(2, 0, 1)
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    stresses = np.sqrt(normal / 2 + 3 * np.square(shears).sum(axis=0))
    strained = ~(_on(mesh, ends[0]) | _on(mesh, ends[1]))[mesh.tetrahedra].all(axis=1)
    places, volumes = (each[strained] for each in quadrature(mesh.points, mesh.tetrahedra))
    stresses = stresses[strained]
    places, tree = places.reshape(-1, 3), cKDTree(places.reshape(-1, 3))
    peaks = stresses.max(axis=1)
    nodes = mesh.points[np.unique(mesh.tetrahedra[strained][peaks > np.quantile(peaks, 0.85)])]
    gaps = segment_distance(part.starts, part.ends - part.starts, nodes[:, None], np.zeros(3))
    radii = part.strut_radii[(gaps - part.strut_radii).argmin(axis=1)] / 2
    means = []
    for node, radius in zip(nodes, radii, strict=True):
        near = np.array(tree.query_ball_point(node, radius), dtype=int)
        weights = volumes.flat[near] * (1 - ((places[near] - node) ** 2).sum(1) / radius**2) ** 2
        means.append(weights @ stresses.flat[near] / weights.sum() if len(near) else 0)
    return max(means), nodes[np.argmax(means)]
