"""Half the range of the targeted figures under [uncertainty], as a share of each."""

from itertools import permutations, product

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._model.design import Design, length_mm, uncertainty_of
from latticecad._model.quantity import Quantity
from latticecad._model.target import Target
from latticecad._optimize.problem.state import Scenario, State
from latticecad._optimize.quantities import quantity_of

_NOTHING = 1e-9  # stands in for a figure of zero, so that it can divide


def targeted(target: Target | None) -> list[Quantity]:
    """List the quantities whose spread is measured.

    They are those with an exact goal, or else those with a limit, or else all of the target's.
    """
    goals = {quantity_of(target, n): goal for n, goal in (target.goals if target else {}).items()}
    goals.pop(QUANTITY, None)
    values = [each for each, goal in goals.items() if not isinstance(goal, str | tuple)]
    return values or [each for each, goal in goals.items() if isinstance(goal, tuple)] or [*goals]


def print_errors(design: Design) -> Scenario:
    """Return the size of each error. A plate's thickness strays as far as a strut's diameter."""
    uncertainty = uncertainty_of(design)
    diameter = uncertainty.diameter or 0.0
    plated = design.part.end_plates and any(each.of == "part" for each in targeted(design.target))
    return Scenario(diameter, uncertainty.modulus or 0.0, diameter if plated else 0.0)


def scenarios(errors: Scenario) -> list[Scenario]:
    """List the error-free scenario, and then every combination of ± each error."""
    corners = product(*((-error, error) for error in errors))
    return list(dict.fromkeys([Scenario(), *(Scenario(*corner) for corner in corners)]))


def half_ranges(state: State, quantity: Quantity, errors: Scenario) -> Floats:
    """Return half the relative difference of a figure between each ordered pair of scenarios.

    There is a row for each pair, and a column for each case of the figure.
    """
    values = [state.printed_values(quantity, scenario) for scenario in scenarios(errors)]
    differences = [one - other for one, other in permutations(values, 2)] or [0 * values[0]]
    return np.array(differences) / (2 * np.abs(values[0]).clip(_NOTHING))


def _value(state: State) -> Floats:
    errors, figures = print_errors(state.design), targeted(state.design.target)
    return np.concatenate([half_ranges(state, each, errors).ravel() for each in figures])


def _gradient(state: State) -> Floats:
    """Differentiate every half range by the sizes, from the figure's slopes in each scenario."""
    errors, rows = print_errors(state.design), []
    for each in targeted(state.design.target):
        slopes = [state.printed_slopes(each, scenario) for scenario in scenarios(errors)]
        nominal = state.values(each)[:, None]
        changes = np.array([one - other for one, other in permutations(slopes, 2)]) / 2
        changes -= half_ranges(state, each, errors)[..., None] * np.sign(nominal) * slopes[0]
        rows.append((changes / np.abs(nominal).clip(_NOTHING)).reshape(-1, len(state.sizes)))
    return np.vstack(rows)


def _check(design: Design) -> None:
    length_mm(design)
    if not targeted(design.target):
        raise InputError("this is the spread of the other goals. Add one, such as a speed.")
    if not any(print_errors(design)):
        raise InputError('nothing is uncertain. Set diameter = "0.1 mm" under [uncertainty].')


QUANTITY = Quantity(
    name="spread",
    value=_value,
    gradient=_gradient,
    governing="greatest",
    unit="%",
    description="half the range of the targeted figures under [uncertainty]",
    of="part",
    accepts="share",
    check=_check,
)
