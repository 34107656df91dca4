"""A design under load."""

from pathlib import Path
from typing import Annotated

import typer

import latticecad as lc
from latticecad._cli import options as opt
from latticecad._cli.printing import print_result


def response(
    file: opt.File,
    output: opt.PlotOrTable = None,
    model: opt.FrameOrSolid = "frame",
    modes: Annotated[int, typer.Option(help="How many natural frequencies to find.")] = 10,
    up_to: Annotated[
        str | None, typer.Option(help='Where the transmissibility curve ends, like "5 kHz".')
    ] = None,
    loss_factor: Annotated[float | None, typer.Option(help="Left out: the material's.")] = None,
    json: opt.Json = False,
) -> None:
    """The part's mass, spring rate, modes and transmissibility."""
    result = lc.response(
        file, output, model=model, modes=modes, up_to=up_to, loss_factor=loss_factor
    )
    print_result(result, as_json=json, written=output)


def strength(
    file: opt.File,
    output: Annotated[
        Path | None, opt.output("A picture (.png) of the stress and the buckled shape.")
    ] = None,
    model: opt.FrameOrSolid = "frame",
    layer: opt.Layer = None,
    json: opt.Json = False,
) -> None:
    """The stress and the load at first yield and at buckling."""
    result = lc.strength(file, output, model=model, layer=layer)
    print_result(result, as_json=json, written=output)
