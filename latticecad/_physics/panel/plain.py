"""A solid reference plate, of the same material and bending stiffness as the lattice panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import Specimen
from latticecad._physics.panel.orders import Plane
from latticecad._physics.panel.plate import HalfSpace, Plate, plain_transmission


class PlainPlate(NamedTuple):
    """A solid reference plate. ``thickness``, in L, is also its mass per unit area over ρs L."""

    thickness: float
    transmission: Floats


def plain_plate(
    specimen: Specimen, frames: Sequence[Medium], omegas: Floats, angles: Floats, loss_factor: float
) -> PlainPlate:
    """Return the thickness of a solid plate as stiff in bending as the panel, and its least
    power transmission over ``angles`` (in degrees) at each frequency."""
    assert specimen.media is not None
    ratio = specimen.material.poissons_ratio
    thickness = (12 * (1 - ratio**2) * bending_stiffness(specimen, frames)) ** (1 / 3)
    before, after = (HalfSpace.of(each, specimen.material) for each in specimen.media)
    plate = Plate(thickness, ratio, 1 + 1j * loss_factor)
    shares = plain_transmission(plate, before, after, omegas[:, None], np.radians(angles))
    return PlainPlate(thickness, shares.min(axis=1))


def bending_stiffness(specimen: Specimen, frames: Sequence[Medium]) -> float:
    """Return the panel's D along its second lattice vector, by classical laminate theory.

    That theory leaves out shear, which softens a sandwich over a span of a few thicknesses.
    """
    axes, skin = Plane(specimen.cell.lattice).axes, specimen.plate_mass
    plate = 1 / (1 - specimen.material.poissons_ratio**2)
    moduli = np.array([plate, *(_plate_modulus(f.elasticity(), axes) for f in frames), plate])
    inner = np.linspace(0, specimen.cells, len(frames) + 1)
    levels = np.r_[-skin, inner, inner[-1] + skin]
    area, first, second = (moduli @ np.diff(levels**power) / power for power in (1, 2, 3))
    return float(second - first**2 / area)


def _plate_modulus(tensor: Floats, axes: Floats) -> float:
    """Return a layer's modulus along the plane's first axis, when the second is held and the
    faces are free. ``tensor`` is Mandel's, in the order xx, yy, zz, yz, xz, xy."""
    rows, columns = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]
    pairs = axes[[1, 0, 0, 0], :, None] * axes[[1, 0, 1, 2], None, :]
    strains = (pairs + pairs.mT)[:, rows, columns] / 2 * np.sqrt([1, 1, 1, 2, 2, 2])
    moduli = strains @ tensor @ strains.T
    return float(moduli[0, 0] - moduli[0, 1:] @ np.linalg.pinv(moduli[1:, 1:]) @ moduli[1:, 0])
