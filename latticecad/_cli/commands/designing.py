"""Finding designs."""

from pathlib import Path
from typing import Annotated, Any

import typer

import latticecad as lc
from latticecad._cli import options as opt
from latticecad._cli.printing import print_result, tell


def init(
    output: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("design.toml"),
    job: Annotated[str, typer.Option(help="speed, window, mount, stop-band or shape.")] = "speed",
) -> None:
    """Write a starter design file for a job, such as --job mount."""
    print_result(None, written=lc.init(output, job=job))


def run(
    file: opt.File,
    output: opt.Folder = None,
    overwrite: opt.Overwrite = False,
    json: opt.Json = False,
) -> None:
    """Design the part, check it, and write its STL and a report."""
    result = lc.run(file, output, overwrite=overwrite)
    print_result(result, as_json=json, written=result.folder / "report.html")


def design(
    file: opt.File,
    output: Annotated[Path | None, opt.output("The design file to write.")] = None,
    overwrite: opt.Overwrite = False,
    json: opt.Json = False,
) -> None:
    """Choose the sizes that meet the target, and do no more."""
    result = lc.design(file, output, overwrite=overwrite)
    print_result(result, as_json=json, written=output)
    if output is None and not json:
        tell("Nothing was saved. Add -o result.toml to keep this design.")


def bounds(
    file: opt.File,
    output: opt.Folder = None,
    cells: opt.Cells = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    json: opt.Json = False,
) -> None:
    """Draw the speeds, densities and stiffnesses within reach."""
    output = output or Path("exports", file.stem)
    result = lc.bounds(file, output, cells=cells or (), workers=workers, scheduler=scheduler)
    print_result(result, as_json=json, written=output / "bounds.png")


def screen(
    file: opt.File,
    output: opt.Folder = None,
    cells: opt.Cells = None,
    materials: Annotated[
        list[str] | None, typer.Option("--material", help="May be repeated.")
    ] = None,
    frequencies: Annotated[
        list[str] | None, typer.Option("--frequency", help="May be repeated.")
    ] = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    confirm: Annotated[
        int, typer.Option(help="Design this many of the best rows again, on the solid model.")
    ] = 0,
    json: opt.Json = False,
) -> None:
    """Rank cells, materials or frequencies against a target."""
    output = output or Path("exports", file.stem)
    lists: dict[str, Any] = {
        "cells": cells or (),
        "materials": materials or (),
        "frequencies": frequencies or (),
    }
    result = lc.screen(file, output, **lists, workers=workers, scheduler=scheduler, confirm=confirm)
    print_result(result, as_json=json, written=output / "screen.csv")


def list_available(json: opt.Json = False) -> None:
    """List the cells, materials, printers, quantities and more."""
    entries = lc.available()
    print_result(entries, as_json=json)
