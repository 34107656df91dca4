import csv
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold

import latticecad as lc
from latticecad._fem.meshing.domain import part_symmetries
from latticecad._geometry.part.build import block_part, periodic_part
from latticecad._geometry.part.solids import solids_of
from latticecad._geometry.printing.socket_mass import socket_masses
from latticecad._geometry.specimen import specimen_of
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.surface import build_surface
from latticecad._model.options import PartOptions
from latticecad._model.sized import sized
from random_designs import awkward_design
from references import COLUMNS, REFERENCES, ROOT, make_design
from solids import as_manifold, sound_mesh


def part(cell="bcc", masses=None, area=0.012, **options):
    keys = {"length": "34 mm", "areas": {"default": area}, "masses": masses or {}}
    return lc.define(cell=cell, **keys, part={"cells": 2} | options)


@pytest.mark.parametrize(
    ("name", "balls", "period"), [("bcc-fast", 0, 34.2333), ("bcc-slow", 44, 34)]
)
def test_the_papers_samples(name, balls, period, tmp_path):
    result = lc.export(ROOT / "examples" / f"{name}.toml", tmp_path / "part.stl")
    mesh = sound_mesh(tmp_path / "part.stl")
    joint = 2 * 1.02 * period * (0.017 / np.pi) ** 0.5
    assert mesh.extents == pytest.approx(np.array([10, 1, 1]) * period + joint, abs=0.1)
    # A handle for each independent loop of 164 struts on 54 joints, so both ends are complete.
    assert as_manifold(mesh).genus() == 164 - 54 + 1
    assert len(result.balls) == balls and not result.warnings


def count_refusals(seeds, folder):
    refused = 0
    for seed in seeds:
        try:
            lc.export(awkward_design(seed), folder / "part.stl")
        except lc.InputError as error:
            assert "can be inserted" in str(error)
            refused += 1
        else:
            sound_mesh(folder / "part.stl")
    return refused


def test_a_few_random_designs_are_sound(tmp_path):
    assert count_refusals(range(1000, 1010), tmp_path) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("half", range(2))
def test_two_hundred_random_designs_are_sound(half, tmp_path):
    refused = count_refusals(range(100 * half, 100 * half + 100), tmp_path)
    print(refused, "of 100 refused")
    assert refused <= 3


@pytest.mark.parametrize("seed", range(5))
def test_stitched_hubs_are_the_same_solid_as_one_union(seed):
    design = awkward_design(seed, cells=3)
    block, chord = block_part(specimen_of(design)), design.length * 1e3 / 1700
    whole, surface = Faceter(chord).fuse(solids_of(block)), build_surface(block, chord)
    stitched = as_manifold(trimesh.Trimesh(surface.vertices, surface.triangles, process=False))
    assert stitched.volume() == pytest.approx(whole.volume(), rel=1e-4)
    assert stitched.genus() == whole.genus()


@pytest.mark.parametrize("chord", [0.2, 0.02, 0.004])
def test_facets_keep_the_area_and_the_chord(chord, tmp_path):
    lc.export(part("sc", chord=f"{chord} mm"), tmp_path / "part.stl")
    section = as_manifold(sound_mesh(tmp_path / "part.stl")).rotate((0, 90, 0)).slice(-11.0)
    assert section.area() == pytest.approx(4 * 0.012 * 34**2, rel=1e-5)
    outline = section.to_polygons()[0]
    probes = np.vstack([outline, (outline + np.roll(outline, 1, axis=0)) / 2])
    radii = np.linalg.norm(probes - 34 * np.rint(probes / 34), axis=1)
    assert np.abs(radii - 34 * (0.012 / np.pi) ** 0.5).max() <= chord


@pytest.mark.parametrize(
    "design",
    [
        *(part(cell, {"default": "3 mm steel"}, cells=1) for cell in COLUMNS),
        part("bcc", {"default": "4 mm steel"}, end_plates="3 mm", fit="0.1 mm"),
        part("bcc", {"center": "2 mm steel"}, area=0.005, cells=[2, 2, 2]),
    ],
    ids=[*COLUMNS, "plates", "block"],
)
def test_each_ball_meets_nothing_but_the_lip_on_its_way_in(design, tmp_path):
    result = lc.export(design, tmp_path / "part.stl")
    body = as_manifold(sound_mesh(tmp_path / "part.stl"))
    for ball in result.balls:
        radius, corners = ball["diameter_mm"] / 2, np.array(ball["path_mm"])
        corners[0] += 3 * (corners[0] - corners[1])  # well clear of the part
        sphere = Manifold.sphere(radius, 32)
        assert (body ^ sphere.translate(corners[-1])).volume() < 1e-6 * radius**3
        swept = [
            Manifold.batch_hull([sphere.translate(end) for end in leg]) for leg in pairwise(corners)
        ]
        assert all((body ^ leg).volume() < 1e-6 * radius**3 for leg in swept[:-1])
        lip = body ^ swept[-1]
        assert 0 < lip.volume() < 0.2 * radius**3
        arms = np.array(lip.to_mesh64().vert_properties)[:, :3] - corners[-1]
        axis = (corners[-2] - corners[-1]) / np.linalg.norm(corners[-2] - corners[-1])
        assert np.linalg.norm(np.cross(arms, axis), axis=1).min() > 0.94 * radius
        assert np.linalg.norm(arms, axis=1).max() < 2.2 * radius


