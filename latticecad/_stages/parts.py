"""Physical output: the printable part, a test coupon and tetrahedra."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base import limits, progress
from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.distance import unit
from latticecad._base.errors import Caution, InputError
from latticecad._fem.meshing.mesher import mesh_sample, mesh_wedge
from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._formats.csv import write_csv
from latticecad._formats.registry import MeshFormat, PartFormat, find_format
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.build import block_part, periodic_part
from latticecad._geometry.printing.coupon import coupon_surface
from latticecad._geometry.printing.export import Export, SpeedSpread, export_of
from latticecad._geometry.specimen import specimen_of
from latticecad._geometry.surface.surface import Surface
from latticecad._model.design import Design, located, refusal
from latticecad._model.keywords import millimetres, whole
from latticecad._model.sized import sized, sized_layers
from latticecad._optimize.studies.tolerance import ToleranceStudy
from latticecad._physics.relative_density import relative_density
from latticecad._stages.files import DesignLike, as_design, as_list, as_uniform, check_output

_HUGE_BYTES = 250e6  # past this, a slicer takes gigabytes and print bureaus refuse the upload


def export(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    format: str | None = None,
    parts_list: PathLike | None = None,
) -> Export:
    """Build the printable part, check it against the printer, and write it to ``output``.

    The format follows the extension unless ``format`` names one, such as "stl-ascii".
    ``parts_list`` takes the balls and the part's mass as CSV.
    """
    design = as_design(design)
    return save_part(design, ToleranceStudy(design).speeds, output, format, parts_list)


def save_part(
    design: Design,
    speeds: Callable[[], SpeedSpread],
    output: PathLike | None,
    format: str | None,
    parts_list: PathLike | None,
) -> Export:
    """Do the work of ``export``, with a given way to find the wave's speeds under print errors."""
    check_output(design, parts_list)
    if output and parts_list and Path(output).resolve() == Path(parts_list).resolve():
        raise InputError("this is the part's own file. Choose another.", field="parts_list")
    write = _writer(PartFormat, design, output, format)
    with located(design), progress.task("Building the part"):
        result = export_of(design, speeds(), relative_density(*sized_layers(design)))
        write(result.surface)
    result = replace(result, warnings=(*result.warnings, *_huge_file(output)))
    if parts_list is not None:
        polymer = result.mass - sum(ball["mass_g"] for ball in result.balls)
        body = {"item": "printed part", "material": design.material.name, "mass_g": polymer}
        write_csv(parts_list, [body, *map(_ball_entry, result.balls)])
    return result


def coupon(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    fits: Sequence[float | str] | float | str = (-0.1, 0, 0.1, 0.2, 0.3),
    format: str | None = None,
) -> Surface:
    """Build a test bar with a row of sockets for each of the design's balls, one for each fit.

    The fits run from the end whose corner is cut off.
    """
    design = as_design(design)
    write = _writer(PartFormat, design, output, format)
    specimen, allowances = specimen_of(design), [millimetres(fit, "fits") for fit in as_list(fits)]
    with located(design):
        part = block_part(specimen) if design.layers else periodic_part(specimen.cell)
    balls = list(dict.fromkeys(socket.ball for socket in part.sockets))
    if not balls:
        raise refusal(
            design, 'there is no ball to test. Add one, like corner = "3 mm steel".', field="masses"
        )
    if not 1 <= len(allowances) <= 30 or None in allowances:
        raise InputError("give 1 to 30 fits, in mm.", field="fits")
    surface = coupon_surface(balls, allowances, design.part)
    write(surface)
    return surface


def mesh(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    format: str | None = None,
    size: float | str | None = None,
    order: int | str = 2,
    sample: bool = False,
    ideal: bool = False,
    layer: int | str | None = None,
) -> Mesh:
    """Mesh one period with matching periodic faces, and write it to ``output``.

    Args:
        size: The element size on the thickest strut, in mm. Thinner struts and creases get less.
        order: 2 for curved quadratic tetrahedra, 1 for linear ones.
        sample: Mesh the whole printed sample instead.
        ideal: Use the paper's geometry: bonded balls, with no channels or bosses.
        layer: Of a graded result, the one to mesh, counted from 1.
    """
    design = (
        as_design(design) if sample and layer is None else as_uniform(design, whole(layer, "layer"))
    )
    edge, degree = millimetres(size, "size"), whole(order, "order")
    write = _writer(MeshFormat, design, output, format)
    with located(design), progress.task("Meshing"):
        if sample:
            specimen = specimen_of(design)
            limits.SOLID_STRUTS.check(specimen.strut_count, field="part")
            result = mesh_sample(whole_part(specimen, ideal=ideal), edge, degree)
            normal = unit(np.linalg.inv(specimen.cell.lattice.vectors)[:, specimen.axis])
            result = replace(result, axis=specimen.cell.direction if specimen.shape else normal)
        else:
            result = mesh_wedge(periodic_part(sized(design), ideal=ideal), edge, degree).period.mesh
        write(result)
    return result


def _writer(
    kind: type[PartFormat] | type[MeshFormat],
    design: Design,
    output: PathLike | None,
    name: str | None,
) -> Callable[[Any], None]:
    """Check the output's format and path before the work starts, and return its writer."""
    if output is None:
        return lambda _: None
    check_output(design, output)
    chosen: Any = find_format(kind, Path(output), name)

    def write(content: Any) -> None:
        with atomic_path(output) as scratch:
            chosen.write(content, scratch)

    return write


def _huge_file(output: PathLike | None) -> list[Caution]:
    """Point to 3MF if a part's file in another format came out huge."""
    if output is None or Path(output).suffix.lower() == ".3mf" or not Path(output).is_file():
        return []
    size = Path(output).stat().st_size
    text = (
        f"{Path(output).name} is {size / 1e6:,.0f} MB, which a slicer is slow to open. A .3mf file "
        "holds the same triangles in about a quarter of a binary STL's size."
    )
    return [Caution(text, "huge file", megabytes=size / 1e6)] * (size > _HUGE_BYTES)


def _ball_entry(ball: dict[str, Any]) -> dict[str, Any]:
    way = " > ".join("({:.2f} {:.2f} {:.2f})".format(*corner) for corner in ball["path_mm"])
    kept = {key: ball[key] for key in ("material", "mass_g", "diameter_mm", "group")}
    return (
        {"item": "ball"}
        | kept
        | dict(zip(("x_mm", "y_mm", "z_mm"), ball["position_mm"], strict=True))
        | {"path_mm": way}
    )
