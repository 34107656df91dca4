"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from latticecad._model.keywords import millimetres as millimetres

# A typed choice, such as a model's name. The function that takes it checks it.
if TYPE_CHECKING:
    Word = Any
else:
    Word = str


def output(help: str) -> Any:
    return typer.Option("--output", "-o", help=help, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE", help="A design file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[Path | None, output("A picture: .png, .svg or .pdf.")]
PlotOrTable = Annotated[Path | None, output("A picture (.png, .svg, .pdf) or a table (.csv).")]
Folder = Annotated[Path | None, output("The folder for the results. Left out: exports/NAME.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Let the result replace the input file.")
]
Format = Annotated[
    str | None, typer.Option(help="A format from `list`. Left out: by the extension.")
]
Ideal = Annotated[
    bool, typer.Option("--ideal", help="The paper's geometry: bonded balls, no channels or bosses.")
]
Size = Annotated[
    str | None,
    typer.Option(help='Element size on the thickest strut, like "1.5 mm". A bare number is in mm.'),
]
Family = Annotated[Word | None, typer.Option(help="longitudinal, torsional or bending.")]
Branch = Annotated[int | None, typer.Option(help="Counted from 1 within the family.")]
Wavenumber = Annotated[
    float | None, typer.Option(help="k L. Left out: that of the design frequency.")
]
FrameOrSolid = Annotated[Word, typer.Option(help="frame or solid.")]
Model = Annotated[
    Word | None, typer.Option(help="frame or solid. Left out: the target's, or else frame.")
]
Layer = Annotated[int | None, typer.Option(help="Which layer of a graded result, from 1.")]
CellCount = Annotated[int | None, typer.Option("--cells", help="How many cells long.")]
Cells = Annotated[
    list[str] | None,
    typer.Option("--cell", help="A cell's name, file or catalogue. May be repeated."),
]
Workers = Annotated[int | None, typer.Option(help="Local processes. Left out: one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(help="A Dask scheduler's address, to use its cluster.")
]


def default_file(file: Path, stem: str, format: str | None, extension: str) -> Path:
    from latticecad._formats.registry import FORMATS

    extensions = FORMATS.get(format).extensions if format else ()
    return Path("exports", file.stem, stem + (*extensions, extension)[0])
