"""Ranking many cells, materials and frequencies against one target."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

from latticecad._base import limits, progress
from latticecad._base.atomic import PathLike, check_path, write_text
from latticecad._base.errors import InputError, blamed
from latticecad._base.executor import run_all
from latticecad._formats.cells.finder import find_cells
from latticecad._formats.csv import write_csv
from latticecad._formats.design_reader import require_groups_used
from latticecad._formats.journal import Journal
from latticecad._formats.values import read_material
from latticecad._model.cells.cell import Cell, UnreadableCell, is_registered
from latticecad._model.keywords import whole
from latticecad._model.units import to_si
from latticecad._optimize.studies.screening import Screening
from latticecad._stages.files import DesignLike, as_list
from latticecad._stages.screen_job import Job, Outcome, attempt, body_files
from latticecad._stages.search import request_table


def screen(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    cells: Sequence[str | Cell] = (),
    materials: Sequence[str] = (),
    frequencies: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    confirm: int = 0,
) -> Screening:
    """Design every combination for the one target, and rank them.

    Args:
        output: A folder for screen.csv and, under designs/, a file for each design that meets the
            target. A second call with the same folder skips what is already done.
        cells: Names, cell files or whole catalogues. Left out, like the next two: the design's.
        workers: How many local processes to use. Left out: one a core.
        scheduler: The address of a Dask scheduler, to use its cluster instead.
        confirm: Design this many of the best rows again, on the solid model.
    """
    table, source = request_table(design)
    workers = whole(workers, "workers")
    cells, materials, frequencies = map(as_list, (cells, materials, frequencies))
    jobs = _jobs(table, source, cells, materials, frequencies)
    folder = None if output is None else Path(output)
    if folder is not None:
        check_path(
            folder / "screen.csv",
            [each for each in (source, *cells) if isinstance(each, str | Path)],
        )
    if (confirm := whole(confirm, "confirm")) < 0:
        raise InputError("give the number of rows to confirm, from 0.", field="confirm")
    journal = Journal(folder and folder / "progress.jsonl")
    outcomes = _outcomes(jobs, journal, workers, scheduler)
    # A mistake in the request fails every cell alike, and must not pass as a finding.
    if outcomes[0].bad_field and len({outcome.message for outcome in outcomes}) == 1:
        raise InputError(outcomes[0].message, source=source)
    ranked = sorted(zip(jobs, outcomes, strict=True), key=lambda pair: pair[1].rank())
    best = [job.on_solid() for job, outcome in ranked[:confirm] if outcome.status == "met"]
    ranked[: len(best)] = sorted(
        zip(best, _outcomes(best, journal, workers, scheduler), strict=True),
        key=lambda pair: pair[1].rank(),
    )
    ranked.sort(key=lambda pair: pair[1].rank()[0])  # a row that the solid refutes goes down
    rows = [
        {"rank": rank} | _row(job, outcome, folder) for rank, (job, outcome) in enumerate(ranked, 1)
    ]
    if folder is not None:
        write_csv(folder / "screen.csv", rows)
    columns = dict.fromkeys(key for _, outcome in ranked for key in outcome.physical)
    return Screening(rows=tuple(rows), columns=tuple(columns))


def _jobs(
    table: dict[str, Any],
    source: Path | None,
    cells: Sequence[str | Cell],
    materials: Sequence[str],
    frequencies: Sequence[str],
) -> list[Job]:
    with blamed(source=source):
        if "target" not in table:
            raise InputError("there is nothing to rank by. Add [target].", field="target")
        if not cells and "cell" not in table:
            raise InputError("name the cells to screen, with --cell.", field="cell")
        folder = source.parent if source else Path()
        found = [cell for name in cells for cell in _cells_of(name, Path())] or _cells_of(
            table["cell"], folder
        )
        require_groups_used(table, found)
        read_material(table.get("material", "pa12"), "material")
    limits.SCREEN_JOBS.check(len(found) * max(len(materials), 1) * max(len(frequencies), 1))
    for material in materials:
        read_material(material, "material")
    with blamed(field="frequency"):
        for frequency in frequencies:
            to_si(frequency, "frequency")
    common = {key: value for key, value in table.items() if key != "cell"}
    for key, path in body_files(table).items():
        common["part"] = common["part"] | {key: str((folder / path).absolute())}
    if frequencies and "length" in common:
        common.pop("omega", None)
    changes = product(
        [{"material": m} for m in materials] or [{}],
        [{"frequency": f} for f in frequencies] or [{}],
    )
    tables = [common | material | frequency for material, frequency in changes]
    return [
        Job(each, cell.name if is_registered(cell) else cell) for cell in found for each in tables
    ]


def _cells_of(name: object, folder: Path) -> list[Cell]:
    """Return the cells that a name or a path refers to.

    A faulty file gives an UnreadableCell, so that it gets a row. An unknown name raises InputError.
    """
    try:
        return find_cells(name, folder)[0]
    except InputError as error:
        if error.source is None:
            raise
        return [UnreadableCell.of(Path(error.source).stem, error)]


def _outcomes(
    jobs: list[Job], journal: Journal, workers: int | None, scheduler: str | None
) -> list[Outcome]:
    keys = [job.key() for job in jobs]
    done = {key: Outcome(**journal.entries[key]) for key in keys if key in journal.entries}
    todo = [pair for pair in dict(zip(keys, jobs, strict=True)).items() if pair[0] not in done]
    with progress.task("Screening", len(todo)) as advance:
        for index, outcome in run_all(
            attempt, [job for _, job in todo], workers=workers, scheduler=scheduler
        ):
            key = todo[index][0]
            if isinstance(outcome, Exception):
                # Not recorded: it may be no fault of the cell's, so the next run tries again.
                done[key] = Outcome("failed", str(outcome))
            else:
                done[key] = outcome
                journal.record(key, asdict(outcome))
            advance()
    return [done[key] for key in keys]


def _row(job: Job, outcome: Outcome, folder: Path | None) -> dict[str, Any]:
    """Return a job's row of the ranking, and write its design file if the target was met."""
    material = read_material(job.table.get("material", "pa12"), "material").name
    row = {"cell": job.cell_name, "material": material, "frequency": job.table.get("frequency")}
    row |= {
        "status": outcome.status,
        **outcome.figures,
        **outcome.physical,
        "message": outcome.message,
    }
    if folder is not None and outcome.status == "met":
        stem = re.sub(r"[^\w.-]+", "-", f"{job.cell_name}-{material}")[:80].strip(".-")
        row["design"] = name = f"designs/{stem}-{job.key()[:8]}.toml"
        write_text(folder / name, outcome.design)
    return row
