import csv

import numpy as np
import pytest
from scipy.spatial import Delaunay

import latticecad as lc
from latticecad._fem.beams.model import FrameModel
from latticecad._model.sized import sized
from random_designs import smooth_design
from references import COLUMNS, HI, LO, ROOT, make_design

pytestmark = pytest.mark.slow  # each outline takes hundreds of searches


def outliers(regions, designs):
    strays = []
    for design in designs:
        model = FrameModel.of(sized(design))
        for wave in (wave for wave in model.waves(0.35) if wave.speed > 0):
            values = {"density": model.density, "stiffness": model.stiffness, "speed": wave.speed}
            values["impedance"] = model.density * wave.speed
            own = [region for region in regions if region.cell == design.cell.name]
            strays += [
                (r.cell, r.x, r.y, values) for r in own if not r.contains(values[r.x], values[r.y])
            ]
    return strays


@pytest.fixture(scope="module")
def simple_cubic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bounds")
    return lc.bounds(lc.define(cell="sc"), folder, workers=1), folder


def test_every_point_is_what_its_design_does(simple_cubic):
    for region in simple_cubic[0].regions:
        for point in (*region.upper[::3], *region.lower[::3], *region.hull[::5]):
            analysis = lc.analyze(point.design)
            assert getattr(analysis, region.x) == pytest.approx(point.x)
            values = [abs(getattr(wave, region.y)) for wave in analysis.waves]
            assert min(abs(value - point.y) for value in values) < (
                0.002 if point.band_edge else 1e-9
            )


def test_random_designs_fall_inside_and_others_do_not(simple_cubic):
    regions, random = simple_cubic[0].regions, np.random.default_rng(0)
    areas = [
        dict(zip(("axial", "transverse"), pair, strict=True))
        for pair in random.uniform(LO, HI, (300, 2))
    ]
    assert outliers(regions, [make_design("sc", each) for each in areas]) == []
    assert max(point.y for point in regions[0].upper) == pytest.approx(0.6029, abs=1e-4)
    assert not regions[0].contains(0.13, 0.6) and not regions[0].contains(0.3, 0.3)


def test_the_hull_holds_the_outline_which_is_not_convex(simple_cubic):
    region = simple_cubic[0].regions[1]
    hull = Delaunay([(point.x, point.y) for point in region.hull])
    outline = [(point.x, point.y) for point in (*region.upper, *region.lower)]
    assert (hull.find_simplex(outline, tol=1e-3) >= 0).all()
    inside = (
        np.random.default_rng(0).dirichlet([1] * 3, 200)[:, :, None]
        * hull.points[np.resize(hull.simplices, (200, 3))]
    )
    assert not all(region.contains(*point) for point in inside.sum(axis=1))


def test_the_table_has_the_design_behind_every_point(simple_cubic):
    bounds, folder = simple_cubic
    rows = list(csv.DictReader((folder / "bounds.csv").read_text().splitlines()))
    assert len(rows) == sum(len(r.upper) + len(r.lower) + len(r.hull) for r in bounds.regions)
    assert float(rows[0]["areas.axial"]) == pytest.approx(
        bounds.regions[0].upper[0].design.areas["axial"]
    )
    assert (folder / "bounds.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("cell", COLUMNS)
def test_two_thousand_random_designs_fall_inside(cell):
    regions = lc.bounds(ROOT / "examples" / "five-columns.toml", cells=[cell], workers=1).regions
    assert outliers(regions, map(smooth_design, range(COLUMNS.index(cell), 2000, 5))) == []
