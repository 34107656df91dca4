"""The shares of sound power that a specimen passes and reflects, as a wide panel."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.specimen import Specimen, cells_a_layer
from latticecad._physics.panel.end import Cover
from latticecad._physics.panel.frame_slab import FrameSlab
from latticecad._physics.panel.limits import require_bending, why_rigid
from latticecad._physics.panel.panel import Panel, Solution
from latticecad._physics.panel.plate import HalfSpace, Plate, bare_transmission, matvec, radiated
from latticecad._physics.panel.slab import Points, Slab
from latticecad._physics.panel.solid_slab import FlatSolidSlab, solid_slab
from latticecad._physics.sample.layer import require_row

_BATCH_ENTRIES = 1_000_000  # of the largest arrays that are held for many points at once
_NO_POWER = 1e-12  # a share that is only rounding
_PATTERNS = 100  # about as many as a footprint has, to size a batch


def panel_of(
    specimen: Specimen,
    layers: Sequence[Medium],
    media: Sequence[HalfSpace | None],
    reach: tuple[float, float],
    modulus: complex = 1,
) -> Panel:
    """Build a specimen's panel, for sound up to a frequency and a sideways wavenumber.

    A side with no medium is under a static load, and its plate always bends.
    """
    require_row(layers[0])
    bends = [medium is None or not why_rigid(specimen, end) for end, medium in enumerate(media)]

    def slab(layer: Medium) -> Slab:
        if isinstance(layer, FrameModel):
            return FrameSlab(layer, reach[1] > 0)
        assert isinstance(layer, SolidModel)
        return solid_slab(layer, *reach) if any(bends) else FlatSolidSlab(layer)

    slabs = list(map(slab, layers))
    plate = Plate(specimen.plate_mass, specimen.material.poissons_ratio, modulus)
    base = top = Cover(slabs[0].footprint(bends=bends[0]), plate, media[0])
    if len(slabs) > 1 or media[0] != media[1] or bends[0] != bends[1]:
        top = Cover(slabs[-1].footprint(bends=bends[1]), plate, media[1])
    return Panel(slabs, cells_a_layer(specimen.cells, len(slabs)), (base, top))


class Shares:
    """A panel's power transmission and reflection coefficients, summed over all directions.

    ``layers`` are the models of the specimen's layers. The ``omegas`` and the ``angles``, in
    degrees, are broadcast together, and every result has their shape.
    """

    def __init__(
        self,
        specimen: Specimen,
        layers: Sequence[Medium],
        omegas: ArrayLike,
        angles: ArrayLike = 0.0,
        loss_factor: float | None = None,
    ) -> None:
        assert specimen.media is not None
        material = specimen.material
        self._media = [HalfSpace.of(each, material) for each in specimen.media]
        frequencies, self.angles = np.broadcast_arrays(np.asarray(omegas, float), angles)
        if (radians := np.radians(self.angles)).any():
            require_bending(specimen)
        self._shape, self._omegas = frequencies.shape, frequencies.ravel()
        # With time as exp(iωt), a wave that travels along an axis has a negative wavenumber.
        self._wavenumbers = -self._omegas / self._media[0].speed * np.sin(radians.ravel())
        self._modulus = 1 + 1j * (material.loss_factor if loss_factor is None else loss_factor)
        reach = self._omegas.max(), np.abs(self._wavenumbers).max()
        self._panel = panel_of(specimen, layers, self._media, reach, self._modulus)
        self._latest: tuple[int, _Scattering] | None = None
        found = [(each.transmitted, each.reflected) for each in self._batches()]
        self.transmitted, self.reflected = np.hstack(found).reshape(2, *self._shape)

    @cached_property
    def gradient(self) -> Floats:
        """The derivatives of ``transmitted`` by each size of each layer, along a last axis."""
        return np.vstack([each.gradient() for each in self._batches()]).reshape(*self._shape, -1)

    def _batches(self) -> Iterator["_Scattering"]:
        """Yield the solution for each batch of points, caching the last (a search has only one)."""
        slabs, covers = self._panel.slabs, self._panel.covers
        entries = sum(slab.size**2 + self._panel.repeats * slab.face_size**2 for slab in slabs)
        entries += _PATTERNS * max(cover.footprint.dynamic for cover in covers)
        count = max(1, _BATCH_ENTRIES // entries)
        for start in range(0, len(self._omegas), count):
            if self._latest is None or self._latest[0] != start:
                part = slice(start, start + count)
                points = Points(self._omegas[part], self._wavenumbers[part], self._modulus)
                self._latest = start, _Scattering(self._panel, self._media[0], points)
            yield self._latest[1]


def insertion_loss(specimen: Specimen, transmitted: Floats, angles: Floats) -> Floats:
    """Return how many decibels less power crosses than would if the two media touched.

    It is NaN where they would pass none, beyond the critical angle.
    """
    assert specimen.media is not None
    before, after = (HalfSpace.of(each, specimen.material) for each in specimen.media)
    bare = bare_transmission(before, after, np.radians(angles))
    return 10 * np.log10(np.where(bare > _NO_POWER, bare, np.nan) / transmitted.clip(1e-300))


class _Scattering:
    """A panel under a plane wave from the medium before it, at a batch of points."""

    def __init__(self, panel: Panel, before: HalfSpace, points: Points) -> None:
        self._solution = solution = Solution(panel, points)
        base, top = solution.waves
        incident, blocked, self._power = before.incident(points.omegas, np.abs(points.wavenumbers))
        solution.drive(matvec(base.compliance.through[:, 0].mT, blocked))
        scattered = matvec(base.compliance.through, solution.tractions[0])
        scattered[:, 0] += matvec(base.compliance.outer[:, 0], blocked) - incident
        self._outlet: Complexes = matvec(top.compliance.through, solution.tractions[1])
        self.transmitted = radiated(top.load, self._outlet) @ top.weights[:, 0] / self._power
        self.reflected = radiated(base.load, scattered) @ base.weights[:, 0] / self._power

    def gradient(self) -> Floats:
        top = self._solution.waves[1]
        by_motion = 2 * matvec(top.load.imag, self._outlet) / self._power[:, None, None]
        return self._solution.gradient([None, matvec(top.compliance.through.conj().mT, by_motion)])