@pytest.mark.parametrize(
    ("cell", "operations"), list(zip(COLUMNS, (16, 16, 16, 16, 24), strict=True))
)
def test_sockets_keep_the_cells_symmetry(cell, operations):
    fitted = periodic_part(sized(part(cell, {"default": "3 mm steel"})))
    assert len(part_symmetries(fitted)[1]) == operations


def test_a_boss_keeps_the_wall_and_its_mass_is_known():
    design = part("sc", {"corner": "5 mm steel"}, area=0.00425)
    assert periodic_part(sized(design)).joint_radii == pytest.approx(2.5 + 0.8)

    def period_volume(each):
        longer = replace(each, part=replace(each.part, cells=(3, 1, 1)))
        return lc.export(longer).surface.volume - lc.export(each).surface.volume

    added = period_volume(design) - period_volume(part("sc", area=0.00425))
    assert socket_masses(sized(design))["corner"] * 4 * 34**3 == pytest.approx(added, rel=0.03)


def test_a_ball_that_cannot_go_in_is_refused_by_its_joint():
    with pytest.raises(lc.InputError, match=r"masses.center: .* 'center' joint at \(17, 17, 17\)"):
        lc.export(part("bcc", {"center": "25 mm steel"}))


def test_a_plain_mass_becomes_the_nearest_stock_ball():
    result = lc.export(part(masses={"corner": 0.0055}))
    assert {(ball["diameter_mm"], ball["material"]) for ball in result.balls} == {
        (3, "tungsten-carbide")
    }
    assert "+5% in mass" in result.warnings[0]


def test_end_plates_are_flat_and_cover_the_ends(tmp_path):
    lc.export(part(end_plates="1.5 mm"), tmp_path / "part.stl")
    mesh = sound_mesh(tmp_path / "part.stl")
    assert mesh.bounds[:, 0] == pytest.approx([-1.5, 69.5])
    face = mesh.area_faces[np.isclose(mesh.triangles_center[:, 0], -1.5)].sum()
    assert face == pytest.approx(mesh.extents[1] * mesh.extents[2])
    with pytest.raises(lc.InputError, match="too thin to cover the balls"):
        lc.export(part(masses={"corner": "4 mm steel"}, end_plates="1 mm"))


@pytest.mark.parametrize("cell", ["bcc", "hexagonal", "kelvin", "diamond", "re-entrant"])
def test_blocks_grow_by_whole_periods(cell, tmp_path):
    volumes = []
    for length in (2, 3, 4):
        design = make_design(cell, 0.005, length=0.03, part=PartOptions(cells=(length, 2, 2)))
        lc.export(design, tmp_path / "part.stl")
        volumes.append(sound_mesh(tmp_path / "part.stl").volume)
    assert volumes[2] - volumes[1] == pytest.approx(volumes[1] - volumes[0], rel=1e-3)


def test_print_checks_name_what_fails():
    def failed(design):
        return {check.rule for check in lc.export(design).checks if not check.passed}

    small = make_design("bcc", 0.00425, {"corner": 0.02}, length=0.005)
    assert failed(part(masses={"corner": "3 mm steel"})) == set()
    assert failed(small) == {"strut", "wall", "hole"}
    assert failed(part(cells=12, printer="mjf")) == {"build_volume"}
    assert failed(part(printer={"min_strut": "5 mm"})) == {"strut"}


def test_sealed_spaces_are_filled_and_reported(tmp_path):
    design = make_design("octet", 0.06, periodic=3, length=0.02, part=PartOptions(cells=(1, 1, 1)))
    design = replace(design, areas={"outer": 0.15, "inner": 0.15})
    assert any("sealed" in warning for warning in lc.export(design, tmp_path / "part.stl").warnings)
    sound_mesh(tmp_path / "part.stl")


def test_the_printers_tolerance_moves_the_speed_as_its_gradient_says():
    design = part("sc", area=0.017, printer={"tolerance": "0.01 mm"})
    spread, slopes = lc.export(design).speed_spread, lc.sensitivities(design).speed
    change = (
        0.01 / 34 * (np.pi * 0.017) ** 0.5 * (slopes["areas.axial"] + slopes["areas.transverse"])
    )
    assert (spread.thick - spread.thin) / 2 == pytest.approx(change, rel=1e-3)


def test_the_parts_list_adds_up(tmp_path):
    result = lc.export(REFERENCES["bcc-slow"].design(ball=True), parts_list=tmp_path / "parts.csv")
    body, *balls = csv.DictReader((tmp_path / "parts.csv").read_text().splitlines())
    assert float(body["mass_g"]) == pytest.approx(result.surface.volume * 930e-6)
    assert [float(ball["mass_g"]) for ball in balls] == pytest.approx([0.21064] * 44, rel=1e-4)
    assert {float(ball["x_mm"]) for ball in balls} == set(range(0, 341, 34))


def test_the_coupon_has_a_seat_for_each_fit(tmp_path):
    lc.coupon(part(masses={"corner": "3 mm steel"}), tmp_path / "coupon.stl", fits=(0, 0.2, 0.4))
    mesh = sound_mesh(tmp_path / "coupon.stl")
    holes = sorted(
        as_manifold(mesh).slice(mesh.extents[2] / 2).to_polygons(), key=lambda p: p[:, 0].min()
    )[1:]
    assert [np.ptp(hole[:, 0]) for hole in holes] == pytest.approx([3, 3.2, 3.4], abs=0.04)
