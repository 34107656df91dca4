"""Finding which things are joined to each other."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latticecad._base.arrays import Ints


def components(pairs: Ints, count: int) -> Ints:
    """Label ``count`` things from 0 up, so that the two of each pair have one label."""
    graph = coo_array((np.ones(len(pairs), np.float32), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]
