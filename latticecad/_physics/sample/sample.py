"""A design's finite sample: its layers' media, its ends, and what its Bloch waves predict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._base.errors import Caution, worst_of_each_kind
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design, length_mm
from latticecad._model.sized import uniform_layers
from latticecad._model.target import Model
from latticecad._physics.sample.chain import Chain
from latticecad._physics.waves.analysis import Analysis, analysis_of, main_mode
from latticecad._physics.waves.attenuation import least_attenuation


class Bench(NamedTuple):
    """A sample driven at its base. ``plate`` is the top plate's mass a unit area, if it has one."""

    cells: int
    plate: float | None

    def faces(self, chain: Chain, omegas: Complexes, loss_factor: float) -> Complexes:
        """Return each face's axial displacement over the base's, with a row per frequency."""
        return chain.respond(omegas, self.cells, loss_factor, self.top_load(omegas))

    def top_load(self, omegas: Complexes) -> Complexes | None:
        return None if self.plate is None else -(omegas**2) * self.plate


def bench_of(specimen: Specimen, *, free_top: bool) -> Bench:
    """Return a specimen's test setup, with a rigid plate on its top unless ``free_top``.

    A bare face has resonances of its own. They ring, and delay the packet that they reflect.
    """
    return Bench(specimen.cells, None if free_top else specimen.plate_mass)


def models_of(specimen: Specimen, model: Model, ceiling: float | None = None) -> list[Medium]:
    """Build the Bloch model of each layer, valid up to the frequency ``ceiling``."""
    kind = FrameModel if model == "frame" else SolidModel
    return [kind.of(cell, ceiling=ceiling) for cell in specimen.layers]


def time_unit(design: Design) -> float:
    """Return the unit of non-dimensional time, L / √(Es/ρs), in seconds."""
    return 1e-3 * length_mm(design) / design.material.bar_speed


def analyses_of(design: Design, layers: Sequence[Medium]) -> tuple[Analysis, ...]:
    pairs = zip(uniform_layers(design), layers, strict=True)
    return tuple(analysis_of(own, medium, "longitudinal") for own, medium in pairs)


def group_speed_of(analyses: Sequence[Analysis]) -> float | None:
    """Return the mean group speed through all layers, or None if any is in a band gap."""
    speeds = [mode.speed for mode in map(main_mode, analyses) if mode]
    return over_layers(speeds) if len(speeds) == len(analyses) else None


def over_layers(speeds: Sequence[float]) -> float:
    """Return the harmonic mean of the speeds: the overall speed through equally thick layers."""
    return float(1 / np.mean(1 / np.abs(speeds))) if all(speeds) else 0.0


def bloch_attenuation(
    layers: Sequence[Medium], omega: float, cells: int, loss_factor: float
) -> float | None:
    """Return the loss in dB over ``cells``, from each layer's least-decaying longitudinal wave."""
    rates = [least_attenuation(medium, omega, loss_factor) for medium in layers]
    return None if None in rates else cells * float(np.mean(np.array(rates)))


def cautions_of(layers: Sequence[Medium], omega: float) -> tuple[Caution, ...]:
    """Collect the layers' warnings, and keep the worst of each kind."""
    return worst_of_each_kind(each for medium in layers for each in medium.cautions(omega))
