"""Plates that bend: the frame's panel against closed forms, other solvers and its own laws."""

from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._model.media import MEDIA
from latticecad._physics.panel.plate import (
    HalfSpace,
    Plate,
    bare_transmission,
    free_compliance,
    plain_transmission,
)
from latticecad._physics.panel.rib import FACE_UNKNOWNS, rib_stiffness
from latticecad._physics.panel.stress import PlateStress
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.sample import models_of
from panels import INDEPENDENT, window


def shares(design, omegas, angles=0.0, model="frame"):
    specimen = specimen_of(design)
    return Shares(specimen, models_of(specimen, model), omegas, angles)


@pytest.mark.parametrize(("fluid", "loss"), [("water", 0.0), ("air", 0.02)])
def test_a_plain_plate_is_that_of_pymls_through_coincidence(fluid, loss):
    pymls = pytest.importorskip("pymls")
    media = pytest.importorskip("mediapack")
    density, speed, _ = MEDIA[fluid]
    bar = (110e9 / 4400) ** 0.5
    # pymls has air on both sides. Only the ratios of densities and of speeds matter.
    air = media.Air
    heavier, faster = air.rho / density, air.c / speed
    metal = media.Elastic(E=110e9 * heavier * faster**2, nu=0.34, rho=4400 * heavier, eta=loss)
    solver = pymls.Solver(layers=[pymls.Layer(metal, 0.01)], backing=pymls.backing.transmission)
    coincidence = speed**2 / 0.75 / (2 * np.pi * 0.01 * bar) * (12 * (1 - 0.34**2)) ** 0.5  # at 60°
    hertz, side = coincidence * np.geomspace(0.1, 8, 25), HalfSpace(density / 4400, speed / bar)
    for angle in (0.001, 15, 30, 45, 60):
        theirs = np.abs(solver.solve(list(faster * hertz), angle)["T"]) ** 2
        omegas = 2 * np.pi * hertz * 0.01 / bar
        ours = plain_transmission(
            Plate(1.0, 0.34, 1 + 1j * loss), side, side, omegas, np.radians(angle)
        )
        assert ours == pytest.approx(theirs, rel=1e-6)
    assert (np.diff(ours) > 0).any(), "the mass law alone would only fall"


def test_a_plate_at_rest_is_kirchhoffs_for_long_waves_and_a_half_space_for_short():
    long, short = free_compliance(Plate(0.01, 0.3, 1), np.zeros(1), np.array([0.5, 1e4])).inner
    assert long[0, 0] == pytest.approx(12 * 0.91 / (0.01**3 * 0.5**4), rel=1e-4)
    assert short[0, 0] == pytest.approx(2 * 0.91 / 1e4, rel=1e-9)


def test_water_on_a_solid_passes_what_brekhovskikh_gives():
    angles, solid = np.radians([0, 10, 25, 35, 50]), HalfSpace(7.75, 2.9, 1.5)
    sines = np.sin(angles) * np.array([[1], [solid.speed], [solid.shear_speed]]) + 0j
    cosines = np.sqrt(1 - sines**2).conj()
    impedances = np.array([[1], [7.75 * 2.9], [7.75 * 1.5]]) / cosines
    double = (2 * sines[2] * cosines[2]) ** 2
    total = impedances[1] * (1 - double) + impedances[2] * double
    reflected = np.abs((total - impedances[0]) / (total + impedances[0])) ** 2
    assert bare_transmission(HalfSpace(1, 1), solid, angles) == pytest.approx(1 - reflected)


def test_a_rib_stretches_and_moves_as_half_a_rod():
    stiffness, _ = rib_stiffness(0.05, 0.8, 0.3)
    face, ends = slice(FACE_UNKNOWNS), slice(FACE_UNKNOWNS, None)
    free = stiffness[ends, face] @ np.linalg.solve(stiffness[face, face], stiffness[face, ends])
    assert (stiffness[ends, ends] - free)[1, 1] == pytest.approx(np.pi * 0.05**2 / 2 / 0.8)
    turned = np.zeros(FACE_UNKNOWNS + 12)  # about y, which lifts one end and lowers the other
    turned[[3, FACE_UNKNOWNS, FACE_UNKNOWNS + 6]] = -0.4, 0.4, -0.4
    turned[[FACE_UNKNOWNS + 5, FACE_UNKNOWNS + 11]] = 1
    assert np.abs(stiffness @ turned).max() < 1e-12


