import re
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import latticecad as lc
from latticecad._model.cells.cell import CELLS
from latticecad._model.design import lattice_of
from references import public_data


def at_density(cell, density, **keys):
    lattice = lattice_of(lc.define(cell=cell, areas={"default": 1e-5}, periodic=3))
    area = density * lattice.volume / lattice.lengths.sum()
    return lc.define(cell=cell, areas={"default": area}, periodic=3, **keys)


def test_the_bulk_octet_has_its_closed_form_constants():
    area, length = 0.004, 0.5**0.5
    moment = area**2 / (4 * np.pi)
    c11 = 2**0.5 * (area * length**2 + 12 * moment) / length**4
    c12 = (area * length**2 - 12 * moment) / (2**0.5 * length**4)
    expected = c11 * np.eye(6)  # Mandel's shear terms are 2 C44 = C11
    expected[:3, :3] += c12 * (1 - np.eye(3))
    analysis = lc.analyze(lc.define(cell="octet", periodic=3, areas={"default": area}))
    assert analysis.elasticity == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert analysis.stiffness == pytest.approx(c11, rel=1e-6)


def test_the_catalogues_tensors_are_met():
    path = public_data("sample_cat.lat")
    material = {"density": "1 kg/m^3", "youngs_modulus": "1 GPa", "poissons_ratio": 0.3}
    entries = re.findall(
        r"Name: (\S+)(?:(?!Name:).)*?density 0.01:\s*(\S+)", path.read_text(), re.S
    )
    assert len(entries) == 19
    for name, numbers in entries:
        compliance = np.zeros((6, 6))
        compliance[np.triu_indices(6)] = numbers.split(",")
        compliance += np.triu(compliance, 1).T
        keys = {
            "material": material,
            "beam": {"theory": "timoshenko", "elements": 1},
            "omega": 0.02,
        }
        ours = lc.analyze(at_density(f"{path}#{name}", 0.01, **keys)).elasticity
        for mine, theirs in ((np.linalg.inv(ours), compliance), (ours, np.linalg.inv(compliance))):
            assert np.linalg.norm(mine - theirs) < 0.02 * np.linalg.norm(theirs), name


@pytest.mark.parametrize(
    ("name", "struts"),
    [
        ("SampleCube.ltcx", 3),
        ("star_3D.wire", 8),
        ("truncated_octahedron_s1.wire", 36),
        ("sample_cat.lat#ort_Z08.0_E2", 6),
    ],
)
def test_the_other_public_cells_are_analysed(name, struts):
    file, _, entry = name.partition("#")
    design = at_density(f"{public_data(file)}{'#' * bool(entry)}{entry}", 0.05, omega=0.005)
    analysis = lc.analyze(design)
    assert len(lattice_of(design).struts) == struts
    assert analysis.waves[0].speed == pytest.approx((analysis.stiffness / 0.05) ** 0.5, rel=1e-3)


def test_the_re_entrant_cell_widens_when_stretched():
    compliance = np.linalg.inv(lc.analyze(at_density("re-entrant", 0.02, omega=0.05)).elasticity)
    assert compliance[1, 0] > 0.1 * compliance[0, 0]


@pytest.mark.parametrize("name", ["kelvin", "diamond"])
def test_bending_dominated_cells_keep_the_bulk_modulus_of_straight_struts(name):
    tensor = lc.analyze(at_density(name, 0.02, omega=0.05)).elasticity
    assert tensor[:3, :3].sum() / 9 == pytest.approx(0.02 / 9, rel=1e-6)


def lopsided(seed):
    """A body-centred cell with its centre off centre, and so with no symmetry."""
    cell = CELLS.get("bcc")
    joints = np.array(cell.joints)
    joints[-1] += np.random.default_rng(seed).uniform(-0.15, 0.15, 3)
    return joints, np.array(cell.struts)


