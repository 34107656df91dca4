"""A design's strength, as users get it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.linalg

from latticecad._base.errors import InputError
from latticecad._bloch.medium import Medium
from latticecad._fem.solids.convergence import MeshSequence, confirm
from latticecad._geometry.specimen import specimen_of
from latticecad._model.design import Design
from latticecad._model.target import Model
from latticecad._physics.panel.stress import PlateStress, bears_pressure
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.loads import PartLoads, part_loads
from latticecad._physics.strength.figures import loaded
from latticecad._physics.strength.loading import section_motions, yield_strain

BucklingMode = Literal["whole part", "long wave", "local"]
_Way = Callable[[Medium], float]  # gives the stress at which a layer fails in one way

# Meshes are refined towards this error. The strength of a printed material is known far less well.
_USUAL_ERROR = 0.03
_UNDER_PRESSURE = (
    "Under a pressure go by the stresses, since the part's loads take its plates as rigid. The "
    "stresses are for a window that is backed or pressed from both sides. One with air behind it "
    "also bends across its opening, which is not checked."
)
_FINEST = 1
_COHERENT = 0.5  # a mode with more of its motion than this in whole sections is not local
_NEAR_LONGEST = 1.5  # times the least wavenumber


@dataclass(frozen=True, kw_only=True, eq=False)
class Strength:
    """The stresses at which the lattice fails in compression, and the loads at which the part does.

    Both act along the design's direction, with the sides free. Stresses are force over the cell's
    cross-section, over the material's Young's modulus. Those of a graded result are each the least
    of any layer.

    Attributes:
        yield_stress: At first yield. None for a material with no yield strength.
        plate_yield_stress: The pressure at which a window's plates yield between the joints.
            ``yield_stress`` is the lower of this and the lattice's. None for any other part.
        buckling_stress: At linear buckling. A column or wall is clamped at its foot only.
        buckling_model: The model that gave the buckling stress. It is ``model``, except that a run
            takes it from the frame.
        governs: Whichever comes first. None if the yield stress is unknown.
        yields_at: The groups of the most stressed strut, and of the joint at that end of it.
        wave_vector: Of the buckling mode, times L.
        yield_layer: Like ``buckling_layer``, counted from 1. None for a uniform design.
        area: The part's mean cross-section in m². Like ``loads``, None if the whole part cannot
            be loaded, and ``notes`` says why.
        loads: Those of the whole part, with its free edges, cut struts and ends.
        errors: The relative uncertainty that the solid's mesh leaves in each stress.
        media: The model of each layer. The solid's is its finest mesh.
    """

    design: Design = field(repr=False)
    model: Model
    buckling_model: Model | None = None
    yield_stress: float | None
    plate_yield_stress: float | None = None
    buckling_stress: float
    governs: Literal["yield", "buckling"] | None
    yields_at: tuple[str, str]
    buckling_mode: BucklingMode
    wave_vector: tuple[float, ...]
    yield_layer: int | None
    buckling_layer: int | None
    area: float | None
    loads: PartLoads | None = None
    errors: dict[str, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    media: tuple[Medium, ...] = field(repr=False)

    @property
    def stress(self) -> float | None:
        """The lesser of the yield and the buckling stress, or None if the first is unknown."""
        return None if self.yield_stress is None else min(self.yield_stress, self.buckling_stress)

    @property
    def layer(self) -> int | None:
        """The weakest layer of a graded result."""
        return self.yield_layer if self.governs == "yield" else self.buckling_layer

    @property
    def load(self) -> float | None:
        """The force at which the whole part first yields or buckles, in newtons."""
        return self.loads.load if self.loads else None

    def to_dict(self) -> dict[str, Any]:
        stresses = {"yield_": self.yield_stress, "buckling_": self.buckling_stress, "": self.stress}
        in_si = {"area": self.area}
        for way, stress in stresses.items():
            pascals = stress and stress * self.design.material.youngs_modulus
            in_si |= {
                f"{way}stress": pascals,
                f"{way}load": getattr(self.loads, f"{way}load", None),
            }
        names = ["model", "yield_stress", "buckling_stress", "stress", "governs", "buckling_mode"]
        names += ["layer", "yield_layer", "buckling_layer", "errors", "buckling_model"]
        return {name: getattr(self, name) for name in names} | {
            "yields_at": dict(zip(("strut", "joint"), self.yields_at, strict=True)),
            "plate_yield_stress": self.plate_yield_stress,
            "wave_vector": list(self.wave_vector),
            "si": in_si,
            "part": self.loads and self.loads.to_dict(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


class _Failure(NamedTuple):
    """The stress at which one layer fails in one way, its model, and its relative uncertainty."""

    stress: float
    medium: Medium
    error: float | None = None


def strength_of(design: Design, media: Sequence[Medium]) -> Strength:
    """Work out a design's strength from one model of each of its layers."""
    return _strength(design, [_failures(medium, _WAYS) for medium in media], "frame")


def converged_strength(
    design: Design,
    sequences: Sequence[MeshSequence],
    frames: Sequence[Medium] = (),
    part_model: Model | PartFigures = "frame",
) -> Strength:
    """Compute a design's strength on the solid, extrapolated to zero element size.

    If each layer's frame is given, the buckling stress is taken from those, which is far quicker.
    The loads of the whole part are found on ``part_model``.
    """
    layers = [_converged_failures(each, _WAYS[:1] if frames else _WAYS) for each in sequences]
    for layer, frame in zip(layers, frames, strict=False):
        layer |= _failures(frame, _WAYS[1:])
    return _strength(design, layers, part_model)


