"""Reading the closed body that a part fills: STL, OBJ, 3MF or STEP."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from manifold3d import Manifold

from latticecad._base import limits
from latticecad._base.arrays import Floats, Ints
from latticecad._base.errors import InputError, blamed, unknown_name
from latticecad._base.text import read_text, require_file
from latticecad._base.three_mf import Package, Placement
from latticecad._geometry.kernel.child import GmshError, GmshTimeoutError, OutlineJob, run_gmsh
from latticecad._geometry.shapes.repair import closed_solid, polygon_triangles
from latticecad._geometry.shapes.shape import Shape
from latticecad._geometry.shapes.uniting import combined, require_one_body
from latticecad._geometry.surface.facets import triangles_of

STL_RECORD = np.dtype([("vectors", "<f4", (4, 3)), ("attribute", "<u2")])
_STEP_CHORD = 0.02  # mm, where the caller names no printer
_STEP_SECONDS = 60  # and as long again for each 10 MB. A part of 1 MB takes a few seconds.
_STEP_VOLUME = 0.02  # the share by which its facets may miss a STEP body's volume


def read_shape(path: Path, length: float, chord: float = _STEP_CHORD) -> Shape:
    """Read a file as one closed body, making any safe repairs and listing them in its notes.

    ``length`` is that of the cells that will fill it. The facets of a STEP body keep each width
    within ``chord`` of the true one. Both are in mm.
    """
    repairs: list[str] = []
    notes: list[str] = []
    readers: dict[str, Callable[[], Manifold]] = {
        ".stl": lambda: closed_solid(*_stl(path), repairs),
        ".obj": lambda: closed_solid(*_obj(path), repairs),
        ".3mf": lambda: _three_mf(path, repairs, notes),
        ".step": lambda: _step(path, chord, repairs),
        ".stp": lambda: _step(path, chord, repairs),
    }
    with blamed(source=path, field="part.shape"):
        if (suffix := path.suffix.lower()) not in readers:
            raise InputError(unknown_name("file extension", suffix, readers))
        require_file(path, limits.DATA_FILE_BYTES)
        try:
            solid = readers[suffix]()
        except InputError:
            raise
        except (ValueError, LookupError, OverflowError, GmshError) as error:
            raise _damaged(path, error) from None
        solid = require_one_body(solid)
    if repairs:
        notes.append(f"The shape was repaired: {'; '.join(dict.fromkeys(repairs))}.")
    return Shape(*triangles_of(solid), length, path, tuple(notes))


def _damaged(path: Path, cause: object) -> InputError:
    kind = path.suffix[1:].upper()
    return InputError(f"not a valid {kind} file ({str(cause)[:120]}). Export it again.")


def _stl(path: Path) -> tuple[Floats, Ints]:
    """Read an STL. Its size tells whether it is binary, since both kinds may begin "solid"."""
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
    """Read an OBJ. trimesh is not used: its triangles spill out of a face that is not convex."""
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
    """Read an STL or OBJ as text, taking any comma for a decimal mark."""
    return read_text(path, limits.DATA_FILE_BYTES).replace(",", ".")


def _three_mf(path: Path, repairs: list[str], notes: list[str]) -> Manifold:
    """Unite the items of a 3MF build. As in a slicer, a negative volume cuts only its own item."""
    build = Package(path).build
    placed = [each for item in build for each in item]
    limits.SHAPE_TRIANGLES.check(sum(len(each.source.triangles[each.triangles]) for each in placed))
    bodies = []
    for item in build:
        solids, cuts = (
            [_placed_solid(each, repairs) for each in item if each.role == role]
            for role in ("solid", "negative")
        )
        if solids:
            terms = [(solid, False) for solid in solids] + [(cut, True) for cut in cuts]
            bodies.append((combined(terms, repairs), False))
    roles = Counter(each.role for each in placed if each.role != "solid")
    found = [f"{count} {role} volume{'s' * (count > 1)}" for role, count in roles.items()]
    if not bodies:
        only = f", only {' and '.join(found)}" if found else ""
        raise InputError(f"its build holds no solid body{only}. Export a solid body.")
    for role, words in zip(roles, found, strict=True):
        fate = "cut out of it" if role == "negative" else "left out"
        notes.append(f"The shape's file has {words}, {fate}.")
    return combined(bodies, repairs)


def _placed_solid(placement: Placement, repairs: list[str]) -> Manifold:
    source, matrix = placement.source, placement.matrix
    if source.beams:
        raise InputError(
            "it holds a beam lattice. Give that as the cell, and a solid as the shape."
        )
    vertices = source.unit * np.array(source.vertices, dtype=float).reshape(-1, 3)
    triangles = np.array(source.triangles[placement.triangles], dtype=int).reshape(-1, 3)
    if np.linalg.det(matrix) < 0:  # a mirror does not turn a body inside out
        triangles = triangles[:, ::-1]
    return closed_solid(vertices @ matrix[:3, :3] + matrix[3, :3], triangles, repairs)


def _step(path: Path, chord: float, repairs: list[str]) -> Manifold:
    """Facet a STEP body with gmsh, and check the facets against its exact volume."""
    seconds = _STEP_SECONDS * (1 + path.stat().st_size / 1e7)
    try:
        # A hole is narrowed from both sides, so each facet may stray by half the chord.
        outcome = run_gmsh(OutlineJob(path.resolve(), chord / 2), seconds)
    except GmshTimeoutError:
        raise InputError(
            f"this STEP body was not turned into facets within {seconds:.0f} s, so the import was "
            "stopped. Export it from your CAD program as STL or 3MF instead."
        ) from None
    assert outcome.points is not None and outcome.tetrahedra is not None
    solid = closed_solid(outcome.points, outcome.tetrahedra, repairs)
    true, found = outcome.polymer_volume, solid.volume()
    if true and abs(found - true) > max(_STEP_VOLUME * true, chord * solid.surface_area()):
        problem = f"its facets enclose {found:.5g} mm³, not {true:.5g}. Export it as STL instead."
        raise InputError(problem)
    return solid
