"""The long-wave limit, exactly, by perturbation about k = 0.

A long wave is a rigid motion N plus a small periodic correction: u = N + i k W, where
K(0) W = -A N and A = Σ s K_s. Its energy is k² H, with H = (A N)ᵀ W - ½ Nᵀ (Σ s² K_s) N.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg

from latticecad._base.arrays import Floats
from latticecad._bloch.blocks import Blocks
from latticecad._linalg.cholesky import factorise
from latticecad._linalg.pencil import Pencil, combine

_MANDEL_PAIRS = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
_MANDEL_WEIGHTS = np.array([1, 1, 1, 2**0.5, 2**0.5, 2**0.5])
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class LongWave:
    """A wave in the limit of zero wavenumber: its speed, and its shape to first order."""

    speed_squared: float
    motion: Floats  # N, mass-normalised
    correction: Floats  # W
    energy: Floats  # H, for each two rigid motions, over the inertia of the first


def long_wave(pencil: Pencil, rigid: Floats) -> LongWave:
    """Find the long wave most like the first of the ``rigid`` motions, which span K(0)'s kernel."""
    stiffness, mass = pencil.stiffness.sum(axis=0), pencil.mass.sum(axis=0)
    momenta = mass @ rigid
    inertia = rigid.T @ momenta
    loads = combine(pencil.shifts, pencil.stiffness) @ rigid
    # The loads are in balance, so a spring on the rigid motions only makes K(0) invertible.
    springs = (momenta / inertia.diagonal()) @ momenta.T
    corrections = -np.linalg.solve(stiffness + springs, loads)
    second = combine(pencil.shifts**2, pencil.stiffness)
    energy = loads.T @ corrections - 0.5 * rigid.T @ second @ rigid
    if len(energy) == 1:
        eigenvalue, mixture = energy[0, 0] / inertia[0, 0], inertia[0] ** -0.5
    else:
        eigenvalues, mixtures = scipy.linalg.eigh(energy, inertia)
        best = np.abs(inertia[0] @ mixtures).argmax()
        eigenvalue, mixture = eigenvalues[best], mixtures[:, best]
    motion, correction = rigid @ mixture, corrections @ mixture
    return LongWave(max(float(eigenvalue), 0.0), motion, correction, energy / inertia[0, 0])


def free_modulus(moduli: Floats, load: Floats) -> float:
    """Return the modulus 1 / (loadᵀ C⁻¹ load) for C = ``moduli``, with no strain constrained."""
    sizes, strains = np.linalg.eigh(moduli)
    # A mechanism's modulus is rounding, of either sign. It counts only if the load drives it.
    compliance = (load @ strains) ** 2 @ (1 / sizes.clip(_ROUNDING * sizes.max() + 1e-300))
    return float(1 / compliance)


def mandel(tensors: Floats) -> Floats:
    """Write symmetric 3 × 3 tensors as six components, in the order of ``elasticity_tensor``."""
    return tensors[..., _MANDEL_PAIRS[:, 0], _MANDEL_PAIRS[:, 1]] * _MANDEL_WEIGHTS


def uniform_strains(vectors: Floats) -> Floats:
    """Return a basis, (strain, 3, 3), of the uniform strains in the span of the periodic vectors.

    Leaving all of them unconstrained gives stress-free sides.
    """
    axes = np.linalg.qr(vectors.T).Q.T
    pairs = np.array([np.outer(*pair) for pair in combinations_with_replacement(axes, 2)])
    return (pairs + pairs.transpose(0, 2, 1)) / 2


def elasticity_tensor(blocks: Blocks, nodes: Floats, volume: float) -> Floats:
    """Compute a whole period's 6 × 6 Mandel tensor, in the order xx, yy, zz, yz, xz, xy.

    Long waves in all directions give S[i, k, j, l] = (C[i, j, k, l] + C[i, l, k, j]) / 2, and
    Huang's relation recovers C. A slab's holds for the strains in its plane.
    """
    size = blocks.stiffness[0].shape[0]
    shifts = np.tile(np.eye(size // len(nodes), 3), (len(nodes), 1))
    forces = np.array([block @ shifts for block in blocks.stiffness])
    loads = np.einsum("bj,bni->nij", blocks.translations, forces).reshape(size, 9)
    stiffness = sum(blocks.stiffness)
    # A faint spring to the ground makes K(0) invertible. Refinement removes its effect.
    solve = factorise(stiffness + 1e-8 * sum(blocks.mass))
    response = solve(loads)
    for _ in range(2):
        response += solve(loads - stiffness @ response)
    affine = np.einsum(
        "bj,bl,ni,bnk->ijkl", *[blocks.translations] * 2, shifts, forces, optimize=True
    )
    energy = -0.5 * affine - (loads.T @ response).reshape(3, 3, 3, 3)
    brackets = (energy + energy.transpose(0, 3, 2, 1)).transpose(0, 2, 1, 3) / (2 * volume)
    tensor = np.einsum("ikjl->ijkl", brackets) + np.einsum("jkil->ijkl", brackets) - brackets
    first, second = _MANDEL_PAIRS.T
    matrix = tensor[first, second][:, first, second] * np.outer(_MANDEL_WEIGHTS, _MANDEL_WEIGHTS)
    return (matrix + matrix.T) / 2
