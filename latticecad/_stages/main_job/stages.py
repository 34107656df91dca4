"""The stages of a run, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike, atomic_path, write_json
from latticecad._base.errors import Caution
from latticecad._base.executor import second_core
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._formats.meshes.msh import FORMAT as MSH
from latticecad._geometry.printing.export import SpeedSpread
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design, length_mm, located
from latticecad._model.sized import sized, sized_layers, uniform_layers
from latticecad._model.target import Model
from latticecad._optimize.problem.request import frame_for_target, with_finite_joints
from latticecad._optimize.quantities import needs_whole_part, quantity_of
from latticecad._optimize.search.solid_trial import MeshSequences
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.search.targets import solve
from latticecad._optimize.studies.part_check import lattice_cautions
from latticecad._optimize.studies.tolerance import Spread, ToleranceStudy, or_warning
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.response import Response, response_of
from latticecad._physics.sample.sample import models_of
from latticecad._physics.strength.result import Strength, converged_strength
from latticecad._physics.waves.accuracy import converged_analysis
from latticecad._physics.waves.analysis import main_wave
from latticecad._physics.waves.comparison import Verification, verification_of
from latticecad._stages.files import DesignLike, as_design, save
from latticecad._stages.main_job.folder import RunFolder
from latticecad._stages.main_job.report import draw, save_report
from latticecad._stages.main_job.result import Run
from latticecad._stages.parts import save_part
from latticecad._view.display import prepare_to_draw

_MODES = 4  # of the whole part. `response` finds more
_NOTABLE_ERROR = 0.01  # a solid's figure that is less certain than this draws a warning
# The part is saved before the solid is solved, so its speeds are filled in later.
_UNTRIED = SpeedSpread(model="solid", tolerance=0.0, thin=None, nominal=None, thick=None)


def run(design: DesignLike, output: PathLike | None = None, *, overwrite: bool = False) -> Run:
    """Take a design file to a checked, printable part, in the folder ``output``.

    That is exports/NAME unless given. A target that names no ``model`` holds on the solid, or on
    the frame if it needs a model of the whole part. If a stage fails, the files made before it
    are kept.
    """
    request, sequences = as_design(design), MeshSequences()
    length_mm(request)
    folder = RunFolder(request, output, overwrite=overwrite)
    with (
        second_core(_print_errors) as start_print_errors,
        folder.noting_kept_files(),
        located(request),
        threadpool_limits(1),
    ):
        prepare_to_draw()
        model: Model = "frame" if needs_whole_part(request.target) else "solid"
        solution = solve(request, model, sequences=sequences) if request.target else None
        design = solution.design if solution else request
        save(design, folder["design.toml"], overwrite=overwrite)
        part = save_part(design, lambda: _UNTRIED, folder["part.stl"], None, folder["parts.csv"])
        checks = tuple(_verify(layer, sequences) for layer in uniform_layers(design))
        wave = main_wave(checks[0].solid)
        await_print_errors = start_print_errors(
            design, sequences.coarsest(design), wave and wave.speed
        )
        mesh = _save_meshes(design, sequences, folder)
        warnings = [*_doubts(solution, checks), *part.warnings]
        response = or_warning(
            "whole part's response", partial(_respond, design, solution), warnings
        )
        warnings += response.warnings if response else ()
        strength = or_warning("strength", partial(_strength, design, sequences, response), warnings)
        pictures, failure = draw(design, response, checks, folder)
        with progress.task("Trying the printer's tolerance"):
            speeds, spread, failures = await_print_errors()
        result = Run(
            folder=folder.path,
            design=design,
            solution=solution and replace(solution, spread=spread),
            export=replace(part, speed_spread=speeds),
            mesh=mesh,
            verification=checks[0],
            verifications=checks,
            spread=spread,
            response=response,
            strength=strength,
            warnings=tuple(dict.fromkeys([*warnings, *failures])),
        )
        write_json(folder["summary.json"], result.to_dict())
        save_report(result, pictures, folder)
        if failure is not None:
            raise failure
    return result


def _verify(design: Design, sequences: MeshSequences) -> Verification:
    """Compare a layer's frame with its solid, on the search's own meshes if it left any."""
    sequence = sequences.of(sized(design))
    if not sequence.levels:
        converged_analysis(design, sequence, tolerance=None)
    return verification_of(design, sequence=sequence)


def _save_meshes(design: Design, sequences: MeshSequences, folder: RunFolder) -> Mesh:
    """Write the mesh on which each layer was solved, and return the first layer's."""
    meshes = [sequences.of(cell).model(0).wedge.period.mesh for cell in sized_layers(design)]
    for path, mesh in zip(folder.meshes, meshes, strict=False):
        with atomic_path(path) as scratch:
            MSH.write(mesh, scratch)
    return meshes[0]


def _respond(design: Design, solution: Solution | None) -> Response:
    """Return the whole part's response on the frame, warning where it departs from the lattice."""
    with progress.task("Solving the whole part"):
        figures = PartFigures.as_printed(specimen_of(with_finite_joints(design)))
        on_part = needs_whole_part(design.target)
        response = response_of(design, figures, modes=_MODES, needs_band=on_part)
        far = lattice_cautions(design, solution.achieved if solution else {}, figures)
    return replace(response, warnings=(*far, *response.warnings))


def _strength(design: Design, sequences: MeshSequences, response: Response | None) -> Strength:
    """Find the lattice's yield stress on the solid, its buckling stress, and the part's loads.

    The solid's buckling is slow to find, and the frame's is near it. So it is the solid's only if
    the search has worked that out already.
    """
    target, specimen = design.target, specimen_of(with_finite_joints(design))
    goals = target.goals if target and target.model == "solid" else ()
    is_known = any(quantity_of(target, name).weakest_link for name in goals)
    solids = [sequences.of(cell) for cell in sized_layers(design)]
    frames = () if is_known else models_of(specimen, "frame")
    return converged_strength(design, solids, frames, response.figures if response else "frame")


def _print_errors(
    design: Design, sequences: MeshSequences, speed: float | None
) -> tuple[SpeedSpread, Spread | None, list[str]]:
    """Return the wave speeds and the spread under print errors, and any warnings."""
    study, warnings = ToleranceStudy(design, sequences), list[str]()
    # Several solids of the whole part would take minutes.
    of_target = (
        ToleranceStudy(frame_for_target(design)) if needs_whole_part(design.target) else study
    )
    with threadpool_limits(1):
        return study.speeds(speed), or_warning("spread", of_target.spread, warnings), warnings


def _doubts(solution: Solution | None, checks: Sequence[Verification]) -> Iterator[str]:
    """Yield the warnings of the search, and those that the check on the solid adds."""
    of_lattice = solution and not needs_whole_part(solution.design.target)
    differs = of_lattice and not all(each.agree for each in checks)
    if solution and solution.analysis.model == "frame" and differs:
        yield Caution(
            "The target holds on the frame model only, and the printed part will differ. "
            'Set model = "solid" under [target] to design for the part itself.',
            "frame only",
        )
    yield from solution.warnings if solution else ()
    error, name = max((error, name) for each in checks for name, error in each.errors.items())
    if error > _NOTABLE_ERROR:
        yield Caution(
            f"The solid's {name.replace('_', ' ')} is uncertain by {error:.1%}. "
            "`verify --tolerance` refines the mesh.",
            "coarse mesh",
            error=error,
        )
