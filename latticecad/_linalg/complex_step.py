"""Complex-step differentiation: one complex evaluation gives a value and its derivative.

Both are exact to rounding. Stepped arrays have a leading axis, with one step for each colour of
variables (Curtis, Powell and Reid): variables of one colour never act on the same result.
"""

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix

STEP, PER_STEP = 1e-30, 1e30
# Of a smooth maximum. It rounds off a crossing over about 1/60 of the values.
_SHARPNESS = 60


def colouring(pattern: Matrix) -> Ints:
    """Colour the columns so that no row has entries in two columns of one colour."""
    clashes = sparse.csr_array(pattern.T @ pattern)
    colours = np.full(pattern.shape[1], -1)
    for column, others in enumerate(np.split(clashes.indices, clashes.indptr[1:-1])):
        colours[column] = min(set(range(len(others) + 1)) - set(colours[others].tolist()))
    return colours


def smooth_max(values: Complexes, weights: Floats | float = 1.0) -> Complexes:
    """Return a smooth maximum of positive values along the last axis, exact if they are equal.

    It is Lehmer's mean.
    """
    powers = weights * (values / values.real.max(axis=-1, keepdims=True)) ** _SHARPNESS
    return (powers * values).sum(axis=-1) / powers.sum(axis=-1)


def smooth_min(first: Complexes, second: Complexes | Floats | float) -> Complexes:
    """Return a smooth minimum of two positive values. It is 8% low where they are equal."""
    return first * (1 + (first / second) ** 8) ** -0.125
