"""Meeting a design's target: search the frame, choose balls, and if asked correct on the solid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from latticecad._base import progress
from latticecad._base.errors import Caution, InputError
from latticecad._fem.beams.model import FrameModel
from latticecad._model.design import Design, located, refusal, sizes_of
from latticecad._model.sized import free_groups, sized, uniform_layers
from latticecad._model.target import Model
from latticecad._optimize.problem.lengths import fits, too_large, within_printer
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.request import at_length, frame_for_target, with_finite_joints
from latticecad._optimize.problem.trial import Trial, ranked
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.quantities import needs_whole_part
from latticecad._optimize.search import local, solid_trial, stock
from latticecad._optimize.search.band import across_band
from latticecad._optimize.search.coverage import widest_coverage
from latticecad._optimize.search.frame_search import FrameSearch, spread_out
from latticecad._optimize.search.robustness import NEAR_EQUAL, leaves_freedom, most_robust
from latticecad._optimize.search.solid_search import SolidSearch
from latticecad._optimize.search.solid_trial import MeshSequences, SolidEvaluator
from latticecad._optimize.search.solution import Solution, solution_of, with_warnings
from latticecad._optimize.search.topology import Topology, best_topologies
from latticecad._optimize.search.unreachable import out_of_reach
from latticecad._optimize.studies.tolerance import ToleranceStudy, or_warning
from latticecad._physics.waves.analysis import analysis_of

_TOLERANCES = {"frame": 1e-3, "solid": 1e-2}
_BAND_TOLERANCE = 1e-2
_SOLID_STARTS = 4
_TOPOLOGIES_FINISHED = 3  # at most. Balls, a band or the solid can cost the best one its lead
_NOTABLE_LOSS = 0.01  # of the objective, to stock balls


def solve(
    design: Design,
    default_model: Model,
    *,
    explain: bool = True,
    sequences: MeshSequences | None = None,
) -> Solution:
    """Find the sizes that meet a design's target, or raise UnreachableTargetError.

    With ``explain`` the error also gives the attainable ranges, which takes further searches.
    ``sequences`` is left holding the result's meshes. The result has no ``spread`` yet.
    """
    if design.target is None:
        missing = 'there is nothing to design for. Add [target] with, say, speed = "max".'
        raise refusal(design, missing, field="target")
    model = design.target.model or default_model
    target = replace(design.target, model=model)
    if design.beam.joints is None and needs_whole_part(target, every=True):
        # The part's frame has finite joints, so the lattice that is shown beside it gets them too.
        design = with_finite_joints(design)
    tolerance = target.tolerance or (_BAND_TOLERANCE if target.band else _TOLERANCES[model])
    # The matrices are small, and threads would only make the result depend on their number.
    with threadpool_limits(1), located(design):
        with progress.task("Searching on the frame model"):
            topologies = best_topologies(
                replace(design, target=target), partial(_search, tolerance)
            )
        solution = _best_finished(topologies, sequences or MeshSequences())
        solution = solution and replace(solution, design=_with_ranges(solution.design, design))
        if solution is None or not solution.met:
            raise out_of_reach([each.search for each in topologies], solution, explain)
    if fits(solution.design):
        return solution
    return with_warnings(solution, Caution(f"As it is, {too_large(solution.design)}", "too large"))


def with_spread(solution: Solution) -> Solution:
    """Add to a solution how far print errors move its targeted figures, on the frame model."""
    study, warnings = ToleranceStudy(frame_for_target(solution.design)), list[str]()
    with threadpool_limits(1), located(solution.design):
        spread = or_warning("spread", study.spread, warnings)
    return with_warnings(replace(solution, spread=spread), *warnings)


def _search(tolerance: float, request: Design) -> Topology:
    """Search the frame for one choice of strut groups."""
    request = within_printer(request)
    assert request.target is not None
    problem, variables = Problem.of(request, tolerance), Variables(frame_for_target(request))
    search = FrameSearch(variables, problem, request.target.branch)
    return Topology(request, search, search.solve(problem))


def _best_finished(topologies: list[Topology], sequences: MeshSequences) -> Solution | None:
    """Return the best Solution, finishing further topologies only if their optima could beat it."""
    first, *others = topologies[:_TOPOLOGIES_FINISHED]

    def rank(solution: Solution | None) -> tuple[bool, float]:
        if solution is None or not solution.met:
            return True, 0.0
        objective = first.search.problem.objective
        return False, -sum(weight * solution.achieved[q.name] for q, weight in objective.items())

    best = _finished(first, sequences)
    for topology in others:
        if topology.rank() < rank(best):
            best = min(best, _finished(topology, sequences), key=rank)
    return best


def _finished(topology: Topology, sequences: MeshSequences) -> Solution | None:
    """Turn a topology's frame optima into a Solution on the target's model, or return None."""
    (request, search, optima), problem = topology, topology.search.problem
    with progress.task("Refining on the frame model"):
        if optima and not problem.met(optima[0].values):
            optima = widest_coverage(search, optima)
        elif optima and leaves_freedom(search.variables, problem):
            problem, optima = most_robust(search, optima[0])
    if request.target and request.target.model == "solid":
        return _on_solid(request, search, problem, optima, sequences)
    return _on_frame(request, search, problem, optima[0]) if optima else None


def _on_frame(
    request: Design, search: FrameSearch, problem: Problem, best: Trial
) -> Solution | None:
    """Choose stock balls for the best design, and re-optimise at its band's worst frequencies.

    Return the Solution on the frame, or None if its wave is lost.
    """
    warnings = []
    if stock.uses_stock(best.variables) and problem.met(best.values):
        if (choice := _with_balls(search, problem, best, strict=True)) is None:
            request = replace(request, part=replace(request.part, balls="exact"))
            text = "No stock balls meet the target, so the masses need balls made to measure."
            warnings.append(Caution(text, "no stock balls"))
        elif (
            search.problem.objective and (lost := stock.loss(problem, best, choice)) > _NOTABLE_LOSS
        ):
            text = (
                f"Stock balls cost {lost:.1%} of the best {next(iter(problem.objective)).name}. "
                'Set balls = "exact" under [part] to have it all.'
            )
            warnings.append(Caution(text, "cost of stock balls", loss=lost))
        best = choice or best
    settled = stock.with_true_sockets(best, lambda start: search.descend(problem, start))
    problem, trial = across_band(search, problem, settled) if settled else (problem, None)
    if trial is None:
        return None
    design = _stored_design(request, trial)
    layers = tuple(analysis_of(each, FrameModel.of(sized(each))) for each in uniform_layers(design))
    return with_warnings(solution_of(design, problem, trial, layers, {}, local.SLOWEST), *warnings)


def _on_solid(
    request: Design,
    search: FrameSearch,
    problem: Problem,
    optima: list[Trial],
    sequences: MeshSequences,
) -> Solution | None:
    """Correct the frame's best designs on the solid, until one of them meets the target there."""
    from latticecad._physics.waves.accuracy import extrapolated_analysis

    evaluator = SolidEvaluator(sequences, search.branch)
    starts = _solid_starts(search, problem, optima)
    best = SolidSearch(evaluator, search.variables, problem.objective).solve(search.problem, starts)
    if not best.has_wave:
        return None
    design = _stored_design(request, best.trial)
    if search.variables.free_masses:
        design = stock.with_socket_masses(design)
    layers = tuple(
        extrapolated_analysis(each, sequences.of(sized(each))) for each in uniform_layers(design)
    )
    solution = solution_of(
        design, best.problem, best.trial, layers, best.errors, solid_trial.SLOWEST
    )
    return replace(solution, solid_evaluations=sequences.solves)


