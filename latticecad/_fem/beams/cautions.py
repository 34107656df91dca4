"""Reasons to distrust a frame."""

from collections.abc import Iterator

import numpy as np

from latticecad._base.arrays import Floats
from latticecad._base.errors import Caution
from latticecad._fem.beams.joints.junctions import junctions_of
from latticecad._fem.beams.structure import Structure

_MOST_PHASE = 2.7  # radians an element. The paper's thinnest struts have 2.2
_SOUND_PHASE = 1.5
# A strut's bending frequencies go as 1 / length², and about half of a buried length is rigid. So
# point joints put them out by about the share of the struts' length that is buried.
_MOST_BURIED_IN_POINTS = 0.05
_MOST_BURIED = 0.6  # of one strut. Finite joints were not fitted or judged beyond this
_MOST_FILL = 1.001  # of the cell, with overlaps counted twice: about 60% solid


def cautions_of(
    structure: Structure, variables: Floats, buried: Floats, omega: float
) -> Iterator[Caution]:
    """Warn of too few elements, stubby struts, high density or unsuitable point joints."""
    beams = structure.beams
    lengths = beams.lattice.lengths
    bending = (4 * np.pi * omega**2 / variables[beams.strut_variables]) ** 0.25
    # The phase that a strut spans. Linear stretching needs three times the elements.
    phase = float((np.maximum(bending, 3 * omega) * (lengths - buried.sum(axis=1))).max())
    if phase > _MOST_PHASE * beams.divisions:
        elements = int(phase / _SOUND_PHASE) + 1
        yield Caution(
            f"At this frequency {beams.divisions} elements a strut are too few, and the frame "
            f"model may be far off. Set elements = {elements} under [beam].",
            "few elements",
            elements=elements,
        )
    yield from stubby_struts(float((buried.sum(axis=1) / lengths).max()))
    fill = float(lengths @ variables[beams.strut_variables] / beams.lattice.volume)
    if fill > _MOST_FILL:
        yield Caution(
            "This lattice is more a solid with pores than a frame of beams, so the frame model's "
            "stiffness and waves may be far off. Use the solid model.",
            "dense lattice",
            fill=fill,
        )
    if beams.options.joints is None:
        share = _buried_share(structure, variables)
        if share > _MOST_BURIED_IN_POINTS:
            yield Caution(
                f"The frame's joints are points, but about {min(share, 1):.0%} of the struts' "
                "length lies inside them, so its figures are likely to be more than 5% off. Set "
                'joints = "finite" under [beam], or joints = "point" to keep the paper\'s model.',
                "point joints",
                buried_share=share,
            )


def stubby_struts(share: float) -> Iterator[Caution]:
    """Warn if too great a share of some strut's length lies inside its joints."""
    if share > _MOST_BURIED:
        yield Caution(
            f"Some struts lie {share:.0%} inside their joints, so they are hardly beams, and the "
            "frame model may be far off. Check the result on the solid model.",
            "stubby struts",
            buried_share=share,
        )


def _buried_share(structure: Structure, variables: Floats) -> float:
    """Estimate the share of the struts' length that lies inside their neighbours and balls."""
    beams, junctions = structure.beams, junctions_of(structure.beams.lattice)
    radii = np.sqrt(variables[: beams.area_count] / np.pi)
    around = np.einsum("jsg,jg->js", junctions.members, radii[junctions.groups])
    cosines = junctions.end_cosines
    sines = np.sqrt(1 - cosines**2)
    # A neighbour that points away encloses less and less, and one in line encloses nothing.
    depths = around[junctions.end_junctions] * np.where(cosines > 0, 1 / sines.clip(1e-3), sines)
    volumes = beams.lattice.split(variables)[1].clip(0) / structure.seating.densities
    balls = np.cbrt(volumes * 3 / (4 * np.pi))[junctions.mass_groups[junctions.end_junctions]]
    buried = np.maximum(depths.max(axis=1), balls - radii[junctions.end_groups])
    return float(buried[junctions.of_ends].sum() / beams.lattice.lengths.sum())
