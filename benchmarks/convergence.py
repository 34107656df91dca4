"""Do the solid's stated errors cover the values from the finest meshes?

    python benchmarks/convergence.py [--targets] [--unknowns N] [SEED ...]

Each seed is a random column at a random frequency, every other one with balls, as `verify` reports
it. With --targets it is the result of `design` for an attainable solid target. The meshes then go
on for at least one more level, and as far as N unknowns allow. There are two references: the
product's rule on the three finest meshes, and an error linear in the size on the two finest.
"""

from common import verdict

# isort: split
import argparse
import math
import statistics

import numpy as np

import latticecad as lc
from latticecad._fem.solids.convergence import MeshSequence
from latticecad._model.sized import sized
from latticecad._physics.waves.accuracy import converged_analysis, extrapolated_analysis
from latticecad._physics.waves.analysis import main_wave
from references import COLUMNS, HI, LO
from solid_targets import solid_target


def random_design(seed):
    random = np.random.default_rng([2026, seed])
    keys = {"cell": COLUMNS[seed % 5], "length": "34 mm", "omega": random.uniform(0.25, 0.45)}
    areas = {group: random.uniform(LO, HI) for group in lc.define(**keys).areas}
    ball = f"{random.choice([2, 2.5, 3, 3.5, 4])} mm tungsten-carbide"
    return lc.define(**keys, areas=areas, masses={"corner": ball} if seed % 2 else {})


def figures(source, waves, like):
    """With the wave that is nearest to ``like``. One that has vanished has a speed of NaN."""
    found = {"density": source.density, "stiffness": source.stiffness}
    if like is not None:
        same_way = [wave for wave in waves if wave.speed * like.speed > 0]
        twin = min(same_way, key=lambda w: abs(w.wavenumber - like.wavenumber), default=None)
        found |= {name: getattr(twin, name, math.nan) for name in ("speed", "wavenumber")}
    return found


def references(design, sequence, stated, unknowns):
    level, wave = stated.medium.level + 1, main_wave(stated)
    sequence.model(level)
    while sequence.affords(level + 1, unknowns):
        sequence.model(level := level + 1)
    best = extrapolated_analysis(design, sequence)
    coarse, fine = (
        figures(model, model.waves(design.omega), wave)
        for model in map(sequence.model, (level - 1, level))
    )
    return figures(best, best.waves, wave), {name: 2 * fine[name] - coarse[name] for name in fine}


def check(seed, targets, unknowns):
    """Whether both references are covered, the worst error, and whether a met target truly is."""
    goals = {}
    if targets:
        solution = lc.design(lc.define(**solid_target(seed)))
        goals = solution.goals
        design, stated = solution.design, solution.analysis
        sequence = MeshSequence(sized(design))
    else:
        design = random_design(seed)
        sequence = MeshSequence(sized(design))
        stated = converged_analysis(design, sequence)
    wave = main_wave(stated)
    values, errors = figures(stated, stated.waves, wave), stated.errors(wave)
    truths = references(design, sequence, stated, unknowns)
    misses = {name: max(abs(values[name] / truth[name] - 1) for truth in truths) for name in errors}
    covered = all(misses[name] <= errors[name] for name in errors)
    shown = ", ".join(f"{n} {values[n]:.3f} {misses[n]:.2%} in {errors[n]:.2%}" for n in errors)
    levels = f"level {stated.medium.level} of {sequence.levels[-1]}"
    print(
        f"{seed:3} {design.cell.name:9} {levels}: {shown}{' OUTSIDE' * (not covered)}", flush=True
    )
    truly = all(abs(truth[n] / goal - 1) <= 0.01 for n, goal in goals.items() for truth in truths)
    return covered, max(errors.values()), truly


parser = argparse.ArgumentParser(usage=__doc__)
parser.add_argument("seeds", nargs="*", type=int, default=range(20))
parser.add_argument("--targets", action="store_true")
parser.add_argument("--unknowns", type=int, default=400_000)
options, results = parser.parse_args(), []
for seed in options.seeds:
    try:
        results.append(check(seed, options.targets, options.unknowns))
    except lc.UnreachableTargetError as error:
        print(f"{seed:3} not met: {error}", flush=True)
covered, errors, truly = zip(*results, strict=True)
verdict(f"covered, of {len(results)}", sum(covered), math.ceil(0.95 * len(results)))
print(f"median of the worst stated error: {statistics.median(errors):.2%}")
if options.targets:
    print(f"met: {len(results)} of {len(options.seeds)}")
    verdict("called met, but more than 1% off", truly.count(False), 0, at_least=False)
