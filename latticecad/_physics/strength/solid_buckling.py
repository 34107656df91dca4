"""Linear buckling of a solid, with its own stress and geometric stiffness.

A search of the whole zone would take hours. So the frame with finite joints searches it, and names
the wave vectors and symmetry classes of its lowest modes. The solid is solved in those.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._bloch.medium import ModeShape
from latticecad._fem.beams.model import FrameModel
from latticecad._fem.solids.region import projected
from latticecad._linalg.stability import least_stable_near, plane_polarised
from latticecad._physics.strength.frame_buckling import MODES, FrameBuckling
from latticecad._physics.strength.frame_stress import LoadedFrame
from latticecad._physics.strength.solid_stress import LoadedSolid
from latticecad._symmetry.representation import ModeRepresentation

MOST_CLASSES = 3
# A class is solved if the frame puts it within this factor of the least so far on the solid.
RIVAL = 1.25
# The frame's own minimum has less symmetry than a sample, and so costs more. A sample within this
# factor of it is solved first.
_NEAR_ENOUGH = 1.02
# Stress has no bound in a crease, so on a fine mesh a speck of material there would buckle first,
# as any does near a strain of 0.3. The stress that drives buckling is held to half of that.
_MOST_STRAIN = 0.15


class Solved(NamedTuple):
    """The solid's lowest buckling mode in one symmetry class."""

    stress: float
    ratio: float  # to the frame's
    wave_vector: Floats
    representation: ModeRepresentation
    fields: Floats  # (field, node, axis)


class SolidBuckling:
    """The buckling stresses of a loaded solid, in the classes of the frame's lowest modes."""

    def __init__(self, solid: LoadedSolid) -> None:
        self._solid, cell = solid, solid.cell
        frame = FrameModel.of(replace(cell, beam=replace(cell.beam, joints="finite")))
        self._guide = FrameBuckling(LoadedFrame(frame)).candidates
        self._geometric = solid.geometric(_MOST_STRAIN / self._guide.stresses.min())

    @cached_property
    def critical(self) -> Solved:
        return min(self._solved.values(), key=lambda solved: solved.stress)

    @cached_property
    def stresses(self) -> Floats:
        """The stress for each of the frame's modes. Those not solved are the frame's, scaled."""
        stresses = np.maximum(self.critical.ratio * self._guide.stresses, self.critical.stress)
        for entry, solved in self._solved.items():
            stresses[entry] = solved.ratio * self._guide.stresses[entry]
        return stresses

    def shape(self) -> ModeShape:
        """Return the critical mode, on one whole period."""
        region, (_, _, wave_vector, rho, fields) = self._solid.region, self.critical
        mixtures = np.array([rho(each).T @ rho.mode for each in region.maps])
        motion = region.whole_motion(fields, mixtures, wave_vector)
        return replace(self._solid.shape(), displacement=motion, wave_vector=wave_vector)

    @cached_property
    def _solved(self) -> dict[int, Solved]:
        """The solution for each of the frame's modes that may govern. A class is solved once."""
        region, (stresses, wave_vectors, modes) = self._solid.region, self._guide
        order = np.argsort(stresses[:-1], kind="stable").tolist()
        if stresses[order[0]] > _NEAR_ENOUGH * stresses[-1]:
            order.insert(0, len(stresses) - 1)
        classes: dict[bytes, Solved] = {}
        solved = {}
        for entry in order:
            if classes and stresses[entry] > RIVAL * min(each.stress for each in classes.values()):
                break
            wave_vector = wave_vectors[entry]
            peers = slice(entry, entry - entry % MODES + MODES)  # the rest at its wave vector
            mode = plane_polarised(modes[peers], stresses[peers])
            rho = ModeRepresentation(self._solid.layout.lattice, region.maps, wave_vector, mode)
            steps = [np.outer(vector, [0, 0, 0, 1]) for vector in (np.zeros(3), *region.vectors)]
            characters = [np.trace(rho(each + step)) for each in region.maps for step in steps]
            key = np.rint(1e4 * np.r_[wave_vector, characters]).astype(int).tobytes()
            if key not in classes:
                if len(classes) == MOST_CLASSES:
                    break
                stress, fields = self._solve(rho, stresses[entry])
                classes[key] = Solved(stress, stress / stresses[entry], wave_vector, rho, fields)
            solved[entry] = classes[key]
        return solved

    def _solve(self, representation: ModeRepresentation, guess: float) -> tuple[float, Floats]:
        solid = self._solid
        basis = solid.region.basis(representation, solid.used)
        stiffness, geometric = (projected(m, basis) for m in (solid.stiffness, self._geometric))
        stress, mode = least_stable_near(stiffness, geometric, guess)
        return stress, (basis @ mode).reshape(-1, *solid.region.points.shape)
