"""A record of finished jobs, a line of JSON each, from which an interrupted batch resumes."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from latticecad._base.errors import LatticecadError


class Journal:
    """The finished jobs of a batch, kept in a file. With no path it keeps nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.entries: dict[str, dict[str, Any]] = {}
        if path is not None and path.is_file():
            for line in path.read_text("utf-8", errors="replace").splitlines():
                with suppress(ValueError, TypeError):  # a line that an interruption cut short
                    key, entry = json.loads(line)
                    self.entries[key] = entry

    def record(self, key: str, entry: dict[str, Any]) -> None:
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as stream:
                # The break comes first, so that it also ends a line that was cut short.
                stream.write("\n" + json.dumps([key, entry]))
        except OSError as error:
            raise LatticecadError(
                f"{self._path}: could not be written ({error.strerror}). Check its free space."
            ) from error
