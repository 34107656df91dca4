"""One design in one scenario: what every quantity is worked out from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import block_diag

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.errors import LatticecadError
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._model.design import Design, length_mm
from latticecad._model.quantity import Quantity, unit_scale
from latticecad._model.target import Family
from latticecad._optimize.problem.request import with_material
from latticecad._optimize.problem.wave import FollowedWave, Gradient
from latticecad._optimize.quantities import PartQuantity, quantity_of

# From the sizes of all layers to a model of each.
Models: TypeAlias = Callable[[Floats], tuple[Medium, ...]]

_STEP = 1e-6  # of a size, in a difference: near the root of an eigen-solve's rounding error
_TYPICAL_MASS = 1e-3  # sets the step for a mass of zero
_THINNEST = 0.05  # of its diameter: what is left of a strut that a print error would remove


class Scenario(NamedTuple):
    """How a print differs from its design: in mm on every diameter, and as a share of modulus."""

    diameter: float = 0.0
    modulus: float = 0.0


@dataclass(eq=False)
class State:
    """Figures are worked out when first asked for, and kept. Gradients are for the frame alone.

    Attributes:
        design: The request, for its target, media and part. Its own sizes are not used.
        sizes: For each layer in turn, each strut group's area and then each joint group's mass.
        free: The sizes that the search can change, which are all that differences need.
        media: The model of each layer, which ``models`` made from ``sizes``.
        thorough: Whether these figures will be reported, so that no pains should be spared.
    """

    design: Design
    models: Models
    sizes: Floats
    free: Bools
    omegas: Floats
    media: tuple[Medium, ...]
    followed: FollowedWave | None = None
    thorough: bool = False
    _kept: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def family(self) -> Family:
        return self.design.target.family if self.design.target else "longitudinal"

    @property
    def wave(self) -> FollowedWave:
        assert self.followed is not None
        return self.followed

    @property
    def frames(self) -> list[FrameModel]:
        return [medium for medium in self.media if isinstance(medium, FrameModel)]

    def quantity(self, name: str) -> Quantity:
        return quantity_of(self.design.target, name)

    def kept(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """``work(self, *arguments)``, done once."""
        if (key := (work, *arguments)) not in self._kept:
            self._kept[key] = work(self, *arguments)
        return self._kept[key]

    def candidates(self, name: str) -> Floats:
        """A row for each case (a frequency, a layer), and a column for each rival candidate."""
        return self.kept(_candidates, name)

    def governing(self, name: str) -> Ints:
        """Which candidate counts in each case."""
        sign = -1 if self.quantity(name).governing == "greatest" else 1
        return (sign * self.candidates(name)).argmin(axis=1)

    def values(self, name: str) -> Floats:
        rows = self.candidates(name)
        return rows[np.arange(len(rows)), self.governing(name)] if rows.shape[1] > 1 else rows[:, 0]

    def gradient(self, name: str) -> Gradient:
        """Of ``candidates``, at fixed wavenumbers."""
        return self.kept(_gradient, name)

    def slopes(self, name: str) -> Floats:
        """Of ``values``, by each size, at fixed frequencies."""
        by_sizes, by_wavenumber = self.gradient(name)
        slopes = by_sizes[np.arange(len(by_sizes)), self.governing(name)]
        if not by_wavenumber.any():
            return slopes
        of_omega, speeds = self.wave.omega_gradient
        return slopes - (by_wavenumber / np.where(speeds, speeds, np.inf))[:, None] * of_omega

    def printed(self, scenario: Scenario) -> "State":
        """The same design and wave, as a print with those errors would have them."""
        return self.kept(_printed, scenario)

    def printed_values(self, name: str, scenario: Scenario) -> Floats:
        """In the units of this state's own material."""
        return self._unit_ratio(name, scenario) * self.printed(scenario).values(name)

    def printed_slopes(self, name: str, scenario: Scenario) -> Floats:
        other = self.printed(scenario)
        stretch = np.sqrt(other.sizes / np.where(self.is_area, self.sizes, 1))
        stretch = np.where(self.is_area, stretch, 1)
        return self._unit_ratio(name, scenario) * other.slopes(name) * stretch

    @property
    def is_area(self) -> Bools:
        cell = self.media[0].cell
        return np.tile(
            np.arange(len(cell.areas) + len(cell.loads)) < len(cell.areas), len(self.media)
        )

    def _unit_ratio(self, name: str, scenario: Scenario) -> float:
        quantity, material = self.quantity(name), self.printed(scenario).design.material
        return unit_scale(quantity, material) / unit_scale(quantity, self.design.material)


