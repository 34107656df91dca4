"""Group speeds by direction of travel."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from latticecad._base import progress
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._bloch.zone_grid import first_alike
from latticecad._model.cells.lattice import Lattice
from latticecad._model.design import Design
from latticecad._model.keywords import one_of
from latticecad._model.target import Family, Model

_PLANES = ("xy", "xz", "yz")
_ANGLE_STEP = 5.0  # degrees


@dataclass(frozen=True, kw_only=True, eq=False)
class Directions:
    """One model's group speeds by direction of travel. Non-dimensional.

    Attributes:
        angles: In degrees, from the plane's first axis towards its second.
        speeds: For each family, a row an angle and a column a wave, the fastest first, or NaN.
    """

    design: Design = field(repr=False)
    model: Model
    plane: str
    angles: Floats
    speeds: dict[str, Floats]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        speeds = {
            family: [row[~np.isnan(row)].tolist() for row in table]
            for family, table in self.speeds.items()
        }
        return {
            "model": self.model,
            "plane": self.plane,
            "angles": self.angles.tolist(),
            "speeds": speeds,
            "warnings": list(self.warnings),
        }


def checked_plane(plane: str, lattice: Lattice) -> str:
    """Return the name of a plane, or refuse it if the lattice does not repeat throughout it."""
    plane = one_of(plane, _PLANES, "plane") or _PLANES[0]
    axes, vectors = _axes(plane), lattice.vectors[: lattice.periodic]
    if not np.allclose(axes @ np.linalg.pinv(vectors) @ vectors, axes):
        problem = f"the cell does not repeat throughout the {plane} plane. Set periodic = 3."
        raise InputError(problem, field="periodic")
    return plane


def directions_of(design: Design, medium: Medium, plane: str) -> Directions:
    """Find the group speeds for each direction in a plane. Alike directions are solved once."""
    angles, omega = np.arange(0, 180, _ANGLE_STEP), medium.cell.omega
    units = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))]) @ _axes(plane)
    distinct, copies = np.unique(first_alike(units, medium.rotations), return_inverse=True)
    found: dict[Family, list[list[float]]] = {"longitudinal": [], "bending": []}
    with progress.task("Turning the wave", len(distinct)) as advance:
        for unit in units[distinct]:
            turned = medium.along(unit.round(15))
            for family, rows in found.items():
                forward = [wave.speed for wave in turned.waves(omega, family) if wave.speed > 0]
                rows.append(sorted(forward, reverse=True))
            advance()
    return Directions(
        design=design,
        model=medium.model,
        plane=plane,
        angles=angles,
        speeds={family: _padded(rows)[copies] for family, rows in found.items()},
        warnings=medium.cautions(omega),
    )


def _axes(plane: str) -> Floats:
    return np.eye(3)[["xyz".index(letter) for letter in plane]]


def _padded(rows: list[list[float]]) -> Floats:
    """Make a table from rows of unequal length, filled out with NaN."""
    return np.array([row + [np.nan] * (max(map(len, rows)) - len(row)) for row in rows])
