"""The test sample's transfer function, with the error in strut diameter as a parameter.

A ``growth`` is how many millimetres thicker than in the design every strut came out.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._bloch.medium import Medium, forward_wave
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import COARSE
from latticecad._fem.solids.model import SolidModel
from latticecad._model.sized import SizedCell
from latticecad._model.target import Model
from latticecad._physics.sample.chain import Chain
from latticecad._physics.sample.sample import Bench, over_layers
from latticecad._signals.calibration.weighing import grown, thinnest_strut
from latticecad._signals.simulation.window import BANDWIDTH

# From frequencies, a loss factor and a growth to each face's motion over the base's.
Transfer: TypeAlias = Callable[[Complexes, float, float], Complexes]

_KEPT = 12  # models, of the growths last asked for
_GAP_WAVENUMBER = 0.5  # on the first branch, where the carrier itself has no wave
_APART = 0.02  # of the thinnest strut. Two meshes nearer than this differ mostly by their noise
_SETTLED = 0.004  # of the thinnest strut: so near to a mesh, interpolation adds nothing


class PrintModel:
    """The print's response on the frame model, which is cheap enough to build for every growth.

    Attributes:
        latest: The layers that were last solved.
    """

    trials = 7  # growths from which a search may start
    advice = " A real part is nearer to --model solid."  # for a fit that fails

    def __init__(self, layers: Sequence[SizedCell], bench: Bench, carrier: float) -> None:
        self._layers, self._bench, self._carrier = layers, bench, carrier
        self._media = lru_cache(maxsize=_KEPT)(self._build)
        self.latest: Sequence[Medium] = ()

    def exact(self, omegas: Complexes, loss_factor: float, growth: float) -> Complexes:
        """Return each face's motion over the base's, on a model that is built at this growth."""
        self.latest, chain = self._media(growth)
        return self._bench.faces(chain, omegas, loss_factor)

    def near(self, growth: float, *, held: bool) -> Transfer:
        """Return a transfer function that is smooth in the diameter error and accurate near
        ``growth``. ``held`` means that the fit keeps it fixed."""
        return self.exact

    def is_settled(self, growth: float) -> bool:
        """Tell whether the last transfer function from ``near`` is accurate at this growth."""
        return True

    def coarser(self) -> tuple[Transfer, float] | None:
        """Return the last transfer function on a coarser mesh, or None if the model has no mesh.

        It is brought to the finer mesh's pace. The ratio of the two paces is returned beside it.
        """
        return None

    @cached_property
    def _frames(self) -> list[FrameModel]:
        return [FrameModel.of(cell, BANDWIDTH * self._carrier) for cell in self._layers]

    def _build(self, growth: float) -> tuple[Sequence[Medium], Chain]:
        media = []
        for frame in self._frames:
            cell = grown(frame.cell, growth)
            masses = cell.lattice.split(frame.variables)[1]
            sizes = [*cell.areas.values(), *masses, *cell.spheres.values()]
            media.append(frame.resized(np.array(sizes)))
        return media, Chain(media)


class SolidPrintModel(PrintModel):
    """The print's response on the solid model, interpolated between the meshes of two growths.

    A new mesh takes seconds and brings its own noise. Signals that are out of step cannot be
    averaged, so both are first brought to one pace: the frequency of a wave of fixed length.
    """

    trials = 3
    advice = ""

    def __init__(self, layers: Sequence[SizedCell], bench: Bench, carrier: float) -> None:
        super().__init__(layers, bench, carrier)
        self._thinnest = thinnest_strut(layers)
        self._meshed: list[float] = []
        self._anchor = 0.0
        self._local: Transfer = self.exact

    def near(self, growth: float, *, held: bool) -> Transfer:
        known = sorted(self._meshed, key=lambda each: abs(each - growth))
        close = [each for each in known if abs(each - growth) <= _SETTLED * self._thinnest]
        self._anchor = first = close[0] if close and not held else growth
        if held:
            return self.exact
        apart = _APART * self._thinnest
        others = [each for each in known if 0.99 * apart <= abs(each - first) <= 4 * apart]
        second = others[0] if others else first + apart
        ratio = self._pace(self._media(second)[0])

        def transfer(omegas: Complexes, loss_factor: float, growth: float) -> Complexes:
            share = (growth - first) / (second - first)
            own = self.exact(omegas / ratio**share, loss_factor, first)
            other = self.exact(omegas / ratio ** (share - 1), loss_factor, second)
            return own + share * (other - own)

        self._local = transfer
        return transfer

    def is_settled(self, growth: float) -> bool:
        return abs(growth - self._anchor) <= _SETTLED * self._thinnest

    def coarser(self) -> tuple[Transfer, float]:
        anchor, local = self._anchor, self._local
        media, chain = self._build(anchor, COARSE)
        ratio = self._pace(media)

        def transfer(omegas: Complexes, loss_factor: float, growth: float) -> Complexes:
            coarse = self._bench.faces(chain, omegas * ratio, loss_factor)
            fine = self.exact(omegas, loss_factor, anchor)
            return local(omegas, loss_factor, growth) + coarse - fine

        return transfer, ratio

    def _build(self, growth: float, level: int = 0) -> tuple[Sequence[Medium], Chain]:
        self._meshed.append(growth)
        media = [
            SolidModel.of(grown(cell, growth), level=level, ceiling=BANDWIDTH * self._carrier)
            for cell in self._layers
        ]
        return media, Chain(media)

    def _pace(self, media: Sequence[Medium]) -> float:
        """Return the ratio of these layers' wave frequency to the anchor mesh's, at equal k."""
        paces = []
        for medium, anchor in zip(media, self._media(self._anchor)[0], strict=True):
            wave = forward_wave(anchor.waves(self._carrier))
            wavenumber, branch = (wave.wavenumber, wave.branch) if wave else (_GAP_WAVENUMBER, 1)
            own, known = (
                min(each.modes(wavenumber, "longitudinal"), key=lambda m: abs(m.branch - branch))
                for each in (medium, anchor)
            )
            paces.append(own.omega / known.omega)
        return over_layers(paces)


PRINT_MODELS: dict[Model, type[PrintModel]] = {"frame": PrintModel, "solid": SolidPrintModel}
