"""Failure stresses over the material's Young's modulus, on either model.

Each is a vector of candidates, whose least entry is the strength. Its length and order depend on
the cell and the direction, but not on the sizes, the part or the model. Holding every entry
above a limit keeps a search smooth where one way of failing overtakes another.
"""

from functools import cached_property
from typing import Any, cast
from weakref import WeakKeyDictionary

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import Medium, ModeShape
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.model import SolidModel
from latticecad._physics.strength.frame_buckling import FrameBuckling
from latticecad._physics.strength.frame_stress import LoadedFrame
from latticecad._physics.strength.loading import yield_strain
from latticecad._physics.strength.solid_buckling import SolidBuckling
from latticecad._physics.strength.solid_stress import LoadedSolid
from latticecad._physics.strength.solid_yield import SolidYield


def yield_stress(medium: Medium) -> Floats:
    """Compute the stress at which each kind of strut end yields. The material needs a strength."""
    return yield_strain(medium.cell.material) / loaded(medium).end_stresses


def buckling_stress(medium: Medium) -> Floats:
    """Return four buckling stresses per sampled wave vector, then the Brillouin zone's least.

    The first wave vector is the part's Euler mode, or in bulk the long-wave limit along the load.
    """
    return loaded(medium).buckling.stresses


def yield_gradient(frame: FrameModel) -> Floats:
    """Differentiate ``yield_stress``, with a row for each entry and a column for each size."""
    stress = cast(_Frame, loaded(frame)).stress
    struts, ends = stress.layout.distinct_ends
    rates = stress.end_stress_slopes[:, struts, ends] / stress.end_stresses[struts, ends]
    return -(yield_stress(frame) * rates).T


def buckling_gradient(frame: FrameModel) -> Floats:
    """Differentiate ``buckling_stress``, with a row for each entry and a column for each size."""
    return cast(_Frame, loaded(frame)).buckling.gradient


class _Frame:
    def __init__(self, model: FrameModel) -> None:
        self.stress = LoadedFrame(model)
        self.end_stresses = self.stress.end_stresses[self.stress.layout.distinct_ends]

    @cached_property
    def buckling(self) -> FrameBuckling:
        return FrameBuckling(self.stress)

    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        return self.stress.stressed_shape()


class _Solid:
    def __init__(self, model: SolidModel) -> None:
        self.stress = LoadedSolid(model)

    @property
    def end_stresses(self) -> Floats:
        return self._averages.end_stresses

    @cached_property
    def buckling(self) -> SolidBuckling:
        return SolidBuckling(self.stress)

    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        nodes = self.stress.region.in_period[0]
        return self.stress.shape(), self._averages.node_stresses()[nodes]

    @cached_property
    def _averages(self) -> SolidYield:
        return SolidYield(self.stress)


_SOLVERS: dict[type[Medium], Any] = {FrameModel: _Frame, SolidModel: _Solid}
# A medium's solutions last as long as it does. None of them refers back to it.
_SOLVED: WeakKeyDictionary[Medium, _Frame | _Solid] = WeakKeyDictionary()


def loaded(medium: Medium) -> _Frame | _Solid:
    """Return a model's cached solution under unit compression, with its stresses and buckling."""
    if medium not in _SOLVED:
        _SOLVED[medium] = _SOLVERS[type(medium)](medium)
    return _SOLVED[medium]
