"""An Abaqus or CalculiX input deck that runs as it is, and finds natural frequencies.

meshio names the elements C3D10MH and writes no materials, so the deck is written here.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from latticecad._base.arrays import Ints
from latticecad._fem.meshing.tetmesh import Mesh, face_nodes, face_sets, periodic_sources
from latticecad._formats.meshes.names import region_names
from latticecad._formats.registry import MeshFormat

_MODES = 12


def _lines(mesh: Mesh) -> Iterator[str]:
    yield "*HEADING\nlatticecad mesh. Units: mm, tonne, MPa, s"
    yield "*NODE, NSET=NALL"
    for number, (x, y, z) in enumerate(mesh.points.tolist(), 1):
        yield f"{number}, {x:.12e}, {y:.12e}, {z:.12e}"
    for region, (name, material) in enumerate(zip(region_names(mesh), mesh.materials, strict=True)):
        yield f"*ELEMENT, TYPE=C3D{mesh.tetrahedra.shape[1]}, ELSET={name}"
        elements = np.flatnonzero(mesh.regions == region)
        for row in (np.column_stack([elements, mesh.tetrahedra[elements]]) + 1).tolist():
            yield ", ".join(map(str, row))
        yield f"*MATERIAL, NAME={name}"
        yield f"*ELASTIC\n{material.youngs_modulus * 1e-6:.10g}, {material.poissons_ratio:.10g}"
        yield f"*DENSITY\n{material.density * 1e-12:.10e}"
        yield f"*SOLID SECTION, ELSET={name}, MATERIAL={name}"
    yield from _faces(mesh)
    yield from _periodicity(mesh)
    yield f"*STEP\n*FREQUENCY\n{_MODES}\n*NODE FILE\nU\n*END STEP"


def _faces(mesh: Mesh) -> Iterator[str]:
    # Periodic faces list their nodes in matching order, which Abaqus keeps only if UNSORTED.
    ordered = {
        f"{letter}{end}": nodes
        for letter, pairs in zip("xyz", mesh.pairs, strict=False)
        for end, nodes in zip(("min", "max"), pairs.T, strict=True)
    }
    for name, (elements, sides) in face_sets(mesh).items():
        yield f"*SURFACE, NAME={name}, TYPE=ELEMENT"
        yield from (f"{e + 1}, S{s + 1}" for e, s in zip(elements, sides, strict=True))
        if name != "free":
            yield f"*NSET, NSET={name}_nodes, UNSORTED"
            yield from _rows(ordered.get(name, np.unique(face_nodes(mesh, elements, sides))) + 1)


def _periodicity(mesh: Mesh) -> Iterator[str]:
    sources = periodic_sources(mesh)
    images = np.flatnonzero(sources != np.arange(len(sources)))
    if len(images):
        yield "** Each periodic image moves with its source: a Bloch wave with k = 0."
        yield "*EQUATION"
    for image in images:
        for axis in (1, 2, 3):
            yield f"2\n{image + 1}, {axis}, 1., {sources[image] + 1}, {axis}, -1."


def _rows(numbers: Ints) -> Iterator[str]:
    return (", ".join(map(str, numbers[at : at + 8])) for at in range(0, len(numbers), 8))


def _write(mesh: Mesh, path: Path) -> None:
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(line + "\n" for line in _lines(mesh))


FORMAT = MeshFormat(extensions=(".inp",), description="Abaqus and CalculiX deck", write=_write)
