"""Finding which things are joined to each other."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latticecad._base.arrays import Ints


def components(pairs: Ints, count: int) -> Ints:
    """Label the connected components of a graph of ``count`` nodes whose edges are ``pairs``."""
    graph = coo_array((np.ones(len(pairs), np.float32), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1]
