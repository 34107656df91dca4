"""The [media] table, and what is said where the panel's model does not hold."""

import pickle
from dataclasses import replace

import pytest

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._model.media import substance_of
from latticecad._optimize.problem.request import with_material
from latticecad._physics.panel.limits import panel_cautions
from latticecad._physics.sample.sample import models_of
from panels import window

TITANIUM = (4400 * 110e9) ** 0.5
OWN = {"density": "1.2 g/cm³", "speed": "1.9 km/s"}


@pytest.mark.parametrize(
    ("medium", "megarayls"),
    [
        ("water", 1.48),
        ("Sea water", 1.54),
        ("oil", 1.43),
        ("tissue", 1.63),
        ("PZT", 33.7),
        (OWN, 2.28),
        ("pa12", 1.59),
        ("1.48 MRayl", 1.48),
        (0.1, 2.2),
    ],
)
def test_a_medium_is_still_an_impedance_and_keeps_what_it_is(medium, megarayls, tmp_path):
    design = window(media={"before": medium})
    assert design.media == pytest.approx([megarayls * 1e6 / TITANIUM] * 2, rel=3e-3)
    lc.save(design, tmp_path / "window.toml")
    softer = with_material(design, replace(design.material, youngs_modulus=27.5e9))
    assert softer.media[0] == pytest.approx(2 * design.media[0])
    for copy in (lc.load(tmp_path / "window.toml"), pickle.loads(pickle.dumps(design)), softer):
        assert substance_of(copy.media[1]) == substance_of(design.media[0])
    assert (substance_of(design.media[0]) is None) == (medium in ("1.48 MRayl", 0.1))


@pytest.mark.parametrize(
    ("angle", "degrees"),
    [
        ("30 deg", (30, 30)),
        ("12,5°", (12.5, 12.5)),
        (20, (20, 20)),
        (["45 Degrees", 0], (0, 45)),
        ("0.5 rad", (28.648, 28.648)),
    ],
)
def test_an_angle_is_read_as_people_type_it(angle, degrees):
    assert window(media={"before": "water", "angle": angle}).angles == pytest.approx(degrees, 1e-4)


@pytest.mark.parametrize(
    ("media", "words"),
    [
        ({"angle": "90 deg"}, "media.angle: 90 deg is out of range"),
        ({"angle": "steep"}, "media.angle: 'steep' is not an angle"),
        ({"angle": [0, 10, 20]}, "media.angle: give one angle"),
        ({"before": {"density": "1025 kg/m³"}}, "media.before.speed: this key is required"),
        ({"after": OWN | {"shear_speed": "1800 m/s"}}, "media.after.shear_speed: no solid"),
        ({"before": "sea watr"}, "Did you mean 'sea-water'"),
    ],
)
def test_bad_media_are_refused_by_their_field(media, words):
    with pytest.raises(lc.InputError, match=words):
        window(media={"before": "water"} | media)


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        ({}, []),
        ({"plates": 0}, ["no plates"]),
        ({"periodic": 1}, ["not a panel"]),
        ({"media": {"before": "water", "after": "7 MRayl"}}, ["impedance after"]),
        ({"frequency": "10 kHz"}, ["narrow panel"]),
        ({"frequency": "110 kHz"}, ["grating"]),
        ({"frequency": "80 kHz", "media": {"before": "water", "angle": 30}}, ["grating"]),
        ({"masses": {"corner": 0.001}}, ["balls in plates"]),
        ({"cell": "re-entrant", "areas": {"default": 0.01}, "beam": {"elements": 3}},
         ["no joint at face"]),
    ],
)  # fmt: skip
def test_each_assumption_that_fails_is_warned_of(keys, kinds):
    specimen = specimen_of(window(**keys))
    assert [each.kind for each in panel_cautions(specimen, models_of(specimen, "frame"))] == kinds


def test_a_design_that_is_met_with_no_plates_says_that_they_are_not_in_the_stl():
    solution = lc.design(window(plates=0, target={"transmission": ">= 0.01"}))
    assert (
        solution.met and "rigid plates of no mass, which are not in the STL" in solution.warnings[0]
    )


def test_an_angle_needs_more_than_an_impedance():
    with pytest.raises(
        lc.InputError, match=r"media\.angle: .* needs the medium's density and speed"
    ):
        lc.transmission(window(), before="1.5 MRayl", angle=30)


def test_a_windows_yield_is_the_lower_of_the_lattices_and_the_plates():
    small = {"cells": 1, "end_plates": "0.5 mm"}
    thin, bare = window(part=small), window(part=small, media=None)
    plated, lattice = lc.strength(thin), lc.strength(bare)
    assert lattice.plate_yield_stress is None
    assert plated.yield_stress == plated.plate_yield_stress < 0.7 * lattice.yield_stress
    assert any("plates as rigid" in each and "air behind" in each for each in plated.notes)
    solution = lc.design(window(plates=0.5, target={"yield_stress": ">= 1 MPa"}))
    assert solution.achieved["yield_stress"] == pytest.approx(plated.yield_stress)
