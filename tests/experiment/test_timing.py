"""Picking the arrival in synthetic records, whose wave crosses 0.9 m at 300 m/s."""

import re

import numpy as np
import pytest
from scipy.signal import hilbert, lfilter

import latticecad as lc
from references import rod
from synthetic_records import (
    DISTANCE,
    KINDS,
    flat_pulse,
    half_sine,
    hann_burst,
    ramp,
    relaxing,
    ringing,
    scores,
)

TIMES = 1e-5 * np.arange(-300, 1500)
FLIGHT = 3e-3
SHAPES = {
    "burst": lambda delay: hann_burst(TIMES - delay, 1.8e-3),
    "knock": lambda delay: half_sine(TIMES - delay, 6e-4),
    "push and pull": lambda delay: hann_burst(TIMES - delay, 8e-4, cycles=1),
    "flat pulse": lambda delay: flat_pulse(TIMES - delay, 3.4e-3),
    "ringing": lambda delay: ringing(TIMES - delay, 1.5e-3),
    "step": lambda delay: ramp(TIMES - delay, 4e-4),
    "relaxing step": lambda delay: relaxing(TIMES - delay, 6e-4),
}
burst = SHAPES["burst"]
every_shape = pytest.mark.parametrize("wave", SHAPES.values(), ids=SHAPES)


@pytest.fixture
def measure(tmp_path):
    def measured(base, *tops, noise=0.003, times=TIMES, **options):
        signals = np.random.default_rng(0).normal([base, *tops], noise)
        names = ["base", *(f"top {number}" for number in range(len(tops)))]
        np.savez(tmp_path / "s.npz", time=times, **dict(zip(names, signals, strict=True)))
        return lc.measure(tmp_path / "s.npz", **{"distance": DISTANCE} | options)

    return measured


@every_shape
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_pulse_is_timed_among_its_echoes(wave, noise, measure):
    base, top = wave(0) - 0.6 * wave(2 * FLIGHT), 0.7 * wave(FLIGHT) - 0.4 * wave(3 * FLIGHT)
    result = measure(base, -top, noise=noise)
    assert result.speed == pytest.approx(300, rel=0.005) and not result.warnings


@every_shape
@pytest.mark.parametrize("first", [0.1, 0.45])
def test_a_stronger_later_packet_is_not_the_arrival(wave, first, measure):
    result = measure(wave(0), first * wave(FLIGHT) + wave(1.8 * FLIGHT))
    assert result.speed == pytest.approx(300, rel=0.01)
    assert all(speed == pytest.approx(300, rel=0.03) for _, speed, _ in result.curve or ())


def test_an_earlier_packet_that_is_too_faint_to_time_is_reported(measure):
    result = measure(burst(0), 0.02 * burst(FLIGHT) + burst(2 * FLIGHT))
    hinted = re.search(r"Something reaches .* give (\d+) m/s", result.warnings[0])
    assert int(hinted[1]) == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("phase", [0, 1, np.pi / 2, 3])
@pytest.mark.parametrize("size", [0.2, 3])
def test_crosstalk_of_any_phase_is_subtracted(phase, size, measure):
    leak = size * (hilbert(burst(0)) * np.exp(1j * phase)).real
    result = measure(burst(0), burst(FLIGHT / 2) + leak)
    assert result.speed == pytest.approx(600, rel=0.01) and "Crosstalk" in result.warnings[0]


@every_shape
def test_crosstalk_through_a_capacitance_is_subtracted(wave, measure):
    slope = np.gradient(wave(0))
    result = measure(wave(0), 0.5 * wave(FLIGHT) + slope / slope.max())
    assert result.speed == pytest.approx(300, rel=0.01) and "Crosstalk" in result.warnings[0]


@every_shape
@pytest.mark.parametrize("skew", [0, 1e-5])
def test_channels_that_coincide_give_no_speed(wave, skew, measure):
    base, top = (wave(late) + 0.5 * wave(late + 2 * FLIGHT) for late in (0, skew))
    with pytest.raises(lc.InputError, match="the two channels coincide"):
        measure(base, -0.4 * top)


@every_shape
def test_swapped_channels_give_no_speed(wave, measure):
    with pytest.raises(lc.InputError, match="Check which is the base"):
        measure(wave(FLIGHT), wave(0))


@every_shape
@pytest.mark.parametrize("mains", [50, 60])
def test_hum_offset_and_drift_are_removed(wave, mains, measure):
    turn = 2 * np.pi * mains * TIMES
    hum = np.sin(turn + 1) + 0.2 * np.sin(3 * turn)
    result = measure(wave(0) - hum + 2, 0.2 * wave(FLIGHT) + hum + 30 * TIMES)
    assert result.speed == pytest.approx(300, rel=0.01)
    timed = TIMES < 1.2 * FLIGHT  # later on, the slow tail of a step cannot be told from drift
    assert result.example[2][timed] == pytest.approx(0.2 * wave(FLIGHT)[timed], abs=0.06)


