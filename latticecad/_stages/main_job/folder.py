"""The folder that a run fills, and the files in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from latticecad._base.atomic import PathLike
from latticecad._base.errors import LatticecadError
from latticecad._model.design import Design
from latticecad._stages.files import check_output

_FILES = (
    "design.toml",
    "part.stl",
    "parts.csv",
    "dispersion.png",
    "transmission.png",
    "response.png",
    "part.png",
    "modes.png",
    "summary.json",
    "report.html",
)


class RunFolder:
    """The paths of a run's files, which are all checked before any work starts.

    Attributes:
        name: That of the design file, without its extension.
        meshes: The mesh file of each layer.
    """

    def __init__(self, design: Design, output: PathLike | None, *, overwrite: bool) -> None:
        self.name = design.files[0].stem if design.files else "design"
        self.path = Path("exports", self.name) if output is None else Path(output)
        later = (f"cell-{layer}.msh" for layer in range(2, design.part.layers + 1))
        self.meshes = [self.path / name for name in ("cell.msh", *later)]
        self._files = {name: self.path / name for name in _FILES}
        self._files |= {path.name: path for path in self.meshes}
        for path in self._files.values():
            check_output(design, path, overwrite=overwrite)

    def __getitem__(self, name: str) -> Path:
        return self._files[name]

    @contextmanager
    def noting_kept_files(self) -> Iterator[None]:
        """Add to any error a note of which files this run wrote, since the others may be older."""
        before = self._stamps()
        try:
            yield
        except LatticecadError as error:
            if made := [name for name, now in self._stamps().items() if now != before.get(name)]:
                error.add_note(f"This run's {', '.join(made)} are kept in {self.path}.")
            raise

    def _stamps(self) -> dict[str, tuple[int, int]]:
        found = {name: path.stat() for name, path in self._files.items() if path.is_file()}
        return {name: (status.st_ino, status.st_mtime_ns) for name, status in found.items()}
