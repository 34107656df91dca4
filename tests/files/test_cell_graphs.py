"""Cells that do not fill a box, files of several graphs or with faces, and 3MF beam lattices."""

import warnings
import zipfile
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import latticecad as lc
from cell_files import CELL_FILES, JOINTS, STRUTS, lines
from latticecad._formats.cells.finder import find_cell
from latticecad._model.cells.cell import CELLS
from latticecad._model.cells.folding import build_lattice
from latticecad._model.cells.outline import inferred_vectors
from references import public_data

pytestmark = pytest.mark.filterwarnings("error::latticecad.LatticecadWarning")

CORNERS = list(product((0, 1), repeat=3))
EDGES = [(a, b) for a in range(8) for b in range(a) if a ^ b in (1, 2, 4)]
RING = [(np.cos(turn), np.sin(turn)) for turn in np.pi / 3 * np.arange(6)]
PRISM = np.array([(x, y, z) for z in (0, 0.8) for x, y in RING])
PRISM_EDGES = [(n + up, (n + 1) % 6 + up) for n in range(6) for up in (0, 6)]
PRISM_EDGES += [(n, n + 6) for n in range(6)]


def lattice_in(value):
    return build_lattice(find_cell(value, Path())[0])


def counts(lattice):
    return len(lattice.joints), len(lattice.struts)


def graph(joints, struts, name="", more=""):
    nodes = lines('<node id="{}" x="{}" y="{}" z="{}"/>', joints)
    beams = lines('<beam id="{}" n1="{}" n2="{}"/>', struts)
    return f'<graph name="{name}"><nodegroup>{nodes}</nodegroup><beamgroup>{beams}</beamgroup>{more}</graph>'  # noqa: E501


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2), (2, 0, 1), (0, 2, 1)])
@pytest.mark.parametrize(("stretch", "turn"), [(1, 0), (1.3, 0), (1, 0.2)])
def test_a_hexagonal_prism_makes_a_honeycomb(axes, stretch, turn, write):
    cos, sin = np.cos(turn), np.sin(turn)
    joints = (PRISM @ [[stretch * cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])[:, axes].round(6) + 3
    cell = find_cell(write(graph(joints, PRISM_EDGES), "hex.ltcx"), Path())[0]
    with pytest.warns(lc.LatticecadWarning, match="hexagonal prism"):
        lattice = build_lattice(cell)
    assert counts(lattice) == (2, 5)
    post = lattice.lengths[lattice.struts[:, 0] == lattice.struts[:, 1]][0]
    assert lattice.volume / post**3 == pytest.approx(stretch * 1.5 * 3**0.5 / 0.8**2, rel=1e-4)


def test_a_hexagon_with_no_sides_needs_its_vectors(write):
    path = write(graph([*PRISM, (0, 0, 0.4)], [(n, 12) for n in range(12)]), "hex.ltcx")
    with pytest.raises(lc.InputError, match=r"regular hexagon.*\(1.5, 0.86603, 0\)"):
        lc.define(cell=path)
    request = f'cell = {{ file = "hex.ltcx", vectors = [[1.5, {0.75**0.5}, 0], [0, {3**0.5}, 0], [0, 0, 0.8]] }}'  # noqa: E501
    assert counts(build_lattice(lc.load(write(request)).cell)) == (3, 12)


def test_a_cell_that_reaches_past_its_period_is_refused_until_that_is_given(write):
    tails = [(1.5, 0.5, 0.5), (-0.5, 1, 1)]
    path = write(graph(CORNERS + tails, [*EDGES, (4, 8), (3, 9)]), "long.ltcx")
    with pytest.raises(lc.InputError, match=r"does not tile its bounding box.*opposite x face"):
        lc.define(cell=path)
    lattice = lattice_in({"file": path, "vectors": np.eye(3).tolist()})
    assert lattice.lengths.sum() == pytest.approx(3 + 0.75**0.5)


def test_a_triangular_prism_is_not_tiled_in_silence(write):
    joints = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (0.5, 0.866))]
    struts = [(n + up, (n + 1) % 3 + up) for n in range(3) for up in (0, 3)]
    with pytest.warns(lc.LatticecadWarning, match=r"may not tile.*opposite y face"):
        lattice_in(write(graph(joints, [*struts, (0, 3), (1, 4), (2, 5)]), "wedge.ltcx"))


@pytest.mark.parametrize("name", ["sc", "bcc", "fcc", "octet", "kelvin", "diamond"])
def test_a_cell_that_tiles_its_box_draws_no_word(name):
    cell = CELLS.get(name)
    ends = np.array(cell.joints)[np.array(cell.struts)]
    for periodic in {cell.periodic, 3}:
        vectors, caution = inferred_vectors(ends, periodic)
        assert vectors == pytest.approx(np.eye(3)) and not caution


