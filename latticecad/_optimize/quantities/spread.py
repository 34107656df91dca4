"""Half the range of the targeted figures under [uncertainty], as a share of each."""

from itertools import permutations, product

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._model.design import Design, length_mm, uncertainty_of
from latticecad._model.target import Target
from latticecad._optimize.problem.state import Scenario, State
from latticecad._optimize.quantities import PartQuantity

_NOTHING = 1e-9  # stands in for a figure of zero, so that it can divide


def targeted(target: Target | None) -> list[str]:
    """The figures that should stay put: those with a value, or else a limit, or else any."""
    goals = {n: goal for n, goal in (target.goals if target else {}).items() if n != "spread"}
    values = [name for name, goal in goals.items() if not isinstance(goal, str | tuple)]
    return values or [name for name, goal in goals.items() if isinstance(goal, tuple)] or [*goals]


def scenarios(diameter: float, modulus: float) -> list[Scenario]:
    """The design itself, and each corner of the box of errors."""
    corners = product((-diameter, diameter), (-modulus, modulus))
    return list(dict.fromkeys([Scenario(), *(Scenario(*corner) for corner in corners)]))


def half_ranges(state: State, name: str, among: list[Scenario]) -> Floats:
    """A row for each ordered pair of scenarios, and a column for each case of the figure."""
    values = [state.printed_values(name, scenario) for scenario in among]
    differences = [one - other for one, other in permutations(values, 2)] or [0 * values[0]]
    return np.array(differences) / (2 * np.abs(values[0]).clip(_NOTHING))


def _scenarios(design: Design) -> list[Scenario]:
    uncertainty = uncertainty_of(design)
    return scenarios(uncertainty.diameter or 0.0, uncertainty.modulus or 0.0)


def _value(state: State) -> Floats:
    among, names = _scenarios(state.design), targeted(state.design.target)
    return np.concatenate([half_ranges(state, name, among).ravel() for name in names])


def _gradient(state: State) -> Floats:
    among, rows = _scenarios(state.design), []
    for name in targeted(state.design.target):
        slopes = [state.printed_slopes(name, scenario) for scenario in among]
        nominal = state.printed_values(name, among[0])[:, None]
        changes = np.array([one - other for one, other in permutations(slopes, 2)]) / 2
        changes -= half_ranges(state, name, among)[..., None] * np.sign(nominal) * slopes[0]
        rows.append((changes / np.abs(nominal).clip(_NOTHING)).reshape(-1, len(state.sizes)))
    return np.vstack(rows)


def _check(design: Design) -> None:
    length_mm(design)
    if not targeted(design.target):
        raise InputError("this is the spread of the other goals. Add one, such as a speed.")
    if len(_scenarios(design)) == 1:
        raise InputError('nothing is uncertain. Set diameter = "0.1 mm" under [uncertainty].')


QUANTITY = PartQuantity(
    name="spread",
    value=_value,
    gradient=_gradient,
    governing="greatest",
    unit="%",
    description="half the range of the targeted figures under [uncertainty]",
    most=1.0,
    check=_check,
)
