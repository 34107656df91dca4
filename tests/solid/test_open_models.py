"""Both models as researchers reach them, and the solid behind each command."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh
from typer.testing import CliRunner

import latticecad as lc
from latticecad._cli.commands import app

OBLIQUE = (0.7, -0.4, 1.1)


def cubic(periodic, area=0.03, **keys):
    keys = {"length": "30 mm", "omega": 0.2} | keys
    return lc.define(cell="sc", periodic=periodic, areas={"default": area}, **keys)


@pytest.mark.parametrize(
    ("name", "periodic", "k"),
    [
        ("frame", 1, 0.8),
        ("frame", 3, 0.0),
        ("frame", 3, OBLIQUE),
        pytest.param("solid", 1, 0.8, marks=pytest.mark.slow),
        pytest.param("solid", 3, OBLIQUE, marks=pytest.mark.slow),
    ],
)
def test_scipy_finds_the_modes_from_the_matrices(name, periodic, k):
    medium = lc.model(cubic(periodic), name, size="9 mm" if name == "solid" else None)
    (stiffness, mass), (omegas, shapes) = medium.matrices(k), medium.modes(k)
    assert abs(stiffness - stiffness.conj().T).max() < 1e-10 * abs(stiffness).max()
    eigenvalues = np.sort(eigsh(stiffness, len(omegas) + 3, mass, sigma=-1e-3)[0])
    assert omegas**2 == pytest.approx(eigenvalues[: len(omegas)], rel=1e-6, abs=1e-9)
    assert eigenvalues[len(omegas)] > medium.ceiling**2
    assert stiffness @ shapes == pytest.approx(mass @ shapes * omegas**2, abs=1e-6)
    assert shapes.conj().T @ (mass @ shapes) == pytest.approx(np.eye(len(omegas)), abs=1e-8)
    assert len(shapes) == len(medium.nodes) * (6 if name == "frame" else 3)
    if k == 0.8:
        wave = medium.modes(k, "longitudinal")[0]
        assert np.isclose(omegas, wave.omega, rtol=1e-4).any()


def test_a_long_waves_shape_has_the_stated_phase():
    medium = lc.model(lc.define(cell="bcc", periodic=3, areas={"default": 0.01}))
    along = medium.modes(0.01, count=3).shapes[:, 2].reshape(len(medium.nodes), -1)[:, 0]
    assert along / along[0] == pytest.approx(
        np.exp(0.01j * (medium.nodes - medium.nodes[0])[:, 0]), abs=2e-3
    )


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda design: lc.model(design).modes([1, 2]), "k"),
        (lambda design: lc.model(design).modes(1, count=0), "count"),
        (lambda design: lc.model(design).waves(0.1, "longitudnal"), "family"),
        (lambda design: lc.model(design, "beam"), "model"),
        (lambda design: lc.bands(design, size=2), "size"),
        (lambda design: lc.analyze(design, layer=2), "layer"),
    ],
)
def test_a_bad_argument_is_named(call, field):
    with pytest.raises(lc.InputError, match=f"{field}: "):
        call(cubic(1))


def test_keywords_take_what_their_flags_take():
    design = cubic(3, beam={"elements": 1})
    typed = lc.sensitivities(design, branch="1", wavenumber="0.5", model=" Frame", layer="1")
    assert typed.to_dict() == lc.sensitivities(design, wavenumber=0.5).to_dict()
    assert lc.directions(design, plane="XZ").plane == "xz"
    assert lc.verify(cubic(1), size="0.5 cm").size == pytest.approx(5)


def test_a_graded_design_is_analysed_a_layer_at_a_time():
    layers = [{"areas": {"default": area}} for area in (0.01, 0.02)]
    graded = lc.define(cell="sc", omega=0.2, part={"layers": 2, "cells": 2}, layer=layers)
    assert lc.analyze(graded, layer=2).density == pytest.approx(lc.analyze(cubic(1, 0.02)).density)
    for stage in (
        lc.analyze,
        lc.verify,
        lc.bands,
        lc.directions,
        lc.sensitivities,
        lc.view,
        lc.model,
    ):
        with pytest.raises(lc.InputError, match="layer from 1 to 2"):
            stage(graded)


@pytest.mark.parametrize(
    "masses", [{}, pytest.param({"corner": "3 mm tungsten-carbide"}, marks=pytest.mark.slow)]
)
def test_shape_gradients_match_differences_between_meshes(masses):
    design = cubic(1, 0.016, omega=0.35, masses=masses)
    thin, middle, thick = (
        replace(design, areas={**design.areas, "axial": area}) for area in (0.0135, 0.0145, 0.0155)
    )
    thin, thick = lc.model(thin, "solid"), lc.model(thick, "solid")
    result = lc.sensitivities(middle, model="solid")
    figures = {
        "density": lambda medium: medium.density,
        "stiffness": lambda medium: medium.stiffness,
        "omega": lambda medium: medium.modes(result.wavenumber, "longitudinal")[0].omega,
        "speed": lambda medium: medium.waves(0.35)[0].speed,
    }
    for name, figure in figures.items():
        slope = (figure(thick) - figure(thin)) / 0.002
        assert getattr(result, name)["areas.axial"] == pytest.approx(slope, rel=0.06), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "periodic"),
    [("analyze", 3), ("sensitivities", 2), ("bands", 1), ("bands", 2), ("directions", 3)],
)
def test_the_solid_gives_the_frames_json(command, periodic, tmp_path):
    lc.save(cubic(periodic, omega=0.1), file := tmp_path / "design.toml")
    frame, solid = (
        json.loads(CliRunner().invoke(app, [command, str(file), "--json", *flags]).stdout)
        for flags in ([], ["--model", "solid"])
    )
    assert (frame["model"], solid["model"]) == ("frame", "solid") and list(frame) == list(solid)
    figure = {
        "analyze": lambda result: result["elasticity"][0][0],
        "sensitivities": lambda result: result["stiffness"]["areas.axial"],
        "bands": lambda result: result["omegas"][2][2],
        "directions": lambda result: result["speeds"]["longitudinal"][0][0],
    }[command]
    assert figure(solid) == pytest.approx(figure(frame), rel=0.35)


@pytest.mark.slow
def test_the_braced_cubic_lattices_optical_modes_are_comsols():
    """From the public repository rachelmhsun/acoustic-metamaterials."""
    resin = {"density": "1200 kg/m³", "youngs_modulus": "2.7 GPa", "poissons_ratio": 0.45}
    keys = {"material": resin, "length": "60 µm", "frequency": "2.8 MHz", "periodic": 3}
    design = lc.define(cell="fcc", areas={"default": "8.55 µm diameter"}, **keys)
    megahertz = lc.bands(design, path="GX", model="solid").omegas[0] * 2.8 / design.omega
    optical = megahertz[megahertz > 0.1]
    distinct = optical[np.diff(optical, prepend=0) > 0.02]
    assert distinct[:4] == pytest.approx([2.522, 3.619, 4.858, 5.412], rel=0.02)
