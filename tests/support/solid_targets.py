"""Seeded targets that are known to be attainable, since each is some solid design's own result."""

from itertools import count

import numpy as np

import latticecad as lc
from latticecad._bloch.medium import forward_wave
from references import COLUMNS, HI, LO


def solid_target(number):
    """The keys of a request. Each has a speed. Half have a density, half a stiffness, and those
    from 10 on have balls."""
    keys = {"cell": COLUMNS[number % 5], "frequency": "2.2 kHz"}
    for draw in count():
        random = np.random.default_rng([number, draw])
        areas = {group: random.uniform(LO, HI) for group in lc.define(**keys).areas}
        ball = f"{random.choice([2, 2.5, 3, 3.5, 4])} mm tungsten-carbide"
        masses = {"corner": ball} if number >= 10 else {}
        solid = lc.analyze(lc.define(**keys, areas=areas, masses=masses), model="solid")
        if (wave := forward_wave(solid.waves)) and wave.speed > 0:
            break
    goals = {"speed": wave.speed}
    goals |= {"density": solid.density} if number % 2 else {}
    goals |= {"stiffness": solid.stiffness} if number % 4 >= 2 else {}
    ranges = {"corner": [0, 0.034]} if masses else {}
    return keys | {"masses": ranges, "target": goals | {"model": "solid"}}


def misses_on_finer_meshes(solution):
    """The relative miss of each goal, extrapolated from meshes finer than the search needed."""
    goals, solid = solution.goals, lc.verify(solution.design, tolerance=0.003).solid
    speed = min(
        (wave.speed for wave in solid.waves), key=lambda s: abs(s - goals["speed"]), default=0
    )
    values = {"speed": speed, "density": solid.density, "stiffness": solid.stiffness}
    return {name: values[name] / goal - 1 for name, goal in goals.items()}
