"""STEP: true cylinders and spheres, fused by gmsh's OpenCASCADE into one solid."""

from pathlib import Path

from latticecad._base.errors import InputError
from latticecad._fem.meshing.mesher import write_step
from latticecad._formats.registry import PartFormat
from latticecad._geometry.surface.surface import PartSurface, Surface


def _write(surface: Surface, path: Path) -> None:
    if not isinstance(surface, PartSurface) or surface.shape is not None or surface.part.bodies:
        raise InputError(
            "only a block of cells, bare or with plates, can be written as STEP. Use .stl or .3mf.",
            field="format",
        )
    # gmsh chooses the format by the extension, which need not be ours.
    scratch = path.with_name("solid.step")
    write_step(surface.part, surface.volume, scratch)
    scratch.replace(path)


FORMAT = PartFormat(extensions=(".step", ".stp"), description="STEP solid, in mm", write=_write)
