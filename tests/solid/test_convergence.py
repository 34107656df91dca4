"""Extrapolation to zero element size: on series with a known limit, then on meshes."""

import numpy as np
import pytest

import latticecad as lc
from latticecad._fem.solids.convergence import COARSE, MeshSequence, confirm
from latticecad._fem.solids.model import SolidModel
from latticecad._model.sized import sized
from latticecad._physics.waves.accuracy import extrapolated_analysis
from latticecad._physics.waves.comparison import verification_of
from references import rod


def up_to(finest, figures):
    return confirm(figures, lambda estimate: False, lambda level: level <= finest)


@pytest.mark.parametrize("finest", [0, 1, 3])
@pytest.mark.parametrize("ratio", [0.48, 0.55, 0.6])
def test_the_error_covers_the_limit_of_a_geometric_series(finest, ratio):
    limit = np.array([0.3, -2.0])
    estimate = up_to(finest, lambda level: {"speed": limit * (1 + 0.03 * ratio**level)})
    miss = np.abs(estimate.values["speed"] / limit - 1).max()
    assert estimate.level == finest and miss < estimate.errors["speed"] < 0.03 * ratio**finest


def test_refining_starts_with_two_meshes_and_stops_when_it_is_enough():
    solved = []

    def figures(level):
        solved.append(level)
        return {"speed": np.array([1 + 0.04 * 0.55**level])}

    assert confirm(figures, lambda estimate: True, lambda level: False).level == 0
    estimate = confirm(figures, lambda estimate: estimate.errors["speed"] < 0.005, lambda _: True)
    assert solved == [COARSE, 0, COARSE, 0, 1, 2] and estimate.level == 2


def test_a_wave_that_comes_goes_or_turns_round_is_wholly_uncertain():
    meshes = {
        -1: {"gone": [0.1], "turning": [0.1], "split": [0.1], "lost": [np.nan]},
        0: {"new": [0.1], "turning": [0.01], "split": [0.1, 0.2], "lost": [0.1]},
    }
    estimate = up_to(0, meshes.get)
    assert estimate.errors == dict.fromkeys(["gone", "new", "turning", "split", "lost"], 1.0)
    assert estimate.values["turning"] == [0.01]


def test_changes_that_cancel_are_not_taken_for_convergence():
    assert up_to(1, lambda level: {"speed": [1.0, 1.04, 1.0][level + 1]}).errors["speed"] > 0.04
    assert up_to(0, lambda level: {"speed": 1.0}).errors["speed"] > 0.003


def test_a_rods_exact_figures_lie_within_the_errors():
    check = lc.verify(rod(omega=0.05, length="30 mm"))
    # The joint's sphere adds a little to the rod, of area and footprint alike.
    for name in ("density", "stiffness"):
        assert getattr(check.solid, name) == pytest.approx(1, abs=check.errors[name] + 1e-3)


def test_no_mesh_is_solved_twice_and_every_figure_is_extrapolated(monkeypatch):
    design = lc.define(cell="sc", frequency="2.2 kHz", areas={"default": 0.015})
    sequence = MeshSequence(sized(design))
    solid = extrapolated_analysis(design, sequence)
    assert sequence.levels == (COARSE, 0) and sequence.affords(1) and not sequence.affords(5)
    monkeypatch.setattr(SolidModel, "of", None)
    check = verification_of(design, sequence=sequence)
    assert check.solid.waves == solid.waves and check.pairs[0].solid == solid.waves[0]

    wave, (coarse, fine) = (
        solid.waves[0],
        (sequence.model(n).waves(0.35)[0] for n in sequence.levels),
    )
    assert wave.speed < fine.speed < coarse.speed, "a mesh is always too stiff"
    assert wave.impedance == solid.density * wave.speed
    # The curves pass through the extrapolated wave, not through the finest mesh's.
    assert solid.wave_at(wave.wavenumber).omega == pytest.approx(0.35, rel=2e-5)
    curve = solid.branches[0]
    assert curve.omegas[7] == pytest.approx(solid.wave_at(curve.wavenumbers[7]).omega)
