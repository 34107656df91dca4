"""The whole part's modes, stresses and buckled shape, from either model, in PyVista."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._base.atomic import PathLike
from latticecad._base.limits import TooLargeError
from latticecad._bloch.medium import ModeShape
from latticecad._geometry.part.ends import End
from latticecad._geometry.surface.facets import triangles_of
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.model import PartModel
from latticecad._physics.part.supports import TOP
from latticecad._view.gallery import STRESS_LEGEND, USUAL_AMPLITUDE, Gallery, Picture, save_pictures
from latticecad._view.scene import BaseScene
from latticecad._view.skins import QUARTERS
from latticecad._view.tables.table import force_text, hertz_text

_SAME_MODE = 0.005  # the share by which two frequencies of one mode may differ
# Past each of these a picture is drawn more plainly, which keeps its time to a second or two.
_MOST_TUBES, _MOST_LINES, _MOST_CURVED_FACES = 20_000, 200_000, 60_000


class PartScene(BaseScene):
    """The whole part's modes and stresses. ``view`` makes one, with ``part=True``.

    Set ``amplitude`` to change how far the part is drawn to move. In Jupyter it shows itself.
    """

    def __init__(self, pictures: Sequence[Picture], amplitude: float = USUAL_AMPLITUDE) -> None:
        self._pictures, self.amplitude = pictures, amplitude

    def plotter(self, **options: Any) -> Any:
        """Return a PyVista plotter with a panel for each mode and each load."""
        return self._panels(controls=True, **options).plotter

    def _panels(self, *, controls: bool, **options: Any) -> Gallery:
        gallery = Gallery(self._pictures, **options)
        gallery.move(self.amplitude)
        return gallery

    def _write_grids(self, path: Path) -> None:
        """Write the surfaces in mm. A .vtm has a block for each picture, and others their union."""
        import pyvista

        blocks = pyvista.MultiBlock()
        for number, picture in enumerate(self._pictures, 1):
            grid = picture.body.cast_to_unstructured_grid()
            grid["displacement"] = 0 * grid.points if picture.motion is None else picture.motion
            grid.cell_data["picture"] = np.full(grid.n_cells, number)
            blocks[picture.title.replace("\n", ", ")] = grid
        (blocks if path.suffix.lower() == ".vtm" else blocks.combine()).save(path)


def save_part_picture(figures: PartFigures, output: PathLike) -> None:
    """Draw the part for a report: its lowest mode, its axial mode, first yield and buckling."""
    save_pictures([*mode_pictures(figures, 2), *load_pictures(figures)], output)


def mode_picture(figures: PartFigures, number: int, among: int = 0) -> Picture:
    """Return a Picture of mode ``number``, counted from 1, solving at least ``among`` modes."""
    count = max(number, among)
    omegas, motions = (model := figures.vibrating(count)).modes(count)
    title = f"Mode {number}: {hertz_text(omegas[number - 1] * figures.hertz)}"
    return _moving(title, figures, model, motions[:, number - 1])


def mode_pictures(figures: PartFigures, count: int = 4) -> list[Picture]:
    """Draw the lowest modes. If the axial mode is not among them, it takes the last one's place."""
    omega, motion, _ = figures.bouncing.axial_mode
    misses = np.abs(figures.natural_frequencies(count) / figures.axial_frequency - 1)
    place, name = count - 1, "Axial mode"
    if misses.min() < _SAME_MODE:
        place, name = int(misses.argmin()), f"Mode {misses.argmin() + 1}, axial"
    title = f"{name}: {hertz_text(omega * figures.hertz)}"
    axial = _moving(title, figures, figures.bouncing, motion)
    return [axial if n == place else mode_picture(figures, n + 1, count) for n in range(count)]


def load_pictures(figures: PartFigures) -> list[Picture]:
    """Draw the stress at first yield, and the buckled shape unless the part is too large for it."""
    pictures, model = [_stressed(figures)], figures.part.loaded
    with suppress(TooLargeError):
        (load,), motions = model.buckling()
        title = f"Buckling at {force_text(load * figures.newtons)}"
        pictures.append(_moving(title, figures, model, motions[:, 0]))
    return pictures


