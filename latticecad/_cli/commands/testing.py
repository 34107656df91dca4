"""Finite samples, computed and measured."""

from pathlib import Path
from typing import Annotated

import typer

import latticecad as lc
from latticecad._cli import options as opt
from latticecad._cli.printing import print_result

LossFactor = Annotated[
    float | None, typer.Option(help="η in E (1 + iη). Left out: the material's.")
]
FreeTop = Annotated[bool, typer.Option("--free-top", help="The top face is bare, and can ring.")]
Data = Annotated[
    list[Path],
    typer.Argument(metavar="DATA...", help="Signals: CSV, WAV, MATLAB, TDMS, UFF or NumPy."),
]
Base = Annotated[
    list[str] | None, typer.Option(help="A base column's name or number. May be repeated.")
]
Top = Annotated[list[str] | None, typer.Option(help="Likewise for the top.")]
SampleRate = Annotated[str | None, typer.Option(help='Like "1 MHz", if there is no time column.')]


def simulate(
    file: opt.File,
    output: opt.PlotOrTable = None,
    model: opt.Model = None,
    cells: opt.CellCount = None,
    cycles: Annotated[int, typer.Option(help="In the tone burst.")] = 4,
    loss_factor: LossFactor = None,
    free_top: FreeTop = False,
    json: opt.Json = False,
) -> None:
    """Send a tone burst through a finite sample, and time it."""
    result = lc.simulate(
        file,
        output,
        model=model,
        cells=cells,
        cycles=cycles,
        loss_factor=loss_factor,
        free_top=free_top,
    )
    print_result(result, as_json=json, written=output)


def measure(
    data: Data,
    output: opt.Plot = None,
    design: Annotated[
        Path | None, typer.Option(help="The design file, for distance and prediction.")
    ] = None,
    model: opt.Model = None,
    distance: Annotated[str | None, typer.Option(help='From base to top, like "342 mm".')] = None,
    base: Base = None,
    top: Top = None,
    sample_rate: SampleRate = None,
    json: opt.Json = False,
) -> None:
    """Find the speed from recorded signals."""
    result = lc.measure(
        data,
        output,
        design=design,
        model=model,
        distance=distance,
        base=base or (),
        top=top or (),
        sample_rate=sample_rate,
    )
    print_result(result, as_json=json, written=output)


def calibrate(
    file: opt.File,
    data: Annotated[
        list[Path] | None, typer.Argument(metavar="[DATA]...", help="Signals, as for measure.")
    ] = None,
    output: Annotated[
        Path | None,
        opt.output("A design file for the next print. A .png of fitted signals goes beside it."),
    ] = None,
    resonance: Annotated[
        str | None, typer.Option(help='With no signals: the axial frequency, like "1.9 kHz".')
    ] = None,
    spring_rate: Annotated[
        str | None, typer.Option(help='With no signals: the spring rate, like "250 N/mm".')
    ] = None,
    model: opt.Model = None,
    mass: Annotated[
        str | None, typer.Option(help='Of the part with its balls, like "48.2 g".')
    ] = None,
    bias: Annotated[str | None, typer.Option(help='Hold the bias fixed, like "0.04 mm".')] = None,
    cells: opt.CellCount = None,
    free_top: FreeTop = False,
    base: Base = None,
    top: Top = None,
    sample_rate: SampleRate = None,
    overwrite: opt.Overwrite = False,
    json: opt.Json = False,
) -> None:
    """Measure a first print, and correct the design for a second."""
    result = lc.calibrate(
        file,
        data or (),
        output,
        resonance=resonance,
        spring_rate=spring_rate,
        model=model,
        mass=mass,
        bias=bias,
        cells=cells,
        free_top=free_top,
        base=base or (),
        top=top or (),
        sample_rate=sample_rate,
        overwrite=overwrite,
    )
    written = f"{output} and {output.with_suffix('.png')}" if output and data else output
    print_result(result, as_json=json, written=written)


def transmission(
    file: opt.File,
    output: opt.PlotOrTable = None,
    model: opt.Model = None,
    cells: opt.CellCount = None,
    before: Annotated[
        str | None,
        typer.Option(help='water, sea-water, oil, tissue, pzt, air, a material, or "1.5 MRayl".'),
    ] = None,
    after: Annotated[str | None, typer.Option(help="Left out: the same as before.")] = None,
    angle: Annotated[
        list[str] | None,
        typer.Option(help="From the normal, in degrees. Give it twice for the worst of a range."),
    ] = None,
    loss_factor: LossFactor = None,
    json: opt.Json = False,
) -> None:
    """How much sound crosses the part between two media."""
    result = lc.transmission(
        file,
        output,
        model=model,
        cells=cells,
        before=before,
        after=after,
        angle=angle or None,
        loss_factor=loss_factor,
    )
    print_result(result, as_json=json, written=output)
