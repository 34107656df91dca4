"""Quantities of the whole part, in units that depend on L, and variables of the whole design."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._formats.goals import goal_entry
from latticecad._optimize.problem.request import with_material
from references import ROOT


def plate_grams(state):
    specimen = state.specimen
    return 2 * specimen.part.end_plates * specimen.length**2 * specimen.material.density


def rod_rate(state):
    """In N/m, of the axial struts alone."""
    specimen = state.specimen
    area = specimen.cell.areas["axial"] * specimen.length**2
    return specimen.material.youngs_modulus * area / (specimen.thickness * specimen.length)


PLATES = lc.Quantity(name="plates_weight", of="part", value=plate_grams, unit="g")
RATE = lc.Quantity(name="rate", of="part", value=rod_rate, unit="N/m")
FIXED = {"cell": "sc", "areas": {"default": 0.01}, "frequency": "1 kHz"}


@pytest.mark.parametrize(
    ("unit", "typed", "value"),
    [
        ("Hz", "<= 0.08 kHz", 80),
        ("N", ">= 0.4 kN", 400),
        ("dB", "<= -30 dB", -30),
        ("N/m", "250 N/mm", 250e3),
        ("kg", "at most 12 g", 0.012),
    ],
)
def test_a_goal_in_any_unit_reads_saves_and_outlasts_a_change_of_material(unit, typed, value):
    quantity = lc.Quantity(name="own", of="part", value=rod_rate, unit=unit)
    design = lc.define(**FIXED, target={quantity: typed})
    goal = design.target.goals["own"]
    assert [end for end in np.ravel(goal) if np.isfinite(end)] == pytest.approx([value])
    entry = goal_entry(goal, quantity, design)
    assert entry.endswith(unit)
    assert lc.define(**FIXED, target={quantity: entry}).target.goals["own"] == goal
    steel = lc.define(cell="sc", material="steel").material
    assert with_material(design, steel).target.goals["own"] == goal


def test_the_length_is_chosen_for_a_goal_in_newtons_and_print_errors_move_it():
    errors = {"diameter": "0.1 mm", "modulus": "3%"}
    request = lc.define(
        **FIXED, length=["10 mm", "60 mm"], uncertainty=errors, target={RATE: "50 N/mm"}
    )
    solution = lc.design(request)
    length = 50e3 * 10 / (0.01 * request.material.youngs_modulus)
    assert solution.design.length == pytest.approx(length, rel=1e-5)
    share = 0.1e-3 / (2 * length * (0.01 / np.pi) ** 0.5)
    assert solution.spread.sources == pytest.approx({"diameter": 2 * share, "modulus": 0.03}, 1e-4)


def test_the_plates_and_the_length_are_chosen_together(tmp_path):
    part = {"end_plates": ["0.5 mm", "3 mm"]}
    target = {RATE: "50 N/mm", PLATES: "2 g"}
    solution = lc.design(lc.define(**FIXED, length=["10 mm", "60 mm"], part=part, target=target))
    design = solution.design
    thickness = 1 / (design.length**2 * design.material.density)
    assert design.part.end_plates == pytest.approx(thickness, rel=1e-4)
    assert solution.spread.sources["plates"] == pytest.approx(0.1 / thickness, rel=1e-4)
    lc.save(replace(design, target=None), tmp_path / "result.toml")
    assert lc.load(tmp_path / "result.toml").part.end_plates == pytest.approx(thickness, rel=1e-4)


def test_plates_stay_within_the_printers_thinnest_wall():
    def request(*ends):
        part = {"end_plates": list(ends), "printer": "sls"}
        return lc.define(**FIXED, length="20 mm", part=part, target={PLATES: "min"})

    assert lc.design(request("0.2 mm", "3 mm")).design.part.end_plates == pytest.approx(0.8)
    with pytest.raises(lc.InputError, match=r"part.end_plates: .* thinnest wall is 0.8 mm"):
        request("0.2 mm", "0.5 mm")
    with pytest.raises(lc.InputError, match=r"part.end_plates: not fixed yet"):
        lc.analyze(request("1 mm", "2 mm"))


@pytest.mark.slow
def test_the_example_optimises_a_quantity_of_a_graded_part_over_a_band():
    path = ROOT / "examples" / "graded_quantity.py"
    assert len(path.read_text("utf-8").splitlines()) < 40 and "._" not in path.read_text("utf-8")
    solution = runpy.run_path(str(path))["solution"]
    design, delays = solution.design, []
    for omega in np.linspace(*design.target.band, 5).tolist():
        layers = (lc.analyze(replace(design, omega=omega), layer=n).to_dict() for n in (1, 2))
        delays.append(sum(1e3 * 4 * 0.020 / layer["si"]["waves"][0]["speed"] for layer in layers))
    assert min(delays) == pytest.approx(0.22, rel=3e-4) and solution.binding == ("delay",)


def test_the_solid_corrects_a_quantity_of_the_part_whatever_its_name():
    built = []

    def build(state):
        built.append((state.model, state.mesh_level, *state.sizes))

    def grams(state):
        state.part_model(build)
        specimen = state.specimen
        volume = specimen.thickness * specimen.length**3
        return 1e3 * state.layers[0].density * specimen.material.density * volume

    weight = lc.Quantity(name="wavenumber", of="part", value=grams, unit="g")
    target = {weight: "0.03 kg", "speed": ">= 0.3", "model": "solid"}
    request = lc.define(cell="sc", length="34 mm", areas={"transverse": "axial"}, target=target)
    solution = lc.design(request)
    assert {("frame", None), ("solid", -1), ("solid", 0)} <= {each[:2] for each in built}
    meshes = [each for each in built if each[0] == "solid"]
    assert len(meshes) == len(set(meshes)) == solution.solid_evaluations
    solid = lc.analyze(solution.design, model="solid")
    assert 1e3 * solid.to_dict()["si"]["density"] * 10 * 0.034**3 == pytest.approx(30, rel=0.01)
