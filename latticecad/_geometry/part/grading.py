"""A sample whose layers each have their own struts and balls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._geometry.part.insertion import Route
from latticecad._geometry.part.part import Part, plain_joint_radii
from latticecad._geometry.part.sockets import with_ideal_balls, with_sockets
from latticecad._geometry.part.stock import ball_for, exact_ball
from latticecad._geometry.specimen import Specimen
from latticecad._model.ball import Ball
from latticecad._model.cells.lattice import TOLERANCE
from latticecad._model.design import ball_mass


def layers_at(sample: Part, specimen: Specimen, points: Floats) -> Ints:
    """Return the layer indices just before and just after each point, as two columns.

    They differ only for a point on the plane between two layers.
    """
    count, axis = len(specimen.layers), specimen.axis
    depths = (points @ np.linalg.inv(sample.vectors)[:, axis])[:, None] + (-TOLERANCE, TOLERANCE)
    return np.floor(depths * count / specimen.part.cells[axis]).astype(int).clip(0, count - 1)


def graded(sample: Part, periods: Sequence[Part], specimen: Specimen, *, ideal: bool) -> Part:
    """Give each strut and joint of a sample the sizes of its layer's period.

    What lies midway in the plane between two layers gets the mean of their sizes, since the frame's
    chain counts half of it in each. A joint is sized for its thickest strut, of whichever layer.
    """
    assert sample.sources is not None
    strut_sources, joint_sources = sample.sources
    cell = specimen.cell
    squares = np.array([period.strut_radii**2 for period in periods])
    sides = layers_at(sample, specimen, (sample.starts + sample.ends) / 2)
    radii = np.sqrt(squares[sides, strut_sources[:, None]].mean(axis=1))
    notes = [note for note in sample.notes if note not in periods[0].notes]
    notes += [f"Layer {n}: {note}" for n, each in enumerate(periods, 1) for note in each.notes]

    @cache
    def ball_between(layer: int, group: str, *balls: Ball) -> Ball:
        mass = sum(ball_mass(cell, ball) for ball in balls) / 2
        ball = exact_ball(cell, mass) if ideal else ball_for(cell, group, mass)[0]
        notes.append(
            f"Between layers {layer + 1} and {layer + 2}, the '{group}' joints take a {ball} ball, "
            f"{ball_mass(cell, ball) / mass - 1:+.0%} from the mean mass of the two."
        )
        return ball

    sockets = [{socket.joint: socket for socket in period.sockets} for period in periods]
    balls, routes, least = {}, {}, np.zeros(len(sample.joints))
    for joint, (pair, source, group) in enumerate(
        zip(
            layers_at(sample, specimen, sample.joints),
            joint_sources,
            sample.joint_groups,
            strict=True,
        )
    ):
        spheres = [specimen.layers[layer].spheres.get(group, 0.0) for layer in pair]
        least[joint] = sample.length * sum(spheres) / 4
        own = [(sockets[layer][source], layer) for layer in pair if source in sockets[layer]]
        if own:
            socket, layer = max(own, key=lambda each: each[0].seat_radius)
            found = [each.ball for each, _ in own]
            alike = found == [socket.ball] * 2
            balls[joint] = socket.ball if alike else ball_between(pair[0], group, *found)
            boss = periods[layer].joint_radii[source] if alike else 0.0
            routes[joint] = Route(socket.channels, boss, socket.path, socket.exit)
    part = replace(
        sample,
        strut_radii=radii,
        joint_radii=plain_joint_radii(sample.struts, radii, least),
        sockets=(),
        notes=tuple(notes),
    )
    if ideal or not balls:
        return with_ideal_balls(part, balls)
    return with_sockets(part, balls, cell.part, preferred=routes)
