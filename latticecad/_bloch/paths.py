"""Named points of the Brillouin zone, and paths through them.

There are two sets of names. The box names are halves of the reciprocal vectors, and serve any
lattice. The standard names are Setyawan and Curtarolo's for each Bravais lattice, found by ASE.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError, unknown_name
from latticecad._bloch.blocks import reciprocal_vectors
from latticecad._model.cells.lattice import Lattice

BREAK = "|"
_BOX_POINTS = {
    "G": (0, 0, 0),
    "X": (0.5, 0, 0),
    "Y": (0, 0.5, 0),
    "Z": (0, 0, 0.5),
    "M": (0.5, 0.5, 0),
    "U": (0.5, 0, 0.5),
    "T": (0, 0.5, 0.5),
    "R": (0.5, 0.5, 0.5),
}
_BOX_PATHS = {1: "GX", 2: "GXMG", 3: "GXMGR"}
_MOST_POINTS = 40
# In a length or a cosine: what is lost by typing lattice vectors to three digits, like 0.866.
_TYPED = 3e-3


@dataclass(frozen=True, eq=False)
class ZonePath:
    """A path through the zone: the corners of each unbroken piece, and their wave vectors."""

    pieces: list[list[str]]
    points: dict[str, Floats]

    @property
    def corners(self) -> tuple[str, ...]:
        """The names along the path. The two sides of a break are one corner, such as "X|M"."""
        return tuple(BREAK.join(" ".join(piece) for piece in self.pieces).split())

    @property
    def legs(self) -> list[list[tuple[str, str]]]:
        return [list(pairwise(piece)) for piece in self.pieces]


def shortest_vectors(vectors: Floats) -> Floats:
    """Find the shortest vectors that span the same lattice, by Lagrange's reduction."""
    vectors = vectors.astype(float)
    while True:
        for one, other in permutations(vectors, 2):
            if abs(overlap := one @ other / (one @ one)) > 0.5 + _TYPED:
                other -= round(overlap) * one
                break
        else:
            return vectors


def zone_path(path: str | None, lattice: Lattice) -> ZonePath:
    """Parse a Brillouin zone path such as "GXMG", or return the lattice's default path.

    The names are looked up in the first naming convention, box or standard, that has them all.
    """
    vectors = shortest_vectors(lattice.vectors[: lattice.periodic])
    if not path:
        is_prism = len(vectors) < 3 or _right_angles(vectors).all(axis=1).any()
        if is_prism:
            return _through(_parsed(_BOX_PATHS[len(vectors)]), _box_points(vectors))
        points, path = _standard_points(vectors)
        return _through(_parsed(path), points)
    pieces = _parsed(path)
    names, known = [name for piece in pieces for name in piece], []
    for points in _sets_of_names(vectors):
        if set(names) <= set(points):
            return _through(pieces, points)
        known.append(points)
    everything = {name: None for points in known for name in points}
    for name in names:
        if name not in everything:
            raise InputError(unknown_name("point of this zone", name, everything), field="path")
    first, second = (" ".join(points) for points in known)
    raise InputError(f"take every point from {first}, or else from {second}.", field="path")


def _parsed(path: str) -> list[list[str]]:
    """Split a typed path into pieces, each a list of the names of points."""
    text = re.sub(r"[\s,>→–_-]", "", path.upper().replace("GAMMA", "G").replace("Γ", "G"))
    pieces = [re.findall(r".\d*", piece) for piece in text.split(BREAK)]
    if min(map(len, pieces)) < 2 or sum(map(len, pieces)) > _MOST_POINTS:
        raise InputError(
            f'give 2 to {_MOST_POINTS} points, like "GXMG", with at least two on each side of a '
            'break, like "GXMG|MR".',
            field="path",
        )
    return pieces


def _through(pieces: list[list[str]], points: dict[str, Floats]) -> ZonePath:
    """Make a path that keeps only the points that its pieces name."""
    return ZonePath(pieces, {name: points[name] for piece in pieces for name in piece})


def _sets_of_names(vectors: Floats) -> Iterator[dict[str, Floats]]:
    """Yield the sets of named points that a lattice has, in order of preference.

    On a box, X is along the first vector whichever side is the longest.
    """
    is_box = _right_angles(vectors).all()
    if is_box:
        yield _box_points(vectors)
    if len(vectors) > 1:
        yield _standard_points(vectors)[0]
    if not is_box:
        yield _box_points(vectors)


def _cosines(vectors: Floats) -> Floats:
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return units @ units.T


def _right_angles(vectors: Floats) -> Floats:
    """Return a boolean matrix that is True for perpendicular vectors and on the diagonal."""
    return np.abs(_cosines(vectors) - np.eye(len(vectors))) < _TYPED


def _box_points(vectors: Floats) -> dict[str, Floats]:
    """Name the points at halves of the reciprocal vectors, and K on a hexagonal net."""
    count = len(vectors)
    fractions = {
        name: point[:count] for name, point in _BOX_POINTS.items() if not any(point[count:])
    }
    if count > 1 and abs(np.subtract(*np.linalg.norm(vectors[:2], axis=1))) < _TYPED:
        cosine = _cosines(vectors)[0, 1]
        if abs(abs(cosine) - 0.5) < _TYPED:
            # A hexagonal net, whose names are those for vectors 120° apart however it was drawn.
            vectors = vectors.copy()
            vectors[1] -= vectors[0] * (cosine > 0)
            fractions["K"] = (1 / 3, 1 / 3, 0)[:count]
    reciprocal = reciprocal_vectors(vectors)
    return {name: np.array(point) @ reciprocal for name, point in fractions.items()}


def _standard_points(vectors: Floats) -> tuple[dict[str, Floats], str]:
    """Look up the Bravais lattice's named points and its usual path."""
    from ase.cell import Cell

    count = len(vectors)
    # ASE wants a slab in the xy plane. Fractions of the reciprocal vectors survive the turn.
    cell = np.zeros((3, 3))
    cell[:count, :count] = np.linalg.cholesky(vectors @ vectors.T)
    standard = Cell(cell).bandpath(npoints=0, pbc=[n < count for n in range(3)], eps=_TYPED)
    reciprocal = reciprocal_vectors(vectors)
    points = {name: point[:count] @ reciprocal for name, point in standard.special_points.items()}
    return points, standard.path.replace(",", BREAK)
