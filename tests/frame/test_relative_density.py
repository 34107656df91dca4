"""The true solid share of a lattice, designs that are given by it, and dense lattices."""

import numpy as np
import pytest
import trimesh

import latticecad as lc
from latticecad._model.sized import sized
from latticecad._physics.relative_density import relative_density

BULK = {"periodic": 3, "length": "10 mm"}
DIAGONALS = {"axial": 0, "transverse": 0}


def stl_share(design, folder):
    """Measure an inner cell of the STL, as the mixed difference of eight blocks' volumes."""
    share = 0.0
    for counts in np.ndindex(2, 2, 2):
        block = lc.define(**design, part={"cells": [1 + each for each in counts]})
        lc.export(block, folder / "block.stl")
        share -= (-1) ** sum(counts) * trimesh.load(folder / "block.stl").volume / 1000
    return share


@pytest.mark.parametrize("share", [0.05, "40%", "70 %"])
def test_a_cubic_lattice_is_scaled_to_the_closed_form(share):
    radius = (lc.define(cell="sc", **BULK, relative_density=share).areas["axial"] / np.pi) ** 0.5
    wanted = share if isinstance(share, float) else float(share[:-1]) / 100
    assert 3 * np.pi * radius**2 - 8 * 2**0.5 * radius**3 == pytest.approx(wanted, rel=1e-3)


def test_the_areas_keep_their_ratios_and_their_zeros():
    design = lc.define(cell="bcc", **BULK, relative_density=0.3, areas={"default": 1, "axial": 2})
    assert design.areas["axial"] == pytest.approx(2 * design.areas["diagonal"])
    assert lc.analyze(design).to_dict()["relative_density"] == pytest.approx(0.3)
    design = lc.define(cell="bcc", **BULK, relative_density=0.3, areas=DIAGONALS)
    assert list(sized(design).areas) == ["diagonal"]
    assert relative_density(sized(design)) == pytest.approx(0.3)


def test_a_ball_does_not_count_but_its_socket_does(tmp_path):
    keys = {"cell": "sc", "length": "20 mm", "areas": {"default": 0.01}}
    keys["masses"] = {"corner": "5 mm steel"}
    one, two = (lc.export(lc.define(**keys, part={"cells": n}), tmp_path / "a.stl") for n in (1, 2))
    column = lc.analyze(lc.define(**keys))
    volume = (two.surface.volume - one.surface.volume) / 20**3
    assert column.relative_density == pytest.approx(volume, rel=0.05)
    assert column.density > 2 * column.relative_density


@pytest.mark.slow
def test_a_target_can_ask_for_it():
    target = {"relative_density": "65%", "stiffness": "max", "model": "frame"}
    areas, beam = {"default": [0.01, 0.8]}, {"joints": "finite"}
    result = lc.design(lc.define(cell="sc", **BULK, areas=areas, target=target, beam=beam))
    assert result.met
    assert result.analysis.density == pytest.approx(0.65, rel=5e-3)


def test_a_dense_lattice_gets_finite_joints_and_a_warning():
    design = lc.define(cell="bcc", **BULK, areas=DIAGONALS | {"diagonal": "4.5 mm diameter"})
    result = lc.analyze(design)
    radius = 0.225  # the overlap of eight diagonals is 16 √6 r³
    volume = 4 * 3**0.5 * np.pi * radius**2 - 16 * 6**0.5 * radius**3
    assert [result.density, result.relative_density] == pytest.approx([volume] * 2, rel=2e-3)
    assert any("Use the solid model" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"areas": {"default": "10.5 mm diameter"}}, "no open pores. With cells of 10 mm, try d"),
        ({"areas": {"default": 0.4}, "beam": {"joints": "point"}}, "count overlaps twice"),
        ({"relative_density": "99%"}, "no open pores"),
        ({"relative_density": 30}, "between 0 and 1"),
        ({"relative_density": 0.3, "areas": {"axial": 1}}, "every strut group or to none"),
        ({"relative_density": 0.1, "spheres": {"corner": "8 mm"}}, "joints alone fill 26.8%"),
    ],
)
def test_what_cannot_be_is_refused_for_its_cause(keys, words):
    with pytest.raises(lc.InputError, match=words):
        lc.define(cell="sc", **BULK, **keys)


@pytest.mark.slow
def test_a_dense_solid_has_the_density_of_its_stl(tmp_path):
    design = {"cell": "bcc", **BULK, "areas": DIAGONALS, "relative_density": 0.7}
    assert stl_share(design, tmp_path) == pytest.approx(0.7, rel=0.01)
    assert lc.model(lc.define(**design), model="solid").density == pytest.approx(0.7, rel=0.01)
