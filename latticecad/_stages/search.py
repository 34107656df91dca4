"""Finding designs: for a target, or at the bounds of what a cell can do."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from latticecad._base import progress
from latticecad._base.atomic import PathLike, check_path, write_json
from latticecad._base.errors import blamed
from latticecad._base.executor import run_all
from latticecad._formats.cells.finder import find_cells
from latticecad._formats.csv import write_csv
from latticecad._formats.design_reader import design_for_cell, read_table, require_groups_used
from latticecad._formats.design_writer import design_table
from latticecad._model.cells.cell import Cell
from latticecad._model.design import Design
from latticecad._model.keywords import whole
from latticecad._optimize.search.solution import Solution
from latticecad._optimize.search.targets import solve, with_spread
from latticecad._optimize.studies.regions import PLANES, Bounds, region_from, trace
from latticecad._stages.files import DesignLike, as_design, as_list, check_design_output, save
from latticecad._view.figures import save_figure
from latticecad._view.wave_plots import regions_figure


def design(
    design: DesignLike, output: PathLike | None = None, *, overwrite: bool = False
) -> Solution:
    """Choose the free areas and masses to meet the target, and save the result to ``output``.

    The target holds on the frame model unless it says ``model = "solid"``.

    Raises:
        UnreachableTargetError: With the nearest design, if none meets the target.
    """
    request = as_design(design)
    check_design_output(request, output, overwrite=overwrite)
    solution = with_spread(solve(request, "frame"))
    if output is not None:
        save(solution.design, output, overwrite=overwrite)
    return solution


def bounds(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    cells: Sequence[str | Cell] = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> Bounds:
    """Trace what the design's ranges can attain, for its own cell or for each of ``cells``.

    Only the target's family and branch are used. ``output`` is a folder, which takes bounds.json,
    bounds.csv and bounds.png. ``workers`` local processes do the work, or a Dask ``scheduler``.
    """
    workers = whole(workers, "workers")
    if cells:
        table, source = request_table(design)
        found = [cell for name in as_list(cells) for cell in find_cells(name, Path())[0]]
        with blamed(source=source):
            require_groups_used(table, found)
        designs = [design_for_cell(table, source, cell) for cell in found]
    else:
        designs = [as_design(design)]
    names = ("bounds.json", "bounds.csv", "bounds.png")
    for name in names if output is not None else ():
        check_path(Path(output or "") / name, designs[0].files)
    jobs = [(each, x, y) for each in designs for x, y in PLANES]
    regions = {}
    with progress.task("Tracing bounds", len(jobs)) as advance:
        for index, sides in run_all(trace, jobs, workers=workers, scheduler=scheduler):
            if isinstance(sides, Exception):
                raise sides
            regions[index] = region_from(*jobs[index], sides)
            advance()
    result = Bounds(regions=tuple(regions[index] for index in range(len(jobs))))
    if output is not None:
        data, table_file, picture = (Path(output) / name for name in names)
        write_json(data, result.to_dict())
        write_csv(table_file, _rows(result))
        save_figure(regions_figure(designs[0], result.regions), picture)
    return result


def request_table(design: DesignLike) -> tuple[dict[str, Any], Path | None]:
    """Return a request's table as typed, and its file, so that other cells can be put in it."""
    if isinstance(design, Design):
        return design_table(design, for_any_cell=True), None
    return read_table(Path(design)), Path(design)


def _rows(result: Bounds) -> list[dict[str, Any]]:
    rows = []
    for region in result.regions:
        for side in ("upper", "lower", "hull"):
            for point in getattr(region, side):
                entry = point.to_dict()
                tables = {name: entry.pop(name, {}) for name in ("areas", "masses", "spheres")}
                sizes = {f"{name}.{g}": v for name, own in tables.items() for g, v in own.items()}
                rows.append(
                    {
                        "cell": region.cell,
                        "model": "frame",
                        "x_is": region.x,
                        "y_is": region.y,
                        "side": side,
                    }
                    | entry
                    | sizes
                )
    return rows
