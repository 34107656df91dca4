"""Young's modulus against closed forms, the compliance tensor and a static test."""

import numpy as np
import pytest

import latticecad as lc
from chiral import twisted_column
from latticecad._fem.solids.model import SolidModel
from latticecad._model.sized import sized
from latticecad._physics.strength.figures import loaded
from latticecad._physics.strength.frame_statics import youngs_modulus_gradient
from latticecad._view.tables.waves import analysis_table

DIAGONALS = {
    "vectors": np.eye(3).tolist(),
    "joints": [[0, 0, 0], [0.5, 0.5, 0.5]],
    "struts": [[1, 0]] * 8,
    "offsets": [list(corner) for corner in np.ndindex(2, 2, 2)],
}
DIRECTIONS = {1: [1, 0, 0], 2: [2, 1, 0], 3: [3, 1, 2]}


def from_compliance(tensor, direction):
    x, y, z = np.array(direction) / np.linalg.norm(direction)
    stress = np.array([x * x, y * y, z * z, 2**0.5 * y * z, 2**0.5 * x * z, 2**0.5 * x * y])
    return 1 / (stress @ np.linalg.inv(tensor) @ stress)


def oblique(periodic, **keys):
    areas = {"default": 0.004, "diagonal": 0.01}
    return lc.define(
        cell="bcc", periodic=periodic, direction=DIRECTIONS[periodic], areas=areas, **keys
    )


@pytest.mark.parametrize(("direction", "share"), [([1, 0, 0], 1 / 9), ([1, 1, 1], 1 / 5)])
def test_the_slender_octet_has_deshpande_fleck_and_ashbys_modulus(direction, share):
    model = lc.model(
        lc.define(cell="octet", periodic=3, direction=direction, areas={"default": 1e-6})
    )
    assert model.youngs_modulus == pytest.approx(share * model.density, rel=1e-4)


def test_diagonals_alone_carry_the_load_by_bending():
    # Each strut is a guided Euler–Bernoulli beam and a bar: E = √3 π (d/L)² / (1 + 2 (L/d)²).
    diameter = 0.05
    result = lc.analyze(lc.define(cell=DIAGONALS, areas={"default": np.pi * diameter**2 / 4}))
    expected = 3**0.5 * np.pi * diameter**2 / (1 + 2 / diameter**2)
    assert result.youngs_modulus == pytest.approx(expected, rel=1e-6)
    assert result.stiffness > 50 * result.youngs_modulus
    assert result.to_dict()["si"]["youngs_modulus"] == pytest.approx(1.7e9 * expected, rel=1e-6)
    names = [row[0] for row in analysis_table(result).rows]
    assert {"stiffness, sides held", "Young's modulus"} <= set(names)


def test_the_frames_is_that_of_its_compliance_tensor():
    result = lc.analyze(oblique(3, beam={"joints": "finite"}))
    assert result.youngs_modulus == pytest.approx(from_compliance(result.elasticity, DIRECTIONS[3]))


@pytest.mark.parametrize("periodic", [1, 2, 3])
def test_long_waves_give_the_modulus_of_a_static_test(periodic):
    model = lc.model(oblique(periodic))
    assert model.youngs_modulus == pytest.approx(loaded(model).stress.modulus, rel=1e-8)


def test_a_column_with_a_hand_is_free_to_twist():
    model = lc.model(twisted_column(3))
    assert model.youngs_modulus == pytest.approx(loaded(model).stress.modulus, rel=1e-8)
    assert abs(model.youngs_modulus / model.stiffness - 1) > 1e-3


@pytest.mark.parametrize("joints", ["point", "finite"])
@pytest.mark.parametrize("periodic", [1, 2, 3])
def test_the_gradient_is_that_of_differences(periodic, joints):
    model = lc.model(oblique(periodic, masses={"default": 0.01}, beam={"joints": joints}))
    differences = [
        (
            model.resized(model.variables + step).youngs_modulus
            - model.resized(model.variables - step).youngs_modulus
        )
        / 2e-7
        for step in 1e-7 * np.eye(len(model.variables))
    ]
    assert youngs_modulus_gradient(model) == pytest.approx(differences, rel=1e-5, abs=1e-7)


def test_it_is_a_target():
    target = {"youngs_modulus": "20 MPa"}
    design = lc.design(
        lc.define(cell=DIAGONALS, areas={"default": [0.005, 0.08]}, target=target)
    ).design
    assert lc.analyze(design).to_dict()["si"]["youngs_modulus"] == pytest.approx(20e6, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("periodic", [1, 2])
def test_the_solids_is_that_of_a_static_test(periodic):
    design = lc.define(cell="bcc", periodic=periodic, length="10 mm", areas={"default": 0.03})
    model = SolidModel.of(sized(design), level=-1)
    assert model.youngs_modulus == pytest.approx(loaded(model).stress.modulus, rel=1e-4)


@pytest.mark.slow
def test_the_solids_is_that_of_its_compliance_tensor_at_zero_element_size():
    check = lc.verify(lc.define(cell=DIAGONALS, length="10 mm", areas={"default": 0.04}))
    solid = check.solid
    assert solid.youngs_modulus == pytest.approx(
        from_compliance(solid.elasticity, [1, 0, 0]), rel=1e-3
    )
    assert solid.youngs_modulus < solid.medium.youngs_modulus  # any one mesh is too stiff
    assert solid.medium.youngs_modulus == pytest.approx(
        loaded(solid.medium).stress.modulus, rel=1e-4
    )
    assert 0 < check.errors["youngs_modulus"] < 0.01
