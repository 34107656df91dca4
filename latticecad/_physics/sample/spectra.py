"""A design's complex band diagram, with its part's transmission at the same frequencies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import CEILING, Medium
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design
from latticecad._physics.panel.window import Shares
from latticecad._physics.sample.layer import is_a_row
from latticecad._physics.waves.analysis import target_family
from latticecad._physics.waves.attenuation import complex_wavenumbers

_POINTS = 200
_MARGIN = 1.15  # times a band's upper edge, so that what lies beyond it shows


class Spectra(NamedTuple):
    """Complex wavenumbers and normal-incidence transmission against frequency.

    ``wavenumbers`` has those of the first and the last layer, keyed by layer number.

    The ``transmission`` is square on, and only longitudinal waves along a row of cells have one.
    With no media in the design, each side has the impedance of its layer's long waves.
    """

    omegas: Floats
    wavenumbers: dict[int, Complexes]
    transmission: Floats | None


def spectra_of(
    design: Design, layers: Sequence[Medium], band: tuple[float, float] | None
) -> Spectra:
    highest = max(CEILING * design.omega, _MARGIN * band[1] if band else 0)
    omegas, family = np.linspace(0, highest, _POINTS + 1)[1:], target_family(design)
    wavenumbers = {
        number: complex_wavenumbers(layers[number - 1], omegas, design.material.loss_factor, family)
        for number in sorted({1, len(layers)})
    }
    if family != "longitudinal" or not is_a_row(layers[0]):
        return Spectra(omegas, wavenumbers, None)
    first, last = ((each.density * each.stiffness) ** 0.5 for each in (layers[0], layers[-1]))
    specimen = specimen_of(design)
    specimen = replace(specimen, media=specimen.media or (first, last))
    return Spectra(omegas, wavenumbers, Shares(specimen, layers, omegas).transmitted)
