"""A run's pictures, and the page that shows them with its results."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from latticecad._base import progress
from latticecad._base.errors import LatticecadError
from latticecad._model.design import Design
from latticecad._model.sized import layer_text
from latticecad._model.target import bands_of
from latticecad._optimize.quantities import needs_wave, needs_whole_part, quantity_of
from latticecad._physics.part.response import Response
from latticecad._physics.sample.layer import is_a_row
from latticecad._physics.waves.comparison import Verification
from latticecad._stages.main_job.folder import RunFolder
from latticecad._stages.main_job.result import Run, evidence_tables, summary_tables
from latticecad._stages.viewing import scene_of
from latticecad._view.figures import save_figure
from latticecad._view.part_scene import save_part_picture
from latticecad._view.report import write_report
from latticecad._view.response_plot import response_figure
from latticecad._view.signal_plots import attenuation_figure
from latticecad._view.tables.parts import print_table
from latticecad._view.transmission_plots import window_figure
from latticecad._view.wave_plots import dispersion_figure

Picture = tuple[str, Path]  # its title and its file

_REPORT_TRIANGLES = 300_000  # a browser turns so many smoothly


def draw(
    design: Design, response: Response | None, checks: Sequence[Verification], folder: RunFolder
) -> tuple[list[Picture], LatticecadError | None]:
    """Save a run's pictures. Return those that were made, and any error that stopped the rest."""
    pictures: list[Picture] = []
    try:
        with progress.task("Drawing"):
            pictures.extend(_part_pictures(response, folder) if response else ())
            pictures.extend(_lattice_pictures(design, checks, folder))
    except LatticecadError as error:  # the report is worth having without 3-D pictures
        return pictures, error
    return pictures, None


def save_report(result: Run, pictures: Sequence[Picture], folder: RunFolder) -> None:
    """Write report.html: the verdict, the part and the next steps, and then the evidence."""
    whole = result.export.surface
    surface = whole.cut_away(_REPORT_TRIANGLES)
    caption = "Balls are red. " * bool(result.export.balls)
    caption += "Its shape is drawn faintly, in blue. " * bool(result.export.shape)
    caption += "The part is shown cut away, to keep this page quick." * (surface is not whole)
    write_report(
        folder["report.html"],
        title=f"{folder.name}: {result.design.cell.name} in {result.design.material.name}",
        verdict=_verdict(result),
        summary=summary_tables(result),
        warnings=result.warnings,
        steps=list(_next_steps(result)),
        tables=[*evidence_tables(result), print_table(result.export)],
        pictures=pictures,
        surface=surface,
        caption=caption,
    )


def _part_pictures(response: Response, folder: RunFolder) -> Iterator[Picture]:
    """Save the pictures of the whole part, and yield each as soon as it is there."""
    save_figure(response_figure(response), folder["response.png"])
    yield "How the whole part passes vibration on", folder["response.png"]
    save_part_picture(response.figures, folder["part.png"])
    yield "The whole part's modes, and how it yields and buckles", folder["part.png"]


def _lattice_pictures(
    design: Design, checks: Sequence[Verification], folder: RunFolder
) -> Iterator[Picture]:
    """Save the pictures of the lattice's waves, and yield each as soon as it is there."""
    check, place = checks[0], layer_text(" of layer {}", 1, len(checks))
    goals = design.target.goals if design.target else {}
    quantities = [quantity_of(design.target, name) for name in goals]
    # A goal for a whole family of waves, and not for one of them, is about which ones get through.
    stops = any(each.has_family and not needs_wave(each) for each in quantities)
    layers = [each.solid.medium for each in checks]
    if design.media and not stops and is_a_row(layers[0]):
        save_figure(window_figure(design, layers), folder["transmission.png"])
        yield "Sound through the part", folder["transmission.png"]
    elif design.media or stops:
        asked = next(iter(bands_of(design.target)), None)
        save_figure(attenuation_figure(design, layers, asked), folder["transmission.png"])
        yield "Attenuation and transmission", folder["transmission.png"]
    save_figure(dispersion_figure([check.frame, check.solid]), folder["dispersion.png"])
    yield f"Dispersion of the lattice{place}", folder["dispersion.png"]
    scene_of(check.frame, check.solid.medium).save(folder["modes.png"])
    yield f"The wave in the lattice{place}", folder["modes.png"]


def _verdict(result: Run) -> str:
    """Say whether the design does what was asked, and whether it can be printed."""
    failed = sum(not check.passed for check in result.export.checks)
    printable = f"fails {failed} of the print checks" if failed else "passes every print check"
    asked = "The design meets its target" if result.solution else "No target was set"
    doubts = " Read the warnings below before you rely on it." * bool(result.warnings)
    return f"{asked}. The part {printable}.{doubts}"


def _next_steps(result: Run) -> Iterator[str]:
    """Yield what the user should do with this run's files, in order."""
    design, count = result.design, len(result.export.balls)
    if result.warnings:
        yield "Read the warnings above. If you change the design file, run it again."
    if needs_whole_part(design.target):
        yield (
            "If the part is small, check it on the solid: latticecad response design.toml --model "
            "solid, and latticecad strength design.toml --model solid"
        )
    if count:
        yield "Print a test bar to find the balls' fit: latticecad coupon design.toml"
    yield f"Print part.stl in {design.material.name}. Its unit is the millimetre."
    if count:
        yield f"Press in the {count} balls. parts.csv gives each one's size and way in."
    if design.media:
        yield "Clear the lattice through its open edges, and seal them only after you weigh it."
    yield (
        "Weigh the print and measure it. If it misses, as a first print usually does, latticecad "
        "calibrate turns your readings into the design for the next."
    )
