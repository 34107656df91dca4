"""Every quantity's gradient against central differences of its own value."""

from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import waves_through
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.coverage import coverage_of

GAP = {"gap": [0.33, 0.4]}
CASES = [
    ("density", {"density": "min"}, 2),
    ("stiffness", {"stiffness": "max"}, 2),
    ("youngs_modulus", {"youngs_modulus": "max"}, 2),
    ("transmission", {"transmission": "max", "band": [0.2, 0.25]}, 2),
    ("attenuation", {"attenuation": "max"}, 2),
    ("yield_stress", {"yield_stress": "max"}, 2),
    ("buckling_stress", {"buckling_stress": "max"}, 2),
    ("speed", {"speed": "max", "band": [0.2, 0.25]}, 1),
    ("impedance", {"impedance": "max"}, 1),
    ("spread", {"speed": 0.4, "stiffness": 0.03, "spread": "min"}, 1),
    ("spread", {"transmission": 0.5, "spread": "min"}, 2),
    ("gap", GAP, 1),
    ("gap", GAP | {"family": "bending"}, 1),
    ("gap", GAP | {"family": "all"}, 1),
    (coverage_of(quantity_of(None, "gap")), {"gap": [0.25, 0.6]}, 1),
]
LOSSY = {
    "density": "930 kg/m³",
    "youngs_modulus": "1.7 GPa",
    "poissons_ratio": 0.35,
    "loss_factor": 0.02,
    "yield_strength": "40 MPa",
}


@pytest.mark.parametrize(("name", "target", "layers"), CASES)
def test_a_gradient_matches_differences(name, target, layers):
    design = lc.define(
        cell="sc",
        material=LOSSY,
        length="34 mm",
        omega=0.22,
        masses={"corner": [0, 0.02]},
        beam={"joints": "finite"},
        media={"before": 0.03, "after": 0.06},
        part={"cells": 4, "layers": layers},
        uncertainty={"modulus": "3%"},
        target=target,
    )
    variables, random = Variables(design), np.random.default_rng(1)
    sizes = variables.sizes(random.uniform(0.3, 0.7, len(variables)))

    def state(at):
        plain = state_of(variables, at, Problem.of(design, 0.01))
        return replace(
            plain, followed=next(waves_through(plain.layers[0], plain.omegas, "longitudinal"))
        )

    step = 1e-5 * sizes * random.uniform(-1, 1, len(sizes))
    change = (state(sizes + step).values(name) - state(sizes - step).values(name)) / 2
    assert np.abs(change).max() > 0
    assert state(sizes).slopes(quantity_of(None, name)) @ step == pytest.approx(
        change, rel=1e-3, abs=1e-13
    )
