"""What a quick command loads. benchmarks/waiting.py has the time that it takes."""

import sys

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree

from latticecad._base.neighbours import Neighbours
from latticecad._linalg.hermite import turning_points
from programs import output_of
from references import ROOT

SLOW_TO_LOAD = {
    "ase", "gmsh", "jinja2", "matplotlib", "meshio", "pint", "pyvista", "trimesh",
    "scipy.interpolate", "scipy.optimize", "scipy.signal", "scipy.spatial",
}  # fmt: skip
ANALYZE = """
import sys
from latticecad._cli.main import execute
assert execute(["analyze", sys.argv[1]]) == 0
print(*sys.modules)
"""


def test_analyze_loads_no_library_that_it_does_not_use():
    output = output_of(sys.executable, "-c", ANALYZE, ROOT / "examples" / "bcc-slow.toml")
    loaded = set(output.splitlines()[-1].split())
    assert "scipy.linalg" in loaded and not loaded & SLOW_TO_LOAD


@pytest.mark.parametrize("seed", range(5))
def test_turning_points_are_those_of_scipys_spline(seed):
    random = np.random.default_rng(seed)
    grid, values, slopes = np.sort(random.uniform(0, 9, 12)), *random.normal(size=(2, 12))
    spline = CubicHermiteSpline(grid, values, slopes)
    expected = np.sort(spline.derivative().roots(extrapolate=False))
    turns = turning_points(grid, values, slopes)
    assert len(expected) and turns.positions == pytest.approx(expected)
    assert turns.values == pytest.approx(spline(expected))
    assert list(turns.intervals) == list(np.searchsorted(grid, expected) - 1)


def test_a_parabola_turns_once_and_a_line_never():
    grid = np.array([-2.0, -0.5, 1.0])
    assert turning_points(grid, grid**2 + 3, 2 * grid).values == pytest.approx([3])
    for slope in (0, 2):
        assert not len(turning_points(grid, slope * grid, np.full(3, slope)).positions)


@pytest.mark.parametrize("box", [None, np.array([1.0, 0, 1.0])])
@pytest.mark.parametrize("count", [60, 4000])
def test_neighbours_are_those_of_scipys_tree(count, box):
    points, positions = np.random.default_rng(count).uniform(size=(2, count, 3))
    ours, tree, radius = (
        Neighbours(points, box),
        cKDTree(points, boxsize=box),
        0.7 / count ** (1 / 3),
    )
    distance, index = tree.query(positions)
    assert list(ours.nearest(positions, radius)) == list(np.where(distance < radius, index, -1))
    assert set(map(tuple, ours.pairs(radius).tolist())) == tree.query_pairs(radius)
    assert set(ours.within(points[0], 2 * radius)) == set(
        tree.query_ball_point(points[0], 2 * radius)
    )


def test_the_command_can_limit_threads_before_numpy_loads():
    script = "import sys, latticecad._cli.main; print('numpy' in sys.modules)"
    assert output_of(sys.executable, "-c", script) == "False\n"
