"""Something that a target can ask for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from latticecad._base.errors import InputError
from latticecad._model.material import Material
from latticecad._model.scale import SHOWN_UNITS, si_factor

if TYPE_CHECKING:  # the command must set the number of threads before NumPy loads
    from numpy.typing import ArrayLike

_KINDS = {unit: kind for kind, (unit, _) in SHOWN_UNITS.items()}
_CHOICES = {
    "governing": (None, "least", "greatest"),
    "of": ("lattice", "part"),
    "accepts": ("any", "positive", "share", "band"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantity:
    """A figure of a lattice or of a part, which a target can set, limit, maximise or minimise.

    Attributes:
        name: Its key in a target, in JSON and in the report.
        value: Works the figure out, on the frame or on the solid, from what ``takes`` says. If it
            gives several numbers, such as one for each frequency of a band, a goal holds for each.
        gradient: Takes the same argument, on the frame. It gives a row for each number, and a
            column for each group's area, then mass, then sphere if the design has spheres, layer
            by layer. With None, finite differences stand in.
        governing: If the numbers are rival candidates, such as failure modes: which one counts.
        unit: What people give it in. A value in "m/s", "kg/m³", "MPa" or "MRayl" is
            non-dimensional, and one in "%" is a share. Any other is in the unit itself.
        scale: Overrides that. It takes the Material, and gives how many of ``unit`` a 1 is.
        description: A few words for ``latticecad list``.
        of: Whether it describes the endless "lattice" or the finite "part".
        takes: With "medium", ``value`` is called with each layer's Medium in turn. With "state" it
            is called once, with a State. With a tuple of quantities or their names, it is called
            with their values. The default is "medium" for the lattice and "state" for the part.
        accepts: Which goals make sense: "any" number, a "positive" one, or a "share" up to 1. For
            a "band" of frequencies it gives two ratios, which reach 1 when each end is covered.
        follows_wave: Whether it is a figure of the one wave that the search follows.
        has_family: Whether it depends on the target's family of waves.
        weakest_link: Whether one strut can decide it, so that print errors do not average out.
        costly: Whether it takes so long that the search should try fewer starting points. A
            costly figure of the part is taken to need a model of all of it, from base to top, so
            `run` designs for it on the frame unless the target names the solid.
        check: Takes the Design, and raises InputError if something that it needs is missing.
        cautions: Takes the Solution, and gives warnings where its figure is not to be trusted.
        in_part: For a figure of the lattice: the name of the part's quantity that states the same
            need, and a function that measures this figure on the whole part. `run` compares them.
            The function takes the part's figures, and the ends of the target's band in Hz.
    """

    name: str
    value: Callable[..., "ArrayLike"]
    gradient: Callable[[Any], Any] | None = None
    governing: Literal["least", "greatest"] | None = None
    unit: str = ""
    scale: Callable[[Material], float] | None = None
    description: str = ""
    of: Literal["lattice", "part"] = "lattice"
    takes: Literal["medium", "state"] | tuple["Quantity | str", ...] | None = None
    accepts: Literal["any", "positive", "share", "band"] = "any"
    follows_wave: bool = False
    has_family: bool = False
    weakest_link: bool = False
    costly: bool = False
    check: Callable[[Any], object] | None = None
    cautions: Callable[[Any], Iterable[str]] | None = None
    in_part: tuple[str, Callable[[Any, Any], float]] | None = None

    def __post_init__(self) -> None:
        for field, choices in _CHOICES.items():
            if getattr(self, field) not in choices:
                raise InputError(f"give one of {', '.join(map(repr, choices))}.", field=field)
        if self.takes is None:
            object.__setattr__(self, "takes", "state" if self.of == "part" else "medium")
        if not isinstance(self.takes, tuple) and self.takes not in ("medium", "state"):
            raise InputError("give 'medium', 'state' or a tuple of quantities.", field="takes")

    def __repr__(self) -> str:
        return f"Quantity({self.name!r})"


def unit_kind(quantity: Quantity) -> str | None:
    """Return "speed", "density", "stiffness" or "impedance" by the quantity's unit, or None.

    Values of those kinds are stored non-dimensionally.
    """
    return _KINDS.get(quantity.unit)


def unit_scale(quantity: Quantity, material: Material) -> float:
    """Return the factor that converts the quantity's stored value to its display unit."""
    if quantity.scale is not None:
        return quantity.scale(material)
    if kind := unit_kind(quantity):
        return si_factor(kind, material) / SHOWN_UNITS[kind][1]
    return 100.0 if quantity.unit == "%" else 1.0


def value_text(quantity: Quantity, value: float, material: Material) -> str:
    """Format a value in the quantity's display unit: '570.1 m/s', '3.4%', '0.99'."""
    size, unit = value * unit_scale(quantity, material), quantity.unit
    if unit == "kg" and size < 1:
        size, unit = 1e3 * size, "g"
    return f"{float(f'{size:.4g}'):g}" + " " * (unit not in ("", "%")) + unit
