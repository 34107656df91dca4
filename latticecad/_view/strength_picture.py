"""The stress on a cell beside the buckled shape, in PyVista. The load is drawn vertical."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.distance import frame_about, unit
from latticecad._base.errors import InputError, unknown_name
from latticecad._bloch.medium import Medium, ModeShape
from latticecad._fem.solids.model import SolidModel
from latticecad._physics.strength.figures import loaded
from latticecad._physics.strength.loading import section_motions
from latticecad._physics.strength.result import Strength
from latticecad._view.display import require_opengl
from latticecad._view.skins import Skin, skin_of
from latticecad._view.tables.strength import buckling_text, stress_text, yield_text

_SIZE = (1280, 800)
_MOST_CELLS = 20  # along a column or wall
_PATCHES = {1: (4,), 2: (3, 3), 3: (2, 2, 2)}  # cells, for a mode of the lattice itself
_SWAY, _RIPPLE = 0.12, 0.09  # drawn amplitudes: of the height, and of L for a local mode
_MOST_TURN = 0.6  # radians. A twist drawn by its tangent swells beyond this
_FOOT = 0.02  # of the height


def require_png(path: PathLike) -> None:
    if (extension := Path(path).suffix.lower()) != ".png":
        raise InputError(unknown_name("file extension", extension, [".png"]), source=path)


def save_strength_picture(result: Strength, output: PathLike) -> None:
    require_opengl()
    import pyvista
    from PIL import Image

    plotter = pyvista.Plotter(shape=(1, 2), off_screen=True, border=False, window_size=_SIZE)
    try:
        _add_stress(plotter, result)
        plotter.subplot(0, 1)
        _add_buckled_shape(plotter, result)
        picture = Image.fromarray(plotter.screenshot(return_img=True))
    finally:
        plotter.close()
    with atomic_path(output) as scratch:
        picture.save(scratch)


def stressed_skin(medium: Medium) -> tuple[Skin, Floats]:
    """One cell, and its von Mises stress under a unit stress."""
    shape, stresses = loaded(medium).stressed_shape()
    # A skin carries a displacement and rescales it, so the stress rides beside a constant.
    carried = np.column_stack([stresses, np.ones((len(stresses), 2))]).astype(complex)
    skin = _skin(medium, replace(shape, displacement=carried), (1, 1, 1))
    return skin, (skin.displacement[:, 0] / skin.displacement[:, 1]).real


def buckled_skin(result: Strength) -> tuple[Skin, float]:
    """With a real displacement whose largest is 1, and the amplitude to draw it at."""
    medium, mode = result.media[(result.buckling_layer or 1) - 1], result.buckling_mode
    cell = medium.cell
    counts = _PATCHES[cell.lattice.periodic]
    if mode == "whole part":
        counts = tuple(min(count, _MOST_CELLS) for count in cell.part.cells)
    skin = _skin(medium, loaded(medium).buckling.shape(), counts)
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


def _skin(medium: Medium, shape: ModeShape, counts: tuple[int, ...]) -> Skin:
    mesh = None
    if isinstance(medium, SolidModel):
        mesh = replace(medium.wedge.period.mesh, tetrahedra=shape.cells)
    return skin_of(shape, mesh, medium.direction.vectors, counts)


def _add_stress(plotter: Any, result: Strength) -> None:
    medium = result.media[(result.yield_layer or 1) - 1]
    skin, stresses = stressed_skin(medium)
    strength = result.design.material.yield_strength
    title, legend = "Most stressed", "von Mises stress / applied stress"
    peak = float(loaded(medium).end_stresses.max())
    if result.yield_stress is not None and strength is not None:
        title = f"First yield at {stress_text(result, result.yield_stress)}"
        legend, stresses, peak = (
            "von Mises stress, MPa",
            stresses * strength / 1e6 / peak,
            strength / 1e6,
        )
    _add_text(plotter, f"{title}, {result.model} model\n{yield_text(result)}")
    _add_body(plotter, skin.points, skin, stresses, legend, cmap="plasma", clim=(0, peak))
    _aim(
        plotter, skin.points, medium.cell.direction, frame_about(medium.cell.direction)[:, 0], 0.45
    )


def _add_buckled_shape(plotter: Any, result: Strength) -> None:
    skin, amplitude = buckled_skin(result)
    title = f"Buckling at {stress_text(result, result.buckling_stress)}"
    _add_text(plotter, f"{title}\n{buckling_text(result)}")
    points, sizes = skin.moved(amplitude), np.linalg.norm(skin.displacement, axis=1)
    _add_body(plotter, points, skin, sizes, "motion, to no scale", cmap="viridis", clim=(0, 1))
    up = result.media[0].cell.direction
    sideways = frame_about(up)[:, :2]
    across = skin.displacement @ sideways
    _aim(plotter, points, up, sideways @ np.linalg.eigh(across.T @ across)[1][:, -1], 0.2)


def _add_text(plotter: Any, text: str) -> None:
    # VTK would read a dollar sign in a group's name as the start of a formula.
    plotter.add_text(text.replace("$", r"\$"), font_size=10, position="upper_left")


def _add_body(
    plotter: Any, points: Floats, skin: Skin, values: Floats, legend: str, **colours: Any
) -> None:
    import pyvista

    body = pyvista.PolyData.from_regular_faces(points, skin.triangles)
    body[legend] = values
    bar = {"position_x": 0.2, "position_y": 0.02, "width": 0.6, "height": 0.07, "n_labels": 3}
    text = {"fmt": "%.3g", "title_font_size": 16, "label_font_size": 14}
    plotter.add_mesh(body, scalars=legend, ambient=0.3, scalar_bar_args=bar | text, **colours)


def _aim(plotter: Any, points: Floats, up: Floats, right: Floats, slant: float) -> None:
    """Look across ``right``, from a little above and to one side."""
    eye = unit(np.cross(right, up) + slant * (right + 0.7 * up))
    across = unit(np.cross(up, eye))
    axes = np.array([across, np.cross(eye, across), eye])
    seen = points @ axes.T
    centre, size = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes, np.ptp(seen, axis=0)
    plotter.enable_parallel_projection()
    plotter.camera_position = [
        (centre + 3 * size.max() * eye).tolist(),
        centre.tolist(),
        up.tolist(),
    ]
    # The title and the colour bar take a fifth of the height.
    plotter.camera.parallel_scale = max(0.64 * size[1], 1.08 * size[0] * _SIZE[1] / _SIZE[0])
    plotter.reset_camera_clipping_range()
