"""The main job: design, scale, export, mesh, verify and draw."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike, atomic_path, write_json
from latticecad._base.errors import LatticecadError
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._formats.meshes.msh import FORMAT as MSH
from latticecad._geometry.printing.export import Export
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design, length_mm, located
from latticecad._model.sized import sized, sized_layers, uniform_layers
from latticecad._model.target import Band
from latticecad._optimize.problem.request import with_finite_joints
from latticecad._optimize.search.solid_trial import MeshSequences
from latticecad._optimize.search.solution import Solution, sizes_entry
from latticecad._optimize.search.targets import solve
from latticecad._optimize.studies.tolerance import Spread, ToleranceStudy, or_warning
from latticecad._physics.sample.sample import models_of
from latticecad._physics.strength.result import Strength, converged_strength, strength_of
from latticecad._physics.waves.accuracy import converged_analysis
from latticecad._physics.waves.analysis import main_wave
from latticecad._physics.waves.comparison import Verification, verification_of
from latticecad._stages.files import DesignLike, as_design, check_output, save
from latticecad._stages.parts import export
from latticecad._stages.viewing import scene_of
from latticecad._view.figures import save_figure
from latticecad._view.report import write_report
from latticecad._view.signal_plots import attenuation_figure
from latticecad._view.tables.designs import run_tables
from latticecad._view.tables.parts import print_table
from latticecad._view.tables.table import Table, scale_text, tables_for
from latticecad._view.wave_plots import dispersion_figure

_FILES = (
    "design.toml",
    "part.stl",
    "parts.csv",
    "cell.msh",
    "dispersion.png",
    "transmission.png",
    "summary.json",
    "modes.png",
    "report.html",
)
_REPORT_TRIANGLES = 300_000
_NOTABLE_ERROR = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """Each stage's result. ``solution`` is None for a design with no target.

    Attributes:
        verification: For a graded design, like ``mesh``, the first layer's.
        verifications: Each layer's.
        spread: What the printer's errors do to the part, on the solid model.
        strength: On the finite-joint frame, or on the solid where the target asks for it there.
    """

    folder: Path
    design: Design
    solution: Solution | None
    export: Export
    mesh: Mesh
    verification: Verification
    verifications: tuple[Verification, ...] = field(default=(), repr=False)
    spread: Spread | None = None
    strength: Strength | None = None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        layers = [
            sizes_entry(cell) | check.to_dict()
            for cell, check in zip(sized_layers(self.design), self.verifications, strict=True)
        ]
        return {
            "target": self.solution
            and self.solution.to_dict()["target"] | {"model": self.solution.analysis.model},
            **layers[0],
            "layers": layers if self.design.layers else [sizes_entry(sized(self.design))],
            "spread": self.spread and self.spread.to_dict(),
            "strength": self.strength and self.strength.to_dict(),
            "part": self.export.to_dict(),
            "mesh": self.mesh.to_dict(),
            "warnings": list(self.warnings),
        }


@tables_for.register
def _tables(result: Run) -> list[Table]:
    return run_tables(
        result.solution, result.export, result.strength, result.spread, result.verifications
    )


def run(design: DesignLike, output: PathLike | None = None, *, overwrite: bool = False) -> Run:
    """From a design file to a checked, printable part, in the folder ``output``.

    That is exports/NAME unless given. A target holds on the solid model unless it says
    ``model = "frame"``. If a stage fails, the files made before it are kept.
    """
    design = as_design(design)
    length_mm(design)
    name = design.files[0].stem if design.files else "design"
    folder = Path("exports", name) if output is None else Path(output)
    meshes = ["cell.msh", *(f"cell-{layer}.msh" for layer in range(2, design.part.layers + 1))]
    paths = {name: folder / name for name in (*_FILES, *meshes)}
    for path in paths.values():
        check_output(design, path, overwrite=overwrite)
    sequences = MeshSequences()
    solution = solve(design, "solid", sequences=sequences) if design.target else None
    design = solution.design if solution else design
    sized_layers(design)  # refuses a design that has ranges and no target
    with _keeping(paths), located(design), threadpool_limits(1):
        save(design, paths["design.toml"], overwrite=overwrite)
        part = export(design, paths["part.stl"], parts_list=paths["parts.csv"])
        checks = tuple(_verified(layer, sequences) for layer in uniform_layers(design))
        tetrahedra = _written_meshes(design, sequences, [paths[name] for name in meshes])
        pictures: list[tuple[str, Path]] = []
        try:
            with progress.task("Drawing"):
                pictures.extend(_drawn(design, checks, paths))
        except LatticecadError as error:  # the report is worth having without 3-D pictures
            failure: LatticecadError | None = error
        else:
            failure = None
        with progress.task("Trying the printer's tolerance"):
            study, warnings = ToleranceStudy(design, sequences), list[str]()
            wave = main_wave(checks[0].solid)
            speeds = study.speeds(wave.speed if wave else None)
            spread = or_warning("spread", study.spread, warnings)
        result = Run(
            folder=folder,
            design=design,
            solution=solution and replace(solution, spread=spread),
            export=replace(part, speed_spread=speeds),
            mesh=tetrahedra,
            verification=checks[0],
            verifications=checks,
            spread=spread,
            strength=or_warning("strength", partial(_strength, design, sequences), warnings),
            warnings=(*_warnings(solution, part, checks), *warnings),
        )
        write_json(paths["summary.json"], result.to_dict())
        _report(result, paths["report.html"], pictures)
        if failure is not None:
            raise failure
    return result


def _written_meshes(design: Design, sequences: MeshSequences, paths: list[Path]) -> Mesh:
    """The mesh that ``mesh`` would make of each layer has just been solved. Returns the first."""
    meshes = [sequences.of(cell).model(0).wedge.period.mesh for cell in sized_layers(design)]
    for path, mesh in zip(paths, meshes, strict=False):
        with atomic_path(path) as scratch:
            MSH.write(mesh, scratch)
    return meshes[0]


def _verified(design: Design, sequences: MeshSequences) -> Verification:
    """On the search's own meshes if it left any, so that both give the same figures."""
    sequence = sequences.of(sized(design))
    if not sequence.levels:
        converged_analysis(design, sequence, tolerance=None)
    return verification_of(design, sequence=sequence)


