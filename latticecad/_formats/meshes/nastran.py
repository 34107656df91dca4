"""A whole Nastran deck, for the free mesh's natural frequencies. COMSOL imports its bulk data,
and each material becomes a domain.

meshio writes no materials or properties, so the cards are written here.
"""

from collections.abc import Iterator
from pathlib import Path

from latticecad._fem.meshing.tetmesh import Mesh
from latticecad._formats.meshes.names import region_names
from latticecad._formats.registry import MeshFormat

_MODES = 12


def _cards(mesh: Mesh) -> Iterator[str]:
    yield "$ latticecad mesh. Units: mm, tonne, MPa"
    yield "SOL 103\nCEND\nMETHOD = 1\nDISPLACEMENT(PLOT) = ALL\nBEGIN BULK"
    yield f"EIGRL   {1:8d}{'':16}{_MODES:8d}"
    for number, (name, material) in enumerate(
        zip(region_names(mesh), mesh.materials, strict=True), 1
    ):
        yield f"$ {name}"
        yield f"PSOLID  {number:8d}{number:8d}"
        yield (
            f"MAT1*   {number:16d}{material.youngs_modulus * 1e-6:16.8E}{'':16}"
            f"{material.poissons_ratio:16.8E}"
        )
        yield f"*       {material.density * 1e-12:16.8E}"
    for number, (x, y, z) in enumerate(mesh.points.round(12).tolist(), 1):
        yield f"GRID*   {number:16d}{'':16}{x:16.9E}{y:16.9E}"
        yield f"*       {z:16.9E}"
    rows = zip((mesh.regions + 1).tolist(), (mesh.tetrahedra + 1).tolist(), strict=True)
    for number, (region, nodes) in enumerate(rows, 1):
        fields = [f"{value:8d}" for value in (number, region, *nodes)]
        yield "CTETRA  " + "".join(fields[:8]) + ("+" if fields[8:] else "")
        if fields[8:]:
            yield "+       " + "".join(fields[8:])
    yield "ENDDATA"


def _write(mesh: Mesh, path: Path) -> None:
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(card + "\n" for card in _cards(mesh))


FORMAT = MeshFormat(extensions=(".nas", ".bdf"), description="Nastran, for COMSOL", write=_write)
