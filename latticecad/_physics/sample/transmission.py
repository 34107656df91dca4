"""Sound through a design's part between two media, against frequency, as users get it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium, forward_wave
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design, length_mm
from latticecad._model.scale import si_factor
from latticecad._model.target import Model
from latticecad._physics.panel.angles import rival_shares, spaced
from latticecad._physics.panel.limits import panel_cautions, why_rigid
from latticecad._physics.panel.plain import PlainPlate, plain_plate
from latticecad._physics.panel.window import insertion_loss
from latticecad._physics.sample.chain import Chain
from latticecad._physics.sample.sample import bloch_attenuation, cautions_of, models_of

LEFT_OUT = (
    "The model has a plane wave on a panel of these cells with no edges, sealed by two plates. "
    "It leaves out fluid or powder inside the lattice, and the panel's edges and mounting."
)

POINTS = 240  # on a curve, which reaches twice the design's frequency


@dataclass(frozen=True, kw_only=True, eq=False)
class Transmission:
    """Shares of the incident power, against frequency. Non-dimensional.

    Attributes:
        omegas: The frequencies. ``at`` is the index of the design's own.
        media: The impedance before and after the sample.
        angles: The angle of incidence at each frequency, in degrees. Of a range, it is the worst.
        insertion_loss: In dB: how much less power crosses than would with no part at all.
        plates: Whether the plate before and the plate after are "elastic" or "rigid".
        bloch_impedance: Stress over velocity at a rigid plate on a row without end. Complex.
        group_impedance: Density × group speed, the paper's impedance. NaN in a band gap.
            Both impedances are those of a graded part's first layer.
        bloch_attenuation: In dB across the cells, of the least-decaying Bloch wave at ``at``.
    """

    design: Design = field(repr=False)
    model: Model
    cells: int
    media: tuple[float, float]
    omegas: Floats
    at: int
    angles: Floats
    transmission: Floats
    reflection: Floats
    insertion_loss: Floats
    plates: tuple[str, str]
    bloch_impedance: Complexes
    group_impedance: Floats
    loss_factor: float
    bloch_attenuation: float | None
    warnings: tuple[str, ...]
    # These three serve the tables and pictures.
    specimen: Specimen = field(repr=False)
    mass: float = field(repr=False)  # for a unit area, over ρs L
    plain: PlainPlate | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        bloch = self.bloch_impedance[self.at]
        impedances = {
            "bloch_impedance": float(bloch.real),
            "bloch_reactance": float(bloch.imag),
            "group_impedance": _number(self.group_impedance[self.at]),
        }
        factor = si_factor("impedance", self.design.material)
        curves = ("omegas", "transmission", "reflection", "angles", "insertion_loss")
        return {
            "model": self.model,
            "cells": self.cells,
            "omega": float(self.omegas[self.at]),
            "media": list(map(float, self.media)),
            "angle": float(self.angles[self.at]),
            "plates": list(self.plates),
            "transmission": float(self.transmission[self.at]),
            "reflection": float(self.reflection[self.at]),
            "insertion_loss": _number(self.insertion_loss[self.at]),
            "loss_factor": self.loss_factor,
            "bloch_attenuation": self.bloch_attenuation,
            **impedances,
            "si": {name: value and value * factor for name, value in impedances.items()},
            "plain_plate": self._beside_plain_plate(),
            "curve": {name: list(map(_number, getattr(self, name))) for name in curves},
            "left_out": LEFT_OUT,
            "warnings": list(self.warnings),
        }

    def _beside_plain_plate(self) -> dict[str, Any] | None:
        if self.plain is None:
            return None
        metres = 1e-3 * length_mm(self.design)
        kilograms = metres * self.design.material.density
        return {
            "thickness_m": metres * self.plain.thickness,
            "kg_per_m2": kilograms * self.plain.thickness,
            "window_kg_per_m2": kilograms * self.mass,
            "transmission": float(self.plain.transmission[self.at]),
            "curve": self.plain.transmission.tolist(),
        }


def transmission_of(
    design: Design,
    specimen: Specimen,
    layers: Sequence[Medium],
    loss_factor: float,
    points: int = POINTS,
) -> Transmission:
    """Compute transmission and reflection up to twice the design frequency. ``points`` is even."""
    assert specimen.media is not None
    first, at = layers[0], points // 2 - 1
    omegas = design.omega * np.arange(1, points + 1) / (points // 2)

    def worst(frequencies: Floats, thorough: bool) -> Floats:
        rivals = rival_shares(
            specimen, layers, frequencies, thorough=thorough, loss_factor=loss_factor
        )
        figures = np.dstack([(each.transmitted, each.reflected, each.angles) for each in rivals])
        return figures[:, np.arange(len(frequencies)), figures[0].argmin(axis=1)]

    curves = worst(omegas, False)
    curves[:, at] = worst(omegas[[at]], True)[:, 0]
    transmission, reflection, angles = curves
    base, top = ("rigid" if why_rigid(specimen, end) else "elastic" for end in (0, 1))
    plain = None
    if base == top == "elastic":
        frames = models_of(specimen, "frame")
        plain = plain_plate(specimen, frames, omegas, spaced(specimen.angles, 1.0), loss_factor)
    density = float(np.mean([layer.density for layer in layers]))
    waves = [forward_wave(first.waves(omega)) for omega in omegas]
    return Transmission(
        design=design,
        model=first.model,
        cells=specimen.cells,
        media=specimen.media,
        omegas=omegas,
        at=at,
        angles=angles,
        transmission=transmission,
        reflection=reflection,
        insertion_loss=insertion_loss(specimen, transmission, angles),
        plates=(base, top),
        bloch_impedance=Chain([first]).impedance(omegas, loss_factor),
        group_impedance=first.density * np.array([abs(w.speed) if w else np.nan for w in waves]),
        loss_factor=loss_factor,
        bloch_attenuation=bloch_attenuation(layers, design.omega, specimen.cells, loss_factor),
        warnings=(
            *panel_cautions(specimen, layers),
            *cautions_of(layers, design.omega),
        ),
        specimen=specimen,
        mass=density * specimen.cells + 2 * specimen.plate_mass,
        plain=plain,
    )


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