def _strength(design: Design, sequences: MeshSequences) -> Strength:
    target = design.target
    if (
        target
        and target.model == "solid"
        and target.goals.keys() & {"yield_stress", "buckling_stress"}
    ):
        return converged_strength(design, [sequences.of(cell) for cell in sized_layers(design)])
    return strength_of(design, models_of(specimen_of(with_finite_joints(design)), "frame"))


def _warnings(
    solution: Solution | None, part: Export, checks: tuple[Verification, ...]
) -> tuple[str, ...]:
    warnings = [*(solution.warnings if solution else ()), *part.warnings]
    if solution and solution.analysis.model == "frame" and not all(check.agree for check in checks):
        warnings.insert(
            0,
            "The target holds on the frame model only, and the printed part will differ. "
            'Set model = "solid" under [target] to design for the part itself.',
        )
    errors = [pair for check in checks for pair in check.errors.items()]
    name, error = max(errors, key=lambda pair: pair[1])
    if error > _NOTABLE_ERROR:
        warnings.append(
            f"The solid {name} is uncertain by {error:.1%}. `verify --tolerance` refines the mesh."
        )
    return tuple(warnings)


def _drawn(
    design: Design, checks: tuple[Verification, ...], paths: dict[str, Path]
) -> Iterator[tuple[str, Path]]:
    """Each picture's title and file, as soon as it is saved."""
    check, place = checks[0], " of layer 1" if design.layers else ""
    goals = design.target.goals if design.target else {}
    if design.media or "attenuation" in goals or "gap" in goals:
        bands = [*goals.values(), design.target and design.target.band]
        asked = next((band for band in bands if isinstance(band, Band)), None)
        media = [each.solid.medium for each in checks]
        save_figure(attenuation_figure(design, media, asked), paths["transmission.png"])
        yield "Attenuation and transmission", paths["transmission.png"]
    save_figure(dispersion_figure([check.frame, check.solid]), paths["dispersion.png"])
    yield f"Dispersion{place}", paths["dispersion.png"]
    scene_of(check.frame, check.solid.medium).save(paths["modes.png"])
    yield f"Mode shapes{place}", paths["modes.png"]


def _report(result: Run, path: Path, pictures: list[tuple[str, Path]]) -> None:
    design, whole = result.design, result.export.surface
    surface = whole.cut_away(_REPORT_TRIANGLES)
    caption = "Balls are red. " * bool(result.export.balls)
    caption += "Its shape is drawn faintly, in blue. " * (whole.shape is not None)
    caption += "Only one corner of the part is shown." * (surface is not whole)
    verdict, *tables = _tables(result)
    write_report(
        path,
        title=scale_text(design),
        verdict=verdict,
        warnings=result.warnings,
        tables=[*tables, replace(print_table(result.export), notes=[])],
        pictures=pictures,
        surface=surface,
        caption=caption,
    )


@contextmanager
def _keeping(paths: dict[str, Path]) -> Iterator[None]:
    """On a failure, say which files are from this run: the others may be from an earlier one."""

    def stamps() -> dict[str, tuple[int, int]]:
        found = {name: path.stat() for name, path in paths.items() if path.is_file()}
        return {name: (status.st_ino, status.st_mtime_ns) for name, status in found.items()}

    before = stamps()
    try:
        yield
    except LatticecadError as error:
        if made := [name for name, stamp in stamps().items() if stamp != before.get(name)]:
            error.add_note(f"This run's {', '.join(made)} are kept in {paths[made[0]].parent}.")
        raise
