"""One design at some frequencies: what every quantity is worked out from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import block_diag

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.errors import LatticecadError
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel, as_frame
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._model.design import Design
from latticecad._model.quantity import Quantity, unit_scale
from latticecad._model.target import Family, Model
from latticecad._optimize.problem.request import with_material
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import FollowedWave, Gradient
from latticecad._optimize.quantities import inputs_of, quantity_of

_STEP = 1e-6  # of a size, in a difference: near the root of an eigen-solve's rounding error
_TYPICAL_SIZE = 1e-3  # sets the step for a size of zero
_THINNEST_PLATE = 0.05  # of its thickness: what is left of one that a print error would remove

_PART_MODELS: WeakKeyDictionary[Medium, dict[object, Any]] = WeakKeyDictionary()


class Scenario(NamedTuple):
    """How a print differs from its design.

    ``diameter`` is in mm on every strut, and ``plates`` in mm on each end plate's thickness.
    ``modulus`` is a share of Young's modulus.
    """

    diameter: float = 0.0
    modulus: float = 0.0
    plates: float = 0.0


class NoWaveError(LatticecadError):
    """A quantity asked for the search's wave, and the search follows none."""


@dataclass(eq=False, kw_only=True)
class State:
    """The design that a search is trying, as it is given to a Quantity's ``value``.

    Its members other than these and ``specimen``, ``model`` and ``kept`` serve the search itself.

    Attributes:
        layers: The Medium of each layer, in order along the part. A uniform part has one.
        omegas: The non-dimensional frequencies: some across the target's band, or the design's own.
        mesh_level: None on the frame. On the solid it rises from -1, as the mesh is refined.
        sizes: For each layer in turn: each strut group's area, each joint group's mass, and then
            each joint group's sphere if the design has spheres.
    """

    layers: tuple[Medium, ...]
    omegas: Floats
    mesh_level: int | None = None
    sizes: Floats
    variables: Variables
    models: Callable[[Floats], tuple[Medium, ...]]  # makes ``layers`` from ``sizes``
    free: Bools  # the sizes that can change, which are all that differences need
    followed: FollowedWave | None = None
    thorough: bool = False  # whether these figures will be reported, and must be exact
    # A quantity may set this. Designs that differ in it meet the goals in unlike ways.
    regime: object = field(default=None, init=False)
    _kept: dict[Any, Any] = field(default_factory=dict, init=False)

    @cached_property
    def specimen(self) -> Specimen:
        """The part, with the sizes that are being tried and with any print errors."""
        return specimen_of(self.variables.fixed_design(self.sizes))

    @property
    def model(self) -> Model:
        """Whether the value is wanted on the "frame" or on the "solid"."""
        return self.layers[0].model

    def kept(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``work(state, *arguments)``, cached on this state so that quantities share it."""
        if (key := (work, *arguments)) not in self._kept:
            self._kept[key] = work(self, *arguments)
        return self._kept[key]

    def part_model(self, build: Callable[["State"], Any]) -> Any:
        """Return ``build(state)``, a model of the part that does not depend on the frequencies.

        It is kept as long as the layers' models are, so a search meshes each solid part only once.
        The model must not hold on to the state or its layers.
        """
        built = _PART_MODELS.setdefault(self.layers[0], {})
        key = build, self.sizes.tobytes(), self.design.material, self.design.part
        if key not in built:
            built[key] = build(self)
        return built[key]

    @property
    def design(self) -> Design:
        """The request, for its target and options. Its own sizes are still ranges."""
        return self.variables.design

    @property
    def family(self) -> Family:
        """The family of waves that the target is about."""
        return self.design.target.family if self.design.target else "longitudinal"

    @property
    def wave(self) -> FollowedWave:
        """The wave that the search follows. Raises NoWaveError if it follows none."""
        if self.followed is None:
            raise NoWaveError("A quantity that uses the wave's speed must list it under `takes`.")
        return self.followed

    @property
    def frames(self) -> list[FrameModel]:
        """The layers as frame models, which are what gradients need."""
        return list(map(as_frame, self.layers))

    def candidates(self, quantity: Quantity) -> Floats:
        """Return a quantity's candidate values, of shape (cases, candidates).

        A case is a frequency or a layer. Its least or greatest candidate is the quantity's value.
        """
        return self.kept(_candidates, quantity)

    def governing(self, quantity: Quantity) -> Ints:
        """Return the column of ``candidates`` that gives the quantity's value in each case."""
        sign = -1 if quantity.governing == "greatest" else 1
        return (sign * self.candidates(quantity)).argmin(axis=1)

    def values(self, name: Quantity | str) -> Floats:
        """Return a quantity's value in each case."""
        quantity = quantity_of(self.design.target, name)
        rows = self.candidates(quantity)
        if rows.shape[1] == 1:
            return rows[:, 0]
        return rows[np.arange(len(rows)), self.governing(quantity)]

    def gradient(self, quantity: Quantity) -> Gradient:
        """Return the derivatives of ``candidates``, with the wavenumbers held fixed."""
        return self.kept(_gradient, quantity)

    def slopes(self, quantity: Quantity) -> Floats:
        """Return the derivatives of ``values`` by each size, with the frequencies held fixed."""
        slopes, by_wavenumber = _governing_gradient(self, quantity)
        if not by_wavenumber.any():
            return slopes
        of_omega, speeds = self.wave.omega_gradient
        return slopes - (by_wavenumber / np.where(speeds, speeds, np.inf))[:, None] * of_omega

    def printed(self, scenario: Scenario) -> "State":
        """Return the state with a scenario's print errors applied, following the same wave."""
        return self.kept(_printed, scenario) if any(scenario) else self

    def printed_values(self, quantity: Quantity, scenario: Scenario) -> Floats:
        """Return ``values`` under a scenario's print errors, in the nominal material's units."""
        return self._unit_ratio(quantity, scenario) * self.printed(scenario).values(quantity)

    def printed_slopes(self, quantity: Quantity, scenario: Scenario) -> Floats:
        """Return the derivatives of ``printed_values`` by the sizes as designed."""
        slopes = self._unit_ratio(quantity, scenario) * self.printed(scenario).slopes(quantity)
        return slopes * self.variables.printed(self.sizes, scenario.diameter)[1]

    def _unit_ratio(self, quantity: Quantity, scenario: Scenario) -> float:
        material = self.printed(scenario).design.material
        return unit_scale(quantity, material) / unit_scale(quantity, self.design.material)


def _candidates(state: State, quantity: Quantity) -> Floats:
    """Evaluate a quantity as an array of shape (cases, candidates). Raise on NaN or no values."""
    found: Any
    if quantity.takes == "medium":
        found = [np.ravel(quantity.value(layer)) for layer in state.layers]
    elif quantity.takes == "state":
        found = quantity.value(state)
    else:
        found = quantity.value(*map(state.values, inputs_of(quantity)))
    values = np.atleast_1d(np.asarray(found, dtype=float))
    if np.isnan(values).any() or not values.size:
        raise LatticecadError(
            f"The quantity '{quantity.name}' gave NaN or nothing. It must give numbers."
        )
    return values.reshape(-1, values.shape[-1] if quantity.governing else 1)


def _gradient(state: State, quantity: Quantity) -> Gradient:
    """Differentiate a quantity by its own ``gradient``, the chain rule or finite differences."""
    shape = state.candidates(quantity).shape
    if inputs_of(quantity):
        found = _chain_rule(state, quantity)
    elif quantity.gradient is None:
        found = _differences(state, quantity)
    elif quantity.takes == "medium":
        found = block_diag(*map(quantity.gradient, state.frames))
    else:
        found = quantity.gradient(state)
    if not isinstance(found, Gradient):
        found = Gradient(np.asarray(found, dtype=float))
    if found.by_sizes.size != np.prod(shape) * len(state.sizes):
        raise LatticecadError(
            f"The gradient of '{quantity.name}' needs a row for each value, and a column for each "
            "strut group and each joint group."
        )
    return found._replace(by_sizes=found.by_sizes.reshape(*shape, -1))


def _governing_gradient(state: State, quantity: Quantity) -> Gradient:
    by_sizes, by_wavenumber = state.gradient(quantity)
    return Gradient(by_sizes[np.arange(len(by_sizes)), state.governing(quantity)], by_wavenumber)


def _chain_rule(state: State, quantity: Quantity) -> Any:
    """Differentiate a derived quantity by the chain rule, from the gradients of its inputs."""
    values = [state.values(each) for each in inputs_of(quantity)]
    by_sizes = by_wavenumber = np.zeros(1)
    for place, each in enumerate(inputs_of(quantity)):
        step = _STEP * np.where(values[place], values[place], 1)
        above, below = (
            quantity.value(*values[:place], values[place] + move, *values[place + 1 :])
            for move in (step, -step)
        )
        partial, inner = np.subtract(above, below) / (2 * step), _governing_gradient(state, each)
        by_sizes = by_sizes + partial[:, None] * inner.by_sizes
        by_wavenumber = by_wavenumber + partial * inner.by_wavenumber
    return Gradient(by_sizes, by_wavenumber)


def _differences(state: State, quantity: Quantity) -> Any:
    """Differentiate a quantity by each free size, with forward differences."""
    here = state.candidates(quantity)
    slopes = np.zeros((*here.shape, len(state.sizes)))
    for column in np.flatnonzero(state.free):
        moved = state.kept(_moved, column)
        slopes[..., column] = (moved.candidates(quantity) - here) / (
            moved.sizes - state.sizes
        ).max()
    return slopes


def _moved(state: State, column: int) -> State:
    """Return the state with one size increased by a finite-difference step.

    The other layers keep their models and cached solutions.
    """
    sizes, layers = state.sizes.copy(), list(state.layers)
    sizes[column] += _STEP * max(sizes[column], _TYPICAL_SIZE)
    layer = column * len(layers) // len(sizes)
    layers[layer] = state.frames[layer].resized(sizes.reshape(len(layers), -1)[layer])
    return replace(state, sizes=sizes, layers=tuple(layers), followed=None)


def _printed(state: State, scenario: Scenario) -> State:
    """Build the state of a print with a scenario's errors, and find the same wave in it."""
    if scenario.modulus or scenario.plates:
        # The layers' non-dimensional matrices depend on neither, so they serve again.
        design, material, part = state.design, state.design.material, state.design.part
        modulus = material.youngs_modulus * (1 + scenario.modulus)
        plates = max(part.end_plates + scenario.plates, _THINNEST_PLATE * part.end_plates)
        design = with_material(design, replace(material, youngs_modulus=modulus))
        design = replace(design, part=replace(part, end_plates=plates))
        other = replace(
            state.printed(Scenario(scenario.diameter)),
            variables=state.variables.for_design(design),
            omegas=state.omegas * design.omega / state.design.omega,
        )
    else:
        sizes, _ = state.variables.printed(state.sizes, scenario.diameter)
        other = replace(state, sizes=sizes, layers=state.models(sizes))
    other.followed = state.followed and state.wave.continued(other.layers[0], other.omegas)
    return other
