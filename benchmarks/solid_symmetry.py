"""The solid's stiffness and speed on one mesh level, with the cell's symmetry and with none.

Give the names of some cases to run only those.
"""

from common import timed

# isort: split
import sys
from functools import partial

import latticecad as lc
from chiral import twisted_column
from latticecad._fem.meshing.mesher import mesh_wedge
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.part.build import periodic_part
from latticecad._model.sized import sized

DIAMOND = {"cell": "diamond", "periodic": 3, "length": "30 mm", "areas": {"default": 0.008}}
CASES = {"twisted": lambda: twisted_column(3), "diamond": lambda: lc.define(**DIAMOND)}


def figures(cell, symmetric):
    wedge = mesh_wedge(periodic_part(cell), level=-1, mirrors=symmetric)
    model = SolidModel(wedge, cell.direction, 2 * cell.omega)
    return model.stiffness, model.waves(cell.omega)[0].speed


for name in sys.argv[1:] or CASES:
    cell = sized(CASES[name]())
    ours, found = timed(partial(figures, cell, symmetric=True))
    plain, wanted = timed(partial(figures, cell, symmetric=False))
    gap = max(abs(one / other - 1) for one, other in zip(found, wanted, strict=True))
    print(f"{name}: {ours:.1f} s against {plain:.1f} s, {plain / ours:.1f} times, {gap:.2%} apart")
