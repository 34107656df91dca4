"""Spheres of the print's own material at the joints."""

from pathlib import Path

import numpy as np
import pytest
import trimesh

import latticecad as lc
from latticecad._fem.beams.derivatives import stiffness_gradient
from latticecad._fem.beams.model import FrameModel
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.specimen import specimen_of
from latticecad._model.sized import sized
from latticecad._optimize.problem.request import at_length
from latticecad._optimize.problem.variables import Variables
from latticecad._physics.part.frame.members import Layout
from latticecad._signals.calibration.weighing import grown

CUBIC = {"cell": "sc", "length": "20 mm", "areas": {"default": "2 mm diameter"}}


def cubic(sphere="10 mm", **keys):
    return lc.define(**CUBIC | {"periodic": 3, "spheres": {"corner": sphere}} | keys)


def test_a_cubic_lattice_with_spheres_has_the_volume_of_the_closed_form():
    sphere, strut = 0.25, 0.05
    buried = 2 * np.pi / 3 * (sphere**3 - (sphere**2 - strut**2) ** 1.5)
    volume = 4 * np.pi / 3 * sphere**3 + 3 * np.pi * strut**2 - 6 * buried
    result = lc.analyze(cubic("10 mm diameter"))
    assert result.design.beam.joints == "finite"
    assert [result.density, result.relative_density] == pytest.approx([volume] * 2, rel=1e-3)


@pytest.mark.parametrize("joints", ["point", "finite"])
def test_a_sphere_has_its_mass_and_inertia_and_exact_gradients(joints):
    frame = FrameModel.of(sized(cubic(beam={"joints": joints})))
    mass, inertia = frame.sized(frame.variables[None] + 0j)[1][0, 0, [0, 3]].real
    assert mass == pytest.approx(np.pi / 6 * 0.5**3, rel=0.2)  # less what the struts hold
    assert inertia == pytest.approx(0.4 * mass * 0.25**2)

    def figures(sizes):
        other = frame.resized(sizes)
        return np.array([other.density, other.stiffness, *other.coefficients[1]])

    exact = np.vstack(
        [frame.density_gradient, stiffness_gradient(frame), frame.jacobians[1].toarray()]
    )
    for place in (0, -1):  # an area and the sphere
        step = 1e-5 * frame.variables * np.eye(len(frame.variables))[place]
        change = figures(frame.variables + step) - figures(frame.variables - step)
        assert exact[:, place] == pytest.approx(change / (2 * step[place]), rel=1e-5, abs=1e-7)


def test_a_sphere_inside_its_struts_changes_nothing():
    plain = lc.analyze(lc.define(**CUBIC, periodic=3, beam={"joints": "finite"}))
    hidden = lc.analyze(cubic("0.5 mm"))
    assert hidden.stiffness == pytest.approx(plain.stiffness, rel=1e-4)
    assert "spheres" not in repr(plain.design)


def test_the_part_has_the_spheres_and_its_frame_weighs_what_its_stl_does(tmp_path):
    design = cubic(part={"cells": [2, 1, 1]})
    lc.export(design, tmp_path / "part.stl")
    mesh = trimesh.load(tmp_path / "part.stl")
    assert mesh.is_watertight
    assert mesh.extents == pytest.approx([50, 30, 30], rel=0.01)
    layout = Layout(specimen_of(design))
    assert layout.plain.mass[0].real * 20**3 == pytest.approx(mesh.volume, rel=0.005)
    stepped = layout.graph.sizes + np.array([[0, 0, 0, 1e-30j]])
    assert layout.members(stepped).mass[0].imag * 1e30 == pytest.approx(
        12 * np.pi * 0.5**2 / 2 - 40 * np.pi * 0.05**2 / 2, rel=0.01
    )


def test_a_shape_that_cuts_spheres_prints_and_the_frame_warns(tmp_path):
    trimesh.creation.box([50, 45, 45]).export(tmp_path / "box.stl")
    design = cubic(part={"shape": tmp_path / "box.stl"})
    lc.export(design, tmp_path / "part.stl")
    assert trimesh.load(tmp_path / "part.stl").is_volume
    assert any("cuts some spheres" in warning for warning in lc.response(design).warnings)


