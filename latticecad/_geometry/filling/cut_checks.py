"""What cutting a lattice to a shape has cost: fragments, slivers, sockets and thin places."""

from dataclasses import dataclass

import numpy as np

from latticecad._base.distance import unit
from latticecad._base.errors import InputError
from latticecad._geometry.filling.filling import unit_hint
from latticecad._geometry.part.part import Part
from latticecad._geometry.printing.checks import PrintCheck
from latticecad._geometry.shapes.shape import Shape, fractions_along
from latticecad._geometry.surface.surface import PartSurface
from latticecad._model.printer import Printer
from latticecad._model.sized import SizedCell

_FEWEST_CELLS = 3  # across, for a lattice to behave anything like the endless one
_THIN_SHARE = 0.05  # of the surface: less than this is an edge or a tip
_PROBES = 1000  # of the thickness
_MOST_LOOSE = 0.25  # of the lattice's volume
# Any slanting cut leaves a wedge. It is a sliver if it is too thin for this many times the
# thinnest strut, as it is below 20°.
_SLIVER_LENGTH = 3


@dataclass(frozen=True, kw_only=True)
class Cut:
    """The result of trimming a lattice to its shape: counts, the sliver check and warnings.

    ``figures`` go into the JSON.
    """

    figures: dict[str, float]
    check: PrintCheck
    warnings: list[str]


def judged_cut(surface: PartSurface, cell: SizedCell, printer: Printer) -> Cut:
    """Count the fragments, slivers and lost sockets of a part, or refuse it if it falls apart."""
    part, shape, body = surface.part, surface.shape, surface.body
    assert shape is not None
    loose = body.fragments.sum() / (body.volume + body.fragments.sum()) if body.volume > 0 else 1
    if loose > _MOST_LOOSE or not body.held.any():
        raise InputError(
            f"the lattice falls apart in this shape: {loose:.0%} of it would be loose. "
            f"{unit_hint(shape)}Use smaller cells, or thicken the shape where it is thin.",
            source=shape.file,
            field="part.shape",
        )
    loaded = np.isin(part.joint_groups, [group for group, load in cell.loads.items() if load])
    left_out = int((loaded & body.held).sum()) - len(part.sockets)
    warnings = [*shape.notes, *_thin_places(part, shape)]
    if len(body.fragments):
        warnings.append(
            f"Loose fragments at the shape's surface are left out: {len(body.fragments)}, "
            f"with {body.fragments.sum():.3g} mm³ of {body.volume:.0f}."
        )
    if left_out:
        warnings.append(
            f"{left_out} of {left_out + len(part.sockets)} sockets are left out, because they "
            "would not be whole or no ball could reach them."
        )
    slivers, least = _slivers(part, shape, printer.min_strut), f"{printer.min_strut:g} mm"
    message = f"The shape cuts no strut lengthwise to less than {least}."
    if slivers:
        message = (
            f"The shape cuts {slivers} struts lengthwise to slivers under {least}, which "
            f"{printer.name} may not print. Thicken the struts, or change L a little."
        )
    figures = {
        "volume_mm3": shape.solid.volume(),
        "fragments": len(body.fragments),
        "slivers": slivers,
        "sockets_left_out": left_out,
    }
    check = PrintCheck(rule="sliver", passed=not slivers, message=message)
    return Cut(figures=figures, check=check, warnings=warnings)


def _slivers(part: Part, shape: Shape, least: float) -> int:
    """Count the struts that the shape cuts lengthwise to a thickness under ``least``."""
    spans = part.ends - part.starts
    cut = np.flatnonzero(shape.near_segments(part.starts, spans, part.strut_radii))
    lengths = np.linalg.norm(spans[cut], axis=1)
    strut, along = fractions_along(lengths, shape.spacing / 2)
    radii, points = part.strut_radii[cut][strut], part.starts[cut][strut]
    points = points + along[:, None] * spans[cut][strut]
    left = radii + shape.depths(points, part.strut_radii.max())
    # A strut that is too thin even when whole fails another rule.
    thin = (left > 0) & (left < np.minimum(least, 2 * radii))
    steps = lengths / (np.bincount(strut, minlength=len(cut)) - 1)
    too_thin = steps * (np.bincount(strut, thin, len(cut)) - 1)
    return int((too_thin > np.minimum(_SLIVER_LENGTH * least, lengths / 2)).sum())


def _thin_places(part: Part, shape: Shape) -> list[str]:
    """Warn if the shape is under three cells thick, measured inward from all over its surface."""
    points, areas = shape.samples
    weights = np.cumsum(np.linalg.norm(areas, axis=1))
    chosen = np.searchsorted(weights, np.random.default_rng(0).uniform(0, weights[-1], _PROBES))
    inward, solid = -unit(areas[chosen]), shape.solid
    # From just inside, and a little aside, since some samples lie on an edge.
    starts = points[chosen] + 1e-3 * part.length * inward
    starts += 1e-4 * part.length * np.random.default_rng(1).standard_normal(starts.shape)
    probes = shape.holds(starts)
    steps = inward / np.linalg.norm(inward @ np.linalg.inv(part.vectors), axis=1, keepdims=True)
    reach = 0.99 * _FEWEST_CELLS
    thickness = [
        np.linalg.norm(hits[0].position - start) / np.linalg.norm(step)
        for start, step in zip(starts[probes], steps[probes], strict=True)
        if (hits := solid.ray_cast(start, start + reach * step))
    ]
    if len(thickness) <= _THIN_SHARE * probes.sum():
        return []
    return [
        f"Fewer than three cells span the shape behind {len(thickness) / probes.sum():.0%} of its "
        f"surface (typically {np.median(thickness):.1f}), so the endless lattice's figures will "
        f"not hold there. {unit_hint(shape)}Use smaller cells."
    ]
