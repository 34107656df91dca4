import re
import sys
from concurrent.futures import ThreadPoolExecutor

import meshio
import numpy as np
import pytest

import latticecad as lc
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.meshing.repeats import repeats_of
from latticecad._fem.meshing.tetmesh import face_sets
from latticecad._fem.solids.body import MeshedCell
from latticecad._formats.registry import find_format
from latticecad._geometry.kernel import child
from latticecad._geometry.kernel.tetrahedron import (
    determinants,
    jacobian_ratios,
    jacobians,
    volumes,
)
from latticecad._geometry.part.build import block_part, periodic_part
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._geometry.surface.surface import build_surface
from latticecad._model.options import PartOptions
from latticecad._model.sized import sized
from programs import output_of, program
from random_designs import awkward_design
from references import REFERENCES, make_design

SLOW = pytest.mark.slow
BALLED = lc.define(
    cell="sc",
    length="34 mm",
    areas={"default": 0.017},
    masses={"corner": "3 mm tungsten-carbide"},
    part={"cells": 1, "fit": "0.1 mm"},
)


@pytest.fixture(scope="module")
def period():
    return lc.mesh(BALLED, size=2.5)


@pytest.fixture(scope="module")
def linear():
    return lc.mesh(BALLED, size=2.5, order=1)


def check_periodic(mesh):
    inside = np.random.default_rng(0).dirichlet([0.3] * 4, 6)
    assert (
        determinants(jacobians(mesh.points[mesh.tetrahedra], np.vstack([np.eye(4), inside]))).min()
        > 0
    )
    for vector, pairs, dual in zip(
        mesh.vectors, mesh.pairs, np.linalg.pinv(mesh.vectors).T, strict=True
    ):
        assert np.abs(np.diff(mesh.points[pairs], axis=1) - vector).max() < 1e-9 * mesh.size
        heights = mesh.points @ dual
        for side, end in zip(pairs.T, (heights.min(), heights.max()), strict=True):
            assert sorted(side) == list(np.flatnonzero(np.abs(heights - end) < 1e-7))


