"""Seeded random designs of the paper's five columns."""

from itertools import count

import numpy as np

from latticecad._bloch.medium import forward_wave
from latticecad._fem.beams.model import FrameModel
from latticecad._model.design import lattice_of
from latticecad._model.options import PartOptions
from latticecad._model.sized import sized
from references import COLUMNS, HI, LO, make_design

HEAVIEST = 0.034


def smooth_design(seed, **fields):
    """Areas and masses anywhere inside the paper's bounds."""
    random = np.random.default_rng(seed)
    lattice = lattice_of(make_design(COLUMNS[seed % 5]))
    areas = {group: random.uniform(LO, HI) for group in lattice.area_groups}
    masses = {group: HEAVIEST * random.uniform(0.02, 1) ** 2 for group in lattice.mass_groups}
    return make_design(COLUMNS[seed % 5], areas, masses, **fields)


def awkward_design(seed, cells=2):
    """Often on the bounds or with equal radii, with and without masses, L from 5 to 200 mm."""
    random = np.random.default_rng(seed)
    lattice = lattice_of(make_design(COLUMNS[seed % 5]))
    shared = random.uniform(LO, HI)
    areas = {
        group: random.choice([LO, HI, shared, shared, random.uniform(LO, HI)])
        for group in lattice.area_groups
    }
    masses = {
        group: random.choice([0, 0, HEAVIEST, *random.uniform(0, HEAVIEST, 2) * (1, 0.2)])
        for group in lattice.mass_groups
    }
    length = 0.005 * 40 ** random.choice([0, 1, *random.uniform(0, 1, 8)])
    return make_design(
        COLUMNS[seed % 5], areas, masses, length=length, part=PartOptions(cells=(cells, 1, 1))
    )


def attainable_targets(first_seed):
    for seed in count(first_seed):
        design = smooth_design(seed)
        model = FrameModel.of(sized(design))
        if (wave := forward_wave(model.waves(0.35))) and wave.speed > 0:
            goals = {"speed": wave.speed, "density": model.density, "stiffness": model.stiffness}
            yield design.cell.name, goals
