"""Meeting a design's target: search the frame, choose balls, and if asked correct on the solid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.errors import InputError
from latticecad._fem.beams.model import FrameModel
from latticecad._geometry.printing.socket_mass import socket_masses
from latticecad._model.design import Design, located, refusal, sizes_of
from latticecad._model.sized import free_groups, sized, sized_layers, uniform_layers
from latticecad._model.target import Model
from latticecad._optimize.problem.aim import Aim
from latticecad._optimize.problem.lengths import fits, too_large, within_printer
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.search import local, observation
from latticecad._optimize.search.band import across_band
from latticecad._optimize.search.frame_search import FrameSearch, ranked, spread_out
from latticecad._optimize.search.observation import MeshSequences, Observer
from latticecad._optimize.search.solid_search import SolidSearch
from latticecad._optimize.search.solution import Solution, solution_of, with_warnings
from latticecad._optimize.search.stock import loss, uses_stock, with_stock_balls, with_true_sockets
from latticecad._optimize.search.sturdiness import NEAR_EQUAL, leaves_freedom, sturdiest
from latticecad._optimize.search.unreachable import out_of_reach
from latticecad._optimize.studies.tolerance import or_warning, spread_of, with_finite_joints
from latticecad._physics.waves.analysis import analysis_of

_TOLERANCES = {"frame": 1e-3, "solid": 1e-2}
_BAND_TOLERANCE = 1e-2
_SOLID_STARTS = 4
_NOTABLE_LOSS = 0.01  # of the gain, to stock balls


def solve(
    design: Design,
    default_model: Model,
    *,
    explain: bool = True,
    sequences: MeshSequences | None = None,
) -> Solution:
    """Raises UnreachableTargetError rather than return a design that misses.

    With ``explain`` the error also gives the attainable ranges, which takes further searches.
    ``sequences`` is left holding the result's meshes.
    """
    if design.target is None:
        problem = 'there is nothing to design for. Add [target] with, say, speed = "max".'
        raise refusal(design, problem, field="target")
    model = design.target.model or default_model
    target = replace(design.target, model=model)
    tolerance = target.tolerance or (_BAND_TOLERANCE if target.band else _TOLERANCES[model])
    # The matrices are small, and threads would only make the result depend on their number.
    with threadpool_limits(1), located(design):
        design = within_printer(replace(design, target=target))
        aim = Aim.of(design, tolerance)
        variables = Variables(with_finite_joints(design) if model == "solid" else design)
        search = FrameSearch(variables, aim, target.branch)
        with progress.task("Searching on the frame model"):
            optima = search.solve(aim)
            if optima and not aim.met(optima[0].values):
                optima = search.second_best(aim, optima)
            elif optima and leaves_freedom(variables, aim):
                aim, optima = sturdiest(search, optima[0])
        if model == "solid":
            solution = _on_solid(design, search, aim, optima, sequences or MeshSequences())
        else:
            solution = _on_frame(design, search, aim, optima[0]) if optima else None
        if solution is None or not solution.met:
            raise out_of_reach(search, solution, explain)
        result = solution.design
        frame, warnings = with_finite_joints(result) if model == "solid" else result, list[str]()
        spread = or_warning("spread", partial(spread_of, frame), warnings)
    solution = with_warnings(replace(solution, spread=spread), *warnings)
    return solution if fits(result) else with_warnings(solution, f"As it is, {too_large(result)}")


def _on_frame(request: Design, search: FrameSearch, aim: Aim, best: Trial) -> Solution | None:
    warnings = []
    if uses_stock(best.variables) and aim.met(best.values):
        if (choice := _with_balls(search, aim, best, strict=True)) is None:
            request = replace(request, part=replace(request.part, balls="exact"))
            warnings.append(
                "No stock balls meet the target, so the masses need balls made to measure."
            )
        elif search.aim.gain and (lost := loss(aim, best, choice)) > _NOTABLE_LOSS:
            warnings.append(
                f"Stock balls cost {lost:.1%} of the best {next(iter(aim.gain))}. "
                'Set balls = "exact" under [part] to have it all.'
            )
        best = choice or best
    settled = with_true_sockets(best, lambda start: search.descend(aim, start))
    aim, trial = across_band(search, aim, settled) if settled else (aim, None)
    if trial is None:
        return None
    design = _result(request, trial)
    layers = tuple(analysis_of(each, FrameModel.of(sized(each))) for each in uniform_layers(design))
    solution = replace(solution_of(aim, trial, layers, {}, local.SLOWEST), design=design)
    return with_warnings(solution, *warnings)


def _on_solid(
    request: Design, search: FrameSearch, aim: Aim, optima: list[Trial], sequences: MeshSequences
) -> Solution | None:
    from latticecad._physics.waves.accuracy import extrapolated_analysis

    solid = SolidSearch(Observer(sequences, search.branch), search.variables, aim.gain)
    seen = solid.solve(search.aim, _solid_starts(search, aim, optima))
    if not seen.carries:
        return None
    design = _result(request, seen.trial)
    if request.beam.joints != "finite" and search.variables.free_masses:
        design = _with_sockets_weighed(design)
    layers = tuple(
        extrapolated_analysis(each, sequences.of(sized(each))) for each in uniform_layers(design)
    )
    solution = solution_of(
        seen.aim, seen.trial, layers, dict(seen.errors or {}), observation.SLOWEST
    )
    return replace(solution, design=design, solid_evaluations=sequences.solves)


def _solid_starts(search: FrameSearch, aim: Aim, optima: list[Trial]) -> Iterator[Trial]:
    """The frame's best designs, with balls. The solid may carry a wave where the frame has none."""
    variables, starts = search.variables, 0
    trials = spread_out([*optima, *ranked(search.aim, search.survey)], _SOLID_STARTS)
    for trial in trials or [Trial(variables, variables.middle)]:
        start: Trial | None = trial
        if uses_stock(trial.variables):
            own = aim if aim.gain.keys() <= trial.values.keys() else search.aim
            start = (
                _with_balls(search, own, trial, strict=True)
                if trial.values and own.met(trial.values)
                else None
            )
            start = start or _with_balls(search, search.aim, trial, strict=False)
        if start is not None:
            starts += 1
            yield start
    if not starts:
        problem = "no stock ball in this range can be inserted. Widen it, or start it at 0."
        raise InputError(problem, field="masses")


