"""Calibration from one reading of a synthetic print."""

import numpy as np
import pytest

import latticecad as lc
from synthetic_prints import printed, read_on_the_solid


def post(**part):
    """Four upright struts 2 mm thick and 30 mm tall, which act as one rod."""
    areas = {"axial": "2 mm diameter", "transverse": "1 mm diameter"}
    return lc.define(
        cell="sc", length="10 mm", areas=areas, beam={"joints": "point"}, part={"cells": 3} | part
    )


def rate_of(modulus, diameter):
    return 4 * modulus * np.pi / 4 * diameter**2 / 0.03


def test_a_spring_rate_gives_the_modulus_of_a_rod():
    result = lc.calibrate(post(), spring_rate=rate_of(2e9, 2.1e-3), bias="0.1 mm")
    assert result.material.youngs_modulus == pytest.approx(2e9, rel=1e-3)
    assert result.bias == pytest.approx(0.1) and not result.poor


def test_a_resonance_and_a_weighing_give_the_modulus_of_a_rod_under_a_mass():
    design = post(payload="2 kg")
    hertz = (rate_of(1.3e9, 1.9e-3) / 2) ** 0.5 / (2 * np.pi)
    grams = lc.export(printed(design, growth=-0.1)).mass
    result = lc.calibrate(design, resonance=f"{hertz / 1e3} kHz", mass=grams)
    assert result.material.youngs_modulus == pytest.approx(1.3e9, rel=0.003)
    assert result.bias == pytest.approx(-0.1, abs=0.003)
    assert not any("cannot tell" in warning for warning in result.warnings)

    unweighed = lc.calibrate(design, resonance=hertz)
    low, high = unweighed.intervals["youngs_modulus"]
    assert unweighed.material.youngs_modulus == pytest.approx(1.3e9 * 0.95**2, rel=0.003)
    assert low < 1.3e9 < high and "cannot tell the modulus from the bias" in unweighed.warnings[0]


def test_the_command_writes_a_request_that_gives_the_reading(cli, tmp_path):
    lc.save(post(), "design.toml")
    outcome = cli("calibrate", "design.toml", "--spring-rate", "800 N/mm", "-o", "next.toml")
    assert "cannot tell the loss factor" in " ".join(outcome.out.split())
    assert cli("response", "next.toml", "--json").json["si"]["spring_rate"] == pytest.approx(8e5)
    assert not (tmp_path / "next.png").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give one of these"),
        (["--resonance", "1 kHz", "--spring-rate", "700 N/mm"], "give one of these"),
        (["s.csv", "--resonance", "1 kHz"], "give one of these"),
        (["--resonance", "900 Hz"], "a lower one that sways"),
        (["--resonance", "0"], "resonance: give a positive"),
        (["--spring-rate", "700"], "0.7 N/mm needs"),
        (["--spring-rate", "700 Hz"], "spring_rate: "),
        (["--spring-rate", "1300 N/mm"], "The fit is poor"),
    ],
)
def test_a_bad_reading_gets_a_message_and_overwrites_nothing(flags, message, cli, tmp_path):
    lc.save(post(), "design.toml")
    (tmp_path / "next.toml").write_text("earlier")
    outcome = cli("calibrate", "design.toml", "-o", "next.toml", *flags)
    assert outcome.status == 2 and message in " ".join(outcome.err.split())
    assert (tmp_path / "next.toml").read_text() == "earlier"


@pytest.mark.slow
def test_a_print_on_a_finer_solid_is_recovered():
    """benchmarks/readings.py runs ten such prints."""
    design, modulus, hertz, grams = read_on_the_solid(seed=1)
    result = lc.calibrate(design, resonance=hertz, mass=grams, model="solid")
    low, high = result.intervals["youngs_modulus"]
    assert result.material.youngs_modulus == pytest.approx(modulus, rel=0.03)
    assert low < modulus < high
