"""Seeded synthetic records of a wave at a known speed, with the faults of a real bench."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

import latticecad as lc

DISTANCE = "0.9 m"
KINDS = ("burst", "knock", "step")


class Record(NamedTuple):
    kind: str
    speed: float
    faults: tuple[str, ...]
    times: np.ndarray
    base: np.ndarray
    top: np.ndarray

    def saved(self, path):
        np.savez(path, time=self.times, base=self.base, top=self.top)
        return path


def hann_burst(times, duration, cycles=4, phase=0.0):
    share = np.clip(times / duration, 0, 1)
    return np.sin(2 * np.pi * cycles * share + phase) * np.sin(np.pi * share) ** 2


def half_sine(times, duration):
    return np.sin(np.pi * np.clip(times / duration, 0, 1))


def flat_pulse(times, duration):
    return np.interp(times / duration, [0, 0.15, 0.85, 1], [0, 1, 1, 0])


def ringing(times, duration):
    """A knock as a resonant sensor gives it."""
    share = np.maximum(times / duration, 0)
    return np.sin(2 * np.pi * 4 * share) * np.exp(-4 * share)


def ramp(times, duration):
    return np.clip(2 * times / duration, 0, 1)


def relaxing(times, duration):
    """A step through an amplifier that is coupled for AC."""
    share = np.maximum(times / duration, 0)
    return (1 - np.exp(-6 * share)) * np.exp(-share / 15)


def record(seed, kind="burst"):
    """Each fault comes in about a third of the records. The wave keeps its shape."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    speed = np.exp(random.uniform(np.log(150), np.log(1500)))
    flight = 0.9 / speed
    duration = flight / random.uniform(0.8, 4)
    cycles = int(random.integers(3, 9))
    shapes = {
        "burst": [lambda times, duration: hann_burst(times, duration, cycles)],
        "knock": [half_sine, lambda *both: half_sine(*both) ** 2, flat_pulse, ringing],
        "step": [ramp, relaxing],
    }[kind]
    shape = shapes[random.integers(len(shapes))]
    step = duration / cycles / random.uniform(8, 40)
    times = np.arange(-random.uniform(0.3, 2) * flight, random.uniform(4, 8) * flight, step)
    faults = tuple(
        name
        for name in ("echoes", "weak first", "crosstalk", "hum", "offset", "clipping", "noise")
        if random.random() < 1 / 3
    )

    def wave(delay):
        return shape(times - delay, duration)

    base, top = wave(0), wave(flight)
    if "echoes" in faults:
        kept = random.choice([-1, 1]) * random.uniform(0.2, 0.8)
        for trip in (1, 2, 3):
            base += kept**trip * wave(2 * trip * flight)
            top += kept**trip * wave((2 * trip + 1) * flight)
    if "weak first" in faults:
        later = flight + max(duration, random.uniform(0.5, 1.6) * flight)
        top += random.choice([-1, 1]) * random.uniform(1.5, 6) * wave(later)
    if "crosstalk" in faults:
        slope = np.gradient(base)
        angle = random.uniform(0, 2 * np.pi)
        leak = np.cos(angle) * base + np.sin(angle) * slope / np.abs(slope).max()
        top += random.uniform(0.1, 2) * leak
    signals = np.array([base, top])
    if "hum" in faults:
        mains = random.choice([50, 60]) + random.uniform(-0.1, 0.1)
        for signal, most in zip(signals, (0.5, 3), strict=True):
            height = random.uniform(0, most)
            for harmonic, share in ((1, 1), (3, random.uniform(0, 0.2))):
                turn = harmonic * mains * times + random.random()
                signal += height * share * np.sin(2 * np.pi * turn)
    noise = random.uniform(0.02, 0.1) if "noise" in faults else random.uniform(0.001, 0.01)
    signals += random.normal(0, [[noise / 2], [noise]], signals.shape)
    if "clipping" in faults:
        signal = signals[random.integers(2)]
        rail = random.uniform(0.6, 0.95) * np.abs(signal).max()
        signal[:] = signal.clip(-rail, rail)
    if "offset" in faults:
        signals += random.uniform(-5, 5, (2, 1)) + random.uniform(-1, 1, (2, 1)) * times / times[-1]
    gain = random.choice([-1, 1]) * 10 ** random.uniform(-2, 1)
    return Record(kind, speed, faults, times, signals[0], gain * signals[1])


def scores(seeds, kinds, folder):
    """Count the speeds within 2%, and list the seeds that are over 5% wrong with no warning."""
    right, silently_wrong = 0, []
    for seed in seeds:
        made = record(seed, kinds[seed % len(kinds)])
        with suppress(lc.InputError):
            result = lc.measure(made.saved(folder / "record.npz"), distance=DISTANCE)
            error = abs(result.speed / made.speed - 1)
            right += error <= 0.02
            # A note that crosstalk was taken out casts no doubt on the speed.
            if error > 0.05 and all(text.startswith("Crosstalk") for text in result.warnings):
                silently_wrong.append(seed)
    return right, silently_wrong
