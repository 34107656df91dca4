"""What a real print says of its material and its printer, and how far to believe it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design, uncertainty_of
from latticecad._model.material import Material
from latticecad._model.target import Model
from latticecad._physics.sample.sample import Bench, cautions_of, time_unit
from latticecad._signals.calibration.fitting import (
    MODULUS_REACH,
    MOST_LOSS,
    SIGMAS,
    Fit,
    Growth,
    fit_of,
)
from latticecad._signals.calibration.print_model import PRINT_MODELS, PrintModel
from latticecad._signals.calibration.shot import Shot, cells_recorded
from latticecad._signals.calibration.weighing import (
    USUAL_GROWTH,
    Weighing,
    held_growth,
    reach_of,
    thinnest_strut,
)

# A misfit is the size of what neither the model nor noise explains, over that of the signals.
_POOR_FIT = 0.1
_WRONG_PART = 0.35
UNLIKELY_MODULUS = 1.6  # times the design's, either way: beyond any published for a strut

# Wider than these, an interval is too wide to design the next print by.
_USEFUL_LOSS = 0.01
_USEFUL_MODULUS = 0.01
_USEFUL_GROWTH = 0.02  # of the thinnest strut
_ONCE_WEIGHED = 3  # times those two. The mass settles both, unless balls are nearly all of it

_REMEDY = (
    "Check the design file, the number of cells, which column is the base, the unit of time and "
    "whether the top was bare (--free-top)."
)


class Overlay(NamedTuple):
    """One shot's top signal beside the model's, against the time in seconds."""

    name: str
    times: Floats
    recorded: Floats
    fitted: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """A material and a printer's bias, fitted to a printed sample.

    Attributes:
        design: The request for the next print, with that material and bias.
        material: The design's, with the fitted ``youngs_modulus`` and ``loss_factor``.
        bias: How many millimetres too thick the struts print.
        intervals: For "youngs_modulus", "loss_factor" and "bias". The three hold together with
            95% confidence, if the material's density and Poisson's ratio are right.
        misfit: The size of what neither the model nor noise explains, over that of the signals.
        poor: Whether the fit is not to be trusted. ``warnings`` say why.
        mass: Of the fitted part, in grams. None unless it was weighed.
        overlays: For each shot its ``name``, ``times``, ``recorded`` top signal and ``fitted`` one.
            There are none if one reading was fitted, which leaves the loss factor as it was.
    """

    design: Design = field(repr=False)
    model: Model
    cells: int
    material: Material
    bias: float
    intervals: dict[str, tuple[float, float]]
    misfit: float
    poor: bool
    mass: float | None
    overlays: tuple[Overlay, ...] = field(repr=False)
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "cells": self.cells,
            "loss_factor": self.material.loss_factor,
            "loss_factor_interval": list(self.intervals["loss_factor"]),
            "bias_mm": self.bias,
            "bias_mm_interval": list(self.intervals["bias"]),
            "misfit": self.misfit,
            "poor": self.poor,
            "mass_g": self.mass,
            "si": {
                "youngs_modulus": self.material.youngs_modulus,
                "youngs_modulus_interval": list(self.intervals["youngs_modulus"]),
            },
            "warnings": list(self.warnings),
        }


def calibration_of(
    design: Design,
    specimen: Specimen,
    model: Model,
    bench: Bench,
    shots: Sequence[Shot],
    grams: float | None,
    bias: float | None,
) -> Calibration:
    """Fit the modulus, the loss factor and the bias to a print's signals, and to its mass if known.

    A ``bias`` that is given is held. The result's ``design`` is still the one that was printed.
    """
    layers, drawn_bias = specimen.layers, uncertainty_of(design).bias or 0.0
    held, reach = held_growth(specimen, bias, drawn_bias), reach_of(specimen)
    if (spanned := cells_recorded(shots) or 0) > bench.cells:
        raise InputError(f"the signals' faces span {spanned}. Give at least that.", field="cells")
    weighing = None if grams is None else Weighing(specimen, grams)
    printed = PRINT_MODELS[model](layers, bench, max(shot.carrier for shot in shots))
    fit = fit_of(shots, printed, _knowledge(printed, reach, held, weighing), _WRONG_PART)
    remedy = _REMEDY + printed.advice
    _require_the_right_part(fit, shots[0], model, remedy)

    log_modulus, loss_factor, growth = fit.values.tolist()
    low, high = fit.values + SIGMAS * np.outer([-1, 1], np.sqrt(fit.covariance.diagonal()))
    modulus = design.material.youngs_modulus
    poor = _poor(fit, remedy, None if bias is not None else reach)
    warnings = poor + _undecided(fit, thinnest_strut(layers), weighed=grams is not None)
    least_growth = max(low[2], -high[2])
    if bias is None and not weighing and least_growth > USUAL_GROWTH * reach:
        warnings.append(
            f"The struts would be {growth:+.2g} mm off their design, which is a lot. The signals "
            "of another part can look like that. Weigh this one and give --mass."
        )
    warnings += weighing.doubts(growth) if weighing else []
    return Calibration(
        design=design,
        model=model,
        cells=bench.cells,
        material=replace(
            design.material,
            youngs_modulus=modulus * float(np.exp(log_modulus)),
            loss_factor=loss_factor,
        ),
        bias=drawn_bias + growth if bias is None else bias,
        intervals={
            "youngs_modulus": (modulus * float(np.exp(low[0])), modulus * float(np.exp(high[0]))),
            "loss_factor": (max(float(low[1]), 0.0), float(high[1])),
            "bias": (drawn_bias + float(low[2]), drawn_bias + float(high[2])),
        },
        misfit=fit.misfit,
        poor=bool(poor),
        mass=float(weighing.mass_at(growth)) if weighing else None,
        overlays=tuple(
            Overlay(
                shot.name,
                time_unit(design) * shot.step * np.arange(len(shot.drive)),
                shot.signals[-1],
                shot.fitted(predicted),
            )
            for shot, predicted in zip(shots, fit.predicted, strict=True)
        ),
        warnings=(*warnings, *cautions_of(printed.latest, design.omega / np.exp(log_modulus / 2))),
    )


def _knowledge(
    printed: PrintModel, reach: float, held: float | None, weighing: Weighing | None
) -> Growth:
    """Return the bounds, starting values and prior for the error in strut diameter."""
    if held is not None:
        return Growth(held, held, [held], lambda growth: np.zeros(0))
    if weighing is not None:
        return Growth(-reach, reach, [weighing.growth], lambda g: np.array([weighing.miss(g)]))
    # A loose prior, so that a growth which the signals say nothing of stays as it was designed.
    starts = np.linspace(-reach, reach, printed.trials + 2)[1:-1].tolist()
    return Growth(-reach, reach, starts, lambda growth: np.array([SIGMAS * growth / reach]))


def _require_the_right_part(fit: Fit, shot: Shot, model: Model, remedy: str) -> None:
    log_modulus, loss_factor, _ = fit.values
    if fit.misfit > _WRONG_PART:
        reason = f"its best fit misses them by {min(fit.misfit, 1):.0%}"
    elif abs(log_modulus) > 0.99 * np.log(MODULUS_REACH):
        reason = f"its modulus would be off by a factor of {MODULUS_REACH:g} or more"
    elif loss_factor > 0.99 * MOST_LOSS:
        reason = f"its loss factor would be {MOST_LOSS:g} or more"
    else:
        return
    raise InputError(
        f"these signals do not seem to be from this part: on the {model} model, {reason}. "
        + remedy,
        source=shot.source,
    )


def _poor(fit: Fit, remedy: str, reach: float | None) -> list[str]:
    """Return a warning if the fit is poor. ``reach`` bounds the diameter error, unless fixed."""
    log_modulus, _, growth = fit.values
    reasons = {
        f"it misses the signals by {fit.misfit:.0%}, beyond their noise": fit.misfit > _POOR_FIT,
        "it did not converge": not fit.converged,
        f"it needs {np.exp(log_modulus):.2g} times the design's modulus": (
            abs(log_modulus) > np.log(UNLIKELY_MODULUS)
        ),
        "the bias is at the end of its range": reach is not None and abs(growth) > 0.99 * reach,
    }
    found = " and ".join(reason for reason, holds in reasons.items() if holds)
    return [f"The fit is poor: {found}. The intervals may not hold. {remedy}"] if found else []


def _undecided(fit: Fit, thinnest: float, *, weighed: bool) -> list[str]:
    """Return a warning for each fitted value whose confidence interval is too wide to be useful."""
    _, loss, growth = SIGMAS * np.sqrt(fit.covariance.diagonal())
    # The part of the modulus's interval that would go if the growth were known.
    shared = growth and SIGMAS**2 * abs(fit.covariance[0, 2]) / growth
    remedy = "Hold the bias with --bias" if weighed else "Weigh the part and give --mass, or --bias"
    warnings, slack = [], _ONCE_WEIGHED if weighed else 1
    if shared > slack * _USEFUL_MODULUS:
        warnings.append(
            f"The data cannot tell the modulus from the bias: {growth:.2g} mm on the struts looks "
            f"like {shared:.1%} in the modulus. {remedy}."
        )
    elif growth > slack * _USEFUL_GROWTH * thinnest:
        warnings.append(
            f"The data cannot tell one bias from another within {growth:.2g} mm. {remedy}."
        )
    if loss > _USEFUL_LOSS:
        warnings.append(
            f"The data cannot tell the loss factor from the sensors' gain, to better than "
            f"{loss:.2g}. Record for longer, so that an echo comes back, or average more shots."
        )
    return warnings
