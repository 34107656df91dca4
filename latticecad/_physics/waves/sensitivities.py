"""The frame model's exact derivatives, by group, in the form that users get."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._base.errors import LatticecadError
from latticecad._bloch.medium import Medium, Mode
from latticecad._bloch.search import ROUNDING
from latticecad._fem.beams.derivatives import branch_point, mode_gradient, stiffness_gradient
from latticecad._fem.beams.model import FrameModel
from latticecad._model.target import Family, Model

# Slower than this, a wave is standing for all that rounding can tell.
_BAND_EDGE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivities:
    """Derivatives of the frame model by each group's area, mass or sphere. Non-dimensional.

    Each dictionary is keyed like "areas.axial" or "masses.corner". Ties are not followed, so the
    derivative by two tied groups together is the sum of theirs.

    Attributes:
        omega: Of the frequency, at fixed wavenumber.
        speed: Of the group speed, at fixed frequency. None at a band edge, where it is boundless.
        mode: The mass-normalised mode: a row of displacement and rotation for each of ``nodes``.
        mode_shape: Of ``mode``, at fixed wavenumber, with its phase held by Im(u* M du) = 0.
    """

    family: Family
    branch: int
    wavenumber: float
    omega: dict[str, float]
    speed: dict[str, float] | None
    stiffness: dict[str, float]
    density: dict[str, float]
    nodes: Floats
    mode: Complexes
    mode_shape: dict[str, Complexes]
    model: Model = "frame"
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON data, without the nodes, the mode and its derivatives."""
        names = ("family", "branch", "wavenumber", "omega", "speed", "stiffness", "density")
        figures = {name: getattr(self, name) for name in names}
        return {"model": self.model, **figures, "warnings": list(self.warnings)}


def check_differentiable(mode: Mode) -> None:
    """Raise an error if a mode is a rigid motion or has a repeated eigenvalue in its class."""
    eigenvalues = mode.spectrum.eigenvalues
    lost = mode.wavenumber == 0 or eigenvalues[mode.index] < ROUNDING * eigenvalues[-1]
    if mode.spectrum.cluster(mode.index).sum() > 1 or (mode.is_acoustic and lost):
        raise LatticecadError(
            f"Branch {mode.branch} has a repeated eigenvalue at k = {mode.wavenumber:.6g}: it "
            "touches another branch of its own symmetry class there, or is a rigid motion. Its "
            "shape has no derivative at that point. Move the frequency or wavenumber a little."
        )


def by_size(model: Medium, gradient: Floats) -> dict[str, float]:
    return dict(zip(model.cell.lattice.size_names, gradient.tolist(), strict=True))


def sensitivities_of(model: FrameModel, mode: Mode) -> Sensitivities:
    """Differentiate one point of a branch on the frame, and the static figures, by every size."""
    sector, modes, index = mode.sector, mode.spectrum, mode.index
    check_differentiable(mode)
    nodes, names, named = model.nodes, model.cell.lattice.size_names, partial(by_size, model)
    point = branch_point(model, sector, modes, index)
    lags = nodes @ model.direction.unit - sector.coordinates.node_heights
    changes = sector.coordinates.basis @ mode_gradient(model, sector, modes, index)
    changes = changes.T.reshape(len(names), -1, 6) * np.exp(1j * mode.wavenumber * lags)[:, None]
    standing = abs(point.speed) < _BAND_EDGE
    return Sensitivities(
        family=mode.family,
        branch=mode.branch,
        wavenumber=mode.wavenumber,
        omega=named(point.omega_gradient),
        speed=None if standing else named(point.speed_gradient_at_fixed_omega()),
        stiffness=named(stiffness_gradient(model)),
        density=named(model.density_gradient),
        nodes=nodes,
        mode=model.node_motion(mode),
        mode_shape=dict(zip(names, changes, strict=True)),
    )
