"""The modulus from one reading of the whole part: its axial resonance or its spring rate.

Both are a power of the modulus, so one solve of the part gives it. The struts' thickness moves the
reading just as the modulus does, and has to come from a weighing or from the user.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from latticecad._base.errors import InputError
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design, uncertainty_of
from latticecad._model.target import Model
from latticecad._physics.part.figures import PartFigures
from latticecad._signals.calibration.calibration import UNLIKELY_MODULUS, Calibration
from latticecad._signals.calibration.fitting import MODULUS_REACH, SIGMAS
from latticecad._signals.calibration.weighing import (
    MASS_SCATTER,
    USUAL_GROWTH,
    Weighing,
    held_growth,
    reach_of,
    with_growth,
)

_MODEL_SCATTER = 0.012  # one standard deviation of the modulus, from the solid's usual mesh
_GROWTH_STEP = 0.05  # of the reach, for the reading's slope against the growth


class Reading(NamedTuple):
    """A kind of reading of the whole part.

    Attributes:
        unit: The one in which it is shown, and ``size`` is that unit's value in SI.
        power: The reading is in proportion to the modulus raised to this.
        scatter: One standard deviation of a careful reading, as a share of it.
        check: What to look at if it is far from the design's.
    """

    name: str
    figure: Callable[[PartFigures], float]
    unit: str
    size: float
    power: float
    scatter: float
    check: str


RESONANCE = Reading(
    name="resonance",
    figure=lambda part: part.axial_frequency,
    unit="Hz",
    size=1.0,
    power=0.5,
    scatter=0.0025,
    check="Check that it is the mode along the part and not a lower one that sways, that the base "
    "was held, and that [part] payload has all the mass on the top, with the sensor.",
)
SPRING_RATE = Reading(
    name="spring rate",
    figure=lambda part: part.spring_rate,
    unit="N/mm",
    size=1e3,
    power=1.0,
    scatter=0.01,
    check="Check its unit, and that the travel was the part's alone, without the test frame's.",
)


def calibration_from(
    reading: Reading,
    value: float,
    design: Design,
    specimen: Specimen,
    model: Model,
    grams: float | None,
    bias: float | None,
) -> Calibration:
    """Find the modulus at which the part gives a reading, whose ``value`` is in SI.

    The bias is the one given, or else the one that the mass needs, or else the design's.
    """
    drawn_bias = uncertainty_of(design).bias or 0.0
    held = held_growth(specimen, bias, drawn_bias)
    weighing = None if grams is None else Weighing(specimen, grams)
    growth, open_by = _growth(specimen, held, weighing)
    part = PartFigures.as_printed(with_growth(specimen, growth), model)
    expected = reading.figure(part)
    ratio = (value / expected) ** (1 / reading.power)
    beside = (
        f"{value / reading.size:.4g} {reading.unit} needs {ratio:.2g} times the design's modulus, "
        f"with which the {model} model has {expected / reading.size:.4g} {reading.unit}. "
        f"{reading.check}"
    )
    if not 1 / MODULUS_REACH < ratio < MODULUS_REACH:
        raise InputError(beside, field=reading.name)
    poor = not 1 / UNLIKELY_MODULUS < ratio < UNLIKELY_MODULUS
    warnings = [f"The fit is poor: {beside}"] if poor else []
    from_growth = open_by and open_by * abs(_slope(reading, specimen, growth))
    if held is None and weighing is None:
        warnings.append(
            f"One reading cannot tell the modulus from the bias: {open_by:.2g} mm on the struts "
            f"looks like {from_growth:.0%} in the modulus. The bias was left as designed. Weigh "
            "the part and give --mass, or --bias."
        )
    warnings += weighing.doubts(growth) if weighing else []
    width = np.hypot(
        SIGMAS * np.hypot(reading.scatter / reading.power, _MODEL_SCATTER), from_growth
    )
    modulus, loss = ratio * design.material.youngs_modulus, design.material.loss_factor
    return Calibration(
        design=design,
        model=model,
        cells=specimen.cells,
        material=replace(design.material, youngs_modulus=modulus),
        bias=drawn_bias + growth,
        intervals={
            "youngs_modulus": (modulus / float(np.exp(width)), modulus * float(np.exp(width))),
            "loss_factor": (loss, loss),
            "bias": (drawn_bias + growth - open_by, drawn_bias + growth + open_by),
        },
        misfit=0.0,
        poor=poor,
        mass=float(weighing.mass_at(growth)) if weighing else None,
        overlays=(),
        warnings=(*warnings, *part.cautions()),
    )


def _growth(
    specimen: Specimen, held: float | None, weighing: Weighing | None
) -> tuple[float, float]:
    """Return the strut diameter error and the half-width of its confidence interval, in mm."""
    if held is not None:
        return held, 0.0
    usual = USUAL_GROWTH * reach_of(specimen)
    if weighing is None:
        return 0.0, usual
    grams_a_mm = weighing.mass_at.deriv()(weighing.growth)
    return weighing.growth, float(SIGMAS * MASS_SCATTER * weighing.grams / grams_a_mm)


def _slope(reading: Reading, specimen: Specimen, growth: float) -> float:
    """Return the relative change in fitted modulus per mm of strut diameter, on the frame."""
    step = _GROWTH_STEP * reach_of(specimen)
    thinner, thicker = (
        reading.figure(PartFigures.as_printed(with_growth(specimen, growth + change)))
        for change in (-step, step)
    )
    return float(np.log(thicker / thinner) / (2 * step * reading.power))
