"""Windows for the tests of panels."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import latticecad as lc

FIXTURE = Path(__file__).parents[1] / "fixtures" / "coupled-panels.json"

# The share of power that the default window passes at 5, 10, 15 and 20 kHz, by (plates in mm,
# angle in degrees). From an independent model in NGSolve, of elastic plates and struts in acoustic
# water, in cubic elements. Quadratic ones differ by 0.02 at most.
INDEPENDENT = {
    (1, 0): [0.382, 0.254, 0.620, 0.379],
    (1, 30): [0.301, 0.197, 0.595, 0.252],
    (2, 0): [0.450, 0.218, 0.254, 0.984],
}


def window(plates=1, cells=5, layers=1, **keys):
    """A simple cubic titanium window in water, unless the keys say otherwise."""
    thickness = [f"{end} mm" for end in plates] if isinstance(plates, list) else f"{plates} mm"
    usual = {
        "cell": "sc",
        "periodic": 3,
        "material": "ti-6al-4v",
        "frequency": "20 kHz",
        "length": "14 mm",
        "areas": {"axial": "1.6 mm diameter", "transverse": "1.8 mm diameter"},
        "beam": {"joints": "finite"},
        "media": {"before": "water"},
        "part": {"cells": [cells, 12, 12], "end_plates": thickness, "layers": layers},
    }
    return lc.define(**{key: value for key, value in (usual | keys).items() if value is not None})


def seeded_panel(seed):
    """A thin panel, an angle and some frequencies. Ten seeds cover each cell in a polymer and in a
    metal, square on and at an angle. The last two of them are between different fluids."""
    random = np.random.default_rng([22, seed])
    cell, metal = ("sc", "bcc", "octet")[seed % 3], seed % 2 == 0
    groups = window(cell=cell, areas={"default": 0.01}).areas
    design = window(
        cell=cell,
        material=str(random.choice(["ti-6al-4v", "alsi10mg"])) if metal else "pa12",
        length="10 mm",
        areas={group: f"{random.uniform(1.1, 1.7):.2f} mm diameter" for group in groups},
        media={"before": "water", "after": "oil" if seed >= 8 else "water"},
        plates=round(random.uniform(0.5, 1.5), 2),
        cells=2 if cell == "sc" else 1,
    )
    if not metal:
        design = replace(design, material=replace(design.material, loss_factor=0.02))
    angle = round(random.uniform(15, 45)) if seed in (1, 2, 6, 9) else 0
    # One frequency from each third of a range that takes in a metal plate's first resonance.
    omegas = 0.05 + 0.15 * (np.arange(3) + random.random(3))
    # A polymer is so much softer than water that it passes almost nothing there.
    return design, angle, (omegas if metal else omegas / 12).round(4)[:: 2 if angle else 1]


def reference_cases():
    """Each stored case of the coupled model: its design, its angle and its frequencies."""
    cases = {f"seed {seed}": seeded_panel(seed) for seed in range(10)}
    layers = [
        {"areas": {"axial": f"{axial} mm diameter", "transverse": f"{transverse} mm diameter"}}
        for axial, transverse in ((1.3, 1.5), (2.0, 1.8))
    ]
    graded = window(cells=2, layers=2, layer=layers, areas=None)
    return cases | {"graded": (graded, 0, [0.15, 0.3, 0.45])} | printed_windows()


def printed_windows():
    """The pressure window example's result, as designed and at each corner of the printer's errors,
    at the ends of its band. The transmission has one peak, between them."""
    design = lc.load(FIXTURE.with_name("pressure-window-design.toml"))
    length, cases = 1e3 * design.length, {}
    for struts, plates in [(0, 0), *product((-0.05, 0.05), repeat=2)]:
        step = struts / length * np.pi**0.5 / 2
        areas = {group: (area**0.5 + step) ** 2 for group, area in design.areas.items()}
        part = replace(design.part, end_plates=design.part.end_plates + plates)
        printed = replace(design, areas=areas, part=part)
        cases[f"window {struts:+} {plates:+}"] = printed, 0, list(design.target.band)
    return cases
