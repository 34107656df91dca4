"""The whole part as a solid: its meshed hubs, each condensed once, and joined at their ports."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from latticecad._base import limits, progress
from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._base.errors import Caution, InputError
from latticecad._base.graphs import components
from latticecad._bloch.medium import ModeShape
from latticecad._fem.meshing.hub_meshes import HubCopies, distinct_hubs, mesh_hubs
from latticecad._fem.meshing.mesher import CRUMB
from latticecad._fem.meshing.tetmesh import Mesh, connected_pieces, submesh
from latticecad._fem.solids.assembly import von_mises
from latticecad._fem.solids.superelement import Superelement
from latticecad._geometry.filling.filling import whole_part
from latticecad._geometry.part.bodies import with_fewer_facets
from latticecad._geometry.part.ends import ends_of
from latticecad._geometry.specimen import Specimen
from latticecad._physics.part.model import PartModel
from latticecad._physics.part.supports import NO_LOAD_PATH, Supported, rigid_links
from latticecad._physics.strength.solid_yield import BALL_SHARE, ball_means, merged_samples

# A node can have the greatest mean over a ball only if its own elements' mean is this share of it.
_RIVAL_STRESS = 0.8
# A copy with less than this share of the strain energy of another like it cannot yield first.
_RIVAL_ENERGY = 0.05
_FIRST_NODES = 50  # whose means are taken before any is known
_LEAST_STRESS_PATTERN = 1e-3  # of the greatest, in the energy norm: fainter ones add nothing to G


@dataclass(frozen=True, eq=False)
class _Copies:
    """A superelement and all its instances in the part.

    Attributes:
        motions: For each copy, the map (3 × 4) that puts it in place.
        links: For each copy, the part's number for each of its ports.
    """

    element: Superelement
    motions: Floats
    links: Ints


def solid_part(specimen: Specimen, level: int = 0) -> "SolidPart":
    """Mesh a specimen and build its solid model. Each ``level`` above 0 refines the mesh."""
    limits.SOLID_PART_STRUTS.check(specimen.strut_count, field="model")
    direction = specimen.cell.direction
    part = with_fewer_facets(whole_part(specimen), direction)
    hubs, centres = distinct_hubs(part, ends_of(part, direction))
    meshes = mesh_hubs([each.hub for each in hubs], part, level)
    payload = specimen.part.payload / (part.material.density * (1e-3 * part.length) ** 3)
    return SolidPart(list(zip(hubs, meshes, strict=True)), centres, part.length, direction, payload)


class SolidPart(PartModel):
    """The solid model of a whole part, assembled from superelements.

    The unknowns are each instance's interior modes, six per strut interface, then the top's six.
    """

    name = "solid"

    def __init__(
        self,
        hubs: list[tuple[HubCopies, Mesh]],
        centres: Floats,
        length: float,
        direction: Floats,
        payload: float,
    ) -> None:
        """``centres`` are those of the ports in mm, with the base's and the top's last."""
        self._given: tuple[Any, ...] = hubs, centres, length, direction, payload
        self._copies = _joined_to_base(list(_placed(hubs, length, len(centres))), len(centres))
        with progress.task("Solving the part's joints", len(self._copies)) as advance:
            for each in self._copies:
                each.element.condense()
                advance()
        self._centres = centres / length
        spread = _spread(self._copies, self._centres)
        self._spread = sparse.csr_array(spread[:, np.r_[: spread.shape[1] - 12, -6:0]])
        base_shift = spread[:, -12:-9] @ direction
        whole = [
            self._diagonal([getattr(each.element, name) for each in self._copies])
            for name in ("stiffness", "mass")
        ]
        matrices = [self._reduced(matrix) for matrix in whole]
        on_base = [self._spread.T @ (matrix @ base_shift) for matrix in whole]
        mass = sum(len(each.motions) * each.element.weight for each in self._copies)
        super().__init__(Supported(*matrices, *on_base), direction, float(mass), payload)

    @property
    def tetrahedra(self) -> int:
        """The number of tetrahedra in the whole part, over all superelement instances."""
        return sum(len(each.motions) * len(each.element.mesh.tetrahedra) for each in self._copies)

    @cached_property
    def loaded(self) -> "SolidPart":
        """The model for strength, with empty sockets, since a ball need not touch its seat."""
        hubs, *rest = self._given
        if not any(mesh.regions.any() for _, mesh in hubs):
            return self
        return SolidPart([(hub, submesh(mesh, mesh.regions == 0)) for hub, mesh in hubs], *rest)

    def cautions(self, omega: float) -> list[Caution]:
        highest = min(each.element.highest_omega for each in self._copies)
        if omega <= highest:
            return []
        text = (
            f"The solid resolves only the lowest {highest / omega:.0%} of the frequencies asked "
            "for. Modes and peaks above that may be too high, so use the frame there."
        )
        return [Caution(text, "unresolved joints", ratio=omega / highest)]

    def geometric(self, motion: Floats) -> Matrix:
        blocks = []
        for each, amounts in self._amounts(motion):
            # G is linear in the stress, and many copies have few independent patterns of it.
            element = each.element
            sizes, mixtures = np.linalg.eigh(amounts @ element.stiffness @ amounts.T)
            mixtures = mixtures[:, sizes >= _LEAST_STRESS_PATTERN**2 * sizes.max()]
            patterns = [element.geometric(pattern) for pattern in mixtures.T @ amounts]
            blocks.append(
                np.tensordot(mixtures, np.reshape(patterns, (-1, *element.mass.shape)), 1)
            )
        moments = self._top_moments(motion)
        turning = np.trace(moments) * np.eye(3) - (moments + moments.T) / 2
        top = sparse.block_diag([sparse.csr_array((len(motion) - 3,) * 2), turning])
        return sparse.csr_array(self._reduced(self._diagonal(blocks)) + top)

    def stresses(self, motion: Floats) -> tuple[Floats, Floats]:
        """Return the locally averaged stress at nodes that may yield first, and their places."""
        found, places, greatest = [], [], 0.0
        for each, amounts in self._amounts(motion):
            element = each.element
            energies = np.einsum("ci,ij,cj->c", amounts, element.stiffness, amounts, optimize=True)
            for copy in np.argsort(-energies)[: (energies >= _RIVAL_ENERGY * energies.max()).sum()]:
                nodes, means = _greatest_means(element, amounts[copy], greatest)
                greatest = means.max(initial=greatest)
                found.append(means)
                places.append(_moved(element.points[nodes], each.motions[copy]))
        return np.concatenate(found), np.vstack(places)

    def stressed_shape(self) -> tuple[ModeShape, Floats]:
        """Return the part under a unit force, and at each point the mean stress of its elements."""
        stresses = [
            _node_means(each.element, _von_mises(each.element, copy))[
                np.unique(each.element.surface)
            ]
            for each, amounts in self._amounts(self.deflection)
            for copy in amounts
        ]
        return self.shape(self.deflection), np.concatenate(stresses)

    def shape(self, motion: Complexes) -> ModeShape:
        """Return the part's surface as six-node triangles, with a motion."""
        points, faces, moves, count = [], [], [], 0
        for each, amounts in self._amounts(motion):
            element = each.element
            nodes, own = np.unique(element.surface, return_inverse=True)
            local = (element.basis @ amounts.T).reshape(-1, 3, len(amounts))[nodes]
            for copy, placing in enumerate(each.motions):
                points.append(_moved(element.points[nodes], placing))
                moves.append(local[:, :, copy] @ placing[:, :3].T)
                faces.append(count + own)
                count += len(nodes)
        return ModeShape(
            np.vstack(points), np.vstack(faces), np.vstack(moves), np.ones(count), np.zeros(3)
        )

    def _top_moments(self, motion: Floats) -> Floats:
        """Return Σ f rᵀ for the forces f that the top puts on its nodes, at r from its middle.

        As the top turns, those nodes move on arcs, and so the forces stiffen or soften it.
        """
        moments, top = np.zeros((3, 3)), len(self._centres) - 1
        for each, amounts in self._amounts(motion):
            for copy, port in np.argwhere(each.links == top):
                placing = each.motions[copy] - np.outer(self._centres[top], (0, 0, 0, 1))
                own = each.element.end_moments[port] @ amounts[copy]
                moments += placing[:, :3] @ own @ placing.T
        return moments

    def _amounts(self, motion: Floats) -> Iterator[tuple[_Copies, Floats]]:
        """Yield each superelement with its local displacements, one row per instance."""
        ends = np.cumsum([len(each.motions) * len(each.element.mass) for each in self._copies])
        for each, amounts in zip(self._copies, np.split(self._spread @ motion, ends), strict=False):
            yield each, amounts.reshape(len(each.motions), -1)

    def _diagonal(self, blocks: list[Floats]) -> Matrix:
        """Build a block diagonal matrix with a block per instance, given singly or per element."""
        stacks = []
        for each, block in zip(self._copies, blocks, strict=True):
            count = len(each.motions)
            stack = np.broadcast_to(block, (count, *block.shape[-2:])).copy()
            stacks.append(sparse.bsr_array((stack, np.arange(count), np.arange(count + 1))))
        return sparse.block_diag(stacks, format="csr")

    def _reduced(self, matrix: Matrix) -> Matrix:
        reduced = sparse.csr_array(self._spread.T @ (matrix @ self._spread))
        reduced.eliminate_zeros()
        return reduced


