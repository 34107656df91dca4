"""The angle of incidence in a range that transmits the least power, at each frequency."""

from collections.abc import Sequence

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium
from latticecad._geometry.specimen import Specimen
from latticecad._model.design import Range
from latticecad._physics.panel.window import Shares

_STEP, _FINE_STEP = 10.0, 1.0  # degrees
_MOST_FINE = 16  # frequencies. More are a sweep of a band, whose own dips are looked at afterwards


def spaced(angles: Range, step: float) -> Floats:
    """Spread angles evenly over a range, from end to end and at most ``step`` apart."""
    return np.linspace(*angles, 1 + int(np.ceil((angles.high - angles.low) / step - 1e-9)))


def rival_shares(
    specimen: Specimen,
    layers: Sequence[Medium],
    omegas: Floats,
    *,
    thorough: bool = False,
    loss_factor: float | None = None,
) -> list[Shares]:
    """Compute the transmission at the candidates for the worst angle, as (frequency, angle).

    The first result has a coarse spread of the specimen's range. For a true range, the second has
    one angle for each frequency, at the bottom of the deepest dip. With ``thorough`` that dip is
    looked for degree by degree, which also finds a narrow resonance.
    """

    def at(angles: Floats) -> Shares:
        return Shares(specimen, layers, omegas[:, None], angles, loss_factor)

    coarse = at(spaced(specimen.angles, _STEP))
    if specimen.angles.low == specimen.angles.high:
        return [coarse]
    fine = thorough and len(omegas) <= _MOST_FINE
    sweep = at(spaced(specimen.angles, _FINE_STEP)) if fine else coarse
    return [coarse, at(_deepest(sweep.angles[0], sweep.transmitted)[:, None])]


def _deepest(angles: Floats, shares: Floats) -> Floats:
    """Return the angle of each row's least transmission, refined by parabolic interpolation."""
    if len(angles) < 3:
        return np.full(len(shares), angles.mean())
    middles = shares.argmin(axis=1).clip(1, len(angles) - 2)
    before, here, after = (shares[np.arange(len(shares)), middles + side] for side in (-1, 0, 1))
    shifts = (before - after) / (2 * (before - 2 * here + after).clip(1e-300))
    return angles[middles] + shifts.clip(-1, 1) * (angles[1] - angles[0])
