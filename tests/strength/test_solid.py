"""The solid's strength against closed forms, the frame, the whole mesh and CalculiX."""

import re
from functools import cache

import numpy as np
import pytest

import latticecad as lc
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import COARSE
from latticecad._fem.solids.model import SolidModel
from latticecad._model.sized import sized
from latticecad._physics.strength.figures import buckling_stress, loaded, yield_stress
from programs import output_of, program
from references import rod


def design_of(cell, area=0.015, **keys):
    keys = {"length": "34 mm", "areas": {"default": area}, "beam": {"joints": "finite"}} | keys
    return lc.define(cell=cell, **keys)


def models_of(design, level=COARSE):
    return FrameModel.of(sized(design)), SolidModel.of(sized(design), level=level)


@cache
def cubic_column():
    return models_of(design_of("sc"))


def test_a_solid_rod_buckles_as_eulers_flagpole():
    solid = SolidModel.of(sized(rod(0.02, part={"cells": 4})), level=COARSE)
    assert buckling_stress(solid).min() == pytest.approx(np.pi * 0.02 / 256, rel=0.01)
    assert yield_stress(solid) == pytest.approx([42 / 1700], rel=0.01)


def test_both_models_list_the_same_ways_to_fail():
    frame, solid = cubic_column()
    assert buckling_stress(solid) == pytest.approx(buckling_stress(frame), rel=0.05)
    assert yield_stress(solid).shape == yield_stress(frame).shape
    assert 0.8 < yield_stress(solid).min() / yield_stress(frame).min() < 1  # by its creases


@pytest.mark.slow
@pytest.mark.parametrize("direction", [[1, 0, 0], [0, 0, 1], [0, 1, 1], [1, 2, 3]])
def test_free_sides_give_the_modulus_of_the_elasticity_tensor(direction):
    solid = models_of(design_of("sc", 0.03, periodic=3, direction=direction))[1]
    x, y, z = solid.cell.direction
    stress = np.array([x * x, y * y, z * z, *2**0.5 * np.array([y * z, x * z, x * y])])
    compliance = stress @ np.linalg.solve(solid.elasticity(), stress)
    assert loaded(solid).stress.modulus == pytest.approx(1 / compliance, rel=1e-4)


def test_a_socket_weakens_the_solid_about_as_it_does_the_frame():
    frame, solid = models_of(design_of("sc", masses={"corner": "4 mm tungsten-carbide"}))
    for figure, share in ((yield_stress, 0.6), (buckling_stress, 1)):
        assert figure(solid).min() < share * figure(cubic_column()[1]).min()
        assert figure(solid).min() == pytest.approx(figure(frame).min(), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{"periodic": 2}, {"periodic": 3, "direction": [0, 1, 0]}],
    ids=["slab", "bulk"],
)
def test_the_wedge_gives_what_the_whole_period_does(keys, monkeypatch):
    solid = models_of(design_of("sc", 0.03, **keys))[1]
    modulus, yields, buckles = (
        loaded(solid).stress.modulus,
        yield_stress(solid).min(),
        buckling_stress(solid).min(),
    )
    region = SolidModel.region
    monkeypatch.setattr(
        SolidModel, "region", lambda self, kept: region(self, np.arange(len(kept)) == 0)
    )
    whole = SolidModel.of(solid.cell, level=COARSE)
    assert loaded(whole).stress.modulus == pytest.approx(modulus, rel=1e-5)
    # The cell sways alike along x and z, but its mesh does not. The whole period takes the lesser.
    assert -1e-4 < buckles / buckling_stress(whole).min() - 1 < 3e-3
    assert yield_stress(whole).min() == pytest.approx(yields, rel=0.01)


@pytest.mark.slow
def test_both_strengths_converge_while_the_stress_in_the_creases_grows():
    coarse, fine = (models_of(design_of("kelvin", 0.012), level)[1] for level in (COARSE, 1))
    assert loaded(fine).stress.von_mises.max() > 1.3 * loaded(coarse).stress.von_mises.max()
    for figure in (yield_stress, buckling_stress):
        print(f"{figure.__name__}: {figure(coarse).min():.4g}, then {figure(fine).min():.4g}")
        assert figure(coarse).min() == pytest.approx(figure(fine).min(), rel=0.03)


@pytest.mark.slow
# One column shears and one bends. The frame's errors are those in docs/validation.md.
@pytest.mark.parametrize(("cell", "cells", "frame_error"), [("sc", 10, -0.05), ("bcc", 6, 0.039)])
def test_calculix_buckles_the_exported_column_at_our_load(cell, cells, frame_error, tmp_path):
    ccx, pressure = program("ccx"), 0.1
    design = design_of(cell, 0.02, length="10 mm", part={"cells": cells, "end_plates": "1.5 mm"})
    mesh = lc.mesh(design, tmp_path / "mesh.inp", sample=True, size=2)
    step = f"*BOUNDARY\nxmin_nodes, 1, 3\n*STEP\n*BUCKLE\n2, 0.01, 8\n*DSLOAD\nxmax, P, {pressure}"
    deck = (tmp_path / "mesh.inp").read_text().split("*STEP")[0]
    (tmp_path / "column.inp").write_text(f"{deck}{step}\n*END STEP\n")
    assert "*ERROR" not in output_of(ccx, "column", cwd=tmp_path)
    factor = float(re.search(r"^ +1 +(\S+)$", (tmp_path / "column.dat").read_text(), re.M)[1])
    theirs = factor * pressure * np.ptp(mesh.points, axis=0)[1:].prod()
    frame, solid = (
        lc.strength(design, model=model).to_dict()["si"]["buckling_stress"] * design.length**2
        for model in ("frame", "solid")
    )
    print(f"{cell}: frame {frame:.4g} N, solid {solid:.4g} N, CalculiX {theirs:.4g} N")
    assert solid == pytest.approx(theirs, rel=0.05)
    assert frame / theirs - 1 == pytest.approx(frame_error, abs=0.01)
