"""Lattices cut to a user's shape, judged as other programs read them back."""

import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

import latticecad as lc
from latticecad._geometry.shapes.reading import read_shape
from programs import output_of, program
from shapes import PLACE, SHAPES, as_trimesh, sphere
from solids import as_manifold, sound_mesh

BOX = Manifold.cube((40, 30, 30))
WRITE_STEP = """
import sys, gmsh
gmsh.initialize()
occ = gmsh.model.occ
occ.cut([(3, occ.addCylinder(5, 0, 0, 0, 0, 30, 25))], [(3, occ.addSphere(5, 0, 15, 8))])
occ.synchronize()
gmsh.write(sys.argv[1])
"""


def design_in(body, folder, cell="sc", area=0.015, name="shape.stl", **keys):
    if body is not None:
        (as_trimesh(body) if isinstance(body, Manifold) else body).export(folder / name)
    keys["part"] = {"shape": str(folder / name)} | keys.get("part", {})
    keys = {"periodic": 3, "length": "10 mm", "omega": 0.1} | keys
    return lc.define(cell=cell, areas={"default": area}, **keys)


def filled(body, folder, *arguments, **keys):
    """The result and its file's solid, which is one watertight body inside the shape."""
    result = lc.export(design_in(body, folder, *arguments, **keys), folder / "part.stl")
    solid = as_manifold(sound_mesh(folder / "part.stl"))
    assert solid.volume() == pytest.approx(result.surface.volume, rel=1e-6)
    assert (solid - body).volume() < 1e-5 * solid.volume()
    return result, solid


def density(cell, area):
    """Of the endless lattice: what a block gains by one more cell each way, by differences."""
    keys = {"cell": cell, "periodic": 3, "length": "10 mm", "areas": {"default": area}}
    volumes = [
        lc.export(lc.define(**keys, part={"cells": [n] * 3})).surface.volume for n in (2, 3, 4, 5)
    ]
    return np.diff(volumes, 3)[0] / 6 / 10**3


def accepted_by_others(path):
    admesh, slicer = program("admesh"), program("prusa-slicer")
    counts = dict(re.findall(r"([A-Z][a-z]+(?: [a-z]+)*) *: *(\d+)", output_of(admesh, path)))
    faults = ("Total disconnected facets", "Degenerate facets", "Edges fixed", "Facets removed")
    faults += ("Facets added", "Facets reversed", "Backwards edges", "Normals fixed")
    assert {name: counts[name] for name in faults} == dict.fromkeys(faults, "0")
    info = output_of(slicer, "--datadir", path.parent, "--info", path)
    facts = dict(re.findall(r"(\w+) = +(\S+)", info))
    assert (counts["Number of parts"], facts["number_of_parts"], facts["manifold"]) == (
        "1",
        "1",
        "yes",
    )


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["sc", "bcc", "diamond"])
@pytest.mark.parametrize("name", SHAPES)
def test_eight_cells_across_have_the_lattices_density(name, cell, tmp_path):
    body = SHAPES[name](82)
    _, solid = filled(body, tmp_path, cell)
    print(name, cell, ratio := solid.volume() / body.volume() / density(cell, 0.015))
    assert ratio == pytest.approx(1, abs=0.05)
    accepted_by_others(tmp_path / "part.stl")


