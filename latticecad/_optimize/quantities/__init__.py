"""What a target can ask for. Each module here is one quantity: its name, holding ``QUANTITY``.

The reader, both searches, the JSON and the report know of a quantity from here alone.
"""

import pkgutil
from functools import cache
from importlib import import_module

from latticecad._base.plugins import Registry
from latticecad._model.quantity import Quantity
from latticecad._model.target import Target

PLUGINS: Registry[Quantity] = Registry("quantity", Quantity, plural="quantities")
BUILT_IN = tuple(each.name for each in pkgutil.iter_modules(__path__) if each.name[0] != "_")


def quantity_names() -> list[str]:
    """List the names that a design file's [target] may use: ours, and then the plugins'."""
    return list(dict.fromkeys([*BUILT_IN, *PLUGINS.names()]))


def quantity_of(target: Target | None, name: str | Quantity) -> Quantity:
    """Find a quantity by name: among the target's own, then ours, then the plugins'."""
    if isinstance(name, Quantity):
        return name
    own = (each for each in (target.quantities if target else ()) if each.name == name)
    return next(own, None) or _named(name)


def inputs_of(quantity: Quantity) -> list[Quantity]:
    """List the other quantities that this one is worked out from, if there are any."""
    takes = quantity.takes
    return [quantity_of(None, each) for each in takes] if isinstance(takes, tuple) else []


def needs_whole_part(target: Target | None, *, every: bool = False) -> bool:
    """Tell whether any goal (or all, with ``every``) needs a model of the whole part."""
    quantities = [quantity_of(target, name) for name in target.goals] if target else []
    return (all if every else any)(each.of == "part" and each.costly for each in quantities)


def needs_wave(quantity: Quantity) -> bool:
    """Tell whether a quantity, or one that it is worked out from, is a figure of one wave."""
    return quantity.follows_wave or any(map(needs_wave, inputs_of(quantity)))


@cache
def _named(name: str) -> Quantity:
    # Each loads only when it is asked for, since some bring the solid model with them.
    return import_module(f"{__name__}.{name}").QUANTITY if name in BUILT_IN else PLUGINS.get(name)
