"""Fit the factor on the joints' bending and twisting roots in a whole part, and print it.

The six blocks below are not among the reference parts on which the frame is judged. Their figures
are the solid model's on its usual mesh, and --solve works them out again, in a minute or two.
"""

import sys

import numpy as np
from scipy.optimize import least_squares

import latticecad as lc
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.frame import members

DIAGONALS = {
    "vectors": np.eye(3).tolist(),
    "joints": [[0, 0, 0], [0.5, 0.5, 0.5]],
    "struts": [[1, 0]] * 8,
    "offsets": [[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)],
}
# The cell, the struts' diameter in mm and the part. Then the spring rate in N/mm, and four modes.
BLOCKS = [
    (DIAGONALS, 2, {"cells": [3, 2, 2]}, [262.45, 1104.8, 1105.4, 2724.4, 3423.1]),
    (
        DIAGONALS,
        1.2,
        {"cells": [2, 2, 2], "end_plates": "2 mm"},
        [121.44, 514.99, 515.27, 1699.8, 2231.9],
    ),
    ("sc", 2, {"cells": [2, 2, 2], "payload": "20 g"}, [2541.9, 259.82, 259.88, 1769.5, 1775.4]),
    ("sc", 2, {"cells": [2, 2, 2], "end_plates": "3 mm"}, [2287.5, 853.28, 853.5, 1117.9, 4214.6]),
    (
        "octet",
        1.2,
        {"cells": [2, 1, 1], "end_plates": "1.5 mm"},
        [332.82, 1375.6, 1375.8, 4911.6, 5031.2],
    ),
    (
        "kelvin",
        1.4,
        {"cells": [2, 1, 1], "end_plates": "1.5 mm"},
        [120.36, 638.23, 638.71, 1481.8, 3173.9],
    ),
]


def figures(cell, diameter, part, model):
    areas = {"default": f"{diameter} mm diameter"}
    design = lc.define(cell=cell, periodic=3, length="10 mm", areas=areas, part=part)
    found = PartFigures(specimen_of(design), model)
    return np.r_[found.spring_rate / 1e3, found.natural_frequencies(4)]


def main():
    solve = "--solve" in sys.argv
    solids = [figures(*block[:3], "solid") if solve else block[3] for block in BLOCKS]

    def errors(factors):
        members.ROOT_FACTORS[2:] = factors
        return np.log(np.divide([figures(*block[:3], "frame") for block in BLOCKS], solids))

    fit = least_squares(lambda factors: errors(factors).ravel(), [1], diff_step=0.01, xtol=0.01)
    print("Factor:", fit.x.round(2), "\nErrors in %:\n", (100 * errors(fit.x)).round(1))


if __name__ == "__main__":
    main()
