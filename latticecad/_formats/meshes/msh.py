"""gmsh's .msh, version 2.2, with named regions and faces and every periodic node pair.

meshio writes it a row at a time, which took a tenth of a whole run, so it is written here.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from latticecad._fem.meshing.tetmesh import Mesh, face_nodes, face_sets
from latticecad._formats.meshes.names import region_names
from latticecad._formats.registry import MeshFormat
from latticecad._geometry.kernel.tetrahedron import GMSH_ORDER

_ELEMENT_TYPES = {3: 2, 4: 4, 6: 9, 10: 11}  # gmsh's number for an element of so many nodes
_BATCH = 20_000  # rows that are formatted at once


def _sections(mesh: Mesh) -> Iterator[str]:
    faces = {name: face_nodes(mesh, *where) for name, where in face_sets(mesh).items()}
    names = [(3, name) for name in region_names(mesh)] + [(2, name) for name in faces]
    tags = {name: tag for tag, (_, name) in enumerate(names, 1)}
    yield f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}\n"
    yield from (f'{size} {tag} "{name}"\n' for tag, (size, name) in enumerate(names, 1))
    yield f"$EndPhysicalNames\n$Nodes\n{len(mesh.points)}\n"
    yield from _rows("%d %.15g %.15g %.15g", np.c_[1 : len(mesh.points) + 1, mesh.points])

    blocks = [(mesh.regions + 1, mesh.tetrahedra[:, GMSH_ORDER[: mesh.tetrahedra.shape[1]]])]
    blocks += [(np.full(len(nodes), tags[name]), nodes) for name, nodes in faces.items()]
    starts = np.cumsum([1, *(len(nodes) for _, nodes in blocks)])
    yield f"$EndNodes\n$Elements\n{starts[-1] - 1}\n"
    for start, (tag, nodes) in zip(starts, blocks, strict=False):
        form = f"%d {_ELEMENT_TYPES[nodes.shape[1]]} 2 %d %d" + " %d" * nodes.shape[1]
        yield from _rows(form, np.c_[start : start + len(nodes), tag, tag, nodes + 1])
    yield "$EndElements\n"

    if mesh.pairs:
        yield f"$Periodic\n{len(mesh.pairs)}\n"
        for letter, vector, pairs in zip("xyz", mesh.vectors, mesh.pairs, strict=False):
            shift = np.eye(4)
            shift[:3, 3] = vector
            yield f"2 {tags[f'{letter}max']} {tags[f'{letter}min']}\n"
            yield f"Affine {' '.join(map(str, shift.ravel().tolist()))}\n{len(pairs)}\n"
            yield from _rows("%d %d", pairs[:, ::-1] + 1)
        yield "$EndPeriodic\n"


def _rows(form: str, table: NDArray[np.number]) -> Iterator[str]:
    """Format each row of a table as a line, many rows at a time."""
    for batch in np.split(table, range(_BATCH, len(table), _BATCH)):
        yield f"{form}\n" * len(batch) % tuple(batch.ravel().tolist())


def _write(mesh: Mesh, path: Path) -> None:
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(_sections(mesh))


FORMAT = MeshFormat(extensions=(".msh",), description="gmsh mesh 2.2", write=_write)
