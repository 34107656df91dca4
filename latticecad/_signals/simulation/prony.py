"""How fast a steady tone decays along a sample, from its faces' motion alone: Prony's method.

A wave and its echo obey u[n - j] + u[n + j] = 2 cos(j k) u[n], whatever their sizes. So a sum of
several waves is annulled by a Chebyshev series in cos k, whose roots are those waves. In a gap
two often decay alike and beat, and then no straight line through the levels gives their rate.
"""

import numpy as np
from numpy.polynomial import chebyshev

from latticecad._base.arrays import Complexes

SILENT = 1e-250  # of the base's motion: near the least that a float can hold

_MOST_WAVES = 5
_ENOUGH_FACES = 15  # for that many. Those to spare are dropped at the ends, where more waves live
_EXPLAINED = 1e-6  # with no more than this left over, a further wave would be fitted to rounding
_TRUSTED = 1e-2  # with more than this left over, there are more waves than the faces can tell apart


def least_decay(faces: Complexes) -> float | None:
    """Return the least-decaying wave's rate in nepers a cell, or None if the faces are too few.

    ``faces`` has a row for each face, and a column for each of its degrees of freedom.
    """
    faces = faces[np.abs(faces).max(axis=1) > SILENT]
    spare = max(0, min(len(faces) // 4, (len(faces) - _ENOUGH_FACES) // 2))
    faces, left, decay = faces[spare : len(faces) - spare], np.inf, None
    for waves in range(1, _MOST_WAVES + 1):
        if left < _EXPLAINED or (len(faces) - 2 * waves) * faces.shape[1] <= waves:
            break
        runs = np.lib.stride_tricks.sliding_window_view(faces, 2 * waves + 1, axis=0)
        runs = (runs / np.abs(runs).max(axis=(1, 2), keepdims=True)).reshape(-1, 2 * waves + 1)
        _, sizes, series = np.linalg.svd(runs[:, waves:] + runs[:, waves::-1], full_matrices=False)
        wavenumbers = np.arccos(chebyshev.chebroots(series[-1].conj()))
        left, decay = sizes[-1] / sizes[0], float(np.abs(wavenumbers.imag).min(initial=np.inf))
    return decay if left < _TRUSTED else None
