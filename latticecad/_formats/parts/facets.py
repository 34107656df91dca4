"""The formats that hold shared vertices and triangles."""

from functools import partial
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._formats.parts.three_mf import write_3mf
from latticecad._formats.registry import PartFormat
from latticecad._geometry.surface.surface import Surface

_AS_IT_IS = np.eye(3)
# glTF is in metres with y up, and a part is in mm with z up: (x, y, z) becomes (x, z, -y).
_TO_GLTF = 1e-3 * np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def _write(file_type: str, transform: Floats, surface: Surface, path: Path) -> None:
    import trimesh

    mesh = trimesh.Trimesh(surface.vertices @ transform.T, surface.triangles, process=False)
    mesh.export(path, file_type=file_type, **({"digits": 10} if file_type == "obj" else {}))


def _format(file_type: str, description: str, transform: Floats = _AS_IT_IS) -> PartFormat:
    write = partial(_write, file_type, transform)
    return PartFormat(extensions=(f".{file_type}",), description=description, write=write)


THREE_MF = PartFormat(extensions=(".3mf",), description="3MF triangles, in mm", write=write_3mf)
OBJ = _format("obj", "Wavefront OBJ, in mm")
PLY = _format("ply", "binary PLY, in mm")
GLB = _format("glb", "binary glTF, in metres with y up", _TO_GLTF)
