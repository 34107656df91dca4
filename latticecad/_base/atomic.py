"""Writes that either finish or leave the earlier file as it was."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from latticecad._base.errors import InputError, LatticecadError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same file name, and move it into place on success.

    Other files that the writer leaves beside it (XDMF's ``.h5``) move too, and first.
    """
    target = Path(path)
    check_path(target)
    scratch = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = _new_folder(target.parent)
        yield scratch / target.name
        written = [file for file in scratch.rglob("*") if file.is_file()]
        written.sort(key=lambda file: file == scratch / target.name)
        for file in written:
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())
        for file in written:
            place = target.parent / file.relative_to(scratch)
            place.parent.mkdir(exist_ok=True)
            file.replace(place)
    except OSError as error:
        raise LatticecadError(
            f"{target}: could not be written ({error.strerror or error}). "
            "Check the folder and its free space. Any earlier file is unchanged."
        ) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)


def _new_folder(parent: Path) -> Path:
    """Make a scratch folder with a random name and ordinary permissions.

    `mkdtemp` makes a private folder, and on Windows a file that is
    moved out of one stays private, so nobody else could open it on a shared drive."""
    folder = parent / f".latticecad-{os.urandom(8).hex()}"
    folder.mkdir()
    return folder


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: PathLike, content: object) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def check_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be a file, or is one that the job was read from."""
    for place in (Path(path), *Path(path).parents):
        if place.exists() and place.is_dir() == (place == Path(path)):
            kind, wanted = ("folder", "file") if place.is_dir() else ("file", "folder")
            raise InputError(f"this is a {kind}, but the output needs a {wanted}.", source=place)
    target = Path(path)
    if target.exists() and any(Path(file).exists() and target.samefile(file) for file in inputs):
        raise InputError(
            "this is an input file and would be overwritten. Choose another output path.",
            source=target,
        )
