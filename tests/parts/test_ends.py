"""Plates on shapes, the user's own base and top, and where a part is held."""

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

import latticecad as lc
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.specimen import specimen_of
from shapes import PLACE, as_trimesh

TUBE = Manifold.cylinder(20, 14, 14, 24) - Manifold.cylinder(20, 3, 3, 12)
ON_ITS_SIDE = Manifold.cylinder(20, 14, 14, 64).rotate((0, 0, 180 / 64)).rotate((90, 0, 0))
BALL = Manifold.sphere(13, 32)
FOOT = Manifold.cube((16, 16, 7)).translate((-8, -8, -15))
BOSS = Manifold.cylinder(8, 6, 6, 16).translate((0, 0, 8))


@pytest.fixture
def design(tmp_path):
    def define(direction=(0, 0, 1), cell="bcc", masses=None, **part):
        for key, value in part.items():
            if isinstance(value, Manifold):
                part[key] = tmp_path / f"{key}.stl"
                as_trimesh(value.translate(PLACE)).export(part[key])
        keys = {"length": "10 mm", "areas": {"default": "1.6 mm diameter"}, "masses": masses or {}}
        return lc.define(cell=cell, periodic=3, direction=direction, part=part, **keys)

    return define


def printed(design, tmp_path):
    lc.export(design, tmp_path / "part.stl")
    mesh = trimesh.load(tmp_path / "part.stl")
    assert mesh.is_watertight and mesh.body_count == 1
    return mesh


def ends(design):
    specimen = specimen_of(design)
    return ends_of(whole_part(specimen), specimen.cell.direction)


def test_plates_on_a_shape_have_its_outline_and_add_their_own_volume(design, tmp_path):
    bare = lc.export(design(shape=TUBE))
    mesh = printed(design(shape=TUBE, end_plates="1.5 mm"), tmp_path)
    plates = 2 * 1.5 * TUBE.volume() / 20
    # The plates also hold some fragments that would otherwise be loose.
    assert mesh.volume == pytest.approx(bare.surface.volume + plates, rel=3e-3)
    assert mesh.bounds[:, 2] - PLACE[2] == pytest.approx([-1.5, 21.5], abs=2e-3)


def test_a_base_and_a_top_are_joined_to_a_round_shape(design, tmp_path):
    mesh = printed(design(shape=BALL, base=FOOT, top=BOSS), tmp_path)
    lc.export(design(shape=BALL), tmp_path / "bare.stl")
    bare = trimesh.load(tmp_path / "bare.stl")
    bodies = [as_trimesh(each.translate(PLACE)) for each in (FOOT, BOSS)]
    assert mesh.volume == pytest.approx(trimesh.boolean.union([bare, *bodies]).volume, rel=3e-3)


def test_a_body_that_only_touches_a_flat_end_is_joined_and_replaces_that_plate(design, tmp_path):
    foot = Manifold.cube((30, 30, 4)).translate((-15, -15, -4))
    mesh = printed(design(shape=TUBE, base=foot, end_plates="1 mm", cell="sc"), tmp_path)
    assert mesh.bounds[:, 2] - PLACE[2] == pytest.approx([-4, 21], abs=2e-3)


def test_a_block_takes_a_body_too(design, tmp_path):
    foot = Manifold.cube((14, 14, 4)).translate(np.array((-2, -2, -4)) - PLACE)
    mesh = printed(design(cells=[1, 1, 2], base=foot, end_plates="1 mm"), tmp_path)
    assert mesh.bounds[:, 2] == pytest.approx([-4, 21], abs=2e-3)


@pytest.mark.parametrize(
    ("keys", "field", "message"),
    [
        ({"shape": BALL, "base": FOOT.translate((0, 0, -5.5))}, "part.base", "does not touch"),
        ({"shape": BALL, "top": BOSS.translate((0, 0, 90))}, "part.top", "does not touch"),
        ({"shape": BALL, "end_plates": "1 mm"}, "part.end_plates", "no flat face at its base"),
        ({"shape": ON_ITS_SIDE, "end_plates": "1 mm"}, "part.end_plates", "no flat face"),
        ({"shape": BALL, "top": "missing.stl"}, "part.top", "missing.stl"),
    ],
)
def test_an_end_that_cannot_be_joined_is_refused(design, keys, field, message):
    with pytest.raises(lc.InputError, match=message) as failure:
        lc.export(design(**keys))
    assert failure.value.field == field


@pytest.mark.parametrize(
    ("keys", "field"),
    [
        ({"shape": BALL}, "part.shape"),
        ({"shape": BALL, "base": BOSS, "top": FOOT}, "part.base"),
        ({"shape": TUBE, "top": Manifold.sphere(8, 32).translate((0, 0, 22))}, "part.top"),
        ({"cells": [2, 2, 2], "direction": (1, 1, 0)}, "direction"),
    ],
)
def test_a_part_with_no_flat_end_cannot_stand(design, keys, field):
    with pytest.raises(lc.InputError, match="cannot stand") as failure:
        ends(design(**keys))
    assert failure.value.field == field


def test_an_end_has_the_centre_and_the_inertia_that_trimesh_finds(design):
    wedge = Manifold.hull_points([(0, 0, 8), (9, 0, 17), (0, 7, 17), (-5, -4, 17)])
    base, top = ends(design(shape=BALL, base=FOOT, top=wedge))
    assert base.centre - PLACE == pytest.approx([0, 0, -15], abs=1e-5)
    assert top.centre - PLACE == pytest.approx([4 / 3, 1, 17], abs=1e-5)
    mesh, motion = as_trimesh(wedge.translate(PLACE)), np.random.default_rng(0).normal(size=6)
    speed = motion[:3] + np.cross(motion[3:], mesh.center_mass - top.centre)
    energy = mesh.volume * speed @ speed + motion[3:] @ mesh.moment_inertia @ motion[3:]
    assert motion @ top.inertia @ motion == pytest.approx(energy, rel=1e-5)


def test_struts_enter_an_end_at_its_plate_or_its_body(design):
    base, top = ends(design(shape=TUBE, end_plates="2 mm", top=BOSS.translate((7, 0, 8))))
    starts = np.array([(7, 0, 5), (7, 0, 12), (-9, 0, 12), (7, 0, 18)]) + PLACE
    stops = np.array([(7, 0, -5), (7, 0, 22), (-9, 0, 19), (7, 0, 1)]) + PLACE
    none = np.nan
    assert base.entries(starts, stops) == pytest.approx([0.5, none, none, none], nan_ok=True)
    assert top.entries(starts, stops) == pytest.approx([none, 0.4, none, 0], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("plates", [0, 2])
def test_a_block_is_held_at_its_lowest_face_along_the_direction(design, plates):
    base, top = ends(design((0, -1, 0), cells=[1, 3, 2], end_plates=f"{plates} mm"))
    assert base.centre == pytest.approx([5, 30 + plates, 10])
    assert top.centre == pytest.approx([5, -plates, 10], abs=1e-9)
    assert top.outward == pytest.approx([0, -1, 0])
