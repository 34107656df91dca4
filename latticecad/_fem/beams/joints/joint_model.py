"""The interface of a model of joints: from the sizes to struts, and to matrix coefficients."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from latticecad._base.arrays import Complexes, Floats, Ints
from latticecad._fem.beams.element import Struts
from latticecad._fem.beams.joints.seats import Seating


class Dependence(NamedTuple):
    """Where a Jacobian has entries: coefficient ``rows[e]`` varies with ``variables[e]``."""

    rows: Ints
    variables: Ints


class Evaluation(NamedTuple):
    """The coefficients of K and of M at some sizes, with the entries of their Jacobians."""

    coefficients: list[Floats]
    slopes: list[Floats]
    density: float
    density_gradient: Floats
    buried: Floats  # the length of each strut's two ends that lies inside its joints


class SizedStruts(NamedTuple):
    """Every strut and joint of a cell. Each array has a leading axis for complex steps."""

    struts: Struts
    bodies: Complexes  # (joint, 6): the diagonal of each joint's own mass matrix
    buried: Complexes  # (strut, 2): the length that lies inside each joint


class JointModel(ABC):
    """Turns sizes into coefficients. Element e has ``TERMS`` of them, from ``kinds[e] * TERMS`` on.

    The mass coefficients end with the joints' own.

    Attributes:
        lumped: For each joint, the mass coefficient on each of its first three or six unknowns.
    """

    kinds: Ints
    lumped: Ints
    counts: tuple[int, int]  # of stiffness and of mass coefficients
    dependence: tuple[Dependence, Dependence]

    @abstractmethod
    def evaluate(self, variables: Floats, seating: Seating) -> Evaluation:
        """Compute the coefficients and the density, with their derivatives by the sizes."""

    @abstractmethod
    def sized(self, stepped: Complexes, seating: Seating) -> SizedStruts:
        """Return the struts' sections and lengths and the joints' bodies, for each row of sizes.

        The rows carry imaginary steps for derivatives. ``seating`` says how each ball is held.
        """
