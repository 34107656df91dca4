"""What the quantities of the whole part share."""

from collections.abc import Callable
from typing import Any

from latticecad._model.design import Design, length_mm
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.state import State
from latticecad._physics.part.figures import PartFigures


def figures_of(state: State) -> PartFigures:
    """Return the state's whole part, which is modelled once for all quantities."""
    return state.part_model(_build)


def part_quantity(
    name: str,
    value: Callable[[PartFigures], Any],
    gradient: Callable[[PartFigures], Any],
    **fields: Any,
) -> Quantity:
    """Make a positive quantity from its value and its gradient, which take the part's figures."""
    fields.setdefault("check", require_size)
    return Quantity(
        name=name,
        value=lambda state: value(figures_of(state)),
        gradient=lambda state: gradient(figures_of(state)),
        of="part",
        accepts="positive",
        costly=True,
        **fields,
    )


def require_size(design: Design) -> None:
    length_mm(design)


def _build(state: State) -> PartFigures:
    return PartFigures(state.specimen, state.model, state.mesh_level)
