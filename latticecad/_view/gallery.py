"""Several 3-D pictures in one PyVista plotter, each with a title and a colour bar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.atomic import PathLike, atomic_path
from latticecad._base.distance import frame_about, unit
from latticecad._view.display import require_opengl

USUAL_AMPLITUDE = 0.2  # that at which a picture's motion is drawn as it is given
STRESS_LEGEND = "von Mises stress, MPa"
_WIDTH = 1280
_TALL = 1.6  # a body that is this many times higher than wide gets a narrow panel
_BODY_SHARE = 0.76  # of a panel's height. The title and the colour bar take the rest


@dataclass(frozen=True, kw_only=True, eq=False)
class Picture:
    """One body to draw, with the load's direction ``up``.

    Attributes:
        body: A PyVista surface. Its point array "values" colours it, from 0 to ``peak``.
        motion: The displacement to draw, for each of its points. Left out, it stands still.
        mark: A point to ring, such as the place of first yield.
    """

    title: str
    body: Any
    up: Floats
    legend: str = "motion, to no scale"
    peak: float = 1.0
    colours: str = "viridis"
    motion: Floats | None = None
    mark: Floats | None = None


class Gallery:
    """A plotter with a panel for each picture: in one row if they are tall, or else in two."""

    def __init__(self, pictures: Sequence[Picture], **options: Any) -> None:
        require_opengl()
        import pyvista

        spans = [np.ptp(each.body.points @ frame_about(each.up), axis=0) for each in pictures]
        tall = all(span[2] > _TALL * span[:2].max() for span in spans)
        columns = (
            len(pictures) if tall else max(min(len(pictures), 2), math.ceil(len(pictures) / 2))
        )
        rows, height = math.ceil(len(pictures) / columns), 720 if tall else 520
        options = {"window_size": (_WIDTH, rows * height)} | options
        self.plotter = pyvista.Plotter(shape=(rows, columns), border=False, **options)
        self._moving: list[tuple[Any, Picture]] = []
        for index, picture in enumerate(pictures):
            self.plotter.subplot(*divmod(index, columns))
            self._add(picture, index, _WIDTH / columns / height)

    def move(self, amplitude: float, phase: float = 0.0) -> None:
        """Draw each body with its motion scaled to an amplitude, and at a phase of its swing."""
        scale = amplitude / USUAL_AMPLITUDE * np.cos(phase)
        for body, picture in self._moving:
            body.points = picture.body.points + scale * picture.motion

    def _add(self, picture: Picture, index: int, aspect: float) -> None:
        import pyvista

        body, plotter = picture.body.copy(), self.plotter
        if picture.motion is not None:
            body.points = body.points + picture.motion
            self._moving.append((body, picture))
            plotter.add_mesh(picture.body.outline(), color="#bbbbbb")  # where it stands at rest
        # VTK would read a dollar sign in a group's name as the start of a formula.
        title = plotter.add_text(picture.title.replace("$", r"\$"), position="upper_left")
        title.SetMinimumFontSize(15)
        title.SetMaximumFontSize(15)
        bar = {
            "title": picture.legend + " " * index,  # PyVista draws one bar for each distinct title
            "position_x": 0.2,
            "position_y": 0.02,
            "width": 0.6,
            "height": 0.07,
            "n_labels": 2,
            "fmt": "%.3g",
            "title_font_size": 14,
            "label_font_size": 12,
        }
        look = {"cmap": picture.colours, "clim": (0, picture.peak), "ambient": 0.3}
        plotter.add_mesh(body, scalars="values", scalar_bar_args=bar, **look)
        eye, size = _aim(plotter, np.vstack([body.points, picture.body.points]), picture, aspect)
        if picture.mark is not None:  # in front of the body, so that a place inside still shows
            radii = {"inner": 0.035 * size, "outer": 0.043 * size}
            ring = pyvista.Disc(center=picture.mark + size * eye, normal=eye, c_res=40, **radii)
            plotter.add_mesh(ring, color="#00c853", lighting=False)
        plotter.reset_camera_clipping_range()


def save_pictures(
    pictures: Sequence[Picture], output: PathLike, heading: Path | None = None
) -> None:
    """Draw some pictures off screen, and write them as one image, under any ``heading`` image."""
    from PIL import Image

    plotter = Gallery(pictures, off_screen=True).plotter
    try:
        image = Image.fromarray(plotter.screenshot(return_img=True))
    finally:
        plotter.close()
    if heading is not None:
        with Image.open(heading) as head:
            size = max(head.width, image.width), head.height + image.height
            image, body = Image.new("RGB", size, "white"), image
            image.paste(head, ((size[0] - head.width) // 2, 0))
            image.paste(body, ((size[0] - body.width) // 2, head.height))
    with atomic_path(output) as scratch:
        image.save(scratch)


def _aim(plotter: Any, points: Floats, picture: Picture, aspect: float) -> tuple[Floats, float]:
    """Point the camera across the body's sideways motion, from a little above and to one side.

    Returns the unit vector towards the camera, and the body's size.
    """
    up, sideways = picture.up, frame_about(picture.up)[:, :2]
    right, slant = sideways[:, 0], 0.45
    if picture.motion is not None:
        sizes, axes = np.linalg.eigh(sideways.T @ picture.motion.T @ picture.motion @ sideways)
        if sizes[1] > 2 * sizes[0]:
            right, slant = sideways @ axes[:, 1], 0.3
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
    plotter.camera.parallel_scale = max(size[1] / _BODY_SHARE, 1.1 * size[0] / aspect) / 2
    return eye, float(size.max())
