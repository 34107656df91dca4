"""The frame of the whole part, against closed forms, the STL, CalculiX and differences."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.optimize import brentq

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.part.figures import DECIBELS, PartFigures
from latticecad._physics.part.loads import OVERSTATED
from reference_parts import reference_design, references

ROD = {"joints": [[0, 0, 0]], "struts": [[0, 0]], "offsets": [[1, 0, 0]]}
DIAGONALS = {
    "joints": [[0, 0, 0], [0.5, 0.5, 0.5]],
    "struts": [[1, 0]] * 8,
    "offsets": [[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)],
}
MODULUS, DENSITY, AREA = 1.7e9, 930, np.pi * 0.5e-3**2


def defined(cell, diameter=1.6, **keys):
    if isinstance(cell, dict):
        cell = cell | {"vectors": np.eye(3).tolist()}
    sizes = {"length": "10 mm", "areas": {"default": f"{diameter} mm diameter"}}
    return lc.define(cell=cell, **sizes | keys)


def rod(**part):
    return defined(ROD, 1, periodic=1, beam={"joints": "point"}, part={"cells": 8} | part)


def shaped(folder, cell, body, **keys):
    body.export(folder / "shape.stl")
    part = {"shape": folder / "shape.stl"} | keys.pop("part", {})
    return defined(cell, periodic=3, direction=[0, 0, 1], part=part, **keys)


def test_a_rod_with_a_payload_is_the_textbook_one():
    result, own, speed = (
        lc.response(rod(payload="2 g")),
        DENSITY * AREA * 0.08,
        (MODULUS / DENSITY) ** 0.5,
    )
    assert result.spring_rate == pytest.approx(MODULUS * AREA / 0.08)
    phase = brentq(lambda x: x * np.tan(x) - own / 2e-3, 0, 1)
    assert result.axial_frequency == pytest.approx(phase * speed / 0.08 / (2 * np.pi), rel=1e-3)
    bending = 3 * MODULUS * AREA**2 / (4 * np.pi) / 0.08**3 / (2e-3 + 33 / 140 * own)
    assert result.natural_frequencies[:2] == pytest.approx(
        [bending**0.5 / (2 * np.pi)] * 2, rel=1e-3
    )
    loads = lc.strength(rod()).loads
    assert loads.yield_load == pytest.approx(42e6 * AREA, rel=1e-4)
    assert loads.buckling_load == pytest.approx(np.pi * MODULUS * AREA**2 / 16 / 0.08**2, rel=1e-5)


def test_a_lossy_rod_transmits_as_the_wave_equation_says():
    result = lc.response(rod(payload="0.1 g"), up_to="25 kHz", loss_factor=0.05)
    phases = 2 * np.pi * result.frequencies * 0.08 / np.sqrt(MODULUS * (1 + 0.05j) / DENSITY)
    exact = np.cos(phases) - 1e-4 / (DENSITY * AREA * 0.08) * phases * np.sin(phases)
    assert result.transmissibility == pytest.approx(-DECIBELS * np.log(np.abs(exact)), abs=0.6)
    assert result.transmissibility.max() > 25


def test_a_block_of_diagonals_has_the_figures_of_an_independent_solid():
    """They are scikit-fem's, on the tetrahedra of the whole part."""
    part = {"cells": [3, 2, 2], "end_plates": "2 mm"}
    bare = lc.response(defined(DIAGONALS, 2, part=part), modes=4)
    assert bare.spring_rate == pytest.approx(253.8e3, rel=0.08)
    assert bare.natural_frequencies == pytest.approx([642.5, 642.7, 1921, 2435], rel=0.08)
    assert bare.axial_frequency == pytest.approx(bare.natural_frequencies[2], rel=1e-7)
    loaded = lc.response(defined(DIAGONALS, 2, part=part | {"payload": "0.5 kg"}), modes=4)
    assert loaded.natural_frequencies == pytest.approx([33.4, 33.4, 113.2, 2435], rel=0.08)
    assert loaded.mass == bare.mass


