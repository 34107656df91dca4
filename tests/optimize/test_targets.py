from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import latticecad as lc
from latticecad._geometry.printing.socket_mass import socket_masses
from latticecad._model.ball import STOCK_BALLS
from latticecad._model.sized import sized
from latticecad._optimize.search import frame_search
from random_designs import attainable_targets
from references import ROOT

MASSES = {"default": [0, 0.034]}
MAXIMA = {"sc": 0.6029, "bcc": 0.4531, "fcc": 0.5163, "octet": 0.3136, "hexagonal": 0.6972}


def solved(cell="bcc", masses=MASSES, **keys):
    return lc.design(lc.define(cell=cell, masses=masses, beam={"joints": "point"}, **keys))


@pytest.mark.parametrize("cell", MAXIMA)
def test_the_greatest_speed_with_every_group_free(cell):
    solution = solved(cell, {}, target={"speed": "max"})
    speeds = [wave.speed for wave in lc.analyze(solution.design).waves]
    assert max(speeds) == solution.achieved["speed"] > MAXIMA[cell] - 0.001


@pytest.mark.parametrize(
    ("cell", "speed", "branch"), [("sc", 0.54, 1), ("bcc", 0.43, 1), ("fcc", 0.48, 3)]
)
def test_tied_edges_give_the_papers_maxima(cell, speed, branch):
    solution = solved(cell, areas={"transverse": "axial"}, target={"speed": "max"})
    assert solution.achieved["speed"] == pytest.approx(speed, abs=0.01)
    assert solution.branch == branch
    assert solution.design.areas["transverse"] == solution.design.areas["axial"]


def is_met(cell, goals):
    try:
        analysis = lc.analyze(solved(cell, target=goals).design)
    except lc.UnreachableTargetError:
        return False
    found = [(wave.speed, analysis.density, analysis.stiffness) for wave in analysis.waves]
    return any(np.allclose(figures, list(goals.values()), rtol=1e-3, atol=0) for figures in found)


def test_a_few_attainable_targets_are_met():
    assert all(is_met(*target) for target in islice(attainable_targets(1000), 10))


@pytest.mark.slow
def test_two_hundred_attainable_targets_are_met():
    met = sum(is_met(*target) for target in islice(attainable_targets(0), 200))
    print(met, "of 200 met")
    assert met >= 198


def test_extremes_at_a_fixed_density():
    fastest, slowest = (solved(target={"speed": end, "density": 0.17}) for end in ("max", "min"))
    for solution in (fastest, slowest):
        assert lc.analyze(solution.design).density == pytest.approx(0.17, rel=1e-6)
    assert fastest.achieved["speed"] > 0.4217  # BCC fast has nearly this density
    assert slowest.band_edge and not fastest.band_edge
    assert "band edge" in slowest.warnings[0]
    assert 0 < min(abs(wave.speed) for wave in lc.analyze(slowest.design).waves) < 0.002


def test_a_design_beside_a_band_edge_says_so():
    assert "band edge" in solved("sc", {}, target={"impedance": "air"}).warnings[0]
    assert solved("sc", {}, target={"speed": 0.5}).warnings == ()


def test_a_design_that_propagates_is_found_from_within_a_gap(monkeypatch):
    # Only the very thickest struts lift the first branch to this frequency. The usual survey would
    # try them, so this one has the middle of the box alone.
    monkeypatch.setattr(frame_search, "_sample", lambda is_log, count: [np.full(len(is_log), 0.5)])
    solution = solved("sc", {}, omega=0.47, target={"speed": "max", "branch": 1})
    assert lc.analyze(solution.design).waves[0].branch == 1


def test_the_lowest_branch_that_can_meet_the_target_is_chosen():
    assert solved("fcc", {}, omega=0.3, target={"speed": 0.1}).branch == 1
    assert solved("fcc", {}, omega=0.3, target={"speed": 0.5}).branch == 3


def test_an_unreachable_target_gets_the_nearest_design_and_the_range():
    with pytest.raises(lc.UnreachableTargetError, match="attains 0 m/s to 815") as failure:
        solved("sc", {}, target={"speed": 0.9})
    nearest = failure.value.nearest
    assert not nearest.met
    assert nearest.misses["speed"] == pytest.approx(0.6029 / 0.9 - 1, abs=1e-3)
    assert nearest.attainable["speed"] == pytest.approx((0, 0.6029), abs=1e-3)


@pytest.mark.parametrize("masses", [{}, {"corner": [0, 0.01]}])
def test_joint_masses_are_advised_only_if_none_is_free(masses):
    with pytest.raises(lc.UnreachableTargetError) as failure:
        solved("sc", masses, target={"speed": 0.9})
    assert ("Allow joint masses" in str(failure.value)) == (not masses)


def test_a_frequency_that_no_design_carries_is_out_of_reach():
    with pytest.raises(lc.UnreachableTargetError, match="No design within the ranges carries"):
        solved("sc", {}, omega=0.7, target={"speed": 0.1, "branch": 1})


def test_weights_choose_which_goal_gives_way():
    misses = []
    for weights in ({"speed": 1000}, {"stiffness": 1000}):
        with pytest.raises(lc.UnreachableTargetError) as failure:
            solved("sc", {}, target={"speed": 0.58, "stiffness": 0.04, "weights": weights})
        misses.append(failure.value.nearest.misses)
    assert abs(misses[0]["speed"]) < 0.01 < abs(misses[0]["stiffness"])
    assert abs(misses[1]["stiffness"]) < 0.01 < abs(misses[1]["speed"])


