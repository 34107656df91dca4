"""The share of the incident power that crosses the part, at the worst of the design's angles."""

import numpy as np

from latticecad._base.errors import InputError
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.panel.angles import rival_shares
from latticecad._physics.panel.limits import panel_cautions
from latticecad._physics.panel.window import Shares


def _rivals(state: State) -> list[Shares]:
    return rival_shares(state.specimen, state.layers, state.omegas, thorough=state.thorough)


def require_media(design: Design) -> None:
    """Refuse a design that does not say what lies on each side of it."""
    if design.media is None:
        raise InputError('this needs the media on each side. Add [media] with before = "water".')


QUANTITY = Quantity(
    name="transmission",
    value=lambda state: np.hstack([each.transmitted for each in state.kept(_rivals)]),
    gradient=lambda state: np.hstack([each.gradient for each in state.kept(_rivals)]),
    governing="least",
    description="the share of power that crosses the part between its [media]",
    check=require_media,
    cautions=lambda solution: panel_cautions(
        specimen_of(solution.design), [each.medium for each in solution.layers]
    ),
    of="part",
    accepts="share",
)
