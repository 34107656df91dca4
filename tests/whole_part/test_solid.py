"""The solid model of a whole part, against closed forms, the STL and CalculiX."""

import math

import numpy as np
import pytest
from manifold3d import Manifold

import calculix_part
import latticecad as lc
from latticecad._base.limits import TooLargeError
from latticecad._fem.meshing.hub_meshes import distinct_hubs
from latticecad._fem.meshing.tetmesh import connected_pieces, face_sets
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.part.solid import solid_part
from reference_parts import figures_of, reference_design, references
from shapes import PLACE, as_trimesh

ROD = lc.Cell(
    name="rod", joints=[(0, 0, 0), (1, 0, 0)], struts=[(0, 1)], vectors=np.eye(3), periodic=1
)
DIAGONALS = {
    "vectors": np.eye(3).tolist(),
    "joints": [[0, 0, 0], [0.5, 0.5, 0.5]],
    "struts": [[1, 0]] * 8,
    "offsets": [list(corner) for corner in np.ndindex(2, 2, 2)],
}
SIZES = {"length": "10 mm", "areas": {"default": "2 mm diameter"}}


def on_solid(design):
    return figures_of(solid_part(specimen_of(design), -1), design)


def in_shape(folder, body, cell="sc", **part):
    as_trimesh(body.translate(PLACE)).export(folder / "shape.stl")
    part["shape"] = folder / "shape.stl"
    return lc.define(cell=cell, direction=[0, 0, 1], **SIZES, part=part)


def test_a_round_bar_has_the_figures_of_beam_theory():
    design = lc.define(cell=ROD, **SIZES, part={"cells": 8})
    found, material = on_solid(design), design.material
    area, inertia, height, modulus = math.pi * 1e-6, math.pi * 1e-12 / 4, 0.08, 1.7e9
    assert found["spring_rate"] == pytest.approx(modulus * area / height, rel=0.015)
    # The half ball above the top adds 0.9% to the mass, all of it at the tip.
    bending = 1.8751**2 / (2 * math.pi) * (modulus * inertia / (930 * area * height**4)) ** 0.5
    assert found["natural_frequencies"][:2] == pytest.approx([bending / 1.018] * 2, rel=0.01)
    euler = math.pi**2 * modulus * inertia / (2 * height) ** 2
    assert found["buckling_load"] == pytest.approx(euler, rel=0.015)
    assert found["yield_load"] == pytest.approx(material.yield_strength * area, rel=0.06)


def test_turned_and_mirrored_hubs_are_meshed_once():
    specimen = specimen_of(lc.define(cell="sc", **SIZES, periodic=3, part={"cells": [5, 4, 3]}))
    part = whole_part(specimen)
    hubs = distinct_hubs(part, ends_of(part, specimen.cell.direction))[0]
    # Inside, on a face and on an edge of the section, each at an end and between the ends.
    assert sorted(len(each.motions) for each in hubs) == [8, 12, 16, 20, 24, 40]
    for each in hubs:
        for motion, links in zip(each.motions, each.links, strict=True):
            cuts = each.hub.cuts[:, :3] @ motion[:, :3].T + motion[:, 3]
            assert cuts == pytest.approx(((part.starts + part.ends) / 2)[links[: len(cuts)]])


@pytest.mark.parametrize(
    "part", [{"cells": [20, 20, 20]}, {"cells": [2, 9, 9], "end_plates": "2 mm"}]
)
def test_a_part_that_is_too_large_is_refused_before_it_is_meshed(part, monkeypatch):
    monkeypatch.setattr("latticecad._physics.part.solid.mesh_hubs", None)
    with pytest.raises(TooLargeError, match="--model frame"):
        solid_part(specimen_of(lc.define(cell="bcc", periodic=3, **SIZES, part=part)))


@pytest.mark.slow
def test_a_block_with_plates_has_the_figures_that_scikit_fem_found():
    keys = {"cells": [3, 2, 2], "end_plates": "2 mm"}
    found = on_solid(lc.define(cell=DIAGONALS, **SIZES, part=keys))
    assert found["spring_rate"] == pytest.approx(253.8e3, rel=0.02)
    assert found["natural_frequencies"][:4] == pytest.approx([642.5, 642.7, 1921, 2435], rel=0.02)


@pytest.mark.slow
def test_struts_that_spread_do_not_twist_the_rigid_top_off():
    """A rigid turn about the load's axis does no work. Only with the tension in the top does G
    know that; without it this part twists at twice its sway load."""
    keys = {"areas": {"default": "0.8 mm diameter"}, "part": {"cells": 1, "end_plates": "2 mm"}}
    model = solid_part(specimen_of(lc.define(cell=DIAGONALS, length="10 mm", **keys)), -2)
    newtons = 1.7e9 * 0.01**2
    assert model.buckling(3).values[2] * newtons == pytest.approx(22.24, rel=0.02)  # CalculiX


def assert_agree(found, expected):
    """The two meshes differ, and each is a percent or two too stiff."""
    assert found["mass"] == pytest.approx(expected["mass"], rel=0.01)
    for name, error in (("spring_rate", 0.03), ("buckling_load", 0.04), ("yield_load", 0.08)):
        assert found[name] == pytest.approx(expected[name], rel=error), name
    lowest = expected["natural_frequencies"][:3]
    assert found["natural_frequencies"][:3] == pytest.approx(lowest, rel=0.02)


@pytest.mark.slow
def test_one_cell_with_a_payload_agrees_with_a_live_run_of_calculix(tmp_path):
    design = lc.define(cell="sc", **SIZES, part={"cells": 1, "payload": "5 g"})
    assert_agree(on_solid(design), calculix_part.solve(design, tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 12])
def test_balls_and_cut_struts_agree_with_the_stored_runs_of_calculix(seed, tmp_path):
    design = reference_design(seed, tmp_path)
    found = on_solid(design)
    assert_agree(found, references()[seed])
    assert found["mass"] == pytest.approx(1e-3 * lc.export(design).mass, rel=0.01)


@pytest.mark.slow
def test_a_shape_with_plates_is_meshed_whole_with_the_volume_of_its_stl(tmp_path):
    design = in_shape(tmp_path, Manifold.cylinder(14, 8, 8, 200), end_plates="1.5 mm")
    mesh = lc.mesh(design, tmp_path / "part.inp", sample=True, size=1.2)
    volume = lc.export(design).surface.volume
    assert mesh.to_dict()["volume_mm3"] == pytest.approx(volume, rel=0.01)
    assert len(connected_pieces(mesh)) == 1
    lowest = mesh.points[mesh.tetrahedra[face_sets(mesh)["xmin"][0]], 2].min(axis=1)
    assert lowest == pytest.approx(np.full(len(lowest), PLACE[2] - 1.5))
