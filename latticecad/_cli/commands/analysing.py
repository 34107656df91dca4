"""Questions about a fixed design."""

from pathlib import Path
from typing import Annotated

import typer

import latticecad as lc
from latticecad._cli import options as opt
from latticecad._cli.printing import print_result


def analyze(
    file: opt.File,
    output: opt.PlotOrTable = None,
    family: opt.Family = None,
    model: opt.FrameOrSolid = "frame",
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """Work out its density, moduli and wave speeds."""
    result = lc.analyze(file, output, family=family, model=model, layer=layer)
    print_result(result, as_json=json, written=output)


def sensitivities(
    file: opt.File,
    family: opt.Family = None,
    branch: opt.Branch = None,
    wavenumber: opt.Wavenumber = None,
    model: opt.FrameOrSolid = "frame",
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """Show how its figures change with each strut size and mass."""
    result = lc.sensitivities(
        file, family=family, branch=branch, wavenumber=wavenumber, model=model, layer=layer
    )
    print_result(result, as_json=json)


def bands(
    file: opt.File,
    output: opt.Plot = None,
    path: Annotated[
        str | None, typer.Option(help='Points of the Brillouin zone, like "GXMG|MR".')
    ] = None,
    model: opt.FrameOrSolid = "frame",
    size: opt.Size = None,
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """Every mode family, a band diagram and the band gaps."""
    result = lc.bands(file, output, path=path, model=model, size=size, layer=layer)
    print_result(result, as_json=json, written=output)


def directions(
    file: opt.File,
    output: opt.Plot = None,
    plane: Annotated[str, typer.Option(help="xy, xz or yz.")] = "xy",
    model: opt.FrameOrSolid = "frame",
    size: opt.Size = None,
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """A bulk lattice's speeds by direction."""
    result = lc.directions(file, output, plane=plane, model=model, size=size, layer=layer)
    print_result(result, as_json=json, written=output)


def verify(
    file: opt.File,
    output: opt.PlotOrTable = None,
    ideal: opt.Ideal = False,
    size: opt.Size = None,
    tolerance: Annotated[
        float | None, typer.Option(help="Refine to this relative error, like 0.002.")
    ] = None,
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """Solve the part as a 3-D solid, against the frame model."""
    result = lc.verify(file, output, ideal=ideal, size=size, tolerance=tolerance, layer=layer)
    print_result(result, as_json=json, written=output)


def view(
    file: opt.File,
    output: Annotated[
        Path | None, opt.output("A .png, .gif, .vtu, .vtk or .vtm. Left out: a window.")
    ] = None,
    model: Annotated[
        opt.Word,
        typer.Option(help="solid shows both models (with --part, the solid); frame is quick."),
    ] = "solid",
    family: opt.Family = None,
    branch: opt.Branch = None,
    wavenumber: opt.Wavenumber = None,
    amplitude: Annotated[float, typer.Option(help="In cell lengths.")] = 0.2,
    cells: opt.CellCount = None,
    ideal: opt.Ideal = False,
    layer: opt.Layer = None,
    part: Annotated[
        bool, typer.Option("--part", help="The whole part's modes, stress and buckled shape.")
    ] = False,
) -> None:
    """The part and its mode shapes, in a window or to a file."""
    scene = lc.view(
        file,
        output,
        model=model,
        family=family,
        branch=branch,
        wavenumber=wavenumber,
        amplitude=amplitude,
        cells=cells,
        ideal=ideal,
        layer=layer,
        part=part,
    )
    if output is None:
        scene.show()
    print_result(None, written=output)
