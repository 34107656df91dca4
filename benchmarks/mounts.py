"""Ten seeded mount problems: design each, and then check it on the solid model of the whole part.

Each asks for the lightest small mount with a load, a bounce and an isolation that a random design
is known to have. Give the model to design on, and any seeds: ``mounts.py solid 0 1``.
"""

import sys
import time

import numpy as np

import latticecad as lc

PA12 = {"density": "930 kg/m³", "youngs_modulus": "1.7 GPa", "poissons_ratio": 0.35}
MATERIAL = PA12 | {"yield_strength": "42 MPa", "loss_factor": 0.03}
PARTS = [("sc", [2, 1, 1]), ("kelvin", [1, 1, 1]), ("bcc", [1, 1, 1]), ("sc", [3, 1, 1])]
HOLDS = 0.05


def request(seed, model):
    random, (cell, cells) = np.random.default_rng([seed, 23]), PARTS[seed % len(PARTS)]
    length = random.uniform(12, 25)
    part = {"cells": cells, "payload": f"{random.uniform(0.5, 5):.2f} kg"}
    keys = {"cell": cell, "periodic": 3, "material": MATERIAL, "length": f"{length:.1f} mm"}
    keys |= {"part": part, "beam": {"joints": "finite"}}
    known = lc.define(
        **keys, areas={"default": f"{length * random.uniform(0.1, 0.14):.2f} mm diameter"}
    )
    load, axial = lc.strength(known).load, lc.response(known, modes=1).axial_frequency
    target = {
        "mass": "min",
        "yield_load": f">= {0.8 * load:.0f} N",
        "buckling_load": f">= {0.8 * load:.0f} N",
        "axial_frequency": f"<= {1.1 * axial:.0f} Hz",
        "transmissibility": "<= -20 dB",
        "band": [f"{4 * axial:.0f} Hz", f"{10 * axial:.0f} Hz"],
        "model": model,
    }
    areas = {"default": [f"{length * share:.2f} mm diameter" for share in (0.07, 0.18)]}
    return lc.define(**keys, areas=areas, target=target)


def shortfalls(design):
    """Return by what share the solid misses each limit. A limit that holds has a negative one."""
    goals, solid = design.target.goals, lc.response(design, model="solid", modes=1)
    figures = solid.figures
    return {
        "yield_load": 1 - figures.first_yield()[0] / goals["yield_load"].low,
        "buckling_load": 1 - figures.buckling_loads()[0] / goals["buckling_load"].low,
        "axial_frequency": solid.axial_frequency / goals["axial_frequency"].high - 1,
        "transmissibility": 10 ** ((solid.worst_in_band[1] - goals["transmissibility"].high) / 20)
        - 1,
    }


def main(model="solid", *seeds):
    for seed in map(int, seeds or range(10)):
        problem, start = request(seed, model), time.perf_counter()
        solution = lc.design(problem)
        seconds, missed = time.perf_counter() - start, shortfalls(solution.design)
        verdict = "holds" if max(missed.values()) <= HOLDS else "MISSES"
        shares = ", ".join(f"{name} {share:+.1%}" for name, share in missed.items())
        print(
            f"{seed} {problem.cell.name:6} met in {seconds:.1f} s, and {verdict}: {shares}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
