"""The part of a period on which a problem with some symmetry is solved."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Bools, Complexes, Floats, Ints, Matrix
from latticecad._fem.meshing.wedge import ON_PLANE, Wedge
from latticecad._fem.solids.body import MeshedCell
from latticecad._geometry.kernel.tetrahedron import MIRRORED
from latticecad._symmetry.basis import Orbits, adapted_basis, moved

# Gives the orthogonal matrix ρ(g) of an affine map g (3 × 4, in units of L).
Representation: TypeAlias = Callable[[Floats], Floats]


class Region(MeshedCell):
    """The meshed fundamental region of a symmetry subgroup, made of images of the wedge.

    The subgroup is the rows ``kept`` of the wedge's maps.

    Attributes:
        maps: The subgroup's affine maps (3 × 4), in units of L, with the identity first.
        share: The share of a period that the region holds.
        on_planes: For each point, which of the wedge's planes it is an image of a point on.
    """

    def __init__(self, wedge: Wedge, kept: Ints) -> None:
        part, maps = wedge.part, wedge.domain.maps
        self.wedge, self.share = wedge, 1 / len(kept)
        self.maps = maps[kept] / (1, 1, 1, part.length)
        self.vectors = part.vectors[: part.periodic] / part.length
        # Each image of the wedge is one of the subgroup's images of the first in its coset.
        products = wedge.domain.products[kept]
        firsts, self._cosets = np.unique(products.min(axis=0), return_inverse=True)
        self._members = (products[:, firsts[self._cosets]] == np.arange(len(maps))).argmax(axis=0)
        unfolded = wedge.unfolded(maps[firsts]) if len(kept) > 1 else wedge.period
        self.on_planes = wedge.on_planes[unfolded.sources]
        super().__init__(unfolded.mesh, part.length)

    @cached_property
    def orbits(self) -> Orbits:
        """The orbits under the subgroup and the lattice translations, which tie the faces."""
        return self.orbits_under(self.maps)

    def orbits_under(self, maps: Floats) -> Orbits:
        """Return the orbits under a group that includes the region's own subgroup."""
        among = (self.on_planes.sum(axis=1) > 0) | (len(maps) > len(self.maps))
        return Orbits.of_points(self.points, maps, self.vectors, among, ON_PLANE)

    @cached_property
    def in_period(self) -> tuple[Ints, Ints]:
        """For each point of the whole period, the indices of its source point here and of the map.

        The map takes the source to the point, up to a lattice translation.
        """
        whole = self.wedge.period.mesh
        images = whole.tetrahedra.reshape(len(self._cosets), -1, 10)
        own = self.mesh.tetrahedra.reshape(-1, *images.shape[1:])
        points, members = np.empty((2, len(whole.points)), dtype=int)
        for image, coset, member in zip(images, self._cosets, self._members, strict=True):
            proper = np.linalg.det(self.maps[member, :, :3]) > 0
            points[image] = own[coset] if proper else own[coset][:, MIRRORED]
            members[image] = member
        return points, members

    def whole_motion(
        self, fields: Complexes, mixtures: Complexes, wave_vector: Floats
    ) -> Complexes:
        """Return a Bloch mode's displacement at every point of the period.

        ``fields`` is (field, point, axis). The mode's image under each map is the mixture of them
        that its row of ``mixtures`` gives.
        """
        points, members = self.in_period
        maps = self.maps[members]
        motion = np.einsum("fni,nf->ni", fields[:, points], mixtures[members])
        whole = self.wedge.period.mesh.points / self.wedge.part.length
        phases = np.exp(1j * (whole - moved(self.points[points], maps)) @ wave_vector)
        return np.einsum("nij,nj->ni", maps[:, :, :3], motion) * phases[:, None]

    def basis(self, representation: Representation, used: Bools | bool = True) -> Matrix:
        """Return the adapted basis of the fields F with F(g x) = R F(x) ρ(g)ᵀ, where g turns by R.

        F has a column for each row of ρ. The basis's rows go by field, then point, then axis. It
        is zero at points that are not ``used``.
        """
        actions = np.array([np.kron(representation(m), m[:, :3]) for m in self.orbits.maps])
        basis = adapted_basis(self.orbits, actions)
        rows = np.arange(basis.shape[0]).reshape(len(self.points), -1, 3)
        columns = np.unique(basis[rows[used].ravel()].indices)
        return basis[rows.swapaxes(0, 1).ravel()][:, columns]


def projected(matrix: Matrix, basis: Matrix) -> Matrix:
    """Return Bᵀ diag(A, …, A) B for B from ``Region.basis``, with one block A per field."""
    fields = basis.shape[0] // matrix.shape[0]
    return basis.T.tocsr() @ sparse.block_diag([matrix] * fields, format="csr") @ basis
