"""The solid against the frame: matching waves by shape, and saying how far to trust each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium, Mode, ModeShape
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.convergence import MeshSequence
from latticecad._model.cells.lattice import Lattice, PeriodicFinder
from latticecad._model.design import Design
from latticecad._model.sized import sized
from latticecad._physics.waves.accuracy import converged_analysis, extrapolated_analysis
from latticecad._physics.waves.analysis import (
    Analysis,
    Wave,
    analysis_of,
    is_targeted,
    main_wave,
    modes_of,
)

_AGREEMENT = 0.05
_SLENDER = 15  # length over diameter, past which a beam is a good model of a strut
_SAME_WAVE = 0.5  # modal assurance
_NEAREST_POINTS = 6  # of the solid, which stand for a point on a strut's axis


@dataclass(frozen=True, kw_only=True)
class Pair:
    """A frame wave and the solid wave most like it.

    ``correlation`` is their modal assurance criterion, which is 1 for the same shape.
    """

    frame: Wave
    solid: Wave
    correlation: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification:
    """The frame and the solid model of one design.

    Attributes:
        pairs: Matched by mode shape, the design's own wave first.
        solid: Its figures are extrapolated to zero element size.
        errors: The relative uncertainty of each of those figures.
        verdict: Whether the two agree, and why not, in words.
        size: The element size of the finest mesh, in mm.
    """

    frame: Analysis
    solid: Analysis
    ideal: bool
    pairs: tuple[Pair, ...]
    errors: dict[str, float]
    agree: bool
    verdict: str
    size: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "frame": self.frame.to_dict(),
            "solid": self.solid.to_dict(),
            "ideal": self.ideal,
            "relative_density": self.frame.relative_density,
            "pairs": [
                {
                    "frame": self.frame.waves.index(pair.frame),
                    "solid": self.solid.waves.index(pair.solid),
                    "correlation": pair.correlation,
                }
                for pair in self.pairs
            ],
            "errors": self.errors,
            "agree": self.agree,
            "verdict": self.verdict,
            "size_mm": self.size,
        }


def verification_of(
    design: Design,
    *,
    ideal: bool = False,
    size: float | None = None,
    tolerance: float | None = None,
    sequence: MeshSequence | None = None,
) -> Verification:
    """Analyse a design on the frame and on the solid, and compare the two.

    A given ``sequence`` holds this design's meshes. It is refined further only to reach a
    tolerance.
    """
    frame = analysis_of(design, FrameModel.of(sized(design)))
    if sequence is not None and tolerance is None:
        solid = extrapolated_analysis(design, sequence)
    else:
        sequence = sequence or MeshSequence(sized(design), ideal=ideal, size=size)
        solid = converged_analysis(design, sequence, tolerance=tolerance)
    pairs, wedge = _paired(frame, solid), sequence.model(sequence.levels[-1]).wedge
    main = _main_pair(frame, solid, pairs)
    agree, verdict = _verdict(frame, solid, main, bool(wedge.part.sockets))
    return Verification(
        frame=frame,
        solid=solid,
        ideal=sequence.ideal,
        pairs=tuple(sorted(pairs, key=lambda pair: pair is not main)),
        errors=solid.errors(main.solid if main else main_wave(solid)),
        agree=agree,
        verdict=verdict,
        size=wedge.mesh.size,
    )


def main_waves(verification: Verification) -> tuple[Wave | None, Wave | None]:
    """Return the design's ``main_wave`` as a (frame, solid) pair, matched by shape if possible."""
    frame, solid = verification.frame, verification.solid
    if pair := _main_pair(frame, solid, verification.pairs):
        return pair.frame, pair.solid
    return main_wave(frame), main_wave(solid)


def modal_assurance(frame: ModeShape, solid: ModeShape, lattice: Lattice) -> float:
    """Compare two mode shapes along the struts' axes: 1 if they are alike, and 0 if unrelated."""
    finder = PeriodicFinder(solid.points, lattice.vectors, lattice.periodic)
    nearest = finder.nearest(frame.points, _NEAREST_POINTS)

    def periodic_part(shape: ModeShape) -> Complexes:
        return shape.displacement * np.exp(-1j * shape.points @ shape.wave_vector)[:, None]

    weights = np.sqrt(frame.weights)[:, None]
    first, second = (
        weights * periodic_part(frame),
        weights * periodic_part(solid)[nearest].mean(axis=1),
    )
    sizes = np.vdot(first, first).real * np.vdot(second, second).real
    return float(abs(np.vdot(first, second)) ** 2 / sizes) if sizes else 0.0


