"""gmsh's .msh, version 2.2, with named regions and faces and every periodic node pair."""

from pathlib import Path

import numpy as np

from latticecad._fem.meshing.tetmesh import Mesh, cell_types, face_nodes, face_sets
from latticecad._formats.meshes.names import region_names
from latticecad._formats.registry import MeshFormat


def _write(mesh: Mesh, path: Path) -> None:
    import meshio

    volume_type, face_type = cell_types(mesh)
    faces = {name: face_nodes(mesh, *where) for name, where in face_sets(mesh).items()}
    groups = {name: (tag, 3) for tag, name in enumerate(region_names(mesh), 1)}
    groups |= {name: (tag, 2) for tag, name in enumerate(faces, len(groups) + 1)}
    face_tags = np.repeat([groups[name][0] for name in faces], list(map(len, faces.values())))
    tags = [mesh.regions + 1, face_tags]
    periodic = []
    for letter, vector, pairs in zip("xyz", mesh.vectors, mesh.pairs, strict=False):
        shift = np.eye(4)
        shift[:3, 3] = vector
        ends = (groups[f"{letter}max"][0], groups[f"{letter}min"][0])
        periodic.append([2, ends, shift.ravel(), pairs[:, ::-1]])
    meshio.Mesh(
        mesh.points,
        [(volume_type, mesh.tetrahedra), (face_type, np.vstack(list(faces.values())))],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array(group) for name, group in groups.items()},
        gmsh_periodic=periodic or None,
    ).write(path, file_format="gmsh22", binary=False)


FORMAT = MeshFormat(extensions=(".msh",), description="gmsh mesh 2.2", write=_write)
