"""Pass bands of matching layers, and the uniform part to compare a graded one with."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.sample import models_of


def graded_column():
    """A titanium column in four layers between rigid plates, from water into 7 MRayl."""
    return lc.define(
        cell="sc",
        material="ti-6al-4v",
        frequency="19 kHz",
        length="5 mm",
        areas={"default": ["0.4 mm diameter", "1.5 mm diameter"]},
        target={"transmission": "max", "band": ["8 kHz", "30 kHz"]},
        media={"before": "water", "after": "7 MRayl"},
        beam={"joints": "finite"},
        part={"cells": 24, "layers": 4},
    )


def widest_pass_band(design, model="frame"):
    """The widest range of omega, up to twice the design's, that passes 90% of the power."""
    omegas = design.omega * np.linspace(0.005, 2, 400)
    specimen = specimen_of(design)
    passes = Shares(specimen, models_of(specimen, model), omegas).transmitted >= 0.9
    runs = [len(list(run)) for passing, run in groupby(passes) if passing]
    return max(runs, default=0) * (omegas[1] - omegas[0])


def best_uniform_part(request: lc.Design, steps=16):
    """Of the same thickness and ranges, with the widest pass band: by a grid on the frame."""
    uniform = replace(request, target=None, part=replace(request.part, layers=1))
    grid = product(*(np.geomspace(*ends, steps).tolist() for ends in request.areas.values()))
    designs = (replace(uniform, areas=dict(zip(request.areas, each, strict=True))) for each in grid)
    return max(designs, key=widest_pass_band)