def matching_mode(frame: Medium, mode: Mode, solid: Medium) -> Mode:
    """Find the solid's mode that is most like a frame mode, at the same wavenumber."""
    k = mode.wavenumber
    candidates = solid.modes(k, mode.family) or solid.modes(k, "longitudinal")
    return candidates[int(_assurances(frame, [mode], solid, candidates).argmax())]


def matching_wave(frame: Medium, wave: Mode, solid: Medium) -> Mode | None:
    """Find the solid's wave that has a frame wave's shape and frequency, if there is one."""
    candidates = solid.waves(frame.cell.omega, wave.family)
    scores = _assurances(frame, [wave], solid, candidates)
    return candidates[int(scores.argmax())] if scores.max(initial=0) > _SAME_WAVE else None


def _assurances(frame: Medium, rows: list[Mode], solid: Medium, columns: list[Mode]) -> Floats:
    """Tabulate the modal assurance of each frame mode with each solid mode."""
    ours, theirs = [frame.shape(m) for m in rows], [solid.shape(m) for m in columns]
    scores = [modal_assurance(one, other, frame.cell.lattice) for one in ours for other in theirs]
    return np.reshape(scores, (len(rows), len(columns)))


def _paired(frame: Analysis, solid: Analysis) -> list[Pair]:
    """Pair the frame's waves with the solid's by shape, best first and each at most once."""
    scores = _assurances(frame.medium, modes_of(frame), solid.medium, modes_of(solid))
    pairs = []
    while (best := float(scores.max(initial=0))) > _SAME_WAVE:
        row, column = divmod(int(scores.argmax()), scores.shape[1])
        pairs.append(Pair(frame=frame.waves[row], solid=solid.waves[column], correlation=best))
        scores[row] = scores[:, column] = 0
    return pairs


def _main_pair(frame: Analysis, solid: Analysis, pairs: Sequence[Pair]) -> Pair | None:
    """Find the pair that holds the main wave of the target's model."""
    wave = main_wave(solid if is_targeted(solid) else frame)
    return next((pair for pair in pairs if wave is pair.frame or wave is pair.solid), None)


def _verdict(frame: Analysis, solid: Analysis, pair: Pair | None, balls: bool) -> tuple[bool, str]:
    """Decide whether the two models agree, and say in words how they differ and why."""
    ratios = {
        name: getattr(solid, name) / getattr(frame, name) for name in ("density", "stiffness")
    }
    if pair is not None:
        ratios = {"speed": pair.solid.speed / pair.frame.speed} | ratios
    differences = [
        f"{name} is {abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
        for name, ratio in ratios.items()
        if abs(ratio - 1) > _AGREEMENT
    ]
    if pair is None and (frame.waves or solid.waves):
        unmatched = (
            "wave has another shape" if frame.waves else "wave exists where the frame has a gap"
        )
        differences.insert(0, unmatched if solid.waves else "frequency lies in a band gap")
    if not differences:
        # Young's modulus can rest on bending that no wave here feels.
        apart = abs(solid.youngs_modulus / frame.youngs_modulus - 1)
        but = f", but for Young's modulus, which differs by {apart:.0%}" * (apart > _AGREEMENT)
        return True, f"The frame and the solid agree to {_AGREEMENT:.0%}{but}."
    cell = frame.medium.cell
    lattice, areas, points = cell.lattice, cell.areas, cell.beam.joints == "point"
    diameters = np.sqrt([4 * areas[group] / np.pi for group in lattice.strut_groups])
    slenderness = lattice.lengths / diameters
    stubbiest = int(slenderness.argmin())
    causes = []
    if slenderness[stubbiest] < _SLENDER:
        fault = (
            "takes joints for points, so it misses their stiffness and counts their overlap twice"
            if points
            else "takes them for beams, which they hardly are"
        )
        causes.append(
            f"The '{lattice.strut_groups[stubbiest]}' struts are stubby, only "
            f"{slenderness[stubbiest]:.1f} diameters long: the frame {fault}."
        )
    if balls and points:
        causes.append("The frame also takes each ball and its socket for a point mass.")
    if pair is None or abs(pair.solid.speed / pair.frame.speed - 1) > _AGREEMENT:
        causes.append("A branch that flattens or turns near the frequency magnifies small changes.")
    listed = ", its ".join(differences)
    return False, " ".join(
        [f"The models disagree: the solid's {listed}.", *causes, "Trust the solid."]
    )
