"""A design as the solid sees it, and the correction that makes the frame agree there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from latticecad._base import progress
from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium, Mode
from latticecad._fem.solids.convergence import COARSE, Estimate, MeshSequence, confirm
from latticecad._model.sized import SizedCell, sized_layers
from latticecad._optimize.problem.aim import Aim, Values
from latticecad._optimize.problem.state import Models
from latticecad._optimize.problem.trial import Trial, assessed, follows_wave, state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import FollowedWave, Warp, track_of
from latticecad._optimize.quantities import quantity_of, traits_of
from latticecad._optimize.search.band import sharpened
from latticecad._optimize.search.local import Correction

SLOWEST = 0.02  # nearer to a band edge, the mesh's error could close the gap over the wave

# Kept in hand beside a figure's uncertainty, since the next design's meshes will differ.
_CUSHION = 0.5  # of that uncertainty


class MeshSequences:
    """The meshes of the cells that a job looks at, so that none is solved twice."""

    def __init__(self) -> None:
        self._kept: dict[object, MeshSequence] = {}
        self._forgotten = 0

    @property
    def solves(self) -> int:
        return self._forgotten + sum(len(sequence.levels) for sequence in self._kept.values())

    def of(self, cell: SizedCell, ceiling: float | None = None) -> MeshSequence:
        return self._kept.setdefault(_key(cell), MeshSequence(cell, ceiling=ceiling))

    def models(self, variables: Variables, level: int) -> Models:
        return lambda sizes: tuple(
            self.of(cell, variables.ceiling).model(level)
            for cell in sized_layers(variables.fixed_design(sizes))
        )

    def keep_only(self, trials: Iterable[Trial]) -> None:
        wanted = {_key(cell) for trial in trials for cell in sized_layers(trial.design)}
        solves, self._kept = self.solves, {k: v for k, v in self._kept.items() if k in wanted}
        self._forgotten += solves - self.solves


@dataclass(frozen=True, eq=False)
class Observation:
    """``trial`` has the solid's figures and branch, and the frame's track.

    Attributes:
        aim: With this design's worst frequencies, and its uncertainties in reserve.
        errors: The relative uncertainty of each figure, or None from a coarse mesh alone.
        carries: False if the aim needs a wave and the solid has none.
    """

    aim: Aim
    trial: Trial
    correction: Correction
    errors: Mapping[str, float] | None
    carries: bool = True

    @property
    def met(self) -> bool:
        return (
            self.carries
            and self.errors is not None
            and self.aim.met(self.trial.values, self.errors)
        )


@dataclass(frozen=True)
class Observer:
    sequences: MeshSequences
    branch: int | None

    def coarse(self, aim: Aim, forecast: Trial) -> Observation:
        with progress.task(f"Correcting on the solid model, solve {self.sequences.solves + 1}"):
            aim = sharpened(aim, forecast, lambda each: self._seen(each, forecast, COARSE))
            seen = self._seen(aim, forecast, COARSE)
        return self._observation(aim, forecast, seen, None, COARSE)

    def confirmed(self, aim: Aim, forecast: Trial) -> Observation:
        """At zero element size."""
        aim = sharpened(aim, forecast, lambda each: self._seen(each, forecast, COARSE + 1))
        seen = cache(lambda level: self._seen(aim, forecast, level))
        sequences = [
            self.sequences.of(c, forecast.variables.ceiling) for c in sized_layers(forecast.design)
        ]
        estimate = confirm(
            lambda level: _figures(seen(level)),
            lambda estimate: seen(estimate.level) is None or _is_enough(aim, estimate),
            lambda level: all(sequence.affords(level) for sequence in sequences),
        )
        if (finest := seen(estimate.level)) is None:
            return self._observation(aim, forecast, None, {}, estimate.level)
        values = dict(estimate.values)
        wavenumbers = tuple(values.pop("wavenumber", ()))
        for name in aim.names:
            if factors := traits_of(quantity_of(forecast.variables.design.target, name)).product_of:
                values[name] = np.prod(np.broadcast_arrays(*(values[f] for f in factors)), axis=0)
        reserves = {name: (1 + _CUSHION) * estimate.errors[name] for name in aim.goals}
        errors = {name: estimate.errors[name] for name in aim.names}
        trial = replace(finest, values=values, wavenumbers=wavenumbers)
        return self._observation(
            replace(aim, reserves=reserves), forecast, trial, errors, estimate.level
        )

    def _seen(self, aim: Aim, forecast: Trial, level: int) -> Trial | None:
        """On one mesh: the wave that does best, of those that run as the forecast's does."""
        variables, aim = forecast.variables, replace(aim, watched=(*aim.watched, "density"))
        state = state_of(variables, forecast.sizes, aim, self.sequences.models(variables, level))
        trials = assessed(variables, replace(state, thorough=True), aim, self.branch)
        return min(
            trials, key=lambda t: (t.sign != forecast.sign, aim.rank(t.values)), default=None
        )

    def _observation(
        self,
        aim: Aim,
        forecast: Trial,
        seen: Trial | None,
        errors: Mapping[str, float] | None,
        level: int,
    ) -> Observation:
        variables, trial = forecast.variables, seen or forecast
        frame = state_of(variables, trial.sizes, aim)
        solid = state_of(variables, trial.sizes, aim, self.sequences.models(variables, level))
        warp = Warp()
        if follows_wave(variables.design, aim):
            zone = frame.media[0].direction.zone
            wavenumbers = np.resize(trial.wavenumbers or zone / 2, len(frame.omegas)).clip(0, zone)

            def nearest(medium: Medium, wavenumber: float, omega: float) -> Mode:
                modes = medium.modes(wavenumber, frame.family)
                return min(modes, key=lambda m: (m.speed * trial.sign < 0, abs(m.omega - omega)))

            omegas, speeds = frame.omegas, trial.values.get("speed", np.zeros(0))
            if (
                seen is None
            ):  # the branch that should have reached the frequency shows how far off it is
                modes = [
                    nearest(solid.media[0], *each) for each in zip(wavenumbers, omegas, strict=True)
                ]
                omegas, speeds = np.transpose([(mode.omega, abs(mode.speed)) for mode in modes])
            track = track_of(frame.media[0], nearest(frame.media[0], wavenumbers[0], omegas[0]))
            wave = FollowedWave.at(
                frame.media[0], frame.family, track, wavenumbers, trial.sign, warp
            )
            warp = wave.warp_to(omegas, speeds)
            frame.followed = replace(wave, warp=warp)
            trial = replace(trial, track=track, wavenumbers=tuple(wavenumbers))
        if seen is None:
            of_wave = [
                n for n in aim.names if traits_of(solid.quantity(n)).follows_wave or n == "spread"
            ]
            trial = replace(
                trial,
                values={n: np.zeros(1) if n in of_wave else solid.values(n) for n in aim.names},
            )
        known = [name for name in trial.values if seen is not None or name not in of_wave]
        offsets = {name: trial.values[name] - frame.values(name) for name in known}
        return Observation(aim, trial, Correction(warp, offsets, SLOWEST), errors, seen is not None)


def _key(cell: SizedCell) -> object:
    return cell.length, *cell.areas.values(), *cell.loads.values()


def _figures(trial: Trial | None) -> Values:
    if trial is None:
        return {}
    wave: dict[str, Floats] = (
        {"wavenumber": np.array(trial.wavenumbers)} if trial.wavenumbers else {}
    )
    return {**trial.values, **wave}


def _is_enough(aim: Aim, estimate: Estimate) -> bool:
    """Either the goals are surely met, or the design must move: one is plainly missed, or a limit
    was not aimed far enough inside. A step costs less than a finer mesh."""
    values, errors = estimate.values, estimate.errors
    for name, (low, high) in aim.goals.items():
        needed = errors[name] if low < high and aim.reserves[name] < errors[name] else 0.0
        if (room := aim.room(name, values)) < needed and errors[name] < aim.tolerance + abs(room):
            return True
    # A least speed lies at a band edge, where no mesh gives a small relative error.
    standing = "speed" in values and values["speed"].min() < 3 * SLOWEST
    gains = [] if standing else [name for name in aim.gain if name != "spread"]
    return aim.met(values, errors) and all(errors[name] <= aim.tolerance for name in gains)
