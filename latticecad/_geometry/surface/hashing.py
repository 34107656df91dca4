"""64-bit hashes of whole arrays, to find what is alike among many thousands of things."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from latticecad._base.arrays import Floats, Ints

# Sizes that agree to this share of L are alike. An odd step keeps round coordinates away from
# the rounding boundaries.
LIKENESS = 1.37e-8
# An odd multiplier, 2⁶⁴ over the golden ratio as a signed number. Products wrap round.
_MIXER = np.int64(-0x61C8864680B583EB)


def hashed(rows: Ints) -> Ints:
    """Hash each row of integers to one number. The sum of such numbers hashes a set of rows."""
    return hashed_columns(rows.T, np.ones(len(rows), dtype=np.int64))


def hashed_columns(columns: Iterable[Ints], keys: Ints) -> Ints:
    """Mix more columns into the hashes ``keys``, without holding them all in memory at once."""
    for column in chain(columns, [0]):
        keys = keys + column
        keys *= _MIXER
        keys ^= keys >> 29
    return keys


def hashed_sizes(columns: Iterable[Floats], step: float, keys: Ints | None = None) -> Ints:
    """Hash columns of real numbers, each rounded to ``step``, together with any earlier keys."""
    whole = (np.rint(column / step).astype(np.int64) for column in columns)
    return hashed_columns(whole, np.ones(1, np.int64) if keys is None else hashed(keys[:, None]))


def summed(groups: Ints, keys: Ints, count: int) -> Ints:
    """Add up the keys in each of ``count`` groups, wrapping round on overflow."""
    totals = np.zeros(count, dtype=np.int64)
    np.add.at(totals, groups, keys)
    return totals


def alike(keys: Ints) -> list[Ints]:
    """Split the indices of ``keys`` into groups whose keys are equal."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
