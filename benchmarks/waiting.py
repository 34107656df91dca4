"""How long a user waits: `python benchmarks/waiting.py [analyze] [run]`.

Each command is a new process, timed by the clock in turns with its baseline.
"""

import sys
import tempfile
from statistics import median

from common import ROOT, run_python

EXAMPLES = ROOT / "examples"
# For each job: its command, its baseline and what that is, and the number of timed runs.
JOBS = {
    "analyze": (
        ["-m", "latticecad", "analyze", EXAMPLES / "bcc-slow.toml"],
        ["-c", "import pydantic.main, rich.console, scipy.linalg, scipy.sparse.linalg, typer"],
        "importing its libraries",
        9,
    ),
    "run": (
        ["-m", "latticecad", "run", EXAMPLES / "speed-330.toml"],
        ["-m", "latticecad", "verify", "exports/speed-330/design.toml"],
        "one solid check of its result",
        3,
    ),
}


def compare(name):
    command, baseline, what, repeats = JOBS[name]
    with tempfile.TemporaryDirectory() as folder:
        # The first turn only compiles the bytecode and fills the disk cache.
        turns = [
            [run_python(*each, cwd=folder).wall for each in (command, baseline)]
            for _ in range(1 + repeats)
        ]
    ours, base = map(median, zip(*turns[1:], strict=True))
    print(f"{name}: {ours:.2f} s, which is {ours / base:.1f} times {what} ({base:.2f} s)")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(JOBS)}.")
    for name in sys.argv[1:] or JOBS:
        compare(name)
