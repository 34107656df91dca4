"""Questions about a design whose sizes are all fixed.

The solid's modules and the plots load only when they are used, so that the frame answers at once.
"""

from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.atomic import PathLike
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._bloch.paths import zone_path
from latticecad._fem.beams.model import FrameModel
from latticecad._formats.csv import write_csv
from latticecad._model.design import Design, lattice_of, located
from latticecad._model.keywords import checked_family, checked_model, millimetres, number, whole
from latticecad._model.sized import sized
from latticecad._model.target import Family, Model
from latticecad._physics.waves.analysis import Analysis, analysis_of, chosen_mode
from latticecad._physics.waves.directions import Directions, checked_plane, directions_of
from latticecad._physics.waves.sensitivities import Sensitivities, sensitivities_of
from latticecad._physics.waves.zone import Bands, band_structure
from latticecad._stages.files import DesignLike, as_uniform, check_plot
from latticecad._view.figures import save_figure
from latticecad._view.wave_plots import bands_figure, directions_figure, dispersion_figure

if TYPE_CHECKING:
    from latticecad._fem.solids.convergence import MeshSequence
    from latticecad._fem.solids.model import SolidModel
    from latticecad._physics.waves.comparison import Verification


def model(
    design: DesignLike,
    model: Model = "frame",
    *,
    ideal: bool = False,
    size: float | str | None = None,
    layer: int | None = None,
) -> Medium:
    """Build the Bloch model of a design, with its matrices and modes. The solid's is on one mesh.

    Args:
        ideal: For the solid, the paper's geometry: bonded balls, with no channels or bosses.
        size: For the solid, the element size on the thickest strut, in mm.
    """
    design = as_uniform(design, layer)
    with located(design):
        return _medium(design, model, ideal=ideal, size=millimetres(size, "size"))


def analyze(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    family: Family | None = None,
    model: Model = "frame",
    layer: int | None = None,
) -> Analysis:
    """Work out the endless lattice's density, moduli, waves and dispersion curves.

    ``output`` takes the dispersion curves, as a picture or as CSV. ``family`` is the target's,
    or else longitudinal, unless it is given.
    """
    design, family = as_uniform(design, layer), checked_family(family)
    check_plot(design, output, ".csv")
    analysis: Analysis
    with located(design):
        if checked_model(model) == "solid":
            from latticecad._physics.waves.accuracy import converged_analysis, with_caution

            analysis = with_caution(converged_analysis(design, _sequence(design), family))
        else:
            analysis = analysis_of(design, FrameModel.of(sized(design)), family)
    if output is not None:
        _write_curves(output, [analysis])
    return analysis


def verify(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    ideal: bool = False,
    size: float | str | None = None,
    tolerance: float | str | None = None,
    layer: int | None = None,
) -> "Verification":
    """Solve the part as a 3-D solid, at zero element size, and compare that with the frame model.

    Args:
        output: Takes both dispersion curves, as a picture or as CSV.
        ideal: Use the paper's geometry: bonded balls, with no channels or bosses.
        size: The element size on the thickest strut, in mm.
        tolerance: Refine until every relative uncertainty is below this.
    """
    from latticecad._physics.waves.comparison import verification_of

    design = as_uniform(design, layer)
    check_plot(design, output, ".csv")
    limit, element = number(tolerance, "tolerance"), millimetres(size, "size")
    with located(design):
        verification = verification_of(design, ideal=ideal, size=element, tolerance=limit)
    if output is not None:
        _write_curves(output, [verification.frame, verification.solid])
    return verification


def sensitivities(
    design: DesignLike,
    *,
    family: Family | None = None,
    branch: int | None = None,
    wavenumber: float | None = None,
    model: Model = "frame",
    layer: int | None = None,
) -> Sensitivities:
    """Work out how a wave's speed, the stiffness and the density change with each size.

    The frame's are exact, and the solid's are shape gradients on one mesh. Where the branch meets
    the frequency twice, the wave with positive speed is taken.
    """
    design, family = as_uniform(design, layer), checked_family(family)
    point = whole(branch, "branch"), number(wavenumber, "wavenumber")
    with located(design):
        medium = _medium(design, model)
        analysis = analysis_of(design, medium, family)
    mode = chosen_mode(analysis, *point)
    if isinstance(medium, FrameModel):
        result = sensitivities_of(medium, mode)
    else:
        from latticecad._physics.waves.solid_sensitivities import solid_sensitivities

        result = solid_sensitivities(medium, mode)
    return replace(result, warnings=medium.cautions(max(mode.omega, design.omega)))


def bands(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    path: str | None = None,
    model: Model = "frame",
    size: float | str | None = None,
    layer: int | None = None,
) -> Bands:
    """Trace every band along a path through the Brillouin zone, like "GXMG|MR", and find the gaps.

    The solid is solved on one coarse mesh, whose element ``size`` may be given in mm.
    """
    design = as_uniform(design, layer)
    check_plot(design, output)
    with located(design), threadpool_limits(1):
        route = zone_path(path, lattice_of(design))
        with progress.task("Tracing the bands"):
            medium = _medium(design, model, size=millimetres(size, "size"), coarse=True)
            result = band_structure(design, medium, route)
    if output is not None:
        save_figure(bands_figure(design, result, medium.direction.zone), output)
    return result


def directions(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    plane: str = "xy",
    model: Model = "frame",
    size: float | str | None = None,
    layer: int | None = None,
) -> Directions:
    """Work out each forward wave's group speed for directions of travel all round a plane.

    The solid is solved on one coarse mesh, whose element ``size`` may be given in mm.
    """
    design = as_uniform(design, layer)
    check_plot(design, output)
    with located(design), threadpool_limits(1):
        plane = checked_plane(plane, lattice_of(design))
        medium = _medium(design, model, size=millimetres(size, "size"), coarse=True)
        result = directions_of(design, medium, plane)
    if output is not None:
        save_figure(directions_figure(result), output)
    return result


def _medium(
    design: Design,
    model: Model,
    *,
    ideal: bool = False,
    size: float | None = None,
    coarse: bool = False,
) -> "FrameModel | SolidModel":
    if checked_model(model) != "solid":
        if ideal or size is not None:
            problem = "only the solid has a mesh. Choose the solid model, or leave this out."
            raise InputError(problem, field="ideal" if ideal else "size")
        return FrameModel.of(sized(design))
    from latticecad._fem.solids.convergence import COARSE

    with progress.task("Meshing the solid"):
        return _sequence(design, ideal, size).model(COARSE if coarse and size is None else 0)


def _sequence(design: Design, ideal: bool = False, size: float | None = None) -> "MeshSequence":
    """Return the sequence of ever finer meshes for a design's cell.

    With ``ideal``, the balls are bonded in, and have no sockets. So they are in a design with no
    cell length, since a socket's sizes are in millimetres.
    """
    from latticecad._fem.solids.convergence import MeshSequence

    return MeshSequence(sized(design), ideal=ideal or design.length is None, size=size)


def _write_curves(output: PathLike, analyses: list[Analysis]) -> None:
    if Path(output).suffix.lower() != ".csv":
        save_figure(dispersion_figure(analyses), output)
        return
    rows = [
        {
            "model": analysis.model,
            "family": branch.family,
            "branch": branch.number,
            "wavenumber": k,
            "omega": omega,
            "speed": speed,
        }
        for analysis in analyses
        for branch in analysis.branches
        for k, omega, speed in zip(branch.wavenumbers, branch.omegas, branch.speeds, strict=True)
        if not isnan(omega)
    ]
    write_csv(output, rows)
