"""Lattices that have a given space group, made from ASE's tables of the operations."""

from itertools import product

import numpy as np
from ase.spacegroup import Spacegroup

import latticecad as lc
from latticecad._base.distance import segment_distance


def vectors_of(number):
    """The crystal's c axis comes first, so that it is the direction of travel."""
    if number < 16:
        return np.array([[1, 0, 0], [0.25, 0.9, 0], [0, 0.2 * (number < 3), 1.1]])
    if 143 <= number < 195:
        return np.array([[1, 0, 0], [0, 1.1, 0], [0, -0.55, 0.55 * 3**0.5]])
    return np.diag([1, 0.9, 1.1] if number < 75 else [1, 1.1, 1.1] if number < 195 else [1, 1, 1])


def _crossing(points, struts, cells, vectors, gap):
    """Whether two struts with no joint in common come within a gap."""
    ends = np.array([(points[a], points[b] + cells[cell]) for a, b, cell in struts]) @ vectors
    others = (ends + (cells @ vectors)[:, None, None]).reshape(-1, 1, 2, 3)
    spans = [each[..., 1, :] - each[..., 0, :] for each in (ends, others)]
    near = segment_distance(ends[:, 0], spans[0], others[:, :, 0], spans[1]) < gap
    joined = np.abs(others[:, :, :, None] - ends[:, None]).max(axis=-1).min(axis=(2, 3)) < 1e-9
    return (near & ~joined).any()


def crystal(number, periodic=3, area=0.004, seed=0, **keys):
    """One orbit of joints in a general position, joined by the shortest struts that make it whole.

    A column keeps the group's operations about the c axis through the origin. Coordinates are
    rounded, as typed ones are.
    """
    vectors, random = vectors_of(number), np.random.default_rng(seed)
    turns, shifts = Spacegroup(number).get_op()
    turns, shifts = turns[:, [2, 0, 1]][:, :, [2, 0, 1]], shifts[:, [2, 0, 1]]
    repeats = np.arange(3) < periodic
    cells = np.array(list(product(*[(-1, 0, 1) if each else (0,) for each in repeats])))

    def orbit(point):
        points = turns @ point + shifts
        points[:, repeats] %= 1
        spans = (points[None, :, None] + cells - points[:, None, None]) @ vectors
        return points, np.linalg.norm(spans, axis=-1).round(9)

    trials = [orbit(random.uniform(0.05, 0.45, 3)) for _ in range(5)]
    points, lengths = max(trials, key=lambda trial: trial[1][trial[1] > 0].min())
    for longest in np.unique(lengths)[2:]:
        struts = [
            (int(start), int(end), cell)
            for start, end, cell in np.argwhere((lengths > 0) & (lengths <= longest))
            if (start, cell) < (end, len(cells) - 1 - cell) or start < end
        ]
        cell = {
            "periodic": periodic,
            "vectors": vectors.round(5).tolist(),
            "joints": (points @ vectors).round(5).tolist(),
            "struts": [list(strut[:2]) for strut in struts],
            "offsets": [cells[strut[2]].tolist() for strut in struts],
        }
        if _crossing(points, struts, cells, vectors, 2.5 * (area / np.pi) ** 0.5):
            return crystal(number, periodic, area, seed + 1, **keys)
        try:
            return lc.define(cell=cell, length="30 mm", areas={"default": area}, **keys)
        except lc.InputError:  # it still falls apart
            continue
    raise AssertionError(f"no lattice of group {number} holds together")
