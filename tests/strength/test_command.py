"""`strength` as a user meets it."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PIL import Image

import latticecad as lc
from latticecad._view.strength_picture import buckled_skin, stressed_skin

COLUMN = 'cell = "sc"\nlength = "20 mm"\n[areas]\ndefault = 0.01\n'
NO_YIELD = 'material = {density = "1000 kg/m³", youngs_modulus = "2 GPa", poissons_ratio = 0.3}\n'
GRADED = """format = 2
cell = "sc"
length = "20 mm"
[part]
cells = 6
layers = 3
[[layer]]
areas = {axial = 0.012, transverse = 0.003}
[[layer]]
areas = {axial = 0.008, transverse = 0.012}
[[layer]]
areas = {axial = 0.015, transverse = 0.015}
"""


def cubic(**keys):
    return lc.define(**{"cell": "sc", "length": "20 mm", "areas": {"default": 0.01}} | keys)


def test_a_column_of_four_posts_yields_when_they_do(cli, write):
    result = cli("strength", write(COLUMN), "--json").json
    assert result["si"]["yield_stress"] == pytest.approx(4 * 0.01 * 42e6, rel=1e-4)
    assert result["si"]["yield_load"] == pytest.approx(4 * 4e-6 * 42e6, rel=1e-4)
    assert result["si"]["buckling_stress"] == pytest.approx(result["buckling_stress"] * 1.7e9)
    assert result["si"]["load"] == result["si"]["buckling_load"] < result["si"]["yield_load"]
    assert (result["part"]["governs"], result["part"]["buckles_as"]) == ("buckling", "whole part")
    assert (result["governs"], result["buckling_mode"]) == ("buckling", "whole part")
    assert "buckling, which governs" in cli("strength", write(COLUMN)).out


@pytest.mark.parametrize(
    ("keys", "governs", "mode"),
    [
        ({"cell": "kelvin"}, "yield", "long wave"),
        ({"cell": "octet", "periodic": 3, "areas": {"default": 0.001}}, "buckling", "local"),
        ({"cell": "bcc"}, "buckling", "whole part"),  # by twisting
    ],
)
def test_it_says_how_the_lattice_fails(keys, governs, mode):
    result = lc.strength(cubic(**keys))
    assert (result.governs, result.buckling_mode) == (governs, mode)


def test_a_block_has_posts_along_its_edges_and_a_thin_one_buckles_as_a_whole():
    wide = lc.strength(cubic(periodic=3, direction=[0, 1, 0], part={"cells": [4, 2, 3]}))
    # All 20 posts share the load, though not quite equally: the inner joints are stiffer.
    assert wide.loads.yield_load == pytest.approx(5 * 4 * 4e-6 * 42e6, rel=0.03)
    assert wide.area == pytest.approx(12 * 0.02**2) and not wide.warnings
    assert "may overstate the yield load by" in wide.notes[0]
    thin = lc.strength(cubic(periodic=3, beam={"joints": "point"}, part={"cells": [200, 1, 1]}))
    euler = np.pi**2 * 1.7e9 * 4e-6 * 0.02**2 / (2 * 4.0) ** 2
    assert thin.load == pytest.approx(euler, rel=0.03)


def test_with_no_yield_strength_it_gives_buckling_and_names_the_key(cli, write):
    outcome = cli("strength", write(NO_YIELD + COLUMN), "--json")
    in_si = outcome.json["si"]
    assert outcome.status == 0 and "material.yield_strength" in outcome.err
    assert in_si["buckling_load"] > 0
    assert in_si["yield_stress"] is in_si["load"] is outcome.json["governs"] is None


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"length": None}, "needs a physical size"),
        ({"periodic": 3, "part": {"cells": [50, 50, 50]}}, "Use fewer or larger cells"),
        ({"periodic": 3, "direction": [1, 1, 0]}, "cannot stand"),
    ],
)
def test_where_there_is_no_load_it_says_why(keys, reason):
    result = lc.strength(replace(cubic(), **keys) if "length" in keys else cubic(**keys))
    assert result.load is None and result.stress > 0 and reason in result.notes[0]


def test_a_shaped_part_has_the_lattices_stresses_and_its_own_loads(tmp_path):
    trimesh.creation.cylinder(34, 55, sections=16).export(tmp_path / "puck.stl")
    keys = {"periodic": 3, "direction": [0, 0, 1]}
    shaped = lc.strength(cubic(**keys, part={"shape": tmp_path / "puck.stl"}))
    assert shaped.stress == lc.strength(cubic(**keys)).stress
    assert 0 < shaped.loads.yield_load < shaped.yield_stress * 1.7e9 * shaped.area  # cut posts
    assert np.hypot(*shaped.loads.yields_at[:2]) < 36 and abs(shaped.loads.yields_at[2]) <= 27.5


def test_a_graded_part_is_as_strong_as_its_weakest_layer(cli, write):
    whole, *layers = (lc.strength(write(GRADED), layer=layer) for layer in (None, 1, 2, 3))
    assert (whole.yield_layer, whole.buckling_layer, whole.layer) == (2, 1, 1)
    assert whole.yield_stress == min(each.yield_stress for each in layers)
    assert whole.buckling_stress == min(each.buckling_stress for each in layers)
    assert "layer 2" in cli("strength", write(GRADED)).out


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ('cell = "sc"', [], "not fixed yet"),
        (COLUMN, ["--model", "soild"], "Did you mean 'solid'"),
        (COLUMN, ["-o", "picture.svg"], ".png"),
        (GRADED, ["--layer", "4"], "1 to 3"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(cli, write, text, options, words):
    outcome = cli("strength", write(text), *options)
    assert outcome.status == 2 and words in outcome.err


def test_the_drawn_column_stands_on_its_foot_and_sways_in_one_plane():
    result = lc.strength(cubic(cell="fcc", part={"cells": 16}))
    skin, _ = buckled_skin(result)
    sway = skin.displacement[:, 1:]
    assert np.linalg.norm(sway, axis=1) == pytest.approx(
        1 - np.cos(np.pi * skin.points[:, 0] / 32), abs=0.02
    )
    assert np.divide(*np.linalg.svd(sway, compute_uv=False)) > 100
    peak = stressed_skin(result.media[0])[1].max()
    assert peak * result.yield_stress == pytest.approx(42 / 1700)


def test_the_picture_has_both_panels(cli, write):
    assert cli("strength", write(COLUMN), "-o", "strength.png").status == 0
    pixels = np.asarray(Image.open("strength.png").convert("RGB"), dtype=int)[100:-100]
    for panel in np.split(pixels, 2, axis=1):
        assert (np.ptp(panel, axis=2) > 40).mean() > 0.01
