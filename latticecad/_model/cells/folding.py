"""From a drawn Cell to its periodic graph, in which each joint and strut counts once a period."""

import pickle
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress, pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from latticecad._base.arrays import Floats, Ints
from latticecad._base.distance import dot, nearest_fractions, unit
from latticecad._base.errors import InputError, LatticecadWarning
from latticecad._base.graphs import components
from latticecad._base.neighbours import Neighbours
from latticecad._model.cells.cell import Cell
from latticecad._model.cells.drawing import Drawing, drawing_of
from latticecad._model.cells.grouping import grouped_by_symmetry
from latticecad._model.cells.lattice import TOLERANCE, Lattice, PeriodicFinder

_NEAR = 0.005


@dataclass(frozen=True)
class _ByContent:
    """A cache key that compares cells by content, since their arrays may be changed in place."""

    content: bytes
    cell: Cell = field(compare=False)


def build_lattice(cell: Cell, periodic: int | None = None) -> Lattice:
    return _built(_ByContent(pickle.dumps(vars(cell)), cell), periodic or cell.periodic)


@lru_cache(maxsize=16)
def _built(key: _ByContent, periodic: int) -> Lattice:
    cell = key.cell
    if periodic not in (1, 2, 3):
        raise InputError("give 1, 2 or 3.", field="periodic")
    drawing = drawing_of(cell, periodic)
    lattice = _folded(cell.name, drawing, periodic)
    lattice = _folded(cell.name, _split_at_contacts(lattice, drawing), periodic)
    if (mended := _mended_across_faces(lattice, drawing)) is not None:
        lattice = _folded(cell.name, mended, periodic)
    if fault := _break_in(lattice, drawing):
        raise InputError(f"{fault.text} {fault.remedy}", field=fault.field)
    _warn_of_near_misses(lattice, drawing)
    return grouped_by_symmetry(lattice)


def refolded(lattice: Lattice, periodic: int) -> Lattice:
    """Return the lattice with the same struts and groups, repeating along more of its vectors."""
    folded = build_lattice(_cell_of(lattice), periodic)
    return with_spheres(folded) if lattice.has_spheres else folded


@lru_cache(maxsize=64)
def with_spheres(lattice: Lattice) -> Lattice:
    """Return the lattice with a sphere diameter added to each joint group's sizes."""
    return replace(lattice, has_spheres=True)


@lru_cache(maxsize=64)
def without_groups(lattice: Lattice, absent: tuple[str, ...]) -> Lattice:
    """Return the lattice without some groups of struts, and without the joints left bare.

    Raises InputError unless the rest is still connected and periodic.
    """
    kept = ~np.isin(lattice.strut_groups, absent)
    if kept.all():
        return lattice
    if not kept.any():
        raise InputError("every area is 0, so no strut is left. Give one a size.", field="areas")
    joints, struts = np.unique(lattice.struts[kept], return_inverse=True)
    rest = replace(
        lattice,
        joints=lattice.joints[joints],
        struts=struts.reshape(-1, 2),
        offsets=lattice.offsets[kept],
        strut_groups=tuple(compress(lattice.strut_groups, kept)),
        joint_groups=tuple(lattice.joint_groups[joint] for joint in joints),
    )
    if fault := _break_in(rest, drawing_of(_cell_of(rest), rest.periodic)):
        raise InputError(
            f"without the {' and '.join(map(repr, absent))} struts, {fault.text} "
            f"Give {'one of those groups' if absent[1:] else 'that group'} a size.",
            field=", ".join(f"areas.{group}" for group in absent),
        )
    return rest


def _cell_of(lattice: Lattice) -> Cell:
    return Cell(
        name=lattice.name,
        joints=lattice.joints,
        struts=lattice.struts,
        offsets=lattice.offsets,
        vectors=lattice.vectors,
        strut_groups=lattice.strut_groups,
        joint_groups=lattice.joint_groups,
    )


