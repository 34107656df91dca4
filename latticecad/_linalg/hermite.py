"""The turning points of a sampled branch, from its values and slopes.

SciPy's CubicHermiteSpline gives the same, but takes longer to import than a frame takes to solve.
"""

from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats, Ints


class Turns(NamedTuple):
    """A curve's turning points. Turn i lies between sample ``intervals[i]`` and the next."""

    positions: Floats
    values: Floats
    intervals: Ints


def turning_points(grid: Floats, values: Floats, slopes: Floats) -> Turns:
    """Find the stationary points of the cubic Hermite interpolant, in order along the grid."""
    steps, rises = np.diff(grid), np.diff(values)
    # On each interval it is values + a t + b t² + c t³, for t from 0 to 1.
    a, last = slopes[:-1] * steps, slopes[1:] * steps
    b, c = 3 * rises - 2 * a - last, a + last - 2 * rises
    with np.errstate(divide="ignore", invalid="ignore"):  # no real root gives NaN or infinity
        q = -(b + np.copysign(np.sqrt(b**2 - 3 * a * c), b))  # this form has no cancellation
        roots = np.sort(np.column_stack([q / (3 * c), a / q]))
    at, which = np.nonzero((roots >= 0) & (roots <= 1))
    t = roots[at, which]
    return Turns(grid[at] + t * steps[at], values[at] + t * (a[at] + t * (b[at] + t * c[at])), at)
