"""Checking a part against a printer's limits, and listing what goes into it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from latticecad._base.arrays import Ints
from latticecad._geometry.part.part import Part
from latticecad._geometry.printing.overhang import UP, best_build_direction, elevations, overhanging
from latticecad._geometry.surface.surface import PartSurface
from latticecad._model.printer import Printer


@dataclass(frozen=True, kw_only=True)
class PrintCheck:
    """Whether a part passes one of the printer's rules.

    The rules are "strut", "wall", "hole", "powder", "overhang", "build_volume" and "sliver".
    """

    rule: str
    passed: bool
    message: str


def print_checks(part: Part, surface: PartSurface, printer: Printer) -> list[PrintCheck]:
    """Check a part's sizes, sealed spaces, overhangs and extent against a printer's limits."""
    return [
        *_size_checks(part, printer),
        _powder_check(surface),
        *([_overhang_check(part, printer)] if printer.overhang else []),
        _volume_check(surface, printer),
    ]


def _size_checks(part: Part, printer: Printer) -> Iterator[PrintCheck]:
    def at_least(rule: str, what: str, size: float, least: float, remedy: str) -> PrintCheck:
        passed = bool(size >= least * (1 - 1e-6))
        message = f"The {what} is {size:.3g} mm, and {printer.name} needs {least:g} mm."
        return PrintCheck(
            rule=rule, passed=passed, message=message if passed else f"{message} {remedy}"
        )

    larger = "Lower the frequency for a larger cell"
    remedy = f"{larger}, or name the printer under [part] so that it bounds the design."
    yield at_least("strut", "thinnest strut", 2 * part.strut_radii.min(), printer.min_strut, remedy)
    walls = [part.joint_radii[socket.joint] - socket.seat_radius for socket in part.sockets]
    walls += [np.linalg.norm(plate[1]) for plate in part.plates]
    walls += [end.thickness for end in part.bodies if end.thickness]
    if walls:
        yield at_least("wall", "thinnest wall", min(walls), printer.min_wall, f"{larger}.")
    if part.sockets:
        throat = 2 * min(socket.throat_radius for socket in part.sockets)
        remedy = "Use a larger, lighter ball."
        yield at_least("hole", "narrowest socket mouth", throat, printer.min_hole, remedy)


def _powder_check(surface: PartSurface) -> PrintCheck:
    voids = surface.filled_voids
    message = "No sealed space traps powder or resin."
    if voids:
        message = (
            f"{voids} sealed spaces would trap powder or resin, and were filled. Thin the struts."
        )
    return PrintCheck(rule="powder", passed=not voids, message=message)


def _overhang_check(part: Part, printer: Printer) -> PrintCheck:
    struts, limit = part.ends - part.starts, printer.overhang
    count = overhanging(struts, UP, limit)
    message = (
        f"Built along z, the flattest strut is {elevations(struts, UP).min():.3g}° from the build "
        f"plate, and {printer.name} needs {limit:g}°."
    )
    if count:
        best = best_build_direction(struts, limit)
        fewest = overhanging(struts, best, limit)
        message += f" {count} of {len(struts)} struts need support."
        if fewest < count:
            message += f" With {_direction_name(best)} upward, {fewest or 'none'} would."
        else:
            message += " No other direction that was tried does better."
    return PrintCheck(rule="overhang", passed=not count, message=message)


def _direction_name(direction: Ints) -> str:
    if np.count_nonzero(direction) == 1:
        return "xyz"[np.abs(direction).argmax()]
    return f"the direction {tuple(direction.tolist())}"


def _volume_check(surface: PartSurface, printer: Printer) -> PrintCheck:
    extents = surface.extents
    fits = bool((np.sort(extents) <= np.sort(printer.build_volume)).all())
    size, room = (
        " × ".join(f"{side:.4g}" for side in sides) for sides in (extents, printer.build_volume)
    )
    message = f"The part is {size} mm, and {printer.name} builds {room} mm."
    if not fits:
        message += " Use fewer cells, or split the part."
    return PrintCheck(rule="build_volume", passed=fits, message=message)


def ball_rows(part: Part) -> list[dict[str, Any]]:
    """List each ball with its position, and the path by which it goes from outside to its seat."""
    rows = []
    for socket in sorted(
        part.sockets, key=lambda socket: tuple(part.joints[socket.joint].round(6))
    ):
        centre = part.joints[socket.joint]
        outside = socket.path[-1] + socket.exit * 2 * part.length
        rows.append(
            {
                "group": part.joint_groups[socket.joint],
                "material": socket.ball.material.name,
                "diameter_mm": float(socket.ball.diameter),
                "mass_g": float(socket.ball.mass * 1e3),
                "position_mm": (centre.round(9) + 0.0).tolist(),
                "path_mm": (
                    (centre + np.vstack([outside, socket.path[::-1]])).round(9) + 0.0
                ).tolist(),
            }
        )
    return rows
