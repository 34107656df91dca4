"""A unit cell as a user or a plugin draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from latticecad._base.errors import InputError
from latticecad._base.plugins import Registry


@dataclass(frozen=True, kw_only=True, eq=False)
class Cell:
    """Joints and struts, in any unit of length. The first lattice vector becomes L.

    Attributes:
        joints: Cartesian positions, one row a joint. Those on the boundary may appear twice.
        struts: Pairs of joint indices, counted from 0.
        offsets: For each strut, the cell that its second joint lies in. None: all in this cell.
        vectors: One to three lattice vectors. Those left out come from the bounding box.
        strut_groups: A name for each strut. None: grouped by symmetry.
        joint_groups: A name for each joint. None: grouped by symmetry.
        periodic: How many of the vectors repeat, unless the design says otherwise.
    """

    name: str
    joints: ArrayLike
    struts: ArrayLike
    offsets: ArrayLike | None = None
    vectors: ArrayLike | None = None
    strut_groups: Sequence[str] | None = None
    joint_groups: Sequence[str] | None = None
    periodic: int = 3
    description: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class UnreadableCell(Cell):
    """A stand-in for a faulty cell in a file of many, which raises its error only when used."""

    problem: str

    @classmethod
    def of(cls, name: str, error: InputError) -> "UnreadableCell":
        place = f"{error.field}: " if error.field else ""
        return cls(name=name, joints=(), struts=(), problem=place + error.problem)


CELLS: Registry[Cell] = Registry("cell", Cell)


def is_registered(cell: Cell) -> bool:
    """Tell whether a cell is the built-in or plugin cell of its name."""
    return cell.name in CELLS and CELLS.get(cell.name) is cell
