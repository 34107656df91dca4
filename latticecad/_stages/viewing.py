"""The part and its mode shapes."""

from latticecad._base import progress
from latticecad._base.atomic import PathLike
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import COARSE
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import block_part
from latticecad._geometry.specimen import Specimen, specimen_of
from latticecad._geometry.surface.surface import build_surface
from latticecad._model.design import Design, lattice_of, located
from latticecad._model.keywords import checked_family, checked_model, number, whole
from latticecad._model.sized import sized
from latticecad._model.target import Family, Model
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.waves.analysis import Analysis, analysis_of, main_mode
from latticecad._stages.files import (
    DesignLike,
    as_design,
    as_uniform,
    check_output,
)
from latticecad._view.part_scene import PartScene, load_pictures, mode_picture, mode_pictures
from latticecad._view.scene import Scene, require_extension

_MOST_CELLS = 40
_HIGHEST_MODE = 100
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
    part: bool = False,
) -> Scene | PartScene:
    """Draw a wave in the lattice, or the whole part. Call ``show`` on the result for a window.

    Args:
        output: A picture (.png), an animation (.gif), or a file for ParaView (.vtu, .vtk, .vtm).
        model: "solid" shows both models' modes, and "frame" the frame's alone, which is quicker.
            With ``part`` it is the one model to draw.
        wavenumber: Left out, like ``branch``: that of the wave at the design frequency.
        amplitude: The largest displacement, in cell lengths.
        cells: How many to draw along the first lattice vector.
        part: Draw the whole part's lowest modes, its stress at first yield and its buckled shape.
            ``branch`` then chooses one mode, and ``amplitude`` scales what is drawn.
    """
    design = as_design(design) if part else as_uniform(design, layer)
    cells, branch = whole(cells, "cells"), whole(branch, "branch")
    wavenumber, amplitude = number(wavenumber, "wavenumber"), number(amplitude, "amplitude")
    if output is not None:
        require_extension(output)
        check_output(design, output)
    if part:
        others = {"family": family, "wavenumber": wavenumber, "cells": cells, "layer": layer}
        others |= {"ideal": ideal or None}
        if given := [name for name, value in others.items() if value is not None]:
            problem = "this is for a wave in the lattice, and not for the whole part. Leave it out."
            raise InputError(problem, field=given[0])
        return _view_part(design, output, checked_model(model) or "frame", branch, amplitude)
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


def _view_part(
    design: Design, output: PathLike | None, model: Model, mode: int | None, amplitude: float
) -> PartScene:
    if mode is not None and not 1 <= mode <= _HIGHEST_MODE:
        raise InputError(f"give the number of a mode, from 1 to {_HIGHEST_MODE}.", field="branch")
    if not 0 <= amplitude <= 10:
        raise InputError("give a value from 0 to 10.", field="amplitude")
    with located(design), progress.task("Solving the whole part"):
        figures = PartFigures.as_printed(specimen_of(design), model)
        pictures = (
            [mode_picture(figures, mode)]
            if mode
            else mode_pictures(figures) + load_pictures(figures)
        )
        scene = PartScene(pictures, amplitude)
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
