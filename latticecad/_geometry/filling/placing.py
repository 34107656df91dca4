"""Where in a shape the lattice's cells start.

A flat face that just takes in a plane of struts, or just misses it, puts the density several
percent off, and one that halves them leaves slivers. Each effect, for every shift of the lattice,
is a correlation of the lattice with the shape, and so is found by Fourier series.
"""

import numpy as np

from latticecad._base.arrays import Bools, Floats
from latticecad._base.distance import dot, unit
from latticecad._geometry.part.part import Part
from latticecad._geometry.shapes.shape import Shape, fractions_along

_SHIFTS = 24  # that are tried along each lattice vector
_CLOSE_ENOUGH = 0.01  # to the endless lattice's density
_LENGTHWISE = np.sin(np.radians(20))  # a flatter cut than this leaves a sliver
_AS_FEW = 0.15  # of the mean over all shifts: so many more slivers than the fewest do not matter
_MOST_DIRECTIONS = 16  # with more, no shift keeps the surface clear of them all


def origin_in(shape: Shape, period: Part, thinnest: float) -> Floats:
    """Choose where the cells start, so that the part has the right density and few slivers.

    Of the origins that do so, it is the nearest to the shape's low corner.
    A strut may be halved if that leaves ``thinnest``, the least that can be printed.
    """
    series = _Series(period, shape)
    errors = np.abs(series.density_errors())
    chosen = errors <= max(_CLOSE_ENOUGH, errors.min())
    slivers = series.lengthwise_cuts(period.strut_radii < thinnest)
    chosen &= slivers <= slivers[chosen].min() + _AS_FEW * slivers.mean()
    shifts = (series.orders / _SHIFTS @ period.vectors)[chosen]
    return shape.bounds[0] + shifts[dot(shifts, shifts).argmin()]


class _Series:
    """Fourier series that score each trial shift of a lattice within a shape.

    The shifts are ``orders / _SHIFTS``, in fractional coordinates.
    """

    def __init__(self, period: Part, shape: Shape) -> None:
        self._period, self._shape, self._inverse = period, shape, np.linalg.inv(period.vectors)
        steps = np.fft.fftfreq(_SHIFTS, 1 / _SHIFTS)
        self.orders = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)
        self._waves = 2 * np.pi * self.orders @ self._inverse.T
        self._squares, self._spans = dot(self._waves, self._waves), period.ends - period.starts
        self._samples = self._bins(shape.samples[0] - shape.bounds[0])

    def density_errors(self) -> Floats:
        """Return each shift's error in the part's density, as a share of the endless lattice's."""
        lattice = self._struts(np.ones(len(self._spans), dtype=bool))
        areas = np.stack([_spectrum(self._samples, a) for a in self._shape.samples[1].T], axis=-1)
        # The body's transform from its surface's, by the divergence theorem.
        body = 1j * dot(self._waves, areas) / np.where(self._squares > 0, self._squares, 1)
        whole = lattice[0, 0, 0].real * self._shape.solid.volume()
        return np.fft.fftn(lattice * body.conj()).real / whole

    def lengthwise_cuts(self, struts: Bools) -> Floats:
        """Score each shift by the area over which the surface cuts the given struts lengthwise."""
        axes, areas = unit(self._spans), self._shape.samples[1]
        sizes, total = np.linalg.norm(areas, axis=1), np.zeros(self._squares.shape, dtype=complex)
        for _ in range(_MOST_DIRECTIONS):
            if struts.any():
                axis = axes[struts.argmax()]
                parallel = struts & (np.abs(axes @ axis) > 0.99)
                along = sizes * (np.abs(areas @ axis) < _LENGTHWISE * sizes)
                total += self._struts(parallel) * _spectrum(self._samples, along).conj()
                struts = struts & ~parallel
        return np.fft.fftn(total).real

    def _struts(self, chosen: Bools) -> np.ndarray:
        spans, radii = self._spans[chosen], self._period.strut_radii[chosen]
        lengths = np.linalg.norm(spans, axis=1)
        strut, along = fractions_along(lengths, self._period.length / (2 * _SHIFTS))
        masses = (lengths * radii**2 / np.bincount(strut))[strut]
        points = self._period.starts[chosen][strut] + along[:, None] * spans[strut]
        # A strut's section blurs its axis about as a Gaussian of the same variance, r² / 4, does.
        blur = np.exp(-self._squares * np.average(radii[strut] ** 2, weights=masses) / 8)
        return blur * _spectrum(self._bins(points), masses)

    def _bins(self, points: Floats) -> np.ndarray:
        """Wrap points into one cell, and return the flat index of the grid bin that each is in."""
        steps = np.rint(points @ self._inverse * _SHIFTS).astype(int) % _SHIFTS
        return steps @ (_SHIFTS**2, _SHIFTS, 1)


def _spectrum(bins: np.ndarray, weights: Floats) -> np.ndarray:
    return np.fft.fftn(np.bincount(bins, weights, _SHIFTS**3).reshape((_SHIFTS,) * 3))
