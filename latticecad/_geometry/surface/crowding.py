"""Where a part's struts and joints run into each other, and so cannot be cut apart.

A part may have millions of struts but repeats a few, so each answer is found for one of a kind.
"""

from dataclasses import replace

import numpy as np
import scipy
from scipy.sparse import coo_array

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.distance import dot, parting_distance, segment_distance
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import cells_over, images
from latticecad._geometry.surface.hashing import LIKENESS, hashed_sizes, summed

MARGIN = 1.09  # the corners of the coarsest facets stand out this far past the true radius
_BATCH = 2_000  # struts and joints whose neighbours are sought at once


def crowded_lengths(part: Part, axes: Floats) -> Floats:
    """Find how far from each end a strut still touches its joint's sphere or another strut."""
    step, joints = LIKENESS * part.length, part.struts.ravel()
    radii = hashed_sizes([part.strut_radii], step)
    halves = np.column_stack([hashed_sizes(way * axes.T, LIKENESS, radii) for way in (1, -1)])
    stars = hashed_sizes([part.joint_radii], step, summed(joints, halves.ravel(), len(part.joints)))
    chosen = np.zeros(len(stars), dtype=bool)
    chosen[np.unique(stars, return_index=True)[1]] = True
    keys, samples = halves.ravel() + stars[joints], np.flatnonzero(chosen[joints])
    samples = samples[np.argsort(keys[samples])]
    lengths = _crowded_halves(part, samples, axes[samples // 2] * (1 - 2 * (samples % 2))[:, None])
    return lengths[np.searchsorted(keys[samples], keys)].reshape(-1, 2)


def overlaps(part: Part) -> Ints:
    """Find the pairs of joints whose spheres or struts overlap although they share no joint."""
    one, other = _ends(part)[_overlapping(part, _may_overlap(part)).T]
    return np.vstack([one, other, np.column_stack([one[:, 0], other[:, 0]])])


def _crowded_halves(part: Part, halves: Ints, outward: Floats) -> Floats:
    """Compute ``crowded_lengths`` for the given half-struts.

    They must include every half-strut that meets at their joints.
    """
    joints, radii = part.struts.ravel()[halves], part.strut_radii[halves // 2]
    incidence = coo_array((np.ones(len(joints)), (np.arange(len(joints)), joints))).tocsr()
    own, other = (incidence @ incidence.T).nonzero()
    own, other = own[own != other], other[own != other]
    spheres = MARGIN * part.joint_radii[joints]
    reach, cosines = spheres.copy(), dot(outward[own], outward[other])
    np.maximum.at(reach, own, MARGIN * parting_distance(radii[own], radii[other], cosines))
    along = np.sqrt(reach**2 - radii**2 / 2)
    return np.maximum(along, spheres)  # or a sphere would bulge through the cut


def _ends(part: Part) -> Ints:
    """List the two joints of each rod: first the struts, then each joint as a rod of no length."""
    return np.vstack([part.struts, np.arange(len(part.joints)).repeat(2).reshape(-1, 2)])


def _may_overlap(part: Part) -> Bools:
    """Tell which rods overlap another in the endless lattice, with every size at its largest.

    The new ends of struts that a block's face has cut are not in that lattice, and so may too.
    """
    lattice, everything = part.lattice, np.ones(len(part.struts) + len(part.joints), dtype=bool)
    if lattice is None or part.sources is None:
        return everything
    count = len(lattice.struts)
    sources = np.r_[part.sources[0], np.where(part.sources[1] < 0, -1, count + part.sources[1])]
    radii = np.zeros(count + len(lattice.joints) + 1)
    np.maximum.at(radii, sources, np.r_[part.strut_radii, part.joint_radii])
    period = replace(
        part,
        periodic=lattice.periodic,
        joints=part.length * lattice.joints,
        joint_radii=radii[count:-1],
        joint_groups=lattice.joint_groups,
        struts=lattice.struts,
        offsets=lattice.offsets,
        strut_radii=radii[:count],
        sockets=(),
        sources=None,
    )
    inverse = np.linalg.inv(part.vectors)[:, : lattice.periodic]
    own = np.vstack([period.starts, period.ends]) @ inverse
    margin = 2 * MARGIN * radii.max() * np.linalg.norm(inverse, axis=0)
    cells = cells_over(period, own.min(axis=0) - margin, own.max(axis=0) + margin)
    if len(cells) * count >= len(part.struts):
        return everything
    sample = images(period, cells)
    assert sample.sources is not None
    kinds = np.r_[sample.sources[0], count + sample.sources[1]]
    guilty = kinds[_overlapping(sample, np.ones(len(kinds), dtype=bool))]
    return np.isin(sources, [*np.unique(guilty), -1])


def _overlapping(part: Part, suspects: Bools) -> Ints:
    """Find the pairs of rods that overlap but share no joint, of which one or both are suspects."""
    found, chosen = [np.zeros((0, 2), dtype=int)], np.flatnonzero(suspects)
    if not len(chosen):
        return found[0]
    ends, radii = _ends(part), MARGIN * np.r_[part.strut_radii, part.joint_radii]
    starts = part.joints[ends[:, 0]]
    spans = part.joints[ends[:, 1]] - starts
    middles, reach = starts + spans / 2, (np.sqrt(dot(spans, spans)) + 2 * radii).max()
    tree = scipy.spatial.cKDTree(middles, balanced_tree=False)
    for batch in np.array_split(chosen, 1 + len(chosen) // _BATCH):
        near = scipy.spatial.cKDTree(middles[batch]).sparse_distance_matrix(
            tree, reach, output_type="ndarray"
        )
        one, other = batch[near["i"]], near["j"]
        once = (one < other) | ~suspects[other]
        one, other = one[once], other[once]
        for middle, span in zip(middles.T, spans.T, strict=True):  # first by their boxes
            room = (np.abs(span[one]) + np.abs(span[other])) / 2 + radii[one] + radii[other]
            close = np.abs(middle[one] - middle[other]) < room
            one, other = one[close], other[close]
        apart = (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
        one, other = one[apart], other[apart]
        gaps = segment_distance(starts[one], spans[one], starts[other], spans[other])
        found.append(np.column_stack([one, other])[gaps < radii[one] + radii[other]])
    return np.vstack(found)
