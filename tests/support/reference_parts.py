"""Sixteen seeded small parts, and what CalculiX finds on one conforming mesh of each.

No constant of ours was fitted to them. ``python tests/support/reference_parts.py [SEED ...]``
solves them again, and writes tests/fixtures/reference-parts.json. All figures are in SI units.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from manifold3d import CrossSection, Manifold

import latticecad as lc
from calculix_part import solve
from shapes import as_trimesh

FIXTURE = Path(__file__).parents[1] / "fixtures" / "reference-parts.json"
SEEDS = range(16)
CELLS = ("sc", "bcc", "kelvin", "octet")
# Each is as large as CalculiX can solve in about a minute.
BLOCKS = {
    "sc": [(3, 1, 2), (2, 2, 2), (4, 1, 1)],
    "bcc": [(2, 1, 1), (3, 1, 1), (1, 2, 2)],
    "kelvin": [(2, 1, 1), (3, 1, 1), (1, 2, 1)],
    "octet": [(2, 1, 1), (1, 2, 1)],
}
SHAPE_WIDTHS = {"sc": 2.3, "bcc": 1.4, "kelvin": 1.3, "octet": 1.1}  # in cells
BALL_JOINTS = {"sc": "corner", "bcc": "center", "kelvin": "vertex", "octet": "face"}


def reference_design(seed, folder):
    """Seeds go through the four cells, as blocks, blocks with balls, and two sorts of shape."""
    random, cell, sort = np.random.default_rng([seed, 2026]), CELLS[seed % 4], seed // 4
    length = float(random.choice([8, 10, 12, 15]))
    groups = lc.define(cell=cell).areas
    areas = {group: f"{length * random.uniform(0.13, 0.2):.2f} mm diameter" for group in groups}
    plates = f"{length * random.uniform(0.15, 0.25):.1f} mm"
    part = {"end_plates": plates} if (seed + sort) % 4 < 3 and sort < 3 else {}
    if random.random() < 0.5:
        part["payload"] = f"{random.uniform(5, 200):.0f} g"
    keys = {"material": str(random.choice(["pa12", "ti-6al-4v", "resin"])), "periodic": 3}
    if sort < 2:
        part["cells"] = BLOCKS[cell][random.integers(len(BLOCKS[cell]))]
    else:
        keys["direction"] = [0, 0, 1]
        width = length * SHAPE_WIDTHS[cell] * random.uniform(0.95, 1.1)
        for key, body in _bodies(seed, width, width * random.uniform(1, 1.25)).items():
            part[key] = Path(folder) / f"{key}-{seed}.stl"
            as_trimesh(body).export(part[key])
    if seed in (4, 5, 8):
        keys["masses"] = {BALL_JOINTS[cell]: f"{length * 0.2:.1f} mm steel"}
        part |= {"cells": (2, 1, 1)} if sort == 1 else {}
    if seed in (6, 7):  # too many joints for balls in all, so these are graded instead
        thinner = dict.fromkeys(groups, f"{length * 0.125:.2f} mm diameter")
        keys["layer"] = [{"areas": areas}, {"areas": thinner}]
        part |= {"cells": (2, 1, 1), "layers": 2}
    return lc.define(cell=cell, length=f"{length} mm", areas=areas, part=part, **keys)


def _bodies(seed, width, height):
    """Return a shape, and for the last seeds a base and a top."""
    half = width / 2
    if seed >= 14:
        foot = Manifold.cube((0.8 * width, 0.8 * width, 0.3 * height))
        return {
            "shape": Manifold.sphere(0.58 * width, 16).scale((1, 1, height / width)),
            "base": foot.translate((-0.4 * width, -0.4 * width, -0.66 * height)),
            "top": Manifold.cylinder(0.3 * height, 0.7 * half, 0.6 * half, 8).translate(
                (0, 0, 0.36 * height)
            ),
        }
    corner = [(0, 0), (1.1, 0), (1.1, 0.6), (0.6, 0.6), (0.6, 1.1), (0, 1.1)]
    shapes = [
        Manifold.cube((width, 0.85 * width, height)),
        Manifold.cylinder(height, 1.1 * half, 1.1 * half, 24),
        Manifold.cylinder(height, 1.25 * half, 0.85 * half, 16),
        Manifold.extrude(CrossSection([width * np.array(corner)]), height),
    ]
    return {"shape": shapes[(seed + seed // 4 - 2) % 4]}


def references():
    """Return what CalculiX found, by seed."""
    stored = json.loads(FIXTURE.read_text("utf-8")) if FIXTURE.exists() else {}
    return {int(seed): figures for seed, figures in stored.items()}


def figures_of(model, design):
    """Return the same figures from one of our models of the whole part."""
    material, length = design.material, design.length
    force = material.youngs_modulus * length**2
    load, place = model.first_yield(material.yield_strength / material.youngs_modulus)
    return {
        "mass": model.mass * material.density * length**3,
        "spring_rate": model.spring_rate * force / length,
        "natural_frequencies": model.modes(4).values * material.bar_speed / (2 * np.pi * length),
        "yield_load": load * force,
        "yield_place": place * length,
        "buckling_load": model.buckling().values[0] * force,
    }


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            figures = solve(reference_design(seed, folder), Path(folder))
        print(seed, figures, flush=True)
        rows = sorted((references() | {seed: figures}).items())
        lines = ",\n".join(f' "{number}": {json.dumps(each)}' for number, each in rows)
        FIXTURE.write_text("{\n" + lines + "\n}\n", "utf-8")