def _solid_starts(search: FrameSearch, problem: Problem, optima: list[Trial]) -> Iterator[Trial]:
    """Yield the frame's best designs, with stock balls, for the solid search to start from."""
    variables, starts = search.variables, 0
    trials = spread_out([*optima, *ranked(search.problem, search.survey)], _SOLID_STARTS)
    # The solid may carry a wave where the frame has none.
    for trial in trials or [Trial(variables, variables.middle)]:
        start: Trial | None = trial
        if stock.uses_stock(trial.variables):
            own = problem if problem.objective.keys() <= trial.values.keys() else search.problem
            met = trial.values and own.met(trial.values)
            start = _with_balls(search, own, trial, strict=True) if met else None
            start = start or _with_balls(search, search.problem, trial, strict=False)
        if start is not None:
            starts += 1
            yield start
    if not starts:
        refused = "no stock ball in this range can be inserted. Widen it, or start it at 0."
        raise InputError(refused, field="masses")


def _with_balls(
    search: FrameSearch, problem: Problem, ideal: Trial, *, strict: bool
) -> Trial | None:
    """Round each mass to a stock ball and refit the areas.

    With ``strict``, return None unless the goals are still met.
    """

    def refit(start: Trial) -> Trial | None:
        trial: Trial | None = start
        if start.values:
            # With an objective, SLSQP is slow to give up on a ball that cannot meet the goals.
            # That is too costly for a whole part, so there the goals come first.
            trial = (search.descend if problem.models_part else search.refine)(problem, start)
            missed = trial is None or not problem.met(trial.values)
            if missed and problem.objective and not problem.models_part:
                trial = search.descend(problem, start)
        return None if strict and not (trial and problem.met(trial.values)) else trial

    near_enough = problem.tolerance if search.problem.objective else NEAR_EQUAL
    with progress.task("Choosing stock balls"):
        return stock.with_stock_balls(problem, ideal, refit, near_enough)


def _stored_design(request: Design, trial: Trial) -> Design:
    """Return a trial's design as it is saved: with the user's own options, and with its branch."""
    design = trial.design
    assert design.target is not None
    part, target = (
        replace(design.part, balls=request.part.balls),
        replace(design.target, branch=trial.branch),
    )
    return replace(design, beam=request.beam, part=part, target=target)


def _with_ranges(result: Design, request: Design) -> Design:
    """Return the result with the request's ranges recorded, unless it still has ranges itself."""
    if free_groups(result) or not free_groups(request):
        return result
    scaled = at_length(request, result.length) if result.length else request
    return replace(result, ranges=sizes_of(scaled))