def _candidates(state: State, name: str) -> Floats:
    quantity = state.quantity(name)
    if isinstance(quantity, PartQuantity):
        values = np.atleast_1d(quantity.value(state))
    else:
        values = np.array([np.ravel(quantity.value(medium)) for medium in state.media], dtype=float)
    if np.isnan(values).any() or not values.size:
        raise LatticecadError(f"The quantity '{name}' gave NaN or nothing. It must give numbers.")
    return values.reshape(-1, values.shape[-1] if quantity.governing else 1)


def _gradient(state: State, name: str) -> Gradient:
    quantity, shape = state.quantity(name), state.candidates(name).shape
    if isinstance(quantity, PartQuantity):
        found = (quantity.gradient or _by_part(quantity))(state)
    else:
        layers = zip(state.frames, state.free.reshape(len(state.media), -1), strict=True)
        found = block_diag(*(_layer_gradient(quantity, *layer) for layer in layers))
    by_sizes, by_wavenumber = found if isinstance(found, Gradient) else Gradient(found)
    if by_sizes.size != np.prod(shape) * len(state.sizes):
        raise LatticecadError(
            f"The gradient of '{name}' needs a row for each value, and a column for each strut "
            "group and each joint group."
        )
    return Gradient(by_sizes.reshape(*shape, -1), by_wavenumber)


def _by_part(quantity: PartQuantity) -> Callable[[State], Floats]:
    def differences(state: State) -> Floats:
        def value(sizes: Floats) -> Any:
            return quantity.value(replace(state, sizes=sizes, media=state.models(sizes)))

        return _differences(value, state.sizes, state.free)

    return differences


def _layer_gradient(quantity: Quantity, frame: FrameModel, free: Bools) -> Floats:
    if quantity.gradient is not None:
        return np.atleast_2d(np.asarray(quantity.gradient(frame), dtype=float))
    return _differences(lambda sizes: quantity.value(frame.resized(sizes)), frame.variables, free)


def _differences(value: Callable[[Floats], Any], sizes: Floats, free: Bools) -> Floats:
    here = np.ravel(value(sizes))
    slopes = np.zeros((len(here), len(sizes)))
    for column in np.flatnonzero(free):
        moved = sizes.copy()
        moved[column] += (step := _STEP * max(sizes[column], _TYPICAL_MASS))
        slopes[:, column] = (np.ravel(value(moved)) - here) / step
    return slopes


def _printed(state: State, scenario: Scenario) -> State:
    design, omegas, sizes, media = state.design, state.omegas, state.sizes, state.media
    if scenario.modulus:
        # Non-dimensional matrices know nothing of the modulus, so they serve again.
        same_struts = state.printed(Scenario(scenario.diameter))
        sizes, media = same_struts.sizes, same_struts.media
        modulus = design.material.youngs_modulus * (1 + scenario.modulus)
        design = with_material(design, replace(design.material, youngs_modulus=modulus))
        omegas = omegas * design.omega / state.design.omega
    elif scenario.diameter:
        step, roots = scenario.diameter / length_mm(design) * np.pi**0.5 / 2, np.sqrt(sizes.clip(0))
        sizes = np.where(state.is_area, np.maximum(roots + step, _THINNEST * roots) ** 2, sizes)
        media = state.models(sizes)
    wave = state.followed and state.wave.continued(media[0], omegas / state.wave.factors[0])
    return replace(state, design=design, sizes=sizes, omegas=omegas, media=media, followed=wave)
