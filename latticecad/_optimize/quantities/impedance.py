"""The paper's impedance: density × group speed."""

import numpy as np

from latticecad._optimize.problem.state import State
from latticecad._optimize.problem.wave import Gradient
from latticecad._optimize.quantities import PartQuantity


def _gradient(state: State) -> Gradient:
    (frame,), wave = state.frames, state.wave
    by_sizes, by_wavenumber = wave.speed_gradient
    by_density = np.outer(wave.speeds, frame.density_gradient)
    return Gradient(frame.density * by_sizes + by_density, frame.density * by_wavenumber)


QUANTITY = PartQuantity(
    name="impedance",
    value=lambda state: state.media[0].density * state.wave.speeds,
    gradient=_gradient,
    unit="MRayl",
    description="density × group speed",
    follows_wave=True,
    has_family=True,
    product_of=("density", "speed"),
)
