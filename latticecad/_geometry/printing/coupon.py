"""A small bar with a row of sockets, to find the fit that a printer needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from manifold3d import Manifold, OpType

from latticecad._base.errors import LatticecadError
from latticecad._geometry.part.sockets import Seat
from latticecad._geometry.part.solids import Solids
from latticecad._geometry.surface.facets import Faceter
from latticecad._geometry.surface.pieces import Grid, Piece
from latticecad._geometry.surface.surface import Surface
from latticecad._model.ball import Ball
from latticecad._model.options import PartOptions


def coupon_surface(balls: Sequence[Ball], fits: Sequence[float], options: PartOptions) -> Surface:
    """Build a test bar with a row of sockets for each ball, one socket for each fit.

    The fits run in order from the end whose corner is cut off.
    A hole under each seat lets powder out, and a pin push the ball back out.
    """
    largest = max(ball.diameter for ball in balls)
    cover = largest / 2 + max(1.0, 0.2 * largest)
    pitch, up = 2 * cover + 2, np.array([0.0, 0, 1])
    seats, channels = [], []
    for row, ball in enumerate(balls):
        for column, fit in enumerate(fits):
            seat = Seat.for_ball(ball, replace(options, fit=fit))
            centre = np.array([(column + 1) * pitch, (row + 0.5) * pitch, cover])
            seats.append([*centre, seat.seat])
            vent = np.array([(0, seat.seat / 2), (2 * cover, seat.seat / 2)])
            channels += [(centre, up, seat.profile(cover)), (centre, -up, vent)]
    bar = Manifold.cube(((len(fits) + 0.5) * pitch, len(balls) * pitch, 2 * cover))
    bar = bar.trim_by_plane((0.5**0.5, 0.5**0.5, 0), 0.35 * pitch)
    nothing = np.zeros((0, 7))
    sockets = Solids(nothing, nothing, np.array(seats), tuple(channels), (), nothing)
    grid = Grid.reaching(max(bar.bounding_box()), largest)
    for attempt in range(8):
        cavities = Faceter(options.chord or largest / 200, attempt).cavities(sockets)
        solid = Manifold.batch_boolean([bar, *cavities], OpType.Subtract).simplify(1e-4 * largest)
        piece = Piece.of(solid, nothing, grid)
        if not piece.shell.any() and (rounded := piece.rounded(np.zeros((0, 3), dtype=int))):
            return Surface(*rounded[:2])
    raise LatticecadError("The coupon could not be made watertight. Change the fits a little.")
