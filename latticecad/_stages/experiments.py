"""The paper's experiment, computed or recorded, and transmission between two media."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from latticecad._base import limits, progress
from latticecad._base.atomic import PathLike, atomic_path, check_path
from latticecad._base.errors import InputError, blamed
from latticecad._formats.csv import write_csv
from latticecad._formats.media_table import read_angles, read_medium
from latticecad._formats.signals.recording import read_recording
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._model.design import Design, length_mm, located, refusal
from latticecad._model.keywords import checked_loss_factor, checked_model, whole
from latticecad._model.target import Model
from latticecad._model.units import to_si
from latticecad._physics.sample.sample import bench_of, models_of, time_unit
from latticecad._physics.sample.transmission import Transmission, transmission_of
from latticecad._signals.simulation.simulation import Simulation, simulation_of
from latticecad._signals.simulation.window import BANDWIDTH
from latticecad._signals.timing.measurement import Measurement, measurement_of
from latticecad._signals.timing.prediction import beside_prediction, flight_distance
from latticecad._signals.timing.recording import Recording, joined
from latticecad._stages.files import DesignLike, as_design, as_list, check_plot
from latticecad._view.figures import require_picture, save_figure
from latticecad._view.signal_plots import measurement_figure, simulation_figure
from latticecad._view.transmission_plots import transmission_figure

_MOST_CYCLES = 1000


class _LeftOut(float):
    """The released default of zero, told apart from a zero that the caller gave."""


_LEFT_OUT = _LeftOut()


def simulate(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    model: Model | None = None,
    cells: int | None = None,
    cycles: int = 4,
    loss_factor: float | None = _LEFT_OUT,
    free_top: bool = False,
) -> Simulation:
    """Simulate a tone burst through a finite sample, and find its time-of-flight speed.

    Args:
        output: A picture, or a .csv for the synthetic signals, which ``measure`` can read.
        model: Left out: the target's model, or else the frame.
        cells: Left out: the part's.
        loss_factor: Left out: the material's.
        free_top: Leave the top face bare, so that it can ring. Otherwise it stays flat.
    """
    design = as_design(design)
    check_plot(design, output, ".csv")
    specimen = sample_of(design, cells)
    bench = bench_of(specimen, free_top=free_top)
    cycles, loss = whole(cycles, "cycles"), _loss_factor(design, loss_factor)
    if not 1 <= cycles <= _MOST_CYCLES:
        raise InputError(f"give 1 to {_MOST_CYCLES}.", field="cycles")
    if _is_csv(output):
        length_mm(design)
    with located(design), threadpool_limits(1), progress.task("Simulating"):
        layers = models_of(specimen, chosen_model(design, model), BANDWIDTH * design.omega)
        result = simulation_of(design, layers, bench, cycles, loss)
    if output is not None and _is_csv(output):
        _write_signals(output, result)
    elif output is not None:
        save_figure(simulation_figure(result), output)
    return result


def measure(
    data: PathLike | Sequence[PathLike],
    output: PathLike | None = None,
    *,
    design: DesignLike | None = None,
    model: Model | None = None,
    distance: str | None = None,
    base: Sequence[str] = (),
    top: Sequence[str] = (),
    sample_rate: str | None = None,
) -> Measurement:
    """Find a wave's speed from recordings of a tone burst, a knock or a step at a base and a top.

    Args:
        output: A picture.
        design: Gives the distance, and the prediction to compare with on ``model``.
        distance: From base to top, like "342 mm". Left out: the length of the design's part.
        base: Column names or numbers. Left out, like ``top``: found from the column names.
        sample_rate: Like "1 MHz", for files with no time column.
    """
    paths = [Path(each) for each in as_list(data)]
    part = None if design is None else as_design(design)
    if output is not None:
        require_picture(output)
        check_path(output, paths)
    recordings = recordings_of(paths, sample_rate)
    base, top = column_names(base), column_names(top)
    in_a_row = recordings[0].is_a_row_of_faces and not (base or top)
    faces = recordings[0] if in_a_row else None
    metres = positive(distance, "length", "distance")
    if metres is None and part is not None:
        metres = flight_distance(specimen_of(part), faces)
    if metres is None:
        raise InputError(
            'give the distance from base to top, like --distance "342 mm", or a --design.',
            field="distance",
        )
    result = measurement_of(recordings, metres, base, top, part.frequency if part else None)
    if part is not None:
        with located(part):
            result = beside_prediction(result, part, chosen_model(part, model), faces)
    if output is not None:
        save_figure(measurement_figure(result), output)
    return result


def transmission(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    model: Model | None = None,
    cells: int | None = None,
    before: str | float | Mapping[str, str] | None = None,
    after: str | float | Mapping[str, str] | None = None,
    angle: str | float | Sequence[str | float] | None = None,
    loss_factor: float | None = _LEFT_OUT,
) -> Transmission:
    """Compute the sound power transmitted through the part between two media, by frequency.

    Args:
        output: A picture, or a .csv.
        before: A medium ("water", "sea water", "oil", "tissue", "pzt", "air"), a material, a table
            with a density and a speed, or an impedance. Left out, like ``after`` and ``angle``:
            the design's [media]. One medium alone lies on both sides.
        angle: From the normal, in degrees or like "30 deg". Of two, the worst between them counts.
        loss_factor: Left out: the material's.
    """
    design = as_design(design)
    check_plot(design, output, ".csv")
    given = [
        None if v is None else read_medium(v, design.material, name)
        for name, v in (("before", before), ("after", after))
    ]
    stated = design.media or (given[1], given[0])
    first, second = given[0] or stated[0], given[1] or stated[1]
    if first is None or second is None:
        raise refusal(
            design,
            'name the media, with --before water or [media] before = "water".',
            field="media",
        )
    angles = design.angles if angle is None else read_angles(angle, "angle")
    specimen = replace(sample_of(design, cells), media=(first, second), angles=angles)
    loss = _loss_factor(design, loss_factor)
    with located(design), threadpool_limits(1), progress.task("Working out the transmission"):
        layers = models_of(specimen, chosen_model(design, model))
        result = transmission_of(design, specimen, layers, loss)
    if output is not None and _is_csv(output):
        _write_transmission(output, result)
    elif output is not None:
        save_figure(transmission_figure(result), output)
    return result


def recordings_of(paths: Sequence[Path], sample_rate: str | None) -> list[Recording]:
    if not paths:
        raise InputError("give at least one file of signals.", field="data")
    rate = positive(sample_rate, "frequency", "sample_rate")
    return joined([read_recording(path, rate) for path in paths])


def column_names(columns: Sequence[str]) -> list[str]:
    """Turn column names or numbers into a list of text."""
    return [str(each) for each in as_list(columns)]


def chosen_model(design: Design, model: Model | None) -> Model:
    """Return the model that was asked for, or else the target's, or else the frame."""
    return checked_model(model) or (design.target.model if design.target else None) or "frame"


