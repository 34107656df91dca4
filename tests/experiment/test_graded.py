from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.specimen import specimen_of
from latticecad._model.sized import sized
from latticecad._physics.sample.sample import models_of
from random_designs import smooth_design
from references import REFERENCES, rod
from rigid_plates import shares_of, transmitted
from synthetic_prints import graded

CHEBYSHEV = (1.147, 1.414, 1.743)  # Pozar's table: impedances 1 : 2, reflection 0.05


def stepped_line(impedances, phases, before, after):
    """The transmitted share, by the textbook's product of 2 × 2 matrices."""
    pressure, velocity = after + 0j * phases, 1 + 0j * phases
    for z in reversed(impedances):
        pressure, velocity = (
            pressure * np.cos(phases) + 1j * z * velocity * np.sin(phases),
            velocity * np.cos(phases) + 1j * pressure * np.sin(phases) / z,
        )
    return 4 * before * after / np.abs(pressure + before * velocity) ** 2


def test_three_chebyshev_layers_of_a_rod_match_one_to_two_over_a_99_percent_band():
    design = graded(rod(omega=np.pi / 8, beam={"elements": 16}), CHEBYSHEV, 12)
    omegas = design.omega * np.linspace(1 - 0.99 / 2, 1 + 0.99 / 2, 199)
    shares = transmitted(models_of(specimen_of(design), "frame"), omegas, 12, (1, 2), 0)
    assert shares == pytest.approx(stepped_line(CHEBYSHEV, 4 * omegas, 1, 2), abs=1e-5)
    assert np.sqrt(1 - shares).max() <= 0.05
    result = lc.transmission(design, before=1, after=2)
    assert result.transmission == pytest.approx(
        stepped_line(CHEBYSHEV, 4 * result.omegas, 1, 2), abs=1e-4
    )


def test_a_burst_crosses_a_step_as_theory_says():
    result = lc.simulate(graded(rod(beam={"elements": 8}), (1, 3), 160))
    assert result.group_speed == pytest.approx(1, rel=1e-3)
    sent = np.abs(result.signals[0]).max()
    first_pass = result.times < 120 + 6.5 * 2 * np.pi / 0.35
    assert np.abs(result.signals[120, first_pass]).max() == pytest.approx(sent / 2, rel=0.03)


@pytest.mark.parametrize("elements", [2, 24])
def test_equal_layers_are_a_uniform_part(elements):
    design = smooth_design(2)
    design = replace(design, beam=replace(design.beam, elements=elements))
    omegas, (medium,) = np.linspace(0.05, 0.7, 9), models_of(specimen_of(design), "frame")
    assert transmitted([medium] * 3, omegas, 6, (0.1, 0.3), 0.02) == pytest.approx(
        transmitted([medium], omegas, 6, (0.1, 0.3), 0.02), abs=1e-6
    )


@pytest.mark.parametrize(
    ("seed", "layers", "cells"), [(0, 1, 1), (1, 3, 3), (2, 2, 6), (3, 1, 4), (4, 4, 8)]
)
def test_the_adjoint_gradient_is_that_of_differences(seed, layers, cells):
    design, random = smooth_design(seed), np.random.default_rng(seed)
    design = replace(design, material=replace(design.material, loss_factor=0.02 * (seed % 2)))
    design = graded(design, random.uniform(0.6, 1.5, (layers, len(design.areas))), cells)
    media, bench = (
        models_of(specimen_of(design), "frame"),
        (np.array([0.1, 0.23, 0.4]), cells, (0.1, 0.3), 0.05),
    )
    columns = []
    for index, medium in enumerate(media):
        for step in 1e-8 * np.eye(len(medium.variables)):
            low, high = (
                transmitted([*media[:index], medium.resized(sizes), *media[index + 1 :]], *bench)
                for sizes in (medium.variables - step, medium.variables + step)
            )
            columns.append((high - low) / 2e-8)
    assert shares_of(media, *bench).gradient == pytest.approx(
        np.transpose(columns), rel=1e-4, abs=1e-4
    )


def test_layers_that_share_a_caution_give_it_once():
    design = graded(REFERENCES["sc"].design(omega=1.5), (0.5, 1, 1.5), 3)
    each = [len(medium.cautions(1.5)) for medium in models_of(specimen_of(design), "frame")]
    kinds = [caution.kind for caution in lc.transmission(design, before=0.1).warnings]
    assert kinds[0] == "no plates" and 0 < len(kinds[1:]) == max(each)


def test_cells_that_the_layers_do_not_divide_are_refused():
    with pytest.raises(lc.InputError, match=r"cells: 10 cells do not divide into 3"):
        lc.simulate(graded(rod(), CHEBYSHEV, 3), cells=10)


def test_a_stepped_solid_rod_is_the_closed_form_line():
    design = graded(rod(area=0.02, length="20 mm"), CHEBYSHEV, 12)
    media, omegas = models_of(specimen_of(design), "solid"), np.linspace(0.05, 0.7, 14)
    assert transmitted(media, omegas, 12, (0.5, 4), 0) == pytest.approx(
        stepped_line(CHEBYSHEV, 4 * omegas, 0.5, 4), abs=0.01
    )


@pytest.mark.slow
def test_two_meshes_of_one_solid_join_with_no_echo():
    cell = sized(REFERENCES["bcc-fast"].design())
    coarse, other = SolidModel.of(cell, level=-1), SolidModel.of(cell, level=-1, size=1.7)
    bench = np.linspace(0.03, 0.4, 38), 8, (0.1, 0.2), 0.0
    alone = [transmitted([medium], *bench) for medium in (coarse, other)]
    assert transmitted([coarse] * 8, *bench) == pytest.approx(alone[0], abs=1e-6)
    mixed = transmitted([coarse, other] * 4, *bench)
    assert mixed == pytest.approx(np.mean(alone, axis=0), abs=1e-3)
