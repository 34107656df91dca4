"""A PyVista plotter with a panel for the part, one for each mode, and a strip of sliders."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._geometry.surface.surface import PartSurface
from latticecad._view.display import require_opengl
from latticecad._view.skins import Skin

_WIDTH = 1280
_ROW_HEIGHT = 290
_STRIP_HEIGHT = 90


class Slider(NamedTuple):
    name: str
    value: float
    low: float
    high: float
    form: str


class Panels:
    """A PyVista plotter with linked panels for the part and for each mode shape.

    The panels are stacked if ``long``, or else side by side. The first of ``axes`` runs across
    the picture, and the last is up.
    """

    def __init__(
        self,
        surface: PartSurface | None,
        skins: list[tuple[str, Skin]],
        *,
        axes: Floats,
        long: bool,
        controls: bool,
        **options: Any,
    ) -> None:
        require_opengl()
        import pyvista

        self.skins, self._long = skins, long
        count = (surface is not None) + len(skins)
        self._rows, columns = (count, 1) if long else (1, count)
        height = _ROW_HEIGHT if long else _WIDTH // max(count, 2) + 80
        heights = [height] * self._rows + [_STRIP_HEIGHT] * controls
        self.plotter = pyvista.Plotter(
            shape=(len(heights), columns),
            row_weights=heights,
            groups=[(self._rows, np.s_[:])] if controls and columns > 1 else None,
            border=False,
            **{"window_size": (_WIDTH, sum(heights))} | options,
        )
        if surface is not None:
            self._add_part(surface)
        self._drawn = [
            self._add_skin(panel, skin, legend=panel == count - 1)
            for panel, (_, skin) in enumerate(skins, count - len(skins))
        ]
        self.plotter.link_views(list(range(count)))
        self._aim(skins[0][1].points, axes, _WIDTH / columns / height)

    def move(self, amplitude: float, phase: float = 0.0) -> None:
        for (mesh, label), (title, skin) in zip(self._drawn, self.skins, strict=True):
            mesh.points = skin.moved(amplitude, phase)
            mesh["motion"][:] = np.linalg.norm(skin.moved(1.0, phase) - skin.points, axis=1)
            label.set_text("upper_left", title)

    def add_sliders(self, sliders: Sequence[Slider], change: Callable[[str, float], None]) -> None:
        self.plotter.subplot(self._rows, 0)
        for place, slider in enumerate(sliders):
            start = 0.04 + place / len(sliders)
            widget = self.plotter.add_slider_widget(
                partial(change, slider.name),
                (slider.low, slider.high),
                value=slider.value,
                title=slider.name,
                fmt=slider.form,
                pointa=(start, 0.52),
                pointb=(start + 0.25, 0.52),
                title_height=0.22,
                slider_width=0.2,
                tube_width=0.04,
            )
            look = widget.GetRepresentation()
            look.SetLabelHeight(0.22)
            look.SetSliderLength(0.008)
            look.SetEndCapLength(0.001)
            look.SetEndCapWidth(0.15)

    def _label(self, panel: int, text: str) -> Any:
        self.plotter.subplot(*((panel, 0) if self._long else (0, panel)))
        return self.plotter.add_text(text, font_size=9 if self._long else 8, position="upper_left")

    def _add_part(self, surface: PartSurface) -> None:
        import pyvista

        part = surface.part
        balls = ", with its balls in red" if part.sockets else ""
        self._label(0, f"A piece of the lattice{balls}\nL = {part.length:.4g} mm")
        body = pyvista.PolyData.from_regular_faces(
            surface.vertices / part.length, surface.triangles
        )
        self.plotter.add_mesh(
            body, color="#e8e2d4", ambient=0.2, smooth_shading=True, split_sharp_edges=True
        )
        if part.sockets:  # as one mesh, since each actor costs more than its triangles
            centres = pyvista.PolyData(part.joints[[s.joint for s in part.sockets]] / part.length)
            centres["size"] = np.array([s.ball.diameter for s in part.sockets]) / part.length
            ball = pyvista.Sphere(radius=0.51, theta_resolution=20, phi_resolution=20)
            spheres = centres.glyph(scale="size", orient=False, geom=ball)
            self.plotter.add_mesh(spheres, color="#c0392b", smooth_shading=True, specular=0.6)

    def _add_skin(self, panel: int, skin: Skin, *, legend: bool) -> tuple[Any, Any]:
        import pyvista

        label = self._label(panel, " ")
        mesh = pyvista.PolyData.from_regular_faces(skin.points.copy(), skin.triangles)
        mesh["motion"] = np.zeros(len(skin.points))
        bar = {
            "position_x": 0.86 if self._long else 0.65,
            "position_y": 0.02,
            "width": 0.1 if self._long else 0.3,
            "height": 0.14 if self._long else 0.08,
        }
        text = {"n_labels": 2, "fmt": "%.0f", "title_font_size": 14, "label_font_size": 12}
        self.plotter.add_mesh(
            mesh,
            cmap="viridis",
            clim=(0, 1),
            ambient=0.25,
            show_scalar_bar=legend,
            scalar_bar_args=bar | text,
        )
        return mesh, label

    def _aim(self, points: Floats, axes: Floats, aspect: float) -> None:
        self.plotter.enable_parallel_projection()
        points = points @ axes.T
        centre, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) + 0.3
        eye = np.array([-0.35, -1, 0.3]) if self._long else np.array([-0.55, -1, 0.45])
        self.plotter.camera_position = (
            np.array([centre + 3 * np.linalg.norm(size) * eye, centre, (0, 0, 1)]) @ axes
        ).tolist()
        right = np.cross((0, 0, 1), eye) / np.hypot(*eye[:2])
        up = np.cross(eye, right) / np.linalg.norm(eye)
        extent = max(size @ np.abs(up), size @ np.abs(right) / aspect)
        self.plotter.camera.parallel_scale = 0.54 * extent
        self.plotter.reset_camera_clipping_range()
