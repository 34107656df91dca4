"""Choosing which strut groups to have at all, where their ranges start at 0.

A strut is either absent or printable, with nothing between, so each choice of groups is a problem
of its own. Within one, ``Variables`` starts such a range at the printer's thinnest strut.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from latticecad._base.errors import InputError
from latticecad._model.design import Design, Range
from latticecad._optimize.problem.trial import Trial
from latticecad._optimize.search.frame_search import FrameSearch

_MOST_EXHAUSTIVE = 5  # groups, which make 32 searches. With more, one group changes at a time


class Topology(NamedTuple):
    """One choice of which strut groups are present, with its frame search and its optima."""

    request: Design
    search: FrameSearch
    optima: list[Trial]

    def rank(self) -> tuple[bool, float]:
        """Return the key that sorts topologies. With no objective, all that meet are equal."""
        if not self.optima:
            return True, float("inf")
        missed, cost = self.search.problem.rank(self.optima[0].values)
        # Rounding keeps the fuller lattice first where two reach the same value.
        return missed, float(f"{cost:.7g}") if missed or self.search.problem.objective else 0.0


def best_topologies(design: Design, search: Callable[[Design], Topology]) -> list[Topology]:
    """Search with and without each group whose range starts at 0, and sort the results.

    Choices that cannot be built are passed over. If none can, the fullest one's error is raised.
    """
    optional = [g for g, area in design.areas.items() if isinstance(area, Range) and not area.low]
    found: dict[frozenset[str], Topology] = {}
    refused: dict[frozenset[str], InputError] = {}

    def attempt(absent: frozenset[str]) -> None:
        if absent not in found and absent not in refused:
            try:
                found[absent] = search(_without(design, absent))
            except InputError as error:  # what is left falls apart, or cannot be printed
                refused[absent] = error

    most_absent = len(optional) if len(optional) <= _MOST_EXHAUSTIVE else 1
    for count in range(most_absent + 1):
        for absent in combinations(optional, count):
            attempt(frozenset(absent))
    if not found:
        raise refused[frozenset()]
    previous = None
    while (best := min(found, key=lambda absent: found[absent].rank())) != previous:
        previous = best
        for group in optional:
            attempt(best ^ {group})
    return sorted(found.values(), key=Topology.rank)


def _without(design: Design, groups: frozenset[str]) -> Design:
    absent = dict.fromkeys(groups, 0.0)
    layers = tuple(replace(layer, areas={**layer.areas, **absent}) for layer in design.layers)
    return replace(design, areas={**design.areas, **absent}, layers=layers)
