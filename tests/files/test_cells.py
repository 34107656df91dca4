from collections import Counter

import numpy as np
import pytest

import latticecad as lc
from cell_files import CELL_FILES, JOINTS, NODE_TABLE, STRUT_TABLE, STRUTS, lines
from latticecad._model.cells.cell import CELLS
from latticecad._model.cells.folding import build_lattice
from latticecad._model.design import lattice_of

SAVED_AS = {
    "plain": lambda text: text,
    "windows": lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "upper case": lambda text: text.upper() if "xml" not in text else text.replace("node", "Node"),
}


def is_the_star(cell):
    design = lc.define(cell=cell, areas={"default": 0.01})
    assert (len(lattice_of(design).joints), len(lattice_of(design).struts)) == (2, 8)
    assert lattice_of(design).lengths == pytest.approx([3**0.5 / 2] * 8)
    return list(design.areas) == ["strut1"]


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("name", CELL_FILES)
def test_every_format_gives_the_same_cell(name, saved, write):
    assert is_the_star(write(SAVED_AS[saved](CELL_FILES[name]), f"mes cellules/é {name}"))


@pytest.mark.parametrize(
    ("nodes", "struts"),
    [
        (NODE_TABLE, STRUT_TABLE),
        (NODE_TABLE.replace(",", ", "), STRUT_TABLE.replace(",9", ", 9E+00")),
        (NODE_TABLE.replace("z\n", "z\n-,mm,mm,mm\n# the corners\n"), STRUT_TABLE),
        (
            "My nodes\n\n" + NODE_TABLE.replace(",", ";").replace(".", ","),
            "Bars;\n;\n" + STRUT_TABLE.replace(",", ";"),
        ),
        (
            "Z (mm)\tNode\tX (mm)\tY (mm)\n" + lines("{3}\tn{0}\t{1}\t{2}", JOINTS),
            "id,From,To\n" + lines("{},N{},N{}", STRUTS),
        ),
        (lines("{1},{2},{3}", JOINTS), lines("{1},{2}", STRUTS)),
    ],
)
def test_two_tables_as_spreadsheets_save_them(nodes, struts, write):
    assert is_the_star([write(nodes, "nodes.csv"), write(struts, "struts.csv")])


@pytest.mark.parametrize(
    ("nodes", "struts", "message"),
    [
        (NODE_TABLE, STRUT_TABLE.replace("3,9", "#DIV/0!,9"), "line 4: there is no node '#DIV/0!'"),
        (NODE_TABLE, STRUT_TABLE.replace("3,9", "three"), "line 4: there is no node 'three'"),
        ("id,x,y\n" + lines("{},{},{}", JOINTS, 1), STRUT_TABLE, "found 0 node tables"),
    ],
)
def test_a_damaged_row_is_refused_and_never_dropped(nodes, struts, message, write):
    with pytest.raises(lc.InputError, match=message):
        lc.define(cell=[write(nodes, "nodes.csv"), write(struts, "struts.csv")])


def test_a_path_is_relative_to_the_design_file_and_a_result_needs_it_no_more(write, tmp_path):
    cell = write(CELL_FILES["star.wire"], "job/cells/star.wire")
    request = write('cell = "cells\\star.wire"\nareas.default = 0.01\n', "job/design.toml")
    lc.save(lc.load(request), tmp_path / "elsewhere.toml")
    expected = lc.analyze(request).elasticity
    cell.unlink()
    assert lc.analyze(tmp_path / "elsewhere.toml").elasticity == pytest.approx(expected)


def test_a_catalogue_needs_a_name(write):
    one = CELL_FILES["star.lat"]
    path = write(
        one + one.replace("star", "stretched").replace("1.0, 1.0, 1.0", "1.0, 2.0, 1.0"), "all.lat"
    )
    assert is_the_star(f"{path}#star")
    assert lattice_of(lc.define(cell=f"{path}#STRE")).volume == pytest.approx(2)
    for suffix, message in (
        ("", "holds 2 cells"),
        ("#st", "more of the name"),
        ("#stat", "Did you mean 'star'"),
    ):
        with pytest.raises(lc.InputError, match=message):
            lc.define(cell=f"{path}{suffix}")