def sample_of(design: Design, cells: int | None) -> Specimen:
    """Return the design's specimen, cut or extended to a number of cells if one is given."""
    specimen = specimen_of(design)
    if cells is None:
        return specimen
    if (count := whole(cells, "cells")) < 1:
        raise InputError("give at least 1.", field="cells")
    limits.SIMULATED_CELLS.check(count, field="cells")
    with located(design):
        return specimen.with_cells(count)


def positive(text: str | None, kind: str, field: str) -> float | None:
    """Read a positive quantity with its unit as an SI number. None stays None."""
    with blamed(field=field):
        if text is not None and to_si(text, kind) <= 0:
            raise InputError("give a positive value.")
        return None if text is None else to_si(text, kind)


def _loss_factor(design: Design, given: float | None) -> float:
    left_out = given is None or given is _LEFT_OUT
    return checked_loss_factor(design.material.loss_factor if left_out else given)


def _is_csv(output: PathLike | None) -> bool:
    return output is not None and Path(output).suffix.lower() == ".csv"


def _write_signals(output: PathLike, result: Simulation) -> None:
    seconds = result.times * time_unit(result.design)
    titles = ",".join(["time (s)", *(f"face {face}" for face in range(result.cells + 1))])
    header = f"Synthetic signals from the {result.model} model\n{titles}"
    with atomic_path(output) as scratch:
        np.savetxt(
            scratch, np.vstack([seconds, result.signals]).T, "%.9g", ",", header=header, comments=""
        )


def _write_transmission(output: PathLike, result: Transmission) -> None:
    columns = {
        "omega": result.omegas,
        "transmission": result.transmission,
        "reflection": result.reflection,
        "bloch_impedance": result.bloch_impedance.real,
        "bloch_reactance": result.bloch_impedance.imag,
        "group_impedance": result.group_impedance,
        "angle": result.angles,
        "insertion_loss": result.insertion_loss,
    }
    rows = [
        {"model": result.model}
        | {name: None if np.isnan(v) else v for name, v in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ]
    write_csv(output, rows)
