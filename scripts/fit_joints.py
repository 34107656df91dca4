"""Fit the weights of the finite joints' roots to the stored solids, and rewrite root_weights.py.

Only the series in FITTED are read. The fit starts from the present weights, or with --afresh from
zero, and takes a minute or two.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from joint_designs import FITTED, ZONE_SHARES, design_of, stored_solids
from latticecad._base.atomic import write_text
from latticecad._bloch.medium import CEILING
from latticecad._fem.beams.joints import root_weights
from latticecad._fem.beams.model import FrameModel
from latticecad._model.sized import sized

# Longitudinal waves hardly twist a strut, so twist takes the weights of bending.
ACTIONS = {"stretching": 0, "shear": 1, "bending": 2, "twist": 2}
FREQUENCY_WEIGHT = 0.7  # beside the stiffness: a design has several frequencies, and they overlap
OUTLIER = 0.015  # errors beyond this count in proportion, and not by their square
RIDGE = 0.008  # holds near zero any combination of weights that the solids leave open


def cases():
    for series in FITTED:
        for number, solid in stored_solids(series).items():
            cell = sized(design_of(series, number, beam={"joints": "finite"}))
            yield FrameModel.of(cell), solid


def by_action(weights):
    return weights.reshape(max(ACTIONS.values()) + 1, -1)[list(ACTIONS.values())]


def errors(model, solid, weights):
    model.beams.joints.bodies.weights = by_action(weights)
    model = model.resized(model.variables)
    found = [np.log(model.stiffness / solid["stiffness"])]
    for share, omegas in zip(ZONE_SHARES, solid["omegas"], strict=True):
        modes = model.modes(share * model.direction.zone, "longitudinal")
        found += [
            FREQUENCY_WEIGHT * np.log(mode.omega / omega)
            for mode, omega in zip(modes, omegas, strict=False)
            if omega < CEILING * model.cell.omega
        ]
    return found


def main():
    known = list(cases())
    start = np.ravel(root_weights.ROOT_WEIGHTS[:3]) * ("--afresh" not in sys.argv)

    def residuals(weights):
        misses = np.concatenate([errors(*case, weights) for case in known])
        return np.r_[misses / (1 + (misses / OUTLIER) ** 2) ** 0.25, RIDGE * weights]

    fit = least_squares(residuals, start, ftol=3e-3, verbose=2)
    if not fit.success:
        sys.exit(f"The fit failed, and the weights are unchanged: {fit.message}")
    rows = zip(ACTIONS, by_action(fit.x).round(3).tolist(), strict=True)
    lines = "".join(f"    {tuple(row)},  # {action}\n" for action, row in rows)
    write_text(
        root_weights.__file__, f'"""{root_weights.__doc__}"""\n\nROOT_WEIGHTS = (\n{lines})\n'
    )


if __name__ == "__main__":
    main()
