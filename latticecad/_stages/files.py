"""Making, reading and saving designs."""

import tomllib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

from latticecad._base.atomic import PathLike, check_path, write_text
from latticecad._base.errors import InputError
from latticecad._formats.design_reader import design_from, read_table
from latticecad._formats.design_writer import design_text
from latticecad._model.design import Design
from latticecad._model.keywords import one_of, whole
from latticecad._model.sized import layer_of, require_uniform
from latticecad._view.figures import require_picture

DesignLike: TypeAlias = Design | PathLike


def define(**keys: Any) -> Design:
    """Make a design from the keys of a design file. Its tables become dictionaries.

    ``cell``, ``material`` and ``part["printer"]`` may also be a Cell, a Material and a Printer,
    and a mass may be a Ball.
    """
    return design_from(keys)


def load(path: PathLike) -> Design:
    """Read a design file."""
    return design_from(read_table(Path(path)), Path(path))


def save(design: Design, output: PathLike, *, overwrite: bool = False) -> None:
    """Write a design file. The files that the design was read from need ``overwrite``."""
    check_design_output(design, output, overwrite=overwrite)
    write_text(output, design_text(design, Path(output).parent))


def init(output: PathLike = "design.toml", *, job: str = "speed") -> Path:
    """Write a commented starter design file, unless one of that name exists.

    ``job`` is "speed", "window", "mount", "stop-band" or "shape". A starter's shape goes beside it.
    """
    starters, path = files(__package__) / "starters", Path(output)
    jobs = [each.name.removesuffix(".toml") for each in starters.iterdir() if ".toml" in each.name]
    text = (starters / f"{one_of(job, jobs, 'job')}.toml").read_text("utf-8")
    texts = {path: text.replace("FILE", path.name, 1)}
    if shape := tomllib.loads(text)["part"].get("shape"):
        texts[path.with_name(shape)] = (starters / shape).read_text("utf-8")
    for each, text in texts.items():
        if each.exists() and (each == path or each.read_bytes() != text.encode()):
            raise InputError(
                "this file exists already. Choose another name or folder.", source=each
            )
    for each, text in texts.items():
        write_text(each, text)
    return path


def as_design(design: DesignLike) -> Design:
    """Return a Design as it is, or read one from a path."""
    if isinstance(design, Design):
        return design
    if isinstance(design, str) or hasattr(design, "__fspath__"):
        return load(design)
    hint = " Pass its .design." if hasattr(design, "design") else ""
    raise TypeError(f"Expected a Design or a path, not a {type(design).__name__}.{hint}")


def as_uniform(design: DesignLike, layer: int | None) -> Design:
    """Return a design with one periodic cell. For a graded result, ``layer`` must choose it."""
    design = as_design(design)
    if layer is not None:
        return layer_of(design, whole(layer, "layer"))
    require_uniform(design)
    return design


def as_list(values: Any) -> list[Any]:
    """Turn values into a list. A single name or path becomes a list of one."""
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def check_output(design: Design, output: PathLike | None, *, overwrite: bool = False) -> None:
    """Refuse an output path that cannot be written or is an input, before the work starts."""
    if output is not None:
        check_path(output, () if overwrite else design.files)


def check_design_output(design: Design, output: PathLike | None, *, overwrite: bool) -> None:
    check_output(design, output, overwrite=overwrite)
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise InputError("a design file is TOML. End its name with .toml.", source=output)


def check_plot(design: Design, output: PathLike | None, *other_extensions: str) -> None:
    if output is not None:
        require_picture(output, *other_extensions)
        check_output(design, output)
