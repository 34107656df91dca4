"""report.html: one file that opens with no network."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np

from latticecad._base.atomic import write_text
from latticecad._base.version import version_text
from latticecad._geometry.surface.facets import Faceter, triangles_of
from latticecad._geometry.surface.surface import PartSurface
from latticecad._view.tables.table import Table


def write_report(
    path: Path,
    *,
    title: str,
    verdict: str,
    summary: Sequence[Table],
    steps: Sequence[str],
    warnings: Sequence[str],
    tables: Sequence[Table],
    pictures: Sequence[tuple[str, Path]],
    surface: PartSurface,
    caption: str,
) -> None:
    """Fill in the report's page, with the pictures and the part's triangles inside it."""
    from jinja2 import Environment

    source = files(__package__)
    page = Environment(autoescape=True).from_string((source / "report.html").read_text("utf-8"))
    write_text(
        path,
        page.render(
            title=title,
            version=version_text(),
            verdict=verdict,
            summary=summary,
            steps=steps,
            warnings=warnings,
            tables=tables,
            pictures=[(text, _encoded(file.read_bytes())) for text, file in pictures],
            model=_packed(surface),
            caption=caption,
            viewer=(source / "viewer.js").read_text("utf-8"),
        ),
    )


def _packed(surface: PartSurface) -> dict[str, object]:
    """Pack the part, its balls and its shape as 16-bit points and 32-bit triangles."""
    vertices, triangles = [surface.vertices], [surface.triangles]
    part, count = surface.part, len(surface.vertices)
    for socket in part.sockets:
        radius = socket.ball.diameter / 2
        ball = Faceter(radius).sphere(part.joints[socket.joint].tolist(), 1.01 * radius, 0)
        points, faces = triangles_of(ball)
        vertices.append(points)
        triangles.append(faces + count)
        count += len(points)
    solid = sum(map(len, triangles))
    if surface.shape is not None:
        vertices.append(surface.shape.vertices)
        triangles.append(surface.shape.triangles + count)
    points = np.vstack(vertices)
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    points *= 32767 / np.linalg.norm(points, axis=1).max()
    return {
        "vertices": _encoded(points.round().astype("<i2").tobytes()),
        "triangles": _encoded(np.vstack(triangles).astype("<u4").tobytes()),
        "bodyTriangles": len(surface.triangles),
        "solidTriangles": solid,
    }


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()
