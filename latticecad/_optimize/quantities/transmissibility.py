"""The motion of the part's top over that of its base, along the direction, in decibels."""

import math

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.quantity import Quantity
from latticecad._model.target import Limit
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities._part import figures_of, require_size
from latticecad._physics.waves.attenuation import DECIBELS

_NAME = "transmissibility"
_PARTS = 6  # of a band. The peak of each is a rival for the worst


def _seeks_peaks(state: State) -> bool:
    """Tell whether only the greatest value in a band matters.

    A resonance moves with the design, so a search could hide it between fixed frequencies.
    """
    goal = state.design.target.goals.get(_NAME) if state.design.target else None
    capped = goal == "min" or (isinstance(goal, Limit) and goal.low == -math.inf)
    return capped and bool(np.ptp(state.omegas))


def _points(state: State) -> tuple[Floats, Floats]:
    """Return the frequencies in Hz (the peaks, if only they matter) and the level at each in dB."""
    part = figures_of(state)
    frequencies = state.omegas * part.hertz
    if _seeks_peaks(state):
        return part.peaks(np.linspace(frequencies.min(), frequencies.max(), _PARTS + 1))
    return frequencies, part.transmissibility(frequencies, part.peak_loss())


def _value(state: State) -> Floats:
    levels = state.kept(_points)[1]
    return levels[None] if _seeks_peaks(state) else levels[:, None]


def _gradient(state: State) -> Floats:
    part, frequencies = figures_of(state), state.kept(_points)[0]
    slopes = part.gradients(part.shaken(state.omegas * part.hertz))
    return DECIBELS * slopes.log_transmissibility(frequencies / part.hertz, part.peak_loss())


QUANTITY = Quantity(
    name=_NAME,
    value=_value,
    gradient=_gradient,
    governing="greatest",
    unit="dB",
    description="the top's motion over the base's, with the payload",
    of="part",
    costly=True,
    check=require_size,
)
