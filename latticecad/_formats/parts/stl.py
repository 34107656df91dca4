"""STL, in millimetres. The format itself has no unit."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import dot, facet_normals, unit
from latticecad._formats.registry import PartFormat
from latticecad._geometry.shapes.reading import STL_RECORD
from latticecad._geometry.surface.patches import Patch, counted_off, triangle_count
from latticecad._geometry.surface.surface import Surface, patches_of

# Padded with NUL, because admesh prints the header as a C string.
_HEADER = b"latticecad part, in millimetres".ljust(80, b"\0")
_BATCH = 10_000  # facets written at once, few enough to stay in the processor's cache
_FACET = (
    "facet normal %.8e %.8e %.8e\n outer loop\n"
    + "  vertex %.8e %.8e %.8e\n" * 3
    + " endloop\nendfacet"
)


def _facets(patch: Patch) -> Floats:
    """Return each facet of a patch as a row of its normal and its three corners.

    Readers work the normal out again from the first corner, in single precision. That is most
    accurate at the corner which faces the longest side.
    """
    vertices = patch.vertices.astype(float)
    corners = vertices[patch.triangles]
    facing = corners[:, (2, 0, 1)] - corners[:, (1, 2, 0)]
    order = (dot(facing, facing).argmax(axis=1)[:, None] + np.arange(3)) % 3
    corners = vertices[np.take_along_axis(patch.triangles, order, axis=1)]
    return np.concatenate([unit(facet_normals(corners))[:, None], corners], axis=1)


def _batches(surface: Surface) -> Iterator[np.ndarray]:
    """Yield arrays of binary STL records, each for a few translated copies of one patch."""
    for patch in counted_off(patches_of(surface), "Writing the triangles"):
        batches = patch.batches(_BATCH)
        facets = _facets(patch).astype(np.float32)
        records = np.zeros((len(batches[0].places), len(facets)), STL_RECORD)
        records["vectors"] = facets
        for places in (batch.places.astype(np.float32) for batch in batches):
            vectors = records["vectors"][: len(places)]
            # A column at a time, which NumPy does several times faster than rows of three.
            for at, axis in product((1, 2, 3), range(3)):
                np.add(facets[:, at, axis], places[:, axis, None], vectors[..., at, axis])
            yield records[: len(places)].ravel()


def _write_binary(surface: Surface, path: Path) -> None:
    with path.open("wb") as stream:
        stream.write(_HEADER + triangle_count(patches_of(surface)).to_bytes(4, "little"))
        for records in _batches(surface):
            stream.write(records.data)


def _write_ascii(surface: Surface, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.write("solid part\n")
        for records in _batches(surface):
            np.savetxt(stream, records["vectors"].reshape(-1, 12), _FACET)
        stream.write("endsolid part\n")


BINARY = PartFormat(extensions=(".stl",), description="binary STL, in mm", write=_write_binary)
ASCII = PartFormat(extensions=(), description="ASCII STL, in mm", write=_write_ascii)
