"""Seats, lips, channels and bosses for the joints that carry a ball."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._geometry.part.insertion import Route, find_route
from latticecad._geometry.part.part import Part, Socket
from latticecad._model.ball import Ball
from latticecad._model.cells.symmetry import Symmetry
from latticecad._model.options import PartOptions
from latticecad._model.printer import SLS

_LIP_SHARE = 0.05  # of the ball's diameter, unless the design gives a lip
BORE_CLEARANCE = 1.05
WALL_SHARE = 0.3  # of the ball's radius, so that a large ball gets more than the thinnest wall


class NoWayInError(InputError):
    """No ball can be brought to a joint of this group."""

    def __init__(self, problem: str, group: str = "") -> None:
        super().__init__(problem, field=f"masses.{group}")
        self.group = group


@dataclass(frozen=True)
class Seat:
    """The radii of a socket's seat, throat and bore, in millimetres."""

    seat: float
    throat: float
    bore: float

    @classmethod
    def for_ball(cls, ball: Ball, options: PartOptions) -> "Seat":
        seat, throat = (ball.diameter + options.fit) / 2, mouth_of(ball, options) / 2
        if abs(options.fit) > 0.3 * ball.diameter:
            raise InputError(
                f"{options.fit:g} mm is too much for a {ball} ball. Keep within 30% of it.",
                field="part.fit",
            )
        if not 0.5 * seat < throat < 0.995 * seat:
            raise InputError(
                f"a lip of {options.lip:g} mm on a {ball} ball with a fit of {options.fit:g} mm "
                "leaves no rim, or no opening. Try 5% of the ball's diameter.",
                field="part.lip",
            )
        return cls(seat, throat, BORE_CLEARANCE * max(seat, ball.diameter / 2))

    def profile(self, surface: float) -> Floats:
        """Return rows (distance, radius) of the funnel-shaped channel that leads out of the seat.

        It ends just outside the joint's sphere, whose radius is ``surface``.
        """
        rim = (self.seat**2 - self.throat**2) ** 0.5
        leaves = (surface**2 - self.bore**2) ** 0.5
        end = 1.02 * surface
        # A short channel is all funnel, which saves a sliver of cylinder at its mouth.
        widest = rim + self.seat if leaves > rim + 1.5 * self.seat else end
        slope = (self.bore - self.throat) / (widest - rim)
        corners = [(rim / 2, self.throat - slope * rim / 2), (widest, self.bore), (end, self.bore)]
        return np.array(corners[: 2 + (widest < end)])


def mouth_of(ball: Ball, options: PartOptions) -> float:
    """Return a socket's narrowest diameter, which is at its lip."""
    if options.lip is None:
        return (ball.diameter + min(options.fit, 0)) * (1 - _LIP_SHARE)
    return ball.diameter - options.lip


def with_ideal_balls(part: Part, balls: Mapping[int, Ball]) -> Part:
    """Bond the balls inside their joints with no channel and no boss, as the paper models them."""
    none = np.zeros((0, 3))
    sockets = tuple(
        Socket(joint, ball, ball.diameter / 2, 0.0, none, np.zeros((0, 2)), none, np.zeros(3))
        for joint, ball in balls.items()
    )
    return replace(part, sockets=sockets)


def with_sockets(
    part: Part,
    balls: Mapping[int, Ball],
    options: PartOptions,
    symmetries: Sequence[Symmetry] = (),
    preferred: Mapping[int, Route] | None = None,
) -> Part:
    """Add a socket to each joint in ``balls``. Symmetry-equivalent joints get matching ones."""
    seats = {joint: Seat.for_ball(ball, options) for joint, ball in balls.items()}
    moves = [(symmetry.rotation, symmetry.joints) for symmetry in symmetries]
    moves = moves or [(np.eye(3), np.arange(len(part.joints)))]
    routes, least = dict(preferred or {}), part.joint_radii.copy()
    for joint, seat in seats.items():
        # Where the struts are thinner than a printable wall, a wall as thick as they are will do.
        printable = min((options.printer or SLS).min_wall, 2 * least[joint])
        least[joint] = max(least[joint], seat.seat + max(printable, WALL_SHARE * seat.seat))
    part = replace(part, joint_radii=least)
    # A boss that grows may block another joint's way, so plan until none has grown.
    while True:
        radii, sockets = part.joint_radii.copy(), {}
        for joint, seat in seats.items():
            if joint in sockets:
                continue
            own = np.array([rotation for rotation, images in moves if images[joint] == joint])
            route = find_route(part, joint, own, seat.bore, radii[joint], routes.get(joint))
            if route is None:
                raise _no_way_in(part, joint, balls[joint])
            if joint in routes:
                routes[joint] = route
            for rotation, images in moves:
                image, turn = int(images[joint]), rotation.T
                if image not in sockets:
                    radii[image] = route.boss_radius
                    sockets[image] = Socket(
                        joint=image,
                        ball=balls[joint],
                        seat_radius=seat.seat,
                        throat_radius=seat.throat,
                        channels=route.channels @ turn,
                        profile=seat.profile(route.boss_radius),
                        path=route.path @ turn,
                        exit=route.exit @ turn,
                    )
        settled = np.array_equal(radii, part.joint_radii)
        part = replace(part, joint_radii=radii)
        if settled:
            return replace(part, sockets=tuple(sockets[joint] for joint in balls))


def _no_way_in(part: Part, joint: int, ball: Ball) -> NoWayInError:
    group = part.joint_groups[joint]
    place = ", ".join(f"{value:.4g}" for value in part.joints[joint].round(6) + 0.0)
    return NoWayInError(
        f"no {ball} ball can be inserted at the '{group}' joint at ({place}) mm: struts or bosses "
        "block every way in. Use a smaller or denser ball, thinner struts, or another joint.",
        group,
    )
