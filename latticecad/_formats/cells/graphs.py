"""What the files that hold graphs have in common: several to a file, and faces among the beams."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from latticecad._base.errors import InputError, LatticecadWarning
from latticecad._model.cells.cell import Cell, UnreadableCell


def each_cell(path: Path, graphs: Sequence[tuple[str, Callable[[str], Cell]]]) -> Iterator[Cell]:
    """Yield a cell for each (name, builder) pair. A file's only graph is named after the file."""
    if len(graphs) == 1:
        yield graphs[0][1](path.stem)
        return
    uses = Counter(name.strip().casefold() for name, _ in graphs)
    for number, (given, build) in enumerate(graphs, 1):
        name = given.strip()
        if not name or uses[name.casefold()] > 1:
            name = f"{name or path.stem}-{number}"
        try:
            yield build(name)
        except InputError as error:
            yield UnreadableCell.of(name, error)


def require_struts(name: str, struts: int, faces: int, needed: str) -> None:
    """Refuse a cell with no struts, and warn that any faces in its file are not modelled."""
    if faces and not struts:
        raise InputError(
            f"it has {faces} faces and no beams. Only struts are modelled, not plates or walls. "
            "Export a cell of beams."
        )
    if not struts:
        raise InputError(f"it needs {needed}.")
    if faces:
        message = (
            f"The cell '{name}' has {faces} faces. They are left out: only struts are modelled."
        )
        warnings.warn(message, LatticecadWarning, stacklevel=2)
