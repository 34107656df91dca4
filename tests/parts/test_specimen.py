"""The finite part that a design describes, and its warnings."""

import pickle

import numpy as np
import pytest
import trimesh

import latticecad as lc
from latticecad._base.errors import Caution, worst_of_each_kind
from latticecad._geometry.specimen import specimen_of

BULK = {"cell": "sc", "periodic": 3, "length": "10 mm", "areas": {"default": 0.03}}


@pytest.mark.parametrize(
    ("direction", "thickness"),
    [([1, 0, 0], 7), ([0, -1, 0], 2), ([0, 0, 1], 3), ([1, 1, 0], 2 * 2**0.5)],
)
def test_a_blocks_thickness_is_along_the_direction(direction, thickness):
    design = lc.define(**BULK, direction=direction, part={"cells": [7, 2, 3]})
    assert specimen_of(design).thickness == pytest.approx(thickness)


def test_a_shapes_thickness_is_its_own_and_follows_its_file(tmp_path):
    design = lc.define(**BULK, direction=[0, 0, 1], part={"shape": str(tmp_path / "box.stl")})
    for height, cells in ((42, 4), (68, 7)):
        trimesh.creation.box([20, 30, height]).export(tmp_path / "box.stl")
        specimen = specimen_of(design)
        assert (specimen.thickness, specimen.cells) == (pytest.approx(height / 10), cells)


def test_end_plates_lie_across_the_direction():
    design = lc.define(**BULK, direction=[0, 1, 0], part={"cells": [1, 2, 1], "end_plates": "3 mm"})
    extents = lc.export(design).surface.extents
    assert extents[1] == pytest.approx(26) and np.all(extents[[0, 2]] < 13)


def test_the_worst_warning_of_each_kind_stands_for_the_rest():
    mild, grave = (Caution(f"{n} mm is thin", "thin", shortfall=1 / n) for n in (9, 2))
    other = pickle.loads(pickle.dumps(Caution("3 are loose", "loose", count=3)))
    assert set(worst_of_each_kind([grave, other, mild])) == {"2 mm is thin", "3 are loose"}
    assert (other.kind, other.figures) == ("loose", {"count": 3})
