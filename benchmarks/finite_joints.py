"""Finite joints beside point joints: their cost in CPU time, and their errors against solids."""

import time

from common import verdict

# isort: split
from dataclasses import replace

import numpy as np

import latticecad as lc
from joint_designs import COLUMNS, UNSEEN, errors_of
from latticecad._fem.beams.derivatives import branch_point, stiffness_gradient
from latticecad._fem.beams.model import FrameModel
from latticecad._model.sized import sized

OMEGA = 0.2  # every cell here has a wave at this frequency


def evaluate(cell):
    """What the optimiser asks at each step: density, stiffness and speed, with their gradients."""
    model = FrameModel.of(cell)
    wave = model.waves(OMEGA)[0]
    return branch_point(model, wave.sector, wave.spectrum, wave.index), stiffness_gradient(model)


def evaluate_afresh(cell):
    """A copy of the lattice is in no cache."""
    return evaluate(replace(cell, lattice=replace(cell.lattice)))


def least_milliseconds(work, cells, repeats):
    """For each cell. They take turns, so that a busy machine slows them alike."""
    times = np.zeros((repeats, len(cells)))
    for repeat, index in np.ndindex(times.shape):
        start = time.process_time()
        work(cells[index])
        times[repeat, index] = time.process_time() - start
    return 1e3 * times.min(axis=0)


print("CPU ms, point and finite: each evaluation | the first of a cell")
ratios = []
for name in (*COLUMNS, "kelvin"):
    for mass in (0, 0.003):
        keys = {"cell": name, "areas": {"default": 0.01}, "masses": {"default": mass}}
        cells = [sized(lc.define(**keys, beam={"joints": kind})) for kind in ("point", "finite")]
        each = least_milliseconds(evaluate, cells, 40)
        first = least_milliseconds(evaluate_afresh, cells, 3)
        ratios.append([each[1] / each[0], first[1] / first[0]])
        print(f"  {name}{' with balls' * bool(mass)}: {each.round(2)} | {first.round(0)}")
for what, values in zip(("each evaluation", "the first"), np.transpose(ratios), strict=True):
    what = f"{what}, finite over point: median {np.median(values):.2g}, greatest"
    verdict(what, values.max(), 5, at_least=False)

print("Errors in %, on designs that nothing was fitted to: median, 90th percentile, greatest")
for series in UNSEEN:
    for joints in ("point", "finite"):
        for figure, errors in errors_of(series, joints=joints).items():
            figures = np.percentile(100 * errors, [50, 90, 100]).round(2)
            print(f"  {series}, {joints} joints, {figure} ({len(errors)}): {figures}")
