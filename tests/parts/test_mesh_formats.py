"""Our meshes, as other people's readers and types see them."""

import json
import os
import re
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

import latticecad as lc
from latticecad._formats.registry import find_format
from programs import output_of

READ_NASTRAN = """
import json, sys
from pyNastran.bdf.bdf import read_bdf
deck = read_bdf(sys.argv[1], debug=None)
print(json.dumps({
    "solution": deck.sol,
    "method": deck.case_control_deck.subcases[0]["METHOD"][0] in deck.methods,
    "rejected": len(deck.reject_cards) + len(deck.reject_lines),
    "points": [deck.nodes[n].xyz.tolist() for n in sorted(deck.nodes)],
    "elements": [[e.pid, *e.node_ids] for _, e in sorted(deck.elements.items())],
    "materials": [[m.e, m.nu, m.rho] for _, m in sorted(deck.materials.items())],
}))
"""


@pytest.fixture(scope="module")
def mesh():
    design = lc.define(
        cell="sc", length="34 mm", areas={"default": 0.017}, masses={"corner": "3 mm steel"}
    )
    return lc.mesh(design, size=4)


def saved(mesh, path):
    find_format(lc.MeshFormat, path).write(mesh, path)
    return path


def check_grid(grid, mesh):
    assert np.array_equal(grid.points, mesh.points)
    assert np.array_equal(grid.cell_connectivity.reshape(-1, 10), mesh.tetrahedra)
    assert np.array_equal(grid.cell_data["region"], mesh.regions)
    nodes, images = mesh.pairs[0].T
    assert np.array_equal(grid.point_data["periodic_source"][images], nodes)


@pytest.mark.parametrize("name", ["m.vtu", "m.xdmf", "m.xmf", "Λ = 0.3: 50%.xdmf"])
def test_pyvista_and_meshio_read_the_same_file(name, mesh, tmp_path):
    import pyvista

    check_grid(pyvista.read(saved(mesh, tmp_path / name)), mesh)
    assert np.array_equal(meshio.read(tmp_path / name).cells_dict["tetra10"], mesh.tetrahedra)


def test_a_mesh_converts_to_copies(mesh):
    grid, other = mesh.to_pyvista(), mesh.to_meshio()
    check_grid(grid, mesh)
    assert grid.compute_cell_sizes()["Volume"].min() > 0
    assert np.array_equal(other.cells_dict["tetra10"], mesh.tetrahedra)
    assert not any(np.shares_memory(copy.points, mesh.points) for copy in (grid, other))


@pytest.mark.slow
def test_pynastran_reads_the_deck_with_its_defaults(mesh, tmp_path):
    python = Path(sys.prefix) / "pynastran" / "bin" / "python"  # made by .ci/run
    if not python.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pyNastran is not installed")
    deck = json.loads(output_of(python, "-c", READ_NASTRAN, saved(mesh, tmp_path / "m.bdf")))
    assert (deck["solution"], deck["method"], deck["rejected"]) == (103, True, 0)
    assert np.allclose(deck["points"], mesh.points, rtol=0, atol=1e-7)
    assert np.array_equal(deck["elements"], np.column_stack([mesh.regions, mesh.tetrahedra]) + 1)
    assert deck["materials"][0] == pytest.approx([1700, 1.7 / 1.26 - 1, 930e-12], rel=1e-7, abs=0)


def test_abaqus_node_sets_pair_up_in_the_order_that_abaqus_keeps(mesh, tmp_path):
    deck = saved(mesh, tmp_path / "m.inp").read_text()
    sets = {}
    for name, options, rows in re.findall(r"\*NSET, NSET=(\w+)(.*)\n([^*]+)", deck):
        nodes = [int(number) - 1 for number in re.findall(r"\d+", rows)]
        sets[name] = nodes if "UNSORTED" in options else sorted(nodes)
    steps = mesh.points[sets["xmax_nodes"]] - mesh.points[sets["xmin_nodes"]]
    assert len(steps) == len(mesh.pairs[0]) and np.allclose(steps, [34, 0, 0])
