"""OBJ and .wire line frames: `v x y z` and `l i j ...`, counted from 1. `g name` groups struts."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from latticecad._base import limits
from latticecad._base.errors import InputError
from latticecad._base.sheet import Row, Sheet
from latticecad._base.text import read_text
from latticecad._formats.cells.graphs import require_struts
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell


def _read(path: Path) -> Iterator[Cell]:
    text = read_text(path, limits.DATA_FILE_BYTES)
    limits.CELL_LINES.check(text.count("\n"))
    vertices: list[Row] = []
    struts: list[tuple[int, int]] = []
    groups, group, faces = [], "", 0
    for number, line in enumerate(text.split("\n"), 1):
        keyword, *fields = line.partition("#")[0].split() or [""]
        if keyword.casefold() == "v":
            vertices.append(Row(number, fields))
        elif keyword.casefold() == "f":
            faces += 1
        elif keyword.casefold() == "g":
            group = "" if fields == ["default"] else " ".join(fields)
        elif keyword.casefold() == "l":
            chain = [_index(field, len(vertices), number) for field in fields]
            if len(chain) < 2:
                raise InputError("a line needs two vertices.", field=f"line {number}")
            struts += pairwise(chain)
            groups += [group] * (len(chain) - 1)
    require_struts(path.stem, len(struts), faces, "`v` lines for joints and `l` lines for struts")
    if (highest := max(map(max, struts))) >= len(vertices):
        raise InputError(f"a line names vertex {highest + 1}, but there are only {len(vertices)}.")
    width = 2 if all(len(vertex.fields) == 2 for vertex in vertices) else 3
    yield Cell(
        name=path.stem,
        joints=Sheet(path, vertices).numbers(vertices, range(width)),
        struts=struts,
        # One name for everything is the object's, and no grouping.
        strut_groups=groups if len(set(groups)) > 1 else None,
    )


def _index(field: str, count: int, line: int) -> int:
    try:
        index = int(field.partition("/")[0])
    except ValueError:
        index = 0
    if index == 0 or index < -count:
        raise InputError(f"{field[:40]!r} is no vertex. They count from 1.", field=f"line {line}")
    return index - 1 if index > 0 else count + index


FORMAT = CellFormat(extensions=(".obj", ".wire"), description="OBJ line frame", read=_read)
