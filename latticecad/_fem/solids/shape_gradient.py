"""How a solid mode's frequency moves when struts and joints thicken: Hadamard's formula.

If a free surface moves outward by V, then δ(ω²) = ∫ (σ : ε* - ω² ρ |u|²) V dS. It takes no new
mesh and no new solve. Stress is singular in the creases, so it is good to a few percent.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.distance import segment_distance
from latticecad._base.errors import InputError
from latticecad._bloch.medium import Mode
from latticecad._fem.meshing.tetmesh import boundary_faces, face_nodes
from latticecad._fem.solids.model import SolidModel
from latticecad._fem.solids.region import Region
from latticecad._geometry.kernel.tetrahedron import FACES, inverses, shape_gradients, shape_values
from latticecad._geometry.part.build import periodic_part
from latticecad._geometry.part.part import Part
from latticecad._geometry.part.tiling import surroundings
from latticecad._model.ball import Ball

# Three points on each face of the reference tetrahedron, and that face's outward area vector.
_FACE_POINTS = np.array([(np.eye(3) / 2 + 1 / 6) @ np.eye(4)[face[:3]] for face in FACES])
_FACE_AREAS = np.array([(0, 0, -1), (0, -1, 0), (1, 1, 1), (-1, 0, 0)]) / 2


_STEP = 1e-5  # relative, for the radii's derivatives
_ON_SURFACE = 0.03  # of a radius: how far a curved element's face may sink below the true one


class GrowthRates(NamedTuple):
    """How a part grows: a row for each strut or joint, and a column for each variable.

    ``struts`` and ``joints`` hold each radius's growth in mm. ``masses`` is the non-dimensional
    mass that each joint gains apart from that.
    """

    struts: Floats
    joints: Floats
    masses: Floats


def growth_rates(model: SolidModel) -> GrowthRates:
    """Return the derivatives of the strut radii, joint radii and joint masses by each size."""
    part, lattice = model.wedge.part, model.cell.lattice
    balls = {part.joint_groups[socket.joint]: socket.ball for socket in part.sockets}
    loads: dict[str, float | Ball] = {group: balls.get(group, 0.0) for group in model.cell.loads}
    cell = replace(model.cell, loads=loads, length=part.length * 1e-3)
    ideal = not any(len(socket.path) for socket in part.sockets)
    nudged = [
        (replace(cell, areas={**cell.areas, g: cell.areas[g] * (1 + _STEP)}), _STEP * cell.areas[g])
        for g in lattice.area_groups
    ]
    masses = np.zeros((len(part.joints), len(lattice.size_names)))
    for column, group in enumerate(lattice.mass_groups, len(lattice.area_groups)):
        gain, grown, step = 1.0, cell, 1.0
        if ball := balls.get(group):
            gain -= cell.material.density / ball.material.density  # it displaces polymer
            larger = replace(ball, diameter=ball.diameter * (1 + _STEP))
            grown = replace(cell, loads=loads | {group: larger})
            step = (larger.mass - ball.mass) / (cell.material.density * (part.length * 1e-3) ** 3)
        masses[np.array(part.joint_groups) == group, column] = gain
        nudged.append((grown, step))
    for group, diameter in cell.spheres.items():
        step = _STEP * (diameter or 1.0)
        nudged.append((replace(cell, spheres={**cell.spheres, group: diameter + step}), step))
    struts, joints = [], []
    for other, step in nudged:
        try:
            moved = periodic_part(other, ideal=ideal)
        except InputError as error:
            raise InputError(
                "a ball only just fits, so the part cannot grow and has no derivative. "
                "Use a smaller ball, or the frame model.",
                field="masses",
            ) from error
        growth = moved.joint_radii - part.joint_radii
        struts.append((moved.strut_radii - part.strut_radii) / step)
        # A jump, as when a ball takes another way in, is no derivative.
        joints.append(np.where(np.abs(growth) < 10 * _STEP * part.joint_radii, growth, 0) / step)
    return GrowthRates(np.transpose(struts), np.transpose(joints), masses)


class ShapeGradient:
    """The derivatives by the sizes of the density, and of the frequencies of a region's modes."""

    def __init__(self, model: SolidModel, body: Region, growth: GrowthRates) -> None:
        strut_rates, joint_rates, mass_rates = growth
        self._model = model
        part, mesh = model.wedge.part, body.mesh
        elements, sides = boundary_faces(mesh)
        cut = np.any(body.on_planes[face_nodes(mesh, elements, sides)].all(axis=1), axis=1)
        free = (mesh.regions[elements] == 0) & ~cut
        elements, sides = elements[free], sides[free]
        self._elements = mesh.tetrahedra[elements]
        nodes = body.points[self._elements]
        self._values = np.array([shape_values(points) for points in _FACE_POINTS])[sides]
        reference = np.array([shape_gradients(points) for points in _FACE_POINTS])[sides]
        inverse, sizes = inverses(np.einsum("eni,eqnj->eqij", nodes, reference))
        self._gradients = (reference @ inverse).swapaxes(2, 3)
        areas = (
            sizes
            / 3
            * np.linalg.norm(np.einsum("eqji,ej->eqi", inverse, _FACE_AREAS[sides]), axis=2)
        )
        self._lame, self._shear = body.elastic.lame[elements[0]], body.elastic.shear[elements[0]]

        points = (self._values @ nodes).reshape(-1, 3) * part.length
        near, struts, joints = _neighbourhood(part, mesh.points)
        rates = np.vstack([strut_rates[struts], joint_rates[joints]]) / part.length
        self._swept = areas.reshape(-1, 1) * _surface_rates(near, points, rates)
        self._lumped = np.zeros((len(mesh.points), mass_rates.shape[1]))
        for variable, gains in enumerate(mass_rates.T):
            if gains.any():
                inside = _within_joints(near, gains[joints] != 0, mesh.points) * body.point_volumes
                self._lumped[:, variable] = inside * body.share * gains.sum() / inside.sum()
        volume = model.volume * body.share / model.share
        self.density = (self._swept.sum(axis=0) + self._lumped.sum(axis=0)) / volume

    def omega(self, mode: Mode) -> Floats:
        """Return the derivatives of a mode's frequency, at a fixed wavenumber."""
        motion = self._model.point_motion(mode)
        local = motion[self._elements].view(float)[:, None]  # real and imaginary parts side by side
        slopes = (self._gradients @ local).reshape(-1, 3, 3, 2)
        strain = (slopes + slopes.swapaxes(1, 2)) / 2
        energy = 2 * self._shear * (strain**2).sum(axis=(1, 2, 3))
        energy += self._lame * (np.einsum("piic->pc", strain) ** 2).sum(axis=1)
        inertia = ((self._values @ local[:, 0]) ** 2).sum(axis=2).ravel()
        lumped = (np.abs(motion) ** 2).sum(axis=1) @ self._lumped
        return mode.omega * ((energy / mode.omega**2 - inertia) @ self._swept - lumped) / 2


