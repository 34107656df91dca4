"""Where the panel's model does not hold: when a plate is taken as rigid, and what to warn of."""

from collections.abc import Sequence

import numpy as np

from latticecad._base.errors import Caution, InputError
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.structure import structure_of
from latticecad._fem.solids.model import SolidModel
from latticecad._geometry.specimen import Specimen
from latticecad._model.cells.lattice import TOLERANCE
from latticecad._model.design import length_mm
from latticecad._model.media import substance_of
from latticecad._physics.panel.frame_slab import slab_layout
from latticecad._physics.panel.orders import Plane

_WIDE = 2.0  # wavelengths. Sound bends round the edges of a panel that is narrower
_SIDES = ("before", "after")


def why_rigid(specimen: Specimen, end: int | None) -> Caution | None:
    """Return a warning if the base plate (0) or top plate (1) is modelled as rigid, else None.

    With no ``end``, the plates are under a static load, and the media do not matter.
    """
    if not specimen.part.end_plates:
        return Caution(
            "The part has no end plates, so a fluid would flood it. The transmission is that of "
            "the lattice sealed by two rigid plates of no mass, which are not in the STL. Real "
            'plates can change it greatly: add end_plates = "1 mm" under [part].',
            "no plates",
        )
    if specimen.cell.lattice.periodic < 3:
        return Caution(
            "The cell has free sides, so it is not a wide panel. The transmission is that of "
            "separate columns between rigid plates, and real plates that bend can pass far less. "
            "Set periodic = 3.",
            "not a panel",
        )
    if end is not None and specimen.media and substance_of(specimen.media[end]) is None:
        return Caution(
            f"The medium {_SIDES[end]} the part has only an impedance, so its plate is taken as "
            "rigid, and one that bends can pass far less. Bending needs the medium's density and "
            f'speed: give a name, or {_SIDES[end]} = {{ density = "1025 kg/m³", speed = '
            '"1500 m/s" }.',
            f"impedance {_SIDES[end]}",
        )
    if not slab_layout(structure_of(specimen.cell).beams, False).flush:
        return Caution(
            "Some struts cross the part's faces between two nodes of the frame, so the plates are "
            "taken as rigid, and ones that bend can pass far less. Draw the cell with a joint "
            "wherever a strut crosses a face.",
            "no joint at face",
        )
    return None


def require_bending(specimen: Specimen) -> None:
    """Raise InputError if either plate is modelled as rigid, which rules out oblique incidence."""
    for end in (0, 1):
        if reason := why_rigid(specimen, end):
            raise InputError(
                f"sound at an angle needs plates that bend. {reason}", field="media.angle"
            )


def panel_cautions(specimen: Specimen, layers: Sequence[Medium]) -> list[Caution]:
    """List the ways in which the printed part is not the panel that the model solves."""
    reasons = list(dict.fromkeys(why_rigid(specimen, end) for end in (0, 1)))
    found = [reason for reason in reasons if reason]
    if None in reasons:
        omega = specimen.cell.omega
        checks = _narrow(specimen, omega), _grating(specimen, omega), _balls(specimen)
        found += [caution for caution in (*checks, _shifted_cut(layers[0])) if caution]
    return found


def _wavelengths(specimen: Specimen, omega: float) -> list[float]:
    """Return the sound's wavelength, in L, in each medium whose speed is known."""
    known = [each for each in map(substance_of, specimen.media or ()) if each]
    return [2 * np.pi * each.speed / specimen.material.bar_speed / omega for each in known]


def _narrow(specimen: Specimen, omega: float) -> Caution | None:
    plane, length = Plane(specimen.cell.lattice), length_mm(specimen)
    spans = 2 * np.pi / np.linalg.norm(plane.reciprocals, axis=1) * specimen.part.cells[1:]
    if shape := specimen.shape:
        spans = np.ptp(shape.vertices @ plane.axes[1:].T, axis=0) / length
    width, wavelength = spans.min() * length, min(_wavelengths(specimen, omega)) * length
    if width >= _WIDE * wavelength:
        return None
    return Caution(
        f"The transmission is that of a panel with no edges, but this part is {width:.3g} mm wide "
        f"and the sound's wavelength is {wavelength:.3g} mm. Make it at least {_WIDE:g} "
        "wavelengths wide, or expect its edges and its mounting to matter.",
        "narrow panel",
        wavelengths=wavelength / width,
    )


def _grating(specimen: Specimen, omega: float) -> Caution | None:
    wavenumbers = 2 * np.pi / np.array(_wavelengths(specimen, omega))
    sideways = wavenumbers[0] * np.sin(np.radians(specimen.angles[1]))
    steps = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    orders = steps[steps.any(axis=1)] @ Plane(specimen.cell.lattice).reciprocals
    if np.linalg.norm(orders - (sideways, 0), axis=1).min() > wavenumbers.max():
        return None
    return Caution(
        "The cells are wide enough to scatter sound into other directions, as a grating does. "
        "The shares of power count all directions. Use a smaller cell for a clean beam.",
        "grating",
    )


def _balls(specimen: Specimen) -> Caution | None:
    lattice = specimen.cell.lattice
    heights = lattice.joints @ specimen.cell.direction
    on_face = np.abs(heights - np.rint(heights)) < TOLERANCE
    groups = np.array(lattice.joint_groups)[on_face]
    if not any(specimen.layers[end].loads[group] for end in (0, -1) for group in groups):
        return None
    return Caution(
        "Balls lie in the end faces. The model's plates are uniform, so it leaves out the half of "
        "each ball that is in a plate, and any hole through which a ball goes in.",
        "balls in plates",
    )


def _shifted_cut(layer: Medium) -> Caution | None:
    if not isinstance(layer, SolidModel):
        return None
    height = float(layer.wedge.domain.origin @ layer.direction.unit) / layer.length
    if (shift := abs(height - round(height))) < TOLERANCE:
        return None
    return Caution(
        f"This cell has no mirror at its faces, so its mesh is cut {shift:.2g} L away from them, "
        "and the solid model's plates sit there. The frame model's plates are where the STL's are.",
        "shifted cut",
        shift=shift,
    )
