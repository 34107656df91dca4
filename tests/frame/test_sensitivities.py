from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import latticecad as lc
from latticecad._bloch.medium import forward_wave
from latticecad._fem.beams import model as frame_model
from latticecad._fem.beams.model import FrameModel
from latticecad._model.options import BeamOptions
from latticecad._model.sized import sized
from random_designs import smooth_design
from references import REFERENCES, make_design, rod


def nudged(design, name, step):
    table, group = name.split(".")
    sizes = getattr(design, table)
    return replace(design, **{table: {**sizes, group: sizes[group] + step}})


def check_against_differences(design, family):
    exact = lc.sensitivities(design, family=family)
    differences = {quantity: [] for quantity in ("omega", "speed", "stiffness", "density")}
    for name in exact.omega:
        step, sides = 2e-6, []
        for change in (step / 2, -step / 2):
            model = FrameModel.of(sized(nudged(design, name, change)))
            mode = next(
                m for m in model.modes(exact.wavenumber, family) if m.branch == exact.branch
            )
            shape = model.node_motion(mode)
            waves = model.waves(design.omega, family)
            speed = min(waves, key=lambda wave: abs(wave.wavenumber - exact.wavenumber)).speed
            if change > 0:
                phases = np.exp(
                    1j * exact.wavenumber * model.blocks.translations @ model.direction.unit
                )
                momentum = (
                    sum(p * m for p, m in zip(phases, model.blocks.mass, strict=True))
                    @ exact.mode.ravel()
                )
            shape *= np.exp(-1j * np.angle(np.vdot(momentum, shape)))
            sides.append(([mode.omega, speed, model.stiffness, model.density], shape))
        for values, change in zip(
            differences.values(), np.subtract(sides[0][0], sides[1][0]), strict=True
        ):
            values.append(change / step)
        error = (sides[0][1] - sides[1][1]) / step - exact.mode_shape[name]
        assert np.linalg.norm(error) < 1e-5 * max(map(np.linalg.norm, exact.mode_shape.values()))
    for quantity, values in differences.items():
        derivatives = list(getattr(exact, quantity).values())
        assert derivatives == pytest.approx(values, abs=1e-5 * np.abs(values).max())


@pytest.mark.parametrize("seed", range(20))
def test_derivatives_match_central_differences(seed):
    family = ("longitudinal", "longitudinal", "torsional", "bending")[seed // 5]
    design = smooth_design(seed)
    omega = FrameModel.of(sized(design)).modes(0.5, family)[0].omega
    check_against_differences(replace(design, omega=omega), family)


@pytest.mark.parametrize("seed", range(5))
def test_derivatives_with_timoshenko_beams_at_the_papers_frequency(seed):
    designs = (
        smooth_design(seed + 5 * n, beam=BeamOptions(theory="timoshenko")) for n in range(40)
    )
    design = next(
        d
        for d in designs
        if (w := forward_wave(FrameModel.of(sized(d)).waves(0.35))) and w.speed > 0.1
    )
    check_against_differences(design, "longitudinal")


def test_derivatives_in_a_bulk_lattice_at_an_angle():
    design = make_design(
        "bcc",
        {"default": 0.01, "axial": 0.013},
        {"corner": 0.01, "center": 0.02},
        periodic=3,
        direction=(1, 0.4, 0.2),
        omega=0.15,
    )
    check_against_differences(design, "longitudinal")


def test_a_reduced_model_gives_the_same_derivatives(monkeypatch):
    design = make_design(
        "kelvin", 0.006, {"vertex": 0.002}, beam=BeamOptions(elements=24), omega=0.2
    )
    results = []
    for size in (10_000, 10):
        monkeypatch.setattr(frame_model, "DENSE_SIZE", size)
        results.append(lc.sensitivities(design))
    assert results[1].speed == pytest.approx(results[0].speed, rel=1e-3)
    for name, change in results[0].mode_shape.items():
        assert np.abs(results[1].mode_shape[name]) == pytest.approx(
            np.abs(change), abs=1e-3 * np.abs(change).max()
        )


def test_bcc_fast_has_the_reference_derivatives():
    speed = lc.sensitivities(REFERENCES["bcc-fast"].design()).speed
    assert speed["areas.axial"] + speed["areas.transverse"] == pytest.approx(16.4, abs=0.05)
    assert speed["areas.diagonal"] == pytest.approx(7.2, abs=0.05)
    assert speed["masses.corner"] == pytest.approx(-2.52, abs=0.005)


def test_a_band_edge_has_no_speed_derivative():
    design = REFERENCES["bcc-fast"].design()
    model = FrameModel.of(sized(design))
    edge = brentq(lambda k: model.modes(k, "longitudinal")[0].speed, 0.7, 2.5, xtol=1e-13)
    result = lc.sensitivities(design, wavenumber=edge)
    assert result.speed is None
    assert result.omega["masses.corner"] < 0


def test_a_repeated_eigenvalue_is_named():
    with pytest.raises(lc.LatticecadError, match="repeated eigenvalue"):
        lc.sensitivities(rod(beam={"elements": 4}), wavenumber=np.pi)


def test_crossing_branches_each_keep_their_own_speed():
    first, second = FrameModel.of(sized(rod(beam={"elements": 32}))).modes(np.pi, "longitudinal")[
        :2
    ]
    assert (first.speed, second.speed) == pytest.approx((1, -1), rel=2e-3)


def test_a_gap_is_named():
    with pytest.raises(lc.LatticecadError, match="band gap"):
        lc.sensitivities(REFERENCES["bcc-fast"].design(omega=0.5))
