"""Attainable targets: `python benchmarks/targets.py frame|solid [FIRST COUNT]`.

Each target is some seeded design's own result. The baseline is one analysis of each design that is
found, on the same model. `convergence.py --targets` judges whether a solid target really is met.
"""

import sys
from itertools import islice
from statistics import median

from common import timed

# isort: split
import latticecad as lc
from random_designs import attainable_targets
from solid_targets import solid_target

model = sys.argv[1]
first, count = map(int, sys.argv[2:] or (0, 200 if model == "frame" else 20))
if model == "frame":
    requests = [
        {"cell": cell, "masses": {"default": [0, 0.034]}, "target": goals}
        for cell, goals in islice(attainable_targets(first), count)
    ]
else:
    requests = [solid_target(number) for number in range(first, first + count)]


def search_and_baseline(keys):
    searching, solution = timed(lambda: lc.design(lc.define(**keys)))
    analysing, _ = timed(lambda: lc.analyze(solution.design, model=model))
    return searching, analysing, solution.solid_evaluations


met, missed = [], []
for number, keys in enumerate(requests, first):
    try:
        met.append(search_and_baseline(keys))
    except lc.UnreachableTargetError:
        missed.append(number)
searching, analysing, solves = zip(*met, strict=True)
print(f"{len(met)} of {count} met in {sum(searching):.0f} s; missed {missed}")
print(f"A search takes {sum(searching) / sum(analysing):.1f} times as long as one analysis.")
print(f"It solves a median of {median(solves):g} meshes.")
