from dataclasses import replace

import numpy as np
import pytest

import latticecad as lc
from latticecad._bloch.medium import FAMILIES
from latticecad._bloch.search import crossings
from latticecad._fem.beams import model as frame_model
from latticecad._fem.beams.model import FrameModel
from latticecad._model.options import BeamOptions
from latticecad._model.sized import sized
from plain_frame import PlainFrame
from random_designs import smooth_design
from references import COLUMNS, REFERENCES, make_design, rod


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_speeds(name):
    reference = REFERENCES[name]
    wave = lc.analyze(reference.design()).waves[0]
    assert wave.branch == reference.branch
    assert wave.speed == pytest.approx(reference.frame_speed, rel=3e-3)


def test_bcc_fast_figures():
    analysis = lc.analyze(REFERENCES["bcc-fast"].design())
    assert analysis.waves[0].wavenumber == pytest.approx(0.6012, abs=5e-5)
    assert analysis.density == pytest.approx(0.16544, abs=5e-6)
    assert analysis.stiffness == pytest.approx(0.07078, abs=5e-6)


def test_a_third_element_changes_bcc_fast_as_in_the_paper():
    two, three = (
        lc.analyze(REFERENCES["bcc-fast"].design(beam=BeamOptions(elements=count)))
        for count in (2, 3)
    )
    assert abs(three.waves[0].speed / two.waves[0].speed - 1) == pytest.approx(0.018, abs=1e-3)
    at_edge = three.branches[0].omegas[-1] / two.branches[0].omegas[-1]
    assert abs(at_edge - 1) == pytest.approx(0.0034, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_every_family_is_part_of_the_plain_spectrum(seed):
    design = smooth_design(seed)
    plain = PlainFrame(design).modes((0.9, 0, 0))[0]
    model = FrameModel.of(sized(design))
    assert model.blocks.frequencies(np.array([0.9, 0, 0]), 20) == pytest.approx(
        plain[:20], rel=1e-7
    )
    for family in FAMILIES:
        for mode in model.modes(0.9, family):
            copies = np.isclose(plain, mode.omega, rtol=1e-7).sum()
            assert copies == (2 if family == "bending" else 1)


def test_oblique_waves_and_their_velocity_match_the_plain_recipe():
    design = make_design("kelvin", 0.006, direction=(1, 0.3, 0.7), omega=0.2)
    wave, plain = lc.analyze(design).waves[0], PlainFrame(design)
    vector = wave.wavenumber * np.array([1, 0.3, 0.7]) / np.linalg.norm([1, 0.3, 0.7])
    omegas = plain.modes(vector)[0]
    band = np.abs(omegas - 0.2).argmin()
    assert omegas[band] == pytest.approx(0.2, rel=1e-8)
    slopes = [
        (plain.modes(vector + step)[0][band] - plain.modes(vector - step)[0][band]) / 2e-4
        for step in 1e-4 * np.eye(3)
    ]
    assert wave.group_velocity == pytest.approx(slopes, rel=1e-5)


def test_a_rod_carries_the_three_classical_waves():
    design = rod(omega=0.05, beam={"elements": 12})
    speeds = {family: lc.analyze(design, family=family).waves[0].speed for family in FAMILIES}
    gyration = (0.01 / (4 * np.pi)) ** 0.5
    expected = [1, (0.63 / 1.7) ** 0.5, 2 * (0.05 * gyration) ** 0.5]
    assert list(speeds.values()) == pytest.approx(expected, rel=1e-4)
    assert lc.analyze(design).stiffness == pytest.approx(1, rel=1e-9)


def test_nafems_fv5_bending_frequencies():
    # Only I/A matters, so a round section stands for the 2 m square. A simply supported
    # beam's modes are the Bloch waves with a whole number of half wavelengths in 10 m.
    period = 3.0
    area = 4 * np.pi * (2**2 / 12) / period**2
    material = {"density": "8000 kg/m^3", "youngs_modulus": "200 GPa", "poissons_ratio": 0.3}
    beam = {"theory": "timoshenko", "elements": 16, "shear_factor": 0.85}
    design = rod(area, material=material, length=f"{period} m", beam=beam)
    model = FrameModel.of(sized(design))
    omegas = [model.modes(n * np.pi * period / 10, "bending")[0].omega for n in (1, 2, 3)]
    hertz = np.array(omegas) * design.frequency / design.omega
    assert hertz == pytest.approx([42.65, 148.15, 283.47], rel=5e-3)


@pytest.mark.parametrize("seed", range(15))
def test_the_exact_wave_search_finds_what_a_scan_finds(seed):
    pencil = FrameModel.of(sized(smooth_design(seed))).sectors("longitudinal")[0].pencil
    omega = np.random.default_rng(seed).uniform(0.15, 0.6)
    exact, scanned = (crossings(pencil, omega, np.pi, period) for period in (1.0, None))
    assert [index for _, index in exact] == [index for _, index in scanned]
    assert [m.wavenumber for m, _ in exact] == pytest.approx([m.wavenumber for m, _ in scanned])


def test_too_few_elements_draw_a_warning_that_gives_enough():
    def analysed(elements):
        beam = BeamOptions(elements=elements, joints="point")
        return lc.analyze(make_design("sc", 0.005, omega=1.2, beam=beam))

    assert "elements = 6" in analysed(2).warnings[0]
    thinnest = make_design("sc", 0.00425, beam=BeamOptions(joints="point"))
    assert analysed(6).warnings == lc.analyze(thinnest).warnings == ()
    assert analysed(6).waves[0].speed == pytest.approx(analysed(16).waves[0].speed, rel=0.02)


def test_a_branch_that_meets_the_frequency_twice_gives_both_waves():
    waves = lc.analyze(REFERENCES["hexagonal"].design()).waves
    assert [(wave.branch, wave.speed > 0) for wave in waves] == [(1, True), (1, False)]


@pytest.mark.parametrize("cell", COLUMNS[:3])
def test_gaps_hold_no_wave_and_end_where_waves_begin(cell):
    design = make_design(cell, 0.012)
    low, high = lc.analyze(design).gaps[0]
    inside = [lc.analyze(replace(design, omega=o)).waves for o in (low * 1.001, high * 0.999)]
    assert inside == [(), ()]
    assert lc.analyze(replace(design, omega=low * 0.999)).waves


def test_branches_keep_their_labels_where_families_cross():
    branches = lc.bands(REFERENCES["bcc-fast"].design()).branches
    push, twist = (
        next(b for b in branches if (b.family, b.number) == key)
        for key in (("longitudinal", 1), ("bending", 2))
    )
    assert np.ptp(np.sign(push.omegas - twist.omegas)) == 2
    for branch in (push, twist):
        slopes = np.gradient(branch.omegas, branch.wavenumbers)
        assert branch.speeds[1:-1] == pytest.approx(slopes[1:-1], abs=0.02)


def test_the_longitudinal_share_falls_from_one_as_in_the_paper():
    model = FrameModel.of(sized(REFERENCES["bcc-fast"].design()))
    start, end = (
        model.longitudinal_share(model.modes(k, "longitudinal")[0]) for k in (1e-4, np.pi)
    )
    assert start == pytest.approx(1, abs=1e-3)
    assert end < 0.5


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 1, 0), (1, 0.3, 0.7)])
def test_the_sparse_path_agrees_with_the_dense_one(direction, monkeypatch):
    design = make_design("kelvin", 0.006, direction=direction, beam=BeamOptions(elements=5))
    results = []
    for size in (10_000, 10):
        monkeypatch.setattr(frame_model, "DENSE_SIZE", size)
        model = FrameModel.of(sized(design))
        mode = model.modes(0.8, "longitudinal")[0]
        results.append((mode.omega, mode.speed, model.stiffness))
    assert model.sectors("longitudinal")[0].reduction is not None
    assert results[1] == pytest.approx(results[0], rel=1e-6)


def test_a_low_optical_branch_does_not_start_from_zero():
    # Heavy centres bounce on thin diagonals, far below the frequency of anything else.
    keys = {"areas": {"default": 0.01, "diagonal": 5e-8}, "beam": {"elements": 1}}
    design = lc.define(cell="bcc", periodic=3, masses={"center": 1}, omega=0.01, **keys)
    analysis = lc.analyze(design)
    spring, edges = 8 * 5e-8 / 3 / 0.75**0.5, 3 * 0.01
    optical = (spring * (1 + 1 / edges)) ** 0.5
    assert optical < 3e-3
    assert [branch.omegas[0] for branch in analysis.branches[:2]] == pytest.approx(
        [0, optical], rel=0.01
    )
    assert analysis.branches[1].speeds[0] == 0
    assert lc.sensitivities(design, branch=2, wavenumber=0).omega["areas.diagonal"] > 0
    with pytest.raises(lc.LatticecadError, match="rigid motion"):
        lc.sensitivities(design, branch=1, wavenumber=0)
