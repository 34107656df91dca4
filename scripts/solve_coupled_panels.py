"""Remake tests/fixtures/coupled-panels.json, with the coupled model of fluid and solid in NGSolve.

    python scripts/solve_coupled_panels.py [CASE ...]

It solves the cases that are named, or else all of them, in about ten minutes.
"""

import json
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

from coupled_panel import CoupledPanel  # noqa: E402
from panels import FIXTURE, reference_cases  # noqa: E402

cases = reference_cases()
for name in sys.argv[1:] or cases:
    design, angle, omegas = cases[name]
    panel = CoupledPanel(design)
    found = {"transmission": [round(panel.transmission(w, angle), 4) for w in omegas]}
    if not angle:
        found["plate_stress"] = round(panel.plate_stress(), 2)
    print(name, f"{panel.unknowns} unknowns", f"{time.process_time():.0f} s", found, flush=True)
    stored = json.loads(FIXTURE.read_text("utf-8")) | {name: found}
    rows = (f'  "{key}": {json.dumps(stored[key])}' for key in cases if key in stored)
    FIXTURE.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")
