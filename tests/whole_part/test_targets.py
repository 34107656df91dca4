"""The whole part's figures as targets, and beside the lattice's."""

from dataclasses import replace

import pytest

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._optimize.studies.part_check import lattice_cautions
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.loads import OVERSTATED
from references import ROOT

POSTS = {"cell": "sc", "length": "20 mm", "beam": {"joints": "point"}}


def test_four_posts_are_sized_for_a_spring_rate_with_no_frequency_given():
    areas = {"axial": ["1 mm diameter", "4 mm diameter"], "transverse": "1 mm diameter"}
    target = {"spring_rate": "500 N/mm"}
    design = lc.design(lc.define(**POSTS, areas=areas, part={"cells": 2}, target=target)).design
    assert 4 * design.areas["axial"] * 20**2 * 1700 / 40 == pytest.approx(500, rel=2e-3)


def posts(target, **keys):
    areas = {"axial": ["1 mm diameter", "4 mm diameter"], "transverse": "2 mm diameter"}
    return lc.define(**POSTS | keys, areas=areas, part={"cells": 2}, target=target)


def test_a_target_on_the_part_alone_is_not_warned_of_point_joints():
    solution = lc.design(posts({"spring_rate": "500 N/mm"}, beam={}))
    assert solution.design.beam.joints == "finite" and not solution.warnings
    mixed = lc.design(posts({"spring_rate": "500 N/mm", "density": "<= 1"}, beam={}))
    assert [each.kind for each in mixed.warnings] == ["point joints"]


def test_the_printers_errors_move_a_spring_rate_as_they_move_the_posts_area():
    request = posts({"spring_rate": "500 N/mm"}, uncertainty={"diameter": "0.1 mm"})
    solution = lc.design(request)
    diameter = solution.to_dict()["diameters_mm"]["axial"]
    thick, thin = (
        lc.response(
            lc.define(**POSTS, areas={"default": f"{size} mm diameter"}, part={"cells": 2}), modes=1
        ).spring_rate
        for size in (diameter + 0.1, diameter - 0.1)
    )
    found = solution.spread.sources["diameter"]
    assert found == pytest.approx((thick - thin) / 2 / 500e3, rel=5e-3)
    assert found == pytest.approx(2 * 0.1 / diameter, rel=5e-3)


@pytest.mark.parametrize("name", ["yield_load", "buckling_load"])
@pytest.mark.slow
def test_a_load_that_the_frame_may_overstate_past_its_limit_is_warned_of(name):
    (warning,) = lc.design(posts({"mass": "min", name: ">= 200 N"})).warnings
    assert f"count on only {200 / (1 + OVERSTATED['frame'][name]):.0f} N" in warning
    assert not lc.design(posts({"spring_rate": "1500 N/mm", name: ">= 20 N"})).warnings


def test_only_a_target_on_the_part_may_choose_the_length_without_a_frequency():
    keys = {"cell": "sc", "length": ["10 mm", "20 mm"]}
    assert lc.define(**keys, target={"mass": "2 g"}).lengths
    assert lc.define(**keys, target={"transmissibility": "<= -6 dB", "band": ["5 Hz", "20 Hz"]})
    with pytest.raises(lc.InputError, match="Give a frequency"):
        lc.define(**keys, target={"mass": "2 g", "speed": "500 m/s"})


@pytest.mark.parametrize(("across", "warned"), [(2, ["+125%"]), (25, [])])
def test_a_lattices_target_that_the_part_misses_names_the_parts_quantity(across, warned):
    """A block of n × n cells has (n + 1)² posts."""
    keys = {"periodic": 3, "areas": {"default": 0.01}, "part": {"cells": [1, across, across]}}
    design = lc.define(**POSTS, **keys, target={"stiffness": 0.01})
    cautions = lattice_cautions(design, {"stiffness": 0.01}, PartFigures(specimen_of(design)))
    assert len(cautions) == len(warned)
    assert all(s in c and "spring_rate" in c for s, c in zip(warned, cautions, strict=True))


@pytest.mark.slow
def test_the_mount_example_does_what_it_says():
    design = lc.design(ROOT / "examples" / "mount.toml").design
    response = lc.response(design, up_to="2 kHz")
    assert response.axial_frequency <= 80 and lc.strength(design).load >= 400
    assert response.transmissibility[response.frequencies >= 500].max() <= -30
    # It is the lightest, so it has no strength to spare.
    thinner = replace(design, areas={group: 0.95 * area for group, area in design.areas.items()})
    assert lc.strength(thinner).load < 400


@pytest.mark.parametrize("job", ["mount", "stop-band"])
def test_a_starter_poses_its_examples_problem(tmp_path, job):
    starter = lc.load(lc.init(tmp_path / "design.toml", job=job))
    example = lc.load(ROOT / "examples" / f"{job}.toml")
    assert starter.target == replace(example.target, model=None)
    for key in ("areas", "masses", "omega", "length", "lengths", "material", "beam", "part"):
        assert getattr(starter, key) == getattr(example, key), key


@pytest.mark.slow
def test_the_stop_band_example_runs_and_keeps_its_band_with_stock_balls(tmp_path):
    result = lc.run(ROOT / "examples" / "stop-band.toml", tmp_path / "out")
    assert result.solution.met and all(check.passed for check in result.export.checks)
    assert result.solution.to_dict()["balls"]
    response = result.response
    inside = (response.frequencies >= 2000) & (response.frequencies <= 2600)
    assert response.transmissibility[inside].max() <= -20


@pytest.mark.slow
def test_a_small_mount_is_designed_on_the_solid():
    keys = {"cell": "sc", "periodic": 3, "length": "12 mm"}
    part = {"cells": [1, 1, 1], "end_plates": "1.5 mm", "payload": "1 kg"}
    areas = {"axial": ["1 mm diameter", "3 mm diameter"], "transverse": "axial"}
    target = {"mass": "min", "buckling_load": ">= 400 N", "model": "solid"}
    solution = lc.design(lc.define(**keys, areas=areas, part=part, target=target))
    assert solution.met and solution.analysis.model == "solid"
    response = lc.response(solution.design, model="solid", modes=1)
    assert 400 <= response.figures.buckling_loads()[0] < 420
    assert response.mass == pytest.approx(1e-3 * lc.export(solution.design).mass, rel=0.01)


def test_a_large_parts_curve_stops_short_of_a_band_that_is_not_about_it():
    keys = {"cell": "sc", "periodic": 3, "length": "10 mm", "frequency": "20 kHz"}
    keys |= {"areas": {"default": 0.02}, "target": {"speed": "max", "band": ["19 kHz", "21 kHz"]}}
    small, large = (lc.response(lc.define(**keys, part={"cells": [3, n, n]})) for n in (1, 9))
    assert small.band == pytest.approx((19e3, 21e3)) and small.frequencies[-1] > 21e3
    assert large.band is None and large.frequencies[-1] > large.axial_frequency
