"""From the measurements of a printed sample to the request for the next print."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike, atomic_path, check_path, write_text
from latticecad._base.errors import InputError
from latticecad._formats.design_writer import design_text
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import located
from latticecad._model.keywords import millimetres, number
from latticecad._model.target import Model
from latticecad._model.units import has_unit
from latticecad._optimize.problem.request import next_request
from latticecad._physics.sample.sample import bench_of
from latticecad._signals.calibration.calibration import Calibration, calibration_of
from latticecad._signals.calibration.reading import RESONANCE, SPRING_RATE, calibration_from
from latticecad._signals.calibration.shot import cells_recorded, shot_of
from latticecad._stages.experiments import (
    chosen_model,
    column_names,
    positive,
    recordings_of,
    sample_of,
)
from latticecad._stages.files import DesignLike, as_design, as_list, check_design_output
from latticecad._view.calibration_plot import calibration_figure
from latticecad._view.figures import save_figure


def calibrate(
    design: DesignLike,
    data: PathLike | Sequence[PathLike] = (),
    output: PathLike | None = None,
    *,
    resonance: str | float | None = None,
    spring_rate: str | float | None = None,
    model: Model | None = None,
    mass: str | float | None = None,
    bias: str | float | None = None,
    cells: int | None = None,
    free_top: bool = False,
    base: Sequence[str] = (),
    top: Sequence[str] = (),
    sample_rate: str | None = None,
    overwrite: bool = False,
) -> Calibration:
    """Fit the modulus, the loss factor and the printer's bias to a printed sample's signals.

    In place of signals, one reading of the whole part gives the modulus alone.

    Args:
        design: The one that was printed, with every size fixed.
        data: Signals at its base and top, as for ``measure``.
        output: A design file for the next print. A .png of fitted signals goes beside it.
        resonance: The measured axial frequency, like "1.9 kHz". A bare number is in hertz.
        spring_rate: The measured one, like "250 N/mm". A bare number is in N/m.
        model: Left out: the target's model, or else the frame.
        mass: Of the part with its balls, like "48.2 g". A bare number is in grams.
        bias: Holds it fixed, like "0.04 mm". A bare number is in mm.
        cells: Left out: as many as a row of faces spans, or else the part's.
        free_top: The top face was bare. Otherwise a cap or a plate kept it flat.
        overwrite: Let the result replace the input file, or a poor fit replace an earlier result.
    """
    design, paths = as_design(design), [Path(each) for each in as_list(data)]
    check_design_output(design, output, overwrite=overwrite)
    readings = [
        (kind, value)
        for kind, value in (
            (RESONANCE, _in_si(resonance, "frequency", "resonance")),
            (SPRING_RATE, _in_si(spring_rate, "spring rate", "spring_rate")),
        )
        if value is not None
    ]
    if len(readings) + bool(paths) != 1:
        raise InputError("give one of these: files of signals, --resonance or --spring-rate.")
    picture = Path(output).with_suffix(".png") if output is not None and paths else None
    for path in filter(None, (output, picture)):
        check_path(path, paths)
    model, held = chosen_model(design, model), millimetres(bias, "bias")
    grams = _in_si(mass, "mass", "mass", bare=1e-3)
    grams = grams and 1e3 * grams
    recordings = recordings_of(paths, sample_rate) if paths else []
    shots = [shot_of(each, column_names(base), column_names(top), design) for each in recordings]
    specimen = sample_of(design, cells_recorded(shots) if cells is None else cells)
    with located(design), threadpool_limits(1), progress.task("Fitting the print"):
        if shots:
            bench = bench_of(specimen, free_top=free_top)
            result = calibration_of(design, specimen, model, bench, shots, grams, held)
        else:
            result = calibration_from(*readings[0], design, specimen, model, grams, held)
    result = replace(result, design=next_request(design, result.material, result.bias))
    count, drawn = specimen.cells, specimen_of(design).cells
    if cells is None and count != drawn:
        note = f"The signals span {count} cells, but the design has {drawn}."
        result = replace(
            result, warnings=(f"{note} They were fitted as {count}.", *result.warnings)
        )
    if output is not None:
        _write(result, output, picture, overwrite=overwrite)
    return result


def _write(result: Calibration, output: PathLike, picture: Path | None, *, overwrite: bool) -> None:
    """Write the next request and any picture. A poor fit does not replace an earlier result."""
    if result.poor and Path(output).exists() and not overwrite:
        remedy = "So this file was kept. Choose another, or replace it with --overwrite."
        raise InputError(" ".join([*result.warnings, remedy]), source=output)
    # The picture lands last, so that a failure of either leaves both earlier files.
    with atomic_path(picture) if picture else nullcontext() as scratch:
        if scratch:
            save_figure(calibration_figure(result), scratch)
        write_text(output, design_text(result.design, Path(output).parent))


def _in_si(given: str | float | None, kind: str, field: str, bare: float = 1.0) -> float | None:
    """Read a positive quantity. ``bare`` is the SI value of a number 1 with no unit."""
    if given is None or has_unit(given):
        return positive(None if given is None else str(given), kind, field)
    if (value := number(given, field)) <= 0:
        raise InputError("give a positive value.", field=field)
    return bare * value
