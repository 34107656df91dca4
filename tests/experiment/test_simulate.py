from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._model.options import BeamOptions
from random_designs import smooth_design
from references import REFERENCES, rod


@pytest.mark.parametrize("name", ["sc", "bcc-fast", "fcc", "octet", "hexagonal"])
def test_a_long_sample_gives_the_group_speed_and_the_branch(name):
    design = REFERENCES[name].design(beam=BeamOptions(joints="point"))
    result = lc.simulate(design, cells=80)
    assert result.time_of_flight_speed == pytest.approx(REFERENCES[name].frame_speed, rel=0.02)
    assert result.signals.shape[0] == 81 and not result.warnings
    model = lc.model(design)
    for spectrum in (result.spectrum, lc.simulate(design).spectrum):
        for row in np.flatnonzero((spectrum.omegas > 0.1) & (spectrum.omegas < 0.36))[::4]:
            if waves := [w for w in model.waves(spectrum.omegas[row]) if w.speed > 0.1]:
                assert (
                    min(abs(w.wavenumber - spectrum.ridge[row]) for w in waves)
                    < spectrum.resolution
                )


@pytest.mark.parametrize("free_top", [False, True])
def test_a_rod_follows_dalemberts_solution(free_top):
    result = lc.simulate(rod(beam={"elements": 12}), cells=20, free_top=free_top)

    def arrival(delay):
        phase = 0.35 * (result.times - delay) - 4 * np.pi
        return np.sin(phase) * np.sin(np.clip(phase / 8, 0, np.pi)) ** 2

    top = sum(2 * (-1) ** echo * arrival(20 * (2 * echo + 1)) for echo in range(10))
    assert result.signals[0] == pytest.approx(arrival(0), abs=2e-3)
    assert result.signals[-1] == pytest.approx(top, abs=1e-2)


def test_loss_weakens_the_burst_at_the_rate_of_theory():
    design = rod(beam={"elements": 8})
    lossy, lossless = (
        np.abs(lc.simulate(design, cells=100, loss_factor=eta).signals[-1]).max()
        for eta in (0.04, 0)
    )
    assert lossy / lossless == pytest.approx(np.exp(-0.04 / 2 * 0.35 * 100), rel=0.02)


def test_the_papers_ten_cells_draw_a_warning_that_says_how_many_would_do():
    design = REFERENCES["bcc-fast"].design()
    result = lc.simulate(design)
    assert (
        "Reflections" in result.warnings[0] and f"{result.cells_needed} cells" in result.warnings[0]
    )
    longer = lc.simulate(design, cells=result.cells_needed)
    assert longer.time_of_flight_speed == pytest.approx(longer.group_speed, rel=0.04)


def test_a_gap_has_no_time_of_flight():
    result = lc.simulate(REFERENCES["bcc-fast"].design(omega=0.5))
    assert result.time_of_flight_speed is None and "band gap" in result.warnings[0]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 11])
def test_ten_cells_in_a_gap_attenuate_as_predicted(seed):
    design = smooth_design(seed)
    result = lc.simulate(replace(design, omega=np.mean(lc.analyze(design).gaps[0])))
    assert result.bloch_attenuation > 30 and result.levels[-1] < -20
    assert result.attenuation == pytest.approx(result.bloch_attenuation, abs=3)


def test_the_materials_loss_is_used_unless_another_is_given():
    design = rod(beam={"elements": 8})
    design = replace(design, material=replace(design.material, loss_factor=0.04))
    assert lc.simulate(design).attenuation == pytest.approx(8.686 * 0.02 * 0.35 * 10, rel=0.002)
    assert lc.simulate(design, loss_factor=0).attenuation == pytest.approx(0, abs=1e-6)
    lossy, lossless = (lc.transmission(design, before=1, loss_factor=eta) for eta in (None, 0))
    assert lossy.transmission[lossy.at] == pytest.approx(np.exp(-0.04 * 0.35 * 10), rel=0.002)
    assert lossless.transmission == pytest.approx(1, abs=1e-6)


def test_the_models_cautions_are_passed_on():
    design = REFERENCES["sc"].design(omega=1.5)
    cautions = set(lc.analyze(design).warnings)
    assert cautions and cautions <= set(lc.simulate(design).warnings)
    (extra,) = set(lc.transmission(design, before="water").to_dict()["warnings"]) ^ cautions
    assert "no end plates" in extra


def test_keywords_take_the_text_that_flags_take():
    result = lc.simulate(rod(), model="Frame", cells="4", cycles="2", loss_factor="0.01")
    assert (result.model, result.cells, result.loss_factor) == ("frame", 4, 0.01)
    assert lc.transmission(rod(), before="Water", cells="4", loss_factor="0").cells == 4


def test_the_reduced_solid_gives_its_own_group_speed():
    result = lc.simulate(REFERENCES["sc"].design(), model="solid", cells=80)
    assert result.time_of_flight_speed == pytest.approx(0.579, rel=0.02)
