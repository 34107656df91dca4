"""Seeded designs on which finite joints are fitted, and others on which they are judged."""

import json
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np

import latticecad as lc
from latticecad._bloch.medium import CEILING
from latticecad._fem.beams.model import FrameModel
from latticecad._model.ball import BALL_MATERIALS
from latticecad._model.cells.cell import CELLS
from latticecad._model.cells.folding import build_lattice
from latticecad._model.design import DEFAULT_AREAS
from latticecad._model.sized import sized

SOLIDS = Path(__file__).parents[1] / "fixtures" / "joint-solids.json"
COLUMNS = ("sc", "bcc", "fcc", "octet", "hexagonal")
FITTED = {"fit-columns": 30, "fit-cells": 22, "fit-balls": 25, "fit-others": 24, "fit-metal": 12}
UNSEEN = {"columns": 50, "cells": 20, "balls": 20}
_SEEDS = (
    "fit-columns",
    "fit-cells",
    "fit-balls",
    "columns",
    "cells",
    "balls",
    "fit-others",
    "fit-metal",
)
# Where the branches are compared, as shares of the way to the zone's edge.
ZONE_SHARES = (0.1, 0.4, 0.7, 0.95)


def _orbit(*points):
    """All the images of some points under the symmetries of the unit cube."""
    return sorted(
        {
            tuple(round(abs(flip - x), 9) for flip, x in zip(flips, order, strict=True))
            for point in points
            for order in permutations(point)
            for flips in product((0, 1), repeat=3)
        }
    )


def _cell(name, joints, lengths, periodic, *, posts=False, stretch=(1, 1, 1)):
    """Struts join the joints that are one of ``lengths`` apart. Posts are the edges along x."""
    joints = np.array(joints, dtype=float)

    def joined(first, second):
        span = np.abs(second - first)
        post = posts and np.allclose(span, (1, 0, 0)) and not (first % 1).any()
        corners_only = np.isclose(span.max(), 1) and (first % 1).any()
        return post or (np.isclose(np.linalg.norm(span), lengths).any() and not corners_only)

    struts = [pair for pair in combinations(range(len(joints)), 2) if joined(*joints[list(pair)])]
    return lc.Cell(
        name=name,
        joints=joints * stretch,
        struts=struts,
        vectors=np.diag(stretch),
        periodic=periodic,
    )


_CORNERS, _FACES, _EDGES = _orbit((0, 0, 0)), _orbit((0, 0.5, 0.5)), _orbit((0, 0, 0.5))
_CENTRE, _BODY, _FACE = [(0.5, 0.5, 0.5)], 0.75**0.5, 0.5**0.5
_TRIANGLE = [(0, 0.5 * np.cos(a), 0.5 * np.sin(a)) for a in np.arange(3) * 2 * np.pi / 3]
_TRIANGLE += [(0.5, -y, -z) for _, y, z in _TRIANGLE]

UNSEEN_CELLS = (
    _cell("body diagonals", _CORNERS + _CENTRE, [_BODY], 3),
    _cell("body diagonals and posts", _CORNERS + _CENTRE, [_BODY], 2, posts=True),
    _cell("octahedra", _FACES, [_FACE], 3),
    _cell("cuboctahedra", _EDGES, [_FACE], 1),
    _cell("rhombic dodecahedra", _CORNERS + _FACES + _orbit((0.25,) * 3), [_BODY / 2], 3),
    _cell("braced octahedra", _FACES + _CENTRE, [_FACE, 0.5], 1),
    _cell("truncated cubes", _orbit((0, 0, 0.3)), [0.4, 0.3 * 2**0.5], 3),
    _cell("flat braced box", _CORNERS + _CENTRE, [1, _BODY], 2, stretch=(1, 0.7, 1.2)),
    _cell("octet with posts", _CORNERS + _FACES, [_FACE], 1, posts=True, stretch=(1, 0.8, 0.8)),
    lc.Cell(
        name="antiprisms",
        joints=_TRIANGLE,
        struts=[(i + up, (i + 1) % 3 + up) for up in (0, 3) for i in range(3)]
        + 2 * [(3 + i, j) for i, j in permutations(range(3), 2)],
        offsets=12 * [(0, 0, 0)] + 6 * [(1, 0, 0)],
        vectors=np.eye(3),
        periodic=1,
    ),
)
_FITTED_CELLS = (
    *product(("sc", "bcc", "fcc", "octet"), (3, 2)),
    ("kelvin", 3),
    ("re-entrant", 3),
    ("kelvin", 1),
)
# These bring other angles, fewer struts to a joint, and more unlike radii.
_OTHER_FITTED_CELLS = (
    _cell("stars", _orbit((0, 0, 0.5), (0.5, 0.25, 0.25)) + _CENTRE, [_FACE / 2], 3),
    _cell("rhombicuboctahedra", _orbit((0, 0.3, 0.3)), [0.4, 0.3 * 2**0.5], 3),
    _cell(
        "tripods", _CORNERS + _orbit((0.25,) * 3) + _EDGES, [_BODY / 2], 3, stretch=(1, 1.2, 1.2)
    ),
    _cell("nested cubes", _CORNERS + _orbit((0.25,) * 3), [0.5, _BODY / 2], 3),
    _cell("linked octahedra", _orbit((0.5, 0.5, 0.2)) + _FACES, [0.2, 0.3 * 2**0.5], 3),
    _cell("squat braced box", _CORNERS + _CENTRE, [1, _BODY], 1, stretch=(1, 1.5, 1.5)),
    _cell("narrow box", _CORNERS + _CENTRE, [1, _BODY], 1, stretch=(1, 0.6, 0.6)),
    _cell(
        "long truncated octahedra", _orbit((0, 0.25, 0.5)), [_FACE / 2], 3, stretch=(1, 1.4, 1.4)
    ),
)


