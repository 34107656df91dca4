"""The spring rate and ten modes of a block of cells, beside OpenSees on plain beams.

OpenSees gets the same joints and struts, one Timoshenko element a strut, a held base and a rigid
top. Ours starts from the design, and has finite joints. Every side runs on one thread, in a process
of its own, and is timed in CPU seconds. CalculiX is left out: its one true beam element has no
mass, and it expands the others into solids.
"""

import argparse
import json
import os
import re
import resource
import subprocess
import sys
import time

import numpy as np

import latticecad as lc

MODES = 10
LARGE = [25, 20, 20]
OPENSEES_SOLVER = "Mumps"  # a sparse one, which keeps its factors for the eigen-solve


def design_of(cells, joints="finite"):
    beam = {"joints": joints, "theory": "timoshenko"}
    sizes = {"length": "10 mm", "areas": {"default": "1.4 mm diameter"}}
    return lc.define(cell="bcc", periodic=3, beam=beam, part={"cells": cells}, **sizes)


def ours(cells, joints="finite"):
    design, response = design_of(cells, joints), lc.response
    start = time.process_time()
    result = response(design, modes=MODES)
    return time.process_time() - start, result.spring_rate, list(result.natural_frequencies)


def our_plain_beams(cells):
    return ours(cells, "point")


def plain_frame(cells):
    """Return the joints in metres, the struts, the section's A and I, and the material."""
    design = design_of(cells)
    from latticecad._geometry.filling.filling import whole_part
    from latticecad._geometry.specimen import specimen_of

    part = whole_part(specimen_of(design))
    area = np.pi * (1e-3 * part.strut_radii[0]) ** 2
    return 1e-3 * part.joints, part.struts, area, area**2 / (4 * np.pi), design.material


def ends_of(joints):
    """Return the numbers, from 1, of the base's and the top's joints, and the middle of the top."""
    base, top = (np.isclose(joints[:, 0], level) for level in (0, joints[:, 0].max()))
    return np.flatnonzero(base) + 1, np.flatnonzero(top) + 1, joints[top].mean(axis=0)


def opensees(cells):
    import openseespy.opensees as ops

    joints, struts, area, moment, material = plain_frame(cells)
    (base, top, middle), master = ends_of(joints), len(joints) + 1
    shear_area = area * 6 * (1 + material.poissons_ratio) / (7 + 6 * material.poissons_ratio)
    section = material.youngs_modulus, material.shear_modulus, area, 2 * moment, moment, moment
    start = time.process_time()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for number, point in enumerate([*joints.tolist(), middle.tolist()], 1):
        ops.node(number, *point)
    for number in base.tolist():
        ops.fix(number, *[1] * 6)
    for number in top.tolist():
        ops.rigidLink("beam", master, number)
    ops.geomTransf("Linear", 1, 0.1, 0.3, 0.95)
    mass = "-mass", area * material.density, "-cMass"
    for number, ends in enumerate((struts + 1).tolist(), 1):
        ops.element("ElasticTimoshenkoBeam", number, *ends, *section, *[shear_area] * 2, 1, *mass)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(master, 1.0, 0, 0, 0, 0, 0)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system(OPENSEES_SOLVER)
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    ops.analyze(1)
    rate, squares = 1 / ops.nodeDisp(master, 1), ops.eigen(MODES)
    return time.process_time() - start, rate, (np.sqrt(squares) / (2 * np.pi)).tolist()


def measured(side, cells):
    """Run one side in a process of its own, and print what it found and what that cost."""
    command = [sys.executable, __file__, "--side", side.__name__, "--cells", *map(str, cells)]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    run = subprocess.run(
        command, env=os.environ | threads, capture_output=True, text=True, check=True
    )
    seconds, rate, modes, gigabytes = json.loads(
        re.search(r"^\[.*\]$", run.stdout, re.MULTILINE)[0]
    )
    print(
        f"{side.__name__:16} {np.prod(cells):6} cells {seconds:6.2f} s {gigabytes:5.2f} GB   "
        f"{rate / 1e3:.5g} N/mm, modes of {modes[0]:.5g} to {modes[-1]:.5g} Hz",
        flush=True,
    )
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs=3, default=[10, 10, 10])
    parser.add_argument("--side", help="Run only this function, in this process.")
    options = parser.parse_args()
    if options.side:
        found = globals()[options.side](options.cells)
        print(json.dumps([*found, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))
        return
    own = measured(ours, options.cells)
    measured(our_plain_beams, options.cells)
    peer = measured(opensees, options.cells)
    print(f"Ours is {peer / own:.1f} times as fast as OpenSees.")
    print(f"10,000 cells take {measured(ours, LARGE) / own:.0f} times as long.")


if __name__ == "__main__":
    main()
