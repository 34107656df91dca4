"""The built-in cells, as data. The first five are the paper's columns."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, permutations, product

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._model.cells.cell import Cell

_Point = Sequence[float]
_Rule = Callable[[set[str], Floats], str | None]
_GROUP_ORDER = (
    "axial", "oblique", "transverse", "diagonal", "outer", "inner", "ring", "spoke", "bond",
    "post", "rib",
)  # fmt: skip


def _connect(
    name: str,
    description: str,
    joints: Mapping[str, Sequence[_Point]],
    rule: _Rule,
    *,
    vectors: Sequence[_Point] = ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    periodic: int = 1,
) -> Cell:
    """Build a cell with a strut between each pair of joints that ``rule`` accepts.

    ``rule`` takes their group names and the vector between them, and gives a strut group or None.
    """
    groups = [group for group, points in joints.items() for _ in points]
    points = np.array([point for members in joints.values() for point in members], dtype=float)
    struts = {
        (start, end): group
        for start, end in combinations(range(len(points)), 2)
        if (group := rule({groups[start], groups[end]}, points[end] - points[start]))
    }
    struts = dict(sorted(struts.items(), key=lambda strut: _GROUP_ORDER.index(strut[1])))
    return Cell(
        name=name,
        description=description,
        joints=points,
        struts=list(struts),
        vectors=vectors,
        strut_groups=list(struts.values()),
        joint_groups=groups,
        periodic=periodic,
    )


def _is(span: Floats, length: float) -> bool:
    return math.isclose(math.hypot(*span), length)


def _cubic(ends: set[str], span: Floats) -> str | None:
    if ends == {"corner"} and _is(span, 1):
        return "axial" if span[0] else "transverse"
    if ends == {"corner", "center"} or (ends == {"corner", "face"} and _is(span, 0.5**0.5)):
        return "diagonal"
    return None


def _octet(ends: set[str], span: Floats) -> str | None:
    if not _is(span, 0.5**0.5):
        return None
    return "outer" if "corner" in ends else "inner"


def _hexagonal(ends: set[str], span: Floats) -> str | None:
    if _is(span, 0.5):
        return "spoke" if "center" in ends else "ring"
    return "axial" if ends == {"corner"} and span[0] and _is(span, 1) else None


def _kelvin(ends: set[str], span: Floats) -> str | None:
    if not _is(span, 2**0.5 / 4):
        return None
    return "oblique" if span[0] else "transverse"


def _diamond(ends: set[str], span: Floats) -> str | None:
    return "bond" if _is(span, 3**0.5 / 4) else None


def _rhombic(ends: set[str], span: Floats) -> str | None:
    return "diagonal" if ends == {"acute", "obtuse"} and _is(span, 3**0.5 / 4) else None


def _re_entrant(ends: set[str], span: Floats) -> str | None:
    along, across = span[0], math.hypot(span[1], span[2])
    if across == 0:
        return "post" if math.isclose(along, 0.65) else None
    return "rib" if math.isclose(abs(along), 0.15) and math.isclose(across, 0.5) else None


_CORNERS = list(product((0, 1), repeat=3))
_FACES = sorted({point for side in (0, 1) for point in permutations((side, 0.5, 0.5))})
_HEXAGON = [
    (x, 0.5 * math.cos(step * math.pi / 3), 0.5 * math.sin(step * math.pi / 3))
    for x in (0, 1)
    for step in range(6)
]
_KELVIN = sorted(
    {point for a, b in product((0.25, 0.75), (0, 1)) for point in permutations((0.5, a, b))}
)
_TETRAHEDRON = [(0.25, 0.25, 0.25), (0.25, 0.75, 0.75), (0.75, 0.25, 0.75), (0.75, 0.75, 0.25)]
_DIAMOND_CORNERS = [corner for corner in _CORNERS if sum(corner) % 2 == 0]
# Posts of length 0.65 stand on a chequerboard, half a period apart. Each rib runs from a post's
# end back to a neighbour's, which is what makes the cell widen when it is stretched.
_POST_ENDS = [
    (middle + reach, y, z)
    for y, z in product((0, 0.5, 1), repeat=2)
    for middle, reach in (
        [(0.5, -0.325), (0.5, 0.325)] if (y + z) % 1 == 0 else product((0, 1), (-0.325, 0.325))
    )
    if middle + reach > 0
]

SC = _connect("sc", "simple cubic column", {"corner": _CORNERS}, _cubic)
BCC = _connect(
    "bcc", "body-centred cubic column", {"corner": _CORNERS, "center": [(0.5, 0.5, 0.5)]}, _cubic
)
FCC = _connect("fcc", "face-centred cubic column", {"corner": _CORNERS, "face": _FACES}, _cubic)
OCTET = _connect("octet", "octet-truss column", {"corner": _CORNERS, "face": _FACES}, _octet)
HEXAGONAL = _connect(
    "hexagonal",
    "hexagonal prism column with spokes",
    {"corner": _HEXAGON, "center": [(0, 0, 0), (1, 0, 0)]},
    _hexagonal,
    vectors=((1, 0, 0), (0, 0.75, 3**0.5 / 4), (0, 0, 3**0.5 / 2)),
)
KELVIN = _connect("kelvin", "truncated octahedra, bulk", {"vertex": _KELVIN}, _kelvin, periodic=3)
DIAMOND = _connect(
    "diamond",
    "diamond cubic, bulk",
    {"vertex": _DIAMOND_CORNERS + _FACES + _TETRAHEDRON},
    _diamond,
    periodic=3,
)
# The dodecahedra fill space from the cube's centre and the middles of its edges.
RHOMBIC_DODECAHEDRON = _connect(
    "rhombic-dodecahedron",
    "rhombic dodecahedra, bulk",
    {"acute": _CORNERS + _FACES, "obtuse": list(product((0.25, 0.75), repeat=3))},
    _rhombic,
    periodic=3,
)
RE_ENTRANT = _connect(
    "re-entrant", "auxetic bow-tie lattice, bulk", {"vertex": _POST_ENDS}, _re_entrant, periodic=3
)
