"""Our own cell format, in a file of its own or as the [cell] table of a design file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from latticecad._base.errors import InputError
from latticecad._formats.registry import CellFormat
from latticecad._formats.toml import Number, Table, Whole, checked, read_toml
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.lattice import Lattice

_Vector = tuple[Number, Number, Number]


class _CellTable(Table):
    name: str = ""
    periodic: Annotated[Whole, Field(ge=1, le=3)] | None = None
    vectors: list[_Vector] | None = None
    joints: list[list[Number]]
    struts: list[tuple[Whole, Whole]]
    offsets: list[tuple[Whole, Whole, Whole]] | None = None
    joint_groups: list[str] | None = None
    strut_groups: list[str] | None = None


class FileTable(Table):
    """A [cell] table that names a file, and adds what that file cannot say."""

    file: str | Path
    periodic: Annotated[Whole, Field(ge=1, le=3)] | None = None
    vectors: list[_Vector] | None = None


def cell_from(value: object, name: str, field: str = "") -> Cell:
    table = checked(_CellTable, value, field)
    if table.vectors is not None and not 1 <= len(table.vectors) <= 3:
        raise InputError("give one to three lattice vectors.", field="vectors")
    periodic = table.periodic or (len(table.vectors) if table.vectors else 3)
    table.name, table.periodic = table.name or name, periodic
    return Cell(**dict(table))


def cell_entry(lattice: Lattice) -> dict[str, Any]:
    """Write a lattice as a [cell] table with its groups named, so that it reads back unchanged."""
    return {
        "name": lattice.name,
        "vectors": lattice.vectors.tolist(),
        "joints": lattice.joints.tolist(),
        "joint_groups": list(lattice.joint_groups),
        "struts": lattice.struts.tolist(),
        "offsets": lattice.offsets.tolist(),
        "strut_groups": list(lattice.strut_groups),
    }


def _read(path: Path) -> Iterator[Cell]:
    yield cell_from(read_toml(path, _CellTable.model_fields), path.stem)


FORMAT = CellFormat(extensions=(".toml",), description="joints and struts in TOML", read=_read)
