from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from random_designs import smooth_design
from references import REFERENCES, rod
from synthetic_prints import graded, printed, record
from synthetic_records import half_sine, ramp

MODULUS = 1.7e9


def column(**fields):
    design = REFERENCES["bcc-fast"].design(**fields)
    return replace(design, beam=replace(design.beam, joints="point"))


def errors_of(result, modulus, loss_factor, bias):
    """Each value's error, and whether all three intervals hold the truth."""
    truth = {"youngs_modulus": modulus * MODULUS, "loss_factor": loss_factor, "bias": bias}
    covered = all(low <= truth[key] <= high for key, (low, high) in result.intervals.items())
    material = result.material
    relative = material.youngs_modulus / truth["youngs_modulus"] - 1
    return relative, material.loss_factor - loss_factor, result.bias - bias, covered


@pytest.mark.slow
def test_twenty_seeded_prints_are_recovered_within_their_intervals(tmp_path):
    found, weighed = [], []
    for seed in range(20):
        design = smooth_design(seed, length=0.034)
        truth = np.random.default_rng(1000 + seed).uniform((0.7, 0, -0.15), (1.3, 0.06, 0.15))
        part = printed(design, *truth)
        result = lc.calibrate(design, record(part, tmp_path / "s.csv", seed))
        if any("give --mass" in warning for warning in result.warnings):
            weighed.append(seed)  # as the warning asks
            result = lc.calibrate(design, tmp_path / "s.csv", mass=lc.export(part).mass)
        assert not result.poor
        found.append(errors_of(result, *truth))
    modulus, loss_factor, bias, covered = np.abs(found).T
    print(f"Worst: {modulus.max():.2%}, {loss_factor.max():.4f}, {bias.max():.3f} mm.")
    print(f"Covered: {covered.sum():.0f}. Weighed: {weighed}.")
    assert modulus.max() < 0.01 and loss_factor.max() < 0.005 and covered.sum() >= 18


@pytest.mark.slow
def test_the_second_print_is_on_target_on_a_hidden_solid(tmp_path):
    def hidden(design):
        modulus = 1.3 * MODULUS / design.material.youngs_modulus
        growth = 0.12 - (design.uncertainty.bias or 0)
        return replace(printed(design, modulus, 0.03, growth), target=None)

    def speed(part):
        return lc.analyze(part, model="solid").to_dict()["si"]["waves"][0]["speed"]

    request = lc.define(cell="sc", frequency="2.2 kHz", target={"speed": "720 m/s"})
    first = lc.run(request, tmp_path / "first").solution.design
    part = hidden(first)
    signals = record(part, tmp_path / "s.csv", model="solid")
    result = lc.calibrate(first, signals, tmp_path / "next.toml", mass=lc.export(part).mass)
    assert result.model == "solid" and not result.warnings and errors_of(result, 1.3, 0.03, 0.12)[3]
    second = lc.run(tmp_path / "next.toml", tmp_path / "second").solution.design
    speeds = speed(part), speed(hidden(second))
    print(f"On the hidden solid: {speeds[0]:.1f} m/s, then {speeds[1]:.1f} m/s.")
    assert speeds[0] > 1.1 * 720 and speeds[1] == pytest.approx(720, rel=0.02)


def test_a_lossy_rod_is_recovered_from_its_closed_form_on_an_oscilloscope(tmp_path):
    """A long, finely sampled record with drift, crosstalk and a base that rings on."""
    times, speed, loss = 2e-6 * np.arange(60_000), (1.25 * MODULUS / 930) ** 0.5, 0.04
    phase = 2 * np.pi * 2300 * (times - 0.01)
    base = np.sin(phase) * np.where(phase > 0, (phase / 8) ** 2 * np.exp(-np.abs(phase) / 4), 0)
    wavenumbers = (
        2 * np.pi * np.fft.rfftfreq(16 * len(times), 2e-6) / speed / (1 + 1j * loss) ** 0.5
    )
    top = np.fft.irfft(np.fft.rfft(base, 16 * len(times)) / np.cos(0.34 * wavenumbers))[:60_000]
    noise = np.random.default_rng(0).normal(0, 0.002, (2, len(times)))
    np.savez(
        tmp_path / "scope.npz",
        time=times,
        base=base + 0.3 + times + noise[0],
        top=0.4 * top + 0.05 * base - 0.2 * times + noise[1],
    )
    result = lc.calibrate(rod(length="34 mm", beam={"elements": 16}), tmp_path / "scope.npz")
    modulus, loss_factor, bias, _ = errors_of(result, 1.25, loss, 0)
    assert abs(modulus) < 1e-3 and abs(loss_factor) < 1e-3 and not result.poor
    assert (
        abs(bias) < result.intervals["bias"][1]
        and "cannot tell one bias from another" in result.warnings[0]
    )