def _stressed(figures: PartFigures) -> Picture:
    """Draw the stress at first yield, or under 1 N if the material has no yield strength."""
    model, length = figures.part.loaded, 1e3 * figures.metres
    load, place = model.first_yield(1.0)  # at which the stress would be Young's modulus
    material = figures.specimen.material
    megapascals = 1e-6 * material.youngs_modulus
    title, force = "Stress under 1 N", 1 / figures.newtons
    if material.yield_strength is not None:
        force = load * material.yield_strength / material.youngs_modulus
        title = f"First yield at {force_text(force * figures.newtons)}"
    shape, stresses = model.stressed_shape()
    body = _body(model, shape, stresses * force * megapascals, np.zeros(6), length)
    del body.point_data["motion"]
    return Picture(
        title=f"{title}\nThe ring marks the place\nWhole part, {figures.model} model",
        body=body,
        up=model.direction,
        legend=STRESS_LEGEND,
        peak=force / load * megapascals,
        colours="plasma",
        mark=length * place,
    )


def _moving(title: str, figures: PartFigures, model: PartModel, motion: Floats) -> Picture:
    """Return a Picture of a mode shape, scaled to be visible without distorting the struts."""
    shape, length = model.shape(motion), 1e3 * figures.metres
    top = motion[: len(model.force)][TOP].real
    body = _body(model, shape, np.zeros(len(shape.points)), top, length)
    moves = np.array(body.point_data.pop("motion"))
    sizes = np.linalg.norm(moves, axis=1)
    body["values"] = sizes / sizes.max()
    edges = shape.cells[:: 1 + len(shape.cells) // _MOST_LINES, :2].T
    slopes = np.linalg.norm(np.subtract(*shape.displacement[edges]), axis=1)
    slopes /= np.linalg.norm(np.subtract(*shape.points[edges]), axis=1)
    scale = USUAL_AMPLITUDE * min(2 * length / slopes.max(), body.length / 2 / sizes.max())
    title = f"{title}\nWhole part, {figures.model} model"
    return Picture(title=title, body=body, up=model.direction, motion=scale * moves)


def _body(model: PartModel, shape: ModeShape, values: Floats, top: Floats, length: float) -> Any:
    """Build a surface in mm with the arrays "values" and "motion". ``top`` is the top's motion."""
    import pyvista

    body = pyvista.PolyData()
    body.points = length * shape.points
    body["values"], body["motion"] = values, shape.displacement.real
    if shape.radii is None:
        curved = len(shape.cells) <= _MOST_CURVED_FACES
        body.faces = _padded(shape.cells[:, QUARTERS if curved else [(0, 1, 2)]].reshape(-1, 3))
    else:
        body = _struts(body, shape.cells, length * shape.radii)
    for end, (shift, turn) in zip(
        model.rigid_ends, (np.zeros((2, 3)), top.reshape(2, 3)), strict=False
    ):
        if (rigid := _rigid_end(end, with_struts=len(shape.cells) <= _MOST_TUBES)) is not None:
            rigid["values"] = np.zeros(rigid.n_points)
            rigid["motion"] = shift + np.cross(turn, (rigid.points - end.centre) / length)
            body = body.append_polydata(rigid)
    return body


def _rigid_end(end: End, *, with_struts: bool) -> Any:
    """Build what the frame takes as rigid: a plate or a body, or the struts in a block's face."""
    import pyvista

    if end.solid is not None:
        return pyvista.PolyData.from_regular_faces(*triangles_of(end.solid))
    part = end.part
    held = end.holds(part.joints)[part.struts].all(axis=1)
    if part.shape is not None or not with_struts or not held.any():
        return None
    points = np.stack([part.starts[held], part.ends[held]], axis=1).reshape(-1, 3)
    lines = pyvista.PolyData()
    lines.points = points
    return _struts(lines, np.arange(len(points)).reshape(-1, 2), part.strut_radii[held])


def _struts(body: Any, lines: Ints, radii: Floats) -> Any:
    """Return a frame's struts as tubes, or as lines if there are many.

    Of a very large frame, only a random sample and the most stressed or displaced are kept.
    """
    if len(lines) > _MOST_LINES:
        weights = (body["values"] + np.linalg.norm(body["motion"], axis=1))[lines[:, 0]]
        shown = np.random.default_rng(0).random(len(lines)) < _MOST_LINES / len(lines)
        lines = lines[shown | (weights > np.quantile(weights, 1 - _MOST_TUBES / len(lines)))]
    body.lines = _padded(lines)
    if len(lines) > _MOST_TUBES:
        return body.clean(point_merging=False)
    body["radii"] = np.zeros(body.n_points)
    body["radii"][lines] = radii[:, None]
    tubes = body.strip(join=True).tube(scalars="radii", absolute=True, n_sides=8).triangulate()
    for name in set(tubes.point_data) - {"values", "motion"}:
        del tubes.point_data[name]
    return tubes


def _padded(cells: Ints) -> Ints:
    """Flatten cells into VTK's connectivity format, with each one's point count before it."""
    return np.column_stack([np.full(len(cells), cells.shape[1]), cells]).ravel()
