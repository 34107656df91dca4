"""Shapes as slicers and CAD programs write them: 3MF packages, faulty meshes and STEP."""

import subprocess
import sys

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

import latticecad as lc
from latticecad._geometry.shapes.reading import read_shape
from latticecad._geometry.specimen import specimen_of
from programs import output_of, program
from references import public_data
from shape_files import (
    SCHEMAS,
    box,
    group_object,
    joined,
    mesh_object,
    model,
    prusa_package,
    random_shape,
    with_t_junctions,
    write_package,
)

BODY, BAR = box((30, 20, 20)), box((10, 10, 40), (5, 5, -10))  # the bar goes through the body
WHOLE, PIERCED, WITH_BAR = 12_000, 10_000, 14_000
WRITE_PLATE = """
import sys, gmsh
gmsh.initialize()
occ = gmsh.model.occ
plate, hole = occ.addBox(-60, -60, 0, 120, 120, 40), occ.addCylinder(0, 0, 0, 0, 0, 40, 2.75)
occ.cut([(3, plate)], [(3, hole)])
occ.synchronize()
gmsh.write(sys.argv[1])
"""


def volume(path):
    return pytest.approx(read_shape(path, 10).solid.volume(), rel=1e-6)


@pytest.fixture
def package(tmp_path):
    return lambda *arguments, **keys: write_package(tmp_path / "s.3mf", *arguments, **keys)


@pytest.mark.parametrize(
    ("prusa", "bambu", "expected", "words"),
    [
        ("ModelPart", "normal_part", WITH_BAR, None),
        ("NegativeVolume", "negative_part", PIERCED, "1 negative volume, cut out"),
        ("ParameterModifier", "modifier_part", WHOLE, "1 modifier volume, left out"),
        ("SupportEnforcer", "support_enforcer", WHOLE, "1 support volume, left out"),
        ("SupportBlocker", "support_blocker", WHOLE, "1 support volume, left out"),
    ],
)
def test_a_slicers_volume_has_its_role(prusa, bambu, expected, words, package, tmp_path):
    # Bambu Studio and OrcaSlicer keep the meshes in a model of their own.
    inner = model(mesh_object(1, BAR, 'type="other"') + mesh_object(2, BODY))
    parts = (f'objectid="{n}" p:path="/3D/Objects/object_1.model"' for n in (1, 2))
    settings = f'<part id="1" subtype="{bambu}"/><part id="2" subtype="normal_part"/>'
    others = {
        "3D/Objects/object_1.model": inner,
        "Metadata/model_settings.config": f'<config><object id="3">{settings}</object></config>',
    }
    root = model(group_object(3, *parts), 'objectid="3"', attributes='requiredextensions="p"')
    ranges = prusa_package(tmp_path / "p.3mf", [(BODY, "ModelPart"), (BAR, prusa)])
    for path in (package(root, others), ranges):
        assert volume(path) == expected
        assert [words in note for note in read_shape(path, 10).notes] == [True] * bool(words)


def test_a_project_that_prusaslicer_saved_keeps_its_negative_volume(tmp_path):
    ours = prusa_package(tmp_path / "a.3mf", [(BODY, "ModelPart"), (BAR, "NegativeVolume")])
    saved = tmp_path / "b.3mf"
    output_of(program("prusa-slicer"), "--datadir", tmp_path, "--export-3mf", "-o", saved, ours)
    assert volume(saved) == PIERCED


def test_one_mesh_can_be_both_a_part_and_a_negative_volume(package):
    twice = group_object(2, 'objectid="1"', 'objectid="1" transform="1 0 0 0 1 0 0 0 1 20 0 0"')
    parts = '<part id="1" subtype="normal_part"/><part id="1" subtype="negative_part"/>'
    others = {"Metadata/model_settings.config": f'<config><object id="2">{parts}</object></config>'}
    assert volume(package(model(mesh_object(1, BODY) + twice, 'objectid="2"'), others)) == 8000


@pytest.mark.parametrize(
    ("attributes", "inside", "item"),
    [
        ('type="support"', "", ""),
        ('type="solidsupport"', "", ""),
        ("", "", 'printable="0"'),
        (
            "",
            '<metadatagroup><metadata name="cura:infill_mesh">True</metadata></metadatagroup>',
            "",
        ),
    ],
)
def test_what_is_not_the_body_is_left_out(attributes, inside, item, package):
    objects = mesh_object(1, BAR, attributes, inside) + mesh_object(2, BODY)
    assert volume(package(model(objects, f'objectid="1" {item}', 'objectid="2"'))) == WHOLE
    with pytest.raises(lc.InputError, match=r"no solid body, only 1 \w+ volume"):
        read_shape(package(model(objects, f'objectid="1" {item}')), 10)


def test_objects_go_by_their_ids_and_files_and_not_by_their_names(package):
    others = {"3D/3dmodel.model": model(mesh_object(1, BAR, 'name="Body"'))}
    objects = mesh_object(1, BODY, 'name="Body"') + mesh_object(2, box((99, 99, 99)), 'name="Body"')
    root = model(objects, 'objectid="1"', 'objectid="1" p:path="/3D/3DModel.model"')
    assert volume(package(root, others, root_name="3D/main.model")) == WITH_BAR


def test_transforms_apply_from_the_inside_out_in_the_models_unit(package):
    group = group_object(2, 'objectid="1" transform="0 1 0 -1 0 0 0 0 1 1 0 0"')
    item = 'objectid="2" transform="-2 0 0 0 1 0 0 0 1 0 0 3"'
    root = model(mesh_object(1, BODY) + group, item, attributes='unit="centimeter"')
    shape = read_shape(package(root), 10)
    assert shape.bounds.tolist() == [[-20, 0, 30], [380, 300, 230]] and not shape.notes