@pytest.mark.parametrize(
    "build",
    [
        lambda _: defined("kelvin", part={"cells": [1, 1, 2], "end_plates": "1 mm"}),
        lambda _: defined("sc", masses={"corner": 0.2}, part={"cells": 2}),
        lambda _: defined(
            "bcc",
            layer=[{"areas": {"default": a}} for a in (0.01, 0.03)],
            part={"cells": 2, "layers": 2},
        ),
        lambda folder: shaped(folder, "sc", trimesh.creation.cylinder(13, 24, sections=12)),
        lambda folder: shaped(
            folder, DIAGONALS, trimesh.creation.box((16, 14, 18)), part={"end_plates": "0.6 mm"}
        ),
    ],
    ids=["plates", "stock balls", "layers", "cylinder", "box with plates"],
)
def test_the_mass_is_the_stls(tmp_path, build):
    from latticecad._geometry.filling.filling import whole_part
    from latticecad._geometry.surface.surface import build_surface

    specimen = specimen_of(build(tmp_path))
    printed = build_surface(whole_part(specimen)).mass
    assert 1e3 * PartFigures.as_printed(specimen).mass == pytest.approx(printed, rel=0.01)


def all_figures(specimen):
    """Return the logarithm of every figure that a target can ask for, and its gradient."""
    figures = PartFigures(specimen)
    part, loaded, omegas = figures.part, figures.part.loaded, np.array([0.1, 0.45])
    fine, own = part.resolving(0.45), figures.gradients()
    stresses = loaded.stresses(loaded.deflection)[0]
    worst, modes, buckling = stresses.argmax(), fine.modes(3), part.buckling(2)
    pairs = [
        (part.mass, own.mass()),
        (part.spring_rate, own.spring_rate()),
        (stresses[worst], figures.gradients(loaded).stresses()[worst]),
        *zip(modes.values, figures.gradients(fine).omegas(*modes), strict=True),
        *zip(buckling.values, figures.gradients(loaded).buckling_loads(*buckling), strict=True),
    ]
    values = [*(value for value, _ in pairs), *np.abs(fine.transmissibility(omegas, 0.03))]
    slopes = figures.gradients(fine).log_transmissibility(omegas, 0.03)
    return np.log(values), np.vstack([*(slope / value for value, slope in pairs), slopes])


@pytest.mark.parametrize("sort", ["layers with balls", "shape"])
def test_the_gradients_are_those_of_differences(tmp_path, sort):
    areas = {"axial": 0.02, "transverse": 0.014}
    if sort == "shape":
        body = trimesh.creation.cylinder(14, 27, sections=9)
        design = shaped(tmp_path, "sc", body, areas=areas, part={"end_plates": "1 mm"})
    else:
        layers = [
            {"areas": areas, "masses": {"corner": 0.1}},
            {"areas": areas | {"axial": 0.03}, "masses": {"corner": 0.2}},
        ]
        part = {"cells": [2, 1, 2], "layers": 2, "end_plates": "3 mm", "payload": "1 g"}
        design = defined("sc", periodic=3, layer=layers, part=part)
    specimen = specimen_of(design)
    way = np.random.default_rng(0).uniform(-1, 1, (len(specimen.layers), 3))

    def moved(step):
        layers = []
        for cell, own in zip(specimen.layers, 1 + step * way, strict=True):
            areas = {g: a * factor for (g, a), factor in zip(cell.areas.items(), own, strict=False)}
            layers.append(
                replace(cell, areas=areas, loads={"corner": cell.loads["corner"] * own[2]})
            )
        return all_figures(replace(specimen, layers=tuple(layers)))[0]

    sizes = np.array([[*cell.areas.values(), *cell.loads.values()] for cell in specimen.layers])
    differences = (moved(1e-4) - moved(-1e-4)) / 2e-4
    assert all_figures(specimen)[1] @ (way * sizes).ravel() == pytest.approx(
        differences, rel=2e-3, abs=1e-4
    )


