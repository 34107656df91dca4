"""Beam elements for struts that a shape has cut lengthwise."""

import numpy as np

from latticecad._base.arrays import Complexes
from latticecad._fem.beams.element import END_UNKNOWNS, Elements, Section, Struts

# A segment of a circle, with a share s of its area, has about s^2.6 of its second moment about the
# chord, and s^1.2 about the other axis. A round strut of that area has s².
_ACROSS, _ALONG = 0.6, -0.8


class FlattenedElements(Elements):
    """Round beam elements with the bending stiffness of a strut that is cut normal to local y."""

    def __init__(
        self, struts: Struts, shares: Complexes, section: Section, divisions: int, bubbles: int = 0
    ) -> None:
        """``shares`` is the fraction of each strut's cross-section that remains after the cut."""
        super().__init__(struts, section, divisions, bubbles)
        powers = np.zeros(END_UNKNOWNS + 3 * bubbles)
        powers[[1, 5, 7, 11]] = powers[END_UNKNOWNS + 2 :: 3] = _ACROSS / 2
        powers[[2, 4, 8, 10]] = powers[END_UNKNOWNS + 1 :: 3] = _ALONG / 2
        self._scales = shares.repeat(divisions, axis=-1)[..., None] ** powers

    def stiffness(self) -> Complexes:
        return super().stiffness() * self._scales[..., None] * self._scales[..., None, :]
