"""The kinds of format that a plugin can add, and finding one for a path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, get_args

from latticecad._base.errors import InputError, unknown_name
from latticecad._base.plugins import Registry
from latticecad._model.cells.cell import Cell

if TYPE_CHECKING:
    from latticecad._fem.meshing.tetmesh import Mesh
    from latticecad._formats.signals.table import SignalTable
    from latticecad._geometry.surface.surface import Surface


@dataclass(frozen=True, kw_only=True)
class PartFormat:
    """A writer of the printable part. Extensions are lower case, with their dot."""

    extensions: tuple[str, ...]
    description: str
    write: Callable[["Surface", Path], None]


@dataclass(frozen=True, kw_only=True)
class MeshFormat:
    """A writer of tetrahedra."""

    extensions: tuple[str, ...]
    description: str
    write: Callable[["Mesh", Path], None]


@dataclass(frozen=True, kw_only=True)
class CellFormat:
    """A reader of cells. It yields every cell in the file; most files hold one."""

    extensions: tuple[str, ...]
    description: str
    read: Callable[[Path], Iterator[Cell]]


@dataclass(frozen=True, kw_only=True)
class SignalFormat:
    """A reader of recorded signals. ``description`` is a noun for one file, like "WAV file"."""

    extensions: tuple[str, ...]
    description: str
    read: Callable[[Path], "SignalTable"]


AnyFormat = PartFormat | MeshFormat | CellFormat | SignalFormat
Kind = TypeVar("Kind", bound=AnyFormat)

FORMATS: Registry[AnyFormat] = Registry("format", get_args(AnyFormat))


def find_format(kind: type[Kind], path: Path, name: str | None = None) -> Kind:
    """Return the format of a given name, or else the first that claims the path's extension."""
    formats = {e.name: e.item for e in FORMATS.entries() if isinstance(e.item, kind)}
    if name is not None:
        if (word := name.strip().lower()) not in formats:
            raise InputError(unknown_name("format", name, formats), field="format")
        return formats[word]
    for candidate in formats.values():
        if path.suffix.lower() in candidate.extensions:
            return candidate
    known = {extension for candidate in formats.values() for extension in candidate.extensions}
    raise InputError(unknown_name("file extension", path.suffix, known), source=path)
