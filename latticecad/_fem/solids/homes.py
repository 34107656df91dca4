"""Which lattice image of each node stands for it, so that Bloch's phase jumps only across struts.

The faces of a period may run along struts and through joints, and they meet one another. Cuts
across the middle of struts are small and lie apart, which is what a reduced model needs.
"""

import numpy as np

from latticecad._base.arrays import Floats, Ints
from latticecad._fem.solids.body import MeshedCell
from latticecad._geometry.part.part import Part
from latticecad._model.cells.lattice import PeriodicFinder

_SAMPLES = 40  # along a strut: closer than its radius, for any that is worth meshing


def home_positions(body: MeshedCell, part: Part, ahead: Floats, groups: Ints) -> Floats:
    """Return the position of the periodic image that carries each group of points' unknowns.

    Each element goes with the nearer joint of its strut. A point on a cut is in elements of both
    sides, and takes its place from those that put it furthest back along ``ahead``.
    """
    vectors, along = part.vectors / part.length, (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    joints = part.joints[part.struts[:, (along > 0.5).astype(int)]]
    axes = joints + (along - (along > 0.5))[:, None] * (part.ends - part.starts)[:, None]
    finder = PeriodicFinder(axes.reshape(-1, 3) / part.length, vectors, part.periodic)
    elements = body.mesh.tetrahedra
    cells = finder.find(body.points[elements[:, :4]].mean(axis=1), np.inf)[1]
    places = (body.points[elements] - (cells @ vectors)[:, None]).reshape(-1, 3)
    nodes, heights = groups[elements].ravel(), places @ ahead
    least = np.full(groups.max() + 1, np.inf)
    np.minimum.at(least, nodes, heights)
    homes = np.zeros((len(least), 3))
    homes[nodes[heights == least[nodes]]] = places[heights == least[nodes]]
    return homes
