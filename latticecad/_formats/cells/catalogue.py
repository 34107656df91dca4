"""Unit-cell catalogues (.lat): cell parameters, fractional node positions and bars."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._base.sheet import Row, Sheet, is_number
from latticecad._base.text import read_text
from latticecad._formats.cells.numbering import from_zero
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell, UnreadableCell

_SECTIONS = {"unit cell parameters": 6, "nodal positions": 3, "bar connectivities": 2}


def _read(path: Path) -> Iterator[Cell]:
    entries: list[tuple[str, dict[str, list[Row]]]] = []
    rows: list[Row] | None = None
    for number, line in enumerate(read_text(path, limits.DATA_FILE_BYTES).split("\n"), 1):
        fields = line.replace(";", " ").split()
        if not fields or fields[0].startswith("#"):
            continue
        if is_number(fields[0].rstrip(",")) or fields[0].casefold() in ("nan", "inf", "-inf"):
            if rows is not None:
                # Commas separate only where spaces do not; otherwise they are decimal marks.
                fields = (
                    fields[0].split(",") if len(fields) == 1 else [f.rstrip(",") for f in fields]
                )
                rows.append(Row(number, fields))
                limits.CELL_JOINTS.check(len(rows), field=f"line {number}")
            continue
        words, rows = " ".join(fields).casefold(), None
        if re.match(r"name ?:", words):
            entries.append((line.partition(":")[2].strip(), {}))
        for section in _SECTIONS:
            if section in words and entries:
                rows = entries[-1][1][section] = []
    for name, sections in entries:
        try:
            yield _cell(Sheet(path, []), name, sections)
        except InputError as error:
            yield UnreadableCell.of(name, error)


def _cell(sheet: Sheet, name: str, sections: dict[str, list[Row]]) -> Cell:
    for section in _SECTIONS:
        if not sections.get(section):
            raise InputError(f"the '{section}' are missing. Add them or remove this cell.")
    parameters, positions, bars = (
        sheet.numbers(sections[section], range(width)) for section, width in _SECTIONS.items()
    )
    vectors = _vectors(parameters[0])
    with np.errstate(over="ignore", invalid="ignore"):  # refused when the cell is checked
        joints = positions @ vectors
    return Cell(name=name, joints=joints, struts=from_zero(bars, len(joints)), vectors=vectors)


def _vectors(parameters: Floats) -> Floats:
    """Build lattice vectors from a, b, c, α, β and γ, with a along x and b in the x-y plane."""
    alpha, beta, gamma = np.cos(np.radians(parameters[3:])).round(15)
    cosines = np.array([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
    if parameters.min() <= 0 or np.linalg.eigvalsh(cosines)[0] < 1e-6:
        raise InputError("the cell parameters enclose no volume. Check a, b, c and the angles.")
    return parameters[:3, None] * np.linalg.cholesky(cosines)


FORMAT = CellFormat(extensions=(".lat",), description="unit-cell catalogue", read=_read)
