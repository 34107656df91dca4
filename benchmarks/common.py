"""Timing, and the test suite's recipes and seeded designs."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
# As the command does. The peers bring their own threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def timed(work, repeats=1):
    """The least time in seconds over some repeats, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_megabytes():
    """From Linux's own record: `getrusage` would count the parent's memory as the child's."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def in_new_process(work, *arguments):
    """Seconds, result and peak memory in MB, with nothing cached from earlier work."""
    import loky

    def measure():
        return *timed(lambda: work(*arguments)), peak_megabytes()

    with loky.ProcessPoolExecutor(1) as pool:
        return pool.submit(measure).result()


class Run(NamedTuple):
    """Seconds on the clock, and on the processors with child processes included."""

    wall: float
    cpu: float
    output: str


def run_python(*arguments, cwd=None):
    """Time `python ARGUMENTS` in a new process, on this clone."""

    def children_cpu():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    paths = os.pathsep.join(map(str, (ROOT, ROOT / "tests" / "support")))
    environment = {**os.environ, "PYTHONPATH": paths}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-P", *map(str, arguments)]  # -P: not the working folder's copy
    before = children_cpu()
    wall, output = timed(
        lambda: subprocess.check_output(command, cwd=cwd, env=environment, text=True)
    )
    return Run(wall, children_cpu() - before, output)


def verdict(what, value, target, *, at_least=True):
    met = value >= target if at_least else value <= target
    sign, mark = "≥" if at_least else "≤", "ok" if met else "MISSED"
    print(f"{what}: {value:.4g} (target {sign} {target:g}) {mark}")
