import numpy as np
import pytest

import latticecad as lc
from latticecad._model.cells.cell import CELLS
from random_designs import smooth_design
from references import REFERENCES, rod


@pytest.mark.parametrize("plate", [0, 2])
def test_a_rod_is_the_closed_form_layer(plate):
    design = rod(
        material="alsi10mg",
        length="20 mm",
        beam={"elements": 64},
        part={"end_plates": f"{plate} mm"},
    )
    result = lc.transmission(design, before="water", after="pa12", cells=7)
    layer, water = (2670 * 70e9) ** 0.5, 1.48e6
    nylon = (930 * 0.63e9 * (4 * 0.63 - 1.7) / (3 * 0.63 - 1.7)) ** 0.5
    assert result.media == pytest.approx((water / layer, nylon / layer))
    first, second = (z + 1j * result.omegas * plate / 20 for z in result.media)
    phase = 7 * result.omegas
    total = (first + second) * np.cos(phase) + 1j * (1 + first * second) * np.sin(phase)
    assert result.transmission == pytest.approx(
        4 * first.real * second.real / np.abs(total) ** 2, rel=1e-3
    )
    assert result.bloch_impedance == pytest.approx(np.ones(len(phase)), rel=1e-3)


@pytest.mark.parametrize("cell", CELLS.names())
def test_energy_is_conserved_without_loss_and_lost_with_it(cell):
    design = lc.define(cell=cell, areas={"default": 0.008}, masses={"default": 0.002})
    result = lc.transmission(design, before=0.2, after="air")
    assert result.transmission + result.reflection == pytest.approx(1, abs=1e-8)
    lossy = lc.transmission(design, before=0.2, after="air", loss_factor=0.05)
    assert (lossy.transmission + lossy.reflection < 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_transmission_is_the_same_from_either_side(seed):
    there, back = (
        lc.transmission(smooth_design(seed), before=a, after=b) for a, b in ((0.1, 0.5), (0.5, 0.1))
    )
    assert there.transmission == pytest.approx(back.transmission, abs=1e-9)


def test_transmission_falls_exponentially_in_a_gap():
    results = [
        lc.transmission(REFERENCES["bcc-slow"].design(omega=0.39), before=0.1, cells=n)
        for n in (10, 20, 30, 40)
    ]
    drops = np.diff([np.log(result.transmission[result.at]) for result in results])
    assert drops[0] < -4 and drops == pytest.approx(drops[0], rel=0.02)
    assert results[0].to_dict()["group_impedance"] is None
    assert results[0].to_dict()["bloch_impedance"] == pytest.approx(0, abs=1e-5)


def test_the_bloch_impedance_and_not_the_papers_lets_sound_through():
    design = REFERENCES["bcc-fast"].design()
    figures, analysis = lc.transmission(design, before="water").to_dict(), lc.analyze(design)
    by_phase_speed = analysis.density * 0.35 / analysis.waves[0].wavenumber
    assert abs(figures["bloch_impedance"] - by_phase_speed) < abs(
        figures["bloch_impedance"] - figures["group_impedance"]
    )
    worst = [
        min(
            lc.transmission(design, before=figures[name], cells=n).to_dict()["transmission"]
            for n in (7, 8, 13)
        )
        for name in ("bloch_impedance", "group_impedance")
    ]
    assert worst[0] > 0.99 and worst[1] < 0.8


def test_the_solid_conserves_energy_and_has_its_static_impedance():
    result = lc.transmission(REFERENCES["sc"].design(), model="solid", before="water")
    assert result.transmission + result.reflection == pytest.approx(1, abs=1e-6)
    assert result.bloch_impedance[0].real == pytest.approx(result.group_impedance[0], rel=1e-3)
