from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy.optimize import brentq
from scipy.spatial import cKDTree
from scipy.special import jv
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity

import latticecad as lc
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.solids.assembly import (
    Elastic,
    assemble,
    geometric_stiffness,
    stresses_of,
    von_mises,
)
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.kernel.tetrahedron import MIRRORED, POINTS, WEIGHTS
from latticecad._geometry.part.build import periodic_part
from latticecad._model.sized import sized
from references import public_data, rod

DIAMETER = 1.25  # in periods, which keeps a wavelength of two diameters inside the zone
MATERIAL = {"density": "1000 kg/m^3", "youngs_modulus": "1 GPa", "poissons_ratio": 0.3}


@pytest.mark.parametrize("curved", [False, True])
def test_matrices_agree_with_scikit_fem(curved):
    mesh = (
        skfem.MeshTet2.init_ball(1)
        if curved
        else skfem.MeshTet2.from_mesh(skfem.MeshTet1().refined(1))
    )
    # On straight elements any rule of degree four is exact. On curved ones the rules must match.
    rule = {"quadrature": (POINTS[:, 1:].T, WEIGHTS)} if curved else {"intorder": 6}
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2()), **rule)
    theirs = [
        linear_elasticity(1.3, 0.7).assemble(basis),
        skfem.BilinearForm(lambda u, v, _: 2.5 * dot(u, v)).assemble(basis),
    ]
    points, tetrahedra = mesh.doflocs.T, mesh.dofs.element_dofs.T.copy()
    flipped = np.linalg.det(points[tetrahedra[:, 1:4]] - points[tetrahedra[:, :1]]) < 0
    tetrahedra[flipped] = tetrahedra[flipped][:, [1, 0, 2, 3, 4, 6, 5, 8, 7, 9]]
    ours = assemble(
        points, tetrahedra, Elastic(*np.outer((1.3, 0.7, 2.5), np.ones(len(tetrahedra))))
    )
    order = 3 * cKDTree(points).query(basis.doflocs.T)[1] + np.arange(basis.N) % 3
    for mine, reference in zip(ours, theirs, strict=True):
        assert abs(mine[order][:, order] - reference).max() < 1e-12 * abs(reference).max()


def pochhammer(ratio, nu=0.3):
    """Phase speed over √(E/ρ) in a round rod of unit radius, by diameter over wavelength."""
    k, shear = np.pi * ratio, 1 / (2 * (1 + nu))
    bulk = (1 - nu) / ((1 + nu) * (1 - 2 * nu))

    def equation(speed):
        p, q = (k * np.sqrt(speed**2 / modulus - 1 + 0j) for modulus in (bulk, shear))
        bessel = jv(1, p) / p, jv(1, q) / q
        return np.real(
            2 * p**2 * (q**2 + k**2) * bessel[0] * bessel[1]
            - (q**2 - k**2) ** 2 * jv(0, p) * bessel[1]
            - 4 * k**2 * p**2 * bessel[0] * jv(0, q)
        )

    return brentq(equation, 0.8, 1.0, xtol=1e-14)


def meshed_rod(size):
    part = periodic_part(sized(rod(np.pi * DIAMETER**2 / 4, material=MATERIAL, length="10 mm")))
    plain = replace(part, joint_radii=part.joint_radii / 2)  # no bulge at the joint
    return SolidModel(mesh_wedge(plain, size), np.array([1.0, 0, 0]), 3.0)


def phase_speed(model, ratio):
    wavenumber = 2 * np.pi * ratio / DIAMETER
    return model.sectors("longitudinal")[0].full.modes(wavenumber, 1)[0][0] ** 0.5 / wavenumber


@pytest.fixture(scope="module")
def round_rod():
    return meshed_rod(2.0)


@pytest.mark.parametrize(("ratio", "speed"), [(0.1, 0.99774), (0.2, 0.99054), (0.5, 0.91854)])
def test_a_round_rod_has_bancrofts_speeds(round_rod, ratio, speed):
    assert pochhammer(ratio) == pytest.approx(speed, abs=1e-5)
    assert phase_speed(round_rod, ratio) == pytest.approx(speed, rel=2e-3)


def test_a_round_rod_follows_bancrofts_whole_table(round_rod):
    table = np.loadtxt(public_data("bancroft1941.csv"), delimiter=",")[1:11]
    assert [phase_speed(round_rod, ratio) for ratio in table[:, 0]] == pytest.approx(
        table[:, 5], rel=2e-3
    )


def test_the_rod_converges_at_the_fourth_order():
    models = [meshed_rod(size) for size in (2.4, 1.7, 1.2, 0.85)]
    spacing = [len(model.wedge.mesh.tetrahedra) ** (-1 / 3) for model in models]
    errors = [abs(phase_speed(model, 0.5) / pochhammer(0.5) - 1) for model in models]
    assert np.polyfit(np.log(spacing), np.log(errors), 1)[0] == pytest.approx(4, abs=0.6)


def test_a_round_rod_twists_at_the_shear_speed_and_has_youngs_modulus(round_rod):
    assert round_rod.modes(0.5, "torsional")[0].speed == pytest.approx(2.6**-0.5, rel=1e-4)
    assert (round_rod.stiffness, round_rod.density) == pytest.approx((1, 1), rel=1e-4)
    beam = rod(
        np.pi * DIAMETER**2 / 4,
        material=MATERIAL,
        omega=0.01,
        beam={"theory": "timoshenko", "elements": 8},
    )
    assert round_rod.waves(0.01, "bending")[0].speed == pytest.approx(
        lc.analyze(beam, family="bending").waves[0].speed, rel=2e-3
    )


def test_stresses_and_geometric_stiffness_agree_with_scikit_fem():
    mesh = skfem.MeshTet2.from_mesh(skfem.MeshTet1().refined(1))
    points, tetrahedra = mesh.doflocs.T, mesh.dofs.element_dofs.T.copy()
    flipped = np.linalg.det(points[tetrahedra[:, 1:4]] - points[tetrahedra[:, :1]]) < 0
    tetrahedra[flipped] = tetrahedra[flipped][:, MIRRORED]
    slopes = np.random.default_rng(0).standard_normal((3, 3))
    stress = 1.3 * np.trace(slopes) * np.eye(3) + 0.7 * (slopes + slopes.T)
    elastic = Elastic(*np.outer((1.3, 0.7, 1), np.ones(len(tetrahedra))))
    stresses = stresses_of(points, tetrahedra, elastic, points @ slopes.T)
    assert np.abs(stresses - stress).max() < 1e-12
    a, b, c = np.linalg.eigvalsh(stress)
    assert von_mises(stress) ** 2 == pytest.approx(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2)
    form = skfem.BilinearForm(lambda u, v, _: -np.einsum("i...,ij,j...", u.grad, stress, v.grad))
    theirs = form.assemble(skfem.Basis(mesh, skfem.ElementTetP2())).toarray()
    ours = geometric_stiffness(points, tetrahedra, stresses).toarray()
    assert np.abs(ours - np.kron(theirs, np.eye(3))).max() < 1e-12
