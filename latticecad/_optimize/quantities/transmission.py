"""The share of the incident power that crosses the part between the design's two media."""

from typing import Any

from latticecad._base.errors import InputError
from latticecad._model.design import Design
from latticecad._optimize.problem.state import State
from latticecad._optimize.quantities import PartQuantity
from latticecad._physics.sample.figures import transmitted, transmitted_gradient
from latticecad._physics.sample.sample import plate_mass


def _setting(state: State) -> tuple[Any, ...]:
    return state.omegas, state.design.part.cells[0], state.design.media, plate_mass(state.design)


def _check(design: Design) -> None:
    if design.media is None:
        raise InputError('this needs the media on each side. Add [media] with before = "water".')


QUANTITY = PartQuantity(
    name="transmission",
    value=lambda state: transmitted(state.media, *_setting(state)),
    gradient=lambda state: transmitted_gradient(state.frames, *_setting(state)),
    description="the share of power that crosses the part between its [media]",
    most=1.0,
    check=_check,
)
