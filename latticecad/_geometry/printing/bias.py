"""Drawing struts thinner by as much as the printer makes them thicker."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from latticecad._base.errors import InputError
from latticecad._geometry.part.part import JOINT_SWELL, Part
from latticecad._geometry.surface.surface import chord_for
from latticecad._model.design import length_mm
from latticecad._model.sized import SizedCell, layer_text


def require_drawable(layers: Sequence[SizedCell], bias: float) -> None:
    """Refuse struts that would vanish when they are drawn thinner by the printer's bias."""
    for number, cell in enumerate(layers, 1):
        length, place = length_mm(cell), layer_text(" of layer {}", number, len(layers))
        for group, area in cell.areas.items():
            diameter = 2 * length * (area / np.pi) ** 0.5
            if bias > 0 and diameter - bias < chord_for(length, None):
                raise InputError(
                    f"the '{group}' struts{place} are "
                    f"{diameter:.3g} mm thick, and would vanish if drawn thinner by the bias of "
                    f"{bias:g} mm. Thicken them, or correct uncertainty.bias.",
                    field=f"areas.{group}",
                )


def as_drawn(part: Part, bias: float) -> Part:
    """Take ``bias`` off the diameter of every strut and joint, but not off a socket's wall."""
    growth = -JOINT_SWELL * bias / 2
    radii = part.joint_radii + growth
    holders = [socket.joint for socket in part.sockets]
    radii[holders] = np.maximum(radii, part.joint_radii)[holders]
    sockets = []
    for socket in part.sockets:  # a channel must still reach its joint's surface
        profile = socket.profile.copy()
        profile[-1, 0] += max(growth, 0)
        sockets.append(replace(socket, profile=profile))
    thinner = part.strut_radii - bias / 2
    return replace(part, strut_radii=thinner, joint_radii=radii, sockets=tuple(sockets))
