"""What lets a part be large: facets that follow the printer, and work done once for each kind."""

import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import latticecad as lc
from latticecad._base import limits
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.specimen import specimen_of
from latticecad._geometry.surface.crowding import MARGIN, overlaps
from latticecad._geometry.surface.hubs import Hubs
from shape_files import box, filled_volume_error, joined
from solids import as_manifold, sound_mesh

# Two struts pass each other 0.2 L apart, and share no joint.
PASSING = lc.Cell(
    name="passing",
    joints=[(0, 0, 0), (0.5, -0.5, 0.2)],
    struts=[(0, 0), (0, 0), (0, 0), (1, 1), (0, 1)],
    offsets=[(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 0), (0, 0, 0)],
    vectors=np.eye(3),
)


def block(cells, cell="bcc", area=0.04, length="4 mm", **part):
    keys = {"periodic": 3, "length": length, "areas": {"default": area}}
    return lc.define(cell=cell, **keys, part={"cells": cells} | part)


def test_facets_follow_the_printer_and_keep_a_struts_area_and_stiffness(monkeypatch):
    monkeypatch.setattr("latticecad._geometry.printing.export._FEW_STRUTS", 0)
    counts = []
    for printer, chord in (("sls", 0.3 / 15), ({"tolerance": "0.1 mm"}, 0.1 / 15)):
        surface = lc.export(block([1, 1, 1], "sc", 0.02, printer=printer)).surface
        rings = as_manifold(surface.to_trimesh()).slice(1.3).to_polygons()
        (x, y), radius = (rings[0] - 4 * np.rint(rings[0] / 4)).T, 4 * (0.02 / np.pi) ** 0.5
        p, q = np.roll(x, -1), np.roll(y, -1)
        assert (x * q - p * y).sum() / 2 == pytest.approx(np.pi * radius**2, rel=1e-4)
        second_moment = ((x * q - p * y) * (y**2 + y * q + q**2)).sum() / 12
        assert second_moment == pytest.approx(np.pi * radius**4 / 4, rel=3e-3)
        assert chord / 2 < np.hypot(x, y).max() - radius < chord
        counts.append(surface.triangle_count)
    assert counts[0] < counts[1]


@pytest.mark.parametrize(("cell", "area"), [("sc", 0.02), ("diamond", 0.03)])
def test_the_coarsest_facets_keep_the_volume(cell, area):
    coarse, fine = (
        lc.export(block([12, 12, 12], cell, area, **chord)).surface
        for chord in ({}, {"chord": "0.002 mm"})
    )
    assert coarse.volume == pytest.approx(fine.volume, rel=5e-3)
    assert coarse.triangle_count < fine.triangle_count / 2


@pytest.mark.parametrize(("gap", "found"), [(0.99, True), (1.01, False)])
def test_overlaps_from_one_period_are_those_of_the_whole_part(gap, found):
    area = np.pi * (0.1 / MARGIN / gap) ** 2
    part = whole_part(specimen_of(block([6, 6, 6], PASSING, area)))
    quick, thorough = (
        {frozenset(pair) for pair in overlaps(each).tolist()}
        for each in (part, replace(part, lattice=None))
    )
    middle = np.linalg.norm(part.joints - 12, axis=1).argmin()
    assert quick == thorough and any(middle in pair for pair in quick) == found


@pytest.mark.slow
def test_a_3mf_of_many_batches_is_the_same_closed_surface_as_the_stl(tmp_path):
    design = block([7, 6, 6], length="4.1 mm")  # over 100,000 vertices, in two parts of five digits
    surface = lc.export(design, tmp_path / "p.3mf").surface
    lib3mf = pytest.importorskip("lib3mf")
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(tmp_path / "p.3mf"))
    meshes = model.GetMeshObjects()
    meshes.MoveNext()
    mesh = meshes.GetCurrentMeshObject()
    assert mesh.IsManifoldAndOriented()
    assert mesh.GetVertexCount() == len(np.unique(surface.vertices, axis=0)) > 100_000
    last = mesh.GetTriangle(surface.triangle_count - 1)
    assert list(last.Indices) == surface.triangles[-1].tolist()
    whole = trimesh.Trimesh(surface.vertices, surface.triangles, process=False)
    assert whole.volume == pytest.approx(surface.volume, rel=1e-9)
    assert (tmp_path / "p.3mf").stat().st_size < 50 * surface.triangle_count / 3
    assert zipfile.ZipFile(tmp_path / "p.3mf").infolist()[-1].extract_version < 45  # no zip64


def test_memory_for_each_strut_leaves_room_for_the_largest_part():
    part = whole_part(specimen_of(block([15, 15, 15])))
    tracemalloc.start()
    Hubs(part).kinds()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * len(part.struts)


def test_a_lattice_that_cannot_be_split_is_refused_when_it_is_large(monkeypatch):
    monkeypatch.setattr(limits, "FUSED_STRUTS", replace(limits.FUSED_STRUTS, most=30))
    lc.export(block([4, 4, 4], PASSING, 0.01))
    with pytest.raises(limits.TooLargeError, match=r"run into each other.*thinner struts"):
        lc.export(block([4, 4, 4], PASSING, 0.04))


def test_a_huge_file_points_to_3mf(tmp_path, monkeypatch):
    monkeypatch.setattr("latticecad._stages.parts._HUGE_BYTES", 1000)
    for name, warned in (("p.stl", True), ("p.3mf", False)):
        warnings = lc.export(block([1, 1, 1]), tmp_path / name).warnings
        assert any(".3mf" in warning for warning in warnings) == warned


def test_a_shape_that_touches_itself_along_an_edge_gives_a_watertight_part(tmp_path):
    holes = box((9, 9, 40), (1, 1, -5)) + box((9, 9, 40), (10, 10, -5))  # a strut runs between
    joined(box((30, 30, 20)) - holes).export(tmp_path / "shape.obj")
    keys = {"cell": "sc", "length": "10 mm", "areas": {"default": 0.05}}
    lc.export(lc.define(**keys, part={"shape": str(tmp_path / "shape.obj")}), tmp_path / "p.stl")
    sound_mesh(tmp_path / "p.stl")


# These have a hairline step, a pinched edge, a face on a cut, a fin, and a pinch along a strut.
@pytest.mark.parametrize("seed", [0, 3, 4, 31, 32])
def test_a_shape_with_hairline_features_gives_a_watertight_part(seed, tmp_path):
    assert abs(filled_volume_error(seed, tmp_path)) < 1e-3