@pytest.mark.parametrize(("family", "speed"), [("torsional", 0.3), ("shear", 0.21)])
def test_other_families_are_targets(family, speed):
    solution = solved("octet", {}, omega=0.15, target={"speed": speed, "family": family})
    wave = lc.analyze(solution.design).waves[0]
    assert wave.family == family.replace("shear", "bending")
    assert wave.speed == pytest.approx(speed, rel=1e-4)


def test_a_target_holds_across_a_band():
    design = solved("octet", target={"speed": 0.3, "band": [0.3, 0.36], "tolerance": 0.02}).design
    speeds = [
        lc.analyze(replace(design, omega=o)).waves[0].speed for o in np.linspace(0.3, 0.36, 25)
    ]
    assert speeds == pytest.approx([0.3] * 25, rel=0.02)


def test_the_greatest_speed_over_a_band_is_that_of_its_worst_frequency():
    solution = solved("sc", {}, target={"speed": "max", "band": [0.3, 0.4]})
    single = solved("sc", {}, omega=0.4, target={"speed": "max"})
    assert solution.achieved["speed"] == pytest.approx(single.achieved["speed"], rel=1e-4)


def test_masses_become_stock_balls_and_the_target_still_holds():
    goals = {"speed": 0.2, "density": 0.2, "stiffness": 0.04}
    design = solved(frequency="2.2 kHz", target=goals).design
    balls = [load for load in design.masses.values() if load]
    assert balls and all(ball in STOCK_BALLS for ball in balls)
    analysis = lc.analyze(design)
    found = (analysis.waves[0].speed, analysis.density, analysis.stiffness)
    assert found == pytest.approx(list(goals.values()), rel=1e-3)
    assert design.socket_masses == pytest.approx(socket_masses(sized(design)), rel=0.02)


@pytest.mark.slow
def test_the_users_own_balls_are_used_or_the_lack_is_said():
    keys = {"frequency": "2.2 kHz", "masses": {"corner": [0.003, 0.034]}, "target": {"speed": 0.3}}
    ball = solved(**keys, part={"balls": ["3/16 in steel"]}).design.masses["corner"]
    assert (ball.diameter, ball.material.name) == (4.7625, "steel")
    assert "made to measure" in solved(**keys, part={"balls": ["1 mm steel"]}).warnings[0]


def test_a_named_printer_bounds_the_struts():
    keys = {"masses": {}, "length": "8 mm", "target": {"density": "min"}}
    free, bounded = solved(**keys), solved(**keys, part={"printer": "sls"})
    assert min(free.design.areas.values()) == 0.00425
    assert 16 * (min(bounded.design.areas.values()) / np.pi) ** 0.5 == pytest.approx(0.8)
    with pytest.raises(lc.InputError, match="thinnest strut"):
        solved(**keys | {"length": "4 mm"}, part={"printer": "sls"})


def test_a_named_printer_rules_out_balls_whose_socket_it_cannot_make():
    keys = {"length": "34 mm", "masses": {"corner": [1e-4, 0.01]}, "target": {"density": "min"}}
    small, printable = (
        solved(**keys, part=part).design for part in ({}, {"printer": {"min_hole": "2 mm"}})
    )
    assert small.masses["corner"].diameter < 2
    assert all(check.passed for check in lc.export(printable).checks)


@pytest.mark.slow
def test_the_metal_example_has_the_impedance_of_water_and_no_stiffer_neighbour():
    request = lc.load(ROOT / "examples" / "water-matched-metal.toml")
    solution = lc.design(request)
    assert solution.to_dict()["si"]["waves"][0]["impedance"] == pytest.approx(1.48e6, rel=1e-3)
    goals = {**request.target.goals, "stiffness": 1.01 * solution.achieved["stiffness"]}
    with pytest.raises(lc.UnreachableTargetError):
        lc.design(replace(request, target=replace(request.target, goals=goals)))


@pytest.mark.slow
def test_what_stock_balls_cost_is_said():
    keys = {"material": "ti-6al-4v", "frequency": "5 kHz"}
    solution = solved("octet", **keys, target={"impedance": "water", "stiffness": "max"})
    assert "Stock balls cost 6.7%" in solution.warnings[0]


WIDE = {"cell": "octet", "periodic": 3, "frequency": "5 kHz", "beam": {"joints": "point"}}


@pytest.mark.parametrize("length", ["4 mm", ["2 mm", "6 mm"]])
def test_ranges_whose_thickest_corner_overfills_the_cell_are_searched_up_to_it(length, tmp_path):
    areas = {"default": ["0.5 mm diameter", "2 mm diameter"]}
    request = lc.define(**WIDE, length=length, areas=areas, target={"density": "max"})
    # Point joints count the overlaps twice, so their density is the share that struts fill.
    assert lc.design(request, tmp_path / "a.toml").achieved["density"] == pytest.approx(1, 1e-5)
    assert lc.analyze(tmp_path / "a.toml").density == pytest.approx(1, 1e-5)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        (["2 mm diameter", "3 mm diameter"], 'cells of 4 mm, try default = "0.49 mm diameter"'),
        ([0.2, 0.3], "try default = 0.012"),
        ("2 m diameter", "2 m diameter is impossible. It is too large for cells of 4 mm"),
    ],
)
def test_struts_that_cannot_fit_get_advice_in_the_units_that_were_typed(typed, advice):
    with pytest.raises(lc.InputError, match=advice):
        lc.define(**WIDE, length="4 mm", areas={"default": typed})


def test_a_printer_whose_thinnest_struts_overfill_the_cell_is_blamed():
    keys = {"length": "2 mm", "areas": {"default": [0.01, 0.2]}, "part": {"printer": "sls"}}
    with pytest.raises(lc.InputError, match="areas: even the thinnest struts"):
        lc.design(lc.define(**WIDE, **keys, target={"density": "min"}))
