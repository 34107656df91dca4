"""Dispersion curves, band diagrams, speed by direction and attainable regions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from latticecad._base.arrays import Bools, Floats
from latticecad._bloch.medium import CEILING, FAMILIES
from latticecad._model.design import Design, lattice_of
from latticecad._model.scale import SHOWN_UNITS, si_factor, si_text
from latticecad._physics.waves.analysis import Analysis, Branch
from latticecad._physics.waves.directions import Directions
from latticecad._physics.waves.zone import Bands, path_corners
from latticecad._view.figures import (
    COLOURS,
    MODEL_COLOURS,
    OMEGA_LABEL,
    WAVENUMBER_LABEL,
    add_hertz_axis,
    literal,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from latticecad._optimize.studies.regions import Region

_FAMILY_COLOURS = dict(zip(FAMILIES, COLOURS, strict=False))
_AXIS_LABELS = {
    "density": "density ρ / ρs",
    "speed": "group speed c / √(Es/ρs)",
    "stiffness": "stiffness over Es (in a bulk lattice, sides held)",
    "impedance": "impedance ρ c / √(Es ρs)",
}


def draw_branches(axis: Any, branches: Sequence[Branch], label: str, **style: Any) -> None:
    for index, branch in enumerate(branches):
        reach = np.diff(branch.wavenumbers) * (
            2 * np.fmax(*np.abs([branch.speeds[1:], branch.speeds[:-1]])) + 0.15
        )
        curve = _broken(branch.wavenumbers, branch.omegas, np.abs(np.diff(branch.omegas)) > reach)
        axis.plot(*curve, label=None if index else label, **style)


def _broken(x: Floats, y: Floats, jumps: Bools) -> tuple[Floats, Floats]:
    """Insert NaN where a branch jumps from one curve to another, so that no line joins them."""
    places = np.flatnonzero(jumps) + 1
    return np.insert(x, places, np.nan), np.insert(y, places, np.nan)


def frame_dispersion_axis(axis: Any, design: Design, zone: float) -> None:
    axis.axhline(design.omega, color="0.3", linestyle=":", linewidth=1)
    axis.set(xlim=(0, zone), ylim=(0, CEILING * design.omega))
    axis.set(xlabel=WAVENUMBER_LABEL, ylabel=OMEGA_LABEL)


def dispersion_figure(analyses: Sequence[Analysis]) -> "Figure":
    figure, (axis,) = new_figure()
    design = analyses[0].design
    for analysis in analyses:
        colour = MODEL_COLOURS[analysis.model]
        speeds = ", ".join(
            si_text("speed", wave.speed, design.material) for wave in analysis.waves[:3]
        )
        dashed = analysis.model == "frame" and len(analyses) > 1
        label = f"{analysis.model} model: {speeds or 'band gap'}"
        draw_branches(
            axis, analysis.branches, label, color=colour, linestyle="--" if dashed else "-"
        )
        wavenumbers = [wave.wavenumber for wave in analysis.waves]
        axis.plot(wavenumbers, [design.omega] * len(wavenumbers), "o", color=colour)
    for low, high in analyses[-1].gaps:
        axis.axhspan(low, high, color="0.9", zorder=0)
    frame_dispersion_axis(axis, design, analyses[0].medium.direction.zone)
    add_hertz_axis(axis, design)
    gaps = f" (grey: {analyses[-1].model} gaps)" if analyses[-1].gaps else ""
    axis.set_title(f"{literal(design.cell.name)}: {analyses[0].family} branches{gaps}")
    if any(analysis.branches for analysis in analyses):
        axis.legend(loc="lower right")
    return figure


def bands_figure(design: Design, bands: Bands, zone: float) -> "Figure":
    column = lattice_of(design).periodic == 1
    figure, axes = new_figure(1 if column else 2, width=6.4 if column else 11)
    whole, labelled = axes[0], axes[-1]
    breaks = np.flatnonzero(np.diff(bands.distances) == 0) + 1
    curves = (np.insert(each, breaks, np.nan, axis=0) for each in (bands.distances, bands.omegas))
    whole.plot(*curves, color="0.75" if column else "0.2", linewidth=1)
    for low, high in bands.gaps["complete"]:
        whole.axhspan(low, high, color=COLOURS[4], alpha=0.25, linewidth=0)
    for family, colour in _FAMILY_COLOURS.items():
        draw_branches(
            labelled, [b for b in bands.branches if b.family == family], family, color=colour
        )
    frame_dispersion_axis(labelled, design, zone)
    add_hertz_axis(labelled, design)
    labelled.legend(loc="lower right")
    labelled.set_title(
        "grey: other symmetry classes" if column else "along the direction of travel"
    )
    if not column:
        frame_dispersion_axis(whole, design, bands.distances[-1])
        whole.set_xticks(path_corners(bands), [name.replace("G", "Γ") for name in bands.path])
        whole.set(xlabel="", title="every band")
    shaded = "complete gaps shaded" if bands.gaps["complete"] else "no complete gap"
    figure.suptitle(f"{literal(design.cell.name)}, {bands.model} model: {shaded}")
    return figure


def directions_figure(result: Directions) -> "Figure":
    from matplotlib.figure import Figure

    design, plane, angles, speeds = result.design, result.plane, result.angles, result.speeds
    figure = Figure(figsize=(6, 5.6), layout="constrained")
    axis: Any = figure.add_subplot(projection="polar")
    around = np.radians(np.r_[angles, angles + 180, angles[0]])
    factor = design.material.bar_speed
    for family, colour in _FAMILY_COLOURS.items():
        for index, curve in enumerate(speeds.get(family, np.zeros((0, 0))).T):
            radii = factor * np.r_[curve, curve, curve[0]]
            jumps = np.abs(np.diff(radii)) > 0.2 * radii[1:]
            style = {"color": colour, "markersize": 3, "label": None if index else family}
            axis.plot(*_broken(around, radii, jumps), ".-", **style)
    axis.set_rlim(bottom=0)
    axis.set_title(
        f"{literal(design.cell.name)}, {result.model} model: group speed along the wave, m/s\n"
        f"by angle from {plane[0]} towards {plane[1]}"
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def regions_figure(design: Design, regions: Sequence["Region"]) -> "Figure":
    from latticecad._optimize.studies.regions import HULL_PLANE, PLANES  # loads the optimiser

    figure, axes = new_figure(len(PLANES), width=14)
    for axis, (x, y) in zip(axes, PLANES, strict=True):
        own = [region for region in regions if (region.x, region.y) == (x, y)]
        for index, region in enumerate(own):
            draw_region(axis, region, COLOURS[index % len(COLOURS)], hull=(x, y) == HULL_PLANE)
        axis.set(xlabel=_AXIS_LABELS[x], ylabel=_AXIS_LABELS[y], xlim=(0, None), ylim=(0, None))
        for quantity, add, side in (
            (x, axis.secondary_xaxis, "top"),
            (y, axis.secondary_yaxis, "right"),
        ):
            unit, size = SHOWN_UNITS[quantity]
            factor = si_factor(quantity, design.material) / size
            second = add(side, functions=(lambda v, f=factor: v * f, lambda v, f=factor: v / f))
            (second.set_xlabel if side == "top" else second.set_ylabel)(unit)
    if any(region.upper for region in regions):
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    material = literal(design.material.name)
    figure.suptitle(
        f"Attainable at ω = {design.omega:.3g} in {material}, frame model (dashed: convex hull)"
    )
    return figure


def draw_region(axis: Any, region: "Region", colour: str, *, hull: bool) -> None:
    if not region.upper:
        return
    outline = np.array([(point.x, point.y) for point in (*region.upper, *region.lower[::-1])]).T
    axis.fill(*outline, facecolor=colour, alpha=0.2, linewidth=0)
    axis.plot(
        *np.c_[outline, outline[:, 0]], color=colour, linewidth=1.3, label=literal(region.cell)
    )
    if hull:
        corners = np.array([(point.x, point.y) for point in (*region.hull, region.hull[0])]).T
        axis.plot(*corners, color=colour, linestyle="--", linewidth=0.8)