def _folded(name: str, drawing: Drawing, periodic: int) -> Lattice:
    vectors = drawing.vectors
    points = np.vstack([drawing.points, drawing.ends.reshape(-1, 3)])
    # Thinning out exact repeats first keeps a joint with very many struts cheap.
    _, distinct, alike = np.unique(points.round(7), axis=0, return_index=True, return_inverse=True)
    finder = PeriodicFinder(points[distinct], vectors, periodic)
    clusters = components(finder.neighbours.pairs(TOLERANCE), len(distinct))[alike.ravel()]
    first = np.unique(clusters, return_index=True)[1][clusters]
    fractions = points @ np.linalg.inv(vectors)
    fractions[:, periodic:] = 0
    cells = np.rint(fractions - fractions[first]) + np.floor(fractions[first] + TOLERANCE)

    count = len(drawing.points)
    ends, steps = first[count:].reshape(-1, 2), np.diff(cells[count:].reshape(-1, 2, 3), axis=1)
    struts: dict[tuple[int, ...], str] = {}
    for (start, end), step, group, place in zip(
        ends, steps[:, 0].astype(int), drawing.strut_names, drawing.ends, strict=True
    ):
        if start != end or step.any():
            key = max((*step, end, start), (*-step, start, end))
            struts[key] = _agreed(struts.get(key, ""), group, "strut", drawing, place.mean(axis=0))
    if not struts:
        raise InputError("no strut has any length. Check the coordinates.", field="struts")
    names: dict[int, str] = {}
    for joint, group, place in zip(first, drawing.point_names, drawing.points, strict=False):
        names[joint] = _agreed(names.get(joint, ""), group, "joint", drawing, place)
    rows = np.array(list(struts))
    joints, numbered = np.unique(rows[:, [4, 3]], return_inverse=True)
    return Lattice(
        name=name,
        vectors=vectors,
        periodic=periodic,
        joints=points[joints] - cells[joints] @ vectors,
        struts=numbered.reshape(-1, 2),
        offsets=rows[:, :3],
        strut_groups=tuple(struts.values()),
        joint_groups=tuple(names.get(joint, "") for joint in joints),
    )


def _agreed(known: str, group: str, kind: str, drawing: Drawing, place: Floats) -> str:
    if known and group and known != group:
        raise InputError(
            f"the {kind} at {drawing.place(place)} is in group '{group}', but its copy in the "
            f"next cell is in '{known}'. Give both one group.",
            field=f"{kind}_groups",
        )
    return known or group


def _redrawn(lattice: Lattice, drawing: Drawing, struts: Iterable[tuple[Floats, str]]) -> Drawing:
    ends, names = zip(*struts, strict=True)
    return replace(
        drawing,
        points=lattice.joints,
        point_names=list(lattice.joint_groups),
        ends=np.array(ends),
        strut_names=list(names),
    )


def _split_at_contacts(lattice: Lattice, drawing: Drawing) -> Drawing:
    """Cut each strut where a joint lies on it or another strut crosses it: a print fuses there."""
    reach = int(np.abs(lattice.offsets).max()) + 1
    steps = np.array(list(product(range(-reach, reach + 1), repeat=lattice.periodic)))
    shifts = (steps @ lattice.vectors[: lattice.periodic])[:, None]
    # Joints take part as struts of no length, since parallel struts have no one nearest point.
    starts = (np.vstack([lattice.starts, lattice.joints]) + shifts).reshape(-1, 3)
    spans = np.tile(np.vstack([lattice.spans, 0 * lattice.joints]), (len(shifts), 1))
    middles = Neighbours(starts + spans / 2)
    pieces = []
    for start, span, length, group in zip(
        lattice.starts, lattice.spans, lattice.lengths, lattice.strut_groups, strict=True
    ):
        near = middles.within(start + span / 2, (length + lattice.lengths.max()) / 2)
        here, there = nearest_fractions(start, span, starts[near], spans[near])
        contacts = starts[near] + there[:, None] * spans[near]
        touching = np.linalg.norm(start + here[:, None] * span - contacts, axis=1) < TOLERANCE
        touching &= np.minimum(here, 1 - here) * length > 3 * TOLERANCE
        order = np.argsort(here[touching])
        fresh = np.diff(here[touching][order], prepend=-1) * length > 3 * TOLERANCE
        stops = [start, *contacts[touching][order][fresh], start + span]
        pieces += [(np.array(pair), group) for pair in pairwise(stops)]
    return _redrawn(lattice, drawing, pieces)


def _mended_across_faces(lattice: Lattice, drawing: Drawing) -> Drawing | None:
    """Rejoin straight struts that the file cut at the cell's faces, where no joint is named."""
    fractions = (lattice.joints @ np.linalg.inv(lattice.vectors))[:, : lattice.periodic]
    seams = (np.abs(fractions) < TOLERANCE).any(axis=1) & (np.array(lattice.joint_groups) == "")
    seams &= np.bincount(lattice.struts.ravel()) == 2
    chains = {
        index: [*ends, start, span]
        for index, (ends, start, span) in enumerate(
            zip(lattice.struts, lattice.starts, lattice.spans, strict=True)
        )
    }
    for joint in np.flatnonzero(seams):
        meeting = [index for index, chain in chains.items() if joint in chain[:2]]
        if len(meeting) != 2 or len({lattice.strut_groups[index] for index in meeting}) > 1:
            continue
        (behind, back), (ahead, forth) = (
            (chains[index][1], chains[index][3])
            if chains[index][0] == joint
            else (chains[index][0], -chains[index][3])
            for index in meeting
        )
        off_line = np.linalg.norm(np.cross(back, unit(forth - back)))
        if dot(back, forth) < 0 and off_line < TOLERANCE:
            chains[meeting[0]] = [behind, ahead, lattice.joints[joint] + back, forth - back]
            del chains[meeting[1]]
    if len(chains) == len(lattice.struts):
        return None
    struts = [(np.array([c[2], c[2] + c[3]]), lattice.strut_groups[i]) for i, c in chains.items()]
    return _redrawn(lattice, drawing, struts)


