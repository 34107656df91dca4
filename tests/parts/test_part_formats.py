import re
import sys

import numpy as np
import pytest
import trimesh

import latticecad as lc
from programs import output_of, program
from random_designs import awkward_design
from references import ROOT
from solids import sound_mesh

SMALL = lc.define(
    cell="bcc",
    length="34 mm",
    areas={"default": 0.01},
    masses={"corner": "3 mm steel"},
    part={"cells": 1},
)
READ_STEP = """
import sys, gmsh
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
solids = gmsh.model.occ.importShapes(sys.argv[1])
print(len(solids), gmsh.model.occ.getMass(*solids[0]))
"""


@pytest.mark.parametrize(
    ("name", "format", "unit"),
    [
        ("p.stl", None, 1),
        ("p.STL", "stl-ascii", 1),
        ("p.3mf", None, 1),
        ("p.obj", None, 1),
        ("p.ply", None, 1),
        ("p.glb", None, 1000),
    ],
)
def test_every_format_reads_back_whole(name, format, unit, tmp_path):
    result = lc.export(SMALL, tmp_path / name, format=format)
    mesh = trimesh.load_mesh(tmp_path / name)
    assert mesh.is_watertight and len(mesh.faces) == len(result.surface.triangles)
    assert mesh.volume * unit**3 == pytest.approx(result.surface.volume, rel=1e-5)
    assert (tmp_path / name).read_bytes().startswith(b"solid") == (format == "stl-ascii")


@pytest.mark.parametrize("length", ["34 mm", "0.1 mm"])
def test_3mf_passes_the_strict_reader_and_is_built_in_the_positive_octant(length, tmp_path):
    import lib3mf

    design = lc.define(cell="bcc", length=length, areas={"default": 0.01}, part={"cells": 1})
    surface = lc.export(design, tmp_path / "p.3mf").surface
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(tmp_path / "p.3mf"))
    assert reader.GetWarningCount() == 0 and model.GetUnit() == lib3mf.ModelUnit.MilliMeter
    objects = model.GetMeshObjects()
    assert objects.MoveNext() and objects.GetCurrentMeshObject().IsManifoldAndOriented()
    points = [list(point.Coordinates) for point in objects.GetCurrentMeshObject().GetVertices()]
    assert np.array_equal(points, surface.vertices.astype(np.float32))
    assert surface.vertices.min() < 0 and list(model.GetOutbox().MinCoordinate) == [0, 0, 0]


def test_a_shaped_3mf_stays_where_its_shape_is(tmp_path):
    trimesh.creation.box([20, 20, 20]).export(tmp_path / "cube.stl")
    part = {"shape": str(tmp_path / "cube.stl")}
    design = lc.define(cell="bcc", periodic=3, length="10 mm", areas={"default": 0.02}, part=part)
    lc.export(design, tmp_path / "p.3mf")
    assert np.allclose(trimesh.load_mesh(tmp_path / "p.3mf").bounds.T, [-10, 10], atol=0.1)


def test_glb_is_in_metres_with_y_up(tmp_path):
    x, y, z = lc.export(SMALL, tmp_path / "p.glb").surface.vertices.T / 1000
    read = trimesh.load_mesh(tmp_path / "p.glb", process=False)
    assert np.allclose(read.vertices, np.column_stack([x, z, -y]), atol=1e-8)


def check_step(design, folder):
    lc.export(design, folder / "p.step")
    lc.export(design, folder / "p.stl")
    solids, volume = output_of(sys.executable, "-c", READ_STEP, folder / "p.step").split()
    assert solids == "1" and "CYLINDRICAL_SURFACE" in (folder / "p.step").read_text()
    assert sound_mesh(folder / "p.stl").volume == pytest.approx(float(volume), rel=5e-3)


@pytest.mark.slow
def test_step_is_one_true_solid_of_the_same_volume(tmp_path):
    keys = {"masses": {"corner": "3 mm steel"}, "part": {"cells": 1, "end_plates": "2 mm"}}
    check_step(lc.define(cell="sc", length="34 mm", areas={"default": 0.01}, **keys), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_random_designs_have_the_volume_of_their_step_solid(seed, tmp_path):
    check_step(awkward_design(seed, cells=1), tmp_path)


@pytest.mark.parametrize(
    "design",
    [
        ROOT / "examples/bcc-fast.toml",
        ROOT / "examples/bcc-slow.toml",
        *map(awkward_design, range(5)),
    ],
)
def test_admesh_finds_nothing_to_fix(design, tmp_path):
    admesh = program("admesh")
    lc.export(design, tmp_path / "p.stl")
    report = dict(
        re.findall(r"([A-Z][a-z]+(?: [a-z]+)*) *: *(\d+)", output_of(admesh, tmp_path / "p.stl"))
    )
    assert report["Number of parts"] == "1"
    faults = (
        "Total disconnected facets",
        "Degenerate facets",
        "Edges fixed",
        "Facets removed",
        "Facets added",
        "Facets reversed",
        "Backwards edges",
        "Normals fixed",
    )
    assert {name: report[name] for name in faults} == dict.fromkeys(faults, "0")


@pytest.mark.parametrize("name", ["p.stl", "p.3mf"])
def test_prusa_slicer_loads_a_manifold_of_the_right_size(name, tmp_path):
    slicer = program("prusa-slicer")
    extents = lc.export(ROOT / "examples/bcc-slow.toml", tmp_path / name).to_dict()["extents_mm"]
    facts = dict(
        re.findall(
            r"(\w+) = +(\S+)", output_of(slicer, "--datadir", tmp_path, "--info", tmp_path / name)
        )
    )
    assert (facts["manifold"], facts["number_of_parts"]) == ("yes", "1")
    assert [float(facts[f"size_{axis}"]) for axis in "xyz"] == pytest.approx(extents, abs=1e-3)
