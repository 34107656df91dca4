"""Finite pieces of a periodic part: a sample of whole cells, or the struts around a region."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import segment_distance
from latticecad._base.graphs import components
from latticecad._geometry.part.part import JOINT_SWELL, Part
from latticecad._model.cells.lattice import TOLERANCE

# A joint within this share of the thinnest strut's radius from a face counts as on it. A cut so
# near would leave spheres that almost coincide.
_ON_FACE = 0.25
_BATCH = 50_000  # struts that are tested at once


def whole_cells(part: Part, counts: Sequence[int]) -> Part:
    """Tile a period into a block of cells. A strut that crosses a face ends there, in a joint."""
    sizes = np.array(counts[: part.periodic])
    limits.PART_STRUTS.check(np.prod(sizes) * len(part.struts), field="part.cells")
    inverse = np.linalg.inv(part.vectors)[:, : part.periodic]
    slack = TOLERANCE + _ON_FACE * part.strut_radii.min() * np.linalg.norm(inverse, axis=0)

    def stretch(starts: Floats, ends: Floats) -> Floats:
        """Return the fractions of each strut at which it enters the block and leaves it."""
        places = np.stack([starts, ends]) @ inverse
        for face in (0, sizes):
            places = np.where(np.abs(places - face) < slack, face, places)
        first, step = places[0], places[1] - places[0]
        level = np.abs(step) < TOLERANCE
        crossings = np.stack([-first, sizes - first]) / np.where(level, 1, step)
        beside = (first < 0) | (first > sizes)
        enters = np.where(level, beside, crossings.min(axis=0)).max(axis=-1)
        leaves = np.where(level, 1, crossings.max(axis=0)).min(axis=-1)
        return np.stack([enters, leaves], axis=-1).clip(0, 1)

    def reaches_in(starts: Floats, ends: Floats) -> Bools:
        enters, leaves = np.moveaxis(stretch(starts, ends), -1, 0)
        # One that only passes through a corner of the block would be loose.
        return (leaves - enters > TOLERANCE) & ((enters == 0) | (leaves == 1))

    sample = images(part, cells_over(part, -slack, sizes + slack), reaches_in)
    batches = np.array_split(sample.struts, 1 + len(sample.struts) // _BATCH)
    stretches = np.vstack([stretch(*sample.joints[batch.T]) for batch in batches])
    return _largest_piece(_shortened(sample, stretches))


def surroundings(part: Part, centre: Floats, reach: float) -> Part:
    """Return, as a finite part, every strut whose axis comes within ``reach`` of a point."""
    inverse = np.linalg.inv(part.vectors)[:, : part.periodic]
    middle, spread = centre @ inverse, reach * np.linalg.norm(inverse, axis=0)

    def near(starts: Floats, ends: Floats) -> Bools:
        return segment_distance(starts, ends - starts, centre, np.zeros(3)) < reach

    return images(part, cells_over(part, middle - spread, middle + spread), near)


def cells_over(part: Part, low: Floats, high: Floats) -> Ints:
    """List the cells whose struts may reach into a box, which is given in periods."""
    own = np.vstack([part.starts, part.ends]) @ np.linalg.inv(part.vectors)[:, : part.periodic]
    first = np.ceil(low - own.max(axis=0) - TOLERANCE).astype(int)
    last = np.floor(high - own.min(axis=0) + TOLERANCE).astype(int)
    missing = (0, 3 - part.periodic)
    counts = np.pad((last - first + 1).clip(0), missing, constant_values=1)
    return np.indices(counts.tolist()).reshape(3, -1).T + np.pad(first, missing)


def images(part: Part, cells: Ints, keep: Callable[[Floats, Floats], Bools] | None = None) -> Part:
    """Copy a period into the given cells, and return the result as a finite part.

    If ``keep`` is given, only the struts for which ``keep(starts, ends)`` is true are kept.
    """
    kept = np.ones((len(cells), len(part.struts)), dtype=bool)
    if keep is not None:
        batches = np.array_split((cells @ part.vectors)[:, None], 1 + kept.size // _BATCH)
        kept = np.vstack([keep(part.starts + shifts, part.ends + shifts) for shifts in batches])
    # Every joint in a box of cells has a number: its cell's, and then its own in the period.
    low = cells.min(axis=0, initial=0) + part.offsets.min(axis=0, initial=0)
    high = cells.max(axis=0, initial=0) + part.offsets.max(axis=0, initial=0)
    box = (*(high - low + 1), len(part.joints))
    strides = np.cumprod(box[:0:-1])[::-1]
    cell, strut = np.nonzero(kept)
    numbers = (part.struts + np.outer(part.offsets @ strides, (0, 1)))[strut]
    numbers += ((cells - low) @ strides)[cell, None]
    used = np.unique(numbers)
    *places, joints = np.unravel_index(used, box)
    positions = part.joints[joints] + (np.column_stack(places) + low) @ part.vectors
    return _rebuilt(part, joints, positions, strut, np.searchsorted(used, numbers))


def _shortened(part: Part, stretches: Floats) -> Part:
    """Trim each strut to the (start, end) fractions of its length in ``stretches``.

    Each new end becomes a joint with no group.
    """
    strut, end = np.nonzero(stretches != (0, 1))
    if not len(strut):
        return part
    assert part.sources is not None
    tips = part.starts[strut] + stretches[strut, end, None] * (part.ends - part.starts)[strut]
    struts = part.struts.copy()
    struts[strut, end] = len(part.joints) + np.arange(len(tips))
    tipped = replace(
        part,
        joints=np.vstack([part.joints, tips]),
        joint_radii=np.r_[part.joint_radii, JOINT_SWELL * part.strut_radii[strut]],
        joint_groups=part.joint_groups + ("",) * len(tips),
        struts=struts,
        sources=(part.sources[0], np.r_[part.sources[1], np.full(len(tips), -1)]),
    )
    return with_struts(tipped, np.arange(len(struts)))


def _largest_piece(part: Part) -> Part:
    """Drop the loose struts that cutting a block from an oblique cell can leave in its corners."""
    pieces = components(part.struts, len(part.joints))
    if not pieces.any():
        return part
    struts = np.flatnonzero(pieces[part.struts[:, 0]] == np.bincount(pieces).argmax())
    note = (
        f"Struts that the sample's faces cut loose are left out: {len(part.struts) - len(struts)}."
    )
    return replace(with_struts(part, struts), notes=(*part.notes, note))


def with_struts(part: Part, struts: Ints) -> Part:
    """Keep only some struts of a finite part, and the joints that they need."""
    used = np.bincount(part.struts[struts].ravel(), minlength=len(part.joints)) > 0
    ends = (np.cumsum(used) - 1)[part.struts[struts]]
    return _rebuilt(part, np.flatnonzero(used), part.joints[used], struts, ends)


def _rebuilt(part: Part, joints: Ints, positions: Floats, struts: Ints, ends: Ints) -> Part:
    sockets = {socket.joint: socket for socket in part.sockets}
    earlier = part.sources
    return replace(
        part,
        periodic=0,
        sources=(earlier[0][struts], earlier[1][joints]) if earlier else (struts, joints),
        joints=positions,
        joint_radii=part.joint_radii[joints],
        joint_groups=tuple(part.joint_groups[joint] for joint in joints.tolist()),
        struts=ends,
        offsets=np.zeros((len(ends), 3), dtype=int),
        strut_radii=part.strut_radii[struts],
        sockets=tuple(
            replace(sockets[source], joint=joint)
            for joint, source in enumerate(joints.tolist())
            if source in sockets
        ),
    )
