import numpy as np
import pytest

import latticecad as lc
from latticecad._physics.waves.attenuation import (
    DECIBELS,
    complex_wavenumbers,
    least_attenuation,
    wave_attenuation,
)
from random_designs import smooth_design
from references import REFERENCES, rod


@pytest.mark.parametrize("loss", [0, 0.01, 0.3])
@pytest.mark.parametrize(("family", "slowness"), [("longitudinal", 1), ("torsional", 1.6427)])
def test_a_lossy_rod_has_the_closed_form(loss, family, slowness):
    medium, omegas = lc.model(rod(beam={"elements": 32})), np.array([0.05, 0.35, 0.7])
    exact = np.conj(slowness * omegas / np.sqrt(1 + 1j * loss))
    found = complex_wavenumbers(medium, omegas, loss, family)
    assert found.real == pytest.approx(exact.real, rel=3e-4)
    assert found.imag == pytest.approx(exact.imag, rel=3e-4)
    (wave,) = medium.waves(0.35, family)
    assert wave_attenuation(medium, wave, loss) == pytest.approx(8.686 * exact[1].imag, rel=3e-4)


@pytest.mark.parametrize("loss", [0, 0.05])
def test_a_two_mass_chain_has_the_closed_form_in_its_bands_and_gaps(loss):
    light, heavy, area = 1.0, 3.0, 1e-4
    cell = lc.Cell(
        name="chain",
        joints=[(0, 0, 0), (0.5, 0, 0), (1, 0, 0)],
        struts=[(0, 1), (1, 2)],
        joint_groups=["light", "heavy", "light"],
        vectors=np.eye(3),
        periodic=1,
    )
    design = lc.define(cell=cell, areas={"default": area}, masses={"light": light, "heavy": heavy})
    # The gap runs from ω² = 2/3 to 2 springs, and the upper band ends at 8/3.
    squares = np.array([0.3, 0.8, 1.3, 1.9, 2.3, 3.5])
    lossy = squares / (1 + 1j * loss)
    exact = np.arccos(1 - lossy * (light + heavy) + lossy**2 * light * heavy / 2)
    found = complex_wavenumbers(lc.model(design), np.sqrt(2 * area * squares), loss)
    assert found.imag == pytest.approx(np.abs(exact.imag), rel=1e-3, abs=1e-9)
    assert found.real == pytest.approx(exact.real, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_slight_loss_costs_each_wave_in_proportion_to_its_slowness(seed):
    design = smooth_design(seed)
    medium = lc.model(design)
    for family in ("longitudinal", "torsional", "bending"):
        waves = medium.waves(design.omega, family)
        rates = [DECIBELS * 1e-4 * design.omega / (2 * abs(wave.speed)) for wave in waves]
        assert [wave_attenuation(medium, w, 1e-4) for w in waves] == pytest.approx(rates, rel=0.01)
        least = least_attenuation(medium, design.omega, 1e-4, family)
        assert least == pytest.approx(min(rates), rel=0.01) if waves else least > 0.01


def test_a_direction_that_never_repeats_agrees_with_its_neighbour_that_does():
    keys = {"cell": "sc", "periodic": 3, "areas": {"default": 0.01}, "masses": {"default": 0.1}}
    straight, leaning = (lc.model(lc.define(direction=[1, y, 0], **keys)) for y in (0, 1e-3))
    assert leaning.direction.period is None
    omegas = np.array([0.2, 0.65])
    assert not straight.waves(0.65)
    assert complex_wavenumbers(leaning, omegas, 0.02) == pytest.approx(
        complex_wavenumbers(straight, omegas, 0.02), rel=1e-2
    )


def test_a_gap_attenuates_as_a_long_sample_does():
    design = REFERENCES["bcc-slow"].design(omega=0.39)
    short, long = (
        lc.transmission(design, before=0.1, cells=n).to_dict()["transmission"] for n in (20, 40)
    )
    assert 20 * least_attenuation(lc.model(design), 0.39, 0) == pytest.approx(
        10 * np.log10(short / long), rel=0.01
    )