def _with_balls(search: FrameSearch, aim: Aim, ideal: Trial, *, strict: bool) -> Trial | None:
    """With ``strict``, only balls with which the frame meets the goals."""

    def refit(start: Trial) -> Trial | None:
        trial = search.refine(aim, start) if start.values else start
        if start.values and aim.gain and (trial is None or not aim.met(trial.values)):
            trial = search.descend(aim, start)
        return None if strict and not (trial and aim.met(trial.values)) else trial

    with progress.task("Choosing stock balls"):
        return with_stock_balls(aim, ideal, refit, aim.tolerance if search.aim.gain else NEAR_EQUAL)


def _result(request: Design, trial: Trial) -> Design:
    """The trial as it is stored: with the user's own options, its branch and its ranges."""
    design = trial.design
    assert design.target is not None
    ranges = (
        sizes_of(trial.variables.design)
        if free_groups(request) and not design.layers
        else request.ranges
    )
    target = replace(design.target, branch=trial.branch)
    return replace(design, beam=request.beam, part=request.part, target=target, ranges=ranges)


def _with_sockets_weighed(design: Design) -> Design:
    """For the point-joint frame, which does not know of them otherwise."""
    weighed = [socket_masses(cell) if cell.length else {} for cell in sized_layers(design)]
    layers = [
        replace(each, socket_masses=own) for each, own in zip(design.layers, weighed, strict=False)
    ]
    return (
        replace(design, layers=tuple(layers))
        if layers
        else replace(design, socket_masses=weighed[0])
    )
