"""Solve the seeded designs of tests/support/joint_designs.py as solids, and store the figures.

Only designs that are not stored yet are solved, so a run can be stopped and resumed. Delete
tests/fixtures/joint-solids.json to solve them all, which takes about twenty minutes.
"""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from joint_designs import FITTED, SOLIDS, UNSEEN, design_of, figures_of
from latticecad import LatticecadError
from latticecad._base.atomic import write_text
from latticecad._fem.solids.model import SolidModel
from latticecad._model.sized import sized

# A coarse mesh can lose volume from a thin strut, which extrapolation would turn into a surplus.
SETTLED = 0.002  # the most that the density may change between the two meshes
FINEST = 1


def converged(solve):
    """From the first two successive levels that agree in density. ``solve`` takes a level."""
    fine = solve(-1)
    for level in range(FINEST + 1):
        coarse, fine = fine, solve(level)
        if abs(coarse["density"] / fine["density"] - 1) < SETTLED:
            break
    return {"level": level, **extrapolated(coarse, fine)}


def solid_figures(cell, level):
    return figures_of(SolidModel.of(cell, level=level), cell.omega)


def extrapolated(coarse, fine):
    """To zero element size. Waves that the two meshes count differently are the finer one's."""
    return {
        name: np.round(
            2 * np.array(value) - coarse[name]
            if np.shape(value) == np.shape(coarse[name])
            else value,
            7,
        ).tolist()
        for name, value in fine.items()
    }


def save(stored):
    """One line a design."""
    blocks = []
    for series, rows in stored.items():
        lines = (f'  "{number}": {json.dumps(rows[number])}' for number in sorted(rows, key=int))
        blocks.append(f'"{series}": {{\n' + ",\n".join(lines) + "\n}")
    write_text(SOLIDS, "{" + ",\n".join(blocks) + "}\n")


def main():
    stored = json.loads(SOLIDS.read_text()) if SOLIDS.exists() else {}
    for series, count in (FITTED | UNSEEN).items():
        rows = stored.setdefault(series, {})
        for number in (number for number in range(count) if str(number) not in rows):
            cell = sized(design_of(series, number))
            try:
                rows[str(number)] = converged(partial(solid_figures, cell))
            except LatticecadError as error:
                print(f"{series} {number} is left out: {error}")
                continue
            save(stored)
            print(series, number, flush=True)


if __name__ == "__main__":
    main()
