"""A large surface as a few patches of triangles, each of which stands in many places."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from latticecad._base import progress
from latticecad._base.arrays import Bools, Floats, Ints

_WORTH_SHOWING = 1_000_000  # triangles, which take a second or so to write
_BATCH = 50_000  # triangles that are numbered at once


@dataclass(frozen=True, eq=False, slots=True)
class Patch:
    """A triangle mesh repeated at each translation in ``places``, open where struts are cut.

    Attributes:
        cut: For each vertex, the cut on whose rim it is, or -1. The vertices are sorted by this,
            and those of a rim are in the same order in the two patches that share it.
        struts: For each place, the strut at each cut.
    """

    vertices: Floats
    triangles: Ints
    cut: Ints
    places: Floats
    struts: Ints

    @classmethod
    def closed(cls, vertices: Floats, triangles: Ints) -> "Patch":
        """Make one patch of a whole surface."""
        none = np.zeros((1, 0), dtype=int)
        return cls(vertices, triangles, np.full(len(vertices), -1), np.zeros((1, 3)), none)

    def only(self, chosen: Bools | Ints) -> "Patch":
        """Return the same patch at only the chosen places."""
        return replace(self, places=self.places[chosen], struts=self.struts[chosen])

    def batches(self, triangles: int) -> list["Patch"]:
        """Split the patch by its places into patches of about ``triangles`` triangles in total."""
        step = 1 + triangles // len(self.triangles)
        rows = (slice(first, first + step) for first in range(0, len(self.places), step))
        return [replace(self, places=self.places[row], struts=self.struts[row]) for row in rows]


def triangle_count(patches: Sequence[Patch]) -> int:
    """Count the triangles of some patches, at all their places."""
    return sum(len(patch.triangles) * len(patch.places) for patch in patches)


def counted_off(patches: Sequence[Patch], task: str) -> Iterator[Patch]:
    """Yield the patches a million triangles at a time, and show the progress of a long task."""
    steps = [step for patch in patches for step in patch.batches(_WORTH_SHOWING)]
    long = triangle_count(patches) > _WORTH_SHOWING
    with progress.task(task, len(steps)) if long else nullcontext(lambda: None) as advance:
        for step in steps:
            yield step
            advance()


def numbered(patches: Sequence[Patch], task: str) -> Iterator[tuple[Floats, Ints]]:
    """Yield the merged mesh in batches of (new vertices, triangles), with global vertex indices.

    The vertices on a rim that two patches share are yielded only once.
    """
    count, firsts = 0, np.full(max(each.struts.max(initial=0) for each in patches) + 1, -1)
    for patch in counted_off(patches, task):
        own = np.searchsorted(patch.cut, 0)
        cuts, starts, rim = np.unique(patch.cut[own:], return_index=True, return_inverse=True)
        for batch in patch.batches(_BATCH):
            struts = batch.struts[:, cuts]
            fresh = np.zeros(struts.shape, dtype=bool)
            fresh.flat[np.unique(struts, return_index=True)[1]] = True
            fresh &= firsts[struts] < 0
            new = np.hstack([np.ones((len(struts), own), dtype=bool), fresh[:, rim]])
            numbers = count - 1 + np.cumsum(new).reshape(new.shape)
            firsts[struts[fresh]] = numbers[:, own + starts][fresh]
            numbers[:, own:] = firsts[struts][:, rim] + np.arange(len(rim)) - starts[rim]
            vertices = (batch.places[:, None] + patch.vertices)[new]
            count += len(vertices)
            yield vertices, numbers[:, patch.triangles].reshape(-1, 3)
