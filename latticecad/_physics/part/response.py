"""The static stiffness and vibration of a whole part, as a public result."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import Caution
from latticecad._model.design import Design, located
from latticecad._model.sized import sized_layers
from latticecad._model.target import Band, Model
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.relative_density import relative_density

MODES = 10
GRAVITY = 9.80665  # m/s²
_CURVE_POINTS = 400
_CURVE_START = 0.1  # of the axial frequency
_BEYOND_BAND = 1.25
# The curve of a small part runs to ten times its axial frequency. The modes on the way grow as the
# cube of that ratio, so a model with more unknowns than this gets a shorter curve.
_LONGEST_CURVE, _SHORTEST_CURVE, _FEW_UNKNOWNS = 10, 1.5, 1500
_SAME_MODE = 0.005  # two meshes of the frame agree on a frequency to this share


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """The whole part as it is printed, with its base held and its payload on its rigid top.

    All figures are in SI units. The curve is worked out when it is first read.

    Attributes:
        mass: With the balls and the ends, and without the payload.
        spring_rate: The force along the direction at the middle of the top, over its travel.
        natural_frequencies: The lowest, ascending.
        axial_frequency: That of the mode with the most effective mass along the direction.
        band: The lowest and the highest frequency of the target's band, if the curve has one.
        figures: The model that gave them.
    """

    design: Design = field(repr=False)
    model: Model
    mass: float
    spring_rate: float
    natural_frequencies: tuple[float, ...]
    axial_frequency: float
    loss_factor: float
    band: tuple[float, float] | None
    span: tuple[float, float] = field(repr=False)
    warnings: tuple[str, ...]
    figures: PartFigures = field(repr=False)

    @property
    def sag(self) -> float:
        """How far the top sinks under the weight of the payload, in metres."""
        return self.design.part.payload * GRAVITY / self.spring_rate

    @cached_property
    def frequencies(self) -> Floats:
        """The frequencies of the curve in Hz. They include the resonances if there is any loss."""
        even = np.geomspace(*self.span, _CURVE_POINTS)
        if not self.loss_factor:
            return even
        with located(self.design):
            self.figures.transmissibility(even, self.loss_factor)
        limits = np.array(self.span) / self.figures.hertz
        peaks = self.figures.shaken(even).resonances(*limits) * self.figures.hertz
        return np.unique(np.r_[even, peaks])

    @cached_property
    def transmissibility(self) -> Floats:
        """The top's motion over the base's, along the direction, in dB at each frequency."""
        with located(self.design):
            return self.figures.transmissibility(self.frequencies, self.loss_factor)

    @cached_property
    def worst_in_band(self) -> tuple[float, float] | None:
        """The frequency in the band at which the transmissibility is greatest, and that in dB."""
        if self.band is None:
            return None
        with located(self.design):
            frequencies, levels = self.figures.peaks(np.array(self.band), self.loss_factor)
        return float(frequencies[0]), float(levels[0])

    @property
    def relative_density(self) -> float:
        """The share of its lattice that the print's own material fills, without any balls."""
        return relative_density(*sized_layers(self.design))

    def to_dict(self) -> dict[str, Any]:
        names = "mass", "spring_rate", "axial_frequency", "sag"
        in_si = {name: getattr(self, name) for name in names}
        in_si |= {"natural_frequencies": list(self.natural_frequencies)}
        band = None
        if self.band and self.worst_in_band:
            keys = "low", "high", "worst_frequency", "worst_transmissibility"
            band = dict(zip(keys, (*self.band, *self.worst_in_band), strict=True))
        return {
            "model": self.model,
            "loss_factor": self.loss_factor,
            "relative_density": self.relative_density,
            "si": in_si | {"payload": self.design.part.payload},
            "band": band,
            "curve": {
                "frequencies": self.frequencies.tolist(),
                "transmissibility": self.transmissibility.tolist(),
            },
            "warnings": list(self.warnings),
        }


def response_of(
    design: Design,
    figures: PartFigures,
    *,
    modes: int = MODES,
    loss_factor: float | None = None,
    highest: float | None = None,
    needs_band: bool = False,
) -> Response:
    """Compute a part's spring rate and modes, and set the range of its transmissibility curve.

    ``highest`` is the frequency in Hz at which the curve ends. Otherwise it reaches the target's
    band if that is quick to work out, or if ``needs_band`` says that the target is on this part.
    """
    natural, axial = figures.natural_frequencies(modes), figures.axial_frequency
    if abs(natural / axial - 1).min() < _SAME_MODE:
        axial = figures.vibrating(modes).axial_mode[0] * figures.hertz
    band = _band_of(design, figures.hertz)
    if band and not (needs_band or band[1] <= (highest or 0) or figures.is_quick_at(band[1])):
        band = None
    if highest is None:
        highest = max(_usual_end(figures, axial), _BEYOND_BAND * band[1] if band else 0)
    lowest = min(_CURVE_START * min(axial, highest), band[0] / _BEYOND_BAND if band else np.inf)
    loss = design.material.loss_factor if loss_factor is None else loss_factor
    return Response(
        design=design,
        model=figures.model,
        mass=figures.mass,
        spring_rate=figures.spring_rate,
        natural_frequencies=tuple(natural.tolist()),
        axial_frequency=axial,
        loss_factor=loss,
        band=band,
        span=(lowest, highest),
        warnings=(*figures.cautions(max(highest, natural[-1])), *_lossless(loss, band)),
        figures=figures,
    )


def _usual_end(figures: PartFigures, axial: float) -> float:
    """Return the frequency in Hz up to which a part's curve is quick to work out."""
    ratio = _LONGEST_CURVE * min(_FEW_UNKNOWNS / len(figures.part.force), 1) ** 0.5
    # Slender struts need many more elements at a high frequency than they do at rest.
    while ratio > _SHORTEST_CURVE and not figures.is_quick_at(ratio * axial):
        ratio /= 2
    return axial * max(ratio, _SHORTEST_CURVE)


def _band_of(design: Design, hertz: float) -> tuple[float, float] | None:
    """Return the target's band in Hz, or else the first goal that is a band, or else None."""
    target = design.target
    bands = [target.band, *target.goals.values()] if target else []
    band = next((each for each in bands if isinstance(each, Band)), None)
    return None if band is None else (band.low * hertz, band.high * hertz)


def _lossless(loss_factor: float, band: tuple[float, float] | None) -> list[Caution]:
    if loss_factor or band is None:
        return []
    text = (
        "The material has no loss, so any resonance of the part in the band peaks far higher than "
        "a print's. Give the material its loss_factor, which is about 0.03 for nylon."
    )
    return [Caution(text, "no loss")]
