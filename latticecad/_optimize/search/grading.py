"""Where the search for a graded part starts: Chebyshev's quarter-wave transformer.

The small-reflection theory is that of Pozar, Microwave Engineering, section 5.7.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import specimen_of
from latticecad._model.quantity import Quantity
from latticecad._model.target import Limit
from latticecad._optimize.problem.dimensions import with_dimensions_fixed
from latticecad._optimize.problem.problem import Problem, band_of
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.search.local import improve


def _long_speed(medium: Medium) -> float:
    return float((medium.stiffness / medium.density) ** 0.5)


_IMPEDANCE = Quantity(name="long_impedance", value=lambda m: m.density * _long_speed(m))
_SPEED = Quantity(name="long_speed", value=_long_speed)
_IMPEDANCE_FIRST = 100.0  # the weight of a layer's impedance, against that of its quarter wave


def chebyshev_impedances(sides: tuple[float, float], sections: int, width: float) -> Floats:
    """Return each section's impedance, for equal ripples over a band of that relative ``width``."""
    secant = 1 / np.cos(np.pi / 4 * (2 - min(max(width, 1e-3), 1.99)))
    # T_N(sec θm cos θ) as a series in cos nθ, whose terms are the reflections at the steps.
    series = Chebyshev.basis(sections)(Chebyshev([0, secant])).coef
    orders = np.abs(sections - 2 * np.arange(sections + 1))
    steps = series[orders] * np.where(orders, 1, 2)
    return sides[0] * (sides[1] / sides[0]) ** (steps.cumsum()[:-1] / steps.sum())


def graded_starts(variables: Variables) -> list[Floats]:
    """Size transformers with about as many sections as the part is quarter waves thick."""
    design, layers = variables.design, len(variables.layers)
    if layers == 1 or design.media is None or not len(variables):
        return []
    low, high = band_of(design)
    specimen = specimen_of(variables.fixed_design(variables.middle))
    thickness = specimen.thickness * (low + high) / np.pi  # in quarter waves, at a speed of 1
    natural = round(thickness / _long_speed(variables.frames(variables.middle)[0]))
    one = Variables(replace(with_dimensions_fixed(design), target=None), variables.layers[:1])
    starts = []
    for sections in sorted({min(max(natural + change, 1), layers) for change in (-1, 0, 1)}):
        impedances = chebyshev_impedances(design.media, sections, 2 * (high - low) / (high + low))
        trial, sizes, speed = Trial(one, one.middle), [], thickness / sections
        for impedance in impedances:
            goals = {_IMPEDANCE: Limit(impedance, impedance), _SPEED: Limit(speed, speed)}
            trial = (
                improve(Problem(goals=goals, weights={_IMPEDANCE: _IMPEDANCE_FIRST}), trial)
                or trial
            )
            sizes.append(trial.sizes)
        own_section = ((np.arange(layers) + 0.5) * sections / layers).astype(int)
        starts.append(np.array(sizes)[own_section].ravel())
    return starts
