"""What the quantities of the whole part share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from latticecad._base.errors import Caution
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design, length_mm
from latticecad._model.quantity import Quantity
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.problem.state import State
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.loads import OVERSTATED

if TYPE_CHECKING:
    from latticecad._optimize.search.solution import Solution


def figures_of(state: State) -> PartFigures:
    """Return the PartFigures of the state's whole part, built once for all quantities."""
    return state.part_model(_build)


def part_quantity(
    name: str,
    value: Callable[[PartFigures], Any],
    gradient: Callable[[PartFigures], Any],
    **fields: Any,
) -> Quantity:
    """Make a positive whole-part Quantity from value and gradient functions of PartFigures."""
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


def doubts_about(name: str, solution: "Solution") -> list[Caution]:
    """List the reasons why a part may carry less than the load that the search found for it."""
    found = _thin_margin(name, solution)
    if solution.analysis.model == "frame" and solution.design.part.shape:
        cautions = PartFigures(specimen_of(solution.design)).cautions()
        found += [each for each in cautions if each.kind == "slivers"]
    return found


def _thin_margin(name: str, solution: "Solution") -> list[Caution]:
    """Warn if a load's margin over its limit is less than the model's possible error."""
    share = OVERSTATED[solution.analysis.model].get(name, 0.0)
    limit, load = goal_kind(solution.goals[name]).limit(), solution.achieved[name]
    if not share or limit is None or load >= (1 + share) * limit.low:
        return []
    text = (
        f"The {name.replace('_', ' ')} is {load:.0f} N on the frame, which may overstate it by "
        f"{share:.0%}, so count on only {load / (1 + share):.0f} N. If you need more, set {name} "
        f'to {1 + share:g} times your need, or set model = "solid" under [target].'
    )
    return [Caution(text, f"thin margin on {name}", overstated=share)]


def require_size(design: Design) -> None:
    length_mm(design)


def _build(state: State) -> PartFigures:
    return PartFigures(state.specimen, state.model, state.mesh_level)
