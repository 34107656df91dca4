"""The share of the incident power that crosses the part between the design's two media."""

from typing import Any

from latticecad._base.errors import InputError
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.sample.figures import transmitted, transmitted_gradient


def _setting(state: State) -> tuple[Any, ...]:
    specimen = state.specimen
    return state.omegas, specimen.cells, specimen.media, specimen.plate_mass


def _check(design: Design) -> None:
    if design.media is None:
        raise InputError('this needs the media on each side. Add [media] with before = "water".')


QUANTITY = Quantity(
    name="transmission",
    value=lambda state: transmitted(state.layers, *_setting(state)),
    gradient=lambda state: transmitted_gradient(state.frames, *_setting(state)),
    description="the share of power that crosses the part between its [media]",
    check=_check,
    of="part",
    accepts="share",
)
