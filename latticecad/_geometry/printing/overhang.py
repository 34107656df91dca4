"""Which struts lie too flat to print without support, and which way up has the fewest."""

from itertools import product

import numpy as np

from latticecad._base.arrays import Floats, Ints

UP = np.array([0, 0, 1])  # slicers build along a file's z axis
_LARGEST_INDEX = 4  # directions such as [4 3 1]: about 300, which one can still set in a slicer
_ROUNDING = 1e-6  # degrees. A strut exactly at the limit passes


def elevations(struts: Floats, up: Ints) -> Floats:
    """Return each strut's angle from the build plate, in degrees, from its end-to-end vector."""
    sines = np.abs(struts @ up) / (np.linalg.norm(struts, axis=1) * np.linalg.norm(up))
    return np.degrees(np.arcsin(np.minimum(sines, 1)))


def overhanging(struts: Floats, up: Ints, limit: float) -> int:
    """Count the struts that are less than ``limit`` degrees from the build plate."""
    return int((elevations(struts, up) < limit - _ROUNDING).sum())


def best_build_direction(struts: Floats, limit: float) -> Ints:
    """Find the simplest upward direction that leaves the fewest overhanging struts."""
    # A part repeats a few directions many times.
    units = struts / np.linalg.norm(struts, axis=1, keepdims=True)
    distinct, counts = np.unique(units.round(9) + 0.0, axis=0, return_counts=True)
    indices = range(_LARGEST_INDEX, -_LARGEST_INDEX - 1, -1)
    candidates = [np.array(up) for up in product(indices, repeat=3) if up > (0, 0, 0)]

    def cost(up: Ints) -> tuple[int, int]:
        return counts[elevations(distinct, up) < limit - _ROUNDING].sum(), np.abs(up).sum()

    return min(candidates, key=cost)
