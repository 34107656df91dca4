"""The relative density: the share of the cell that the print's own material fills."""

from dataclasses import replace

import numpy as np

from latticecad._fem.beams.joints.junctions import junctions_of
from latticecad._fem.beams.joints.seats import Seating, seats_of
from latticecad._fem.beams.model import variables_of
from latticecad._geometry.part.build import bare_part
from latticecad._geometry.part.volume import solid_share
from latticecad._model.sized import SizedCell


def relative_density(*layers: SizedCell) -> float:
    """Return the mean over the layers, with overlaps counted once. It is the same on any model.

    A ball does not count, but its boss and its socket do, as the frame's finite joints size them.
    """
    return float(np.mean([_of_cell(cell) for cell in layers]))


def _of_cell(cell: SizedCell) -> float:
    lattice = cell.lattice
    part = bare_part(lattice, cell.areas, cell.spheres)
    if not any(cell.loads.values()):
        return solid_share(part)
    sizes, kinds = variables_of(replace(cell, socket_masses={})), junctions_of(lattice).of_joint
    sockets = seats_of(lattice).sockets(sizes[None] + 0j, Seating.of(cell))
    part = replace(part, joint_radii=np.maximum(part.joint_radii, sockets.spheres[0, kinds].real))
    return solid_share(part) - sockets.voids[0, kinds].real.sum() / lattice.volume
