"""The transmissibility of a whole part, against frequency."""

import math
from typing import TYPE_CHECKING

from latticecad._model.target import Limit
from latticecad._optimize.quantities.transmissibility import QUANTITY
from latticecad._physics.part.response import Response
from latticecad._view.figures import COLOURS, MODEL_COLOURS, new_figure
from latticecad._view.tables.table import hertz_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEEPEST = -160  # dB. No test rig sees further down, and a deeper axis would flatten the rest


def response_figure(result: Response) -> "Figure":
    """Draw the curve, with the axial frequency, and with the target's band and limit on it."""
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    figure, (axis,) = new_figure(width=7.2)
    label = f"{result.model} model, loss factor {result.loss_factor:g}"
    colour = MODEL_COLOURS[result.model]
    axis.semilogx(result.frequencies, result.transmissibility, color=colour, label=label)
    axis.axhline(0, color="0.6", linewidth=0.8)
    axial = f"axial mode, {hertz_text(result.axial_frequency)}"
    axis.axvline(result.axial_frequency, color="0.3", linestyle=":", label=axial)
    if result.band and result.design.target:
        axis.axvspan(*result.band, color=COLOURS[2], alpha=0.15, linewidth=0, label="target's band")
        goal = result.design.target.goals.get(QUANTITY.name)
        for level in filter(math.isfinite, goal if isinstance(goal, Limit) else ()):
            axis.hlines(level, *result.band, color=COLOURS[2], label=f"limit, {level:g} dB")
    axis.set(xlim=result.span, xlabel="frequency", ylabel="top's motion over the base's, dB")
    axis.set_ylim(bottom=max(axis.get_ylim()[0], _DEEPEST))
    axis.set_title("Transmissibility of the whole part")
    decades = math.log10(result.span[1] / result.span[0])
    axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    axis.xaxis.set_major_formatter(EngFormatter("Hz"))
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.legend(loc="lower left")
    return figure
