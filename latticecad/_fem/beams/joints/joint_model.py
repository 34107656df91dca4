"""What the frame asks of a model of its joints: fixed matrices, and their coefficients."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._fem.beams.joints.seats import Seating


class Section(NamedTuple):
    """Euler–Bernoulli beams have no ``shear_factor``."""

    shear_modulus: float
    shear_factor: float | None


class Dependence(NamedTuple):
    """Where a Jacobian has entries: coefficient ``rows[e]`` varies with ``variables[e]``."""

    rows: Ints
    variables: Ints


class Evaluation(NamedTuple):
    """Pairs are of stiffness and mass. ``slopes`` are the entries of their Jacobians."""

    coefficients: list[Floats]
    slopes: list[Floats]
    density: float
    density_gradient: Floats
    buried: Floats  # the length of each strut's two ends that lies inside its joints


class JointModel(ABC):
    """Element e's matrix is the sum over t of ``terms[e, t]`` times coefficient
    ``kinds[e] * terms.shape[1] + t``. The mass coefficients end with the joints' own.

    Attributes:
        lumped: For each joint, the mass coefficient on each of its first three or six unknowns.
    """

    kinds: Ints
    lumped: Ints
    counts: tuple[int, int]  # of stiffness and of mass coefficients
    dependence: tuple[Dependence, Dependence]

    @abstractmethod
    def terms(self, spans: Floats) -> tuple[Floats, Floats]:
        """Stiffness and mass, each (element, term, 12, 12)."""

    @abstractmethod
    def evaluate(self, variables: Floats, seating: Seating) -> Evaluation: ...

    @abstractmethod
    def end_zones(self, stepped: Complexes, seating: Seating) -> tuple[Complexes, Complexes]:
        """As ``Structure.end_zones``, with one leading axis."""
