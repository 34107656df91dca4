"""64-bit hashes of whole arrays, to find what is alike among many thousands of things."""

import numpy as np

from latticecad._base.arrays import Ints

# An odd multiplier, 2⁶⁴ over the golden ratio as a signed number. Products wrap round.
_MIXER = np.int64(-0x61C8864680B583EB)


def hashed(rows: Ints) -> Ints:
    """Hash each row of integers to one number. The sum of such numbers hashes a set of rows."""
    keys = np.ones(len(rows), dtype=np.int64)
    for column in (*rows.T, 0):
        keys = (keys + column) * _MIXER
        keys ^= keys >> 29
    return keys


def summed(groups: Ints, keys: Ints, count: int) -> Ints:
    """Add up the keys in each of ``count`` groups, wrapping round on overflow."""
    totals = np.zeros(count, dtype=np.int64)
    np.add.at(totals, groups, keys)
    return totals


def alike(keys: Ints) -> list[Ints]:
    """Split the indices of ``keys`` into groups whose keys are equal."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
