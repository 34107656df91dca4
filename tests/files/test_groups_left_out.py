"""An area of 0 leaves its group out."""

from itertools import product

import numpy as np
import pytest

import latticecad as lc
from latticecad._model.design import lattice_of

COMMON = {"length": "10 mm", "beam": {"joints": "finite"}, "part": {"cells": [2, 1, 1]}}
DIAGONALS = {"default": "2 mm diameter", "axial": 0, "transverse": "axial"}


@pytest.fixture(scope="module")
def twins():
    """BCC with diagonals alone: from the built-in cell, and typed as a graph."""
    graph = {
        "vectors": np.eye(3).tolist(),
        "joints": [[0, 0, 0], [0.5, 0.5, 0.5]],
        "struts": [[1, 0]] * 8,
        "offsets": list(product((0, 1), repeat=3)),
    }
    return (
        lc.define(cell="bcc", periodic=3, areas=DIAGONALS, **COMMON),
        lc.define(cell=graph, areas={"default": "2 mm diameter"}, **COMMON),
    )


def figures_of(analysis):
    return [analysis.density, analysis.stiffness, analysis.youngs_modulus, analysis.waves[0].speed]


@pytest.mark.parametrize(
    "figures",
    [
        lambda design: figures_of(lc.analyze(design)),
        lambda design: [(s := lc.strength(design)).yield_stress, s.buckling_stress, s.load],
        lambda design: [(part := lc.export(design)).mass, *part.surface.extents],
        lambda design: lc.transmission(design, before="water").transmission,
        lambda design: lc.simulate(design).group_speed,
        lambda design: lc.bands(design, path="GX").omegas[5, :6],
        lambda design: sum(lc.sensitivities(design).stiffness.values()),
    ],
    ids="analyze strength export transmission simulate bands sensitivities".split(),  # noqa: SIM905
)
def test_a_cell_without_two_groups_is_the_cell_typed_without_them(twins, figures):
    assert figures(twins[0]) == pytest.approx(figures(twins[1]), rel=1e-6, abs=1e-9)


@pytest.mark.slow
def test_so_are_its_mesh_and_its_solid(twins):
    checks = [lc.verify(design) for design in twins]
    built_in, typed = (figures_of(check.solid) for check in checks)
    # The typed cell's two joints are alike, so it has more symmetry and another mesh. Young's
    # modulus rests on bending, which converges most slowly, so for it the two
    # stated error bars must overlap.
    uncertainty = sum(check.errors["youngs_modulus"] for check in checks)
    assert built_in.pop(2) == pytest.approx(typed.pop(2), rel=uncertainty)
    assert built_in == pytest.approx(typed, rel=2e-3)
    built_in, typed = (lc.mesh(design, sample=True).to_dict() for design in twins)
    assert built_in["volume_mm3"] == pytest.approx(typed["volume_mm3"], rel=1e-3)


def test_the_zeros_are_saved_with_a_result(tmp_path):
    areas = DIAGONALS | {"default": ["1 mm diameter", "3 mm diameter"]}
    request = lc.define(cell="bcc", periodic=3, areas=areas, target={"density": 0.15}, **COMMON)
    lc.design(request, tmp_path / "result.toml")
    stored = lc.load(tmp_path / "result.toml")
    assert stored.areas["axial"] == stored.areas["transverse"] == 0
    assert lc.analyze(stored).density == pytest.approx(0.15, rel=1e-3)


@pytest.mark.parametrize(
    ("cell", "keys", "field", "words"),
    [
        (
            "sc",
            {"areas": {"axial": 0}},
            "areas.axial",
            "without the 'axial' struts, .*not periodic",
        ),
        (
            "sc",
            {"areas": {"transverse": 0}},
            "areas.transverse",
            "4 disconnected .* 'corner' joint",
        ),
        ("sc", {"areas": {"default": 0}}, "areas", "no strut is left"),
        ("bcc", {"areas": {"diagonal": 0}, "masses": {"center": 0.1}}, "masses.center", "to hold"),
        (
            "bcc",
            {"part": {"cells": 2, "layers": 2}, "layer": [{"areas": {"axial": 0}}, {}]},
            "layer",
            "the same struts",
        ),
    ],
)
def test_what_is_left_must_hang_together(cell, keys, field, words):
    with pytest.raises(lc.InputError, match=words) as caught:
        lc.define(cell=cell, **keys)
    assert caught.value.field == field


def test_the_rhombic_dodecahedron_has_its_textbook_joints_and_density():
    design = lc.define(cell="rhombic-dodecahedron", areas={"default": 1e-4})
    degrees = np.bincount(lattice_of(design).struts.ravel())
    assert sorted(degrees) == [4] * 8 + [8] * 4
    # The relative density is 3√3/2 × A / l², for struts of length l.
    assert lc.analyze(design).density == pytest.approx(1.5 * 3**0.5 * 1e-4 / (3 / 16))
