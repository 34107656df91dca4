"""A ranking of many cells, materials and frequencies, as users get it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True, eq=False)
class Screening:
    """The rows of screen.csv, best first.

    Those that meet the target come first, ordered by its "max" or "min" quantity or else from the
    lightest. Then come those that miss, from the nearest, and then those that failed.
    Rows that were confirmed on the solid lead those that met the target on the frame alone.

    Attributes:
        columns: The keys of the figures for people to read, such as "speed (m/s)". The same
            figures under their bare names are non-dimensional.
    """

    rows: tuple[dict[str, Any], ...]
    columns: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"rows": list(self.rows)}
