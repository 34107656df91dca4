"""Names for a mesh's regions that every solver's input language accepts."""

import re

from latticecad._fem.meshing.tetmesh import Mesh


def region_names(mesh: Mesh) -> list[str]:
    names: list[str] = []
    for number, material in enumerate(mesh.materials, 1):
        name = re.sub("[^a-z0-9]+", "_", material.name.lower()).strip("_")[:40]
        plain = name[:1].isalpha() and name not in names and not re.fullmatch("[xyz]m..|free", name)
        names.append(name if plain else f"material{number}_{name}")
    return names
