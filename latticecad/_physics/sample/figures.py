"""What a search asks of a finite part, with the material's own loss. Non-dimensional.

``media`` are the layers from the base to the top, ``sides`` the impedance before and after the
part, and ``plate`` each end plate's mass a unit area.
"""

from collections.abc import Sequence

import numpy as np

from latticecad._base.arrays import Complexes, Floats
from latticecad._bloch.medium import Medium
from latticecad._fem.beams.assembly import Assembly
from latticecad._fem.beams.model import FrameModel
from latticecad._model.target import Family
from latticecad._physics.sample.chain import Chain, riccati_sweep
from latticecad._physics.waves.attenuation import DECIBELS, complex_wavenumbers


def attenuation(medium: Medium, omegas: Floats, family: Family = "longitudinal") -> Floats:
    """In dB a cell, of the family's least-decaying wave."""
    loss_factor = medium.cell.material.loss_factor
    return DECIBELS * complex_wavenumbers(medium, np.asarray(omegas), loss_factor, family).imag


def power_shares(
    chain: Chain,
    omegas: Floats,
    cells: int,
    sides: tuple[float, float],
    plate: float,
    loss_factor: float,
) -> tuple[Floats, Floats]:
    """The transmitted and the reflected share."""
    before, after = _loads(omegas, sides, plate)
    response = chain.respond(omegas + 0j, cells, loss_factor, after)
    base = 2j * omegas * sides[0] / (response.base_stress + before)  # over the incident motion
    return sides[1] / sides[0] * np.abs(base * response.faces[:, -1]) ** 2, np.abs(base - 1) ** 2


def transmitted(
    media: Sequence[Medium], omegas: Floats, cells: int, sides: tuple[float, float], plate: float
) -> Floats:
    """The share of the incident power that crosses the part."""
    loss_factor = media[0].cell.material.loss_factor
    return power_shares(Chain(media), np.asarray(omegas), cells, sides, plate, loss_factor)[0]


def transmitted_gradient(
    media: Sequence[FrameModel],
    omegas: Floats,
    cells: int,
    sides: tuple[float, float],
    plate: float,
) -> Floats:
    """A row for each frequency, and a column for each size of each layer in turn.

    By the adjoint method. A unit stress on the base moves the part by u, and one on the top by v.
    The dynamic stiffness D is symmetric, so the top's motion under the first changes by -vᵀ δD u.
    """
    omegas, chain, loss_factor = (
        np.asarray(omegas),
        Chain(media),
        media[0].cell.material.loss_factor,
    )
    ports = chain.ports(omegas + 0j, cells, loss_factor, top_plate=True)
    before, after = _loads(omegas, sides, plate)
    forward, entry = riccati_sweep(ports, after)
    backward, outlet = riccati_sweep([port.reversed() for port in reversed(ports)], before)
    top = forward[-1][:, 0] / (entry + before)
    factor = -8 * sides[0] * sides[1] * omegas**2 * top.conj() / (entry + before) / (outlet + after)

    rigid, count = chain.layers[0].rigid, cells // len(media)
    fields = [
        np.array([each[0] * rigid, *each[1:-1], each[-1] * rigid]).transpose(0, 2, 1)
        for each in (backward[::-1], forward)
    ]
    modulus, columns = 1 + 1j * loss_factor, []
    for index, (medium, layer) in enumerate(zip(media, chain.layers, strict=True)):
        faces = slice(index * count, (index + 1) * count + 1)
        left, right = (layer.filled(omegas, modulus, field[faces]) for field in fields)
        stiffness, mass = _layer_forms(medium, left, right, index == 0, index == len(media) - 1)
        weights = factor / layer.area
        columns.append(
            medium.by_sizes(
                (modulus * weights * stiffness).real, (-(omegas**2) * weights * mass).real
            )
        )
    return np.vstack(columns).T


def _loads(omegas: Floats, sides: tuple[float, float], plate: float) -> list[Complexes]:
    """The stress that a unit displacement of each plate takes, with its medium behind it."""
    return [1j * omegas * side - omegas**2 * plate for side in sides]


def _layer_forms(
    medium: FrameModel, left: Complexes, right: Complexes, at_base: bool, at_top: bool
) -> list[Complexes]:
    """leftᵀ K right and leftᵀ M right over one layer, by each coefficient and frequency.

    The periodic blocks count every cell with the face behind it. So the layer gives back its
    neighbour's part of its first face, and takes its own part of the last.
    """
    periodic = medium.assemblies[medium.sectors("longitudinal")[0]]
    far_end, end_face = medium.end_assemblies
    forms = []
    for whole, far, face in (
        (periodic.stiffness, far_end.stiffness, end_face.stiffness),
        (periodic.mass, far_end.mass, end_face.mass),
    ):
        # The three blocks couple a cell to the one behind, to itself and to the one ahead.
        rows, columns = whole.blocks == 0, whole.blocks == 2
        products = sum(
            left[cell + rows, whole.rows] * right[cell + columns, whole.columns]
            for cell in range(len(left) - 1)
        )
        form = whole.weights.T @ products
        for end, sign, outermost in ((0, -1, at_base), (-1, 1, at_top)):
            form += sign * _form(far, left[end], right[end])
            form += (sign + outermost) / 2 * _form(face, left[end], right[end])
        forms.append(form)
    return forms


def _form(assembly: Assembly, left: Complexes, right: Complexes) -> Complexes:
    return assembly.weights.T @ (left[assembly.rows] * right[assembly.columns])
