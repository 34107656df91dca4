"""Saying how far a target is out of reach."""

from dataclasses import replace

from latticecad._base.errors import UnreachableTargetError
from latticecad._model.ball import Ball
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity, unit_kind, value_text
from latticecad._model.sized import layer_text, sized_layers
from latticecad._model.target import Band, Limit
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.state import NoWaveError
from latticecad._optimize.problem.trial import ranked
from latticecad._optimize.quantities import quantity_of
from latticecad._optimize.search.frame_search import FrameSearch
from latticecad._optimize.search.local import STANDING
from latticecad._optimize.search.solution import Solution


def out_of_reach(
    searches: list[FrameSearch], nearest: Solution | None, explain: bool
) -> UnreachableTargetError:
    """Build the error for a missed target, with the nearest design and what to change.

    There is one of ``searches`` for each choice of strut groups, with the most promising first.
    """
    search = searches[0]
    design = search.variables.design
    target, source = design.target, f"{design.files[0]}: " if design.files else ""
    assert target is not None
    lines = [f"{source}target: out of reach on the {target.model} model."]
    if nearest is None:
        branch = f" on branch {target.branch}" if target.branch else ""
        wave = f"a {target.family} wave{branch}"
        lines.append(f"No design within the ranges carries {wave} at every frequency asked for.")
        lines.append("Widen the ranges, or change omega or the branch.")
        return UnreachableTargetError("\n".join(lines))
    allowed = {
        q.name: search.problem.tolerance * (low == high)
        for q, (low, high) in search.problem.goals.items()
    }
    if nearest.errors and all(abs(miss) <= allowed[name] for name, miss in nearest.misses.items()):
        return _unconfirmed(source, nearest)
    if target.band:
        lines.append(
            "These are the figures at the band's worst frequency. A narrower band would help."
        )
    attainable = {}
    for name, miss in nearest.misses.items():
        quantity, goal = quantity_of(target, name), nearest.goals[name]
        wanted = goal_kind(goal).text(quantity, nearest.design)
        reached = goal_kind(nearest.achieved[name]).text(quantity, nearest.design)
        line = f"  {name}: wanted {wanted}, nearest {reached} ({f'{miss:+.1%}' if miss else 'met'})"
        if isinstance(goal, Band):
            widest = f"the widest that opens there is {reached}"
            widest = "none opens near it" if reached == "none" else widest
            line = f"  {name}: wanted {wanted}; {widest}"
        elif explain and (ends := _attainable(searches, quantity)):
            attainable[name] = ends
            low, high = (value_text(quantity, end, design.material) for end in ends)
            line += f"; on its own, the frame model attains {low} to {high}"
        if (
            explain
            and isinstance(goal, Limit)
            and miss
            and (most := _given_the_rest(searches, quantity, miss))
        ):
            line += (
                f", and {value_text(quantity, most, design.material)} at best with the other goals"
            )
        lines.append(line)
        if (
            unit_kind(quantity)
            and miss < -0.95
            and (typed := search.problem.goals[quantity].low) > 10
        ):
            typed_text = f"{'>= ' * isinstance(goal, Limit)}{typed:g} {quantity.unit}"
            lines.append(
                f'  A bare number is non-dimensional. Did you mean {name} = "{typed_text}"?'
            )
    lines += _size_lines(nearest.design)
    remedy = "Raise the tolerance," if search.variables.free_masses else "Allow joint masses,"
    remedy = "Ease a limit," if not any(allowed.values()) else remedy
    lines.append(f"{remedy} widen the ranges, or try another cell (see `latticecad bounds`).")
    return UnreachableTargetError("\n".join(lines), nearest=replace(nearest, attainable=attainable))


def _unconfirmed(source: str, nearest: Solution) -> UnreachableTargetError:
    """Build the error for a design that meets its target by less than its figures' uncertainty."""
    name = max(nearest.misses, key=lambda each: abs(nearest.misses[each]) + nearest.errors[each])
    miss, error = nearest.misses[name], nearest.errors[name]
    remedy = f"Set tolerance = {1.5 * (abs(miss) + error):.2g} under [target]"
    remedy = "Ease the limit" if isinstance(nearest.goals[name], tuple) or error >= 0.5 else remedy
    hint = ", or aim further from a band edge" if nearest.branch else ""
    return UnreachableTargetError(
        f"{source}target: cannot be confirmed on the solid model.\n"
        f"  {name}: missed by {abs(miss):.2%}, but uncertain by {error:.2%} on the finest mesh "
        f"within reach\n{remedy}{hint}.",
        nearest=nearest,
    )


def _size_lines(design: Design) -> list[str]:
    """Write the nearest design's sizes as lines of the error message."""
    lines = []
    for number, cell in enumerate(sized_layers(design), 1):
        place = layer_text(" in layer {}", number, len(design.layers))
        for title, sizes in (
            ("areas", cell.areas),
            ("masses", cell.loads),
            ("spheres", cell.spheres),
        ):
            shown = [
                f"{g} = {v}" if isinstance(v, Ball) else f"{g} = {v:.5g}"
                for g, v in sizes.items()
                if v
            ]
            lines += [f"  nearest {title}{place}: {', '.join(shown)}"] if shown else []
        if diameters := cell.diameters:
            shown = [f"{group} = {diameter:.3g} mm" for group, diameter in diameters.items()]
            lines.append(f"  nearest diameters{place}: {', '.join(shown)}")
    return lines


def _attainable(searches: list[FrameSearch], quantity: Quantity) -> tuple[float, float] | None:
    """Find the least and the greatest value of a quantity, with no other goal."""
    alone = Problem(searches[0].problem.frequencies)
    low, high = (_extreme(searches, alone, quantity, sign) for sign in (-1.0, 1.0))
    return None if low is None or high is None else (low, high)


def _given_the_rest(searches: list[FrameSearch], quantity: Quantity, miss: float) -> float | None:
    """Return a quantity's best value subject to the other goals, or None if there is none."""
    rest = searches[0].problem.without(quantity)
    return _extreme(searches, rest, quantity, 1.0 if miss < 0 else -1.0) if rest.goals else None


def _extreme(
    searches: list[FrameSearch], held: Problem, quantity: Quantity, sign: float
) -> float | None:
    """Return a quantity's maximum (``sign`` 1) or minimum (-1) subject to the goals of ``held``.

    Return None if no design meets them.
    """
    problem = replace(held, objective={quantity: sign})
    try:
        optima = ranked(problem, (trial for each in searches for trial in each.solve(problem)))
    except NoWaveError:  # it has no meaning without a goal that was dropped
        return None
    if not optima or not problem.met(optima[0].values):
        return None
    standing = problem.slows_wave and optima[0].is_slower_than(STANDING)
    return 0.0 if standing else sign * problem.objective_value(optima[0].values)