def _placed(hubs: list[tuple[HubCopies, Mesh]], length: float, ports: int) -> Iterator[_Copies]:
    """Yield a superelement for each connected piece of each hub's mesh that has a port."""
    for copies, mesh in hubs:
        motions, links = np.array(copies.motions) / (1, 1, 1, length), np.array(copies.links)
        for piece in connected_pieces(mesh):
            element = Superelement(piece, copies.hub, length)
            if len(element.ports) and element.weight > CRUMB * element.strut_radii.min() ** 3:
                yield _Copies(element, motions, links[:, element.ports] % ports)


def _joined_to_base(copies: list[_Copies], ports: int) -> list[_Copies]:
    """Drop the instances that are not connected to the base. Raise InputError if the top is not."""
    pairs = [np.broadcast_arrays(each.links[:, :1], each.links) for each in copies]
    rows, columns = (np.concatenate([pair[n].ravel() for pair in pairs]) for n in (0, 1))
    pieces = components(np.column_stack([rows, columns]), ports)
    if pieces[-1] != pieces[-2]:
        raise InputError(NO_LOAD_PATH, field="part")
    kept = [(each, pieces[each.links[:, 0]] == pieces[-1]) for each in copies]
    return [
        replace(each, motions=each.motions[held], links=each.links[held])
        for each, held in kept
        if held.any()
    ]


