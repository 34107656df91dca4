"""Reading the closed body that a part fills: STL, OBJ, 3MF or STEP."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.text import read_text, require_file
from latticecad._geometry.kernel.child import GmshError, OutlineJob, run_gmsh
from latticecad._geometry.shapes.repair import closed_shape, polygon_triangles
from latticecad._geometry.shapes.shape import Shape

STL_RECORD = np.dtype([("vectors", "<f4", (4, 3)), ("attribute", "<u2")])
_MILLIMETRES = {
    "micron": 1e-3,
    "millimeter": 1,
    "centimeter": 10,
    "inch": 25.4,
    "foot": 304.8,
    "meter": 1e3,
}
_STEP_FACETS_A_CELL = 10  # along L, at most, where a STEP surface is tightly curved
_STEP_SECONDS = 300
_STEP_VOLUME = 0.02  # the share by which its facets may miss a STEP body's volume


def read_shape(path: Path, length: float) -> Shape:
    """``length`` is that of the cells, in mm."""
    with blamed(source=path, field="part.shape"):
        suffix = path.suffix.lower()
        if suffix not in (*_READERS, ".step", ".stp"):
            raise InputError(unknown_name("file extension", suffix, (*_READERS, ".step", ".stp")))
        require_file(path, limits.DATA_FILE_BYTES)
        if suffix not in _READERS:
            return replace(_step(path, length), file=path)
        try:
            vertices, triangles = _READERS[suffix](path)
        except InputError:
            raise
        except (ValueError, LookupError, OverflowError) as error:
            raise _damaged(path, error) from None
        return replace(closed_shape(vertices, triangles, length), file=path)


def _damaged(path: Path, cause: object) -> InputError:
    kind = path.suffix[1:].upper()
    return InputError(f"not a valid {kind} file ({str(cause)[:120]}). Export it again.")


def _stl(path: Path) -> tuple[Floats, Ints]:
    """Told apart by its size, since a binary file's header may also begin with "solid"."""
    data = path.read_bytes()
    count = int.from_bytes(data[80:84], "little")
    if len(data) >= 84 + count * STL_RECORD.itemsize:
        limits.SHAPE_TRIANGLES.check(count)
        corners = np.frombuffer(data, STL_RECORD, count, 84)["vectors"][:, 1:].astype(float)
    elif b"facet" in data[:2000].replace(b"\0", b"").lower():
        rows = re.findall(r"(?i)\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", _text(path))
        corners = np.array(rows, dtype=float).reshape(-1, 3, 3)
    else:
        raise ValueError("it is cut short, or is not an STL")
    return corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3)


def _obj(path: Path) -> tuple[Floats, Ints]:
    """Not by trimesh, whose fans of triangles spill out of a face that is not convex."""
    points, faces = [], []
    for line in _text(path).replace("\\\n", " ").splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            points.append([float(words[axis]) for axis in range(3)])
        elif keyword == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            faces.append([n + len(points) if n < 0 else n - 1 for n in numbers])
    limits.SHAPE_TRIANGLES.check(sum(len(face) - 2 for face in faces))
    vertices = np.reshape(points, (-1, 3))
    blocks = [np.array([face for face in faces if len(face) == 3], dtype=int).reshape(-1, 3)]
    if np.isfinite(vertices).all():
        blocks += [np.array(f)[polygon_triangles(vertices[f])] for f in faces if len(f) > 3]
    return vertices, np.vstack(blocks)


def _text(path: Path) -> str:
    """Some programs write decimal commas, and neither format has any other comma."""
    return read_text(path, limits.DATA_FILE_BYTES).replace(",", ".")


def _three_mf(path: Path) -> tuple[Floats, Ints]:
    """Every item of the build, in its place."""
    import trimesh

    try:
        with zipfile.ZipFile(path) as package:
            limits.DATA_FILE_BYTES.check(sum(entry.file_size for entry in package.infolist()))
            models = [name for name in package.namelist() if name.lower().endswith(".model")]
            if any(b"<!ENTITY" in package.read(name).replace(b"\0", b"") for name in models):
                raise InputError("XML entities are not read. Export the file again.")
        scene = trimesh.load(io.BytesIO(path.read_bytes()), file_type="3mf", process=False)
        body = scene.to_mesh()
    except InputError:
        raise
    except Exception as error:  # trimesh lets through whatever its parsers raise
        raise _damaged(path, str(error) or type(error).__name__) from None
    scale = _MILLIMETRES[(scene.units or "millimeter").removesuffix("s")]
    return scale * np.reshape(body.vertices, (-1, 3)), np.array(body.faces, int).reshape(-1, 3)


def _step(path: Path, length: float) -> Shape:
    try:
        outcome = run_gmsh(OutlineJob(path.resolve(), length / _STEP_FACETS_A_CELL), _STEP_SECONDS)
    except GmshError as error:
        raise _damaged(path, error) from None
    assert outcome.points is not None and outcome.tetrahedra is not None
    shape = closed_shape(outcome.points, outcome.tetrahedra, length)
    true, found = outcome.polymer_volume, shape.solid.volume()
    # A shape that is small beside a cell is coarsely covered, and is refused later for its size.
    if true and abs(found - true) > max(_STEP_VOLUME * true, length**3):
        problem = f"its facets enclose {found:.5g} mm³, not {true:.5g}. Export it as STL instead."
        raise InputError(problem)
    return shape


_READERS = {".stl": _stl, ".obj": _obj, ".3mf": _three_mf}
