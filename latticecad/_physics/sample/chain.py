"""A finite row of cells in steady vibration, on the frame or the reduced solid model.

The row is made of equal layers, each of one medium. Time runs as exp(+iωt), and a loss factor η
makes Young's modulus E (1 + iη).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.specimen import cells_a_layer
from latticecad._physics.sample.layer import TwoPort, layer_of_medium
from latticecad._physics.sample.mortar import Joint, mortar

_BATCH_ENTRIES = 4_000_000  # of the matrices held at once
_TRACE_OF_DAMPING = 1e-9  # picks the outgoing waves on a row without end
_DOUBLINGS = 45  # make a row long enough for that trace to absorb them


class Chain:
    """A row of cells, whose layers are ``media`` from the base to the top."""

    def __init__(self, media: Sequence[Medium]) -> None:
        solids = [medium for medium in media if isinstance(medium, SolidModel)]
        # Frames of one cell share their unknowns, unless each is reduced to a basis of its own.
        reduced = bool(solids) or len(media) == 1
        self.layers = [layer_of_medium(medium, reduced=reduced) for medium in media]
        self._joints = [mortar(*pair) for pair in pairwise(solids)]
        self._joints = self._joints or [Joint(None, None)] * (len(media) - 1)

    def respond(
        self, omegas: Complexes, cells: int, loss_factor: float, top_load: Complexes | None = None
    ) -> Complexes:
        """Return each face's mean axial displacement over the base's, with a row per frequency.

        The top is free, or else is a rigid plate, and ``top_load`` is then the stress that a unit
        displacement of that plate takes at each frequency.
        """
        width = max(len(layer.rigid) for layer in self.layers)
        size = max(layer.sector.pencil.size for layer in self.layers)
        batch = max(1, _BATCH_ENTRIES // (width * ((cells + 4 * len(self.layers)) * width + size)))
        means = self._means(cells, top_load is not None)
        faces = []
        for start in range(0, len(omegas), batch):
            part = slice(start, start + batch)
            ports = self.ports(omegas[part], cells, loss_factor, top_plate=top_load is not None)
            motions = riccati_sweep(ports, None if top_load is None else top_load[part])
            faces.append([motion @ mean for motion, mean in zip(motions, means, strict=True)])
        return np.hstack(faces).T

    def ports(
        self, omegas: Complexes, cells: int, loss_factor: float, *, top_plate: bool
    ) -> list[TwoPort]:
        """List each cell's dynamic stiffness, in the unknowns it shares with its neighbours."""
        modulus, count = 1 + 1j * loss_factor, cells_a_layer(cells, len(self.layers))
        ports = []
        for layer in self.layers:
            ports += [layer.condensed(omegas, modulus)] * count
        for index, joint in enumerate(self._joints, 1):
            ports[index * count - 1] = ports[index * count - 1].constrained(None, joint.behind)
            ports[index * count] = ports[index * count].constrained(joint.ahead, None)
        first, last = self.layers[0], self.layers[-1]
        base = ports[0]._replace(near=ports[0].near + first.end(omegas, modulus))
        ports[0] = base.constrained(first.rigid[:, None], None)
        top = ports[-1]._replace(far=ports[-1].far + last.end(omegas, modulus))
        ports[-1] = top.constrained(None, last.rigid[:, None] if top_plate else None)
        return ports

    def impedance(self, omegas: Floats, loss_factor: float) -> Complexes:
        """Return the input impedance (stress over velocity) of a semi-infinite row of the first
        layer, driven through a rigid plate.

        That row's stiffness solves an algebraic Riccati equation, here by doubling its length.
        """
        layer, damped = self.layers[0], omegas * (1 - 1j * _TRACE_OF_DAMPING)
        near, ahead, behind, far = layer.condensed(damped, 1 + 1j * loss_factor)
        for _ in range(_DOUBLINGS):
            inverse = np.linalg.inv(far + near)
            near, far = near - ahead @ inverse @ behind, far - behind @ inverse @ ahead
            ahead, behind = -ahead @ inverse @ ahead, -behind @ inverse @ behind
        return near @ layer.rigid @ layer.rigid / (1j * omegas)

    def _means(self, cells: int, top_plate: bool) -> list[Floats]:
        """Return the weights that give each face's mean axial displacement from its unknowns."""
        count = cells_a_layer(cells, len(self.layers))
        means = [layer.mean for layer in self.layers for _ in range(count)]
        for index, joint in enumerate(self._joints, 1):
            if joint.ahead is not None:
                means[index * count] = means[index * count] @ joint.ahead
        return [np.ones(1), *means[1:], np.ones(1) if top_plate else self.layers[-1].mean]


def riccati_sweep(ports: Sequence[TwoPort], load: Complexes | None) -> list[Complexes]:
    """Find each face's motion when the first moves by one.

    From the last face back, the stiffness of all that lies beyond a face obeys Riccati's
    recursion. Unlike a product of transfer matrices, it stays accurate deep in a band gap.
    """
    beyond = np.zeros(1, dtype=complex) if load is None else load[:, None, None]
    steps = []
    for port in reversed(ports):
        steps.append(-np.linalg.solve(port.far + beyond, port.behind))
        beyond = port.near + port.ahead @ steps[-1]
    motions = [np.ones_like(beyond)]
    for step in reversed(steps):
        motions.append(step @ motions[-1])
    return [motion[..., 0] for motion in motions]
