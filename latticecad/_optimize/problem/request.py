"""The same request in another material, at another size, or for the next print."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from latticecad._model.design import Design, Physical, Range, Sizes, sizes_of
from latticecad._model.material import Material
from latticecad._model.media import impedance_of, substance_of
from latticecad._model.quantity import unit_scale
from latticecad._model.scale import si_factor
from latticecad._model.sized import free_groups, sized_layers
from latticecad._optimize.problem.goals import goal_kind
from latticecad._optimize.quantities import quantity_of

# A result that does not record its ranges may have its areas halved or doubled.
_REOPENED = 2.0


def with_material(design: Design, material: Material) -> Design:
    """Change the material. L, the frequency, masses, media and goals keep their values in SI."""
    old = design.material
    heavier = old.density / material.density

    def sizes(given: Sizes) -> Sizes:
        return replace(given, masses=_scaled(given.masses, heavier, float))

    def medium(impedance: float) -> float:
        if substance := substance_of(impedance):
            return impedance_of(substance, material)
        return impedance * si_factor("impedance", old) / si_factor("impedance", material)

    return replace(
        _rescaled(design, old.bar_speed / material.bar_speed, material),
        media=design.media and (medium(design.media[0]), medium(design.media[1])),
        masses=_scaled(design.masses, heavier, float),
        layers=tuple(map(sizes, design.layers)),
        ranges=design.ranges and sizes(design.ranges),
    )


def at_length(design: Design, length: float) -> Design:
    """Return the design at cell length ``length``, keeping its frequency and sizes with units."""
    assert design.length is not None
    ratio = length / design.length

    def scaled(sizes: Any) -> Any:
        areas = _scaled(sizes.areas, ratio**-2, Physical)
        masses = _scaled(sizes.masses, ratio**-3, Physical)
        spheres = _scaled(sizes.spheres, 1 / ratio, Physical)
        return replace(sizes, areas=areas, masses=masses, spheres=spheres)

    layers = tuple(map(scaled, design.layers))
    return replace(scaled(_rescaled(design, ratio, design.material)), length=length, layers=layers)


def next_request(design: Design, material: Material, bias: float) -> Design:
    """Turn a result back into a request, for a printer with this material and this bias in mm."""
    if design.target is not None:
        ranges = design.ranges or _ranges_about(design)
        # The first search chose the branch, and the next is for a real part.
        target = replace(design.target, branch=None, model=None)
        design = replace(design, **vars(ranges), target=target, layers=(), ranges=None)
    uncertainty = replace(design.uncertainty, bias=bias)
    return replace(with_material(design, material), uncertainty=uncertainty)


def _ranges_about(design: Design) -> Sizes:
    """Return search ranges around the areas of a result that has no recorded ranges."""
    if free_groups(design):  # as a graded result has
        return sizes_of(design)
    cell = sized_layers(design)[0]
    lattice = cell.lattice
    fill = lattice.lengths @ [cell.areas[group] for group in lattice.strut_groups] / lattice.volume
    growth = max(1.0, min(_REOPENED, 1 / fill))
    areas = {group: Range(area / _REOPENED, area * growth) for group, area in cell.areas.items()}
    return replace(sizes_of(design), areas={**design.areas, **areas}, socket_masses={})


def _rescaled(design: Design, ratio: float, material: Material) -> Design:
    """Multiply every omega in a design by a ratio, and restate its goals for a material."""
    if (target := design.target) is not None:
        goals = {}
        for name, goal in target.goals.items():
            quantity = quantity_of(target, name)
            units = unit_scale(quantity, design.material) / unit_scale(quantity, material)
            goals[name] = goal_kind(goal).rescaled(units, ratio)
        target = replace(target, goals=goals, band=_times(target.band, ratio))
    return replace(design, omega=ratio * design.omega, material=material, target=target)


def _times(value: Any, ratio: float, kind: type = Real) -> Any:
    """Multiply a number of one type by a ratio, or both ends of a pair. Leave all else as it is."""
    if isinstance(value, tuple):
        return type(value)(*(_times(end, ratio, kind) for end in value))
    scaled = ratio * value if isinstance(value, float | int) and isinstance(value, kind) else value
    return Physical(scaled) if isinstance(value, Physical) else scaled


def _scaled(entries: Mapping[str, Any], ratio: float, kind: type[float]) -> dict[str, Any]:
    """Multiply the numbers of one type by a ratio, in ranges too. Ties and balls are unchanged."""
    return {group: _times(value, ratio, kind) for group, value in entries.items()}


def with_finite_joints(design: Design) -> Design:
    """Switch the frame to finite joints, with which it comes nearest to the solid."""
    return replace(design, beam=replace(design.beam, joints="finite"))


def frame_for_target(design: Design) -> Design:
    """Return the design with finite joints if its target is on the solid, or else unchanged."""
    on_solid = design.target is not None and design.target.model == "solid"
    return with_finite_joints(design) if on_solid else design