@pytest.mark.slow
def test_the_frame_is_near_the_solid_on_wide_spheres():
    design = cubic("12 mm", frequency="4 kHz")
    frame, solid = (lc.sensitivities(design, model=model) for model in ("frame", "solid"))
    assert solid.density["spheres.corner"] == pytest.approx(frame.density["spheres.corner"], 0.02)
    assert lc.model(design).stiffness == pytest.approx(
        lc.model(design, model="solid").stiffness, 0.05
    )


def test_beams_keep_their_spheres_as_balls(tmp_path):
    lib3mf = pytest.importorskip("lib3mf")
    lc.export(cubic(part={"cells": 1}), tmp_path / "part.3mf", format="3mf-beams")
    model = lib3mf.get_wrapper().CreateModel()
    model.QueryReader("3mf").ReadFromFile(str(tmp_path / "part.3mf"))
    meshes = model.GetMeshObjects()
    meshes.MoveNext()
    balls = meshes.GetCurrentMeshObject().BeamLattice().GetBalls()
    assert [ball.Radius for ball in balls] == pytest.approx([5] * 8)


def test_layers_have_their_own_spheres_and_share_those_between_them(tmp_path):
    layers = [{"areas": CUBIC["areas"], "spheres": {"corner": size}} for size in ("12 mm", 0)]
    design = lc.define(**CUBIC, part={"cells": 2, "layers": 2}, layer=layers)
    lc.save(design, tmp_path / "graded.toml")
    part = whole_part(specimen_of(lc.load(tmp_path / "graded.toml")))
    radii = part.joint_radii[np.argsort(part.joints[:, 0])]
    assert radii == pytest.approx(np.repeat([6, 3, 1.02], 4))


def test_spheres_follow_the_length_and_the_printer(tmp_path):
    free = cubic(length=["15 mm", "30 mm"], frequency="5 kHz")
    lc.save(free, tmp_path / "free.toml")
    assert at_length(lc.load(tmp_path / "free.toml"), 0.025).spheres == pytest.approx(
        {"corner": 0.4}
    )
    box = Variables(cubic())
    assert box.printed(box.middle, 0.2)[0][-1] == pytest.approx(0.51)
    assert grown(sized(cubic()), 0.2).spheres == pytest.approx({"corner": 0.51})


@pytest.mark.parametrize(
    ("cell", "spheres", "words"),
    [
        ("sc", {"corner": "20 mm"}, "'corner' spheres. Keep them below 19.6 mm"),
        ("bcc", {"center": "18 mm", "corner": "center"}, "'corner' spheres"),
        ("sc", {"corner": "-1 mm"}, "impossible"),
    ],
)
def test_spheres_that_touch_are_refused(cell, spheres, words):
    with pytest.raises(lc.InputError, match=words):
        cubic(cell=cell, spheres=spheres)


def test_a_sphere_may_not_touch_a_passing_strut():
    # The cube's centre is 14.1 mm from its edges, which are 9 mm thick.
    areas = {"default": "9 mm diameter", "diagonal": "2 mm diameter"}
    with pytest.raises(lc.InputError, match=r"struts. Keep them below 18.7 mm"):
        cubic(cell="bcc", areas=areas, spheres={"center": "19 mm"})


def test_a_search_stops_before_its_spheres_touch():
    result = lc.design(cubic([0, "30 mm"], target={"density": "max", "model": "frame"}))
    assert result.to_dict()["spheres_mm"] == pytest.approx({"corner": 19.6}, rel=1e-4)


@pytest.mark.slow
def test_the_example_meets_its_gap_on_the_solid_and_prints(tmp_path):
    result = lc.design(Path(__file__).parents[2] / "examples" / "sphere-gap.toml")
    assert result.met
    assert result.analysis.model == "solid"
    assert all(check.passed for check in lc.export(result.design, tmp_path / "part.stl").checks)
    mesh = trimesh.load(tmp_path / "part.stl")
    assert mesh.is_volume
    assert mesh.body_count == 1