@pytest.mark.parametrize(
    ("objects", "attributes", "words"),
    [
        ("", f'xmlns:v="{SCHEMAS}/volumetric/2022/01" requiredextensions="p v"', "volumetric ext"),
        (mesh_object(1, BODY, 'slicestackid="7"'), "", "slice extension"),
        ('<object id="1"><booleanshape objectid="2"/></object>', "", "boolean operations ext"),
        (group_object(1, 'objectid="1"'), "", "contains itself"),
        (group_object(1, 'objectid="5"'), "", "object '5' .* is missing"),
        (mesh_object(1, BODY), 'unit="furlong"', "unknown unit"),
        (
            "".join(group_object(n, *[f'objectid="{n + 1}"'] * 9) for n in range(1, 9))
            + mesh_object(9, BODY),
            "",
            "components in a 3MF build is past the limit",
        ),
    ],
    ids=lambda value: value[:12],
)
def test_a_package_that_cannot_be_followed_is_refused(objects, attributes, words, package):
    with pytest.raises(lc.InputError, match=rf"s\.3mf: part\.shape: .*{words}"):
        read_shape(package(model(objects, 'objectid="1"', attributes=attributes)), 10)


def test_other_peoples_packages():
    with pytest.raises(lc.InputError, match="slice extension"):
        read_shape(public_data("torus_sliced.3mf"), 10)
    path = public_data("featuretype.3MF")
    assert volume(path) == 25.4**3 * trimesh.load(path, force="mesh").volume


def cylinders(digits):
    """Two stacked cylinders whose common rim was rounded differently."""
    lower, upper = (joined(Manifold.cylinder(20, 12, top, 60)) for top in (12, 5))
    upper.vertices = upper.vertices.round(digits) + np.array([0, 0, 20])
    return [lower, upper]


def turned(*bodies):
    turn = Rotation.from_rotvec((0.3, 0.5, 0.7))
    meshes = map(joined, bodies)
    return [trimesh.Trimesh(turn.apply(each.vertices), each.faces) for each in meshes]


SLAB, POST = box((40, 20, 10)), box((10, 20, 30))
STACK = Manifold.cylinder(20, 12, 12, 60) + Manifold.cylinder(20, 12, 5, 60).translate((0, 0, 20))
ON_TOP, BESIDE = box((10, 10, 10), (5, 5, 10)), box((15, 20, 10), (40, 0, 0))
FAULTS = {
    "T-junctions": ([with_t_junctions(joined(SLAB), np.random.default_rng(0), 0.6)], SLAB),
    "in common: an edge": ([SLAB, POST], SLAB + POST),
    "in common: a wall": ([SLAB, BESIDE], SLAB + BESIDE),
    "in common: a floor": ([SLAB, box((40, 20, 25))], box((40, 20, 25))),
    "corners that differed": (cylinders(4), STACK),
    "gaps": ([SLAB, ON_TOP.translate((0, 0, 1e-4))], SLAB + ON_TOP),
    "gaps: on a slant": (turned(SLAB, ON_TOP.translate((0, 0, 1e-6))), SLAB + ON_TOP),
}


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_mended_and_named(fault, shuffled, tmp_path):
    bodies, true = FAULTS[fault]
    mesh = joined(*bodies)
    if shuffled:
        mesh.faces = np.random.default_rng(1).permutation(mesh.faces)
    mesh.export(tmp_path / "s.stl")
    shape = read_shape(tmp_path / "s.stl", 10)
    # A wall or a slit that was left inside would add to the area.
    found = shape.solid.volume(), shape.solid.surface_area()
    assert found == pytest.approx((true.volume(), true.surface_area()), rel=3e-4)
    assert fault.partition(":")[0] in shape.notes[0]


def test_what_is_ambiguous_is_not_mended(tmp_path):
    joined(SLAB, box((9, 20, 9), (40, 0, 10))).export(tmp_path / "hinge.stl")
    with pytest.raises(lc.InputError, match="2 separate bodies"):
        read_shape(tmp_path / "hinge.stl", 10)
    corner = joined(SLAB).vertices[joined(SLAB).faces[0, :2]]
    fin = trimesh.Trimesh([*corner, (-9, -8, -7)], [[0, 1, 2]])
    joined(SLAB, fin).export(tmp_path / "fin.stl")
    with pytest.raises(lc.InputError, match="more than two facets"):
        read_shape(tmp_path / "fin.stl", 10)


@pytest.mark.parametrize("seed", range(30))
def test_a_random_faulty_shape_has_its_true_volume(seed, tmp_path):
    path, true = random_shape(seed, tmp_path)
    assert read_shape(path, 10).solid.volume() == pytest.approx(true, rel=1e-3)


def test_a_step_hole_follows_the_printer_and_a_slow_import_is_stopped(tmp_path, monkeypatch):
    path = tmp_path / "plate.step"
    subprocess.run([sys.executable, "-c", WRITE_PLATE, path], check=True)
    for printer, chord in (("sls", 0.02), ("lpbf", 0.1 / 15)):
        part = {"shape": str(path), "printer": printer}
        design = lc.define(cell="sc", length="40 mm", areas={"default": 0.05}, part=part)
        hole = min(specimen_of(design).shape.solid.slice(20).to_polygons(), key=np.ptp)
        narrowest = np.linalg.norm(hole + np.roll(hole, 1, axis=0), axis=1).min()
        assert 5.5 - chord < narrowest < 5.5
    monkeypatch.setattr("latticecad._geometry.shapes.reading._STEP_SECONDS", 1e-4)
    with pytest.raises(lc.InputError, match=r"plate\.step.*import was stopped.*as STL"):
        read_shape(path, 10)