def test_hum_that_is_off_its_frequency_is_removed_from_a_long_record(measure):
    times = np.arange(-0.7, 1.3, 1 / 44100)
    hum = 5 * np.sin(2 * np.pi * 49.83 * times)
    base, top = half_sine(times, 1e-3), half_sine(times - FLIGHT, 1e-3)
    result = measure(base + hum, top - hum, times=times)
    assert result.speed == pytest.approx(300, rel=0.005) and not result.warnings
    assert result.example[2] == pytest.approx(top, abs=0.1)


@pytest.mark.parametrize("shape", ["burst", "knock", "step"])
def test_a_clipped_signal_is_timed_with_a_warning(shape, tmp_path):
    base, top = np.random.default_rng(0).normal([SHAPES[shape](at) for at in (0, FLIGHT)], 0.003)
    np.savez(tmp_path / "s.npz", time=TIMES, base=base, top=top.clip(max=0.5))
    result = lc.measure(tmp_path / "s.npz", distance=DISTANCE)
    assert result.speed == pytest.approx(300, rel=0.007) and "clipped" in result.warnings[0]
    with pytest.raises(lc.InputError, match="top: the signal is clipped"):
        lc.calibrate(rod(length="34 mm"), tmp_path / "s.npz")


def test_estimates_that_disagree_give_no_speed(measure):
    merged = 0.3 * burst(FLIGHT / 2) + burst(FLIGHT / 2 + 9e-4)
    with pytest.raises(lc.InputError, match=r"disagree, so none is given: .* m/s from"):
        measure(burst(0), merged)
    result = measure(burst(0), merged, burst(FLIGHT))
    assert result.speeds == pytest.approx([300], rel=0.005) and "left out" in result.warnings[0]


@pytest.mark.parametrize("cycles", [1, 2, 3])
@pytest.mark.parametrize("phase", [0.8, np.pi / 2])
def test_a_short_burst_is_timed_whatever_its_phase_becomes(cycles, phase, measure):
    base, top = (hilbert(hann_burst(TIMES - delay, 2e-3, cycles)) for delay in (0, FLIGHT))
    assert measure(base.real, (top * np.exp(1j * phase)).real).speed == pytest.approx(300, rel=0.01)


def test_a_force_against_an_acceleration_draws_a_warning(measure):
    force = half_sine(TIMES, 2e-3) ** 2
    result = measure(force, 50 * np.gradient(half_sine(TIMES - FLIGHT, 2e-3) ** 2))
    assert any("another shape" in warning for warning in result.warnings)


def test_a_sample_that_rings_at_a_harmonic_of_the_mains_keeps_its_ringing(measure):
    top = np.sin(2 * np.pi * 150 * np.maximum(TIMES - FLIGHT, 0)) + burst(FLIGHT)
    assert measure(burst(0), top).example[2] == pytest.approx(top, abs=0.1)


def test_noise_that_is_not_white_is_not_an_arrival(measure):
    for seed in range(10):
        rumble = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 0.01, len(TIMES)))
        result = measure(burst(0), burst(2 * FLIGHT) + rumble)
        assert result.speed == pytest.approx(150, rel=0.02)


@pytest.mark.parametrize("shape", ["knock", "step"])
def test_a_pulse_gives_the_group_speed_of_a_chain_of_masses(shape, measure):
    """Forty masses whose waves obey ω = ω₀ sin(k / 2), and so have the speed c √(1 - ω² / ω₀²)."""
    cutoff, count = 2 * 40 / FLIGHT, 16 * len(TIMES)
    omegas = 2 * np.pi * np.fft.rfftfreq(count, 1e-5)
    passed = np.exp(-2j * 40 * np.arcsin(omegas / cutoff + 0j).conj())
    base = SHAPES[shape](0)
    top = np.fft.irfft(np.fft.rfft(np.diff(base, prepend=0), count) * passed).cumsum()[: len(base)]
    result = measure(base, top, noise=0.001)

    def exact(hertz):
        return 300 * (1 - (2 * np.pi * hertz / cutoff) ** 2) ** 0.5

    hertz, speeds, _ = np.array(result.curve, dtype=float).T
    assert len(hertz) > 6 and exact(hertz[-1]) < 270
    assert speeds == pytest.approx(exact(hertz), rel=0.02)
    assert result.speed == pytest.approx(exact(result.frequency), rel=0.015)


def test_a_knock_is_compared_with_the_design_at_its_own_frequencies(measure, tmp_path):
    design, speed = rod(length="34 mm"), (1.7e9 / 930) ** 0.5
    base, top = (half_sine(TIMES - delay, 3e-4) for delay in (0, 0.9 / speed))
    result = measure(base, top, design=design, output=tmp_path / "m.png")
    curve = result.to_dict()["curve"]
    assert [result.speed, result.predicted] == pytest.approx([speed] * 2, rel=0.01)
    assert max(curve["frequencies"]) > design.frequency
    assert np.array([curve["speeds"], curve["group_speeds"]]) == pytest.approx(speed, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [KINDS[:1], KINDS], ids=["bursts", "all kinds"])
def test_two_hundred_seeded_records(kinds, tmp_path):
    right, silently_wrong = scores(range(1000, 1200), kinds, tmp_path)
    print(f"{right} are within 2%.")
    assert right >= 180 and silently_wrong == []
