"""The stress on a cell beside the buckled shape, in PyVista. The load is drawn vertical."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.atomic import PathLike
from latticecad._base.errors import InputError, unknown_name
from latticecad._bloch.medium import Medium
from latticecad._physics.strength.figures import loaded
from latticecad._physics.strength.loading import section_motions
from latticecad._physics.strength.result import Strength
from latticecad._view.gallery import STRESS_LEGEND, Picture, save_pictures
from latticecad._view.skins import Skin, skin_of
from latticecad._view.tables.strength import buckling_text, stress_text, yield_text

_MOST_CELLS = 20  # along a column or wall
_PATCHES = {1: (4,), 2: (3, 3), 3: (2, 2, 2)}  # cells, for a mode of the lattice itself
_SWAY, _RIPPLE = 0.12, 0.09  # drawn amplitudes: of the height, and of L for a local mode
_MOST_TURN = 0.6  # radians. A twist drawn by its tangent swells beyond this
_FOOT = 0.02  # of the height


def require_png(path: PathLike) -> None:
    if (extension := Path(path).suffix.lower()) != ".png":
        raise InputError(unknown_name("file extension", extension, [".png"]), source=path)


def save_strength_picture(result: Strength, output: PathLike, part: Sequence[Picture] = ()) -> None:
    """Draw the lattice's stress and buckled shape, after any pictures of the whole part."""
    save_pictures([*part, _stress(result), _buckled_shape(result)], output)


def stressed_skin(medium: Medium) -> tuple[Skin, Floats]:
    """Return one cell's surface, and its von Mises stress per unit applied stress."""
    shape, stresses = loaded(medium).stressed_shape()
    # A skin carries a displacement and rescales it, so the stress rides beside a constant.
    carried = np.column_stack([stresses, np.ones((len(stresses), 2))]).astype(complex)
    skin = skin_of(replace(shape, displacement=carried), medium.direction.vectors, (1, 1, 1))
    return skin, (skin.displacement[:, 0] / skin.displacement[:, 1]).real


def buckled_skin(result: Strength) -> tuple[Skin, float]:
    """Return the buckled surface, with real displacements of peak 1, and an amplitude to draw."""
    medium, mode = result.media[(result.buckling_layer or 1) - 1], result.buckling_mode
    cell = medium.cell
    counts = _PATCHES[cell.lattice.periodic]
    if mode == "whole part":
        counts = tuple(min(count, _MOST_CELLS) for count in cell.part.cells)
    skin = skin_of(loaded(medium).buckling.shape(), medium.direction.vectors, counts)
    motion, heights = skin.displacement, skin.points @ cell.direction
    if mode == "whole part":  # the crest of the wave is the clamped foot
        rigid = section_motions(cell, skin.points)
        foot = heights <= heights.min() + _FOOT * np.ptp(heights)
        held = (
            rigid
            @ np.linalg.lstsq(rigid[foot].reshape(-1, rigid.shape[2]), motion[foot].ravel())[0]
        )
        motion = (motion - held) / np.sqrt(np.sum(held**2))
    elif mode == "long wave":  # a few cells of it are a shift and a uniform shear
        motion = motion - motion.mean(axis=0)
        motion = motion / np.sqrt(np.sum(motion**2))
    motion = motion.real / np.linalg.norm(motion.real, axis=1).max()
    amplitude = _RIPPLE if mode == "local" else _SWAY * float(np.ptp(heights))
    if cell.lattice.periodic == 1:
        rigid = section_motions(cell, skin.points).reshape(motion.size, -1)
        turn = 2 * abs(np.linalg.lstsq(rigid, motion.ravel())[0][-1])  # the top's: twice the mean
        amplitude /= max(1, amplitude * turn / _MOST_TURN)
    return replace(skin, displacement=motion), amplitude


def _stress(result: Strength) -> Picture:
    medium = result.media[(result.yield_layer or 1) - 1]
    skin, stresses = stressed_skin(medium)
    strength = result.design.material.yield_strength
    title, legend = "Most stressed", "von Mises stress / applied stress"
    peak = float(loaded(medium).end_stresses.max())
    if result.yield_stress is not None and strength is not None:
        title, legend = f"First yield at {stress_text(result, result.yield_stress)}", STRESS_LEGEND
        stresses, peak = stresses * strength / 1e6 / peak, strength / 1e6
    return Picture(
        title=f"{title}\n{yield_text(result)}\nLattice, {result.model} model",
        body=_body(skin, stresses),
        up=medium.cell.direction,
        legend=legend,
        peak=peak,
        colours="plasma",
    )


def _buckled_shape(result: Strength) -> Picture:
    skin, amplitude = buckled_skin(result)
    title = f"Buckling at {stress_text(result, result.buckling_stress)}"
    return Picture(
        title=f"{title}\n{buckling_text(result)}\nLattice, {result.model} model",
        body=_body(skin, np.linalg.norm(skin.displacement, axis=1)),
        up=result.media[0].cell.direction,
        motion=amplitude * skin.displacement,
    )


def _body(skin: Skin, values: Floats) -> Any:
    import pyvista

    body = pyvista.PolyData.from_regular_faces(skin.points, skin.triangles)
    body["values"] = values
    return body
