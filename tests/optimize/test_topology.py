"""Ranges from 0, in which the search chooses between no strut and a printable one."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest

import latticecad as lc
from latticecad._optimize.problem.request import next_request
from latticecad._optimize.search import topology

THINNEST, THICKEST = "0.8 mm diameter", "2.4 mm diameter"  # the first is the SLS printer's
SIGNS = {"density": -1, "stiffness": 1, "speed": 1}


def keys_of(cell, periodic=3):
    beam = {"joints": "finite", "elements": 1}
    return {"cell": cell, "periodic": periodic, "length": "15 mm", "omega": 0.1, "beam": beam}


def seeded_problem(seed):
    """Limits near the figures of a random design, and a third figure to make the most of."""
    random = np.random.default_rng(seed)
    keys = keys_of(("bcc", "fcc", "octet", "sc")[seed % 4], periodic=(3, 1)[seed % 3 == 0])
    groups = list(lc.define(**keys).areas)
    known = lc.analyze(lc.define(**keys, areas={g: random.uniform(0.003, 0.012) for g in groups}))
    figures = {"density": known.density, "stiffness": known.stiffness}
    figures["speed"] = known.waves[0].speed
    objective, limited = random.permutation(list(SIGNS))[:2].tolist()
    limit = f"{'>=' if SIGNS[limited] > 0 else '<='} {figures[limited] * random.uniform(0.6, 1)}"
    target = {objective: "max" if SIGNS[objective] > 0 else "min", limited: limit}
    return keys | {"target": target}, groups, objective


def check_against_every_subset(seed):
    keys, groups, objective = seeded_problem(seed)
    results = []
    for entries in product([[THINNEST, THICKEST], 0], repeat=len(groups)):
        with suppress(lc.InputError, lc.UnreachableTargetError):
            alone = lc.design(lc.define(**keys, areas=dict(zip(groups, entries, strict=True))))
            results.append(SIGNS[objective] * alone.achieved[objective])
    solution = lc.design(lc.define(**keys, areas={"default": [0, THICKEST]}))
    found = SIGNS[objective] * solution.achieved[objective]
    assert found == pytest.approx(max(results), rel=0.01)
    assert min(solution.to_dict()["diameters_mm"].values()) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_ten_problems_against_every_subset_of_the_groups(seed):
    check_against_every_subset(seed)


@pytest.mark.parametrize("most_exhaustive", [5, 0])
def test_the_lightest_lattice_keeps_the_thinnest_struts_that_hang_together(
    most_exhaustive, monkeypatch, tmp_path
):
    """Of BCC's three groups, the cube's edges alone are shortest: 3 L a cell, against 4 √3 L."""
    monkeypatch.setattr(topology, "_MOST_EXHAUSTIVE", most_exhaustive)
    keys = keys_of("bcc") | {"beam": {"joints": "point", "elements": 1}}
    request = lc.define(**keys, areas={"default": [0, THICKEST]}, target={"density": "min"})
    solution = lc.design(request, tmp_path / "a.toml")
    area = np.pi / 4 * (0.8 / 15) ** 2
    assert solution.achieved["density"] == pytest.approx(3 * area)
    stored = lc.load(tmp_path / "a.toml")
    assert stored.areas == pytest.approx({"axial": area, "transverse": area, "diagonal": 0})
    assert stored.ranges.areas == request.areas


def test_a_missed_target_says_what_any_choice_of_groups_can_attain():
    keys = {"cell": "bcc", "periodic": 3, "beam": {"joints": "point", "elements": 1}}
    areas = {"default": 0.01, "diagonal": [0, 0.017]}
    with pytest.raises(lc.UnreachableTargetError) as failure:
        lc.design(lc.define(**keys, areas=areas, target={"density": 0.5}))
    fullest = 0.03 + 4 * 3**0.5 * 0.017
    assert failure.value.nearest.attainable["density"] == pytest.approx((0.03, fullest))


def test_a_result_with_a_group_left_out_opens_again_without_it():
    areas = {"default": 0.01, "transverse": 0}
    result = lc.define(**keys_of("bcc"), areas=areas, target={"density": "min"})
    again = next_request(result, result.material, 0.0).areas
    assert again == {"axial": (0.005, 0.02), "transverse": 0, "diagonal": (0.005, 0.02)}
