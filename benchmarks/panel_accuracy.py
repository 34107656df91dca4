"""Both models of a panel against the stored results of the coupled model of fluid and solid.

The octet at an angle, "seed 2", takes several minutes on the solid.
"""

from common import verdict

# isort: split
import json
import sys

import numpy as np

from latticecad._geometry.specimen import specimen_of
from latticecad._physics.panel.stress import PlateStress
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.sample import models_of
from panels import FIXTURE, reference_cases

stored, cases = json.loads(FIXTURE.read_text("utf-8")), reference_cases()
errors = {"frame": [], "solid": []}
for name in sys.argv[1:] or [name for name in cases if name.startswith("seed")]:
    design, angle, omegas = cases[name]
    specimen, wanted = specimen_of(design), stored[name]
    print(f"{name}: {design.cell.name}, {design.material.name}, {angle}°, {wanted['transmission']}")
    for model, misses in errors.items():
        layers = models_of(specimen, model)
        missed = Shares(specimen, layers, omegas, angle).transmitted - wanted["transmission"]
        misses += np.abs(missed).tolist()
        stress = wanted.get("plate_stress")
        ratio = (
            f", stress × {PlateStress(specimen, layers).peaks[0] / stress:.3f}" if stress else ""
        )
        print(f"  {model} errs by {missed.round(3)}{ratio}", flush=True)
for model, misses in errors.items():
    print(f"{model}: median {np.median(misses):.4f}, worst {max(misses):.4f}")
verdict("the solid's worst error", max(errors["solid"]), 0.03, at_least=False)
