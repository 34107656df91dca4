"""Least squares for the modulus, the loss factor and the struts' growth, with their covariance.

The three are held in that order, the modulus as the logarithm of its ratio to the design's. A
modulus only sets the pace of a signal, and a wrong pace is a whole cycle out. So a scan over the
pace finds the basins, and SciPy's least squares then works within them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.optimize import OptimizeResult, least_squares

from latticecad._base.arrays import Complexes, Floats
from latticecad._signals.calibration.print_model import PrintModel, Transfer
from latticecad._signals.calibration.shot import Shot
from latticecad._signals.simulation.window import Window

MODULUS_REACH = 2.5  # times the design's, either way. Printed struts have been 46% off the bulk
MOST_LOSS = 0.5
# Bonferroni: each of three intervals misses once in 60, so all hold together 19 times in 20.
SIGMAS = 2.394

_TRIAL_LOSSES = (0.01, 0.08)  # a part that rings, and one that does not
_SCAN_PHASE = 0.5  # radians at the record's end, from one trial pace to the next
_SCAN_BAND = 1.6  # times the carrier: the main lobe of a burst of four cycles
_OVERSAMPLING = 8  # of an impulse response, so that straight lines can join its samples
_MOST_STARTS = 3
_RIVAL = 0.15  # a basin is tried if it leaves at most this much more of the energy than the best
_MOST_ROUNDS = 4
_MOST_STEPS = 40
_NOISE_DRAWS = 100
_NOISE_ALLOWANCE = 1.5  # on the noise's energy, which is itself only an estimate
_SMOOTHING = 15  # neighbouring frequencies, over which the residual's own variance is judged


class Growth(NamedTuple):
    """The bounds, starting values and prior for the strut diameter error. Equal bounds fix it.

    ``misses`` gives that knowledge as residuals of unit variance.
    """

    low: float
    high: float
    starts: Sequence[float]
    misses: Callable[[float], Floats]


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted values, their covariance, and the signals that they predict for each shot.

    ``misfit`` is the size of what neither the model nor noise explains, over the signals' own.
    """

    values: Floats
    covariance: Floats
    misfit: float
    converged: bool
    predicted: list[Floats]


def fit_of(shots: Sequence[Shot], printed: PrintModel, growth: Growth, hopeless: float) -> Fit:
    """Fit the log modulus ratio, loss factor and strut diameter error to the recordings.

    The fit stops early if the misfit exceeds ``hopeless``.
    """
    problem = _Problem(shots, printed, growth)
    best, transfer = min(
        (problem.solved(start) for start in _starts(shots[0], printed, growth.starts)),
        key=lambda pair: pair[0].cost,
    )
    for _ in range(_MOST_ROUNDS):
        values = problem.values(best.x)
        predicted = problem.predicted(transfer, values)
        if _misfit(shots, predicted) > hopeless:
            return Fit(values, np.full((3, 3), np.nan), _misfit(shots, predicted), False, predicted)
        problem.reweigh(predicted)
        best, transfer = problem.solved(values)
        if settled := printed.is_settled(problem.values(best.x)[2]):
            break
    values = problem.values(best.x)
    predicted = problem.predicted(transfer, values)
    covariance = problem.covariance(best, transfer)
    return Fit(values, covariance, _misfit(shots, predicted), best.success and settled, predicted)


