"""Matplotlib figures, made without pyplot so that no window or global state is involved."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.errors import InputError, unknown_name
from latticecad._model.design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXTENSIONS = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MODEL_COLOURS = {"frame": COLOURS[0], "solid": COLOURS[1]}
OMEGA_LABEL = "frequency ω L / √(E/ρ)"
WAVENUMBER_LABEL = "wavenumber k L"


def new_figure(
    columns: int = 1, width: float = 6.4, height: float = 4.6
) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(1, columns, squeeze=False)[0])
    for axis in axes:
        axis.grid(color="0.92")
        axis.set_axisbelow(True)
    return figure, axes


def require_picture(path: PathLike, *others: str) -> None:
    if (extension := Path(path).suffix.lower()) not in (*EXTENSIONS, *others):
        raise InputError(
            unknown_name("file extension", extension, (*EXTENSIONS, *others)), source=path
        )


def save_figure(figure: "Figure", path: PathLike) -> None:
    require_picture(path)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)


def literal(text: str) -> str:
    """Escape a user's text so that matplotlib shows it as it is, in a label or a legend."""
    return text.replace("$", r"\$").lstrip("_")[:60]


def frequency_scale(design: Design) -> tuple[float, str]:
    """Return the factor from omega to a plot's frequency axis, and that axis's label."""
    if design.frequency is None:
        return 1.0, OMEGA_LABEL
    size, unit = (1e3, "kHz") if design.frequency < 1e6 else (1e6, "MHz")
    return design.frequency / design.omega / size, f"frequency, {unit}"


def add_hertz_axis(axis: Any, design: Design, side: str = "right") -> None:
    if design.frequency is None:
        return
    factor, label = frequency_scale(design)
    add = axis.secondary_yaxis if side == "right" else axis.secondary_xaxis
    second = add(side, functions=(lambda omega: omega * factor, lambda value: value / factor))
    (second.set_ylabel if side == "right" else second.set_xlabel)(label)
