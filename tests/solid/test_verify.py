import sys
from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._bloch.medium import FAMILIES
from latticecad._fem.meshing.mesher import default_size, mesh_wedge
from latticecad._fem.solids.convergence import COARSE
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import periodic_part
from latticecad._model.sized import sized
from latticecad._physics.waves.comparison import modal_assurance
from references import REFERENCES, make_design

ALONG_X = np.array([1.0, 0, 0])


def quick_or_slow(*quick):
    return [pytest.param(n, marks=[] if n in quick else pytest.mark.slow) for n in REFERENCES]


@pytest.mark.parametrize("name", quick_or_slow("sc", "bcc-slow"))
def test_reference_speeds_and_densities(name):
    reference = REFERENCES[name]
    result = lc.verify(reference.design(ball=True), ideal=True)
    pair = result.pairs[0]
    assert pair.solid.speed == pytest.approx(reference.solid_speed, rel=0.02)
    assert result.solid.density == pytest.approx(reference.solid_density, rel=0.02)
    assert pair.frame.branch == pair.solid.branch == reference.branch and pair.correlation > 0.75
    assert 0 < result.errors["speed"] < 0.02
    assert not result.agree and "stubby" in result.verdict


@pytest.mark.parametrize("name", quick_or_slow("sc"))
def test_reduced_and_full_solves_agree_across_the_zone(name):
    model = SolidModel.of(sized(REFERENCES[name].design(ball=True)), ideal=True, level=COARSE)
    full = model.sectors("longitudinal")[0].full
    for wavenumber in (0.2, 0.6, 1.2, 1.9, 2.7):
        reduced = [
            mode for mode in model.modes(wavenumber, "longitudinal") if mode.omega < model.ceiling
        ]
        squares, vectors = full.modes(wavenumber, len(reduced) + 1)
        stiffness, mass = full.at(wavenumber, 1)
        slopes = np.einsum(
            "ij,ij->j", vectors.conj(), stiffness @ vectors - mass @ vectors * squares
        )
        assert squares[-1] > 0.998 * model.ceiling**2, "the reduced model lost a branch"
        assert [mode.omega for mode in reduced] == pytest.approx(np.sqrt(squares[:-1]), rel=1e-3)
        speeds = (slopes.real / (2 * np.sqrt(squares)))[:-1]
        assert [mode.speed for mode in reduced] == pytest.approx(speeds, rel=5e-3, abs=2e-5)


@pytest.fixture(scope="module")
def cubic():
    return SolidModel.of(sized(REFERENCES["sc"].design()), level=COARSE)


@pytest.mark.slow
def test_the_wedge_and_every_class_are_part_of_the_whole_spectrum(cubic):
    whole = cubic.blocks.frequencies(0.9 * ALONG_X, 14)
    for family in FAMILIES:
        copies = np.isclose(whole, cubic.modes(0.9, family)[0].omega, rtol=1e-4).sum()
        assert copies == (2 if family == "bending" else 1)


@pytest.mark.slow
def test_the_path_for_cells_with_no_symmetry_agrees():
    part = periodic_part(sized(make_design("sc", 0.03, length=0.034)))
    cubic, general = (SolidModel(mesh_wedge(part, mirrors=m), ALONG_X, 0.4) for m in (True, False))
    assert general.share == 1 and general.stiffness == pytest.approx(cubic.stiffness, rel=5e-3)
    assert general.waves(0.35)[0].speed == pytest.approx(cubic.waves(0.35)[0].speed, rel=5e-3)


def test_scipy_alone_gives_the_same_answer(cubic, monkeypatch):
    expected = cubic.waves(0.35)[0].speed
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert SolidModel(cubic.wedge, ALONG_X, 0.7).waves(0.35)[0].speed == pytest.approx(
        expected, rel=1e-6
    )