@pytest.mark.parametrize(
    ("name", "cell"), [("sphere", "bcc"), ("ring", "octet"), ("bracket", "sc")]
)
def test_a_small_part_is_one_body_inside_its_shape(name, cell, tmp_path):
    result, _ = filled(SHAPES[name](32), tmp_path, cell, 0.008)
    assert any("three cells" in warning for warning in result.warnings) == (name != "sphere")
    accepted_by_others(tmp_path / "part.stl")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_shapes_and_cells_are_sound(seed, tmp_path):
    """Every other one keeps its faces on the lattice's own planes, where ties are likeliest."""
    random = np.random.default_rng(seed)
    cell = ("sc", "bcc", "fcc", "hexagonal", "kelvin", "re-entrant")[seed // 2]
    body = random.choice([*SHAPES.values()])(random.uniform(36, 44)).rotate(
        random.uniform(0, 90, 3)
    )
    if seed % 2:
        body = Manifold.cube(2.5 * random.integers(8, 14, 3)) + Manifold.cylinder(40, 10, 10, 48)
    masses = {"default": "1.5 mm steel"} if seed % 3 == 0 else {}
    filled(body, tmp_path, cell, random.uniform(0.003, 0.012), masses=masses)
    accepted_by_others(tmp_path / "part.stl")


def test_a_box_of_whole_cells_is_the_block_cut_at_its_faces(tmp_path):
    result, solid = filled(BOX, tmp_path, area=0.03)
    keys = {"cell": "sc", "periodic": 3, "length": "10 mm", "areas": {"default": 0.03}}
    block = lc.export(lc.define(**keys, part={"cells": [4, 3, 3]})).surface.to_trimesh()
    expected = as_manifold(block) ^ BOX
    assert solid.volume() == pytest.approx(expected.volume(), rel=1e-4)
    assert solid.genus() == expected.genus() and result.to_dict()["cells"] == [4, 3, 3]
    assert not result.warnings


def test_slivers_are_avoided_where_they_can_be_and_else_counted(tmp_path, monkeypatch):
    design = design_in(BOX, tmp_path)  # whose struts would be halved to 0.69 mm
    assert not lc.export(design).warnings
    monkeypatch.setattr("latticecad._geometry.filling.filling.origin_in", lambda *_: np.zeros(3))
    result = lc.export(design)
    assert result.shape["slivers"] == 4 * 12 + 2 * 3 * 14  # all that lie in the faces
    assert [check.rule for check in result.checks if not check.passed] == ["sliver"]


@pytest.mark.slow
def test_the_lattice_is_moved_where_a_face_would_add_a_plane_of_struts(tmp_path):
    body = Manifold.cube((41.5, 41.5, 41.5))  # five planes in 4.15 cells would be 6% too dense
    volume = lc.export(design_in(body, tmp_path)).surface.volume
    assert volume / body.volume() == pytest.approx(density("sc", 0.015), rel=0.02)


@pytest.mark.slow
def test_sockets_are_whole_and_the_rest_are_counted(tmp_path, cli):
    result, solid = filled(BOX, tmp_path, area=0.025, masses={"corner": "2 mm steel"})
    assert (len(result.balls), result.shape["sockets_left_out"]) == (3 * 2 * 2, 5 * 4 * 4 - 12)
    for ball in result.balls:
        corners = np.array(ball["path_mm"])
        corners[0] += 3 * (corners[0] - corners[1])
        for leg in np.stack([corners[:-1], corners[1:]], axis=1):
            swept = Manifold.batch_hull([Manifold.sphere(0.94, 16).translate(end) for end in leg])
            assert (solid ^ swept).is_empty()
    lc.save(result.design, tmp_path / "design.toml")
    outcome = cli("export", "design.toml")
    said = " ".join((outcome.out + outcome.err).split())
    assert "68 of 80 sockets" in said and "endless lattice" in said


def test_joints_that_no_ball_can_reach_are_left_plain(tmp_path):
    result = lc.export(design_in(BOX, tmp_path, area=0.025, masses={"corner": "9 mm steel"}))
    assert not result.balls and result.shape["sockets_left_out"] == 80
    assert any("No ball can reach the 'corner'" in warning for warning in result.warnings)


def damaged(how):
    mesh = as_trimesh(sphere(40))
    vertices, faces = mesh.vertices, mesh.faces
    if how == "crack":
        vertices, faces = mesh.triangles.reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
        vertices = vertices + np.random.default_rng(0).uniform(-2e-5, 2e-5, vertices.shape)
    faces = {
        "inside out": faces[:, ::-1],
        "wrong way": np.vstack([faces[:99, ::-1], faces[99:]]),
        "2 holes": np.delete(faces, [3, 900], axis=0),
        "half": faces[mesh.triangles_center[:, 2] > PLACE[2]],
    }.get(how, faces)
    return trimesh.Trimesh(vertices, faces, process=False)


@pytest.mark.parametrize("how", ["inside out", "wrong way", "2 holes", "crack"])
def test_safe_repairs_are_made_and_told(how, tmp_path):
    damaged(how).export(tmp_path / "shape.stl")
    shape = read_shape(tmp_path / "shape.stl", 10)
    assert shape.solid.volume() == pytest.approx(sphere(40).volume(), rel=1e-5)
    assert len(shape.notes) == 1 and how in shape.notes[0]


def tube_without_an_end():
    mesh = as_trimesh(Manifold.cylinder(200, 20, 20, 24) - Manifold.cylinder(200, 15, 15, 24))
    return trimesh.Trimesh(mesh.vertices, mesh.faces[mesh.triangles_center[:, 2] > 0])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda: damaged("half"), "open along"),
        (tube_without_an_end, "open along"),
        (lambda: BOX + BOX.translate((50, 0, 0)), "2 separate bodies"),
        (lambda: BOX.scale([1e-3] * 3), "smaller than a cell.*metres"),
        (lambda: BOX.scale([1 / 25.4] * 3), "smaller than a cell.*inches"),
        (lambda: Manifold.cube((90, 90, 4)), "smaller than a cell of 10 mm. Enlarge"),
        (lambda: BOX.scale([1e3] * 3), "past the limit.*in mm"),
        (lambda: Manifold.cube((90, 1, 1)).rotate((0, 35, 40)), "falls apart"),
    ],
)
def test_a_shape_that_will_not_do_is_refused_by_name(body, words, tmp_path):
    with pytest.raises(lc.InputError, match=rf"shape\.stl: part\.shape: .*{words}"):
        lc.export(design_in(body(), tmp_path), tmp_path / "part.stl")
    assert not (tmp_path / "part.stl").exists()


