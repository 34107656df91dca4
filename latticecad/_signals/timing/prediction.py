"""A measurement beside what its design predicts.

``faces`` is a recording whose channels are the faces of successive cells, if there is one.
"""

from collections.abc import Sequence
from dataclasses import replace

from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Design, length_mm
from latticecad._physics.sample.sample import analyses_of, cautions_of, group_speed_of, time_unit
from latticecad._signals.timing.measurement import Measurement
from latticecad._signals.timing.processing import dispersion_by_dft
from latticecad._signals.timing.recording import Recording


def span_of(specimen: Specimen, faces: Recording | None) -> float:
    """Return the distance from the base to the top, in metres."""
    thickness = specimen.thickness if faces is None else len(faces.names) - 1
    return 1e-3 * length_mm(specimen) * thickness


def beside_prediction(
    measured: Measurement, design: Design, layers: Sequence[Medium], faces: Recording | None
) -> Measurement:
    analyses, spectrum = analyses_of(design, layers), None
    if faces is not None and design.length is not None:
        spectrum = dispersion_by_dft(faces.channels, faces.step / time_unit(design), design.omega)
    speed = group_speed_of(analyses)
    return replace(
        measured,
        predicted=speed and speed * design.material.bar_speed,
        model=layers[0].model,
        spectrum=spectrum,
        warnings=(*measured.warnings, *cautions_of(layers, design.omega)),
        analysis=analyses[0],
    )
