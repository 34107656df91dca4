"""A row of slabs between two covers, solved as one block tridiagonal system.

The first and the last block hold an end's unknowns and its patterns' amplitudes. Each block
between holds one face. Elimination from face to face stays accurate deep in a band gap.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._physics.panel.end import Cover, Waves
from latticecad._physics.panel.frame_footprint import FrameFootprint
from latticecad._physics.panel.frame_slab import FrameSlab, RigidFrameFootprint
from latticecad._physics.panel.plate import matvec
from latticecad._physics.panel.slab import Points, Slab
from latticecad._physics.sample.layer import TwoPort

_ORDERS_LEFT_OUT = 1e-12  # of its own flexibility: added to each pattern's, so that F has no null


class Panel(NamedTuple):
    """A stack of layers between two end plates (``covers``).

    ``slabs`` are the layers from the base to the top, and each is ``repeats`` cells thick.
    """

    slabs: Sequence[Slab]
    repeats: int
    covers: tuple[Cover, Cover]


class Solution:
    """A panel's harmonic response at each of ``points``. Call ``drive`` to solve for it.

    Attributes:
        waves: The plane waves of the base and of the top.
        tractions: What the lattice puts on each plate, by (point, order, 3).
    """

    def __init__(self, panel: Panel, points: Points) -> None:
        self._panel, self._points = panel, points
        self._contacts = [c.footprint.contact(points, end) for end, c in enumerate(panel.covers)]
        base = Waves(panel.covers[0], points, self._contacts[0].transforms)
        alike = panel.covers[1] is panel.covers[0]
        top = base if alike else Waves(panel.covers[1], points, self._contacts[1].transforms)
        self.waves = base, top
        self._condensed = [slab.condensed(points) for slab in panel.slabs]
        self._ports = self._joined([port for port, _ in self._condensed])
        self._diagonal = [
            self._end_block(0, self._ports[0].near),
            *(behind.far + ahead.near for behind, ahead in pairwise(self._ports)),
            self._end_block(1, self._ports[-1].far),
        ]

    def drive(self, specular: Complexes) -> None:
        """Solve, given the motion that the base plate's inner face would have with no lattice."""
        self._free = np.zeros((len(specular), len(self.waves[0].weights), 3), dtype=complex)
        self._free[:, 0] = specular
        links = [(port.ahead, port.behind) for port in self._ports]
        self._motions = self._solved(self._diagonal, links, [self._free, None])
        self.tractions = [
            waves.tractions(self._split(end, self._motions)[1])
            for end, waves in enumerate(self.waves)
        ]

    def gradient(self, seeds: Sequence[Complexes | None]) -> Floats:
        """Differentiate a figure by each size of each layer, by the adjoint method.

        The figure changes by Re Σ seed* · δ traction, summed over both plates and over the
        weighted orders. The slabs must be frames. The result has a row for each point.
        """
        points, panel = self._points, self._panel
        links = [(port.behind.conj().mT, port.ahead.conj().mT) for port in self._ports]
        adjoints = self._solved([each.conj().mT for each in self._diagonal], links, seeds)
        slopes = [self._slab_gradient(index, adjoints) for index in range(len(panel.slabs))]
        for end, (waves, seed) in enumerate(zip(self.waves, seeds, strict=True)):
            inner, adjoint = waves.compliance.inner, self._split(end, adjoints)
            plates = (
                matvec(inner, self.tractions[end]) + (0 if end else self._free),
                matvec(inner.conj(), waves.tractions(adjoint[1])) + (0 if seed is None else seed),
            )
            plate, dual = (matvec(waves.axes.conj().mT, waves.weights * each) for each in plates)
            footprint = panel.covers[end].footprint
            assert isinstance(footprint, FrameFootprint | RigidFrameFootprint)
            fields = (*self._split(end, self._motions), plate), (*adjoint, dual)
            slopes[-end] += footprint.gradient(points, end, *fields)
        return np.hstack(slopes)

    def _slab_gradient(self, index: int, adjoints: list[Complexes]) -> Floats:
        slab, points, repeats = self._panel.slabs[index], self._points, self._panel.repeats
        assert isinstance(slab, FrameSlab)
        inside = dual = self._condensed[index][1]
        if np.imag(points.modulus):  # only then is the slab's dynamic stiffness not Hermitian
            dual = slab.condensed(points._replace(modulus=points.modulus.conjugate()))[1]
        fields = []
        for blocks, response in ((adjoints, dual), (self._motions, inside)):
            own = blocks[index * repeats : (index + 1) * repeats + 1]
            faces = np.stack([each[:, : slab.face_size] for each in own], axis=1)
            pairs = np.concatenate([faces[:, :-1], faces[:, 1:]], axis=2)
            fields.append(np.concatenate([pairs, pairs @ response.mT], axis=2))
        factors = -points.modulus, points.omegas**2
        return slab.form_gradient(slab.layout.whole, factors, points.wavenumbers, *fields)

    def _joined(self, layers: list[TwoPort]) -> list[TwoPort]:
        """List every cell's two-port, in the unknowns that it shares with its neighbours."""
        repeats = self._panel.repeats
        ports = [port for port in layers for _ in range(repeats)]
        for index, (behind, ahead) in enumerate(pairwise(self._panel.slabs), 1):
            far, near = behind.joint(ahead)
            ports[index * repeats - 1] = ports[index * repeats - 1].constrained(None, far)
            ports[index * repeats] = ports[index * repeats].constrained(near, None)
        return ports

    def _end_block(self, end: int, face: Complexes) -> Complexes:
        contact, flexibility = self._contacts[end], self.waves[end].flexibility
        (patterns, unknowns), size = contact.ties.shape, face.shape[-1]
        block = np.zeros((len(face), *[unknowns + patterns] * 2), dtype=complex)
        block[:, :unknowns, :unknowns] = contact.stiffness
        block[:, :size, :size] += face
        block[:, unknowns:, :unknowns] = contact.ties
        block[:, :unknowns, unknowns:] = contact.ties.T
        block[:, unknowns:, unknowns:] = -flexibility * (1 + _ORDERS_LEFT_OUT * np.eye(patterns))
        return block

    def _split(self, end: int, blocks: list[Complexes]) -> tuple[Complexes, Complexes]:
        """Split the block of the panel's front (0) or back (1) face in two.

        First come the structure's unknowns, then the amplitudes of the tractions from the medium.
        """
        unknowns = self._contacts[end].ties.shape[1]
        return blocks[-end][:, :unknowns], blocks[-end][:, unknowns:]

    def _solved(
        self,
        diagonal: list[Complexes],
        links: list[tuple[Complexes, Complexes]],
        motions: Sequence[Complexes | None],
    ) -> list[Complexes]:
        """Solve the panel's block-tridiagonal equations, and return the solution block by block.

        The load on each face comes from its entry in ``motions``, or is zero where that is None.
        """
        loads = [np.zeros(block.shape[:2], dtype=complex) for block in diagonal]
        for end, motion in enumerate(motions):
            if motion is not None:
                self._split(end, loads)[1][:] = self.waves[end].work(motion)
        return solve_tridiagonal(diagonal, links, loads)


def solve_tridiagonal(
    diagonal: Sequence[Complexes],
    links: Sequence[tuple[Complexes, Complexes]],
    loads: Sequence[Complexes],
) -> list[Complexes]:
    """Solve a stack of block tridiagonal systems by Thomas's algorithm.

    Each link is the block above the diagonal and the one below it. A link may be smaller than its
    diagonal blocks, and then joins their first unknowns.
    """
    block, load, steps = diagonal[0], loads[0], []
    for (above, below), following, next_load in zip(links, diagonal[1:], loads[1:], strict=True):
        rows, columns = above.shape[1:]
        sides = np.zeros((*load.shape, columns + 1), dtype=complex)
        sides[:, :rows, :-1], sides[..., -1] = above, load
        steps.append(np.linalg.solve(block, sides))
        passed = below @ steps[-1][:, :rows]
        block, load = following.copy(), next_load.copy()
        block[:, :columns, :columns] -= passed[..., :-1]
        load[:, :columns] -= passed[..., -1]
    found = [np.linalg.solve(block, load[..., None])[..., 0]]
    for step in reversed(steps):
        found.append(step[..., -1] - matvec(step[..., :-1], found[-1][:, : step.shape[2] - 1]))
    return found[::-1]