@pytest.mark.parametrize(("plates", "angle"), INDEPENDENT)
def test_the_frame_meets_an_independent_model_of_a_titanium_window(plates, angle):
    design = window(plates=plates)
    found = shares(design, design.omega * np.arange(1, 5) / 4, angle).transmitted
    assert found == pytest.approx(INDEPENDENT[plates, angle], abs=0.08)


CASES = [
    ("sc", "water", "water", 0),
    ("bcc", "sea water", "oil", 35),
    ("octet", "water", "pzt", 10),
    ("fcc", "pzt", "tissue", 20),
    ("kelvin", "air", "water", 0),
    ("diamond", "water", "water", 25),
    ("re-entrant", "water", "7 MRayl", 0),
]


def varied(cell, before, after, seed=0, layers=1, loss=0.0):
    """A window with random struts, in a material slow enough for higher orders to radiate."""
    design = window(cell=cell, areas={"default": 0.01}, cells=2, material="alsi10mg")
    random = np.random.default_rng(seed)
    sizes = [
        {"areas": {group: random.uniform(0.004, 0.012) for group in design.areas}}
        for _ in range(layers)
    ]
    keys = sizes[0] if layers == 1 else {"layer": sizes, "areas": None}
    media = {"before": before, "after": after}
    design = window(cell=cell, cells=2, layers=layers, material="alsi10mg", media=media, **keys)
    return replace(design, material=replace(design.material, loss_factor=loss))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_power_balances_without_loss_and_is_lost_with_it(case):
    omegas = [0.003, 0.3, 2.1]  # at the last, water's wavelength is less than a cell
    found = shares(varied(*case[:3]), omegas, case[3])
    assert found.transmitted + found.reflected == pytest.approx(1, abs=1e-6)
    lossy = shares(varied(*case[:3], loss=0.03), omegas[1:], case[3])
    assert (lossy.transmitted + lossy.reflected < 1 - 1e-6).all()


@pytest.mark.parametrize("cell", ["bcc", "diamond"])
def test_the_least_angle_is_square_on_although_it_uses_less_symmetry(cell):
    design = varied(cell, "water", "oil")
    square, tilted = (shares(design, [0.1, 0.4], angle).transmitted for angle in (0, 1e-5))
    assert tilted == pytest.approx(square, abs=1e-6)


def test_a_graded_window_passes_the_same_from_either_side():
    there, back = varied("bcc", "water", "oil", layers=2), varied("bcc", "oil", "water", layers=2)
    back = replace(back, layers=back.layers[::-1])
    refracted = np.degrees(np.arcsin(0.5 * 1477 / 1480))
    assert shares(there, [0.1, 0.4], 30).transmitted == pytest.approx(
        shares(back, [0.1, 0.4], refracted).transmitted, rel=1e-6
    )


def test_thick_plates_are_rigid_ones():
    design = window(plates=8, areas={"default": "0.6 mm diameter"})
    omegas = design.omega * np.array([0.05, 0.1, 0.15])
    rigid = shares(replace(design, media=tuple(map(float, design.media))), omegas)
    assert shares(design, omegas).transmitted == pytest.approx(rigid.transmitted, rel=0.03)


def differences(figure, layers):
    columns = []
    for index, layer in enumerate(layers):
        for step in 1e-7 * np.eye(len(layer.variables)):
            low, high = (
                figure([*layers[:index], layer.resized(sizes), *layers[index + 1 :]])
                for sizes in (layer.variables - step, layer.variables + step)
            )
            columns.append((high - low) / 2e-7)
    return np.transpose(columns)


@pytest.mark.parametrize("number", [0, 1, 5, 6], ids=lambda number: CASES[number][0])
def test_the_adjoint_gradients_are_those_of_differences(number):
    *names, angle = CASES[number]
    specimen = specimen_of(varied(*names, number, 1 + (number == 0), 0.02 * (number % 2)))
    layers = models_of(specimen, "frame")

    def solved(models):
        return Shares(specimen, models, [0.15, 0.4], angle)

    slopes = differences(lambda models: solved(models).transmitted, layers)
    assert solved(layers).gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)
    slopes = differences(lambda models: PlateStress(specimen, models).peaks.max(), layers)
    assert PlateStress(specimen, layers).gradient == pytest.approx(slopes, rel=1e-4, abs=1e-2)


def test_a_range_of_angles_counts_at_its_worst():
    design = window(
        media={"before": "water", "angle": [25, 50]}, target={"transmission": ">= 0.01"}
    )
    sweep = shares(design, design.omega, np.linspace(25, 50, 11)).transmitted
    assert lc.design(design).achieved["transmission"] == pytest.approx(sweep.min(), abs=1e-3)
    assert sweep.min() < sweep[0] - 0.02
