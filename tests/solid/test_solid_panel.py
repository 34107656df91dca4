"""Panels on the solid, against a directly coupled model of fluid and solid."""

import json
from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.panel.stress import PlateStress
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.sample import models_of
from panels import FIXTURE, INDEPENDENT, printed_windows, reference_cases, window
from references import ROOT

STORED = json.loads(FIXTURE.read_text("utf-8"))
# At an angle a solid takes from ten seconds to minutes: benchmarks/panel_accuracy.py has them all.
SOLVED = ["seed 0", "seed 3", "seed 4", "seed 5", "seed 6", "seed 7", "seed 8", "graded"]


@pytest.fixture(scope="module")
def solids():
    return models_of(specimen_of(window()), "solid")


@pytest.mark.parametrize(
    ("plates", "angle"), [(1, 0), (2, 0), pytest.param(1, 30, marks=pytest.mark.slow)]
)
def test_the_solid_meets_an_independent_model_of_a_titanium_window(solids, plates, angle):
    design = window(plates=plates)
    found = Shares(specimen_of(design), solids, design.omega * np.arange(1, 5) / 4, angle)
    assert found.transmitted == pytest.approx(INDEPENDENT[plates, angle], abs=0.03)
    assert found.transmitted + found.reflected == pytest.approx(1, abs=1e-6)


def test_thick_plates_are_rigid_ones_on_the_solid(solids):
    """Thick plates hardly bend, so it cannot matter which of them the model takes as rigid."""
    design, omegas = window(plates=8), [0.02, 0.04]
    water, bare = design.media[0], float(design.media[0])
    found = [
        Shares(specimen_of(replace(design, media=media)), solids, omegas).transmitted
        for media in ((bare, bare), (water, bare), (water, water))
    ]
    assert found[1] == pytest.approx(found[0], abs=0.01)
    assert found[2] == pytest.approx(found[0], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVED)
def test_the_solid_is_the_coupled_model_on_seeded_panels(name):
    design, angle, omegas = reference_cases()[name]
    specimen, stored = specimen_of(design), STORED[name]
    layers = models_of(specimen, "solid")
    found = Shares(specimen, layers, omegas, angle).transmitted
    assert found == pytest.approx(stored["transmission"], abs=0.03)
    if "plate_stress" in stored:
        peak = PlateStress(specimen, layers).peaks[0]
        assert peak == pytest.approx(stored["plate_stress"], rel=0.06)


def test_the_frame_is_near_the_coupled_model_square_on():
    misses = []
    for name, (design, angle, omegas) in reference_cases().items():
        if name.startswith("seed") and not angle:
            specimen = specimen_of(design)
            found = Shares(specimen, models_of(specimen, "frame"), omegas).transmitted
            misses += np.abs(found - STORED[name]["transmission"]).tolist()
    assert np.median(misses) < 0.02 and max(misses) < 0.08


@pytest.mark.slow
def test_the_pressure_window_and_its_prints_are_as_the_coupled_model_has_them():
    request = lc.load(ROOT / "examples" / "pressure-window.toml")
    for name, (design, _, omegas) in printed_windows().items():
        assert design.target.goals.keys() == request.target.goals.keys()
        specimen = specimen_of(design)
        found = Shares(specimen, models_of(specimen, "solid"), omegas).transmitted
        assert found == pytest.approx(STORED[name]["transmission"], abs=0.03)
        assert min(STORED[name]["transmission"]) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["water-window", "water-matched-metal", "graded-match"])
def test_an_example_has_its_plates_and_can_be_printed(name):
    solution = lc.design(ROOT / "examples" / f"{name}.toml")
    assert solution.met and solution.design.part.end_plates
    assert all(check.passed for check in lc.export(solution.design).checks)


@pytest.mark.slow
def test_the_stored_results_are_the_coupled_models():
    pytest.importorskip("ngsolve")
    from coupled_panel import CoupledPanel

    design, _, omegas = reference_cases()["seed 0"]
    found = CoupledPanel(design).transmission(omegas[0])
    assert found == pytest.approx(STORED["seed 0"]["transmission"][0], abs=0.003)
