"""One cell of the frame between two faces, with the derivatives of its matrices."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._bloch.blocks import distinct_shifts
from latticecad._fem.beams.assembly import Assembly
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.beams.structure import Beams
from latticecad._model.cells.symmetry import find_symmetries
from latticecad._physics.panel.frame_footprint import FrameFootprint, Patches
from latticecad._physics.panel.orders import Orders, Plane
from latticecad._physics.panel.slab import Contact, FlatFootprint, Footprint, Points, Slab, condense
from latticecad._physics.sample.layer import TwoPort
from latticecad._symmetry.basis import Orbits
from latticecad._symmetry.classes import SymmetryClass, class_basis, levelled_heights

_LEVEL = 1e-6  # of L: heights that differ by less are equal


class SlabLayout:
    """The numbering, symmetry basis and assembly maps of a frame slab, for any sizes.

    Attributes:
        face_basis: From a face's unknowns to the six of each node.
        flush: Whether every strut that crosses a face has a node there, for a plate to hold.
        lags: For each block of the assemblies, how far sideways its entries reach.
        whole: The slab's K and M.
        shared: Half of the K and M of all that lies in a face, since two cells share it.
    """

    def __init__(self, beams: Beams, oblique: bool) -> None:
        self.beams, self.plane, self._oblique = beams, Plane(beams.lattice), oblique
        normal = self.plane.axes[0]
        self.symmetries = [
            each
            for each in find_symmetries(beams.lattice, keeping=normal)
            if self.plane.keeps(each.rotation, oblique=oblique)
        ]
        orbits = Orbits.of_permutations(
            np.array([each.rotation for each in self.symmetries]),
            np.array([beams.node_images(each) for each in self.symmetries]),
        )
        self._heights = heights = levelled_heights(beams.nodes @ normal, orbits, 1.0)
        driven = SymmetryClass(("longitudinal",), np.ones((1, len(self.symmetries))))
        self._basis = class_basis(orbits, driven, 6)

        # An end of an element is in the next cell if its unknowns stand one period further on.
        starts = beams.nodes[beams.ends[:, 0]] @ normal
        levels = np.column_stack([starts, starts + beams.spans @ normal]) - heights[beams.ends]
        in_next = levels > levels.min(axis=1, keepdims=True) + _LEVEL
        self.in_face = np.abs(heights) < _LEVEL
        self.lying = self.in_face[beams.ends].all(axis=1) & ~in_next.any(axis=1)
        outer = self.in_face.copy()
        outer[beams.ends[in_next]] = True
        self.flush = bool((outer == self.in_face).all())
        on_face = abs(self._basis).T @ np.repeat(outer, 6) > 0
        self.face_size = size = int(on_face.sum())
        self.face_basis = self._basis.toarray()[:, on_face]
        self._near = np.where(on_face, np.cumsum(on_face) - 1, 2 * size + np.cumsum(~on_face) - 1)

        joints = self.in_face[: len(beams.lattice.joints)]
        owed = beams.linear_maps(in_next, np.zeros(1, dtype=bool))
        face = beams.linear_maps(np.column_stack([self.lying] * 2), joints)
        self.lags = distinct_shifts(
            np.concatenate([self._reach(beams.whole, part)[1] for part in (1, 2)] + [[0]]), None
        )[0]
        # The periodic blocks count each face with the cell ahead of it. The slab gives back its
        # neighbour's part of its near face, and takes its own part of the far one.
        moves = [(beams.whole, 0, 1), (owed, 0, -1), (owed, 1, 1), (face, 0, -0.5), (face, 1, 0.5)]
        self.whole = [self._gathered(moves, part, len(on_face) + size) for part in (1, 2)]
        self.shared = [self._gathered([(face, 0, 0.5)], part, size) for part in (1, 2)]

    @cached_property
    def patches(self) -> Patches:
        return Patches(self)

    @cached_property
    def rigid_plate(self) -> tuple[Orders, Floats]:
        """The specular order, and the face's unknowns for a unit normal motion of a rigid plate."""
        motion = np.tile(np.r_[self.plane.axes[0], 0, 0, 0], len(self.beams.nodes))
        return Orders.specular(self.plane), motion @ self.face_basis

    def _reach(self, maps: tuple[Floats, Assembly, Assembly], part: int) -> tuple[Ints, Floats]:
        """Return how many cells ahead, and how far sideways, each entry of K or M reaches."""
        assembly, nodes = maps[1:][part - 1], self.beams.nodes
        rows, columns = assembly.rows // 6, assembly.columns // 6
        spans = (maps[0][assembly.blocks] + nodes[columns] - nodes[rows]) @ self.plane.axes.T
        ahead = np.rint(spans[:, 0] - self._heights[columns] + self._heights[rows]).astype(int)
        return ahead, spans[:, 1] * self._oblique

    def _gathered(self, moves: list[tuple], part: int, size: int) -> Assembly:
        """Assemble the slab's K (``part`` 1) or M (2) as a sum of pieces of the periodic frame.

        Each of ``moves`` is a piece's ``linear_maps``, the face that it is put on (0 for the near
        one, 1 for the far one), and the factor that it is added with.
        """
        entries, count = [], len(self.lags)
        for maps, face, factor in moves:
            ahead, sideways = self._reach(maps, part)
            blocks = (ahead + 1) * count + np.abs(sideways[:, None] - self.lags).argmin(axis=1)
            own = maps[part].projected(self._basis, blocks, 3 * count)
            ahead, lags = own.blocks // count - 1, own.blocks % count
            rows = self._near[own.rows] + self.face_size * (face + (ahead < 0))
            columns = self._near[own.columns] + self.face_size * (face + (ahead > 0))
            weights = sparse.coo_array(own.weights)
            places = (each[weights.row] for each in (lags, rows, columns))
            entries.append([*places, weights.col, factor / self.plane.area * weights.data])
        merged = map(np.concatenate, zip(*entries, strict=True))
        return Assembly.of_entries((count, size, size), *merged, count=weights.shape[1])


