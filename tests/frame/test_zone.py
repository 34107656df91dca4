"""Named points, paths and complete gaps do not depend on the choice of lattice vectors."""

from itertools import combinations_with_replacement
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

import latticecad as lc
from latticecad._bloch.blocks import Blocks
from latticecad._bloch.gaps import BandSolver, zone_samples
from latticecad._bloch.paths import zone_path

HEIGHT = 3**0.5 / 2
FACE_CENTRED = np.array([(0, 1, 1), (1, 0, 1), (1, 1, 0)]) / 2


def honeycomb(shear, squeeze=1.0):
    """On vectors 120° apart, with the first added ``shear`` times to the second."""
    cell = lc.Cell(
        name="honeycomb",
        vectors=[(1, 0, 0), (shear - 0.5, squeeze * HEIGHT, 0), (0, 0, 1)],
        joints=[(0, 0, 0), (0.5, squeeze * HEIGHT / 3, 0)],
        struts=[(1, 0)] * 3,
        offsets=[(0, 0, 0), (1, 0, 0), (1 - shear, 1, 0)],
        periodic=2,
    )
    sizes = {"areas": {"default": 0.012}, "masses": {"default": 0.5}}
    return lc.define(cell=cell, omega=0.5, beam={"elements": 3}, **sizes)


def path_on(vectors, path=None):
    return zone_path(path, SimpleNamespace(vectors=vectors, periodic=len(vectors)))


@pytest.fixture(scope="module")
def usual():
    return lc.bands(honeycomb(0))


@pytest.mark.parametrize(("shear", "path"), [(1, None), (1, "GY"), (-2, "GM")])
def test_complete_gaps_are_the_same_on_any_vectors_and_path(usual, shear, path):
    gaps = lc.bands(honeycomb(shear), path=path).gaps["complete"]
    assert usual.path == ("G", "X", "M", "G") and usual.gaps["complete"]
    assert np.array(gaps) == pytest.approx(np.array(usual.gaps["complete"]), rel=1e-3)


def test_no_wave_vector_has_a_frequency_in_a_complete_gap():
    design = honeycomb(1, squeeze=0.9)
    gaps, blocks = lc.bands(design, path="GX").gaps["complete"], lc.model(design).blocks
    points = np.random.default_rng(0).uniform(-7, 7, (300, 3))
    omegas = np.ravel([blocks.frequencies(point, 24) for point in points])
    assert gaps and not any(((low < omegas) & (omegas < high)).any() for low, high in gaps)


@pytest.mark.parametrize("strong", [1.0, 1.23, 1.71, 2.2])
def test_bands_that_touch_between_samples_leave_no_gap(strong):
    """Strained graphene: ω² = 5 ± |t + exp(i kx) + exp(i ky)|, which touch until t exceeds 2."""
    hop = sparse.csr_array([[0.0, 1], [0, 0]])
    home = 5 * sparse.eye_array(2) + strong * (hop + hop.T)
    shifts = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)], float)
    blocks = Blocks(shifts, [home, hop, hop, hop.T, hop.T], [sparse.eye_array(2), *[0 * hop] * 4])
    inner = BandSolver(blocks, 2.7).gaps_everywhere(np.eye(3)[:2], np.eye(3)[None])[1:]
    expected = [np.sqrt([7 - strong, 3 + strong])] if strong > 2 else []
    assert np.array(inner) == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("mixing", [np.eye(3), [(1, 0, 0), (1, 1, 0), (-2, 1, 1)]])
def test_the_face_centred_zone_has_its_textbook_points(mixing):
    route = path_on(mixing @ FACE_CENTRED)
    expected = {"X": (0, 0, 1), "L": (0.5, 0.5, 0.5), "W": (0, 0.5, 1), "K": (0, 0.75, 0.75)}
    for name, point in expected.items():
        assert np.sort(np.abs(route.points[name])) / (2 * np.pi) == pytest.approx(point)
    assert "K|U" in route.corners


def test_symmetry_leaves_a_cubic_zones_irreducible_wedge():
    medium = lc.model(lc.define(cell="diamond", areas={"default": 0.001}))
    samples = np.sort(zone_samples(np.eye(3), medium.rotations)) / (np.pi / 4)
    assert samples == pytest.approx(np.array([*combinations_with_replacement(range(5), 3)]))


def test_a_hexagonal_net_has_its_points_in_any_plane():
    vectors = np.array([(1, 0, 0), (0.5, 0, HEIGHT)])
    _, edge, corner = path_on(vectors, "Γ-M-K").points.values()
    lengths = np.linalg.norm([edge, corner, corner - edge], axis=1)
    assert lengths == pytest.approx(np.pi * np.array([1 / HEIGHT, 4 / 3, 2 / 3]))


def test_on_a_box_x_is_along_the_first_vector():
    points = path_on(np.diag([1, 0.5, 2]), "XYZR").points
    assert np.array([*points.values()]) / np.pi == pytest.approx(
        np.array([(1, 0, 0), (0, 2, 0), (0, 0, 0.5), (1, 2, 0.5)])
    )


def test_a_bar_breaks_the_path(tmp_path):
    bands = lc.bands(honeycomb(0), tmp_path / "bands.png", path="GM|KG")
    assert bands.path == ("G", "M|K", "G") and "M-K" not in bands.gaps
    assert bands.distances[-1] == pytest.approx(np.pi / HEIGHT + 4 * np.pi / 3)
    for path in ("GM|K", "|GM", "GM||KG"):
        with pytest.raises(lc.InputError, match="each side of a break"):
            lc.bands(honeycomb(0), path=path)


def test_the_models_cautions_are_carried():
    keys = {"areas": {"default": 0.001}, "omega": 0.8, "beam": {"elements": 1}}
    design = lc.define(cell="sc", periodic=2, **keys)
    expected = list(lc.analyze(design).warnings)
    results = lc.bands(design), lc.directions(design), lc.sensitivities(design, wavenumber=0.3)
    assert expected and all(result.to_dict()["warnings"] == expected for result in results)


@pytest.mark.parametrize(
    ("vectors", "path"),
    [
        ([(1, 0, 0), (0.5, HEIGHT, 0)], "GMK"),
        ([(1, 0, 0), (-0.5, HEIGHT, 0), (0, 0, 1.633)], "GMKALH"),
        ([(1, 0, 0), (0.5, HEIGHT, 0), (0.5, HEIGHT / 3, (2 / 3) ** 0.5)], "GXWKLU"),
        ([(1, 0, 0), (-1 / 3, 8**0.5 / 3, 0), (-1 / 3, -(2**0.5) / 3, (2 / 3) ** 0.5)], "GHNP"),
    ],
    ids=["hexagonal net", "hexagonal", "face-centred", "body-centred"],
)
def test_vectors_typed_to_three_digits_keep_their_zones_points(vectors, path):
    def radii(vectors, path):
        return {name: np.linalg.norm(k) for name, k in path_on(vectors, path).points.items()}

    for seed in range(-1, 8):
        turn = Rotation.random(rng=seed).as_matrix() if seed >= 0 else np.eye(3)
        typed = (vectors @ turn).round(3)
        for each in (path, None):
            assert radii(typed, each) == pytest.approx(radii(np.array(vectors), each), rel=3e-3)