def _warn_of_near_misses(lattice: Lattice, drawing: Drawing) -> None:
    """Warn of two joints that nearly meet, since they were probably meant to be one."""
    joints = PeriodicFinder(lattice.joints, lattice.vectors, lattice.periodic).neighbours
    short = {tuple(sorted(ends)) for ends in lattice.struts[lattice.lengths < 2 * _NEAR].tolist()}
    if pairs := sorted(set(map(tuple, joints.pairs(_NEAR).tolist())) - short):
        first, second = (drawing.place(lattice.joints[joint]) for joint in pairs[0])
        message = (
            f"In the cell '{lattice.name}', the joints at {first} and {second} nearly meet, "
            "perhaps a period apart, but are taken as two. If they are one, correct the file."
        )
        warnings.warn(message, LatticecadWarning, stacklevel=2)


class _Break(NamedTuple):
    """A fault in a lattice's connectivity: its description, its remedy and the key to change."""

    text: str
    remedy: str
    field: str


def _break_in(lattice: Lattice, drawing: Drawing) -> _Break | None:
    """Return the first connectivity fault in a lattice, or None if it has none.

    A fault is a loose piece, or a lattice vector along which no struts lead to the next cell.
    """
    count = len(lattice.joints)
    graph = coo_array((np.ones(len(lattice.struts)), tuple(lattice.struts.T)), (count, count))
    pieces, piece = connected_components(graph, directed=False)
    if pieces > 1:
        main = np.bincount(piece).argmax()
        loose, held = np.argmax(piece != main), np.argmax(piece == main)
        group = lattice.joint_groups[loose]
        return _Break(
            f"the cell is in {pieces} disconnected pieces: no struts lead from the "
            f"{f'{group!r} ' * bool(group)}joint at {drawing.place(lattice.joints[loose])} to the "
            f"one at {drawing.place(lattice.joints[held])}.",
            "Join or remove it.",
            "struts",
        )
    loops = _loop_offsets(lattice, graph)
    for axis in range(lattice.periodic):
        if not _generates(loops, np.eye(3, dtype=int)[axis]):
            heights = lattice.joints @ np.linalg.inv(lattice.vectors)[:, axis]
            vector = ", ".join(f"{v:.5g}" for v in lattice.vectors[axis] * drawing.scale + 0.0)
            return _Break(
                f"the cell is not periodic along ({vector}): no struts lead from the joint at "
                f"{drawing.place(lattice.joints[heights.argmin()])} to its copy one period on.",
                "Make the joints on opposite faces match, or set periodic lower.",
                "periodic",
            )
    return None


def _loop_offsets(lattice: Lattice, graph: coo_array) -> Ints:
    """Return the cell offsets that a walk along struts from a joint to its own copy can make."""
    steps = {}
    for (start, end), offset in zip(lattice.struts, lattice.offsets, strict=True):
        steps[start, end], steps[end, start] = offset, -offset
    order, parents = breadth_first_order(graph.tocsr(), 0, directed=False)
    cells = np.zeros((len(lattice.joints), 3), dtype=int)
    for joint in order[1:]:
        cells[joint] = cells[parents[joint]] + steps[parents[joint], joint]
    loops = cells[lattice.struts[:, 0]] + lattice.offsets - cells[lattice.struts[:, 1]]
    return np.unique(loops, axis=0)


def _generates(loops: Ints, step: Ints) -> bool:
    """Tell whether a step is a whole-number sum of the loops, by Euclid's algorithm."""
    rows = list(loops)
    for column in range(3):
        while len(active := [row for row in rows if row[column]]) > 1:
            pivot = min(active, key=lambda row: abs(row[column]))
            rows = [r if r is pivot else r - r[column] // pivot[column] * pivot for r in rows]
        if active:
            step = step - step[column] // active[0][column] * active[0]
            rows = [row for row in rows if not row[column]]
    return not step.any()
