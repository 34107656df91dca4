"""One symmetry class of one model, ready to solve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from latticecad._base.arrays import Bools, Complexes, Floats, Matrix
from latticecad._bloch.reduction import Reduction, reduce
from latticecad._linalg.craig_bampton import by_parts
from latticecad._linalg.pencil import Pencil, SparsePencil, phases
from latticecad._model.target import Family

# A mode with less of its kinetic energy than this in any plane wave is a local one: "other".
_COHERENT_SHARE = 0.01
_SPARE_TERMS = 9  # beyond the phase that a series spans, which holds it to about 1e-5


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The unknowns of a symmetry class.

    Attributes:
        basis: Sparse and orthonormal, from these unknowns to the nodes' degrees of freedom.
        node_heights: Where along the direction each node's unknowns stand.
        motions: The rigid motions, on the nodes. Those outside the class project to nothing.
        face_height: The height of the plane where one cell ends and the next begins.
    """

    families: tuple[Family, ...]
    basis: Matrix
    node_heights: Floats
    motions: list[tuple[Family, Floats]]
    face_height: float = 0.0

    @cached_property
    def heights(self) -> Floats:
        columns = self.basis.tocsc()
        per_node = self.basis.shape[0] // len(self.node_heights)
        return self.node_heights[columns.indices[columns.indptr[:-1]] // per_node]

    @cached_property
    def face(self) -> Bools:
        """The unknowns in the plane where one cell ends and the next begins."""
        return np.abs(self.heights - self.face_height) < 1e-9

    @cached_property
    def rigid_families(self) -> list[Family]:
        return [self.motions[index][0] for index in self._inside]

    @cached_property
    def rigid(self) -> Floats:
        columns = [self.basis.T @ self.motions[index][1] for index in self._inside]
        return np.reshape(columns, (len(columns), self.basis.shape[1])).T

    @cached_property
    def _inside(self) -> list[int]:
        """The indices of the rigid motions that belong to this class."""
        return [
            index
            for index, (family, motion) in enumerate(self.motions)
            if family in self.families
            and np.linalg.norm(self.basis.T @ motion) > (1 - 1e-6) * np.linalg.norm(motion) > 0
        ]


@dataclass(frozen=True, eq=False)
class Sector:
    """The eigenproblem of one symmetry class.

    ``full`` is in the class's coordinates. ``pencil`` is the same, or a reduction of it.
    """

    coordinates: Coordinates
    full: Pencil | SparsePencil
    zone: float
    ceiling: float
    tolerance: float

    @property
    def reduction(self) -> Reduction | None:
        """The reduced model, made on first use. A dense problem has none."""
        # Python 3.11's cached_property has one lock for all sectors, so threads would take turns.
        if "reduced" not in vars(self) and isinstance(self.full, SparsePencil):
            vars(self)["reduced"] = reduce(
                self.full,
                self.coordinates.rigid,
                self.coordinates.face,
                zone=self.zone,
                ceiling=self.ceiling,
                tolerance=self.tolerance,
            )
        return vars(self).get("reduced")

    @property
    def pencil(self) -> Pencil:
        if self.reduction is not None:
            return self.reduction.pencil
        assert isinstance(self.full, Pencil)
        return self.full

    @cached_property
    def rigid(self) -> Floats:
        """The rigid motions in the unknowns of ``pencil``."""
        rigid = self.coordinates.rigid
        if self.reduction is None:
            return rigid
        momenta = self.reduction.basis.T @ (self._momenta(0.0, rigid).real)
        return np.linalg.solve(self.pencil.mass.sum(axis=0), momenta)

    @property
    def outer(self) -> Bools:
        """A mask of the unknowns of ``pencil`` that adjacent cells of a finite sample share."""
        return self.pencil.interface | (self.coordinates.face if self.reduction is None else False)

    def lower(self, matrix: Matrix) -> Floats:
        """Project a sparse matrix in ``full`` unknowns to a dense one in ``pencil`` unknowns."""
        if self.reduction is None:
            return matrix.toarray()
        return self.reduction.basis.T @ (matrix @ self.reduction.basis)

    def lift(self, vectors: Complexes) -> Complexes:
        """Take vectors from the unknowns of ``pencil`` to those of ``full``."""
        if self.reduction is None:
            return vectors
        lifted = by_parts(self.reduction.basis.dot, vectors.reshape(len(vectors), -1))
        return lifted.reshape(-1, *vectors.shape[1:])

    def families(self, wavenumber: float, vectors: Complexes) -> list[Family]:
        """Label each mode with the family whose plane wave has most of its kinetic energy.

        A localised mode, which resembles no plane wave, is labelled "other".
        """
        coordinates = self.coordinates
        if len(coordinates.families) == 1:
            return [coordinates.families[0]] * vectors.shape[1]
        products: Any
        if self.reduction is not None and 0 <= wavenumber <= self.zone:
            products = chebyshev.chebval(2 * wavenumber / self.zone - 1, self._plane_wave_series)
        else:
            products = self._plane_waves(wavenumber)
        gram, momenta = np.split(products, [products.shape[1]])
        # Orthonormalise in order, so that the twist is taken about the centre of mass.
        shares = np.abs(np.linalg.solve(np.linalg.cholesky(gram), momenta.conj().T @ vectors)) ** 2
        kinds = np.array(coordinates.rigid_families)
        totals = np.array([shares[kinds == family].sum(axis=0) for family in coordinates.families])
        return [
            coordinates.families[best] if total > _COHERENT_SHARE else "other"
            for best, total in zip(totals.argmax(axis=0), totals.max(axis=0), strict=True)
        ]

    def _plane_waves(self, wavenumber: float) -> Complexes:
        """Return Wᴴ M(k) W stacked above M(k) W projected on the unknowns of ``pencil``.

        The columns of W are plane waves: each rigid motion times exp(i k x).
        """
        waves = self.coordinates.rigid * np.exp(1j * wavenumber * self.coordinates.heights)[:, None]
        momenta = lowered = self._momenta(wavenumber, waves)
        if self.reduction is not None:
            lowered = by_parts(self.reduction.basis.T.dot, momenta)
        return np.vstack([waves.conj().T @ momenta, lowered])

    @cached_property
    def _plane_wave_series(self) -> Complexes:
        """``_plane_waves`` as a Chebyshev series over the zone, since each sample is costly."""
        reach = np.abs(self.coordinates.heights).max() + self.full.shifts.max()
        places = chebyshev.chebpts1(_SPARE_TERMS + int(self.zone * reach / 2))
        samples = np.array([self._plane_waves(self.zone * (place + 1) / 2) for place in places])
        series = chebyshev.chebfit(places, samples.reshape(len(places), -1), len(places) - 1)
        return series.reshape(samples.shape)

    def _momenta(self, wavenumber: float, motions: Complexes) -> Complexes:
        """Multiply motions of ``full`` by M(k), without forming M(k)."""
        terms = zip(phases(self.full.shifts, wavenumber), self.full.mass, strict=True)
        return np.sum([factor * by_parts(block.dot, motions) for factor, block in terms], axis=0)
