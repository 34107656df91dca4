"""Sound through a row of cells between two media, coupled by rigid end plates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium, forward_wave
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design
from latticecad._model.scale import si_factor
from latticecad._model.target import Model
from latticecad._physics.sample.chain import Chain
from latticecad._physics.sample.figures import power_shares
from latticecad._physics.sample.sample import bloch_attenuation, cautions_of

LEFT_OUT = (
    "The model has plane waves at normal incidence on a wide array of these cells, between rigid "
    "plates. It leaves out fluid inside the lattice, bending of the plates, and the array's edges."
)

_POINTS = 240


@dataclass(frozen=True, kw_only=True, eq=False)
class Transmission:
    """Shares of the incident power, against frequency. Non-dimensional.

    Attributes:
        omegas: The frequencies. ``at`` is the index of the design's own.
        media: The impedance before and after the sample.
        bloch_impedance: Stress over velocity at a plate on a row without end. Complex.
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
    transmission: Floats
    reflection: Floats
    bloch_impedance: Complexes
    group_impedance: Floats
    loss_factor: float
    bloch_attenuation: float | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        bloch, group = self.bloch_impedance[self.at], float(self.group_impedance[self.at])
        impedances = {
            "bloch_impedance": float(bloch.real),
            "bloch_reactance": float(bloch.imag),
            "group_impedance": None if np.isnan(group) else group,
        }
        factor = si_factor("impedance", self.design.material)
        return {
            "model": self.model,
            "cells": self.cells,
            "omega": float(self.omegas[self.at]),
            "media": list(self.media),
            "transmission": float(self.transmission[self.at]),
            "reflection": float(self.reflection[self.at]),
            "loss_factor": self.loss_factor,
            "bloch_attenuation": self.bloch_attenuation,
            **impedances,
            "si": {name: value and value * factor for name, value in impedances.items()},
            "curve": {
                name: getattr(self, name).tolist()
                for name in ("omegas", "transmission", "reflection")
            },
            "left_out": LEFT_OUT,
            "warnings": list(self.warnings),
        }


def transmission_of(
    design: Design,
    specimen: Specimen,
    layers: Sequence[Medium],
    loss_factor: float,
) -> Transmission:
    assert specimen.media is not None
    chain, first, sides, cells = Chain(layers), layers[0], specimen.media, specimen.cells
    omegas = design.omega * np.arange(1, _POINTS + 1) / (_POINTS // 2)
    transmission, reflection = power_shares(
        chain, omegas, cells, sides, specimen.plate_mass, loss_factor
    )
    waves = [forward_wave(first.waves(omega)) for omega in omegas]
    return Transmission(
        design=design,
        model=first.model,
        cells=cells,
        media=sides,
        omegas=omegas,
        at=_POINTS // 2 - 1,
        transmission=transmission,
        reflection=reflection,
        bloch_impedance=chain.impedance(omegas, loss_factor),
        group_impedance=first.density * np.array([abs(w.speed) if w else np.nan for w in waves]),
        loss_factor=loss_factor,
        bloch_attenuation=bloch_attenuation(layers, design.omega, cells, loss_factor),
        warnings=cautions_of(layers, design.omega),
    )
