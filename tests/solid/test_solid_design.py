import runpy

import pytest

import latticecad as lc
from latticecad._fem.solids.convergence import MeshSequence
from latticecad._model.ball import STOCK_BALLS
from print_errors import printed
from references import ROOT, public_data
from solid_targets import misses_on_finer_meshes, solid_target
from solids import sound_mesh
from transformers import best_uniform_part, graded_column, widest_pass_band


@pytest.mark.slow
def test_a_speed_that_only_the_solid_reaches_is_met():
    keys = {"cell": "hexagonal", "length": "34 mm"}
    with pytest.raises(lc.UnreachableTargetError):
        lc.design(lc.define(**keys, target={"speed": 0.78}))
    solution = lc.design(lc.define(**keys, target={"speed": 0.78, "model": "solid"}))
    assert solution.analysis.model == "solid"
    assert solution.analysis.waves[0].speed == pytest.approx(0.78, rel=0.01)


@pytest.mark.slow
def test_the_hexagonal_cells_greatest_solid_speed():
    solution = lc.design(lc.define(cell="hexagonal", target={"speed": "max", "model": "solid"}))
    assert solution.achieved["speed"] >= 0.83


@pytest.mark.slow
def test_the_least_solid_speed_is_a_band_edge():
    solution = lc.design(lc.define(cell="sc", target={"speed": "min", "model": "solid"}))
    assert solution.band_edge and solution.achieved["speed"] < 0.05


@pytest.mark.slow
def test_a_backward_torsional_wave_is_a_solid_target():
    target = {"speed": 0.111, "family": "torsional", "model": "solid"}
    solution = lc.design(lc.define(cell="sc", target=target))
    assert min(wave.speed for wave in solution.analysis.waves) == pytest.approx(-0.111, rel=0.01)


def test_a_miss_is_reported_as_a_miss():
    request = lc.define(
        cell="sc", areas={"default": 0.017}, target={"speed": 0.5417, "model": "solid"}
    )
    with pytest.raises(lc.UnreachableTargetError, match="on the solid model") as failure:
        lc.design(request)
    assert failure.value.nearest.misses["speed"] == pytest.approx(0.579 / 0.5417 - 1, abs=0.005)


def test_a_target_is_met_only_with_its_uncertainty_inside_the_tolerance(monkeypatch):
    monkeypatch.setattr(MeshSequence, "affords", lambda self, level, *_: level <= 0)
    fixed = {"cell": "sc", "length": "34 mm", "areas": {"default": 0.017}}
    check = lc.verify(lc.define(**fixed))
    speed, error = check.solid.waves[0].speed, check.errors["speed"]

    def solved(tolerance):
        target = {"speed": speed * 1.004, "model": "solid", "tolerance": tolerance}
        return lc.design(lc.define(**fixed, target=target))

    with pytest.raises(lc.UnreachableTargetError, match="cannot be confirmed") as failure:
        solved(0.004 + 0.9 * error)
    assert not failure.value.nearest.met
    solution = solved(0.004 + 1.1 * error)
    assert solution.achieved["speed"] == solution.analysis.waves[0].speed == pytest.approx(speed)
    assert solution.errors["speed"] == pytest.approx(error)
    assert solution.solid_evaluations == 2


@pytest.mark.slow
@pytest.mark.parametrize("number", [4, 15, 25])
def test_attainable_solid_targets_hold_on_finer_meshes(number):
    """benchmarks/convergence.py runs many more."""
    solution = lc.design(lc.define(**solid_target(number)))
    assert max(map(abs, misses_on_finer_meshes(solution).values())) < 0.01
    assert solution.solid_evaluations <= 8


@pytest.mark.slow
def test_limits_hold_on_the_solid_with_their_uncertainty():
    target = {"density": "min", "stiffness": ">= 0.04", "speed": ">= 0.45", "model": "solid"}
    solution = lc.design(lc.define(cell="sc", length="34 mm", target=target))
    solid = lc.verify(solution.design, tolerance=0.003).solid
    assert solid.stiffness >= 0.04 and solid.waves[0].speed >= 0.45
    assert min(solid.stiffness / 0.04, solid.waves[0].speed / 0.45) < 1.02 and solution.binding


@pytest.mark.slow
def test_the_sturdy_design_for_420_m_s_on_the_solid():
    request = lc.define(cell="bcc", length="34 mm", target={"speed": "420 m/s", "model": "solid"})
    design = lc.design(request).design
    thin, nominal, thick = (
        lc.model(printed(design, change), "solid").waves(0.35)[0].speed for change in (-0.1, 0, 0.1)
    )
    assert (thick - thin) / (2 * nominal) < 0.037


