"""The frame's strength against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import latticecad as lc
from latticecad._fem.beams.element import Elements, Section, Struts
from latticecad._fem.beams.model import FrameModel
from latticecad._model.sized import sized
from latticecad._physics.strength.figures import buckling_stress, loaded, yield_stress
from latticecad._physics.strength.frame_stress import BUBBLES
from references import rod

PA12 = lc.define(cell="sc").material
YIELD_STRAIN = PA12.yield_strength / PA12.youngs_modulus


def frame(**keys):
    return FrameModel.of(sized(lc.define(**keys)))


def second_moment(area):
    return area**2 / (4 * np.pi)


@pytest.mark.parametrize("joints", ["point", "finite"])
def test_the_slender_octet_has_deshpande_fleck_and_ashbys_strength(joints):
    model = frame(cell="octet", periodic=3, areas={"default": 1e-6}, beam={"joints": joints})
    assert yield_stress(model).min() == pytest.approx(model.density * YIELD_STRAIN / 3, rel=0.03)
    assert loaded(model).stress.modulus == pytest.approx(model.density / 9, rel=0.01)


def test_rigid_joints_add_a_bending_stress_of_twelve_radii_a_length_to_the_octet():
    # A strut at 45° shortens by a third of the strain, and its chord turns by two thirds of it.
    area = 1e-4
    model = frame(cell="octet", periodic=3, areas={"default": area})
    bending = 12 * np.sqrt(area / np.pi) / 0.5**0.5
    expected = model.density * YIELD_STRAIN / 3 / (1 + bending)
    assert yield_stress(model).min() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("joints", ["point", "finite"])
@pytest.mark.parametrize("ratio", [1, 0.3, 3])
def test_the_slender_simple_cubic_sways_as_a_storey_of_a_frame(ratio, joints):
    post, beam = 1e-6, ratio * 1e-6
    areas = {"axial": post, "transverse": beam}
    model = frame(cell="sc", periodic=3, areas=areas, beam={"joints": joints})
    root = brentq(lambda u: u * np.tan(u / 2) - 6 * ratio**2, 0.01, np.pi - 1e-9)
    tolerance = 1e-3 if joints == "point" else 1e-2
    expected = root**2 * second_moment(post)
    assert buckling_stress(model).min() == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("cells", [1, 10, 200])
def test_a_rod_buckles_as_eulers_flagpole(cells):
    model = FrameModel.of(sized(rod(0.01, part={"cells": cells})))
    load = np.pi**2 * second_moment(0.01) / (2 * cells) ** 2
    assert buckling_stress(model).min() == pytest.approx(load / 0.01, rel=1e-5)
    assert yield_stress(model) == pytest.approx([YIELD_STRAIN], rel=1e-3)


def test_the_load_stands_on_the_upper_end_plate():
    bare, plated = (
        FrameModel.of(sized(rod(length="10 mm", part={"cells": 4, "end_plates": f"{plate} mm"})))
        for plate in (0, 2)
    )
    assert buckling_stress(plated).min() / buckling_stress(bare).min() == pytest.approx(
        (40 / 42) ** 2
    )


def test_shear_lowers_a_stubby_rod_to_haringxs_load():
    beam = {"theory": "timoshenko", "shear_factor": 0.9}
    model = FrameModel.of(sized(rod(0.3, part={"cells": 1}, beam=beam)))
    euler = np.pi**2 * second_moment(0.3) / 4
    shear = 0.9 * 0.3 * PA12.shear_modulus / PA12.youngs_modulus
    load = shear * (np.sqrt(1 + 4 * euler / shear) - 1) / 2
    # Shear takes off 13%. The element ties it to the moment's slope, which is right to first order.
    assert 1 < buckling_stress(model).min() / (load / 0.3) < 1.002


def test_a_strut_of_the_diamond_yields_by_its_force_and_moment():
    # Each of four struts in a layer of the cell carries a quarter of the load, 54.7° off its axis.
    area, length = 1e-3, 3**0.5 / 4
    axial, shear = 3**-0.5 / 4, (2 / 3) ** 0.5 / 4
    stress = axial / area + shear * length / 2 * np.sqrt(area / np.pi) / second_moment(area)
    model = frame(cell="diamond", areas={"default": area})
    assert yield_stress(model).min() == pytest.approx(YIELD_STRAIN / stress, rel=1e-6)


def clamped_loads(force, bubbles):
    strut = Struts.plain(np.ones(1), np.sqrt([4 * np.pi]))  # EI = 1
    element = Elements(strut, Section(0.5, None), bubbles=bubbles)
    geometric = np.tensordot(force, element.geometric()[0], 1)
    inverse_loads = np.linalg.solve(element.stiffness()[0, 12:, 12:], geometric[12:, 12:])
    return 1 / np.linalg.eigvals(inverse_loads).real.max()


@pytest.mark.parametrize(("bubbles", "tolerance"), [(BUBBLES, 1e-5), (12, 1e-10)])
def test_a_clamped_strut_has_eulers_load(bubbles, tolerance):
    assert clamped_loads([-1, 0, 0, 0, 0, 0], bubbles) == pytest.approx(4 * np.pi**2, rel=tolerance)


def test_a_clamped_shaft_has_greenhills_torque():
    torque = 2 * brentq(lambda x: np.tan(x) - x, 4, 4.6)
    assert clamped_loads([0, 0, 0, 1, 0, 0], 12) == pytest.approx(torque, rel=1e-8)


def test_a_clamped_beam_tips_under_a_uniform_moment():
    assert clamped_loads([0, 0, 0, 0, 0, 1], 12) == pytest.approx(2 * np.pi, rel=1e-8)