def test_a_period_has_paired_faces_and_a_region_for_each_material(period):
    check_periodic(period)
    assert [material.name for material in period.materials] == ["pa12", "tungsten-carbide"]
    ball_volume = volumes(period.points[period.tetrahedra[period.regions == 1]]).sum()
    assert ball_volume * period.materials[1].density * 1e-6 == pytest.approx(4 * 0.21064, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("half", range(2))
def test_a_hundred_random_designs_mesh(half):
    refused = 0
    for seed in range(50 * half, 50 * half + 50):
        design = awkward_design(seed)
        try:
            mesh = lc.mesh(design, size=design.length * 70)
        except lc.InputError:
            refused += 1
        else:
            check_periodic(mesh)
    print(refused, "of 50 refused")
    assert refused <= 2


@pytest.mark.parametrize(
    ("cell", "mirrors"), [("kelvin", True), ("hexagonal", True), ("sc", False)]
)
def test_bulk_cells_are_periodic_on_three_pairs_of_faces(cell, mirrors):
    part = periodic_part(sized(make_design(cell, 0.012, periodic=3, length=0.03)))
    mesh = mesh_wedge(part, 2.5, mirrors=mirrors).period.mesh
    assert len(mesh.pairs) == 3
    check_periodic(mesh)
    assert set(face_sets(mesh)) == {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "free"}


def test_the_element_size_takes_effect(period):
    finer = lc.mesh(BALLED, size=1.25, order=1)
    assert finer.tetrahedra.shape[1] == 4
    lengths = [
        np.quantile(
            np.linalg.norm(np.diff(mesh.points[mesh.tetrahedra[:, :2]], axis=1), axis=2), 0.9
        )
        for mesh in (period, finer)
    ]
    assert lengths == pytest.approx([2.5, 1.25], rel=0.45)


def test_an_element_turned_inside_out_between_its_nodes_is_seen():
    corners = np.vstack([np.zeros(3), np.eye(3)])
    nodes = np.vstack(
        [corners, corners[[(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]].mean(axis=1)]
    )
    bent = nodes.copy()
    bent[4] += (0, 0.2, 0.2)
    assert jacobian_ratios(np.array([nodes, bent])) == pytest.approx([1, -0.6])


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", ["m.msh", "m.vtu", "m.xdmf", "m.nas", "m.inp"])
def test_every_format_reads_back(name, order, period, linear, tmp_path):
    mesh = period if order == 2 else linear
    find_format(lc.MeshFormat, tmp_path / name).write(mesh, tmp_path / name)
    read = meshio.read(tmp_path / name, "gmsh" if name == "m.msh" else None)
    blocks = [block.data for block in read.cells if block.type == ("tetra", "tetra10")[order - 1]]
    expected = volumes(mesh.points[mesh.tetrahedra])
    assert np.sort(volumes(read.points[np.vstack(blocks)])) == pytest.approx(
        np.sort(expected), rel=1e-5
    )


def test_gmsh_reads_its_own_format_with_names_and_pairs(tmp_path):
    mesh = lc.mesh(BALLED, tmp_path / "m.msh", size=2.5)
    script = """
import sys, gmsh
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.option.setNumber("Mesh.IgnorePeriodicity", 0)
gmsh.open(sys.argv[1])
print(*sorted(gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups()))
elements = gmsh.model.mesh.getElementsByType(11)[0]
print(min(gmsh.model.mesh.getElementQualities(elements, "minDetJac")))
print(max(len(gmsh.model.mesh.getPeriodicNodes(*face)[1]) for face in gmsh.model.getEntities(2)))
"""
    names, jacobian, pairs = output_of(
        sys.executable, "-c", script, tmp_path / "m.msh"
    ).splitlines()
    assert names == "free pa12 tungsten_carbide xmax xmin"
    assert float(jacobian) > 0 and int(pairs) == len(mesh.pairs[0])


@pytest.mark.parametrize("sample", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_calculix_gives_our_natural_frequencies(sample, tmp_path):
    ccx = program("ccx")
    mesh = lc.mesh(
        BALLED if sample else REFERENCES["sc"].design(), tmp_path / "m.inp", size=2.5, sample=sample
    )
    assert "TYPE=C3D10," in (tmp_path / "m.inp").read_text()
    assert "*ERROR" not in output_of(ccx, "m", cwd=tmp_path)
    table = (tmp_path / "m.dat").read_text().split("P A R T I C I P")[0]
    theirs = [float(row.split()[3]) for row in re.findall(r"^ +\d+ .*E.*$", table, re.M)]
    blocks = MeshedCell(mesh, 34).blocks
    rigid = 6 if sample else 4
    ours = blocks.frequencies(np.zeros(3), 12) * BALLED.material.bar_speed / (2 * np.pi * 0.034)
    assert theirs[rigid:] == pytest.approx(ours[rigid:], rel=5e-3)


@pytest.mark.slow
def test_a_whole_sample_has_the_volume_of_its_stl_and_two_ends():
    design = lc.define(
        cell="sc", length="34 mm", areas={"default": 0.017}, part={"cells": 2, "end_plates": "3 mm"}
    )
    mesh = lc.mesh(design, sample=True, size=2)
    assert mesh.to_dict()["volume_mm3"] == pytest.approx(lc.export(design).surface.volume, rel=5e-3)
    assert set(face_sets(mesh)) == {"xmin", "xmax", "free"} and not mesh.pairs


@pytest.fixture
def new_child():
    child.stop_idle_children()
    yield
    child.stop_idle_children()


def test_a_mesh_depends_on_neither_earlier_jobs_nor_other_threads(new_child, tmp_path):
    def points(size):
        return mesh_wedge(periodic_part(sized(BALLED)), size).mesh.points

    first = points(2.5)
    (worker,) = child._idle
    points(2.0)
    lc.export(BALLED, tmp_path / "part.step")
    assert np.array_equal(points(2.5), first) and child._idle == [worker]
    worker.process.kill()
    worker.process.wait()
    with ThreadPoolExecutor(2) as threads:
        assert all(np.array_equal(each, first) for each in threads.map(points, [2.5] * 2))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("import os; os.abort()", "gmsh crashed"),
        ("import time; time.sleep(600)", "did not finish"),
        ("import os; os.kill(os.getpid(), 9)", "killed from outside"),
    ],
)
def test_a_crash_or_a_hang_of_the_mesher_is_a_clear_error(script, message, monkeypatch, new_child):
    monkeypatch.setattr(child, "_WORKER", [sys.executable, "-c", script])
    monkeypatch.setattr(
        "latticecad._fem.meshing.mesher._seconds", lambda *_: 0.5 if "sleep" in script else 60
    )
    with pytest.raises(lc.LatticecadError, match=message):
        lc.mesh(BALLED)


def test_a_missing_system_library_names_its_packages(write, monkeypatch, new_child):
    fake = write("raise OSError('libGLU.so.1: cannot open shared object file')", "gmsh.py")
    monkeypatch.setenv("PYTHONPATH", str(fake.parent))
    with pytest.raises(lc.LatticecadError, match=r"libGLU.*apt-get install libglu1-mesa"):
        lc.mesh(BALLED)


@pytest.mark.parametrize(
    ("cell", "keys", "pieces"),
    [
        ("sc", {"part": {"cells": 3}}, 2),
        pytest.param(
            "bcc", {"part": {"cells": 2}, "masses": {"corner": "3 mm steel"}}, 5, marks=SLOW
        ),
    ],
)
def test_a_step_solid_is_sewn_from_a_few_pieces(cell, keys, pieces, tmp_path):
    design = lc.define(cell=cell, length="34 mm", areas={"default": 0.008}, **keys)
    part = block_part(specimen_of(design))
    assert len(repeats_of(part)) <= pieces
    assert sewn_volume(part, tmp_path) == pytest.approx(build_surface(part).volume, rel=1e-3)


def sewn_volume(part, folder, repeats=None):
    job = child.StepJob(repeats or repeats_of(part), part.length, 0, folder / "part.step")
    return child.run_gmsh(job, 300).polymer_volume


def test_a_graded_step_solid_keeps_each_layers_radii(tmp_path):
    layers = [
        make_design("sc", a, length=0.03, part=PartOptions(cells=(2, 1, 1))) for a in (0.005, 0.02)
    ]
    part = block_part(Specimen(tuple(map(sized, layers))))
    assert len(np.unique(part.strut_radii)) > 1
    assert sewn_volume(part, tmp_path) == pytest.approx(build_surface(part).volume, rel=1e-3)


def test_pieces_that_do_not_meet_make_no_step_solid(tmp_path):
    part = block_part(
        specimen_of(make_design("sc", 0.01, length=0.03, part=PartOptions(cells=(1, 1, 1))))
    )
    repeats = repeats_of(part)
    repeats[0].motions[0, :, 3] += 0.01
    with pytest.raises(child.GmshError, match="not one closed solid"):
        sewn_volume(part, tmp_path, repeats)
