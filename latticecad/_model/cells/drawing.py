"""Checking a Cell as it was typed, and putting it in a box of period 1."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import frame_about, unit
from latticecad._base.errors import InputError, LatticecadWarning
from latticecad._model.cells.cell import Cell, UnreadableCell
from latticecad._model.cells.lattice import TOLERANCE
from latticecad._model.cells.outline import GIVE_VECTORS, inferred_vectors, shown

_FLAT_REMEDY = f"{GIVE_VECTORS} With periodic = 2 it is a sheet, as thick as the third is long."


@dataclass(frozen=True, eq=False)
class Drawing:
    """Struts as pairs of points, in units of L. A name of "" leaves the group to symmetry."""

    vectors: Floats
    points: Floats
    point_names: list[str]
    ends: Floats
    strut_names: list[str]
    scale: float
    origin: Floats

    def place(self, point: Floats) -> str:
        """Write a point in the user's own coordinates, for a message."""
        return shown(point * self.scale + self.origin)


def drawing_of(cell: Cell, periodic: int) -> Drawing:
    if isinstance(cell, UnreadableCell):
        raise InputError(cell.problem)
    joints = _joints(cell)
    struts = _whole(_table(cell.struts, (2,), "struts", "two joint numbers"), "struts")
    limits.CELL_STRUTS.check(len(struts), field="struts")
    limits.CELL_JOINTS.check(len(joints), field="joints")
    wrong = np.argwhere((struts < 0) | (struts >= len(joints)))
    if len(wrong):
        raise InputError(
            f"strut {wrong[0, 0]} names joint {struts[tuple(wrong[0])]}, but the joints are "
            f"numbered 0 to {len(joints) - 1}.",
            field="struts",
        )
    vectors, origin = _box(cell, joints[struts], periodic)
    ends = joints[struts]
    if cell.offsets is not None:
        offsets = _whole(_table(cell.offsets, (3,), "offsets", "three whole numbers"), "offsets")
        if len(offsets) != len(struts):
            raise InputError("give one offset for each strut.", field="offsets")
        ends[:, 1] += offsets @ vectors
    limits.CELL_REACH.check(np.abs((ends[:, 1] - ends[:, 0]) @ np.linalg.inv(vectors)).max())
    scale = float(np.linalg.norm(vectors[0]))
    return Drawing(
        vectors=vectors / scale,
        points=(joints - origin) / scale,
        point_names=_names(cell.joint_groups, len(joints), "joint"),
        ends=(ends - origin) / scale,
        strut_names=_names(cell.strut_groups, len(struts), "strut"),
        scale=scale,
        origin=origin,
    )


def _joints(cell: Cell) -> Floats:
    joints = _table(cell.joints, (2, 3), "joints", "three coordinates")
    if joints.shape[1] == 2 and cell.vectors is None:
        raise InputError(
            "the vertices have only two coordinates, so the cell is flat and has no volume. "
            + _FLAT_REMEDY,
            field="vectors",
        )
    return np.pad(joints, ((0, 0), (0, 3 - joints.shape[1])))


def _table(rows: object, widths: tuple[int, ...], field: str, each: str) -> Floats:
    try:
        table = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        table = np.zeros(0)
    if table.ndim != 2 or table.shape[1] not in widths or not len(table):
        raise InputError(f"give at least one row, each of {each}.", field=field)
    if not (np.abs(table) < 1e12).all():
        row = int((~(np.abs(table) < 1e12)).any(axis=1).argmax())
        raise InputError(f"row {row} holds NaN or a boundless value. Give numbers.", field=field)
    return table


def _whole(table: Floats, field: str) -> Ints:
    if (table % 1).any():
        raise InputError("give whole numbers.", field=field)
    return table.astype(int)


def _names(names: Sequence[str] | None, count: int, kind: str) -> list[str]:
    listed = [""] * count if names is None else [str(name).strip() for name in names]
    if len(listed) != count:
        raise InputError(f"give one group for each of the {count} {kind}s.", field=f"{kind}_groups")
    if "default" in (name.casefold() for name in listed):
        raise InputError("'default' is a reserved name. Rename the group.", field=f"{kind}_groups")
    return listed


def _box(cell: Cell, ends: Floats, periodic: int) -> tuple[Floats, Floats]:
    """Return a cell's three lattice vectors and its origin.

    Any that the cell does not give come from its bounding box.
    """
    given, points = np.zeros((0, 3)), ends.reshape(-1, 3)
    if cell.vectors is not None:
        given = _table(cell.vectors, (3,), "vectors", "three components")
        lengths = np.linalg.norm(given, axis=1)
        flat = lengths.min() <= 1e-3 * lengths.max() or lengths.min() < 1e-12
        if len(given) > 3 or flat or np.linalg.svd(unit(given), compute_uv=False).min() < 1e-2:
            raise InputError("give one to three independent lattice vectors.", field="vectors")
    if len(given) == 3:
        return given, np.zeros(3)
    axes = np.eye(3)
    if len(given) == 2:
        axes = unit(np.cross(*given))[None]
    elif len(given) == 1:
        axes = frame_about(unit(given[0])).T[:2]
    extents = np.ptp(points @ axes.T, axis=0)
    size = max(extents.max(), np.abs(given).max(initial=0))
    if extents.min() <= max(10 * TOLERANCE * size, 1e-12):
        raise InputError(
            f"the cell is flat, so its bounding box has no volume. {_FLAT_REMEDY}",
            field="vectors",
        )
    if 0 < len(given) < periodic:
        raise InputError(
            f"the cell has {len(given)} lattice vector(s), too few to repeat in {periodic} "
            "directions. Add the others or lower periodic.",
            field="periodic",
        )
    vectors = np.vstack([given, extents[:, None] * axes])
    if not len(given) and cell.offsets is None:
        vectors, caution = inferred_vectors(ends, periodic)
        if caution:
            warnings.warn(f"The cell '{cell.name}' {caution}", LatticecadWarning, stacklevel=2)
    return vectors, (points @ axes.T).min(axis=0) @ axes
