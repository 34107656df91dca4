"""The keys that format 2 adds, and values that must follow an edit."""

import math
import shutil
import tomllib
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._model.cells.built_in import FCC, KELVIN
from references import ROOT

SCALED = 'cell = "sc"\nfrequency = "2 kHz"\n'


@pytest.mark.parametrize("name", ["format-2.toml", "format-2-graded.toml"])
def test_a_format_2_file_opens_whole_and_is_written_back_whole(name, tmp_path):
    source = shutil.copy(ROOT / "tests" / "fixtures" / name, tmp_path)
    lc.save(lc.load(source), tmp_path / "copy.toml")
    stored, written = (
        tomllib.loads((tmp_path / n).read_text("utf-8")) for n in (name, "copy.toml")
    )
    if "attenuation" in stored["target"]:  # a level is written with its unit
        stored["target"]["attenuation"] = stored["target"]["attenuation"].replace(".0", " dB")
    assert written == stored | {"format": 3}


def test_a_moved_result_still_finds_its_shape(write, tmp_path):
    design = lc.load(write(SCALED + '[part]\nshape = "ring.stl"\n'))
    lc.save(design, tmp_path / "far" / "away" / "a.toml")
    moved = lc.load(tmp_path / "far" / "away" / "a.toml")
    assert moved.part.shape.resolve() == (tmp_path / "ring.stl").resolve() and moved.periodic == 3


@pytest.mark.parametrize("typed", ["3 mm diameter", "3mm Dia.", "Ø3 mm", "0,3 cm in diameter"])
def test_an_area_may_be_a_diameter(typed):
    design = lc.define(
        cell="sc", length="30 mm", areas={"axial": typed, "transverse": [typed, 0.02]}
    )
    assert design.areas["axial"] == design.areas["transverse"].low == pytest.approx(math.pi / 400)


@pytest.mark.parametrize("typed", [">= 17 MPa", ">=0.01", "≥ 0,017 GPa", "At least 17 N/mm²"])
def test_a_limit_may_be_typed_in_several_ways(typed):
    goal = lc.define(cell="sc", target={"stiffness": typed}).target.goals["stiffness"]
    assert goal == pytest.approx((0.01, math.inf))


@pytest.mark.parametrize(
    ("text", "field", "message"),
    [
        ('[target]\ngap = ["2.6 kHz", "2 kHz"]', "target.gap", "reversed"),
        ('[target]\ngap = "max"', "target.gap", "two ends"),
        ('[target]\nspeed = 0.3\nfamily = "all"', "target.family", "complete gap"),
        ('[target]\nspread = "min"', "target.spread", "other goals"),
        ('[target]\nspeed = 0.3\nspread = "<= 4"', "target.spread", '"4%"'),
        ('[target]\nspeed = [">= 0.4", "<= 0.3"]', "target.speed", "Swap"),
        ("[target]\nspeed = [0.3, 0.4]", "target.speed", "lower and an upper limit"),
        ('[target]\nspeed = ">= 3 kg"', "target.speed", "not a unit of speed"),
        ("[target]\nspeed = 0.3\n[part]\nlayers = 2", "target.speed", "each layer"),
        ("[part]\ncells = 10\nlayers = 4", "part.layers", "do not divide"),
        ("[[layer]]\n[[layer]]", "part.layers", "Set layers = 2"),
        (
            "[part]\nlayers = 2\n[[layer]]\n[[layer]]\nareas.axial = -1",
            "layer 2.areas.axial",
            "impossible",
        ),
        ('[areas]\naxial = "3 mm"', "areas.axial", '"3 mm diameter"'),
        ('[areas]\naxial = "-3 mm diameter"', "areas.axial", "impossible"),
        ('length = ["40 mm", "10 mm"]', "length", "reversed"),
        ('length = ["10 mm", "40 mm"]\nomega = 0.3', "length", "omega follows"),
        ('length = ["10 mm", "40 mm"]\n[target]\ngap = [0.3, 0.4]', "target.gap", "frequencies"),
        ("[uncertainty]\nmodulus = 3", "uncertainty.modulus", "less than 1"),
        ("[uncertainty]\ndiameter = 0.1", "uncertainty.diameter", "no unit"),
        ('[beam]\njoints = "finit"', "beam.joints", "Did you mean 'finite'"),
    ],
)
def test_bad_input_names_its_field(write, text, field, message):
    path = write(SCALED + text + "\n")
    with pytest.raises(lc.InputError, match=message) as failure:
        lc.load(path)
    assert (failure.value.source, failure.value.field) == (str(path), field)


def test_a_yield_target_needs_a_yield_strength():
    material = {"density": "1 g/cm^3", "youngs_modulus": "2 GPa", "poissons_ratio": 0.3}
    with pytest.raises(lc.InputError, match=r"material\.yield_strength"):
        lc.define(cell="sc", material=material, target={"yield_stress": ">= 1 MPa"})


def test_a_design_is_read_only_and_brief():
    design = lc.load(ROOT / "examples" / "speed-330.toml")
    assert len(repr(design)) < 400 and design.part.cells == (10, 1, 1)
    for record, name in ((design, "target"), (design.target, "family"), (design.beam, "joints")):
        with pytest.raises(FrozenInstanceError):
            setattr(record, name, None)


def test_a_replaced_cell_brings_its_own_lattice():
    bcc, fcc = (lc.define(cell=name, areas={"default": 0.01}) for name in ("bcc", "fcc"))
    assert lc.analyze(replace(bcc, cell=FCC)).density == lc.analyze(fcc).density
    with pytest.raises(lc.InputError, match="not for the cell 'kelvin'"):
        lc.analyze(replace(bcc, cell=KELVIN))


def test_a_cell_that_is_changed_in_place_is_folded_again():
    vectors = np.eye(3)
    cell = lc.Cell(
        name="rod", joints=[(0, 0, 0), (1, 0, 0)], struts=[(0, 1)], vectors=vectors, periodic=1
    )
    densities = []
    for width in (1, 2):
        vectors[1, 1] = width
        densities.append(lc.analyze(lc.define(cell=cell, areas={"default": 0.01})).density)
    assert densities == pytest.approx([0.01, 0.005])


def test_an_edited_ball_does_not_keep_its_old_socket_mass(write):
    def result(ball):
        keys = {
            "cell": "sc",
            "length": "34 mm",
            "areas": {"transverse": 0.01},
            "part": {"balls": [ball]},
        }
        return lc.design(
            lc.define(**keys, masses={"corner": [1e-4, 0.1]}, target={"stiffness": 0.04})
        ).design

    small, large = result("3 mm steel"), result("7 mm steel")
    assert small.socket_masses["corner"] < 0 < large.socket_masses["corner"]
    edited = replace(small, masses=large.masses)
    lc.save(edited, path := write("", "edited.toml"))
    for design in (edited, path):
        assert lc.analyze(design).density == pytest.approx(lc.analyze(large).density, rel=1e-4)
