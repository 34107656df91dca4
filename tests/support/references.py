"""The six reference designs, and designs made without the file reader.

The "check" figures come from a frame model and a solid model written apart from this package.
"""

import os
from dataclasses import dataclass
from pathlib import Path

import pytest

import latticecad as lc
from latticecad._model.ball import Ball
from latticecad._model.cells.cell import CELLS
from latticecad._model.cells.folding import build_lattice
from latticecad._model.design import DEFAULT_AREAS, Design
from latticecad._model.material import TUNGSTEN_CARBIDE

ROOT = Path(__file__).parents[2]
LO, HI = DEFAULT_AREAS
COLUMNS = ("sc", "bcc", "fcc", "octet", "hexagonal")


def public_data(name):
    """A file of others' making that is not ours to ship. Skips the test where it is absent."""
    path = Path(os.environ.get("LATTICECAD_DATA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        pytest.skip(f"{name} is third-party data and is absent: see docs/validation.md")
    return path


def make_design(cell, areas=DEFAULT_AREAS, masses=None, *, periodic=None, **fields):
    """``areas`` is one value for all groups, or a dict that names some and may have 'default'."""
    cell = CELLS.get(cell) if isinstance(cell, str) else cell
    lattice = build_lattice(cell, periodic)
    areas = areas if isinstance(areas, dict) else {"default": areas}
    default = areas.get("default", DEFAULT_AREAS)
    return Design(
        cell=cell,
        periodic=periodic,
        areas={group: areas.get(group, default) for group in lattice.area_groups},
        masses={group: (masses or {}).get(group, 0.0) for group in lattice.mass_groups},
        **fields,
    )


@dataclass(frozen=True)
class Reference:
    cell: str
    areas: dict
    branch: int
    frame_speed: float
    solid_speed: float
    solid_density: float
    corner_mass: float = 0.0

    def design(self, *, ball=False, **fields):
        """With ``ball``, the corner mass is the paper's 3 mm tungsten-carbide ball."""
        load = Ball(3, TUNGSTEN_CARBIDE) if ball and self.corner_mass else self.corner_mass
        return make_design(self.cell, self.areas, {"corner": load}, **{"length": 0.034, **fields})


REFERENCES = {
    "sc": Reference("sc", {"default": HI}, 1, 0.5417, 0.579, 0.1273),
    "bcc-fast": Reference("bcc", {"default": HI, "diagonal": LO}, 1, 0.4217, 0.495, 0.1522),
    "bcc-slow": Reference("bcc", {"default": LO, "diagonal": HI}, 1, 0.0770, 0.235, 0.1586, 0.0058),
    "fcc": Reference("fcc", {"default": HI, "diagonal": LO}, 3, 0.4839, 0.454, 0.1762),
    "octet": Reference("octet", {"default": HI}, 1, 0.3136, 0.402, 0.3167),
    "hexagonal": Reference(
        "hexagonal", {"axial": HI, "ring": LO, "spoke": 0.0093}, 1, 0.6971, 0.812, 0.2047
    ),
}


def rod(area=0.01, **keys):
    """A plain rod along x, whose footprint is its own section."""
    side = area**0.5
    cell = lc.Cell(
        name="rod",
        joints=[(0, 0, 0), (1, 0, 0)],
        struts=[(0, 1)],
        vectors=[(1, 0, 0), (0, side, 0), (0, 0, side)],
        periodic=1,
    )
    return lc.define(cell=cell, areas={"default": area}, **keys)