def test_shapes_pair_by_likeness_and_not_by_index(cubic):
    design = REFERENCES["sc"].design()
    frame = lc.analyze(design).medium
    ours, theirs = (
        [medium.shape(mode) for mode in medium.modes(0.4, "longitudinal")[:2]]
        for medium in (frame, cubic)
    )
    scores = np.array([[modal_assurance(a, b, frame.cell.lattice) for b in theirs] for a in ours])
    assert scores.diagonal().min() > 0.9 and scores[::-1].diagonal().max() < 0.1
    # Thin spokes resonate below the frequency as a frame, but not as a solid.
    hexagon = make_design(
        "hexagonal", {"default": 0.00425, "axial": 0.017}, {"center": 0.001}, length=0.034
    )
    pair = lc.verify(hexagon, ideal=True, size=2.5).pairs[0]
    assert pair.correlation > 0.5 and pair.solid.speed > 0


@pytest.mark.slow
def test_the_error_estimate_is_honest_and_refining_lowers_it():
    design = REFERENCES["sc"].design()
    rough, refined = lc.verify(design, size=1.7), lc.verify(design, size=1.7, tolerance=1.2e-3)
    assert refined.size < rough.size and max(refined.errors.values()) <= 1.2e-3
    change = abs(rough.solid.waves[0].speed / refined.solid.waves[0].speed - 1)
    assert change < rough.errors["speed"] < 0.006
    with pytest.raises(lc.LatticecadError, match="larger tolerance"):
        lc.verify(design, size=1.7, tolerance=1e-5)


@pytest.mark.slow
def test_refining_the_creases_reaches_the_lip_of_a_socket():
    """The gap between ball and lip decides this speed. A level of refinement that missed it would
    disagree by 2% with halving every element."""
    areas, masses = {"axial": 0.00858, "transverse": 0.01008}, {"corner": "4 mm tungsten-carbide"}
    design = lc.define(cell="sc", frequency="2.2 kHz", areas=areas, masses=masses)
    half = default_size(periodic_part(sized(design))) / 2
    creases, everywhere = (
        SolidModel.of(sized(design), level=1),
        SolidModel.of(sized(design), size=half),
    )
    assert creases.waves(0.35)[0].speed == pytest.approx(everywhere.waves(0.35)[0].speed, rel=0.005)


def test_the_printed_socket_is_lighter_than_the_ideal_one():
    design = make_design(
        "sc",
        0.017,
        {"corner": lc.Ball(3, lc.define(cell="sc", material="steel").material)},
        length=0.034,
    )
    printed, ideal = (
        SolidModel.of(sized(design), ideal=ideal, level=COARSE) for ideal in (False, True)
    )
    assert 0.99 * ideal.density < printed.density < ideal.density


def test_a_bulk_lattice_nears_its_frame_as_its_struts_thin():
    gaps = []
    for area in (0.016, 0.004, 0.001):
        design = make_design("sc", area, periodic=3, omega=0.05)
        solid, frame = SolidModel.of(sized(design), level=COARSE), lc.analyze(design)
        gaps.append(solid.waves(0.05)[0].speed / frame.waves[0].speed - 1)
    assert np.divide(gaps[:-1], gaps[1:]) == pytest.approx(
        [2, 2], rel=0.2
    )  # in step with the radius
    tensor = solid.elasticity()
    assert tensor[0, 0] == pytest.approx(solid.stiffness, rel=1e-4)
    assert tensor.diagonal() == pytest.approx(frame.elasticity.diagonal(), rel=0.15)


@pytest.mark.parametrize(
    "direction", [(1, 1, 0), pytest.param((1, 0.4, 0.2), marks=pytest.mark.slow)]
)
def test_a_long_oblique_wave_follows_the_solids_tensor(direction):
    design = make_design("sc", 0.03, periodic=3, omega=0.02, direction=direction)
    solid = SolidModel.of(sized(replace(design, length=0.03)), size=4, ceiling=0.2)
    x, y, z = solid.direction.unit
    strain = np.array([[x, 0, 0, 0, z, y], [0, y, 0, z, 0, x], [0, 0, z, y, x, 0]]) * (
        [1] * 3 + [0.5**0.5] * 3
    )
    squares, shapes = np.linalg.eigh(strain @ solid.elasticity() @ strain.T)
    assert solid.stiffness == pytest.approx(squares[np.abs((x, y, z) @ shapes).argmax()], rel=1e-3)
    wave = solid.waves(0.02)[0]
    assert solid.group_velocity(wave) @ solid.direction.unit == pytest.approx(wave.speed, rel=1e-3)
