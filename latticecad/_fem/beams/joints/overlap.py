"""How the struts and the sphere of a joint overlap, as smooth functions of their radii.

All of them contain the joint's centre, so along any ray from it the union ends where the last of
them does. A high power picks that one out. Each radius then enters as one factor on a fixed table.
Radii come as (step, junction, slot), with the sphere's after the last slot.
"""

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._base.distance import frame_about
from latticecad._fem.beams.joints.junctions import Junctions
from latticecad._geometry.part.part import JOINT_SWELL

_UNION_POWER = 128  # leaves a bias of under 0.1% of the overlap
_LEAST_SINE = 0.02  # keeps that power finite along a strut's own axis
_RAYS, _USUAL_ANGLE, _MOST_RAYS = 1200, np.radians(35), 10_000  # sharper angles take more rays

_COVER_POWER = 10  # low enough that the stations below resolve it
_STATION_STEP = 0.28
_STATIONS = _STATION_STEP * (np.arange(20) + 0.5)  # sinh of these, in radii along the strut
_AZIMUTHS = 2 * np.pi * np.arange(15) / 15  # odd, so that a joint's symmetry repeats none


class Union:
    """The volume of each junction's union, less that of its struts counted from the centre."""

    def __init__(self, junctions: Junctions) -> None:
        sharpest = max(np.arccos(junctions.end_cosines.max()), 1e-3)
        rays = _fibonacci(int(np.clip(_RAYS * (_USUAL_ANGLE / sharpest) ** 2, _RAYS, _MOST_RAYS)))
        self._weight = 4 * np.pi / 3 / len(rays)
        cosines = rays @ junctions.axes.transpose(0, 2, 1)
        reaches = np.maximum(1 - cosines.clip(0) ** 2, _LEAST_SINE**2) ** -0.5
        table = np.where(cosines > 0, reaches**_UNION_POWER, 0) @ junctions.members
        self._table = np.dstack([table, np.ones(table.shape[:2])])
        # Each strut is taken off by the same rays, so that its far reaches cancel exactly. A round
        # cap keeps that integrand continuous, and is given back in closed form.
        capped = self._weight * (reaches**3).sum(axis=1) - 2 * np.pi / 3
        self._alone = np.einsum("js,jsg->jg", capped, junctions.members)

    def excess(self, radii: Complexes) -> Complexes:
        """Compute each joint's volume less that of its struts, from complex-stepped radii."""
        plain = radii[0].real
        spheres = plain[:, -1:]
        powers = (plain / spheres) ** _UNION_POWER
        sums = (self._table @ powers[:, :, None])[:, :, 0]
        cones = self._weight * spheres**3 * sums ** (3 / _UNION_POWER)
        slopes = 3 * ((cones / sums)[:, None] @ self._table)[:, 0] * powers / plain
        union = cones.sum(axis=1) + 1j * (slopes * radii.imag).sum(axis=2)
        return union - (self._alone * radii[:, :, :-1] ** 3).sum(axis=2)


class Cover:
    """The fraction of a strut's circumference inside its joint, at stations along the strut."""

    def __init__(self, junctions: Junctions) -> None:
        owners = junctions.end_junctions
        along, around = np.meshgrid(np.sinh(_STATIONS), _AZIMUTHS, indexing="ij")
        points = np.dstack([np.cos(around), np.sin(around), along])
        frames = np.array([frame_about(axis) for axis in junctions.end_axes])
        others = junctions.axes[owners] @ frames
        heights = points @ others.transpose(0, 2, 1)[:, None]
        squares = 1 + along[:, :, None] ** 2
        inside = np.maximum(squares - heights**2, _LEAST_SINE**2) ** (-_COVER_POWER / 2)
        inside *= (heights > 0) & (junctions.end_cosines > -1)[:, None, None]
        table = inside @ junctions.members[owners, None]
        sphere = np.broadcast_to(squares ** (-_COVER_POWER / 2), (*table.shape[:3], 1))
        self._table = np.concatenate([table, sphere], axis=3)  # (end, station, azimuth, slot)
        self.lengths = _STATION_STEP * np.cosh(_STATIONS)  # that each stands for, in radii
        # What a joint in a plain rod has, whose sphere is too slight to matter.
        self.in_rod = 1 - 1 / (1 + sphere[0, :, 0, 0] * JOINT_SWELL**_COVER_POWER)

    def shares(self, ratios: Complexes) -> Complexes:
        """Compute the covered share, as (step, kind of end, station).

        ``ratios`` are the radii at each end's junction, over the end's own.
        """
        plain = ratios[0].real
        powers = plain[:, None, :, None] ** _COVER_POWER
        bare = 1 / (1 + self._table @ powers)
        slopes = ((self._table.transpose(0, 1, 3, 2) @ bare**2) * powers)[..., 0]
        steps = _COVER_POWER / len(_AZIMUTHS) * ratios.imag / plain
        return 1 - bare[..., 0].mean(axis=2) + 1j * (slopes @ steps[..., None])[..., 0]


def _fibonacci(count: int) -> Floats:
    """Return unit vectors spread evenly over the sphere, on a Fibonacci lattice."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles, rings = np.pi * (3 - 5**0.5) * np.arange(count), np.sqrt(1 - heights**2)
    return np.column_stack([heights, rings * np.cos(angles), rings * np.sin(angles)])
