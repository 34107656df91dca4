"""The loads at which a whole part first yields and buckles, and where it does."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from latticecad._base.errors import InputError
from latticecad._base.limits import TooLargeError
from latticecad._geometry.specimen import Specimen
from latticecad._model.target import Model
from latticecad._physics.part.figures import PartFigures
from latticecad._physics.part.supports import TOP

# The most by which the frame has overstated each figure in docs/validation.md, rounded up.
# It does not see the stress that gathers where struts meet, nor the true shape of a cut joint.
# A sliver of a strut can fail far sooner still, and has a warning of its own.
OVERSTATED = {"frame": {"yield_load": 0.4, "buckling_load": 0.35}, "solid": {}}
_WHOLE = 0.5  # a buckling mode is local if the top moves less than this share of the most

Place = tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class PartLoads:
    """A part's yield and buckling loads, in N at the middle of the top, and where it fails.

    Positions are in the STL's coordinates, in mm.

    Attributes:
        yield_load: None for a material with no yield strength.
        buckling_load: None for a part that is too large for it. ``notes`` then says so.
        buckles_at: The point that moves most.
        buckles_as: Whether the top sways or twists with the whole part, or the mode is local.
    """

    model: Model
    yield_load: float | None
    yields_at: Place | None
    buckling_load: float | None
    buckles_at: Place | None
    buckles_as: Literal["whole part", "local"] | None
    notes: tuple[str, ...]
    figures: PartFigures = field(repr=False)

    @property
    def load(self) -> float | None:
        """The lesser of the yield load and the buckling load, or None if either is unknown."""
        return self.yield_load and self.buckling_load and min(self.yield_load, self.buckling_load)

    @property
    def governs(self) -> Literal["yield", "buckling"] | None:
        if self.load is None:
            return None
        return "yield" if self.load == self.yield_load else "buckling"

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "governs": self.governs,
            "yields_at_mm": self.yields_at and list(self.yields_at),
            "buckles_at_mm": self.buckles_at and list(self.buckles_at),
            "buckles_as": self.buckles_as,
            "may_overstate": dict(OVERSTATED[self.model]),
        }


def part_loads(
    specimen: Specimen, model: Model | PartFigures
) -> tuple[PartLoads | None, list[str]]:
    """Return a printed part's failure loads and notes, using the frame if the solid is too large.

    ``model`` may be a model of the part that is built already. The notes say where the frame had
    to stand in, or why there are no loads.
    """
    if isinstance(model, PartFigures):
        return loads_of(model), []
    notes: list[str] = []
    for each in dict.fromkeys([model, "frame"]):
        try:
            return loads_of(PartFigures.as_printed(specimen, each)), notes
        except InputError as error:
            too_large = isinstance(error, TooLargeError)
            cause = error.problem if too_large else error
            notes.append(f"The whole part has no loads on the {each} model. {cause}")
            if not too_large:
                break
    return None, notes


def loads_of(figures: PartFigures) -> PartLoads:
    """Compute the yield load and the buckling load from one model of the part."""
    yield_load = yields_at = buckling_load = buckles_at = buckles_as = None
    notes = []
    if figures.specimen.material.yield_strength is not None:
        yield_load, place = figures.first_yield()
        yields_at = _rounded(place)
    try:
        buckling_load = float(figures.buckling_loads()[0])
        buckles_at, buckles_as = _buckling_place(figures)
    except TooLargeError as error:
        notes.append(f"No buckling load is given. {error.problem}")
    if overstated := OVERSTATED[figures.model]:
        notes.append(
            f"The frame may overstate the yield load by {overstated['yield_load']:.0%} and the "
            f"buckling load by {overstated['buckling_load']:.0%}. Allow for that. A small part "
            "can be checked on the solid model."
        )
    return PartLoads(
        model=figures.model,
        yield_load=yield_load,
        yields_at=yields_at,
        buckling_load=buckling_load,
        buckles_at=buckles_at,
        buckles_as=buckles_as,
        notes=tuple(notes),
        figures=figures,
    )


def _buckling_place(figures: PartFigures) -> tuple[Place, Literal["whole part", "local"]]:
    model, motion = figures.part.loaded, figures.part.buckling().motions[:, 0]
    shape = model.shape(motion)
    moves = np.linalg.norm(shape.displacement, axis=1)
    shift, turn = motion[: len(model.force)][TOP].reshape(2, 3)
    radius = np.linalg.norm(np.cross(np.ptp(shape.points, axis=0), model.direction)) / 2
    whole = np.linalg.norm(shift) + radius * np.linalg.norm(turn) > _WHOLE * moves.max()
    place = _rounded(1e3 * figures.metres * shape.points[moves.argmax()])
    return place, "whole part" if whole else "local"


def _rounded(place: Any) -> Place:
    return tuple((np.round(place, 3) + 0.0).tolist())