@pytest.mark.slow
def test_a_gap_holds_on_the_solid_and_in_a_sample(tmp_path):
    request = lc.define(
        cell="sc",
        frequency="2.3 kHz",
        length="34 mm",
        masses={"corner": [0, 0.034]},
        target={"gap": ["2 kHz", "2.6 kHz"], "stiffness": "max"},
        beam={"joints": "finite"},
        part={"cells": 10, "printer": "sls"},
    )
    result = lc.run(request, tmp_path)
    design, hertz = result.design, result.design.frequency / result.design.omega
    assert design.masses["corner"] in STOCK_BALLS
    gaps = result.verification.solid.gaps
    assert any(hertz * low <= 2000 and hertz * high >= 2600 for low, high in gaps)
    sample = lc.simulate(design).to_dict()
    assert sample["model"] == "solid" and sample["bloch_attenuation"] > 20
    assert sample["attenuation"] == pytest.approx(sample["bloch_attenuation"], abs=3)
    assert (tmp_path / "transmission.png").exists()


@pytest.mark.slow
def test_a_graded_column_runs_and_doubles_the_band_of_the_best_uniform_part(tmp_path):
    request = graded_column()
    result = lc.run(request, tmp_path)
    sound_mesh(tmp_path / "part.stl")
    assert len(result.verifications) == len(result.to_dict()["layers"]) == 4
    assert (tmp_path / "cell-4.msh").exists()
    graded = widest_pass_band(result.design, "solid")
    assert graded > 2 * widest_pass_band(best_uniform_part(request), "solid")


@pytest.mark.slow
def test_a_screen_confirms_its_best_rows_on_the_solid():
    request = lc.define(cell="sc", length="34 mm", target={"speed": 0.4, "stiffness": "max"})
    rows = lc.screen(request, cells=["sc", "bcc", "octet"], confirm=1, workers=1).rows
    assert [row["model"] for row in rows] == ["solid", "frame", "frame"]
    assert rows[0]["speed"] == pytest.approx(0.4, rel=0.01)


@pytest.mark.slow
def test_the_example_of_a_users_own_quantity_optimises_it_on_both_models(capsys):
    path = ROOT / "examples" / "own_quantity.py"
    assert len(path.read_text().splitlines()) < 40 and "._" not in path.read_text()
    solution = runpy.run_path(str(path))["solution"]
    assert [line.split(":")[0] for line in capsys.readouterr().out.splitlines()] == [
        "frame",
        "solid",
    ]
    edge = lc.verify(solution.design).solid.branches[0].omegas[-1]
    assert solution.achieved["zone_edge"] == pytest.approx(edge, rel=0.005)


@pytest.mark.slow
def test_transmission_is_a_solid_target_too():
    keys = {
        "cell": "sc",
        "material": "316l",
        "length": "30 mm",
        "media": {"before": "water"},
        "part": {"cells": 3},
    }
    solution = lc.design(lc.define(**keys, target={"transmission": 0.7, "model": "solid"}))
    result = lc.transmission(solution.design)
    assert result.model == "solid" and result.transmission[result.at] == pytest.approx(
        0.7, rel=0.015
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "entry", "area", "speed"),
    [
        ("SampleCube.ltcx", "", [0.01, 0.03], 0.6),
        ("star_3D.wire", "", [0.006, 0.02], 0.38),
        ("sample_cat.lat", "#ort_Z04.7_E151", 0.01, None),
    ],
)
def test_other_peoples_cells_go_through_run(file, entry, area, speed, tmp_path):
    target = {"target": {"speed": speed}} if speed else {}
    keys = {
        "frequency": "2 kHz",
        "omega": 0.2,
        "areas": {"default": area},
        "part": {"cells": [2, 2, 2]},
    }
    result = lc.run(lc.define(cell=f"{public_data(file)}{entry}", **keys, **target), tmp_path)
    sound_mesh(tmp_path / "part.stl")
    assert len(result.mesh.pairs) == 3 and result.verification.pairs[0].correlation > 0.8
    assert speed is None or result.verification.solid.waves[0].speed == pytest.approx(
        speed, rel=0.01
    )
    assert lc.analyze(tmp_path / "design.toml").stiffness == pytest.approx(
        result.verification.frame.stiffness
    )
