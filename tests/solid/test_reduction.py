"""The sparse factorisation and the reduced models, against SciPy's own solvers."""

import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import latticecad as lc
from chiral import twisted_column
from latticecad._bloch import reduction
from latticecad._bloch.medium import FAMILIES
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import periodic_part
from latticecad._linalg import cholesky
from latticecad._linalg.cholesky import Cholesky, factorise
from latticecad._model.sized import sized
from references import make_design

ROUGH = -3  # a level: these tests compare two solves on one mesh, which may be a poor one


def random_matrix(seed, dtype):
    """Positive definite, on a cloud of nodes with one to three unknowns each. It may fall apart."""
    random = np.random.default_rng(seed)
    points = random.random((random.integers(2, 500), 3)) * (random.uniform(1, 12), 1, 1)
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.4
    nodes = np.repeat(np.arange(len(points)), random.integers(1, 4, len(points)))
    values = random.standard_normal((len(nodes), len(nodes), 2)) @ (
        1,
        1j if dtype is complex else 1,
    )
    values = (values + values.conj().T) * near[nodes][:, nodes]
    return sparse.csr_array(values + np.diag(np.abs(values).sum(axis=0) + 1))


@pytest.mark.parametrize("metis", [True, False])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("seed", range(4))
def test_one_factor_solves_the_whole_the_held_and_the_condensed(seed, dtype, metis, monkeypatch):
    if not metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    matrix, random = random_matrix(seed, dtype), np.random.default_rng(seed)
    loads = random.standard_normal((matrix.shape[0], 3))
    last = (random.random(len(loads)) < 0.1) | (np.arange(len(loads)) == 1)
    factor, held = Cholesky(matrix, last), matrix[~last][:, ~last]
    assert factor.solve(loads) == pytest.approx(spsolve(matrix, loads))
    assert Cholesky(matrix).solve(loads[:, 0]) == pytest.approx(spsolve(matrix, loads[:, 0]))
    assert factor.solve_held(loads[~last]) == pytest.approx(spsolve(held, loads[~last]))
    condensed = spsolve(matrix, loads * last[:, None])[last]
    assert factor.solve_condensed(loads[last]) == pytest.approx(condensed)


def test_every_unknown_may_be_among_the_last():
    matrix = random_matrix(0, float)
    factor = Cholesky(matrix, np.ones(matrix.shape[0], dtype=bool))
    assert np.abs(factor.schur_complement() - matrix).max() < 1e-9


def test_a_matrix_that_is_not_definite_is_still_solved(monkeypatch):
    monkeypatch.setattr(cholesky, "_SMALL", 0)
    diagonal = np.r_[-1.0, np.arange(1, 5000)]
    assert factorise(sparse.diags_array(diagonal))(diagonal) == pytest.approx(np.ones(5000))


@pytest.mark.parametrize(
    ("sides", "core"),
    [(3, False), pytest.param(2, True, marks=pytest.mark.slow)],
)
def test_a_sector_has_the_waves_of_the_whole_twisted_column(sides, core):
    model = SolidModel.of(sized(twisted_column(sides, 0.02, radius=0.5, core=core)), level=ROUGH)
    assert model.share == pytest.approx(1 / sides)
    assert model.density == pytest.approx(model.whole.point_masses.sum())
    whole = model.blocks.frequencies(np.array([0.3, 0, 0]), 4)
    modes = {family: model.modes(0.3, family)[0] for family in FAMILIES}
    assert sorted(mode.omega for mode in modes.values()) == pytest.approx(
        whole[[0, 2, 3]], rel=1e-4
    )
    # Turned into the whole period, the sector's mode is still one of its modes.
    for mode in (modes["longitudinal"], modes["torsional"]):
        motion = model.shape(mode).displacement[model.whole.originals].ravel()
        stiffness, mass = (np.vdot(motion, each @ motion).real for each in model.matrices(0.3))
        assert stiffness / mass == pytest.approx(mode.omega**2, rel=1e-4)
    assert model.longitudinal_share(modes["longitudinal"]) > 0.5
    assert model.longitudinal_share(modes["torsional"]) < 0.3


@pytest.mark.slow
def test_a_twisted_column_meshed_whole_reduces_and_agrees_with_its_sector():
    """Whole, its bending waves share the class, and near k = 0 they are very slow."""
    part, along = periodic_part(sized(twisted_column(4))), np.array([1.0, 0, 0])
    sector, whole = (
        SolidModel(mesh_wedge(part, level=-1, mirrors=used), along, 0.2) for used in (True, False)
    )
    assert (sector.share, whole.share) == (0.25, 1)
    assert whole.stiffness == pytest.approx(sector.stiffness, rel=3e-3)
    assert whole.waves(0.1)[0].speed == pytest.approx(sector.waves(0.1)[0].speed, rel=3e-3)


@pytest.mark.slow
def test_a_twisted_column_is_verified():
    result = lc.verify(twisted_column(4))
    assert result.pairs[0].correlation > 0.9 and max(result.errors.values()) < 0.02


@pytest.mark.parametrize(
    ("cell", "periodic"),
    [("sc", 3), *(pytest.param(*c, marks=pytest.mark.slow) for c in [("sc", 1), ("bcc", 2)])],
)
def test_the_reduced_zone_has_the_whole_cells_bands_at_any_wave_vector(cell, periodic):
    design = make_design(cell, 0.03, periodic=periodic, omega=0.6)
    model = SolidModel.of(sized(design), level=ROUGH)
    random = np.random.default_rng(periodic).uniform(-np.pi, np.pi, 3) * (np.arange(3) < periodic)
    for wave_vector in (np.zeros(3), random):
        reduced = model.zone_blocks.frequencies(wave_vector, 60)
        count = (reduced < model.ceiling).sum()
        exact = model.blocks.frequencies(wave_vector, count + 1)
        assert count > 3 and exact[-1] > 0.999 * model.ceiling, "a band is lost"
        assert reduced[:count] == pytest.approx(exact[:-1], rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("direction", "patience"),
    [((1, 1, 1), 6), ((1, 0.4, 0), 6), pytest.param((1, 0.4, 0.2), 0, marks=pytest.mark.slow)],
)
def test_one_mesh_serves_any_direction(direction, patience, monkeypatch):
    monkeypatch.setattr(reduction, "_PATIENCE", patience)
    model = SolidModel.of(sized(make_design("sc", 0.03, periodic=3, omega=0.2)), level=ROUGH)
    unit = direction / np.linalg.norm(direction)
    turned = model.along(unit)
    assert turned.whole is model.whole and turned.cell.direction == pytest.approx(unit)
    omegas = [min(m.omega for m in turned.modes(0.7, f)) for f in ("bending", "longitudinal")]
    assert omegas == pytest.approx(model.blocks.frequencies(0.7 * unit, 3)[[0, 2]], rel=1e-4)
