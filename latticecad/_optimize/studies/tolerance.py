"""What a printer's errors do to a fixed design. Each figure is compared on like meshes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from latticecad._base.errors import Caution, LatticecadError
from latticecad._fem.solids.convergence import COARSE
from latticecad._geometry.printing.export import SpeedSpread
from latticecad._model.design import Design, length_mm
from latticecad._model.printer import default_printer
from latticecad._model.quantity import Quantity
from latticecad._model.target import Model
from latticecad._optimize.problem.problem import Problem
from latticecad._optimize.problem.request import with_finite_joints
from latticecad._optimize.problem.state import NoWaveError, Scenario, State
from latticecad._optimize.problem.trial import state_of
from latticecad._optimize.problem.variables import Variables
from latticecad._optimize.problem.wave import waves_through
from latticecad._optimize.quantities import speed
from latticecad._optimize.quantities.spread import half_ranges, print_errors, targeted
from latticecad._optimize.search.solid_trial import MeshSequences


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Half the range of the targeted figures, as a share of each. The worst figure counts.

    Attributes:
        total: Under all the sources at once.
        by_figure: The same for each of ``figures``.
        sources: Under each alone: "diameter", "modulus", and "plates" where they matter.
        uncertainty: The size of each source: in mm, or for the modulus as a share.
        scatter: If instead each strut of the part strays on its own, by as much. To first order.
    """

    model: Model
    figures: tuple[str, ...]
    total: float
    by_figure: dict[str, float]
    sources: dict[str, float]
    uncertainty: dict[str, float]
    scatter: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"figures": list(self.figures)}


@dataclass(frozen=True)
class ToleranceStudy:
    """Models a fixed design with print errors, on the frame or on the solid.

    It is on the solid if there are ``sequences``, and solves no mesh that they hold already.
    """

    design: Design
    sequences: MeshSequences | None = None

    def spread(self) -> Spread | None:
        """Find how far [uncertainty] moves the targeted figures, or with no target the speed.

        Returns None where there is no size or no wave, or where the error would leave no strut.
        """
        design = self.design
        figures, errors = targeted(design.target) or [speed.QUANTITY], print_errors(design)
        if design.length is None:
            return None
        problem = Problem.of(design, 0.0) if design.target else Problem(watched=tuple(figures))
        frame, state = self._states(problem)
        if _thinnest(state) <= errors.diameter:
            return None

        def shares(errors: Scenario) -> dict[str, float]:
            return {each.name: float(half_ranges(state, each, errors).max()) for each in figures}

        def worst(errors: Scenario) -> float:
            return max(shares(errors).values())

        sizes = {name: size for name, size in errors._asdict().items() if size or name != "plates"}
        try:
            return Spread(
                model=state.model,
                figures=tuple(each.name for each in figures),
                scatter=max(_scatter(frame, each, errors.diameter) for each in figures),
                by_figure=(by_figure := shares(errors)),
                total=max(by_figure.values()),
                sources={name: worst(Scenario(**{name: size})) for name, size in sizes.items()},
                uncertainty=sizes,
            )
        except NoWaveError:
            return None

    def speeds(self, nominal: float | None = None) -> SpeedSpread:
        """Find the speed with every strut at each end of the printer's tolerance.

        All three speeds are scaled to ``nominal``, if a better figure for the design is known.
        """
        tolerance = (self.design.part.printer or default_printer(self.design.material)).tolerance
        _, state = self._states(Problem(watched=(speed.QUANTITY,)))
        speeds: dict[str, float | None] = dict.fromkeys(("thin", "nominal", "thick"))
        causes = {}
        if state.followed is not None:
            own = float(state.wave.speeds[0])
            speeds["nominal"] = nominal = nominal or state.wave.sign * own
            for name, change in (("thin", -tolerance), ("thick", tolerance)):
                if _thinnest(state) + change <= 0:
                    causes[name] = "the struts vanish"
                    continue
                try:
                    printed = float(state.printed(Scenario(change)).wave.speeds[0])
                except LatticecadError as error:
                    causes[name] = f"that part cannot be modelled ({error})"
                    continue
                speeds[name] = nominal * printed / own if printed else None
                causes |= {} if printed else {name: "the wave stops, in a band gap"}
        return SpeedSpread(model=state.model, tolerance=tolerance, causes=causes, **speeds)

    def _states(self, problem: Problem) -> tuple[State, State]:
        """Model the design on the frame, which has gradients, and then on the study's model."""
        variables = Variables(with_finite_joints(self.design) if self.sequences else self.design)
        frame = replace(state_of(variables, variables.middle, problem), free=variables.is_area)
        state = self.sequences.on_solid(frame, COARSE) if self.sequences else frame
        if problem.follows_wave and len(frame.layers) == 1:
            for each in {frame, state}:
                _follow_own_wave(each)
        return frame, state


def or_warning(name: str, work: Callable[[], Any], warnings: list[str]) -> Any:
    """Return ``work()``. On a LatticecadError, append to ``warnings`` and return None."""
    try:
        return work()
    except LatticecadError as error:
        warnings.append(Caution(f"The {name} could not be found: {error}", f"no {name}"))
        return None


def _follow_own_wave(state: State) -> None:
    """Set ``state.followed`` to the wave on the target's branch, or else the lowest forward one."""
    target = state.design.target
    branch = target.branch if target and (target.model or "frame") == state.model else None
    state.followed = min(
        waves_through(state.layers[0], state.omegas, state.family),
        key=lambda wave: (wave.modes[0] and wave.modes[0].branch != branch, wave.sign < 0),
        default=None,
    )


def _thinnest(state: State) -> float:
    """Return the diameter of the thinnest strut, in mm."""
    areas = state.sizes[state.variables.is_area]
    return 2 * length_mm(state.design) * float(np.sqrt(areas.min() / np.pi))


def _scatter(frame: State, quantity: Quantity, diameter: float) -> float:
    """Return a quantity's relative spread under independent errors in each strut's diameter.

    A group's sensitivity is divided among its struts, whose effects add in quadrature.
    """
    lattice, layers, is_area = frame.layers[0].cell.lattice, len(frame.layers), frame.free
    counts = [lattice.strut_groups.count(group) for group in lattice.area_groups]
    struts = np.tile(counts, layers) * np.prod(frame.design.part.cells) / layers
    struts = np.ones(len(struts)) if quantity.weakest_link else struts
    growth = np.sqrt(np.pi * frame.sizes[is_area]) * diameter / length_mm(frame.design)
    changes = frame.slopes(quantity)[:, is_area] * growth
    shares = np.sqrt((changes**2 / struts).sum(axis=1)) / np.abs(frame.values(quantity)).clip(1e-9)
    return float(shares.max())