def _spread(copies: list[_Copies], centres: Floats) -> Matrix:
    """Return the matrix from the global unknowns, with the base's, to every instance's own."""
    used = np.unique(np.concatenate([each.links.ravel() for each in copies]))
    modes = [len(each.element.mass) - 6 * each.links.shape[1] for each in copies]
    first_port = sum(count * len(each.links) for count, each in zip(modes, copies, strict=True))
    entries, row, column = [], 0, 0
    for each, count in zip(copies, modes, strict=True):
        turns, (repeats, ports) = each.motions[:, :, :3], each.links.shape
        places = each.element.centres @ turns.mT + each.motions[:, None, :, 3]
        blocks = rigid_links((places - centres[each.links]).reshape(-1, 3)).reshape(
            repeats, ports, 2, 3, 6
        )
        blocks = turns.mT[:, None, None] @ blocks
        blocks[:, :, 1] *= np.linalg.det(turns)[:, None, None, None]  # a mirror reverses a rotation
        rows = row + np.arange(repeats * (6 * ports + count)).reshape(repeats, -1)
        columns = (
            first_port + 6 * np.searchsorted(used, each.links)[:, :, None, None] + np.arange(6)
        )
        shape = (repeats, ports, 6, 6)
        entries.append(
            np.broadcast_arrays(
                blocks.reshape(shape), rows[:, : 6 * ports].reshape(*shape[:3], 1), columns
            )
        )
        entries.append(
            (np.ones(repeats * count), rows[:, 6 * ports :], column + np.arange(repeats * count))
        )
        row, column = row + rows.size, column + repeats * count
    values, rows, columns = (np.concatenate([e[n].ravel() for e in entries]) for n in range(3))
    matrix = sparse.csc_array((values, (rows, columns)), (row, first_port + 6 * len(used)))
    matrix.eliminate_zeros()
    return matrix


def _von_mises(element: Superelement, amounts: Floats) -> Floats:
    return von_mises(element.stresses(amounts))[element.strained]


def _node_means(element: Superelement, stresses: Floats) -> Floats:
    """Return, for each node, the mean stress of the strained tetrahedra that it belongs to."""
    nodes, volumes = (
        element.mesh.tetrahedra[element.strained],
        element.quadrature[1][element.strained],
    )
    totals, weights = (
        np.bincount(nodes.ravel(), each.sum(axis=1).repeat(10), len(element.points))
        for each in (volumes * stresses, volumes)
    )
    return totals / np.maximum(weights, np.finfo(float).tiny)


def _greatest_means(element: Superelement, amounts: Floats, known: float) -> tuple[Ints, Floats]:
    """Return the nodes whose locally averaged stress may rival ``known``, and those averages."""
    stresses = _von_mises(element, amounts)
    roughly = _node_means(element, stresses)
    places, volumes = (each[element.strained] for each in element.quadrature)
    order = np.argsort(-roughly)

    def means_at(chosen: Ints) -> Floats:
        means, radii = np.zeros(len(chosen)), BALL_SHARE * element.strut_radii[chosen]
        for radius in np.unique(radii):
            points, sums = merged_samples(places, volumes, stresses, radius)
            centres = element.points[chosen[radii == radius]]
            tree = cKDTree(points, balanced_tree=False)
            means[radii == radius] = ball_means(centres, radius, tree, sums)
        return means

    known = known or means_at(order[:_FIRST_NODES]).max(initial=0)
    rivals = order[: (roughly > _RIVAL_STRESS * known).sum()]
    return rivals, means_at(rivals)


def _moved(points: Floats, motion: Floats) -> Floats:
    return points @ motion[:, :3].T + motion[:, 3]
