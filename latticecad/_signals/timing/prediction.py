"""A measurement beside what its design predicts.

``faces`` is a recording whose channels are the faces of successive cells, if there is one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium, forward_wave
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._model.design import Design, length_mm
from latticecad._model.target import Model
from latticecad._physics.sample.sample import (
    analyses_of,
    cautions_of,
    models_of,
    over_layers,
    time_unit,
)
from latticecad._signals.timing.dispersion import dispersion_by_dft
from latticecad._signals.timing.measurement import Measurement
from latticecad._signals.timing.recording import Recording

_HIGHEST_EDGE = np.pi  # omega. Even a solid bar would then have a wavelength of only two cells


def span_of(specimen: Specimen, faces: Recording | None) -> float:
    """Return the distance from the base to the top, in metres."""
    thickness = specimen.thickness if faces is None else len(faces.names) - 1
    return 1e-3 * length_mm(specimen) * thickness


def beside_prediction(
    measured: Measurement, design: Design, model: Model, faces: Recording | None
) -> Measurement:
    """Add the design's group speeds to a measurement, and the 2-D DFT of a row of faces."""
    omega, omegas, ceiling = design.omega, [], None
    if measured.curve is not None:  # a knock or a step is compared at its own frequencies
        hertz = [measured.frequency, *(row[0] for row in measured.curve)]
        omega, *omegas = (2 * np.pi * time_unit(design) * each for each in hertz)
        ceiling = 1.5 * max(design.omega, omega, *omegas)
        if omega > _HIGHEST_EDGE:
            raise InputError(
                f"the top's edge holds {measured.frequency:.4g} Hz, which this lattice cannot "
                "pass. Check the design file, and the unit of the time column."
            )
    layers, spectrum = models_of(specimen_of(design), model, ceiling), None
    if faces is not None and design.length is not None:
        spectrum = dispersion_by_dft(faces.channels, faces.step / time_unit(design), design.omega)
    speed, *speeds = (_group_speed(design, layers, each) for each in (omega, *omegas))
    rows = zip(measured.curve or (), speeds, strict=True)
    return replace(
        measured,
        predicted=speed,
        model=model,
        curve=measured.curve and tuple((row[0], row[1], own) for row, own in rows),
        spectrum=spectrum,
        warnings=(*measured.warnings, *cautions_of(layers, omega)),
        analysis=analyses_of(design, layers)[0],
    )


def _group_speed(design: Design, layers: Sequence[Medium], omega: float) -> float | None:
    """Return the speed from the base to the top in m/s, or None if a layer is in a band gap."""
    waves = [forward_wave(medium.waves(omega, "longitudinal")) for medium in layers]
    speeds = [wave.speed for wave in waves if wave]
    return over_layers(speeds) * design.material.bar_speed if len(speeds) == len(waves) else None
