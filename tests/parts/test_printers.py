from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._geometry.printing.overhang import best_build_direction, elevations, overhanging
from latticecad._model.material import MATERIALS, PA12
from latticecad._model.printer import SLS, default_printer


def overhang_checks(cell, printer):
    part = {"cells": 1, "printer": printer}
    design = lc.define(cell=cell, length="20 mm", areas={"default": 0.01}, part=part)
    return [check for check in lc.export(design).checks if check.rule == "overhang"]


def test_powder_needs_no_overhang_check():
    assert overhang_checks("sc", "sls") == []


def test_a_cube_stands_on_its_corner_in_resin():
    (check,) = overhang_checks("sc", "sla")
    assert not check.passed and "Built along z, the flattest strut is 0°" in check.message
    assert "8 of 12 struts" in check.message and "(1, 1, 1) upward, none" in check.message


def test_no_direction_frees_a_cube_in_metal():
    # The squared sines of three perpendicular struts sum to one, so at most two reach 45°.
    (check,) = overhang_checks("sc", "lpbf")
    assert "8 of 12 struts" in check.message and "(1, 1, 0) upward, 4 would" in check.message


def test_a_body_diagonal_rises_at_35_degrees():
    diagonals = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    up = np.array([0, 0, 1])
    assert elevations(diagonals, up) == pytest.approx(np.degrees(np.arctan(0.5**0.5)))
    assert (overhanging(diagonals, up, 35), overhanging(diagonals, up, 36)) == (0, 4)


@pytest.mark.parametrize("seed", range(5))
def test_struts_in_a_cone_get_a_direction_that_frees_them_all(seed):
    random = np.random.default_rng(seed)
    axis, spread = random.normal(size=3), random.uniform(-0.3, 0.3, (40, 3))  # within 32°
    struts = (axis / np.linalg.norm(axis) + spread) * random.choice([-2, 3], (40, 1))
    assert overhanging(struts, best_build_direction(struts, 45), 45) == 0


def test_the_default_printer_follows_the_material():
    expected = {"pa12": "sls", "pa12-mjf": "mjf", "resin": "sla"}
    expected |= dict.fromkeys(["ti-6al-4v", "alsi10mg", "316l"], "lpbf")
    materials = {name: MATERIALS.get(name) for name in expected}
    assert {name: default_printer(each).name for name, each in materials.items()} == expected
    assert all(each.yield_strength and not each.loss_factor for each in materials.values())


@pytest.mark.parametrize(
    ("name", "density", "modulus", "printer"),
    [
        ("custom", 977, 2.31e9, "sls"),
        ("custom", 1200, 0.08e9, "sls"),
        ("custom", 1200, 2.8e9, "sla"),
        ("custom", 1740, 45e9, "lpbf"),
        ("Glass-filled PA 12", 1220, 3.2e9, "sls"),
    ],
)
def test_a_custom_material_gets_the_printer_of_its_kind(name, density, modulus, printer):
    material = lc.Material(name=name, density=density, youngs_modulus=modulus, poissons_ratio=0.35)
    assert default_printer(material).name == printer


@pytest.mark.parametrize(
    ("record", "field", "value"),
    [
        (PA12, "loss_factor", -0.01),
        (PA12, "loss_factor", np.nan),
        (PA12, "yield_strength", 0),
        (PA12, "yield_strength", 42e9),
        (SLS, "scatter", -0.1),
        (SLS, "bias", np.inf),
        (SLS, "overhang", 91),
    ],
)
def test_an_impossible_figure_is_refused_by_name(record, field, value):
    with pytest.raises(lc.InputError, match=field):
        replace(record, **{field: value})