@pytest.mark.parametrize("shape", [half_sine, ramp], ids=["knock", "step"])
def test_a_lossy_rod_is_recovered_from_a_knock_or_a_step(shape, tmp_path):
    times, speed, loss = 5e-6 * np.arange(-200, 1000), (0.8 * MODULUS / 930) ** 0.5, 0.03
    base, count = shape(times, 3e-4), 64 * len(times)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(count, 5e-6) / speed / (1 + 1j * loss) ** 0.5
    slope = np.fft.rfft(np.diff(base, prepend=0), count) / np.cos(0.34 * wavenumbers)
    top = np.fft.irfft(slope)[: len(times)].cumsum()
    noisy = np.random.default_rng(0).normal([base + 0.3, -0.4 * top], 0.003)
    np.savez(tmp_path / "s.npz", time=times, base=noisy[0], top=noisy[1])
    result = lc.calibrate(rod(length="34 mm", beam={"elements": 16}), tmp_path / "s.npz", bias=0)
    modulus, loss_factor, _, _ = errors_of(result, 0.8, loss, 0)
    assert abs(modulus) < 0.003 and abs(loss_factor) < 0.003 and not result.poor


def test_the_bias_counts_from_the_drawing_and_the_mass_settles_it(tmp_path):
    design = column()
    design = replace(design, part=replace(design.part, cells=(4, 1, 1)))
    part = printed(design, 0.8, 0.02, 0.1)
    signals, grams = record(part, tmp_path / "s.csv", noise=0.03), lc.export(part).mass
    design = replace(design, uncertainty=replace(design.uncertainty, bias=0.04))
    unweighed = lc.calibrate(design, signals)
    assert "cannot tell the modulus from the bias" in unweighed.warnings[0]
    weighed = lc.calibrate(design, signals, mass=f"{grams / 1e3} kg")
    assert errors_of(weighed, 0.8, 0.02, 0.14)[3] and weighed.bias == pytest.approx(0.14, abs=0.01)
    assert weighed.mass == pytest.approx(grams, rel=0.01)
    assert np.ptp(weighed.intervals["bias"]) < np.ptp(unweighed.intervals["bias"]) / 3
    held = lc.calibrate(design, signals, bias="0.14 mm")
    assert held.intervals["bias"] == pytest.approx((0.14, 0.14))
    assert held.material.youngs_modulus == pytest.approx(0.8 * MODULUS, rel=0.01)


def test_several_shots_narrow_the_intervals(tmp_path):
    part = printed(column(), 1.1, 0.02)
    shots = [record(part, tmp_path / f"{seed}.csv", seed) for seed in range(4)]
    one, four = (lc.calibrate(column(), each, bias=0) for each in (shots[0], shots))
    widths = [np.ptp(each.intervals["loss_factor"]) for each in (one, four)]
    assert widths[1] == pytest.approx(widths[0] / 2, rel=0.3)


def test_a_graded_print_with_a_bare_top_is_fitted_too(tmp_path):
    design, part = (graded(d, (0.8, 1.3), 6) for d in (column(), printed(column(), 0.9, 0.02)))
    signals = record(part, tmp_path / "s.csv", free_top=True)
    modulus, loss_factor, _, covered = errors_of(
        lc.calibrate(design, signals, bias=0, free_top=True), 0.9, 0.02, 0
    )
    assert abs(modulus) < 0.01 and abs(loss_factor) < 0.005 and covered


def test_the_command_writes_the_next_request_and_a_picture(cli, tmp_path):
    lc.save(column(), "design.toml")
    lc.simulate(printed(column(), 1.2, 0.03, 0.05), "faces.csv", cells=12)
    outcome = cli("calibrate", "design.toml", "faces.csv", "-o", "next.toml", "--json")
    found, request = outcome.json, lc.load("next.toml")
    assert found["si"]["youngs_modulus"] == pytest.approx(1.2 * MODULUS, rel=1e-3)
    assert (found["loss_factor"], found["bias_mm"]) == pytest.approx((0.03, 0.05), abs=1e-3)
    assert found["cells"] == 12 and "span 12 cells" in outcome.err
    assert request.material.youngs_modulus == pytest.approx(found["si"]["youngs_modulus"])
    assert request.material.loss_factor == pytest.approx(found["loss_factor"])
    assert request.uncertainty.bias == pytest.approx(found["bias_mm"])
    assert (request.length, request.frequency) == pytest.approx((0.034, column().frequency))
    assert (tmp_path / "next.png").stat().st_size
    assert "not fitted" in cli("calibrate", "design.toml", "faces.csv", "--bias", "50 um").out


@pytest.mark.parametrize(
    ("source", "flags", "message"),
    [
        ("octet", [], "do not seem to be from this part"),
        ("bcc-fast", ["--base", "top", "--top", "base"], "s.csv"),
        ("hexagonal", ["--bias", "0"], "The fit is poor"),
        ("bcc-fast", ["--mass", "5 kg"], "mass: 5000 g is impossible"),
        ("bcc-fast", ["--mass", "-3"], "mass: "),
        ("bcc-fast", ["--bias", "4 mm"], "bias: 4 mm is too much"),
        ("bcc-fast", ["-o", "design.toml"], "would be overwritten"),
    ],
)
def test_bad_data_get_a_message_and_overwrite_nothing(cli, tmp_path, source, flags, message):
    lc.save(column(), "design.toml")
    record(REFERENCES[source].design(), "s.csv")
    for name in ("next.toml", "next.png"):
        (tmp_path / name).write_text("earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = cli("calibrate", "design.toml", "s.csv", "-o", "next.toml", *flags)
    assert outcome.status == 2 and message in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
