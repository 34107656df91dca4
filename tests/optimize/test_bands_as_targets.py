"""Gaps, attenuation, and graded layers that match two media."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, differential_evolution

import latticecad as lc
from latticecad._fem.beams.model import FrameModel
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Range
from latticecad._physics.sample.sample import models_of
from references import HI, LO, rod
from rigid_plates import transmitted

COMMON = {"beam": {"joints": "point"}, "masses": {"corner": [0, 0.034]}}
POZAR = (1.147, 1.414, 1.743)


def spans(medium, points, family="longitudinal"):
    rows = [[mode.omega for mode in medium.modes(k, family)] for k in np.linspace(0, np.pi, points)]
    table = np.array([row[: min(map(len, rows))] for row in rows])
    return table.min(axis=0), table.max(axis=0)


def intrusion(medium, band, points, family="longitudinal"):
    """Positive if a branch enters the band."""
    low, high = spans(medium, points, family)
    return np.minimum(high - band[0], band[1] - low).max()


def gap_problem(seed):
    """Part of a gap that some design has, so that it can be opened."""
    random = np.random.default_rng(seed)
    request = lc.define(cell=("sc", "bcc")[seed % 2], **COMMON)
    while True:
        areas = {group: random.uniform(LO, HI) for group in request.areas}
        design = replace(
            request, areas=areas, masses=request.masses | {"corner": random.uniform(0, 0.034)}
        )
        if gaps := [g for g in lc.analyze(design).gaps if 1.1 * g[0] < g[1] < 0.69]:
            low, high = gaps[random.integers(len(gaps))]
            band = [low + 0.15 * (high - low), high - 0.15 * (high - low)]
            objective = {"stiffness": "max"} if seed % 4 < 2 else {"density": "min"}
            return lc.define(cell=request.cell, **COMMON, target={"gap": band} | objective), band


def test_a_gap_is_opened_and_its_edges_are_reported():
    request, band = gap_problem(0)
    solution = lc.design(request)
    assert intrusion(lc.model(solution.design), band, 301) <= 0 and solution.binding == ("gap",)
    edges = solution.to_dict()["target"]["achieved"]["gap"]
    assert any(gap == pytest.approx(edges, rel=1e-4) for gap in solution.analysis.gaps)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 20))
def test_gap_problems_against_differential_evolution(seed, monkeypatch):
    """The peer gets 20 times the evaluations, and stops sooner only once it has converged."""
    request, band = gap_problem(seed)
    calls, resized = [], FrameModel.resized
    monkeypatch.setattr(FrameModel, "resized", lambda *both: calls.append(1) or resized(*both))
    solution = lc.design(request)
    budget, frame = 20 * len(calls), lc.model(solution.design)
    assert intrusion(frame, band, 401) <= 0
    name, sign = ("stiffness", -1) if "stiffness" in solution.goals else ("density", 1)
    bounds = [(LO, HI)] * len(request.areas) + [(0, 0.034)]

    def at(x):
        return frame.resized(np.r_[x, np.zeros(len(request.masses) - 1)])

    def violation(x):
        """Samples miss a branch that peaks between them, but it then has a wave at an end."""
        medium = at(x)
        sampled = intrusion(medium, band, 9)
        return sampled if sampled > 0 or not any(map(medium.waves, band)) else 1e-6

    peer = differential_evolution(
        lambda x: sign * getattr(at(x), name),
        bounds,
        constraints=NonlinearConstraint(violation, -np.inf, 0),
        maxiter=budget // (15 * len(bounds)),
        tol=2e-3,
        seed=seed,
        polish=False,
    )
    assert sign * solution.achieved[name] <= peer.fun + 0.01 * abs(peer.fun)


def test_a_band_edge_inside_the_zone_is_found():
    keys = {"cell": "fcc", "beam": {"joints": "point"}, "areas": {"default": HI, "diagonal": LO}}
    medium = lc.model(lc.define(**keys))
    (low, high), (end_low, end_high) = spans(medium, 801), spans(medium, 2)
    inner = (high[:-1] > end_high[:-1] + 1e-4) | (low[1:] < end_low[1:] - 1e-4)
    below = np.flatnonzero(inner & (low[1:] > high[:-1]))[0]
    edges = high[below], low[below + 1]
    band = np.interp([0.4, 0.6], [0, 1], edges).tolist()
    achieved = lc.design(lc.define(**keys, target={"gap": band})).achieved["gap"]
    assert achieved == pytest.approx(edges, rel=2e-5)


@pytest.mark.slow
def test_a_complete_gap_stops_every_family():
    keys = {"cell": "sc", "beam": {"joints": "point"}, "masses": {"corner": 0.1}}
    known = lc.define(**keys, areas={"axial": 0.007, "transverse": LO})
    band = np.interp([0.3, 0.7], [0, 1], lc.bands(known).gaps["complete"][0]).tolist()
    target = {"gap": band, "family": "all", "stiffness": "max"}
    solution = lc.design(lc.define(**keys, areas={"transverse": LO}, target=target))
    gaps = lc.bands(solution.design).gaps["complete"]
    assert any(low <= band[0] and high >= band[1] for low, high in gaps)
    assert solution.design.areas["axial"] > 0.007 and solution.binding == ("gap",)


@pytest.mark.slow
def test_a_gap_that_cannot_be_opened_names_the_widest_that_can():
    keys = {"cell": "sc", "frequency": "2.2 kHz", "beam": {"joints": "point"}}
    with pytest.raises(
        lc.UnreachableTargetError, match=r"widest that opens there is 1... to 2... Hz"
    ) as failure:
        lc.design(lc.define(**keys, target={"gap": ["1 kHz", "2.6 kHz"]}))
    low, high = failure.value.nearest.achieved["gap"]
    assert lc.design(lc.define(**keys, target={"gap": [1.002 * low, 0.998 * high]})).met
    with pytest.raises(lc.UnreachableTargetError):
        lc.design(lc.define(**keys, target={"gap": [0.99 * low, high]}))


def test_a_gap_that_cannot_be_opened_covers_as_much_of_its_band_as_it_can():
    request = lc.define(cell="bcc", beam={"joints": "point"}, target={"gap": [0.25, 0.5]})

    def covered(gap):
        return min(gap[1], 0.5) / max(gap[0], 0.25)

    with pytest.raises(lc.UnreachableTargetError) as failure:
        lc.design(request)
    # The design that comes nearest to both ends of the band covers 4% less than this one.
    known = replace(request, areas={"axial": 0.0069, "transverse": 0.011, "diagonal": LO})
    best = max(map(covered, lc.analyze(known).gaps))
    assert covered(failure.value.nearest.achieved["gap"]) >= best * (1 - 1e-4)


def test_attenuation_counts_the_cells_along_the_direction_of_travel():
    keys = {"cell": "sc", "periodic": 3, "direction": [0, 1, 0], "part": {"cells": [10, 2, 3]}}
    request = lc.define(**keys, omega=0.5, areas={"default": LO}, target={"attenuation": "max"})
    assert lc.design(request).achieved["attenuation"] == pytest.approx(
        2 * lc.analyze(request).attenuation
    )
    assert lc.analyze(request).attenuation > 1


def test_attenuation_is_a_limit_in_decibels():
    target = {"attenuation": ">= 40 dB", "stiffness": "max"}
    design = lc.design(lc.define(cell="sc", **COMMON, target=target)).design
    assert 10 * lc.analyze(design).attenuation == pytest.approx(40, rel=1e-4)


def rod_request(goal):
    centre = np.pi / 8  # four cells are a quarter wave
    request = rod(
        omega=centre,
        beam={"elements": 6, "joints": "point"},
        media={"before": 0.4, "after": 0.8},
        part={"cells": 12, "layers": 3},
        target={"band": [0.505 * centre, 1.495 * centre]} | goal,
    )
    return replace(request, areas={group: Range(0.002, 0.01) for group in request.areas})


def test_three_layers_of_a_rod_are_the_chebyshev_transformer(tmp_path):
    """The search starts from uniform rods, and knows nothing of transformers."""
    solution = lc.design(rod_request({"transmission": "max"}))
    areas = [next(iter(layer["areas"].values())) for layer in solution.to_dict()["layers"]]
    assert np.array(areas) / 0.004 == pytest.approx(POZAR, rel=0.01)
    assert solution.achieved["transmission"] == pytest.approx(1 - 0.05**2, abs=2e-4)
    lc.save(solution.design, tmp_path / "graded.toml")
    stored = lc.load(tmp_path / "graded.toml")
    assert stored.layers == solution.design.layers
    assert (tmp_path / "graded.toml").read_text().count("[[layer]]") == 3
    with pytest.raises(lc.InputError, match="Choose a layer from 1 to 3"):
        lc.analyze(stored)
    assert lc.analyze(stored, layer=2).density == pytest.approx(areas[1] / 0.01)


def test_a_limit_holds_at_every_frequency_of_its_band():
    design = lc.design(rod_request({"transmission": ">= 0.99", "density": "min"})).design
    omegas = np.linspace(*design.target.band, 5001)
    least = transmitted(models_of(specimen_of(design), "frame"), omegas, 12, design.media, 0).min()
    assert 0.99 <= least < 0.9903


def test_a_dip_between_the_first_frequencies_of_a_band_is_found():
    """A layer passes least where it is a quarter wave thick: 4 / (r + 1/r)² for a mismatch r."""
    quarter_wave = np.pi / 24
    request = rod(
        omega=quarter_wave,
        beam={"elements": 6, "joints": "point"},
        media={"before": 0.4},
        part={"cells": 12},
        # Seven even steps across this band miss both of its dips.
        target={
            "band": [0.25 * quarter_wave, 3.25 * quarter_wave],
            "transmission": ">= 0.9",
            "density": "max",
        },
    )
    request = replace(request, areas={group: Range(0.002, 0.01) for group in request.areas})
    mismatch = lc.design(request).achieved["density"] / 0.4
    assert 4 / (mismatch + 1 / mismatch) ** 2 == pytest.approx(0.9, rel=5e-4)
