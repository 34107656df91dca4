"""3MF beam lattices. Each object is a cell, in its own axes, and beam sets name its groups.

Radii are not used: the design sets the areas. Our own files also state `vectors` and `periodic`,
with which a block of cells folds back into one, and `strut_length`, a period's total over L.
"""

import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, LatticecadWarning, blamed
from latticecad._base.text import decoded, parse_number, require_file
from latticecad._formats.cells.graphs import each_cell, require_struts
from latticecad._formats.cells.markup import elements
from latticecad._formats.registry import CellFormat
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.folding import build_lattice

_ROUNDING = 1e-3  # of the struts' total length: far more than single precision loses


@dataclass
class _Object:
    name: str = ""
    vertices: list[tuple[str, ...]] = field(default_factory=list)
    beams: list[tuple[str, ...]] = field(default_factory=list)
    sets: list[tuple[str, list[str]]] = field(default_factory=list)
    triangles: int = 0
    lattice: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    transform: str = ""


def _read(path: Path) -> Iterator[Cell]:
    objects = [each for text in _models(path) for each in _objects(text)]
    lattices = [each for each in objects if each.beams]
    if not lattices:
        raise InputError(
            "it holds no beam lattice, and struts cannot be found from triangles. Export the cell "
            "with 3MF's beam lattice extension."
        )
    return each_cell(path, [(each.name, partial(_cell, each)) for each in lattices])


def _models(path: Path) -> list[str]:
    require_file(path, limits.DATA_FILE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [
                part for part in archive.infolist() if part.filename.lower().endswith(".model")
            ]
            limits.DATA_FILE_BYTES.check(sum(part.file_size for part in parts))
            return [decoded(archive.read(part)) for part in parts]
    except InputError:
        raise
    except Exception as error:  # zipfile and zlib raise many kinds on a damaged file
        raise InputError(f"this is not a 3MF archive ({error}). Export it again.") from None


def _objects(text: str) -> list[_Object]:
    objects: dict[str, _Object] = {}
    current, members = _Object(), []
    for tag, attributes, content in elements(text):
        if tag == "vertex":
            current.vertices.append(tuple(attributes.get(axis, "") for axis in "xyz"))
        elif tag == "triangle":
            current.triangles += 1
        elif tag == "beam":
            current.beams.append((attributes.get("v1", ""), attributes.get("v2", "")))
            limits.CELL_STRUTS.check(len(current.beams))
        elif tag == "ref":
            members.append(attributes.get("index", ""))
        elif tag == "beamset":
            current.sets.append((attributes.get("name", ""), members))
            members = []
        elif tag == "beamlattice":
            current.lattice = attributes
        elif tag == "metadata":  # the model's come first, and hold for each object
            current.metadata[attributes.get("name", "").rpartition(":")[2]] = content
        elif tag == "object":
            current.name = attributes.get("name", "")
            objects[attributes.get("id", "")] = current
            current = _Object(metadata=dict(current.metadata))
        elif tag in ("item", "component") and attributes.get("objectid") in objects:
            placed = objects[attributes["objectid"]]
            placed.transform = placed.transform or attributes.get("transform", "")
    return list(objects.values())


def _cell(source: _Object, name: str) -> Cell:
    require_struts(name, len(source.beams), source.triangles, "beams")
    with blamed(field="beams"):
        beams = np.array([[_index(v, len(source.vertices)) for v in beam] for beam in source.beams])
        used, struts = np.unique(beams, return_inverse=True)
        struts, groups = struts.reshape(-1, 2), _groups(source)
    with blamed(field="vertices"):
        joints = _numbers(" ".join(text for at in used for text in source.vertices[at]), len(used))
    with blamed(field="minlength"):  # the format's rule: shorter beams are to be ignored
        shortest = parse_number(source.lattice.get("minlength", "0"), ".")
    kept = np.linalg.norm(joints[struts[:, 1]] - joints[struts[:, 0]], axis=1) >= shortest
    if source.lattice.get("clippingmode", source.lattice.get("clipping", "none")) != "none":
        message = f"The cell '{name}' is clipped by a mesh in its file. Its beams are taken whole."
        warnings.warn(message, LatticecadWarning, stacklevel=2)
    with blamed(field="transform"):
        stretch = _stretch(source.transform)
    with blamed(field="metadata"):
        vectors = source.metadata.get("vectors")
        cell = Cell(
            name=name,
            joints=joints @ stretch,
            struts=struts[kept],
            vectors=_numbers(vectors, 3) @ stretch if vectors else None,
            strut_groups=groups and [groups[at] for at in np.flatnonzero(kept)],
            periodic=_index(source.metadata.get("periodic", "3"), 4),
        )
        whole = parse_number(source.metadata.get("strut_length", "0"), ".")
    if whole and np.allclose(stretch, stretch[0, 0] * np.eye(3)):
        _require_whole(cell, whole)
    return cell


def _require_whole(cell: Cell, strut_length: float) -> None:
    """A block one cell thick loses the struts that its faces cut loose."""
    share = build_lattice(cell).lengths.sum() / strut_length
    if share < 1 - _ROUNDING:
        raise InputError(
            f"this part holds only {share:.1%} of its cell's struts. Export at least two cells "
            "each way, or use the design file."
        )


def _groups(source: _Object) -> list[str] | None:
    """Sets may overlap, as groups cannot. Then symmetry groups the struts."""
    groups = [""] * len(source.beams)
    for name, members in source.sets:
        for at in {_index(member, len(groups)) for member in members}:
            if groups[at]:
                return None
            groups[at] = name
    # In another program's file, one name for everything is the object's, and no grouping.
    return groups if len(set(groups)) > 1 or "vectors" in source.metadata else None


def _stretch(transform: str) -> Floats:
    """What placing an object does to its shape, leaving out how it is turned and moved."""
    matrix = _numbers(transform, 4)[:3] if transform else np.eye(3)
    axes, scales, _ = np.linalg.svd(matrix)
    return np.asarray((axes * scales) @ axes.T)


def _index(text: str, count: int) -> int:
    if not (text.strip().isdecimal() and len(text) < 20 and int(text) < count):
        raise InputError(f"{text[:40]!r} is not a whole number below {count}. Export it again.")
    return int(text)


def _numbers(text: str, rows: int) -> Floats:
    values = np.array([parse_number(word, ".") for word in text.split()])
    if len(values) != 3 * rows or np.abs(values).max() > 1e12:
        raise InputError(f"it needs {3 * rows} numbers of a usual size. Export it again.")
    return values.reshape(rows, 3)


FORMAT = CellFormat(extensions=(".3mf",), description="3MF beam lattice", read=_read)