def _neighbourhood(part: Part, points: Floats) -> tuple[Part, Floats, Floats]:
    """Return the struts around some points, and which strut or joint of the period each is."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = np.linalg.norm(points - centre, axis=1).max() + 1.1 * part.joint_radii.max()
    near = surroundings(part, centre, reach)
    assert near.sources is not None
    return near, *near.sources


def _surface_rates(near: Part, points: Floats, rates: Floats) -> Floats:
    """Return the growth rate of the strut or sphere under each surface point, or 0 in a socket."""
    starts = np.vstack([near.starts, near.joints])
    spans = np.vstack([near.ends - near.starts, 0 * near.joints])
    radii = np.concatenate([near.strut_radii, near.joint_radii])
    depth, owner = np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
    for index, (start, span, radius) in enumerate(zip(starts, spans, radii, strict=True)):
        height = segment_distance(start, span, points, np.zeros(3)) - radius
        owner[height < depth] = index
        depth = np.minimum(depth, height)
    return rates[owner] * (depth > -_ON_SURFACE * radii[owner])[:, None]


def _within_joints(near: Part, chosen: Floats, points: Floats) -> Floats:
    inside = np.zeros(len(points), dtype=bool)
    seats = {socket.joint: socket.seat_radius for socket in near.sockets}
    for joint in np.flatnonzero(chosen):
        radius = seats.get(int(joint), near.joint_radii[joint])
        inside |= np.linalg.norm(points - near.joints[joint], axis=1) < 1.001 * radius
    return inside
