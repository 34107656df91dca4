"""The pictures of a whole part show what its figures say."""

import numpy as np
import pytest
import pyvista
from PIL import Image

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.part.figures import PartFigures
from latticecad._view import part_scene

KEYS = {"cell": "sc", "length": "10 mm", "areas": {"default": "2 mm diameter"}}
MOUNT = lc.define(**KEYS, part={"cells": 2, "end_plates": "2 mm", "payload": "50 g"})


@pytest.mark.parametrize("model", ["frame", pytest.param("solid", marks=pytest.mark.slow)])
def test_the_base_stands_still_and_the_axial_mode_moves_the_top_plate_along(model):
    figures = PartFigures(specimen_of(MOUNT), model)
    (axial,) = (each for each in part_scene.mode_pictures(figures) if "xial" in each.title)
    heights = axial.body.points[:, 0]
    assert (heights.min(), heights.max()) == pytest.approx((-2, 22))
    assert axial.motion[heights < -1.99] == pytest.approx(0, abs=1e-9)
    top = axial.motion[heights > 21.99]
    assert top / np.abs(axial.motion).max() == pytest.approx(
        np.tile([np.sign(top[0, 0]), 0, 0], (len(top), 1)), abs=0.03
    )

    stressed, _ = part_scene.load_pictures(figures)
    load, place = figures.first_yield()
    assert stressed.mark == pytest.approx(place) and f"{load:.4g} N" in stressed.title
    # Midway along an upright, the stress is a quarter of the load over its section.
    middle = np.abs(stressed.body.points[:, 0] - 5) < 0.7
    assert np.mean(stressed.body["values"][middle]) == pytest.approx(load / 4 / np.pi, rel=0.03)


def test_a_large_frame_is_drawn_with_a_bounded_number_of_lines(monkeypatch):
    monkeypatch.setattr(part_scene, "_MOST_TUBES", 10)
    monkeypatch.setattr(part_scene, "_MOST_LINES", 100)
    design = lc.define(**KEYS, periodic=3, part={"cells": [3, 3, 3]})
    picture = part_scene.mode_picture(PartFigures(specimen_of(design)), 1)
    assert 50 < picture.body.n_cells < 150 and picture.body["values"].max() == 1


def test_one_mode_goes_to_paraview_in_millimetres(tmp_path):
    lc.view(MOUNT, tmp_path / "mode.vtu", part=True, model="frame", branch=2)
    grid = pyvista.read(tmp_path / "mode.vtu")
    assert grid.bounds[:2] == pytest.approx((-2, 22))
    sizes = np.linalg.norm(grid["displacement"], axis=1)
    assert sizes / sizes.max() == pytest.approx(grid["values"], abs=1e-5)


def test_a_flag_of_the_lattice_is_refused_for_the_part():
    with pytest.raises(lc.InputError, match="whole part") as failure:
        lc.view(MOUNT, part=True, wavenumber=1)
    assert failure.value.field == "wavenumber"


@pytest.mark.slow
def test_the_picture_of_a_response_has_the_modes_under_the_curve(tmp_path):
    lc.response(MOUNT, tmp_path / "response.png")
    pixels = np.asarray(Image.open(tmp_path / "response.png").convert("RGB"), dtype=int)
    assert (np.ptp(pixels[len(pixels) // 2 :], axis=2) > 50).mean() > 0.05
