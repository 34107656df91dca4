"""A measurement beside what its design predicts.

``faces`` is a recording whose channels are the faces of successive cells, if there is one.
"""

from dataclasses import replace

import numpy as np

from latticecad._base.errors import InputError
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._model.design import Design, length_mm
from latticecad._model.target import Model
from latticecad._physics.sample.sample import (
    analyses_of,
    cautions_of,
    group_speed_of,
    models_of,
    time_unit,
)
from latticecad._signals.timing.dispersion import dispersion_by_dft
from latticecad._signals.timing.measurement import Measurement
from latticecad._signals.timing.recording import Recording, on_one_clock

_HIGHEST_EDGE = np.pi  # omega. Even a solid bar would then have a wavelength of only two cells


def flight_distance(specimen: Specimen, faces: Recording | None) -> float:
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
        _, step, channels = on_one_clock(faces.traces)
        spectrum = dispersion_by_dft(channels, step / time_unit(design), design.omega)
    found = (
        group_speed_of(analyses_of(replace(design, omega=w), layers)) for w in (omega, *omegas)
    )
    speed, *speeds = (each and each * design.material.bar_speed for each in found)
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
