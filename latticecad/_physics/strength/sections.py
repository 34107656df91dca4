"""The stress that a strut's forces cause in its section."""

from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes

# Of the unit load's stress. It keeps the size of an action smooth where the action passes zero.
_FAINT = 1e-4


class Actions(NamedTuple):
    """The squares of the axial force, bending moment and torque on a section."""

    axial: Complexes
    bending: Complexes
    torque: Complexes


def actions_at(forces: Complexes, levers: Complexes) -> Actions:
    """Return the squared axial force, bending moment and torque at sections along each strut,
    from the ``forces`` on its second end.

    ``levers`` are the sections' distances back from that end.
    """
    axial, along_y, along_z, torque, about_y, about_z = np.moveaxis(forces, -1, 0)[..., None]
    bending = (about_y - levers * along_z) ** 2 + (about_z + levers * along_y) ** 2
    return Actions(axial**2, bending, torque**2)


def strut_stress(actions: Actions, areas: Complexes) -> Complexes:
    """Compute von Mises's stress in the outermost fibre of a round section."""
    moduli = areas * np.sqrt(areas / np.pi) / 4
    normal = _size(actions.axial / areas**2) + _size(actions.bending / moduli**2)
    return np.sqrt(normal**2 + 3 * actions.torque / (2 * moduli) ** 2)


def _size(squares: Complexes) -> Complexes:
    """Take a square root that stays smooth at zero."""
    return np.sqrt(squares + _FAINT**2)
