"""Strength on the frame for each built-in cell.

Times are CPU seconds, child processes included. Nothing is cached from one cell to the next.
"""

import os
import time

import latticecad as lc
from common import verdict

CELLS = ("sc", "bcc", "fcc", "octet", "hexagonal", "kelvin", "diamond", "re-entrant")


def cpu_seconds(work, *arguments):
    def now():
        return time.process_time() + sum(os.times()[2:4])

    start = now()
    result = work(*arguments)
    return now() - start, result


if __name__ == "__main__":
    strength, slowest = lc.strength, 0.0
    for cell in CELLS:
        for joints in ("point", "finite"):
            design = lc.define(cell=cell, areas={"default": 0.008}, beam={"joints": joints})
            seconds = cpu_seconds(strength, design)[0]
            slowest = max(slowest, seconds)
            print(f"{cell:12}{joints:8}{seconds:.3f} s")
    verdict("The slowest cell, in seconds", slowest, 1, at_least=False)