def test_faces_are_never_dropped_in_silence(write):
    faces = '<facegroup><face id="0" n1="0" n2="1" n3="8"/></facegroup>'
    for name, both, alone in (
        ("c.ltcx", graph(JOINTS, STRUTS, more=faces), graph(JOINTS, [], more=faces)),
        ("c.obj", CELL_FILES["star.wire"] + "f 1 2 9\n", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"),
    ):
        with pytest.warns(lc.LatticecadWarning, match="1 faces. They are left out"):
            assert counts(lattice_in(write(both, name))) == (2, 8)
        with pytest.raises(lc.InputError, match="1 faces and no beams"):
            lc.define(cell=write(alone, name))


@pytest.mark.parametrize("form", ["<lattices>{}</lattices>", '<?xml version="1.0"?>\n{}'])
def test_each_graph_of_a_file_is_a_cell(form, write):
    graphs = graph(JOINTS, STRUTS, "star") + graph(CORNERS, EDGES) + graph(JOINTS, [(0, 77)], "bad")
    path = write(form.format(graphs), "all.ltcx")
    assert counts(lattice_in(f"{path}#star")) == (2, 8)
    assert counts(lattice_in(f"{path}#all-2")) == (1, 3)
    for suffix, message in (("", "holds 3 cells"), ("#bad", "no node '77'")):
        with pytest.raises(lc.InputError, match=message):
            lc.define(cell=f"{path}{suffix}")


@pytest.mark.parametrize("name", CELL_FILES)
def test_any_format_is_known_under_a_txt_name(name, write):
    assert counts(lattice_in(write(CELL_FILES[name], "cell.txt"))) == (2, 8)


def test_a_txt_file_that_is_no_cell_lists_the_formats(write):
    with pytest.raises(lc.InputError, match=r"unknown file extension '\.txt'.*\.ltcx"):
        lc.define(cell=write("Dear reader,\n", "cell.txt"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.wire", "v 0 0\nv 2 0\nv 2 2\nv 0 2\nl 1 2 3 4 1\n"),
        ("c.toml", "joints = [[0, 0], [2, 0], [0, 2]]\nstruts = [[0, 1], [0, 2]]\n"),
        ("c.ltcx", graph([(0, 0, 0), (2, 0, 0), (0, 2, 0)], [(0, 1), (0, 2)]).replace('z="0"', "")),
    ],
)
def test_two_coordinates_make_a_sheet_once_it_has_a_thickness(name, content, write):
    path = write(content, name)
    with pytest.raises(lc.InputError, match="only two coordinates"):
        lc.define(cell=path)
    sheet = lattice_in({"file": path, "vectors": np.diag([2, 2, 1]).tolist(), "periodic": 2})
    assert (counts(sheet), sheet.periodic, sheet.volume) == ((1, 2), 2, pytest.approx(0.5))


def beam_object(number, joints, struts, more=""):
    vertices = lines('<vertex x="{1}" y="{2}" z="{3}"/>', joints)
    beams = lines('<b:beam v1="{1}" v2="{2}"/>', struts)
    return (
        f'<object id="{number}" name="o{number}"><mesh><vertices>{vertices}</vertices>'
        f'<b:beamlattice radius="1" minlength="0.01"><b:beams>{beams}</b:beams>{more}'
        "</b:beamlattice></mesh></object>"
    )


@pytest.fixture
def three_mf(tmp_path):
    def packed(objects, transform="1 0 0 0 1 0 0 0 1 0 0 0"):
        with zipfile.ZipFile(tmp_path / "c.3mf", "w") as archive:
            archive.writestr(
                "3D/3dmodel.model",
                f'<model xmlns="core" xmlns:b="beams"><resources>{objects}</resources>'
                f'<build><item objectid="1" transform="{transform}"/></build></model>',
            )
        return tmp_path / "c.3mf"

    return packed


def test_a_beam_lattice_keeps_its_sets_and_its_stretch_but_not_its_turn(three_mf):
    heavy = "".join(f'<b:ref index="{n}"/>' for n in range(4))
    sets = f'<b:beamsets><b:beamset name="heavy">{heavy}</b:beamset></b:beamsets>'
    stub = beam_object(1, [*JOINTS, (1.5, 1.5, 1.505)], [*STRUTS, (8, 9)], sets)
    lattice = lattice_in(three_mf(stub, "0.6 0.8 0 -1.6 1.2 0 0 0 1 40 50 0"))
    assert Counter(lattice.strut_groups) == {"heavy": 4, "strut1": 4}
    assert lattice.vectors == pytest.approx(np.diag([1, 2, 1]))


def test_a_beam_lattice_takes_the_scale_and_hand_of_every_placement_above_it(three_mf):
    joints = [*JOINTS[:8], (1.1, 1.3, 1.5)]  # off its centre, so that a mirror shows

    def centre_and_sides(objects, *transform):
        cell = find_cell(three_mf(objects, *transform), Path())[0]
        return [*(cell.joints[8] - cell.joints.min(axis=0)), *np.ptp(cell.joints, axis=0)]

    group = (
        '<object id="1"><components><component objectid="2" transform="0 1 0 -1 0 0 0 0 1 0 0 0"/>'
        "</components></object>"
    )
    nested = centre_and_sides(beam_object(2, joints, STRUTS) + group, "3 0 0 0 1 0 0 0 2 0 0 0")
    assert nested == pytest.approx([0.6, 2.4, 2, 2, 6, 4])
    mirrored = centre_and_sides(beam_object(1, joints, STRUTS), "1 0 0 0 -1 0 0 0 1 0 9 0")
    assert mirrored == pytest.approx([0.6, 1.2, 1, 2, 2, 2])


def test_each_object_of_a_3mf_is_a_cell(three_mf):
    path = three_mf(beam_object(1, JOINTS, STRUTS) + beam_object(2, CORNERS, EDGES))
    assert [counts(lattice_in(f"{path}#o{n}")) for n in (1, 2)] == [(2, 8), (1, 3)]


def test_a_part_with_only_some_of_its_cells_struts_is_refused(three_mf):
    stated = f'<metadata name="a:strut_length">{4 * 3**0.5}</metadata>'
    assert counts(lattice_in(three_mf(stated + beam_object(1, JOINTS, STRUTS)))) == (2, 8)
    with pytest.raises(lc.InputError, match=r"only 87\.5% of its cell's struts"):
        lc.define(cell=three_mf(stated + beam_object(1, JOINTS, STRUTS[1:])))


def test_a_faulty_3mf_gets_its_cause(three_mf, write):
    for objects, cause in (
        (beam_object(1, JOINTS, []), "no beam lattice"),
        (beam_object(1, JOINTS, [(0, 9)]), "beams: '9' is not a whole number below 9"),
        (beam_object(1, [("", 0, 0), *JOINTS[1:]], STRUTS), "vertices: it needs 27"),
        ("<object>", "not valid XML"),
    ):
        with pytest.raises(lc.InputError, match=f"c.3mf: .*{cause}"):
            lc.define(cell=three_mf(objects))
    with pytest.raises(lc.InputError, match="not a 3MF archive"):
        lc.define(cell=write("solid", "c.3mf"))


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [("Hex_prism_edge.ltcx", (2, 5), "hexagonal prism"), ("Box_Simple.3mf", (1, 3), "faces|clip")],
)
def test_other_peoples_cells_are_read(name, expected, warning):
    with pytest.warns(lc.LatticecadWarning, match=warning):
        assert counts(lattice_in(public_data(name))) == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Body_centered_cubic_foam.ltcx", "36 faces and no beams"),
        ("Tet_oct_vertex_centroid.ltcx", "does not tile its bounding box"),
        ("pyramid.3mf", "does not tile its bounding box"),
    ],
)
def test_other_peoples_files_that_are_no_cell_get_their_cause(name, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.define(cell=public_data(name))


OBLIQUE = lc.Cell(
    name="oblique",
    vectors=[(1, 0, 0), (0.3, 0.9, 0), (0.2, 0.1, 1.1)],
    joints=[(0.1, 0.15, 0.2), (0.6, 0.5, 0.55)],
    struts=[(1, 0)] * 4,
    offsets=[(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
)


def struts_by_group(lattice):
    return Counter(zip(lattice.strut_groups, lattice.lengths.round(4), strict=True))


@pytest.mark.parametrize(
    ("cell", "cells"),
    [("bcc", 3), ("hexagonal", 1), ("kelvin", 1), ("re-entrant", 1), (OBLIQUE, 1), (OBLIQUE, 2)],
)
def test_a_cell_survives_being_written_as_beams(cell, cells, tmp_path):
    pytest.importorskip("lib3mf")
    written = build_lattice(find_cell(cell, Path())[0])
    part = {"cells": [cells] * written.periodic + [1] * (3 - written.periodic)}
    design = lc.define(cell=cell, length="30 mm", areas={"default": 0.004}, part=part)
    with warnings.catch_warnings(action="ignore"):  # of how it would print
        lc.export(design, tmp_path / "part.3mf", format="3mf-beams")
    read = lattice_in(tmp_path / "part.3mf")
    assert (read.periodic, counts(read)) == (written.periodic, counts(written))
    assert read.vectors == pytest.approx(written.vectors, abs=1e-5)
    assert struts_by_group(read) == struts_by_group(written)
