"""The figures that both models share, on chains of springs and masses with known answers."""

import numpy as np
import pytest
from scipy import linalg, sparse

from latticecad._physics.part.model import PartModel
from latticecad._physics.part.supports import Supports

ALONG = np.array([1.0, 0, 0])
SIDEWAYS = 0.1  # the chain's other five springs, over its axial one


class Chain(PartModel):
    """Unit springs along x, between nodes that have the given masses."""

    def __init__(self, masses, payload=0.0):
        count = len(masses)
        self.nodes = np.arange(count)[:, None] * ALONG
        steps = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
        self.links = steps.T @ steps
        ends = np.arange(count) == 0, np.arange(count) == count - 1
        self.supports = Supports(self.nodes, 6, *ends, self.nodes[-1], ALONG)
        stiffness = sparse.kron(self.links, np.diag([1, SIDEWAYS, SIDEWAYS, 2, 3, 4]))
        mass = sparse.diags_array(np.repeat(masses, 6))
        super().__init__(self.supports.applied(stiffness, mass), ALONG, sum(masses), payload)

    def geometric(self, motion):
        return self.supports.reduced(sparse.kron(self.links, np.diag([0.0, 1, 0.5, 0, 0, 0])))

    def stresses(self, motion):
        return np.abs(np.diff((self.supports.ties @ motion)[::6])), self.nodes[1:]

    shape = stressed_shape = None  # it is never drawn


def by_recurrence(masses, square):
    """The top's motion over the base's, worked from the top down, which is stable."""
    motion, force = 1.0, 0.0
    for mass in masses[:0:-1]:
        force = force + square * mass * motion
        motion = motion - force
    return 1 / motion


def test_static_figures():
    chain = Chain(np.ones(21))
    assert chain.spring_rate == pytest.approx(1 / 20)
    assert chain.first_yield(0.02)[0] == pytest.approx(0.02)
    assert chain.buckling().values == pytest.approx([SIDEWAYS])


@pytest.mark.parametrize("count", [2, 4, 60])
@pytest.mark.parametrize("payload", [0.0, 30.0])
def test_modes_match_a_dense_solver_with_their_repeats(count, payload):
    chain = Chain(np.random.default_rng(count).uniform(0.2, 3, count), payload)
    mass = chain.inertia.toarray()
    squares, motions = linalg.eigh(chain.matrices.stiffness.toarray(), mass)
    assert chain.modes(10).values == pytest.approx(squares[:10] ** 0.5, rel=1e-7)
    effective = (motions.T @ mass)[:, ::6].sum(axis=1) ** 2
    omega, _, share = chain.axial_mode
    assert (omega**2, share) == pytest.approx((squares[effective.argmax()], effective.max()))


@pytest.mark.parametrize("loss", [0.0, 0.03])
def test_transmissibility_holds_far_above_the_first_modes_and_deep_in_a_stop_band(loss):
    masses = np.tile([1.0, 4.0], 30)
    omegas = np.linspace(0.001, 1.7, 150)
    expected = by_recurrence(masses, omegas**2 / (1 + 1j * loss))
    assert 20 * np.log10(np.abs(expected).min()) < -400
    assert Chain(masses).transmissibility(omegas, loss) / expected == pytest.approx(1, abs=1e-3)
