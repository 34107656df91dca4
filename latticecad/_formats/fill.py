"""How full a design file's cell is: sizing struts to a density, and refusing what cannot fit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, blamed
from latticecad._formats.values import read_share
from latticecad._geometry.part.build import bare_part
from latticecad._geometry.part.volume import has_open_pores, solid_share
from latticecad._model.cells.lattice import Lattice
from latticecad._model.design import DEFAULT_AREAS, Design, Range, Sizes, leader, length_mm
from latticecad._model.sized import built_lattice, sized
from latticecad._model.units import has_unit
from latticecad._optimize.problem.request import at_length
from latticecad._optimize.problem.room import FULL, fill_row, sphere_rows
from latticecad._optimize.problem.variables import Variables
from latticecad._physics.relative_density import relative_density

_USUAL_FILL = 0.2  # of the cell: what the advice for struts that are too thick aims at
_FILLS = Range(1e-5, 4.0)  # with overlaps counted twice. Long before 4, any cell has no pores


def at_relative_density(design: Design, sizes: Sizes, typed: object) -> Sizes:
    """Scale the struts, in the ratios of their areas, until the lattice has a relative density."""
    from scipy.optimize import brentq

    with blamed(field="relative_density"):
        if not 1e-4 <= (share := read_share(typed)) < 1:
            raise InputError('give a share between 0 and 1, like 0.3 or "30%".')
        areas: dict[str, Any] = dict(sizes.areas)
        if not any(isinstance(area, float) and area for area in areas.values()):
            areas = {g: 1.0 if area is DEFAULT_AREAS else area for g, area in areas.items()}
        if any(isinstance(size, Range) for size in (*areas.values(), *sizes.spheres.values())):
            raise InputError(
                "this scales fixed sizes. Give a number to every strut group or to none, and no "
                "ranges. For a search, move it under [target]."
            )
        sizes = replace(sizes, areas=areas)
        box = Variables(design, (sizes,))
        own = fill_row(lattice := built_lattice(design, sizes)) @ box.middle

        def scaled(fill: float) -> Floats:
            return box.middle * np.where(box.is_area, fill / own, 1)

        def excess(fill: float) -> float:
            return relative_density(sized(box.fixed_design(scaled(fill)))) - share

        if (least := excess(_FILLS.low)) > 0:
            problem = f"the joints alone fill {share + least:.1%}. Raise it, or make them smaller."
            raise InputError(problem)
        most = next((f for f in (2 * share, _FILLS.high) if excess(f) > 0), None)
        fill = most and brentq(excess, _FILLS.low, most, rtol=1e-7)
        if not fill or not _is_porous(lattice, scaled(fill)):
            raise InputError(f"at {100 * share:g}% this lattice has no open pores. Lower it.")
    scale = float(fill / own)
    return replace(
        sizes, areas={g: a if isinstance(a, str | Range) else a * scale for g, a in areas.items()}
    )


def needs_finite_joints(design: Design, layers: Iterable[Sizes]) -> bool:
    """Tell whether point joints would misjudge some sizes: spheres, or struts that overfill."""
    least = (_least(design, sizes) for sizes in layers)
    return any(own.has_spheres or fill_row(own) @ sizes > FULL for own, sizes in least)


def check_room(design: Design, given: Sizes, typed_areas: Any) -> None:
    """Raise InputError if struts or spheres do not fit in the cell even at their lower bounds."""
    lattice, sizes = _least(design, given)
    longest = 1e3 * design.lengths.high if design.lengths else design.length and length_mm(design)
    limits = []
    for (own, other), row in sphere_rows(lattice, sizes).items():
        place = lattice.size_names.index(own)
        if sizes[place] and row @ sizes > FULL:
            most = sizes[place] - (row @ sizes - 1) / row[place]
            limits.append((most if most > 0 else sizes[place] / (row @ sizes), own, other))
    if limits:
        most, own, other = min(limits)
        table, group = other.replace("areas.", "struts.").split(".", 1)
        size = f"{most * longest:.3g} mm" if longest else f"{most:.3g}"
        problem = f"these spheres would touch the '{group}' {table}. Keep them below {size}."
        raise InputError(problem, field=own)
    if not _is_porous(lattice, sizes):
        usual = _USUAL_FILL / fill_row(lattice).sum()
        advice = f"Areas are over L². For this cell try default = {usual:.2g}."
        entries = (e if isinstance(e, list | tuple) else [e] for e in typed_areas.values())
        if longest and any(has_unit(end) and end not in given.areas for e in entries for end in e):
            diameter = 2 * longest * (usual / np.pi) ** 0.5
            advice = f'With cells of {longest:.3g} mm, try default = "{diameter:.2g} mm diameter".'
        problem = f"struts this thick fill the cell and leave no open pores. {advice}"
        raise InputError(problem, field="areas")
    if design.beam.joints == "point" and (fill := fill_row(lattice) @ sizes) > FULL:
        raise InputError(
            f"point joints count overlaps twice, so these struts would fill the cell {fill:.3g} "
            'times over. Set joints = "finite", or use thinner struts.',
            field="beam.joints",
        )


def _is_porous(lattice: Lattice, sizes: Floats) -> bool:
    """Tell whether the pores are open, assuming so if the summed strut volumes fit the cell."""
    if not FULL < (fill := fill_row(lattice) @ sizes) <= _FILLS.high:
        return bool(fill <= FULL)
    areas, _, spheres = lattice.split(sizes)
    part = bare_part(
        lattice,
        dict(zip(lattice.area_groups, areas, strict=True)),
        dict(zip(lattice.sphere_groups, spheres, strict=True)),
    )
    return has_open_pores(part) if lattice.periodic == 3 else solid_share(part) < 1


def _least(design: Design, sizes: Sizes) -> tuple[Lattice, Floats]:
    """Return the lattice and the lower bound of each non-dimensional size, with masses zero."""
    lattice, least = built_lattice(design, sizes), []
    design = replace(design, **vars(sizes))
    design = at_length(design, design.lengths.high) if design.lengths else design
    for table, group in (name.split(".", 1) for name in lattice.size_names):
        entry = (entries := getattr(design, table))[leader(entries, group)]
        least.append(0 if table == "masses" else entry.low if isinstance(entry, Range) else entry)
    return lattice, np.array(least, dtype=float)