@pytest.mark.parametrize("name", ["s.stl", "s.obj", "s.3mf", "s.step", "s.dxf"])
@pytest.mark.parametrize("content", [b"", b"v 1 2\nf 1 2 9 facet vertex 1 2 x", bytes(range(256))])
def test_a_damaged_file_is_refused_by_name(name, content, write):
    with pytest.raises(lc.InputError, match=name):
        read_shape(write(content, name), 10)


def test_cavities_are_kept_and_overlapping_bodies_united(tmp_path):
    hollow, other = BOX - Manifold.cube((9, 9, 9)).translate((5, 5, 5)), BOX.translate((30, 1, 1))
    (as_trimesh(hollow) + as_trimesh(other)).export(tmp_path / "shape.stl")
    shape = read_shape(tmp_path / "shape.stl", 10)
    assert shape.solid.volume() == pytest.approx((hollow + other).volume()) and not shape.notes


def test_each_format_gives_the_body_in_millimetres(tmp_path, write):
    def volume(path):
        shape = read_shape(path, 10)
        assert not shape.notes
        return shape.solid.volume()

    text = trimesh.exchange.stl.export_stl_ascii(as_trimesh(BOX)).replace("\n", "\r\n")
    for encoding in ("ascii", "utf-8-sig", "utf-16"):
        assert volume(write(text.upper().encode(encoding), "BOX.STL")) == pytest.approx(36_000)
    binary = b"solid" + trimesh.exchange.stl.export_stl(as_trimesh(BOX))[5:]
    assert volume(write(binary, "box.stl")) == pytest.approx(36_000)

    outline = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]  # an L, as one face
    lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y in outline]
    lines += ["f 6/1 5/1 4/1 3/1 2/1 1/1", "f -6 -5 -4 -3 -2 -1 # the top"]
    lines += [f"f {n + 1} {(n + 1) % 6 + 1} {(n + 1) % 6 + 7} {n + 7}" for n in range(6)]
    ell = read_shape(write("\n".join(lines), "ell.obj"), 1).solid
    assert (ell.volume(), ell.surface_area()) == pytest.approx((3, 14))

    as_trimesh(BOX).export(tmp_path / "mm.3mf")
    with (
        zipfile.ZipFile(tmp_path / "mm.3mf") as old,
        zipfile.ZipFile(tmp_path / "in.3mf", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"millimeter"', b'"inch"'))
    assert volume(tmp_path / "in.3mf") == pytest.approx(36_000 * 25.4**3)

    subprocess.run([sys.executable, "-c", WRITE_STEP, tmp_path / "pad.step"], check=True)
    true = np.pi * (25**2 * 30 - 4 / 3 * 8**3)
    assert volume(tmp_path / "pad.step") == pytest.approx(true, rel=2e-3)


def test_what_needs_a_block_is_refused_for_a_shape(tmp_path):
    design = design_in(BOX, tmp_path)
    with pytest.raises(lc.InputError, match="STEP"):
        lc.export(design, tmp_path / "part.step")
    with pytest.raises(lc.InputError, match="would be overwritten"):
        lc.export(design, tmp_path / "shape.stl")


def test_a_corner_can_be_shown_for_the_whole(tmp_path):
    surface = lc.export(design_in(BOX, tmp_path, masses={"corner": "2 mm steel"})).surface
    shown = surface.cut_away(surface.triangle_count // 3)
    assert 1 / 6 < len(shown.triangles) / surface.triangle_count <= 1 / 3
    assert 0 < len(shown.part.sockets) < len(surface.part.sockets)


def test_a_corner_of_a_panel_keeps_its_plate():
    part = {"cells": [6, 6, 6], "end_plates": "1 mm"}
    design = lc.define(cell="sc", periodic=3, length="10 mm", areas={"default": 0.02}, part=part)
    surface = lc.export(design).surface
    shown = surface.cut_away(int(0.7 * surface.triangle_count))
    assert len(shown.triangles) <= 0.7 * surface.triangle_count
    on_top = shown.vertices[shown.vertices[:, 0] > surface.bounds[1][0] - 1e-3]
    assert np.ptp(on_top[:, 1:], axis=0).min() > 60


def read_beams(path):
    """By lib3mf's strict reader: the build item, and its object's beam lattice."""
    lib3mf = pytest.importorskip("lib3mf")
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    items = model.GetBuildItems()
    assert reader.GetWarningCount() == 0 and items.Count() == 1 and items.MoveNext()
    return (
        model,
        items.GetCurrent(),
        model.GetMeshObjectByID(items.GetCurrent().GetObjectResourceID()),
    )


def test_a_block_is_one_beam_a_strut(tmp_path):
    design = lc.define(cell="bcc", length="34 mm", areas={"default": 0.01, "diagonal": 0.005})
    lc.export(design, tmp_path / "part.3mf", format="3mf-beams")
    _, _, mesh = read_beams(tmp_path / "part.3mf")
    radii = sorted(beam.Radii[0] for beam in mesh.BeamLattice().GetBeams())
    assert radii == pytest.approx(
        34 * np.sqrt(np.repeat([0.005, 0.01], [80, 84]) / np.pi), rel=1e-5
    )
    assert (mesh.GetVertexCount(), mesh.GetTriangleCount()) == (54, 0)


def test_beams_are_clipped_to_the_shape_where_it_stands(tmp_path):
    lc.export(design_in(sphere(32), tmp_path), tmp_path / "part.3mf", format="3mf-beams")
    model, item, mesh = read_beams(tmp_path / "part.3mf")
    mode, resource = mesh.BeamLattice().GetClipping()
    clip = np.array([list(v.Coordinates) for v in model.GetMeshObjectByID(resource).GetVertices()])
    assert (
        mode == pytest.importorskip("lib3mf").BeamLatticeClipMode.Inside
        and not item.HasObjectTransform()
    )
    assert np.linalg.norm(clip - PLACE, axis=1) == pytest.approx(16, rel=1e-5)
    joints = np.array([list(vertex.Coordinates) for vertex in mesh.GetVertices()])
    ends = joints[[list(beam.Indices) for beam in mesh.BeamLattice().GetBeams()]]
    assert np.linalg.norm(ends - PLACE, axis=2).min(axis=1).max() < 16 + 2


def test_sockets_cannot_be_beams(tmp_path):
    design = design_in(BOX, tmp_path, masses={"corner": "2 mm steel"})
    with pytest.raises(lc.InputError, match=r"sockets cannot be beams\. Write triangles"):
        lc.export(design, tmp_path / "part.3mf", format="3mf-beams")
