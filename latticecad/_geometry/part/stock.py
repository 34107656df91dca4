"""Choosing the ball that provides a joint's mass."""

import math
from collections.abc import Sequence

from latticecad._model.ball import Ball
from latticecad._model.design import Scaled, ball_mass
from latticecad._model.material import TUNGSTEN_CARBIDE

# Neighbouring stock sizes differ in mass by up to a factor of two.
_FURTHEST_STOCK = math.log(1.45)
# A lighter material needs a larger socket, so it must match the mass this much better to be chosen.
_LIGHTNESS_PENALTY = 0.25


def ranked_balls(scaled: Scaled, mass: float, stock: Sequence[Ball]) -> list[Ball]:
    """Sort the stock balls by how well they match a non-dimensional mass, best first."""
    return sorted(
        stock,
        key=lambda ball: (
            abs(math.log(ball_mass(scaled, ball) / mass))
            - _LIGHTNESS_PENALTY * math.log(ball.material.density)
        ),
    )


def exact_ball(scaled: Scaled, mass: float) -> Ball:
    """Return a ball of exactly this non-dimensional mass, in the densest listed ball material."""
    stock = scaled.part.balls
    materials = [TUNGSTEN_CARBIDE] if stock == "exact" else [ball.material for ball in stock]
    material = max(materials, key=lambda material: material.density)
    return Ball((mass / ball_mass(scaled, Ball(1.0, material))) ** (1 / 3), material)


def ball_for(scaled: Scaled, group: str, mass: float) -> tuple[Ball, str | None]:
    """Choose a stock ball for a non-dimensional mass, or a custom one if none is close.

    Returns the ball, and a note for the user about the substitution or None.
    """
    stock, exact = scaled.part.balls, exact_ball(scaled, mass)
    if stock == "exact":
        return exact, None
    for ball in ranked_balls(scaled, mass, stock):
        ratio = ball_mass(scaled, ball) / mass
        if abs(math.log(ratio)) < _FURTHEST_STOCK:
            note = f"The '{group}' mass became a {ball} ball, {ratio - 1:+.0%} in mass."
            return ball, note if abs(ratio - 1) > 0.01 else None
    return exact, (
        f"No stock ball is near the '{group}' mass. Its socket takes a {exact.diameter:.3g} mm "
        f"{exact.material.name} ball, which must be made to measure."
    )
