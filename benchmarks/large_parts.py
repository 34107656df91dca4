"""`latticecad export` of large BCC parts with cells of 4 mm: how time and memory grow.

Arguments choose among "block", "sphere" and "box". The box is 120 × 100 × 80 mm, given as a shape,
and is then opened by PrusaSlicer. The largest file is 3.6 GB, and each is deleted after use.
"""

from common import run_python, verdict

# isort: split
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh

DESIGN = """
cell = "bcc"
periodic = 3
length = "4 mm"
areas = { default = 0.04 }
[part]
"""
# The command itself, which then prints the seconds after its imports and its peak memory.
COMMAND = """
import sys, time, latticecad as lc
from latticecad._cli.main import execute
lc.export(lc.define(cell="sc", length="9 mm", areas={"default": 0.01}, part={"cells": 1}))
start = time.process_time()
assert execute(["export", "design.toml", "-o", sys.argv[1], "--json"]) == 0
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.process_time() - start, int(peak) / 1024)
"""


def measured(name, part, output="part.stl", then=None):
    """Export a list of cells or a body. Return the CPU seconds after start-up, and the MB."""
    with tempfile.TemporaryDirectory() as folder:
        keys = f"cells = {part}" if isinstance(part, list) else 'shape = "shape.stl"'
        Path(folder, "design.toml").write_text(DESIGN + keys)
        if not isinstance(part, list):
            part.export(Path(folder, "shape.stl"))
        run = run_python("-c", COMMAND, output, cwd=folder)
        work, megabytes = map(float, run.output.split()[-2:])
        print(
            f"{name:20} {run.cpu:5.1f} s CPU ({work:.1f} after start-up), {megabytes:5.0f} MB, "
            f"{output} of {Path(folder, output).stat().st_size / 1e6:.0f} MB",
            flush=True,
        )
        if then:
            then(Path(folder, output))
    return work, megabytes


def sliced(path):
    command = ["prusa-slicer", "--datadir", path.parent, "--info", path]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    facts = dict(re.findall(r"(\w+) = +(\S+)", subprocess.check_output(command, text=True)))
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"PrusaSlicer: {usage.ru_utime - before:.0f} s, {usage.ru_maxrss / 1024:.0f} MB, {facts}")
    assert (facts["manifold"], facts["number_of_parts"]) == ("yes", "1")


def sphere(cells):
    return trimesh.creation.icosphere(4, 4 * (3 * cells / 4 / np.pi) ** (1 / 3))


PAIRS = {"block": ([25, 20, 20], [50, 50, 40]), "sphere": (sphere(10_000), sphere(100_000))}
for choice in sys.argv[1:] or [*PAIRS, "box"]:
    if choice == "box":
        for output in ("part.stl", "part.3mf"):
            measured("box of 15,000", trimesh.creation.box([120, 100, 80]), output, sliced)
        continue
    small = measured(f"{choice} of 10,000", PAIRS[choice][0])
    large = measured(f"{choice} of 100,000", PAIRS[choice][1])
    verdict("MB for 100,000 cells", large[1], 1500, at_least=False)
    verdict("time over that of 10,000", large[0] / small[0], 12, at_least=False)