def _failures(medium: Medium, ways: Sequence[_Way]) -> dict[_Way, _Failure]:
    return {way: _Failure(way(medium), medium) for way in ways}


def _converged_failures(sequence: MeshSequence, ways: Sequence[_Way]) -> dict[_Way, _Failure]:
    """Refine a layer's mesh until its failure stresses are known well enough, and extrapolate."""
    estimate = confirm(
        lambda level: {way.__name__: np.array(way(sequence.model(level))) for way in ways},
        lambda estimate: max(estimate.errors.values()) <= _USUAL_ERROR,
        lambda level: level <= _FINEST and sequence.affords(level),
    )
    medium, values, errors = sequence.model(estimate.level), estimate.values, estimate.errors
    return {
        way: _Failure(float(values[way.__name__]), medium, errors[way.__name__]) for way in ways
    }


def _first_yield(medium: Medium) -> float:
    """Return the stress at first yield over the material's yield strength, which may be unknown."""
    return float(1 / loaded(medium).end_stresses.max())


def _first_buckling(medium: Medium) -> float:
    return float(loaded(medium).buckling.critical.stress)


_WAYS = (_first_yield, _first_buckling)


def _strength(
    design: Design, layers: Sequence[dict[_Way, _Failure]], part_model: Model | PartFigures
) -> Strength:
    """Report the layer that yields first and the layer that buckles first."""
    first = [int(np.argmin([layer[way].stress for layer in layers])) for way in _WAYS]
    yields, buckles = (layers[number][way] for number, way in zip(first, _WAYS, strict=True))
    yield_layer, buckling_layer = (number + 1 if len(layers) > 1 else None for number in first)
    yielding, buckling = yields.medium, buckles.medium
    cell, warnings = buckling.cell, []
    buckling_stress, yield_stress = buckles.stress, None
    specimen, media = specimen_of(design), tuple(layer[_first_yield].medium for layer in layers)
    plate_yield_stress = None
    try:
        yield_stress = yield_strain(cell.material) * yields.stress
        if bears_pressure(specimen, media):
            peak = float(PlateStress(specimen, media).peaks.max())
            plate_yield_stress = yield_strain(cell.material) / peak
        if plate_yield_stress and plate_yield_stress < yield_stress:
            yield_stress, yields = plate_yield_stress, yields._replace(error=None)
    except InputError as error:
        warnings.append(str(error))
    least = min(buckling_stress, yield_stress or np.inf)
    errors = {"yield_stress": yield_stress and yields.error, "buckling_stress": buckles.error}
    warnings += [
        f"The solid's {name.replace('_', ' ')} is uncertain by {error:.0%} on the finest mesh."
        for name, error in errors.items()
        if error and error > _USUAL_ERROR
    ]

    loads, notes = part_loads(specimen, part_model)
    warnings += loads.figures.cautions() if loads else []
    notes += [_UNDER_PRESSURE] if plate_yield_stress else []
    return Strength(
        design=design,
        model=yielding.model,
        buckling_model=buckling.model,
        yield_stress=yield_stress,
        plate_yield_stress=plate_yield_stress,
        buckling_stress=buckling_stress,
        governs=None if yield_stress is None else "yield" if least == yield_stress else "buckling",
        yields_at=_most_stressed(yielding),
        buckling_mode=_buckling_mode(buckling),
        wave_vector=tuple((loaded(buckling).buckling.critical.wave_vector.round(9) + 0.0).tolist()),
        yield_layer=yield_layer,
        buckling_layer=buckling_layer,
        area=loads.figures.section if loads else None,
        loads=loads,
        errors={name: error for name, error in errors.items() if error is not None},
        notes=(*notes, *(loads.notes if loads else ())),
        warnings=tuple(warnings),
        media=media,
    )


def _most_stressed(medium: Medium) -> tuple[str, str]:
    solution, lattice = loaded(medium), medium.cell.lattice
    strut, end = np.transpose(solution.stress.layout.distinct_ends)[solution.end_stresses.argmax()]
    return lattice.strut_groups[strut], lattice.joint_groups[lattice.struts[strut, end]]


def _buckling_mode(medium: Medium) -> BucklingMode:
    solution = loaded(medium)
    longest = solution.stress.layout.least_wavenumber
    if np.linalg.norm(solution.buckling.critical.wave_vector) > _NEAR_LONGEST * longest:
        return "local"
    shape = solution.buckling.shape()
    scales = np.sqrt(shape.weights) * np.exp(-1j * shape.points @ shape.wave_vector)
    periodic = (scales[:, None] * shape.displacement).ravel()
    rigid = np.abs(scales)[:, None, None] * section_motions(medium.cell, shape.points)
    basis = scipy.linalg.orth(rigid.reshape(len(periodic), -1))
    if np.linalg.norm(periodic @ basis) ** 2 < _COHERENT * np.linalg.norm(periodic) ** 2:
        return "local"
    return "long wave" if medium.cell.lattice.periodic == 3 else "whole part"
