"""3MF beam lattices. Each object is a cell, in its own axes, and beam sets name its groups.

Radii are not used: the design sets the areas. Our own files also state `vectors` and `periodic`,
with which a block of cells folds back into one, and `strut_length`, a period's total over L.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadWarning, blamed
from latticecad._base.text import parse_number
from latticecad._base.three_mf import ModelObject, Package, index_of, rows_of_three
from latticecad._formats.cells.graphs import each_cell, require_struts
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.folding import build_lattice

_ROUNDING = 1e-3  # of the struts' total length: far more than single precision loses


def _read(path: Path) -> Iterator[Cell]:
    package = Package(path)
    placements = [placement for item in package.build for placement in item]
    first = {placement.source: placement for placement in reversed(placements)}
    lattices = [
        (each, first[each].matrix if each in first else np.eye(4))
        for each in package.objects
        if each.beams and first.get(each, each).role == "solid"
    ]
    if not lattices:
        raise InputError(
            "it holds no beam lattice, and struts cannot be found from triangles. Export the cell "
            "with 3MF's beam lattice extension."
        )
    return each_cell(path, [(each.name, partial(_cell, each, matrix)) for each, matrix in lattices])


def _cell(source: ModelObject, matrix: Floats, name: str) -> Cell:
    limits.CELL_STRUTS.check(len(source.beams))
    require_struts(name, len(source.beams), len(source.triangles), "beams")
    with blamed(field="beams"):
        count = len(source.vertices)
        beams = np.array([[index_of(end, count) for end in beam] for beam in source.beams])
        used, struts = np.unique(beams, return_inverse=True)
        struts, groups = struts.reshape(-1, 2), _groups(source)
    with blamed(field="vertices"):
        numbers = " ".join(text for at in used for text in source.vertices[at])
        joints = rows_of_three(numbers, len(used))
    with blamed(field="minlength"):  # the format's rule: shorter beams are to be ignored
        shortest = parse_number(source.beam_options.get("minlength", "0"), ".")
    kept = np.linalg.norm(joints[struts[:, 1]] - joints[struts[:, 0]], axis=1) >= shortest
    if (
        source.beam_options.get("clippingmode", source.beam_options.get("clipping", "none"))
        != "none"
    ):
        message = f"The cell '{name}' is clipped by a mesh in its file. Its beams are taken whole."
        warnings.warn(message, LatticecadWarning, stacklevel=2)
    stretch = _stretch(matrix)
    with blamed(field="metadata"):
        vectors = source.metadata.get("vectors")
        cell = Cell(
            name=name,
            joints=joints @ stretch,
            struts=struts[kept],
            vectors=rows_of_three(vectors, 3) @ stretch if vectors else None,
            strut_groups=groups and [groups[at] for at in np.flatnonzero(kept)],
            periodic=index_of(source.metadata.get("periodic", "3"), 4),
        )
        whole = parse_number(source.metadata.get("strut_length", "0"), ".")
    if whole and np.allclose(abs(stretch), abs(stretch[0, 0]) * np.eye(3)):
        _require_whole(cell, whole)
    return cell


def _require_whole(cell: Cell, strut_length: float) -> None:
    """Raise InputError if the cell's total strut length is below the one stored in the file.

    That can happen when the exported block is only one cell thick.
    """
    share = build_lattice(cell).lengths.sum() / strut_length
    if share < 1 - _ROUNDING:
        raise InputError(
            f"this part holds only {share:.1%} of its cell's struts. Export at least two cells "
            "each way, or use the design file."
        )


def _groups(source: ModelObject) -> list[str] | None:
    """Name each beam after its set. Return None, so that symmetry decides, if sets overlap."""
    groups = [""] * len(source.beams)
    for name, members in source.beam_sets:
        for at in {index_of(member, len(groups)) for member in members}:
            if groups[at]:
                return None
            groups[at] = name
    # In another program's file, one name for everything is the object's, and no grouping.
    return groups if len(set(groups)) > 1 or "vectors" in source.metadata else None


def _stretch(matrix: Floats) -> Floats:
    """Return the scaling and mirroring part of a placement matrix, by polar decomposition.

    How the object is turned and moved on the build plate is left out. Of the mirrors across the
    object's three axes, the one that leaves the least turn is taken.
    """
    axes, scales, turned = np.linalg.svd(matrix[:3, :3])
    stretch, turn = (axes * scales) @ axes.T, axes @ turned
    if np.linalg.det(turn) < 0:
        stretch[:, turn.diagonal().argmin()] *= -1
    return np.asarray(stretch)


FORMAT = CellFormat(extensions=(".3mf",), description="3MF beam lattice", read=_read)
