"""A small dense model that reproduces the low branches of a large sparse one.

A Craig–Bampton basis grows by Davidson's method until every checked residual is small. The cell is
factorised once, in real arithmetic, and that serves the whole zone: a strut soon forgets how its
far end is loaded, so the interface's Schur complement hardly depends on the wave vector.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from latticecad._base.arrays import Bools, Complexes, Floats, Ints, Matrix
from latticecad._base.errors import LatticecadError
from latticecad._bloch.blocks import Blocks
from latticecad._linalg.cholesky import Solver, factorise
from latticecad._linalg.craig_bampton import (
    SHIFT,
    CraigBampton,
    by_parts,
    new_directions,
    strongest,
)
from latticecad._linalg.pencil import Pencil, SparsePencil

# Two sets take turns, so that a basis is judged at wavenumbers that it was not just fitted to.
_ZONE_SHARES = ((0.05, 0.5, 1.0), (0.03, 0.27, 0.75, 0.98))
_MOST_ROUNDS = 25
_PATIENCE = 6  # rounds, after which k = 0 is no longer trusted to stand in for other wave vectors
_MOST_MODES = 120  # below the ceiling: more would need a basis that is no longer small
_USUAL_MODES = 40  # are solved for first, which spares a large basis its whole spectrum
_FEWEST_MODES = 3
_MOST_SLACK = 30  # tolerances: enough for a curve to be drawn up to the ceiling
_SEED_REACH = 1.3  # of the ceiling: a mode below it borrows from fixed-interface modes above it
_SOFTENINGS = 4  # inverse iterations towards the softest interface shapes
_BLOCK = 6  # columns in the first step of Lanczos's method
_FLOOR = 1e-4  # of the ceiling's ω²: an eigenvalue below this is held to an absolute error
_NEGLIGIBLE = 0.05  # of the tolerance: a correction that would gain less is not added
_GAIN = 0.02  # the share of the error that one round aims to leave, where shapes are costly


@dataclass(frozen=True, eq=False)
class Reduction:
    """A reduced eigenproblem, and the basis that maps its unknowns to those of the full one."""

    pencil: Pencil
    basis: Floats


def reduce(
    pencil: SparsePencil,
    rigid: Floats,
    face: Bools,
    *,
    zone: float,
    ceiling: float,
    tolerance: float,
) -> Reduction:
    """Reduce a pencil, keeping the relative error in ω² of its low modes within ``tolerance``.

    Those are the modes below ``ceiling``, and at least the lowest three.

    The unknowns marked in ``face`` join the interface even if no other cell attaches to them.
    """
    blocks = Blocks(pencil.shifts[:, None], pencil.stiffness, pencil.mass)
    trials = cycle(zone * np.array(shares)[:, None] for shares in _ZONE_SHARES)
    space, small = davidson(blocks, rigid, face, trials, ceiling, tolerance)
    return Reduction(Pencil(pencil.shifts, *small), space.basis())


def davidson(
    blocks: Blocks,
    rigid: Floats,
    face: Bools,
    trials: Iterable[Floats],
    ceiling: float,
    tolerance: float,
) -> tuple[CraigBampton, tuple[Floats, Floats]]:
    """Grow a Craig–Bampton basis by Davidson's method. Return it and the projected (K, M).

    Each iteration tests the next array of wave vectors in ``trials`` against ``tolerance``.
    """
    space = CraigBampton(blocks.stiffness, blocks.mass, face)
    _seed(space, rigid, ceiling)
    patched = len(blocks.stiffness) > 3  # the interface has several patches, each with its shapes
    for step, wave_vectors in zip(range(_MOST_ROUNDS), trials, strict=False):
        small = space.project()
        angles = wave_vectors @ blocks.translations.T
        eigenvalues, vectors, points = _wanted_modes(small, angles, ceiling)
        # All wave vectors go together, since a solve costs little more for more columns.
        factors = np.exp(1j * angles[points].T)
        scales = (np.abs(eigenvalues) + _FLOOR * ceiling**2) * _slack(
            eigenvalues / ceiling**2, points, tolerance
        )
        vectors = vectors / np.sqrt(scales)
        inner_loads, outer_loads = space.residuals(vectors, eigenvalues, factors)
        inside = by_parts(space.factor.solve_held, inner_loads)
        outer_loads -= space.reactions(inside, factors, space.stiffness)
        if step < _PATIENCE:
            outside = by_parts(space.factor.solve_condensed, outer_loads)
        else:
            outside = _solved_afresh(blocks, space, outer_loads, angles, points)
        # With that scaling, the energy of a mode's correction is its relative error in ω².
        error = (_energies(inside, inner_loads) + _energies(outside, outer_loads)).max()
        if step and error <= tolerance:
            return space, small
        # While the modes are far off so are their corrections, and only the largest are of use.
        least = max(_NEGLIGIBLE * tolerance, _GAIN * min(error, 1) * patched)
        inside = strongest(inside.view(float), inner_loads.view(float), least)
        del inner_loads
        space.add_interface(strongest(outside.view(float), outer_loads.view(float), least), least)
        space.add_interior(inside)
    raise LatticecadError(
        f"The reduced model did not converge (relative residual {error:.1e}). "
        "Lower the frequency or use a smaller cell."
    )


def _seed(space: CraigBampton, rigid: Floats, ceiling: float) -> None:
    """Add the initial basis: fixed-interface modes, rigid motions and softest interface shapes."""
    held = _lanczos(space.factor.solve_held, space.mass.inner, _SEED_REACH * ceiling)
    space.add_interior(held)
    mass = space.mass.outer[space.home]
    soft = np.random.default_rng(0).standard_normal((len(space.outer), _BLOCK))
    for _ in range(_SOFTENINGS):
        soft = new_directions([], space.factor.solve_condensed(mass @ soft), mass)
    space.add_interface(np.hstack([rigid[space.outer], soft]))


def _lanczos(solve: Solver, mass: Matrix, omega: float) -> Floats:
    """Find rough shapes of the modes up to ``omega`` and a few more, by block Lanczos."""
    random, size = np.random.default_rng(0), mass.shape[0]
    bases: list[Floats] = []
    images = np.zeros((size, 0))
    candidates, counts = random.standard_normal((size, _BLOCK)), [-1]
    mixtures = np.zeros((0, 0))
    while (fresh := new_directions(bases, candidates, mass)).shape[1]:
        bases.append(fresh)
        candidates = solve(mass @ fresh)
        images = np.hstack([images, candidates])
        momenta = mass @ images
        flexibilities, mixtures = np.linalg.eigh(np.vstack([each.T @ momenta for each in bases]))
        count = int((flexibilities * omega**2 > 1).sum())
        if count > _MOST_MODES * _SEED_REACH:
            raise LatticecadError(
                f"More than {_MOST_MODES} branches lie below omega = {omega / _SEED_REACH:.3g}. "
                "Lower the frequency, or use thicker struts or a smaller cell."
            )
        mixtures = mixtures[:, -(count + _BLOCK) :]
        if count == counts[-1] and len(bases) > 2:
            break
        counts.append(count)
        # A block finds no more modes of one frequency than it has columns.
        extra = random.standard_normal((size, max(0, count // 2 + _BLOCK - fresh.shape[1])))
        candidates = np.hstack([candidates, extra])
    return images @ mixtures


def _wanted_modes(
    small: tuple[Floats, Floats], angles: Floats, ceiling: float
) -> tuple[Floats, Complexes, Ints]:
    """Solve for the modes below the ceiling and one more, at each row of Bloch phase ``angles``.

    Return their ω², their vectors as columns, and the row that each belongs to.
    """
    found = []
    for point, row in enumerate(angles):
        pencil = Pencil(row, *small)
        eigenvalues, vectors = pencil.modes(1.0, _USUAL_MODES)
        if eigenvalues[-1] < ceiling**2:
            eigenvalues, vectors = pencil.modes(1.0)
        count = max(_FEWEST_MODES, int((eigenvalues < ceiling**2).sum()) + 1)
        eigenvalues = eigenvalues[:count]
        found.append((eigenvalues, vectors[:, :count], np.full(len(eigenvalues), point)))
    eigenvalues, vectors, points = (np.hstack(each) for each in zip(*found, strict=True))
    return eigenvalues, vectors, points


def _slack(heights: Floats, points: Ints, tolerance: float) -> Floats:
    """Return each mode's allowed error as a multiple of ``tolerance``, given its (ω / ceiling)².

    The first mode above the ceiling need only be surely above it, and converges the slowest.
    """
    ranks = np.arange(len(points)) - np.searchsorted(points, points)
    return np.where(
        ranks < _FEWEST_MODES, 1, ((heights - 1) / (10 * tolerance)).clip(1, _MOST_SLACK)
    )


def _solved_afresh(
    blocks: Blocks, space: CraigBampton, loads: Complexes, angles: Floats, points: Ints
) -> Complexes:
    """Solve for the interface's motion under loads, by a factorisation at each wave vector."""
    motion = np.zeros((blocks.stiffness[0].shape[0], loads.shape[1]), dtype=complex)
    motion[space.outer] = loads
    for point, row in enumerate(angles):
        stiffness, mass = SparsePencil(row, blocks.stiffness, blocks.mass).at(1.0)
        solve = factorise((stiffness + SHIFT * mass).astype(complex))
        motion[:, points == point] = solve(motion[:, points == point])
    return motion[space.outer]


def _energies(motions: Complexes, loads: Complexes) -> Floats:
    """Compute the work that each column of loads does on its column of motions."""
    products = np.einsum("ij,ij->j", motions.view(float), loads.view(float))
    return np.abs(products[::2] + products[1::2])
