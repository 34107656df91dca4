"""The whole part on its base, with its payload."""

import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.errors import InputError, LatticecadError, LatticecadWarning, blamed
from latticecad._formats.csv import write_csv
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import located
from latticecad._model.keywords import checked_loss_factor, checked_model, number, whole
from latticecad._model.target import Model
from latticecad._model.units import has_unit, to_si
from latticecad._optimize.quantities import needs_whole_part
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.response import MODES, Response, response_of
from latticecad._stages.files import DesignLike, as_design, check_plot
from latticecad._view.display import require_opengl
from latticecad._view.figures import save_figure
from latticecad._view.gallery import save_pictures
from latticecad._view.part_scene import mode_pictures
from latticecad._view.response_plot import response_figure

_MOST_MODES = 100


def response(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    model: Model = "frame",
    modes: int = MODES,
    up_to: str | float | None = None,
    loss_factor: float | None = None,
) -> Response:
    """Find the whole part's mass, spring rate, natural frequencies and transmissibility.

    Args:
        output: Takes the transmissibility curve, as a picture or a .csv. A .png also shows the
            lowest modes and the axial one.
        model: The solid serves parts of up to a few hundred struts.
        modes: How many natural frequencies to find.
        up_to: The frequency at which the curve ends, like "5 kHz". A number is in Hz.
        loss_factor: Left out: the material's.
    """
    design, model = as_design(design), checked_model(model) or "frame"
    check_plot(design, output, ".csv")
    modes, loss_factor = whole(modes, "modes"), checked_loss_factor(loss_factor)
    if not 1 <= modes <= _MOST_MODES:
        raise InputError(f"give 1 to {_MOST_MODES}.", field="modes")
    highest = None if up_to is None else _hertz(up_to)
    with located(design), threadpool_limits(1), progress.task("Solving the whole part"):
        figures = PartFigures.as_printed(specimen_of(design), model)
        result = response_of(
            design,
            figures,
            modes=modes,
            loss_factor=loss_factor,
            highest=highest,
            needs_band=needs_whole_part(design.target),
        )
    if output is not None and Path(output).suffix.lower() == ".csv":
        points = zip(result.frequencies.tolist(), result.transmissibility.tolist(), strict=True)
        write_csv(
            output, [{"frequency_hz": f, "transmissibility_db": level} for f, level in points]
        )
    elif output is not None:
        _save_picture(result, output)
    return result


def _save_picture(result: Response, output: PathLike) -> None:
    """Draw the curve, and in a .png the modes below it if this machine can draw in 3-D."""
    with atomic_path(output) as scratch:
        save_figure(response_figure(result), scratch)
        if scratch.suffix.lower() != ".png":
            return
        try:
            require_opengl()
        except LatticecadError as error:
            warnings.warn(f"The picture has no modes. {error}", LatticecadWarning, stacklevel=3)
            return
        save_pictures(mode_pictures(result.figures), scratch, heading=scratch)


def _hertz(frequency: str | float) -> float:
    with blamed(field="up_to"):
        hertz = to_si(frequency, "frequency") if has_unit(frequency) else number(frequency, "up_to")
        if hertz <= 0:
            raise InputError('give a positive frequency, like "5 kHz".')
    return hertz
