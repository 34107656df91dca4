"""Blocks of cells: their span, their layers, the printer's bias and the calls' keywords."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from manifold3d import Manifold

import latticecad as lc
from latticecad._formats.cells.catalogue import FORMAT as CATALOGUE
from latticecad._geometry.part.build import block_part
from latticecad._geometry.specimen import specimen_of
from references import public_data
from solids import as_manifold, sound_mesh

CROSS = lc.Cell(
    name="cross",
    joints=0.5 + np.vstack([np.zeros(3), 0.5 * np.eye(3), -0.5 * np.eye(3)]),
    struts=[(0, end) for end in range(1, 7)],
)


def moved_bcc(shift):
    corners = [(0, 0, 0), *np.eye(3, dtype=int)]
    diagonals = list(np.ndindex(2, 2, 2))
    return lc.Cell(
        name="moved",
        joints=shift + np.array([[0, 0, 0], [0.5, 0.5, 0.5]]),
        struts=[(0, 0)] * 3 + [(1, 0)] * 8,
        offsets=corners[1:] + diagonals,
        vectors=np.eye(3),
    )


def block(cell="sc", area=0.005, length="20 mm", **keys):
    keys["part"] = {"cells": [2, 2, 2]} | keys.get("part", {})
    return lc.define(cell=cell, length=length, omega=0.1, areas={"default": area}, **keys)


@pytest.mark.parametrize(
    "cell",
    [CROSS, "re-entrant", *(moved_bcc(np.random.default_rng(n).uniform(0, 1, 3)) for n in (0, 1))],
    ids=["cross", "re-entrant", "moved", "moved again"],
)
def test_two_cells_span_two_cells_however_the_cell_was_drawn(cell, tmp_path):
    lc.export(block(cell), tmp_path / "part.stl")
    radius = 20 * (0.005 / np.pi) ** 0.5
    expected = np.array([[-radius] * 3, [40 + radius] * 3])
    assert sound_mesh(tmp_path / "part.stl").bounds == pytest.approx(expected, abs=0.4 * radius)


@pytest.mark.parametrize("radii", np.linspace(0.2, 2.6, 7))
def test_a_stub_of_any_length_is_sound(radii):
    cell = moved_bcc(np.array([radii * (0.002 / np.pi) ** 0.5, 0.3, 0.2]))
    mesh = lc.export(block(cell, 0.002, part={"cells": [1, 1, 2]})).surface.to_trimesh()
    assert mesh.is_watertight and mesh.body_count == 1


@pytest.mark.slow
def test_catalogue_cells_span_their_cells():
    for cell in CATALOGUE.read(public_data("sample_cat.lat")):
        surface = lc.export(block(cell, 0.001)).surface
        inverse = np.linalg.inv(surface.part.vectors)
        thickness = 2 * surface.part.strut_radii.max() * np.linalg.norm(inverse, axis=0)
        places = surface.vertices @ inverse
        assert (np.abs([places.min(axis=0), places.max(axis=0) - 2]) < thickness).all()
        assert surface.to_trimesh().is_watertight


@pytest.mark.slow
def test_cut_struts_make_a_mesh_and_a_step_solid(tmp_path):
    design = block(CROSS, 0.02, part={"cells": [2, 1, 1]})
    volume = lc.export(design, tmp_path / "part.step").surface.volume
    mesh = lc.mesh(design, sample=True, size=3)
    assert mesh.to_dict()["volume_mm3"] == pytest.approx(volume, rel=0.02)


def test_a_cut_strut_reaches_its_end_plate(tmp_path):
    lc.export(block(CROSS, part={"end_plates": "1 mm"}), tmp_path / "part.stl")
    assert sound_mesh(tmp_path / "part.stl").bounds[:, 0] == pytest.approx([-1, 41])


@pytest.mark.parametrize(("cell", "microns"), [("sc", 10), ("bcc", 1), ("kelvin", 3)])
def test_microscopic_cells_are_watertight(cell, microns, tmp_path):
    def volume(length):
        lc.export(block(cell, 0.01, length, part={"cells": 1}), tmp_path / "part.stl")
        return sound_mesh(tmp_path / "part.stl").volume

    assert volume(f"{microns} µm") * 1e9 == pytest.approx(volume(f"{microns} mm"), rel=1e-3)


def graded(layers, cell="sc", cells=(4, 1, 1)):
    tables = [{"areas": {"default": area}, "masses": masses} for area, masses in layers]
    part = {"cells": list(cells), "layers": len(layers)}
    return lc.define(cell=cell, length="30 mm", part=part, layer=tables)


def test_each_layer_has_its_own_struts_and_the_plane_between_has_their_mean(tmp_path):
    result = lc.export(graded([(0.005, {}), (0.015, {})]), tmp_path / "part.stl")
    body = as_manifold(sound_mesh(tmp_path / "part.stl"))
    across = [body.rotate((0, 90, 0)).slice(-x).area() / 4 / 30**2 for x in (10, 50, 70, 110)]
    assert across == pytest.approx([0.005, 0.005, 0.015, 0.015], rel=1e-4)
    uprights = sorted(body.slice(15).decompose(), key=lambda section: section.bounds()[0])
    areas = [section.area() / 30**2 for section in uprights[::2]]
    assert areas == pytest.approx([0.005, 0.005, 0.01, 0.015, 0.015], rel=1e-4)
    assert body.genus() == 36 - 20 + 1 and result.speed_spread.nominal is None


@pytest.mark.parametrize(("cell", "cells"), [("bcc", (3, 1, 1)), ("sc", (3, 2, 2))])
def test_graded_balls_are_listed_and_can_all_go_in(cell, cells, tmp_path):
    layers = [(0.005, {"corner": "3 mm steel"}), (0.017, {"corner": "5 mm steel"}), (0.006, {})]
    design = graded(layers, cell, cells)
    result = lc.export(design, tmp_path / "part.stl")
    masses = {ball["position_mm"][0]: ball["mass_g"] for ball in result.balls}
    small, large = (7.8e-3 * np.pi / 6 * diameter**3 for diameter in (3, 5))
    assert masses == pytest.approx({0: small, 30: (small + large) / 2, 60: large / 2}, rel=0.2)
    body = as_manifold(sound_mesh(tmp_path / "part.stl"))
    for ball in result.balls:
        corners = np.array(ball["path_mm"])
        corners[0] += 2 * (corners[0] - corners[1])
        sphere = Manifold.sphere(0.94 * ball["diameter_mm"] / 2, 16)  # which passes the lip
        for leg in pairwise(corners):
            assert (body ^ Manifold.batch_hull([sphere.translate(end) for end in leg])).is_empty()
    rows = len({(ball["diameter_mm"], ball["material"]) for ball in result.balls})
    assert lc.coupon(design, fits=0).to_trimesh().euler_number == 2 - 2 * rows


@pytest.mark.slow
def test_a_graded_part_is_meshed_whole_or_by_the_layer():
    design = graded([(0.008, {}), (0.016, {})], cells=(2, 1, 1))
    whole = lc.mesh(design, sample=True, size="4 mm", order="2")
    assert whole.to_dict()["volume_mm3"] == pytest.approx(
        lc.export(design).surface.volume, rel=0.02
    )
    with pytest.raises(lc.InputError, match="layer from 1 to 2"):
        lc.mesh(design)
    alone = lc.mesh(block(area=0.016, length="30 mm"), size=4)
    assert np.array_equal(lc.mesh(design, layer="2", size="0.4 cm").points, alone.points)


@pytest.mark.parametrize("bias", [0.2, -0.2])
def test_a_bias_changes_the_drawing_and_not_the_print(bias, tmp_path, cli):
    keys = {"masses": {"corner": "2 mm steel"}, "part": {"cells": 1}, "area": 0.03}
    plain, design = block(**keys), block(**keys, uncertainty={"bias": f"{bias} mm"})
    result, expected = lc.export(design, tmp_path / "part.stl"), lc.export(plain)
    body = as_manifold(sound_mesh(tmp_path / "part.stl"))
    drawn = 2 * (body.slice(10).area() / 4 / np.pi) ** 0.5
    assert drawn + bias == pytest.approx(2 * 20 * (0.03 / np.pi) ** 0.5, rel=1e-4)
    assert body.genus() == as_manifold(expected.surface.to_trimesh()).genus()
    assert (result.mass, result.bias) == (expected.mass, pytest.approx(bias))
    radii = [block_part(specimen_of(each)).strut_radii for each in (design, plain)]
    assert np.array_equal(*radii)
    lc.save(design, tmp_path / "design.toml")
    assert "are drawn 0.2 mm" in " ".join(cli("export", "design.toml").out.split())


def test_a_strut_that_the_bias_would_remove_is_refused_by_name():
    with pytest.raises(lc.InputError, match=r"areas\.axial: .*would vanish"):
        lc.export(block(length="2 mm", uncertainty={"bias": "0.2 mm"}))


def test_a_strut_lost_to_the_tolerance_is_no_band_gap(tmp_path, cli):
    design = block(length="3 mm", part={"cells": 1})  # struts of 0.24 mm
    result = lc.export(design)
    assert result.speed_spread.thin is None and result.speed_spread.thick
    assert any("vanish" in warning for warning in result.warnings)
    lc.save(design, tmp_path / "design.toml")
    said = " ".join(cli("export", "design.toml").out.split())
    assert "too thin, the struts vanish" in said and "band gap" not in said


def test_the_print_check_follows_the_material():
    assert lc.export(block(material="ti-6al-4v", part={"cells": 1})).to_dict()["printer"] == "lpbf"


def test_fits_take_units():
    design = block(masses={"corner": "3 mm steel"})
    typed, plain = (lc.coupon(design, fits=fits) for fits in (["100 µm", "0.2"], (0.1, 0.2)))
    assert typed.volume == pytest.approx(plain.volume, rel=1e-6)
    with pytest.raises(lc.InputError, match="fits"):
        lc.coupon(design, fits="3 kg")


def test_a_surface_converts_to_trimesh_and_pyvista(tmp_path):
    surface = lc.export(block("bcc"), tmp_path / "part.stl").surface
    assert "vertices" not in vars(surface)  # writing did not need them all at once
    assert pickle.loads(pickle.dumps(surface)).volume == surface.volume
    mesh, data = surface.to_trimesh(), surface.to_pyvista()
    assert mesh.is_watertight and data.is_manifold
    assert [mesh.volume, data.volume] == pytest.approx([surface.volume] * 2, rel=1e-9)
    assert np.array_equal(mesh.triangles.sum(axis=1), data.points[data.regular_faces].sum(axis=1))
    assert np.array_equal(mesh.bounds, sound_mesh(tmp_path / "part.stl").bounds)
