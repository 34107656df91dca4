"""The pressure at which a window's plates yield, as they bend between the joints.

The same panel is solved at rest. The base plate is pushed in by one unit on average, the top one
is held, and the pressure is whatever that takes. The stress is von Mises's on each plate's outer
face, which is smooth, so it leaves out the notch at the foot of a strut as the lattice's does.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import Specimen
from latticecad._physics.panel.limits import why_rigid
from latticecad._physics.panel.orders import steps_of
from latticecad._physics.panel.panel import Solution
from latticecad._physics.panel.plate import matvec
from latticecad._physics.panel.slab import Points
from latticecad._physics.panel.window import panel_of
from latticecad._physics.sample.layer import is_a_row

_GRID = 64  # points each way across a cell, at which the stress is looked at
# Von Mises's stress is the root of this form, in the stresses 11, 22 and 12 less the normal one.
_VON_MISES = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 3]])


def bears_pressure(specimen: Specimen, layers: Sequence[Medium]) -> bool:
    """Return whether the part is a panel with elastic plates under its media's pressure."""
    if specimen.media is None or not is_a_row(layers[0]):
        return False
    return not why_rigid(specimen, None)


class PlateStress:
    """The stress in a panel's end plates under static pressure.

    ``peaks`` is the greatest von Mises stress in the base and the top plate, per unit pressure.
    """

    def __init__(self, specimen: Specimen, layers: Sequence[Medium]) -> None:
        panel = panel_of(specimen, layers, (None, None), (0.0, 0.0))
        self._solution = Solution(panel, Points(np.zeros(1), np.zeros(1), 1))
        self._solution.drive(np.eye(1, 3) + 0j)
        self._pressure = -self._solution.tractions[0][0, 0, 0].real
        self._orders = [cover.footprint.orders for cover in panel.covers]
        ratio = specimen.material.poissons_ratio
        self._moduli = np.array([[1, ratio, 0], [ratio, 1, 0], [0, 0, (1 - ratio) / 2]])
        self._moduli /= 1 - ratio**2
        self._uniform = (1 - 2 * ratio) / (1 - ratio) * np.array([1, 1, 0])
        self._places, self._stresses = zip(*map(self._peak, (0, 1)), strict=True)
        self.peaks = np.sqrt([each @ _VON_MISES @ each for each in self._stresses])

    @cached_property
    def gradient(self) -> Floats:
        """The derivatives of the greater of ``peaks``, by each size of each layer of a frame."""
        end = int(self.peaks.argmax())
        stress, (vectors, maps) = self._stresses[end], self._stress_maps(end)
        by_stress = _VON_MISES @ stress / self.peaks[end] / self._pressure
        phases = np.exp(1j * vectors @ self._places[end])
        by_traction = np.einsum("i,sgij,sg->gj", by_stress, maps, phases)
        seeds = [np.zeros_like(each) for each in self._solution.tractions]
        seeds[end] += by_traction.conj() / self._solution.waves[end].weights
        # The pressure is the base's mean traction, and it changes too.
        seeds[0][0, 0, 0] += by_stress @ (stress - self._uniform)
        return self._solution.gradient(seeds)[0]

    def _peak(self, end: int) -> tuple[Floats, Floats]:
        """Find where a plate is most stressed, and its stresses there for a unit pressure."""
        plane, (vectors, maps) = self._orders[end].plane, self._stress_maps(end)
        spectrum = np.zeros((_GRID, _GRID, 3), dtype=complex)
        places = tuple(np.moveaxis(steps_of(plane, vectors) % _GRID, -1, 0))
        np.add.at(spectrum, places, matvec(maps, self._solution.tractions[end]))
        field = np.fft.ifft2(spectrum, axes=(0, 1), norm="forward").real / self._pressure
        field = field.reshape(-1, 3) + self._uniform
        worst = np.vecdot(field, field @ _VON_MISES).argmax()
        return np.divmod(worst, _GRID) @ plane.periods / _GRID, field[worst]

    def _stress_maps(self, end: int) -> tuple[Floats, Complexes]:
        """Return each order's image under each symmetry, and the matrix that gives that image's
        part of the stresses from the order's traction."""
        orders, waves = self._orders[end], self._solution.waves[end]
        turns, shifts = orders.symmetries[:, :, :2], orders.symmetries[:, :, 2:]
        vectors = orders.vectors @ turns.mT
        sideways = (waves.axes.conj().mT @ waves.compliance.through)[0, :, 1:]
        shares = orders.counts[:, None] / len(turns) * np.exp(-1j * vectors @ shifts)
        motions = 1j * shares[..., None] * (turns[:, None] @ sideways)
        stretches = vectors[..., None] * motions
        shear = (vectors[..., ::-1, None] * motions).sum(axis=2, keepdims=True)
        return vectors, self._moduli @ np.concatenate([stretches, shear], axis=2)