@pytest.mark.parametrize(
    ("name", "areas", "masses"),
    [
        ("sc", {"axial": 4, "transverse": 4}, {"corner": 4}),
        ("bcc", {"axial": 4, "transverse": 4, "diagonal": 8}, {"corner": 4, "center": 1}),
        ("fcc", {"axial": 4, "transverse": 4, "diagonal": 20}, {"corner": 4, "face": 5}),
        ("octet", {"outer": 20, "inner": 12}, {"corner": 4, "face": 5}),
        ("hexagonal", {"axial": 6, "ring": 6, "spoke": 6}, {"corner": 6, "center": 1}),
    ],
)
def test_the_papers_columns_count_each_strut_once(name, areas, masses):
    lattice = build_lattice(CELLS.get(name))
    assert (Counter(lattice.strut_groups), Counter(lattice.joint_groups)) == (areas, masses)


def test_noise_duplicates_and_stray_joints_are_cleaned_away():
    bcc, random = CELLS.get("bcc"), np.random.default_rng(0)
    ends = np.array(bcc.joints)[np.array(bcc.struts)].reshape(-1, 3)
    joints = np.vstack([ends + random.uniform(-1e-5, 1e-5, ends.shape), [[0.3, 0.2, 0.1]]])
    struts = np.arange(len(ends)).reshape(-1, 2)
    lattice = build_lattice(
        lc.Cell(name="noisy", joints=joints, struts=[*struts, struts[0][::-1], (0, 0)])
    )
    assert Counter(lattice.strut_groups) == {"strut1": 8, "strut2": 3}
    assert np.unique(lattice.lengths.round(12)) == pytest.approx([3**0.5 / 2, 1], abs=1e-12)


@pytest.mark.parametrize("joint_given", [True, False])
def test_struts_are_split_where_they_meet(joint_given):
    through = [(corner, 7 - corner) for corner in range(4)]
    joints = JOINTS if joint_given else JOINTS[:8]
    assert is_the_star(
        lc.Cell(name="crossing", joints=joints, struts=through + [(8, 0)] * joint_given)
    )


def test_a_strut_cut_by_the_cells_face_is_whole_again():
    centre = np.array([0.2, 0.3, 0.4])
    faces = [np.where(np.arange(3) == axis, side, centre) for axis in range(3) for side in (0, 1)]
    cell = lc.Cell(name="shifted", joints=[centre, *faces], struts=[(0, n) for n in range(1, 7)])
    assert build_lattice(cell).lengths == pytest.approx([1, 1, 1])


def test_joints_that_nearly_meet_draw_a_warning():
    cube = CELLS.get("sc")
    joints = np.array(cube.joints)
    joints[-1, 1:] += 1e-3
    with pytest.warns(lc.LatticecadWarning, match="nearly meet"):
        build_lattice(lc.Cell(name="c", joints=joints, struts=cube.struts, vectors=np.eye(3)))


def test_named_groups_are_kept_and_the_rest_follow_symmetry():
    cell = lc.Cell(name="c", joints=JOINTS, struts=STRUTS, strut_groups=["heavy"] * 4 + [""] * 4)
    assert Counter(build_lattice(cell).strut_groups) == {"heavy": 4, "strut1": 4}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"joints": [*JOINTS, (1, 0.6, 1.4), (1, 0.7, 1.5)], "struts": [*STRUTS, (9, 10)]},
            r"disconnected.*\(1, 0.6, 1.4\)",
        ),
        ({"vectors": np.diag([2, 3, 2])}, r"not periodic along \(0, 3, 0\)"),
        ({"struts": [(0, 9)]}, "names joint 9"),
        ({"joints": [(0, 0, np.nan), *JOINTS[1:]]}, "row 0 holds NaN"),
        ({"vectors": [(1, 0, 0), (2, 0, 0), (0, 0, 1)]}, "independent"),
        ({"joints": [(0, 0, 0), (1, 1, 0)], "struts": [(0, 1)]}, "flat"),
        ({"joint_groups": ["a", *"b" * 8]}, "its copy in the next cell"),
    ],
)
def test_a_faulty_cell_is_refused_by_place(change, message):
    with pytest.raises(lc.InputError, match=message):
        lc.define(cell=lc.Cell(**{"name": "c", "joints": JOINTS, "struts": STRUTS} | change))