def test_a_sharp_peak_in_a_band_is_found():
    figures = PartFigures(specimen_of(rod()))
    axial = figures.axial_frequency
    frequencies, levels = figures.peaks(axial * np.array([1.7, 4.1]), 2e-4)
    assert frequencies == pytest.approx(3 * axial, rel=3e-3)
    assert levels == pytest.approx(DECIBELS * np.log(4 / (3 * np.pi * 2e-4)), abs=0.2)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda _: defined("sc", periodic=3, direction=[1, 1, 0]), "cannot stand"),
        (lambda folder: shaped(folder, "sc", trimesh.creation.icosphere(2, 15)), "no flat face"),
        (lambda _: defined("octet", periodic=3, part={"cells": [40, 40, 40]}), "fewer or larger"),
        (lambda _: lc.define(cell="sc", areas={"default": 0.01}), "physical size"),
    ],
)
def test_a_part_that_cannot_be_solved_is_told_why(tmp_path, build, words):
    with pytest.raises(lc.InputError, match=words):
        lc.response(build(tmp_path))


def test_a_piece_that_the_shape_cuts_loose_is_told_of_and_carries_nothing(tmp_path):
    def joined(shift, neck):
        """Two boxes, and between them a neck that is too thin to hold a strut."""
        small = trimesh.creation.box((12, 12, 12)).apply_translation(shift)
        link = trimesh.creation.box(neck).apply_translation(np.divide(shift, 2) + 1.7)
        return shaped(tmp_path, "sc", trimesh.creation.box((25, 25, 25)) + small + link)

    beside = lc.response(joined((30, 0, 0), (25, 0.1, 0.1)), modes=1)
    assert any("loose" in each for each in beside.warnings)
    with pytest.raises(lc.InputError, match="no struts lead from the base to the top"):
        lc.response(joined((0, 0, 30), (0.1, 0.1, 25)))


def test_a_top_that_holds_struts_and_no_joint_takes_the_load(tmp_path):
    """This part's top is narrower than its cell. The figures are CalculiX's."""
    result, known = lc.response(reference_design(15, tmp_path), modes=3), references()[15]
    assert result.spring_rate == pytest.approx(known["spring_rate"], rel=0.08)
    assert result.natural_frequencies == pytest.approx(known["natural_frequencies"][:3], rel=0.08)


def test_a_sliver_of_a_strut_is_warned_of_where_it_buckles(tmp_path):
    """CalculiX finds that the sliver in this part buckles at 27 N, and the frame says 18 kN."""
    design = reference_design(9, tmp_path)
    (warning,) = [each for each in lc.strength(design).warnings if "sliver" in each]
    _, y, _ = 1e3 * np.array(references()[9]["yield_place"])
    assert "(1 in all)" in warning
    assert float(warning.split(", ")[1]) == pytest.approx(y, abs=1.2)  # a strut's radius
    target = lc.define(cell="bcc", length="12 mm", target={"buckling_load": ">= 1 kN"}).target
    assert warning in lc.design(replace(design, target=target)).warnings


def test_the_curve_of_a_slender_part_ends_where_it_is_still_quick(monkeypatch):
    def span():
        result = lc.response(rod(), modes=1)
        return result.frequencies[-1] / result.axial_frequency

    assert span() == pytest.approx(10)
    axial = lc.response(rod(), modes=1).axial_frequency
    monkeypatch.setattr(PartFigures, "is_quick_at", lambda _, hertz: hertz < 4 * axial)
    assert span() == pytest.approx(2.5)


@pytest.mark.slow
def test_the_reference_parts_are_near_calculix(tmp_path):
    errors, slivered = [], []
    for seed, known in references().items():
        part = PartFigures.as_printed(specimen_of(reference_design(seed, tmp_path)))
        found = [
            part.spring_rate,
            *part.natural_frequencies(3),
            part.first_yield()[0],
            *part.buckling_loads(),
        ]
        wanted = [
            known["spring_rate"],
            *known["natural_frequencies"][:3],
            known["yield_load"],
            known["buckling_load"],
        ]
        errors.append(np.divide(found, wanted) - 1)
        slivered.append(any(each.kind == "slivers" for each in part.cautions()))
    errors = np.array(errors)
    assert np.median(np.abs(errors[:, 0])) < 0.04 and np.median(np.abs(errors[:, 1:4])) < 0.04
    # A load is within the stated share, or else the result warns of a sliver.
    beyond = (errors[:, 4:] > list(OVERSTATED["frame"].values())).any(axis=1)
    assert np.array(slivered)[beyond].all() and sum(slivered) < len(slivered) / 4