slab_layout = lru_cache(maxsize=8)(SlabLayout)


@lru_cache(maxsize=32)
def _transposed(assembly: Assembly) -> Matrix:
    return assembly.weights.T.tocsr()


class FrameSlab(Slab):
    def __init__(self, frame: FrameModel, oblique: bool) -> None:
        self.frame, self.layout = frame, slab_layout(frame.beams, oblique)
        self.face_size, self.size = self.layout.face_size, self.layout.whole[0].shape[1]

    def condensed(self, points: Points) -> tuple[TwoPort, Complexes]:
        stiffness, mass = (self.filled(self.layout.whole, part, points.distinct) for part in (0, 1))
        return condense(stiffness, mass, self.face_size, points)

    def footprint(self, *, bends: bool) -> Footprint:
        return FrameFootprint(self) if bends else RigidFrameFootprint(self)

    def filled(self, pair: list[Assembly], part: int, wavenumbers: Floats) -> Complexes:
        """Return the K (0) or the M (1) of a pair of assemblies, at each sideways wavenumber."""
        blocks = pair[part].dense(self.frame.coefficients[part])
        sums = self._phases(wavenumbers) @ blocks.reshape(len(blocks), -1)
        return sums.reshape(-1, *blocks.shape[1:])

    def form_gradient(
        self,
        pair: list[Assembly],
        factors: tuple[complex | None, Floats | None],
        wavenumbers: Floats,
        left: Complexes,
        right: Complexes,
    ) -> Floats:
        """Differentiate Re Σ left* (a K + b M) right by each size, where ``factors`` are a and b.

        None stands for zero. The vectors are (point, cell, unknown), and the result (point, size).
        """
        products, phases = left.conj().mT @ right, self._phases(wavenumbers)
        slopes = np.zeros((len(self.frame.variables), len(products)))
        for part, (each, factor) in enumerate(zip(pair, factors, strict=True)):
            if factor is not None:
                entries = products[:, each.rows, each.columns] * phases[:, each.blocks]
                slopes += self.frame.chain(part, _transposed(each) @ (factor * entries.T).real)
        return slopes.T

    def _phases(self, wavenumbers: Floats) -> Complexes:
        return np.exp(1j * np.outer(wavenumbers, self.layout.lags))


class RigidFrameFootprint(FlatFootprint):
    """A frame's face on a rigid plate, with the full mass of the struts and balls in that face."""

    def __init__(self, slab: FrameSlab) -> None:
        super().__init__(*slab.layout.rigid_plate)
        self._slab = slab

    def contact(self, points: Points, end: int) -> Contact:
        mass = self._slab.filled(self._slab.layout.shared, 1, points.distinct)
        inertia = -(points.omegas[:, None, None] ** 2) * mass
        return super().contact(points, end)._replace(stiffness=inertia)

    def gradient(self, points: Points, _: int, *fields: tuple[Complexes, ...]) -> Floats:
        """Return this end's term of the adjoint gradient. See ``FrameFootprint.gradient``."""
        right, left = (field[0][:, None] for field in fields)
        factors = None, points.omegas**2
        shared = self._slab.layout.shared
        return self._slab.form_gradient(shared, factors, points.wavenumbers, left, right)
