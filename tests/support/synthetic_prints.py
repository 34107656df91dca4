"""Parts that print otherwise than designed, and synthetic signals from them."""

from dataclasses import replace

import numpy as np

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Sizes
from latticecad._physics.part.figures import PartFigures


def graded(design, factors, cells):
    """Each layer has the design's areas times its factor, or each area times its own."""
    layers = tuple(
        Sizes(
            areas=dict(zip(design.areas, np.multiply([*design.areas.values()], each), strict=True)),
            masses=design.masses,
        )
        for each in factors
    )
    part = replace(design.part, cells=(cells, 1, 1), layers=len(layers))
    return replace(design, layers=layers, part=part)


def printed(design, modulus=1.0, loss_factor=0.0, growth=0.0):
    """``modulus`` is over the design's, and ``growth`` is in mm on every strut's diameter."""
    material = replace(
        design.material,
        youngs_modulus=modulus * design.material.youngs_modulus,
        loss_factor=loss_factor,
    )
    length = 1e3 * design.length
    diameters = {group: length * (4 * area / np.pi) ** 0.5 for group, area in design.areas.items()}
    areas = {group: np.pi / 4 * ((d + growth) / length) ** 2 for group, d in diameters.items()}
    return replace(design, material=material, omega=design.omega / modulus**0.5, areas=areas)


def record(part, path, seed=0, noise=0.01, **options):
    """Base and top as an oscilloscope has them: each with its own gain, offset and noise."""
    result, random = lc.simulate(part, **options), np.random.default_rng(seed)
    signals = result.signals[[0, -1]]
    peaks = np.abs(signals).max(axis=1, keepdims=True)
    signals = signals + peaks * random.normal([[0.1], [-0.2]], noise, signals.shape)
    seconds = result.times * part.length / part.material.bar_speed
    table = np.column_stack([seconds, *(signals * [[2.0], [-0.3]])])
    np.savetxt(path, table, delimiter=",", header="time (s),base,top", comments="")
    return path


def read_on_the_solid(seed):
    """Return a small design, and its print's modulus, axial frequency and mass in grams.

    The print is solved on a finer mesh than a fit uses. Its readings have errors of 0.2% and 0.3%.
    """
    random = np.random.default_rng(seed)
    design = lc.define(
        cell=("sc", "diamond", "bcc")[seed % 3],
        length="10 mm",
        areas={"default": f"{random.uniform(1.1, 1.8):.2f} mm diameter"},
        part={"cells": 1, "end_plates": "1 mm", "payload": f"{random.uniform(5, 200):.0f} g"},
    )
    part = printed(design, random.uniform(0.7, 1.3), growth=random.uniform(-0.15, 0.15))
    figures = PartFigures(specimen_of(part), "solid", level=0)
    hertz, grams = random.normal(1, (0.002, 0.003)) * (figures.axial_frequency, 1e3 * figures.mass)
    return design, part.material.youngs_modulus, hertz, grams
