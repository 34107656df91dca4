"""Named things that packages add through entry points. Ours arrive the same way."""

import re
import sys
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import Distribution, EntryPoint, EntryPoints, entry_points
from typing import Generic, TypeVar, cast

from latticecad._base.errors import InputError, LatticecadWarning, unknown_name

Item = TypeVar("Item")

_OWN_PACKAGE = "latticecad"


def canonical(name: str) -> str:
    """Fold case and separators, so that 'Tungsten carbide' finds 'tungsten-carbide'."""
    return re.sub(r"[\s_-]+", "", name).casefold()


@dataclass(frozen=True)
class Entry(Generic[Item]):
    name: str
    origin: str
    item: Item


class Registry(Generic[Item]):
    """One entry-point group. An entry loads on first use; a broken one warns and is left out."""

    def __init__(
        self, kind: str, expected: type[Item] | tuple[type[Item], ...], plural: str | None = None
    ) -> None:
        self.kind = kind
        self._group = f"{_OWN_PACKAGE}.{plural or kind + 's'}"
        self._expected = expected
        self._loaded: dict[str, Entry[Item] | None] = {}

    def __contains__(self, name: str) -> bool:
        return canonical(name) in self._points

    def names(self) -> list[str]:
        return [point.name for point in self._points.values()]

    def get(self, name: str) -> Item:
        if name not in self:
            raise InputError(unknown_name(self.kind, name, self.names()))
        entry = self.load(name)
        if entry is None:
            origin = _origin(self._points[canonical(name)])
            raise InputError(
                f"the {self.kind} {name!r} comes from {origin}, which failed to load. "
                "Repair that package or choose another."
            )
        return entry.item

    def entries(self) -> list[Entry[Item]]:
        return [entry for name in self._points if (entry := self.load(name)) is not None]

    def load(self, name: str) -> Entry[Item] | None:
        key = canonical(name)
        if key not in self._loaded:
            point = self._points[key]
            try:
                item = point.load()
                if not isinstance(item, self._expected):
                    raise TypeError(f"it is a {type(item).__name__}, not a {self.kind}")
                self._loaded[key] = Entry(point.name, _origin(point), item)
            except (Exception, SystemExit) as error:
                self._loaded[key] = None
                self._warn(point, f"is broken and was skipped: {error}")
        return self._loaded[key]

    @cached_property
    def _points(self) -> dict[str, EntryPoint]:
        found = _installed(*sys.path).select(group=self._group)
        points: dict[str, EntryPoint] = {}
        # Ours come first, so that a plugin cannot change what a stored name means.
        for point in sorted(found, key=lambda p: (_origin(p) != _OWN_PACKAGE, _origin(p), p.name)):
            first = points.setdefault(canonical(point.name), point)
            if first is not point:
                self._warn(point, f"was skipped: {_origin(first)} already has that name")
        return points

    def _warn(self, point: EntryPoint, problem: str) -> None:
        message = f"The {self.kind} {point.name!r} from {_origin(point)} {problem}"
        warnings.warn(message, LatticecadWarning, stacklevel=2)


@cache
def _installed(*_search_path: str) -> EntryPoints:
    """Return the entry points of every installed package.

    Read once for all the groups, since it opens a file in every installed package.
    """
    return cast(EntryPoints, entry_points())


def _origin(point: EntryPoint) -> str:
    return _name_of(point.dist) if point.dist else "an unknown package"


@cache
def _name_of(package: Distribution) -> str:
    return package.name  # each reading parses the package's metadata, README and all
