"""Turning the optimiser's masses into balls that can be bought."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from latticecad._base.errors import InputError
from latticecad._fem.beams.model import variables_of
from latticecad._geometry.part.build import periodic_part
from latticecad._geometry.part.sockets import mouth_of
from latticecad._geometry.part.stock import exact_ball, ranked_balls
from latticecad._geometry.printing.socket_mass import socket_masses
from latticecad._model.ball import Ball
from latticecad._model.design import Design, ball_mass
from latticecad._model.sized import sized_layers
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.trial import Trial, ranked
from latticecad._optimize.problem.variables import Variables, with_layers

# Searches again over what is still free. None drops that choice of balls.
Refit: TypeAlias = Callable[[Trial], Trial | None]

_BALLS_TRIED = 5  # a group
_CHOICES = 12  # whole sets of balls that are compared
_MOST_REFITS = 40  # a group, which ends the search where no choice will do
_SETTLING = 3  # rounds. A boss depends on its struts and they on its mass, but only weakly


def uses_stock(variables: Variables) -> bool:
    """Tell whether there are free masses that must be rounded to stock balls."""
    design = variables.design
    return (
        bool(variables.free_masses) and design.length is not None and design.part.balls != "exact"
    )


def with_stock_balls(
    problem: Problem, ideal: Trial, refit: Refit, near_enough: float
) -> Trial | None:
    """Round the masses of an ideal design to stock balls in a few ways, and return the best.

    It stops at the first choice that loses less than ``near_enough`` of the objective.
    """
    refits = iter(range(_MOST_REFITS * len(ideal.variables.free_masses)))

    def rationed(trial: Trial) -> Trial | None:
        return None if next(refits, None) is None else refit(trial)

    choices = []
    for choice in islice(_ball_choices(ideal, rationed), _CHOICES):
        if not choice.values:  # the frame has no wave, so it cannot tell one choice from another
            return choice
        choices.append(choice)
        if problem.met(choice.values) and (
            not problem.objective or loss(problem, ideal, choice) < near_enough
        ):
            break
    return next(iter(ranked(problem, choices)), None)


def loss(problem: Problem, ideal: Trial, actual: Trial) -> float:
    """Return the relative loss in the objective from ``ideal`` to ``actual``."""
    best = problem.objective_value(ideal.values)
    return (best - problem.objective_value(actual.values)) / (abs(best) or 1.0)


def with_true_sockets(trial: Trial, refit: Refit) -> Trial | None:
    """Recompute the socket masses and refit the trial, if the stored ones are out of date."""
    if not any(layer.socket_masses for layer in trial.variables.layers):
        return trial
    weighed = np.concatenate([variables_of(cell) for cell in sized_layers(trial.design)])
    return trial if np.allclose(weighed, trial.sizes, 1e-9, 0) else _settled(trial, refit)


def with_socket_masses(design: Design) -> Design:
    """Store each socket's mass in a design with point joints, which have no geometry for it."""
    if not _counts_sockets(design) or design.length is None:
        return design
    layers = zip(Variables(design).layers, sized_layers(design), strict=True)
    return with_layers(design, [replace(own, socket_masses=socket_masses(c)) for own, c in layers])


def _ball_choices(trial: Trial, refit: Refit) -> Iterator[Trial]:
    """Yield refitted trials with each free mass replaced by a stock ball or by none.

    The search is depth first, starting from the heaviest mass and its nearest ball.
    """
    variables = trial.variables
    if not variables.free_masses:
        yield trial
        return
    place = max(variables.free_masses, key=lambda each: trial.sizes[each])
    for load in _loads_to_try(trial, place):
        fitted: Trial | None = None
        narrowed = replace(trial, variables=variables.with_size(place, load))
        with suppress(InputError):  # the ball cannot be inserted
            if isinstance(load, Ball):
                fitted = _settled(narrowed, refit)
            else:
                fitted = narrowed if load == trial.sizes[place] else refit(narrowed)
        if fitted is not None and _in_range(variables, fitted, place):
            yield from _ball_choices(fitted, refit)


def _in_range(free: Variables, fitted: Trial, place: int) -> bool:
    low, high = free.at(fitted.variables.position).range_of(place)
    return bool(low <= fitted.sizes[place] <= high)


def _loads_to_try(trial: Trial, place: int) -> list[Ball | float]:
    """List what to try in place of one ideal mass, best first: stock balls, and 0 for none."""
    variables, mass = trial.variables, float(trial.sizes[place])
    design, (low, high) = variables.design, variables.range_of(place)
    stock, printer = design.part.balls, design.part.printer
    assert stock != "exact"
    if not _counts_sockets(design):
        stock = tuple(ball for ball in stock if low <= ball_mass(design, ball) <= high)
    if printer is not None:
        stock = tuple(ball for ball in stock if mouth_of(ball, design.part) >= printer.min_hole)
    lightest = min((ball_mass(design, ball) for ball in stock), default=2 * high)
    nothing: list[Ball | float] = [0.0] if low == 0 else []
    if mass < lightest / 2:
        return [*nothing, *ranked_balls(design, lightest, stock)[:2]]
    if _counts_sockets(design):
        with suppress(InputError):
            probe = replace(trial, variables=variables.with_size(place, exact_ball(design, mass)))
            slot = variables.slots[place]
            socket = _weighed(probe).variables.layers[slot.layer].socket_masses[slot.group]
            mass = max(mass - socket, mass / 10)
    return [*ranked_balls(design, mass, stock)[:_BALLS_TRIED], *nothing]


def _counts_sockets(design: Design) -> bool:
    """Tell whether a joint's mass includes its socket's, as it does with point joints."""
    return design.beam.joints != "finite"


def _settled(trial: Trial, refit: Refit) -> Trial | None:
    """Alternately recompute the socket masses and refit the areas, since each affects the other."""
    fitted: Trial | None = trial
    for _ in range(_SETTLING if _counts_sockets(trial.variables.design) else 1):
        fitted = fitted and refit(_weighed(fitted))
    return fitted


def _weighed(trial: Trial) -> Trial:
    """Return the trial with its socket masses recomputed, if it has point joints.

    Raises InputError if a chosen ball cannot be inserted.
    """
    variables, layers = trial.variables, []
    cells = sized_layers(variables.fixed_design(variables.sizes(variables.point(trial.sizes))))
    for layer, cell in zip(variables.layers, cells, strict=True):
        balls = {g: load if isinstance(load, Ball) else 0.0 for g, load in cell.loads.items()}
        if _counts_sockets(variables.design):
            layer = replace(layer, socket_masses=socket_masses(replace(cell, loads=balls)))
        else:
            periodic_part(replace(cell, loads=balls))
        layers.append(layer)
    return replace(trial, variables=Variables(variables.design, tuple(layers)))
