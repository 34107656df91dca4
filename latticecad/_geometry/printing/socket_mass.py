"""The polymer that a ball's boss adds, less what its socket removes."""

import math
from dataclasses import replace

import numpy as np

from latticecad._base.arrays import Bools, Floats
from latticecad._geometry.part.build import periodic_part
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.solids import solids_of
from latticecad._geometry.part.tiling import surroundings
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.surface import chord_for
from latticecad._model.ball import Ball
from latticecad._model.design import ball_mass
from latticecad._model.sized import SizedCell

# A stored socket mass stands while it is within this share of the true one. Stock balls are chosen
# by an iteration that leaves 2%.
_STILL_TRUE = 0.05
_WEIGHTLESS = 1e-3  # of the ball's mass, for where the boss and the socket cancel


def point_masses(cell: SizedCell) -> dict[str, float]:
    """Return the non-dimensional point mass that the frame adds at each group's joints.

    For a ball it is the ball's mass, plus with point joints any stored socket mass.
    A stored socket mass that no longer matches the geometry is recomputed.
    """
    balls = {g: ball_mass(cell, load) for g, load in cell.loads.items() if isinstance(load, Ball)}
    stored = [] if cell.beam.joints == "finite" else [g for g in balls if g in cell.socket_masses]
    weighed = socket_masses(cell) if stored else {}
    for group in stored:
        mass = cell.socket_masses[group]
        least = _WEIGHTLESS * balls[group]
        stale = not math.isclose(mass, weighed[group], rel_tol=_STILL_TRUE, abs_tol=least)
        balls[group] += weighed[group] if stale else mass
    return {g: balls[g] if isinstance(load, Ball) else load for g, load in cell.loads.items()}


def socket_masses(cell: SizedCell) -> dict[str, float]:
    """Compute the net mass that a socket adds to a joint, over ρs L³, for each group with balls.

    It is the material that the boss adds, less what the seat and channels remove.
    """
    fitted = periodic_part(cell)
    bare = periodic_part(replace(cell, loads=dict.fromkeys(cell.loads, 0.0)))
    changes: dict[tuple[str, float, int], float] = {}
    by_group: dict[str, list[float]] = {}
    for socket in fitted.sockets:
        group = fitted.joint_groups[socket.joint]
        kind = (group, round(fitted.joint_radii[socket.joint], 9), len(socket.channels))
        if kind not in changes:
            changes[kind] = _hub_volume(fitted, socket.joint) - _hub_volume(bare, socket.joint)
        by_group.setdefault(group, []).append(changes[kind] / fitted.length**3)
    return {group: float(np.mean(values)) for group, values in by_group.items()}


def _hub_volume(part: Part, joint: int) -> float:
    centre = part.joints[joint]
    solids = solids_of(surroundings(part, centre, 1e-6 * part.length))

    def is_here(points: Floats) -> Bools:
        return np.linalg.norm(points[..., :3] - centre, axis=-1) < 1e-6 * part.length

    own = replace(
        solids,
        spheres=solids.spheres[is_here(solids.spheres)],
        seats=solids.seats[is_here(solids.seats)],
        channels=tuple(channel for channel in solids.channels if is_here(channel[0])),
    )
    return Faceter(chord_for(part.length, None)).fuse(own).volume()