class _Problem:
    """The least-squares fit to a set of recordings. The strut diameter error may be fixed."""

    def __init__(self, shots: Sequence[Shot], printed: PrintModel, growth: Growth) -> None:
        self._shots, self._printed, self._growth = shots, printed, growth
        self._count = 2 if growth.low == growth.high else 3
        self._scatter = [shot.noise for shot in shots]

    def values(self, free: Floats) -> Floats:
        """Return (log modulus ratio, loss factor, diameter error), filling in a fixed last one."""
        return np.r_[free, self._growth.low][:3]

    def solved(self, start: Floats) -> tuple[OptimizeResult, Transfer]:
        """Run least squares from a start. Return its result, and the model that it used."""
        transfer = self._printed.near(start[2], held=self._count == 2)
        reach = np.log(MODULUS_REACH)
        bounds = np.array([(-reach, 0, self._growth.low), (reach, MOST_LOSS, self._growth.high)])

        def residuals(free: Floats) -> Floats:
            values = self.values(free)
            return self._residuals(self.predicted(transfer, values), values)

        result = least_squares(
            residuals,
            start.clip(*bounds)[: self._count],
            bounds=bounds[:, : self._count],
            x_scale="jac",
            ftol=1e-5,
            max_nfev=_MOST_STEPS,
        )
        return result, transfer

    def predicted(self, transfer: Transfer, values: Floats) -> list[Floats]:
        pairs = zip(self._shots, self._transfers(transfer, values), strict=True)
        return [shot.window.passed(shot.drive, each) for shot, each in pairs]

    def reweigh(self, predicted: list[Floats]) -> None:
        """Raise each signal's assumed noise to its residual's, so the measured mass counts more."""
        self._scatter = [
            np.maximum(shot.noise, shot.residuals(each).std(axis=1))
            for shot, each in zip(self._shots, predicted, strict=True)
        ]

    def covariance(self, result: OptimizeResult, transfer: Transfer) -> Floats:
        """Add up the covariance from the signals' noise, the drives' noise and the mesh."""
        values, influence = self.values(result.x), np.zeros((3, len(result.fun)))
        influence[: self._count] = -np.linalg.pinv(result.jac)
        # White's sandwich: where the residual is larger than noise, so is the doubt.
        variances = np.maximum(1, uniform_filter1d(result.fun**2, _SMOOTHING))
        covariance = influence * variances @ influence.T

        random, transfers = np.random.default_rng(0), self._transfers(transfer, values)
        for _ in range(_NOISE_DRAWS):
            shaken = [
                shot.window.passed(random.normal(shot.drive, shot.drive_noise * shot.gate), each)
                for shot, each in zip(self._shots, transfers, strict=True)
            ]
            shift = influence @ (self._residuals(shaken, values) - result.fun)
            covariance += np.outer(shift, shift) / _NOISE_DRAWS

        if coarser := self._printed.coarser():
            coarse, pace = coarser
            shift = influence @ (
                self._residuals(self.predicted(coarse, values), values) - result.fun
            )
            shift[0] -= 2 * np.log(pace)
            covariance += np.outer(shift, shift) / SIGMAS**2
        return covariance

    def _transfers(self, transfer: Transfer, values: Floats) -> list[Complexes]:
        """Evaluate the model for each signal of each shot, solving shared frequencies once."""
        every = np.concatenate([shot.window.omegas for shot in self._shots])
        omegas, places = np.unique(every, return_inverse=True)
        faces = transfer(omegas * np.exp(-values[0] / 2), values[1], values[2])[places].T
        ends = np.cumsum([len(shot.window.omegas) for shot in self._shots])
        return [
            own[-1:] if shot.faces is None else own[shot.faces]
            for shot, own in zip(self._shots, np.hsplit(faces, ends[:-1]), strict=True)
        ]

    def _residuals(self, predicted: list[Floats], values: Floats) -> Floats:
        parts = [
            (shot.residuals(each) / scatter[:, None]).ravel()
            for shot, each, scatter in zip(self._shots, predicted, self._scatter, strict=True)
        ]
        return np.concatenate([*parts, self._growth.misses(values[2])])


def _misfit(shots: Sequence[Shot], predicted: list[Floats]) -> float:
    """Return the share of the signals that neither the model nor noise explains, as an RMS."""
    shares = []
    for shot, each in zip(shots, predicted, strict=True):
        noise = _NOISE_ALLOWANCE * shot.noise**2
        left = (shot.residuals(each) ** 2).mean(axis=1) - noise
        whole = np.maximum((shot.observed**2).mean(axis=1) - noise, noise)
        shares += list(left.clip(0) / whole)
    return float(np.mean(shares) ** 0.5)


def _starts(shot: Shot, printed: PrintModel, growths: Sequence[float]) -> list[Floats]:
    """Scan moduli, losses and growths against one top signal, and return the best few starts."""
    length, fastest = len(shot.drive), MODULUS_REACH**0.5
    spacing = _SCAN_PHASE / (shot.carrier * shot.step * length)
    paces = np.exp(np.arange(-np.log(fastest), np.log(fastest), spacing))
    fine = shot.step / _OVERSAMPLING
    window = Window(
        int(length * _OVERSAMPLING * fastest), fine, _SCAN_BAND * fastest * shot.carrier, 8
    )
    count = fft.next_fast_len(2 * length, real=True)
    drive, times = fft.rfft(shot.drive, count), shot.step * np.arange(length)
    face = -1 if shot.faces is None else shot.faces[-1]
    trials = [(loss, growth) for growth in growths for loss in _TRIAL_LOSSES]
    left = np.empty((len(trials), len(paces)))
    for row, (loss, growth) in zip(left, trials, strict=True):
        top = printed.exact(window.omegas, loss, growth)[:, face]
        impulse = window.passed(np.eye(1, window.length)[0], top)
        for column, pace in enumerate(paces):
            stretched = np.interp(pace * times, fine * np.arange(window.length), impulse)
            predicted = fft.irfft(drive * fft.rfft(stretched, count), count)[:length]
            row[column] = (shot.residuals(predicted, slice(-1, None)) ** 2).sum()
    left /= (shot.observed[-1] ** 2).sum()
    padded = np.pad(left, ((0, 0), (1, 1)), constant_values=np.inf)
    basins = np.argwhere((left <= padded[:, :-2]) & (left < padded[:, 2:]))
    basins = basins[np.argsort(left[tuple(basins.T)])]
    # One start for each growth and pace: the trial losses lead to the same place.
    starts: dict[tuple[float, int], Floats] = {}
    for trial, column in basins[left[tuple(basins.T)] <= left.min() + _RIVAL]:
        loss, growth = trials[trial]
        if not any(known == growth and abs(place - column) < 4 for known, place in starts):
            starts[growth, column] = np.array([2 * np.log(paces[column]), loss, growth])
    return list(starts.values())[:_MOST_STARTS]
