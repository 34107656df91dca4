"""The part and its mode shapes."""

from latticecad._base import progress
from latticecad._base.atomic import PathLike
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import COARSE
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import block_part
from latticecad._geometry.specimen import Specimen
from latticecad._geometry.surface.surface import build_surface
from latticecad._model.design import lattice_of, located
from latticecad._model.keywords import checked_family, checked_model, number, whole
from latticecad._model.sized import sized
from latticecad._model.target import Family, Model
from latticecad._physics.waves.analysis import Analysis, analysis_of, main_mode
from latticecad._stages.files import (
    DesignLike,
    as_uniform,
    check_output,
)
from latticecad._view.scene import Scene, require_extension

_MOST_CELLS = 40
_AMPLITUDE = 0.2


def view(
    design: DesignLike,
    output: PathLike | None = None,
    *,
    model: Model = "solid",
    family: Family | None = None,
    branch: int | None = None,
    wavenumber: float | None = None,
    amplitude: float = _AMPLITUDE,
    cells: int | None = None,
    ideal: bool = False,
    layer: int | None = None,
) -> Scene:
    """The part beside a mode of it. Call ``show`` on the result for a window with sliders.

    Args:
        output: A picture (.png), an animation (.gif), or a file for ParaView (.vtu, .vtk, .vtm).
        model: "solid" shows both models' modes, and "frame" the frame's alone, which is quicker.
        wavenumber: Left out, like ``branch``: that of the wave at the design frequency.
        amplitude: The largest displacement, in cell lengths.
        cells: How many to draw along the first lattice vector.
    """
    design = as_uniform(design, layer)
    cells, branch = whole(cells, "cells"), whole(branch, "branch")
    wavenumber, amplitude = number(wavenumber, "wavenumber"), number(amplitude, "amplitude")
    if output is not None:
        require_extension(output)
        check_output(design, output)
    if cells is not None and not 1 <= cells <= _MOST_CELLS:
        raise InputError(f"give 1 to {_MOST_CELLS}.", field="cells")
    with located(design), progress.task("Finding the modes"):
        frame = analysis_of(design, FrameModel.of(sized(design)), checked_family(family))
        solid = None
        if checked_model(model) == "solid":
            solid = SolidModel.of(sized(design), ideal=ideal or design.length is None, level=COARSE)
        scene = scene_of(frame, solid, cells, branch, wavenumber, amplitude)
        if output is not None:
            scene.save(output)
    return scene


def scene_of(
    frame: Analysis,
    solid: Medium | None,
    cells: int | None = None,
    branch: int | None = None,
    wavenumber: float | None = None,
    amplitude: float = _AMPLITUDE,
) -> Scene:
    design = frame.design
    counts = (
        (cells or 6, 1, 1)
        if lattice_of(design).periodic == 1
        else (cells or 3, 2, 2 if lattice_of(design).periodic == 3 else 1)
    )
    surface = None
    if design.length is not None:
        block = Specimen((frame.medium.cell,)).with_options(cells=counts, chord=None)
        surface = build_surface(block_part(block))
    return Scene(
        design,
        surface,
        frame.medium,
        solid,
        frame.family,
        counts,
        wave=main_mode(frame, branch),
        branch=branch,
        wavenumber=wavenumber,
        amplitude=amplitude,
    )
