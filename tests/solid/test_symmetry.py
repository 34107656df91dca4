"""The solid on a fundamental domain, against the same mesh solved whole and a mesh of the whole."""

import numpy as np
import pytest
from ase.spacegroup import Spacegroup
from scipy.spatial import ConvexHull

import latticecad as lc
from chiral import twisted_column
from latticecad._bloch.medium import FAMILIES
from latticecad._bloch.static import elasticity_tensor
from latticecad._fem.meshing import mesher
from latticecad._fem.meshing.domain import domain_of
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.kernel.child import GmshError
from latticecad._geometry.kernel.tetrahedron import volumes
from latticecad._geometry.part.build import periodic_part
from latticecad._model.sized import sized
from latticecad._physics.strength.figures import buckling_stress, loaded, yield_stress
from rigid_plates import transmitted
from space_groups import crystal

ROUGH = -3
ALONG_X = np.eye(3)[0]
DESIGNS = {
    "diamond": lambda: lc.define(
        cell="diamond", periodic=3, length="3 cm", areas={"default": 0.01}
    ),
    "helix": lambda: crystal(144, periodic=1),  # a threefold screw axis
    "twisted": lambda: twisted_column(3, 0.02, radius=0.5),
    "inversion": lambda: crystal(2),
    "screw": lambda: crystal(76),  # fourfold, in bulk
    "glide": lambda: crystal(13, periodic=2),
}


def cases(quick, *slow):
    return [quick, *(pytest.param(name, marks=pytest.mark.slow) for name in slow)]


@pytest.mark.parametrize("number", [2, 19, 33, 81, 144, 146])
def test_the_domain_is_one_part_in_the_order_of_the_space_group(number):
    domain = domain_of(periodic_part(sized(crystal(number))), 0, True)
    order = len(domain.maps)  # one orbit of joints may have more symmetry than was asked for
    assert order % Spacegroup(number).nsymop == 0
    assert order * ConvexHull(domain.corners).volume == pytest.approx(
        abs(np.linalg.det(domain.vectors))
    )
    assert (np.sort(domain.products, axis=1) == np.arange(order)).all()
    for affine in domain.maps:  # though the coordinates were rounded
        gaps = (domain.part.joints @ affine[:, :3].T + affine[:, 3])[:, None] - domain.part.joints
        cells = gaps @ np.linalg.inv(domain.vectors)
        assert np.abs(cells - np.rint(cells)).max(axis=2).min(axis=1).max() < 1e-12


@pytest.mark.parametrize("name", cases("helix", "diamond", "screw", "glide"))
def test_every_class_is_part_of_the_whole_periods_spectrum(name):
    model = SolidModel.of(sized(DESIGNS[name]()), level=ROUGH, ceiling=0.1)
    assert len(model.wedge.domain.maps) > 1
    assert model.density == pytest.approx(
        model.whole.point_masses.sum() * model.share / model.volume
    )
    whole, matrices = model.blocks.frequencies(0.3 * ALONG_X, 5), model.matrices(0.3)
    for mode in (mode for family in FAMILIES for mode in model.modes(0.3, family)[:1]):
        assert mode.omega > whole[-1] or np.isclose(whole, mode.omega, rtol=1e-4).any()
        motion = model.shape(mode).displacement[model.whole.originals].ravel()
        energies = [np.vdot(motion, each @ motion).real for each in matrices]
        assert energies == pytest.approx([mode.omega**2, 1], rel=1e-6)
    if len(model.direction.vectors) == 3:
        tensor = elasticity_tensor(model.blocks, model.nodes, model.volume / model.share)
        assert model.elasticity() == pytest.approx(tensor, abs=1e-6 * tensor.max())


@pytest.mark.parametrize("name", cases("helix", "twisted", "inversion"))
def test_strength_on_the_domain_is_that_of_the_whole_period(name, monkeypatch):
    model = SolidModel.of(sized(DESIGNS[name]()), level=ROUGH)
    whole = model.along(ALONG_X)
    monkeypatch.setattr(whole, "region", lambda _: model.whole)
    assert loaded(model).stress.region.share < loaded(whole).stress.region.share == 1
    assert loaded(model).stress.modulus == pytest.approx(loaded(whole).stress.modulus, rel=1e-6)
    assert yield_stress(model) == pytest.approx(yield_stress(whole), rel=0.02)
    assert buckling_stress(model).min() == pytest.approx(buckling_stress(whole).min(), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["helix"])
def test_a_mesh_with_no_symmetry_gives_the_same_stiffness(name):
    part = periodic_part(sized(DESIGNS[name]()))
    ours, plain = (
        SolidModel(mesher.mesh_wedge(part, level=-1, mirrors=used), ALONG_X, 0.05)
        for used in (True, False)
    )
    assert ours.density == pytest.approx(plain.density, rel=2e-3)
    assert ours.stiffness == pytest.approx(plain.stiffness, rel=0.01)


@pytest.mark.slow
def test_a_domain_that_gmsh_fails_on_gives_way_to_a_larger_one(monkeypatch):
    def failing(job, seconds, run=mesher.run_gmsh):
        if job.attempt < 2:
            raise GmshError("a test")
        return run(job, seconds)

    part = periodic_part(sized(DESIGNS["helix"]()))
    meshes = [mesher.mesh_wedge(part, level=-1)]
    monkeypatch.setattr(mesher, "run_gmsh", failing)
    meshes.append(mesher.mesh_wedge(part, level=-1))
    assert len(meshes[1].domain.maps) < len(meshes[0].domain.maps)
    sizes = [volumes(w.period.mesh.points[w.period.mesh.tetrahedra]).sum() for w in meshes]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.01)


def test_the_series_that_labels_modes_is_the_sum_that_it_stands_for():
    model = SolidModel.of(sized(DESIGNS["helix"]()), level=ROUGH, ceiling=0.1)
    (sector,) = model.sectors("longitudinal")
    for share in (-1, 0.37, 1):
        exact = sector._plane_waves(sector.zone * (share + 1) / 2)
        series = np.polynomial.chebyshev.chebval(share, sector._plane_wave_series)
        assert series == pytest.approx(exact, abs=1e-4 * np.abs(exact).max())


@pytest.mark.slow
def test_two_meshes_join_with_no_echo_where_a_sideways_shift_is_a_symmetry():
    cell, bench = sized(DESIGNS["diamond"]()), (np.linspace(0.03, 0.3, 10), 4, (0.02, 0.05), 0.0)
    meshes = [SolidModel.of(cell, level=level) for level in (ROUGH, ROUGH + 1)]
    assert meshes[0].share == 1 / 8
    alone = [transmitted([medium], *bench) for medium in meshes]
    assert transmitted(meshes * 2, *bench) == pytest.approx(np.mean(alone, axis=0), abs=0.01)
