"""What the optimiser relies on: true minima, steady vectors and exact gradients."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import latticecad as lc
from latticecad._fem.beams.model import FrameModel
from latticecad._model.sized import sized
from latticecad._physics.strength import figures, frame_buckling, frame_stress
from latticecad._physics.strength.figures import buckling_stress, loaded, yield_stress

CELLS = ("sc", "bcc", "fcc", "octet", "hexagonal", "kelvin", "diamond", "re-entrant")
PAIRS = ((yield_stress, figures.yield_gradient), (buckling_stress, figures.buckling_gradient))


def random_frame(cell, seed, balls=False, **keys):
    model = FrameModel.of(sized(lc.define(cell=cell, areas={"default": 0.004}, **keys)))
    random = np.random.default_rng(seed)
    sizes = np.where(model.variables > 0, model.variables, 0.003 * balls)
    return model.resized(sizes * 4 ** random.uniform(-1, 1, len(sizes)))


@pytest.mark.parametrize("joints", ["point", "finite"])
@pytest.mark.parametrize("seed", range(len(CELLS)))
def test_every_entry_has_the_gradient_of_its_differences(seed, joints):
    model = random_frame(CELLS[seed], seed, balls=seed % 2, beam={"joints": joints})
    sizes = model.variables
    step = 1e-4 * sizes * np.random.default_rng(seed).uniform(-1, 1, len(sizes))
    ahead, behind = model.resized(sizes + step), model.resized(sizes - step)
    for figure, gradient in PAIRS:
        differences = (figure(ahead) - figure(behind)) / 2
        assert np.abs((gradient(model) @ step - differences) / figure(model)).max() < 1e-8


def test_where_two_modes_cross_each_has_its_own_entry():
    model = FrameModel.of(sized(lc.define(cell="bcc", areas={"default": 0.01})))
    thin, thick = (model.resized(np.array([0.01, 0.01, a, 0, 0])) for a in (1e-4, 1e-2))
    local, whole = (int(buckling_stress(each)[:-1].argmin()) for each in (thin, thick))
    assert whole in (0, 1) and loaded(thin).buckling.critical.stress < buckling_stress(thick)[0] / 3
    assert len(buckling_stress(thin)) == len(buckling_stress(thick))
    gradient = figures.buckling_gradient(thin)[local]
    assert gradient[2] * 1e-4 > buckling_stress(thin)[local]  # it is the diagonals that buckle


SEARCHES = [
    ("hexagonal", {"periodic": 3}),
    ("bcc", {"periodic": 3}),
    ("sc", {"periodic": 3, "direction": [3, 1, 0]}),
    ("bcc", {"periodic": 2, "part": {"cells": [2, 2, 1]}}),
    ("fcc", {"part": {"cells": 2}}),
    ("re-entrant", {"direction": [0, 1, 0]}),
]


@pytest.mark.parametrize("seed", range(len(SEARCHES)))
def test_no_wave_vector_buckles_before_the_least_entry(seed):
    cell, keys = SEARCHES[seed]
    model = random_frame(cell, seed, **keys)
    buckling, random = loaded(model).buckling, np.random.default_rng(seed)
    reciprocal, least = buckling.layout.reciprocal, buckling_stress(model).min()
    scales = np.repeat([1, 1e-3], 30)[:, None]
    for fractions in scales * random.uniform(-0.5, 0.5, (60, len(reciprocal))):
        wave_vector = buckling.layout.admissible(fractions @ reciprocal)
        assert buckling.at(wave_vector, least).stress > 0.998 * least


@pytest.mark.parametrize("seed", range(len(CELLS)))
def test_twice_the_bubbles_change_nothing_that_matters(seed, monkeypatch):
    usual, fine = (random_frame(CELLS[seed], seed, part={"cells": 1}) for _ in range(2))
    buckles, yields = buckling_stress(usual).min(), yield_stress(usual)
    monkeypatch.setattr(frame_stress, "BUBBLES", 2 * frame_stress.BUBBLES)
    assert buckling_stress(fine).min() == pytest.approx(buckles, rel=1e-4)
    assert yield_stress(fine) == pytest.approx(yields, rel=1e-6)


def test_a_block_of_cells_has_the_strength_of_one_on_the_sparse_path(monkeypatch):
    monkeypatch.setattr(frame_buckling, "DENSE_SIZE", 20)
    corners = list(product(range(3), repeat=3))
    struts = [
        (start, end)
        for start, end in product(range(27), repeat=2)
        if sorted(np.subtract(corners[end], corners[start])) == [0, 0, 1]
    ]
    block = lc.Cell(
        name="block", joints=np.divide(corners, 2), struts=struts, vectors=np.eye(3), periodic=3
    )
    large = FrameModel.of(sized(lc.define(cell=block, areas={"default": 0.001})))
    small = FrameModel.of(sized(lc.define(cell="sc", periodic=3, areas={"default": 0.004})))
    assert loaded(large).buckling.critical.stress == pytest.approx(
        buckling_stress(small).min(), rel=1e-4
    )


@pytest.mark.parametrize("joints", ["point", "finite"])
def test_a_larger_ball_weakens_its_joint_more(joints):
    keys = {"cell": "sc", "length": "34 mm", "areas": {"default": 0.01}, "beam": {"joints": joints}}
    strengths = [
        yield_stress(FrameModel.of(sized(lc.define(**keys, masses={"corner": load})))).min()
        for load in (0, "1.5 mm tungsten-carbide", "3 mm tungsten-carbide", "5 mm steel")
    ]
    assert (np.diff(strengths) < -0.05 * strengths[0]).all()


def test_a_material_with_no_yield_strength_buckles_and_names_the_key():
    design = lc.define(cell="sc", areas={"default": 0.01})
    unknown = replace(design, material=replace(design.material, yield_strength=None))
    model = FrameModel.of(sized(unknown))
    assert buckling_stress(model) == pytest.approx(buckling_stress(FrameModel.of(sized(design))))
    with pytest.raises(lc.InputError, match=r"material\.yield_strength"):
        yield_stress(model)
