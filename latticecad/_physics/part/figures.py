"""A whole part's figures in SI units, on either model."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import Caution
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.build import with_printed_balls
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import length_mm
from latticecad._model.target import Model
from latticecad._physics.part.frame.model import FramePart, frame_part
from latticecad._physics.part.model import PartModel
from latticecad._physics.strength.loading import yield_strain
from latticecad._physics.waves.attenuation import DECIBELS

if TYPE_CHECKING:
    from latticecad._physics.part.frame.gradients import FrameGradients

USUAL_LEVEL = -1  # of the solid's mesh. docs/validation.md has its error
# A peak is sought with at least this loss factor, which is less than any printed material has.
# With none, a peak has neither a height nor a width.
_LEAST_LOSS = 1e-4
_SEARCH_POINTS = 24  # in each part of a band, besides the resonances
_ZOOMS, _ZOOM_POINTS = 4, 9
_QUICK_UNKNOWNS = 12_000  # with more, a sweep through hundreds of modes takes minutes


class PartFigures:
    """The mass, stiffness, modes and failure loads of a whole part, computed on demand.

    Attributes:
        part: The non-dimensional model, which may need refining for high frequencies.
        kilograms: Like ``hertz`` and ``newtons``, the SI value of a non-dimensional 1.
    """

    def __init__(
        self, specimen: Specimen, model: Model = "frame", level: int | None = None
    ) -> None:
        """Model the part with its exact joint masses. ``as_printed`` uses stock balls instead."""
        self.specimen, self.model = specimen, model
        self.metres, material = 1e-3 * length_mm(specimen), specimen.material
        self.kilograms = material.density * self.metres**3
        self.hertz = material.bar_speed / (2 * np.pi * self.metres)
        self.newtons = material.youngs_modulus * self.metres**2
        self.part: PartModel
        if model == "solid":
            from latticecad._physics.part.solid import solid_part

            self.part = solid_part(specimen, USUAL_LEVEL if level is None else level)
        else:
            self.part = frame_part(specimen)
        self._gradients: dict[PartModel, FrameGradients] = {}

    @classmethod
    def as_printed(cls, specimen: Specimen, model: Model = "frame") -> "PartFigures":
        """Model the part that `export` writes, whose joint masses are stock balls."""
        length_mm(specimen)
        return cls(with_printed_balls(specimen), model)

    @property
    def mass(self) -> float:
        """The part's mass in kg, with the balls and the ends, and without the payload."""
        return self.part.mass * self.kilograms

    @property
    def height(self) -> float:
        """The height of the lattice between the ends, in m."""
        return self.specimen.thickness * self.metres

    @property
    def section(self) -> float:
        """The mean area in m² of the shape or the block, across the direction."""
        return self.specimen.volume * self.metres**3 / self.height

    def stress(self, force: float) -> float:
        """Return the mean stress that a force in N causes, divided by the material's modulus."""
        return force / self.section / self.specimen.material.youngs_modulus

    @property
    def relative_density(self) -> float:
        """The mean density between the ends, with any balls, over the material's."""
        ends = self.part.rigid_ends or ends_of(whole_part(self.specimen), self.part.direction)
        solid = sum(end.volume for end in ends) / (1e3 * self.metres) ** 3
        return (self.part.mass - solid) / self.specimen.volume

    @property
    def spring_rate(self) -> float:
        """The part's static stiffness along the load direction, in N/m."""
        return self.part.spring_rate * self.newtons / self.metres

    def natural_frequencies(self, count: int) -> Floats:
        """Return the lowest natural frequencies in Hz, with the payload on the top."""
        return self.vibrating(count).modes(count).values * self.hertz

    def vibrating(self, count: int) -> PartModel:
        """Return a model that is fine enough for the lowest ``count`` modes."""
        omegas = self.part.modes(count).values
        # A model with fewer unknowns than that lacks the modes of its own struts.
        return self.part.resolving(omegas[-1] if len(omegas) == count else np.inf)

    @cached_property
    def bouncing(self) -> PartModel:
        """A model that is fine enough to resolve the axial mode."""
        return self.part.resolving(self.part.axial_mode[0])

    @property
    def axial_frequency(self) -> float:
        """The frequency in Hz of the mode with the most effective mass along the load direction."""
        return self.bouncing.axial_mode[0] * self.hertz

    def shaken(self, frequencies: Floats) -> PartModel:
        """Return a model that is fine enough for some frequencies in Hz."""
        return self.part.resolving(np.max(frequencies) / self.hertz)

    def is_quick_at(self, frequency: float) -> bool:
        """Tell whether the transmissibility up to a frequency in Hz takes only seconds."""
        small = len(self.part.force) <= _QUICK_UNKNOWNS  # or else refining it would be wasted
        return small and len(self.shaken(np.array([frequency])).force) <= _QUICK_UNKNOWNS

    def transmissibility(self, frequencies: Floats, loss_factor: float | None = None) -> Floats:
        """Return the top's motion over the base's in dB, at some frequencies in Hz."""
        loss = self.specimen.material.loss_factor if loss_factor is None else loss_factor
        return _decibels(self.shaken(frequencies), np.asarray(frequencies) / self.hertz, loss)

    def peak_loss(self, loss_factor: float | None = None) -> float:
        """Return the given or the material's loss factor, with a floor that keeps peaks finite."""
        loss = self.specimen.material.loss_factor if loss_factor is None else loss_factor
        return max(loss, _LEAST_LOSS)

    def peaks(self, limits: Floats, loss_factor: float | None = None) -> tuple[Floats, Floats]:
        """Find the greatest transmissibility between each two of some ascending frequencies.

        Returns its frequency in Hz and its value in dB. However sharp a peak is, it lies at a
        resonance, and the sweep knows where those are.
        """
        model, loss, edges = self.shaken(limits), self.peak_loss(loss_factor), limits / self.hertz
        omegas = np.linspace(edges[:-1], edges[1:], _SEARCH_POINTS).ravel()
        model.transmissibility(omegas, loss)
        poles = model.resonances(edges[0], edges[-1])
        omegas = np.r_[omegas, np.outer(poles, 1 + loss * np.linspace(-1, 1, 5)).ravel()]
        omegas = np.unique(omegas.clip(edges[0], edges[-1]))
        levels = _decibels(model, omegas, loss)
        within = (omegas >= edges[:-1, None]) & (omegas <= edges[1:, None])
        best = np.where(within, levels, -np.inf).argmax(axis=1)
        around = omegas[(best + np.array([[-1], [0], [1]])).clip(0, len(omegas) - 1)]
        parts, half = np.arange(len(best)), _ZOOM_POINTS // 2
        for _ in range(_ZOOMS):
            low, middle, high = around.clip(edges[:-1], edges[1:])
            tried = np.vstack(
                [
                    np.linspace(low, middle, half, endpoint=False),
                    np.linspace(middle, high, half + 1),
                ]
            )
            levels = _decibels(model, tried.ravel(), loss).reshape(tried.shape)
            best = levels.argmax(axis=0)
            around = tried[(best + np.array([[-1], [0], [1]])).clip(0, len(tried) - 1), parts]
        return around[1] * self.hertz, levels[best, parts]

    def first_yield(self) -> tuple[float, Floats]:
        """Return the load at first yield in N, and where that is, in the STL's millimetres."""
        load, place = self.part.first_yield(yield_strain(self.specimen.material))
        return load * self.newtons, 1e3 * self.metres * place

    def buckling_loads(self, count: int = 1) -> Floats:
        """Return the lowest loads at which the part buckles, in N."""
        return self.part.buckling(count).values * self.newtons

    def gradients(self, model: PartModel | None = None) -> "FrameGradients":
        """Return the cached gradient calculator for ``model``, by default the part's frame."""
        from latticecad._physics.part.frame.gradients import FrameGradients

        model = model or self.part
        assert isinstance(model, FramePart)
        if model not in self._gradients:
            self._gradients[model] = FrameGradients(model)
        return self._gradients[model]

    def cautions(self, frequency: float = 0.0) -> list[Caution]:
        """List the reasons to distrust the figures, up to a frequency in Hz."""
        return self.part.cautions(frequency / self.hertz)


def _decibels(model: PartModel, omegas: Floats, loss_factor: float) -> Floats:
    ratios = np.abs(model.transmissibility(omegas, loss_factor))
    return DECIBELS * np.log(ratios.clip(np.finfo(float).tiny))
