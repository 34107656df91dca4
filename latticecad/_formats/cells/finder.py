"""What the `cell` key can say: a name, a file, one cell of a catalogue, two tables, or a table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from latticecad._base import limits
from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.plugins import canonical
from latticecad._base.text import read_text
from latticecad._formats.cells.tables import read_tables
from latticecad._formats.cells.toml import FileTable, cell_from
from latticecad._formats.registry import CellFormat, find_format
from latticecad._formats.toml import checked
from latticecad._model.cells.cell import CELLS, Cell

# What gives a format away under a name such as .txt or .xml.
_TELLTALES = {
    "lat": r"nodal\s+positions",
    "ltcx": r"<(?:graph|nodegroup)\b",
    "wire": r"^[ \t]*v[ \t]+[-+.0-9]",
    "cell-toml": r"^[ \t]*joints[ \t]*=",
    "cell-csv": r"\bx\b.{1,20}\by\b.{1,20}\bz\b",
}


def find_cell(value: object, folder: Path) -> tuple[Cell, list[Path]]:
    """Return the one cell that a name, file or table gives, and the files that it came from."""
    cells, files = find_cells(value, folder)
    if len(cells) > 1:
        raise InputError(
            f"{files[0].name} holds {len(cells)} cells. Choose one by name, like "
            f'"{files[0].name}#{cells[0].name}".',
            field="cell",
        )
    return cells[0], files


def find_cells(value: object, folder: Path) -> tuple[list[Cell], list[Path]]:
    """Return every cell that a value names, or all of a catalogue, and the files read."""
    if isinstance(value, Cell):
        return [value], []
    if isinstance(value, Mapping) and "file" in map(canonical, map(str, value)):
        return _with_periods(checked(FileTable, value, "cell"), folder)
    if isinstance(value, Mapping):
        return [cell_from(value, "cell", "cell")], []
    with blamed(field="cell"):
        if isinstance(value, list | tuple) and len(value) == 2:
            files = [_existing(folder, str(name)) for name in value]
            return [read_tables(files)], files
        if not isinstance(value, str | Path):
            raise InputError('give a name like "bcc", or a path.')
        text = str(value).strip()
        if text in CELLS or not any(mark in text for mark in "./\\"):
            return [CELLS.get(text)], []
        name, _, wanted = text.rpartition("#")
        if not name or _is_file(folder / text):
            name, wanted = text, ""
        path = _existing(folder, name.strip())
        cells = list(_read(path))
        if not cells:
            raise InputError("no cell was found in it.", source=path)
        return _chosen(cells, wanted.strip()) if wanted else cells, [path]


def _with_periods(table: FileTable, folder: Path) -> tuple[list[Cell], list[Path]]:
    cells, files = find_cells(table.file, folder)
    periodic = table.periodic or len(table.vectors or ())
    return [
        replace(cell, vectors=table.vectors or cell.vectors, periodic=periodic or cell.periodic)
        for cell in cells
    ], files


def _read(path: Path) -> Iterator[Cell]:
    with blamed(source=path):
        yield from _format_of(path).read(path)


def _format_of(path: Path) -> CellFormat:
    """Choose a cell file's format by its extension, or else by its text."""
    try:
        return find_format(CellFormat, path)
    except InputError as unknown:
        try:
            text = read_text(path, limits.DATA_FILE_BYTES)
        except InputError:
            raise unknown from None
        for name, telltale in _TELLTALES.items():
            if re.search(telltale, text, re.IGNORECASE | re.MULTILINE):
                return find_format(CellFormat, path, name)
        raise


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _existing(folder: Path, name: str) -> Path:
    for spelling in (name, name.replace("\\", "/")):
        if _is_file(folder / spelling):
            return folder / spelling
    raise InputError(f"there is no file {str((folder / name).absolute())[:300]!r}. Check the path.")


def _chosen(cells: list[Cell], wanted: str) -> list[Cell]:
    """Pick a cell by its whole name, or by a start of it that only one cell has."""
    exact = [cell for cell in cells if cell.name.casefold() == wanted.casefold()]
    matches = exact or [
        cell for cell in cells if cell.name.casefold().startswith(wanted.casefold())
    ]
    if not matches:
        raise InputError(unknown_name("cell in the catalogue", wanted, (c.name for c in cells)))
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} cells have names that start with {wanted!r}, such as "
            f"{matches[0].name!r} and {matches[1].name!r}. Give more of the name."
        )
    return matches
