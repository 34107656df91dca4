"""What a printer's errors do to a fixed design. Each figure is compared on like meshes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from latticecad._base.errors import LatticecadError
from latticecad._fem.solids.convergence import COARSE
from latticecad._geometry.printing.export import SpeedSpread
from latticecad._model.design import Design, length_mm, uncertainty_of
from latticecad._model.printer import default_printer
from latticecad._model.target import Model
from latticecad._optimize.problem.aim import Aim
from latticecad._optimize.problem.state import Scenario, State
from latticecad._optimize.problem.trial import state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import waves_through
from latticecad._optimize.quantities import traits_of
from latticecad._optimize.quantities.spread import half_ranges, scenarios, targeted
from latticecad._optimize.search.observation import MeshSequences


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Half the range of the targeted figures, as a share of each. The worst figure counts.

    Attributes:
        total: Under all the sources at once.
        sources: Under each alone: "diameter" and "modulus".
        uncertainty: The size of each source: in mm, and as a share.
        scatter: If instead each strut of the part strays on its own, by as much. To first order.
    """

    model: Model
    figures: tuple[str, ...]
    total: float
    sources: dict[str, float]
    uncertainty: dict[str, float]
    scatter: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"figures": list(self.figures)}


def spread_of(design: Design, sequences: MeshSequences | None = None) -> Spread | None:
    """On the solid if there are ``sequences``. With no target it is the speed's.

    None where there is no size or no figure, or where the error would leave no strut.
    """
    names, uncertainty = targeted(design.target) or ["speed"], uncertainty_of(design)
    diameter, modulus = uncertainty.diameter or 0.0, uncertainty.modulus or 0.0
    if design.length is None:
        return None
    state = _state(design, sequences)
    frame = _state(with_finite_joints(design), None) if sequences else state
    needs_wave = any(traits_of(state.quantity(name)).follows_wave for name in names)
    if _thinnest(state) <= diameter or (needs_wave and not (state.followed and frame.followed)):
        return None

    def worst(diameter: float, modulus: float) -> float:
        return max(float(half_ranges(state, n, scenarios(diameter, modulus)).max()) for n in names)

    return Spread(
        model=state.media[0].model,
        figures=tuple(names),
        total=worst(diameter, modulus),
        sources={"diameter": worst(diameter, 0.0), "modulus": worst(0.0, modulus)},
        uncertainty={"diameter": diameter, "modulus": modulus},
        scatter=max(_scatter(frame, name, diameter) for name in names),
    )


def speed_spread(design: Design, sequences: MeshSequences | None = None) -> SpeedSpread:
    """At the printer's tolerance."""
    tolerance = (design.part.printer or default_printer(design.material)).tolerance
    state = _state(design, sequences, banded=False)
    speeds: dict[str, float | None] = {"thin": None, "nominal": None, "thick": None}
    causes = {}
    if state.followed is not None:
        speeds["nominal"] = state.wave.sign * float(state.wave.speeds[0])
        for name, change in (("thin", -tolerance), ("thick", tolerance)):
            if _thinnest(state) + change <= 0:
                causes[name] = "the struts vanish"
                continue
            try:
                speed = state.wave.sign * state.printed(Scenario(change)).wave.speeds[0]
            except LatticecadError as error:
                causes[name] = f"that part cannot be modelled ({error})"
                continue
            speeds[name] = float(speed) or None
            causes |= {} if speed else {name: "the wave stops, in a band gap"}
    return SpeedSpread(model=state.media[0].model, tolerance=tolerance, causes=causes, **speeds)


def scaled_to(speeds: SpeedSpread, nominal: float) -> SpeedSpread:
    """A coarse solid's speeds, in proportion to a better figure for the design's own."""
    if not speeds.nominal:
        return speeds
    thin, thick = (s and s * nominal / speeds.nominal for s in (speeds.thin, speeds.thick))
    return replace(speeds, thin=thin, nominal=nominal, thick=thick)


def tolerance_study(design: Design) -> tuple[SpeedSpread, Spread | None, list[str]]:
    """Both studies on the solid, and any warnings."""
    sequences, warnings = MeshSequences(), list[str]()
    with threadpool_limits(1):
        spread = or_warning("spread", partial(spread_of, design, sequences), warnings)
        return speed_spread(design, sequences), spread, warnings


def or_warning(name: str, work: Callable[[], Any], warnings: list[str]) -> Any:
    """A side study that fails leaves no figure, and does not cost the user the report."""
    try:
        return work()
    except LatticecadError as error:
        warnings.append(f"The {name} could not be found: {error}")
        return None


def with_finite_joints(design: Design) -> Design:
    """The frame that is nearest to the solid."""
    return replace(design, beam=replace(design.beam, joints="finite"))


def _state(design: Design, sequences: MeshSequences | None, *, banded: bool = True) -> State:
    """With the design's own wave, if it is uniform and has one."""
    variables, target = Variables(design), design.target
    aim = Aim.of(design, 0.0) if target and banded else Aim()
    state = state_of(
        variables, variables.middle, aim, sequences.models(variables, COARSE) if sequences else None
    )
    state.free = state.is_area
    if len(state.media) == 1:
        medium = state.media[0]
        branch = target.branch if target and (target.model or "frame") == medium.model else None
        state.followed = min(
            waves_through(medium, state.omegas, state.family),
            key=lambda wave: (wave.modes[0] and wave.modes[0].branch != branch, wave.sign < 0),
            default=None,
        )
    return state


def _thinnest(state: State) -> float:
    return 2 * length_mm(state.design) * float(np.sqrt(state.sizes[state.is_area].min() / np.pi))


def _scatter(frame: State, name: str, diameter: float) -> float:
    """A group's effect is shared among its struts in the part, whose own errors add in squares."""
    lattice, layers = frame.media[0].cell.lattice, len(frame.media)
    counts = [lattice.strut_groups.count(group) for group in lattice.area_groups]
    struts = np.tile(counts, layers) * np.prod(frame.design.part.cells) / layers
    struts = np.ones(len(struts)) if traits_of(frame.quantity(name)).weakest_link else struts
    growth = np.sqrt(np.pi * frame.sizes[frame.is_area]) * diameter / length_mm(frame.design)
    changes = frame.slopes(name)[:, frame.is_area] * growth
    shares = np.sqrt((changes**2 / struts).sum(axis=1)) / np.abs(frame.values(name)).clip(1e-9)
    return float(shares.max())
