from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq

import latticecad as lc
from print_errors import forward_speed, printed, speed_spread
from references import HI, LO, rod

COMMON = {"length": "34 mm", "beam": {"joints": "finite"}}


def least_spread_on_a_grid(cell, speed, steps):
    """The last area is solved for, so that each design of the grid has just that speed."""
    design, spreads = lc.define(cell=cell, **COMMON), []
    areas = np.geomspace(LO, HI, steps).tolist()
    for others in product(areas, repeat=len(design.areas) - 1):

        def with_axial(area, others=others):
            return replace(design, areas=dict(zip(design.areas, (area, *others), strict=True)))

        def miss(area):
            return forward_speed(with_axial(area)) - speed

        misses = np.array([miss(area) for area in areas])
        for at in np.flatnonzero(misses[:-1] * misses[1:] < 0):
            if abs(miss(area := brentq(miss, areas[at], areas[at + 1], xtol=1e-8))) < 1e-4:
                spreads.append(speed_spread(with_axial(area)))
    return min(spreads)


def check_spread(seed, steps):
    random, cell = np.random.default_rng(seed), ("sc", "bcc", "octet", "hexagonal", "fcc")[seed % 5]
    design, speed = lc.define(cell=cell, **COMMON), 0
    while speed < 0.1:
        speed = forward_speed(
            replace(design, areas={g: random.uniform(LO, HI) for g in design.areas})
        )
    solution = lc.design(lc.define(cell=cell, **COMMON, target={"speed": speed}))
    assert solution.spread.total == pytest.approx(speed_spread(solution.design), rel=1e-6)
    assert solution.spread.total < 1.1 * least_spread_on_a_grid(cell, speed, steps)


def test_the_default_design_is_the_least_sensitive():
    check_spread(0, 10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 20))
def test_ten_targets_have_nearly_the_least_spread_of_a_grid(seed):
    check_spread(seed, 9)


def test_a_ball_that_buys_nothing_is_left_out():
    request = lc.define(
        cell="sc", **COMMON, masses={"corner": [0, 0.034]}, target={"stiffness": 0.04}
    )
    assert lc.design(request).design.masses == {"corner": 0}


@pytest.mark.slow
def test_the_spread_is_a_quantity_to_limit():
    keys = {"cell": "sc", **COMMON}
    light, sturdy = (
        lc.design(lc.define(**keys, target={"speed": 0.4, "density": "min"} | extra))
        for extra in ({}, {"spread": "<= 5%"})
    )
    assert speed_spread(light.design) > 0.055 and sturdy.binding == ("spread",)
    assert speed_spread(sturdy.design) == pytest.approx(0.05, rel=1e-4)


def test_each_source_of_a_rods_spread_has_its_closed_form():
    keys = {
        "length": "20 mm",
        "omega": 0.01,
        "uncertainty": {"diameter": "0.1 mm", "modulus": "3%"},
    }
    speed = lc.design(rod(**keys, target={"speed": 1.0})).spread
    assert speed.sources["modulus"] == pytest.approx((1.03**0.5 - 0.97**0.5) / 2, rel=1e-3)
    assert speed.sources["diameter"] < 1e-5
    stiffness = lc.design(rod(**keys, target={"stiffness": 1.0})).spread
    share = 0.1 / (40 * (0.01 / np.pi) ** 0.5)
    assert stiffness.sources == pytest.approx({"diameter": 2 * share, "modulus": 0.03})
    assert stiffness.total == pytest.approx((1.03 * (1 + share) ** 2 - 0.97 * (1 - share) ** 2) / 2)
    assert stiffness.scatter == pytest.approx(2 * share / 10**0.5)  # ten struts in series


def test_the_tolerance_study_tells_a_vanished_strut_from_a_band_gap():
    thin = lc.define(
        cell="sc", length="3 mm", areas={"default": 0.005}, omega=0.1, part={"cells": 1}
    )
    assert lc.export(thin).speed_spread.causes == {"thin": "the struts vanish"}
    near_edge = lc.define(cell="sc", **COMMON, areas={"default": 0.007}, part={"cells": 1})
    assert forward_speed(near_edge) > 0 == forward_speed(printed(near_edge, -0.3))
    assert "band gap" in lc.export(near_edge).speed_spread.causes["thin"]


def test_a_range_of_lengths_is_searched_within_the_build_volume():
    keys = {
        "cell": "sc",
        "frequency": "200 Hz",
        "areas": {"axial": "3 mm diameter", "transverse": ["2 mm diameter", "4 mm diameter"]},
        "part": {"printer": "sls"},
    }
    solution = lc.design(lc.define(**keys, length=["10 mm", "400 mm"], target={"density": "min"}))
    design, diameters = solution.design, solution.to_dict()["diameters_mm"]
    assert design.frequency == pytest.approx(200) and design.lengths is None
    assert diameters == pytest.approx({"axial": 3, "transverse": 2})
    part = lc.export(design)
    assert 580 < part.to_dict()["extents_mm"][0] <= 600 and all(c.passed for c in part.checks)


def test_the_length_is_chosen_to_meet_a_target_that_fixed_areas_leave_open():
    keys = {"cell": "sc", "frequency": "2 kHz", "areas": {"default": 0.01}}
    design = lc.design(lc.define(**keys, length=["10 mm", "60 mm"], target={"speed": 0.45})).design
    again = lc.define(**keys, length=f"{design.length:.12f} m")
    assert forward_speed(again) == pytest.approx(0.45, rel=1e-4)


def test_a_part_that_cannot_fit_the_printer_is_said():
    keys = {
        "cell": "sc",
        "frequency": "200 Hz",
        "part": {"printer": "sls"},
        "target": {"density": "min"},
    }
    assert "cells of 376.6 mm" in lc.design(lc.define(**keys)).warnings[0]
    with pytest.raises(lc.InputError, match=r"length: .* does not fit the sls printer"):
        lc.design(lc.define(**keys, length=["100 mm", "400 mm"]))


def test_scatter_does_not_average_out_of_a_strength():
    spread = lc.design(rod(length="20 mm", target={"yield_stress": ">= 1 MPa"})).spread
    assert spread.scatter == pytest.approx(spread.sources["diameter"], rel=1e-3)