def design_of(series, number, **keys):
    """Areas anywhere in the default range, at the default frequency.

    Columns are of PA12. The other cells have any Poisson's ratio from 0.25 to 0.45. Balls are
    2 to 5 mm across, in a cell of 25 to 50 mm. "fit-others" has areas from 0.0015 to 0.012.
    "fit-metal" has balls in lattices that are nearly as stiff as they are.
    """
    random = np.random.default_rng([_SEEDS.index(series), number])
    cell, periodic = CELLS.get(COLUMNS[number % 5]), 1
    if series == "fit-cells":
        name, periodic = _FITTED_CELLS[number % len(_FITTED_CELLS)]
        cell = CELLS.get(name)
    elif series == "cells":
        cell = UNSEEN_CELLS[number % len(UNSEEN_CELLS)]
        periodic = cell.periodic
    elif series == "fit-others":
        cell = _OTHER_FITTED_CELLS[number % len(_OTHER_FITTED_CELLS)]
        periodic = cell.periodic
    lattice = build_lattice(cell, periodic)
    areas = {group: random.uniform(*DEFAULT_AREAS) for group in lattice.area_groups}
    if series == "fit-others":
        areas = {group: 0.0015 * 8 ** random.uniform() for group in areas}
    length, masses = 34.0, {}
    if series.endswith(("cells", "others")):
        keys["material"] = lc.Material(
            name="resin",
            density=1100,
            youngs_modulus=2e9,
            poissons_ratio=random.uniform(0.25, 0.45),
        )
    if series == "fit-metal":
        keys["material"] = ("316l", "ti-6al-4v", "alsi10mg")[number % 3]
    if series.endswith(("balls", "metal")):
        length, groups = random.uniform(25, 50), lattice.mass_groups
        for group in random.permutation(groups)[: random.integers(len(groups)) + 1]:
            material = BALL_MATERIALS[random.choice([0, 0, 1, 2])]
            masses[str(group)] = lc.Ball(random.integers(4, 11) / 2, material)
    return lc.define(
        cell=cell, periodic=periodic, length=f"{length} mm", areas=areas, masses=masses, **keys
    )


def figures_of(model, omega):
    """What is compared: density, stiffness, the waves, and the lowest longitudinal branches."""
    return {
        "density": model.density,
        "stiffness": model.stiffness,
        "waves": [[wave.branch, wave.wavenumber, wave.speed] for wave in model.waves(omega)],
        "omegas": [
            [mode.omega for mode in model.modes(share * model.direction.zone, "longitudinal")[:3]]
            for share in ZONE_SHARES
        ],
    }


def stored_solids(series):
    """The solid's figures for each design of a series, by its number."""
    return {int(number): row for number, row in json.loads(SOLIDS.read_text())[series].items()}


def speed_of(figures):
    """That of the forward wave on the lowest branch, or None in a band gap."""
    waves = sorted(figures["waves"], key=lambda wave: (wave[2] < 0, wave[0], wave[1]))
    return waves[0][2] if waves else None


def errors_of(series, **beam):
    """The frame's relative errors in each figure, over a series.

    A speed counts wherever either model has a wave, and as 100% off if the other has none.
    """
    errors = {"speed": [], "stiffness": [], "density": [], "frequency": []}
    for number, solid in stored_solids(series).items():
        cell = sized(design_of(series, number, beam=beam))
        frame = figures_of(FrameModel.of(cell), cell.omega)
        for name in ("stiffness", "density"):
            errors[name].append(frame[name] / solid[name] - 1)
        ours, theirs = speed_of(frame), speed_of(solid)
        if ours or theirs:
            errors["speed"].append(ours / theirs - 1 if ours and theirs else 1)
        ours, theirs = np.array(frame["omegas"]), np.array(solid["omegas"])
        errors["frequency"] += list((ours / theirs - 1)[theirs < CEILING * cell.omega])
    return {name: np.abs(values) for name, values in errors.items()}
