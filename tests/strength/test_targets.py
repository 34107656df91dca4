"""Yield and buckling as limits on a design."""

import re
from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._physics.strength import frame_stress
from references import ROOT

CELLS = ("sc", "bcc", "fcc", "octet", "hexagonal", "kelvin", "diamond", "re-entrant")
QUANTITIES = ("yield_stress", "buckling_stress")


def seeded_problem(seed):
    """The lightest design as strong as a random one, which shows that the limits can be met."""
    random = np.random.default_rng(seed)
    keys = {
        "cell": CELLS[seed % len(CELLS)],
        "material": ("pa12", "ti-6al-4v", "316l")[seed % 3],
        "beam": {"joints": str(random.choice(["point", "finite"]))},
        "part": {"cells": int(random.integers(2, 9))},
    }
    groups = lc.define(**keys).areas
    areas = {group: 0.001 * 10 ** random.uniform(0.2, 0.9) for group in groups}
    witness = lc.define(**keys, areas=areas)
    limits = {name: getattr(lc.strength(witness), name) for name in QUANTITIES}
    target = {"density": "min"} | {name: f">= {limit!r}" for name, limit in limits.items()}
    return lc.define(**keys, areas={"default": [0.001, 0.01]}, target=target), witness, limits


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_every_limit_holds_with_twice_the_elements(seed, monkeypatch):
    request, witness, limits = seeded_problem(seed)
    design = lc.design(request).design
    assert lc.model(design).density <= lc.model(witness).density * (1 + 1e-4)
    finer = replace(design, beam=replace(design.beam, elements=2 * design.beam.elements))
    margins = [getattr(lc.strength(finer), name) / limit - 1 for name, limit in limits.items()]
    assert 0 <= min(margins) < 1e-3
    # The element's order is what sets the error, so double that too.
    monkeypatch.setattr(frame_stress, "BUBBLES", 2 * frame_stress.BUBBLES)
    assert lc.strength(finer).buckling_stress > (1 - 1e-4) * limits["buckling_stress"]


def test_a_load_that_no_design_carries_exits_3_and_names_the_most(cli, write):
    request = 'cell = "sc"\n[areas]\ndefault = [0.005, 0.015]\n[target]\nyield_stress = ">= 5 MPa"'
    outcome = cli("design", write(request), "-o", "result.toml")
    most = float(re.search(r"attains .* to ([\d.]+) MPa", outcome.err)[1])
    assert outcome.status == 3
    assert most == pytest.approx(4 * 0.015 * 42, rel=1e-3)  # four posts at their thickest


@pytest.mark.slow
def test_the_pressure_window_carries_twice_its_load_on_the_solid():
    design = lc.load(ROOT / "tests" / "fixtures" / "pressure-window-design.toml")
    in_si = lc.strength(design, model="solid").to_dict()["si"]
    assert min(in_si[name] for name in QUANTITIES) >= 8e6
