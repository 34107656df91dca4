from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import latticecad as lc
from references import HI, LO

FINITE = {"joints": "finite"}
CELLS = {"sc": {}, "bcc": {"transverse": "axial"}, "octet": {}, "hexagonal": {"spoke": "ring"}}


def request(cell, **target):
    return lc.define(cell=cell, omega=0.2, areas=CELLS[cell], beam=FINITE, target=target)


def figures(design):
    medium = lc.model(design)
    speeds = [wave.speed for wave in medium.waves(design.omega) if wave.speed > 0]
    return {
        "density": medium.density,
        "stiffness": medium.stiffness,
        "speed": max(speeds, default=0),
    }


@cache
def grid(cell, steps):
    design = request(cell, density="min")
    free = [group for group, entry in design.areas.items() if not isinstance(entry, str)]
    return [
        figures(replace(design, areas=design.areas | dict(zip(free, areas, strict=True))))
        for areas in product(np.geomspace(LO, HI, steps).tolist(), repeat=len(free))
    ]


def check_against_grid(seed, steps):
    random, cell = np.random.default_rng(seed), list(CELLS)[seed % 4]
    table = grid(cell, steps)
    known = random.choice([row for row in table if row["speed"] > 0.05])
    objective, *limited = random.permutation(["density", "stiffness", "speed"]).tolist()
    signs = {"density": -1, "stiffness": 1, "speed": 1}
    limits = {name: known[name] * (1 - signs[name] * random.uniform(0, 0.05)) for name in limited}
    goals = {name: f"{'>=' if signs[name] > 0 else '<='} {end!r}" for name, end in limits.items()}
    goals[objective] = "max" if signs[objective] > 0 else "min"

    def holds(row):
        return all(signs[name] * (row[name] - end) >= 0 for name, end in limits.items())

    solution = lc.design(request(cell, **goals))
    found = figures(solution.design)
    best = max(signs[objective] * row[objective] for row in table if holds(row))
    assert holds(found)
    assert signs[objective] * found[objective] >= best - 0.005 * abs(best)
    assert set(solution.binding) == {
        n for n, end in limits.items() if abs(found[n] / end - 1) < 1e-3
    }


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_limits_hold_and_no_point_of_a_grid_does_better(seed):
    check_against_grid(seed, 12)


@pytest.mark.slow
def test_twenty_problems_against_a_dense_grid():
    for seed in range(100, 120):
        check_against_grid(seed, 50)


def test_the_result_says_which_limits_bind(write):
    text = 'cell = "sc"\n[target]\ndensity = "min"\nstiffness = ">= 60 MPa"\nspeed = ">= 100 m/s"\n'
    result = lc.design(write(text)).to_dict()
    assert result["target"]["binding"] == ["stiffness"]
    assert result["target"]["misses"] == {"stiffness": 0, "speed": 0}
    assert (
        result["si"]["stiffness"] == pytest.approx(60e6, rel=1e-5)
        and result["si"]["stiffness"] >= 60e6
    )


def test_a_quantity_takes_two_limits():
    solution = lc.design(request("sc", stiffness=[">= 0.03", "<= 0.04"], density="max"))
    assert solution.achieved["stiffness"] == pytest.approx(0.04, rel=1e-4)


def test_limits_that_cannot_hold_together_give_the_nearest_design_and_what_can_be_had():
    with pytest.raises(lc.UnreachableTargetError, match="at best with the other goals") as failure:
        lc.design(request("sc", density="<= 0.05", stiffness=">= 0.06"))
    nearest = failure.value.nearest
    assert failure.value.exit_status == 3 and not nearest.met
    assert nearest.misses["density"] > 0 > nearest.misses["stiffness"]
    assert figures(nearest.design)["density"] == pytest.approx(nearest.achieved["density"])


SPECIFIC = lc.Quantity(name="specific", value=lambda medium: medium.stiffness / medium.density)


def test_a_quantity_with_no_gradient_is_optimised_by_differences():
    """The value is inside the box, where no point of the survey lies."""
    exact = lc.Quantity(name="exact", takes=("stiffness", "density"), value=np.divide)
    found, expected = (
        lc.design(lc.define(cell="bcc", beam=FINITE, target={each: 0.3, "density": "min"})).design
        for each in (SPECIFIC, exact)
    )
    assert figures(found)["stiffness"] / figures(found)["density"] == pytest.approx(0.3, rel=1e-5)
    assert found.areas == pytest.approx(expected.areas, rel=1e-3)


def test_a_quantity_may_have_a_gradient_a_unit_and_either_sign():
    calls = []

    def gradient(medium):
        calls.append(medium.model)
        return [1, -1, 0]

    excess = lc.Quantity(
        name="excess",
        value=lambda medium: medium.cell.areas["axial"] - medium.cell.areas["transverse"],
        gradient=gradient,
        unit="per mille",
        scale=lambda material: 1000,
    )
    target = {excess: "<= -5 per mille", "stiffness": "max"}
    areas = lc.design(lc.define(cell="sc", target=target)).design.areas
    assert (areas["axial"], areas["transverse"]) == pytest.approx((HI - 0.005, HI), rel=1e-4)
    assert set(calls) == {"frame"}


def test_a_result_for_a_python_quantity_is_saved_so_that_it_opens(tmp_path):
    with pytest.warns(lc.LatticecadWarning, match="only a plugin can name 'specific'"):
        solution = lc.design(lc.define(cell="sc", target={SPECIFIC: "max"}), tmp_path / "a.toml")
    assert lc.load(tmp_path / "a.toml").areas == solution.design.areas


def test_a_quantity_that_gives_nan_is_an_error_and_not_a_result():
    broken = lc.Quantity(name="broken", value=lambda medium: np.nan)
    with pytest.raises(lc.LatticecadError, match="'broken' gave NaN"):
        lc.design(lc.define(cell="sc", target={broken: "max"}))
