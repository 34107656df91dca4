"""3MF triangles: a zip of XML parts, laid out as the 3MF Core Specification asks.

trimesh's writer is not used, because lib3mf's strict reader refuses its files. Nor is
lib3mf, which needs the whole surface in memory.
"""

import zipfile
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._geometry.surface.patches import Patch, numbered, triangle_count
from latticecad._geometry.surface.surface import Surface, patches_of

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
_MODEL = "3D/3dmodel.model"
_INDEX = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="model" '
        'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="model" '
        f'Target="/{_MODEL}" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>'
        "</Relationships>"
    ),
}
_MOST_BYTES = 90  # of XML for a triangle and its half of a vertex
_FIVE_DIGITS = 100_000
_FASTEST = 1  # of zlib's levels


def write_3mf(surface: Surface, path: Path) -> None:
    """Write a surface a batch at a time, so that a part of any size fits in memory."""
    patches = patches_of(surface)
    # Not every slicer reads the zip64 extension, so it is used only where it must be.
    large = _MOST_BYTES * triangle_count(patches) > zipfile.ZIP64_LIMIT
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST) as package:
        for name, content in _INDEX.items():
            package.writestr(name, _XML + content)
        with package.open(_MODEL, "w", force_zip64=large) as model:
            model.writelines(_model(patches, surface.build_shift))


def _model(patches: Sequence[Patch], shift: Floats) -> Iterator[bytes]:
    """Yield one mesh object, in mm, with its own coordinates. The build adds ``shift``."""
    yield (
        f'{_XML}<model unit="millimeter" xmlns="{_CORE}">\n'
        '<metadata name="Application">latticecad</metadata>\n'
        '<resources><object id="1" type="model"><mesh><vertices>\n'
    ).encode()
    for vertices, _ in numbered(patches, "Writing the vertices"):
        yield _lines(b'<vertex x="%" y="%" z="%"/>\n', _decimals(vertices))
    yield b"</vertices><triangles>\n"
    for _, triangles in numbered(patches, "Writing the triangles"):
        yield _lines(b'<triangle v1="%" v2="%" v3="%"/>\n', _integers(triangles))
    move = " ".join(f"{step + 0:.9g}" for step in shift.astype(np.float32).tolist())
    yield (
        "</triangles></mesh></object></resources>\n"
        f'<build><item objectid="1" transform="1 0 0 0 1 0 0 0 1 {move}"/></build></model>\n'
    ).encode()


def _lines(template: bytes, words: np.ndarray) -> bytes:
    """Fill each % of a template from each row of words, far faster than Python would."""
    texts = [np.bytes_(text) for text in template.split(b"%")]
    columns = [*chain.from_iterable(zip(texts, words.T, strict=False)), texts[-1]]
    rows = np.empty(len(words), [(str(n), column.dtype) for n, column in enumerate(columns)])
    for n, column in enumerate(columns):
        rows[str(n)] = column
    return rows.tobytes().translate(None, b"\0")  # which pads the shorter words


def _decimals(values: Floats) -> np.ndarray:
    """Format floats as byte strings in single precision, converting each distinct value once."""
    distinct, which = np.unique(values.astype(np.float32), return_inverse=True)
    return np.array([b"%.9g" % value for value in distinct.tolist()], "S15")[which]


def _integers(values: Ints) -> np.ndarray:
    """Format integers below 10¹⁰ as byte strings, using lookup tables of five digits."""
    (upper, lower), (plain, padded) = np.divmod(values, _FIVE_DIGITS), _spellings()
    halves = [np.where(upper, plain[upper], b""), np.where(upper, padded[lower], plain[lower])]
    return np.stack(halves, axis=-1).view("S10")[..., 0]


@cache
def _spellings() -> tuple[np.ndarray, np.ndarray]:
    plain = np.arange(_FIVE_DIGITS).astype("S5")
    return plain, np.char.zfill(plain, 5)