def figures(joints, struts, vectors, periodic, direction, scale=1):
    cell = lc.Cell(name="c", joints=joints, struts=struts, vectors=vectors, periodic=periodic)
    keys = {
        "areas": {"default": 0.01 / scale**2},
        "omega": 0.2 * scale,
        "direction": list(direction),
    }
    analysis = lc.analyze(lc.define(cell=cell, **keys))
    wave = analysis.waves[0]
    return [analysis.density, analysis.stiffness, wave.wavenumber / scale, wave.speed]


@pytest.mark.parametrize(("periodic", "symmetric"), list(product((1, 2, 3), (True, False))))
def test_results_do_not_depend_on_how_a_cell_is_drawn(periodic, symmetric):
    joints, struts = lopsided(periodic)
    if symmetric:
        joints[-1] = 0.5
    random, box = np.random.default_rng(periodic), np.eye(3)
    direction = np.array([1.0, 0, 0] if symmetric or periodic == 1 else [1, 0.4, 0])
    expected = pytest.approx(figures(joints, struts, box, periodic, direction), rel=1e-6)

    order = random.permutation(len(joints))
    renumbered = np.argsort(order)[random.permutation(struts)][:, ::-1]
    assert figures(joints[order], renumbered, box, periodic, direction) == expected
    assert figures(joints + random.uniform(-2, 2, 3), struts, box, periodic, direction) == expected
    turn = Rotation.random(rng=random).as_matrix()
    assert figures(7 * joints @ turn, struts, 7 * turn, periodic, direction @ turn) == expected
    doubled = np.vstack([joints, joints + box[0]]), np.vstack([struts, struts + len(joints)])
    assert figures(*doubled, np.diag([2, 1, 1]), periodic, direction, scale=2) == expected


def test_a_cell_with_no_symmetry_is_labelled_by_polarisation():
    joints, struts = lopsided(0)
    cell = lc.Cell(name="c", joints=joints, struts=struts, periodic=1)
    skewed = lc.define(cell=cell, areas={"default": 0.01}, omega=0.05)
    regular = lc.define(cell="bcc", areas={"default": 0.01}, omega=0.05)
    for family, count in (("longitudinal", 1), ("torsional", 1), ("bending", 2)):
        waves = lc.analyze(skewed, family=family).waves
        expected = lc.analyze(regular, family=family).waves[0].speed
        assert [wave.speed for wave in waves] == pytest.approx([expected] * count, rel=0.08)


def test_long_waves_in_every_direction_follow_the_elasticity_tensor():
    design = lc.define(
        cell="octet", periodic=3, areas={"default": 0.004}, omega=0.002, beam={"elements": 1}
    )
    analysis, result = lc.analyze(design), lc.directions(design)
    (c11, c12), shear = analysis.elasticity[0, :2], analysis.elasticity[3, 3] / 2
    moduli = {0: (c11, shear, shear), 45: ((c11 + c12) / 2 + shear, shear, (c11 - c12) / 2)}
    for angle, expected in moduli.items():
        row = list(result.angles).index(angle)
        speeds = [*result.speeds["longitudinal"][row], *result.speeds["bending"][row]]
        speeds = [speed for speed in speeds if not np.isnan(speed)]
        assert speeds == pytest.approx(
            np.sqrt(np.divide(expected, analysis.density))[: len(speeds)], rel=1e-3
        )


def test_heavy_joints_open_a_complete_gap_within_the_gap_of_each_leg(tmp_path):
    design = lc.define(
        cell="sc", periodic=3, areas={"default": 0.01}, masses={"corner": 2}, omega=0.3
    )
    bands = lc.bands(design, tmp_path / "bands.png", path="Γ-X-M-Γ-R")
    low, high = bands.gaps["complete"][0]
    assert low == pytest.approx(2 * (0.01 / 2) ** 0.5, rel=0.02)  # a chain of masses and springs
    for leg in ("G-X", "X-M", "M-G", "G-R"):
        assert any(start <= low and high <= end for start, end in bands.gaps[leg])
    with pytest.raises(lc.InputError, match="unknown point of this zone 'K'"):
        lc.bands(design, path="GK")
