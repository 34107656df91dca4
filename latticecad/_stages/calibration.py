"""From a printed sample's signals to the request for the next print."""

from collections.abc import Sequence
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
    data: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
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

    Args:
        design: The one that was printed, with every size fixed.
        data: Signals at its base and top, as for ``measure``.
        output: A design file for the next print. A .png of the fit goes beside it.
        model: Left out: the target's model, or else the frame.
        mass: Of the part with its balls, like "48.2 g". A bare number is in grams.
        bias: Holds it fixed, like "0.04 mm". A bare number is in mm.
        cells: Left out: as many as a row of faces spans, or else the part's.
        free_top: The top face was bare. Otherwise a cap or a plate kept it flat.
        overwrite: Let the result replace the input file, or a poor fit replace an earlier result.
    """
    design, paths = as_design(design), [Path(each) for each in as_list(data)]
    check_design_output(design, output, overwrite=overwrite)
    picture = None if output is None else Path(output).with_suffix(".png")
    for path in filter(None, (output, picture)):
        check_path(path, paths)
    model, held = chosen_model(design, model), millimetres(bias, "bias")
    grams = _grams(mass)
    recordings = recordings_of(paths, sample_rate)
    base, top = column_names(base), column_names(top)
    shots = [shot_of(recording, base, top, design) for recording in recordings]
    specimen = sample_of(design, cells_recorded(shots) if cells is None else cells)
    with located(design), threadpool_limits(1), progress.task("Fitting the signals"):
        bench = bench_of(specimen, free_top=free_top)
        result = calibration_of(design, specimen, model, bench, shots, grams, held)
    result = replace(result, design=next_request(design, result.material, result.bias))
    count, drawn = specimen.cells, specimen_of(design).cells
    if cells is None and count != drawn:
        note = f"The signals span {count} cells, but the design has {drawn}."
        result = replace(
            result, warnings=(f"{note} They were fitted as {count}.", *result.warnings)
        )
    if output is not None and picture is not None:
        if result.poor and Path(output).exists() and not overwrite:
            remedy = "So this file was kept. Choose another, or replace it with --overwrite."
            raise InputError(" ".join([*result.warnings, remedy]), source=output)
        # The picture lands last, so that a failure of either leaves both earlier files.
        with atomic_path(picture) as scratch:
            save_figure(calibration_figure(result), scratch)
            write_text(output, design_text(result.design))
    return result


def _grams(mass: str | float | None) -> float | None:
    if has_unit(mass):
        return 1e3 * (positive(str(mass), "mass", "mass") or 0)
    return number(mass, "mass")
