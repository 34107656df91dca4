"""What plates that bend cost a design, and the solid's panel against a directly coupled model.

The coupled model is timed on two frequencies, and its time for each is scaled to 41. Its mesh and
its stiffness and mass are made once, as the solid's are. Both are judged by an independent table.
Times are CPU seconds, with the mesher's included.
"""

from common import verdict

# isort: split
import resource
import sys
import time
from dataclasses import replace

import numpy as np

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.sample import models_of
from panels import INDEPENDENT, window

FREQUENCIES = 41


def children_seconds():
    """Those of finished children, and of the mesher, which stays alive."""
    import psutil

    alive = psutil.Process().children(recursive=True)
    finished = resource.getrusage(resource.RUSAGE_CHILDREN)
    return sum(finished[:2]) + sum(sum(child.cpu_times()[:4]) for child in alive)


def cpu(work):
    start = time.process_time() + children_seconds()
    result = work()
    return time.process_time() + children_seconds() - start, result


def frame_designs():
    target = {"transmission": ">= 0.95", "stiffness": "max"}
    lc.design(window(areas={"default": [0.004, 0.017]}, cells=3, target=target))  # loads the code
    for cell in ("sc", "bcc", "octet"):
        elastic = window(cell=cell, areas={"default": [0.004, 0.017]}, plates=1.5, target=target)
        rigid = replace(elastic, media=tuple(map(float, elastic.media)))  # impedances alone
        stiff, bending = (cpu(lambda each=each: lc.design(each))[0] for each in (rigid, elastic))
        print(f"{cell}: {bending:.2f} s with plates that bend, {stiff:.2f} s with rigid ones")
        verdict(f"{cell}, times as long", bending / stiff, 3, at_least=False)


def solid_curve():
    import ngsolve

    from coupled_panel import CoupledPanel

    ngsolve.SetNumThreads(1)
    design = window()
    specimen, omegas = specimen_of(design), design.omega * np.linspace(0.25, 1.25, FREQUENCIES)
    checked, wanted = [20, 30], INDEPENDENT[1, 0][2:]  # 15 and 20 kHz, where the curve is steep
    ours, found = cpu(lambda: Shares(specimen, models_of(specimen, "solid"), omegas).transmitted)
    error = np.abs(found[checked] - wanted).max()
    print(f"solid: {ours:.1f} s, error {error:.3f}")
    for order in (2, 3):
        meshing, panel = cpu(lambda order=order: CoupledPanel(design, order))
        (first, one), (each, other) = (
            cpu(lambda at=at, panel=panel: panel.transmission(omegas[at])) for at in checked
        )
        theirs = meshing + first + (FREQUENCIES - 1) * each
        missed = np.abs(np.subtract([one, other], wanted)).max()
        print(f"coupled, order {order}: {theirs:.0f} s, {each:.1f} s a point, error {missed:.3f}")
        if missed <= error:
            break
    verdict("times faster, at the same accuracy", theirs / ours, 30)


for name in sys.argv[1:] or ("frame_designs", "solid_curve"):
    globals()[name]()
