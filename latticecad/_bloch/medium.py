"""A periodic model seen along one direction: its branches, waves and static stiffness."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from latticecad._base.arrays import Complexes, Floats, Ints, Matrix
from latticecad._base.errors import Caution, InputError
from latticecad._bloch.blocks import Blocks, layer_period, zone_edge
from latticecad._bloch.gaps import NARROWEST
from latticecad._bloch.paths import shortest_vectors
from latticecad._bloch.search import Spectrum, crossings, spectrum
from latticecad._bloch.sector import Sector
from latticecad._bloch.static import LongWave, free_modulus, long_wave, mandel, uniform_strains
from latticecad._bloch.zone_grid import point_group
from latticecad._linalg.pencil import SparsePencil
from latticecad._model.keywords import checked_family
from latticecad._model.sized import SizedCell
from latticecad._model.target import Family, Model

FAMILIES: tuple[Family, ...] = ("longitudinal", "torsional", "bending")

# Curves are drawn, and reduced models hold, up to this multiple of the design frequency.
CEILING = 2.0
_FEWEST_MODES = 8  # more than the rigid motions


class _OnBranch(Protocol):
    @property
    def branch(self) -> int: ...
    @property
    def wavenumber(self) -> float: ...
    @property
    def speed(self) -> float: ...


AnyWave = TypeVar("AnyWave", bound=_OnBranch)


@dataclass(frozen=True, eq=False)
class Mode:
    """One point on one branch."""

    family: Family
    branch: int
    sector: Sector
    spectrum: Spectrum
    index: int

    @property
    def wavenumber(self) -> float:
        return float(self.spectrum.wavenumber)

    @property
    def omega(self) -> float:
        return max(float(self.spectrum.eigenvalues[self.index]), 0.0) ** 0.5

    @property
    def speed(self) -> float:
        """The group speed dω/dk, with its sign."""
        return float(self.spectrum.slopes[self.index]) / (2 * self.omega or np.inf)

    @property
    def is_acoustic(self) -> bool:
        """Whether it is on one of the branches that start from a rigid motion at k = 0."""
        return self.index < len(self.sector.coordinates.rigid_families)

    @property
    def vector(self) -> Complexes:
        return self.spectrum.vectors[:, self.index]


@dataclass(frozen=True, eq=False)
class ModeShape:
    """One period of a lattice and its complex displacement, ready to draw or compare.

    The period a translation t away moves as this one, times exp(i k · t).

    ``cells`` are pairs of points for a frame, and quadratic tetrahedra for a solid. ``weights``
    are the mass that each point stands for.
    """

    points: Floats
    cells: Ints
    displacement: Complexes
    weights: Floats
    wave_vector: Floats
    radii: Floats | None = None  # of the struts, for each cell of a frame


class Modes(NamedTuple):
    """The eigenpairs of ``Medium.matrices``: K u = ω² M u.

    Attributes:
        omegas: The frequencies, ascending.
        shapes: A mass-normalised complex column u for each. ``u.reshape(len(medium.nodes), -1)``
            has a row for each node: three displacements, then on the frame three rotations.
    """

    omegas: Floats
    shapes: Complexes


class Direction:
    """A direction of travel, with the lattice's period and the zone's edge along it."""

    def __init__(self, vectors: Floats, unit: Floats) -> None:
        self.vectors = vectors
        self.unit = unit
        self.period = layer_period(vectors, unit)
        self.zone = zone_edge(shortest_vectors(vectors), unit)


class Medium(ABC):
    """A Bloch model of one cell: ``latticecad.model`` makes one. All figures are non-dimensional.

    Attributes:
        model: "frame" or "solid".
        cell: The sizes, material and design frequency that it was made from.
        density: Relative to the strut material's.
        ceiling: The omega up to which its curves hold: twice the design's.
    """

    model: Model
    cell: SizedCell
    direction: Direction
    density: float
    volume: float
    ceiling: float
    narrowest_gap = NARROWEST  # over the ceiling

    @classmethod
    @abstractmethod
    def of(cls, cell: SizedCell, *, ceiling: float | None = None) -> "Medium":
        """Build the model of a sized cell, accurate up to the frequency ``ceiling``."""

    def __repr__(self) -> str:
        return f"<{self.model} model of {self.cell.lattice.name}, density {self.density:.4g}>"

    @property
    @abstractmethod
    def nodes(self) -> Floats:
        """The coordinates of the nodes of ``matrices``, one row per node, in units of L."""

    @abstractmethod
    def sectors(self, family: Family) -> Sequence[Sector]:
        """Return the eigenproblem of each symmetry class that contains a mode family.

        There is one, or two if the two bending planes are not equivalent.
        """

    @abstractmethod
    def shape(self, mode: Mode) -> ModeShape:
        """Return a mode's displacement over one period, for drawing and for comparing models."""

    @abstractmethod
    def far_end(self) -> tuple[Matrix, Matrix]:
        """Return the contribution of the preceding cell's elements to a cell's own K and M.

        They are in the longitudinal class's unknowns, and terminate a finite sample's last cell.
        """

    @abstractmethod
    def end_face(self) -> tuple[Matrix, Matrix] | None:
        """Return K and M of the struts and joints in the face that a cell shares with the next.

        Only the frame model has such members. The solid model returns None.
        """

    @property
    @abstractmethod
    def blocks(self) -> Blocks:
        """K and M of the whole cell by lattice translation, with no use of symmetry."""

    @abstractmethod
    def elasticity(self) -> Floats:
        """Solve for the 6 × 6 Mandel tensor of the lattice's elastic moduli."""

    @abstractmethod
    def group_velocity(self, mode: Mode) -> Floats:
        """Compute a mode's group velocity vector, which need not be parallel to its wave vector."""

    @abstractmethod
    def longitudinal_share(self, mode: Mode) -> float:
        """Compute the paper's Λ, which is 1 for motion purely along the direction."""

    def cautions(self, omega: float) -> tuple[Caution, ...]:
        """List the reasons to distrust the model at a frequency."""
        return ()

    @property
    def zone_blocks(self) -> Blocks:
        """``blocks``, or a reduced model of them accurate below the ceiling at any wave vector."""
        return self.blocks

    @cached_property
    def rotations(self) -> Floats:
        """The rotations and mirrors that leave the bands unchanged.

        A ball's socket may lack the lattice's symmetry, so with sockets there is only the identity.
        """
        symmetric = not (self._has_sockets and any(self.cell.loads.values()))
        return point_group(self.cell.lattice) if symmetric else np.eye(3)[None]

    @property
    def _has_sockets(self) -> bool:
        return True

    def along(self, unit: Floats) -> "Medium":
        """Make a model of the same cell with another direction of travel."""
        return self.of(replace(self.cell, direction=unit), ceiling=self.ceiling)

    def matrices(self, k: ArrayLike) -> tuple[Matrix, Matrix]:
        """Assemble the whole cell's sparse Hermitian K and M at a wave vector.

        A single number is a wavenumber along the direction of travel. The cell a translation t away
        moves as this one, times exp(i k · t).
        """
        return self._whole_pencil(k).at(1.0)

    @cached_property
    def long_wave(self) -> LongWave:
        sector = self.sectors("longitudinal")[0]
        return long_wave(sector.pencil, sector.rigid)

    @property
    def stiffness(self) -> float:
        """Density × (long-wave speed)² along the direction. In bulk, lateral strain is zero."""
        return self.density * self.long_wave.speed_squared

    @cached_property
    def moduli(self) -> Floats:
        """The result of ``elasticity``, which is solved only once."""
        return self.elasticity()

    @cached_property
    def youngs_modulus(self) -> float:
        """Young's modulus along the direction, with free sides.

        A slab is kept flat, and a column is kept straight but may twist.
        """
        vectors, unit = self.direction.vectors, self.direction.unit
        if len(vectors) > 1:
            strains = mandel(uniform_strains(vectors))
            load = strains @ mandel(np.outer(unit, unit))
            return free_modulus(strains @ self.moduli @ strains.T, load)
        # A column's long waves stretch and twist it, so their energy holds its moduli.
        free = np.array(self.sectors("longitudinal")[0].coordinates.rigid_families) != "bending"
        energy = self.long_wave.energy[np.ix_(free, free)]
        return self.density * free_modulus(energy, np.eye(len(energy))[0])

    def waves(self, omega: float, family: Family = "longitudinal") -> list[Mode]:
        """Find every wave of a family at a frequency, sorted by branch and then by wavenumber."""
        found, family = [], _checked(family)
        for place, sector in enumerate(self.sectors(family)):
            zone, period = self.direction.zone, self.direction.period
            for modes, index in crossings(sector.pencil, omega, zone, period):
                lower = self._numbered(family, place, modes, index + 1)
                found += [mode for mode in lower if mode.index == index]
        return sorted(found, key=lambda mode: (mode.branch, mode.wavenumber))

    @overload
    def modes(self, k: ArrayLike, *, count: int | None = None) -> Modes: ...
    @overload
    def modes(self, k: float, family: Family) -> list[Mode]: ...
    def modes(
        self, k: ArrayLike, family: Family | None = None, *, count: int | None = None
    ) -> Modes | list[Mode]:
        """The lowest ``count`` frequencies and shapes of ``matrices(k)``, of every family.

        Left out, ``count`` takes in all below the ceiling, and eight at least. With a ``family``
        and a wavenumber, the result is that family's points on its branches, each with ``branch``,
        ``omega`` and ``speed``. That is far quicker on the solid, since it uses symmetry.
        """
        if family is not None:
            if np.ndim(k):
                raise InputError("a family needs a wavenumber, not a wave vector.", field="k")
            return self._family_modes(float(np.asarray(k)), _checked(family))[:count]
        if count is not None and not (isinstance(count, int | np.integer) and count > 0):
            raise InputError("give a whole number from 1.", field="count")
        pencil, wanted = self._whole_pencil(k), count or _FEWEST_MODES
        while True:
            # With some to spare, since Lanczos's method is slow to find all of a repeated root.
            eigenvalues, shapes = pencil.modes(1.0, wanted + _FEWEST_MODES)
            omegas = np.sqrt(eigenvalues.clip(0))
            if count or omegas[-1] > self.ceiling or len(omegas) == pencil.size:
                kept = count or max(_FEWEST_MODES, int((omegas <= self.ceiling).sum()))
                return Modes(omegas[:kept], shapes[:, :kept].astype(complex))
            wanted = 2 * len(omegas)

    def _whole_pencil(self, k: ArrayLike) -> SparsePencil:
        vector = np.asarray(k, dtype=float)
        if vector.shape not in ((), (3,)) or not np.isfinite(vector).all():
            raise InputError("give a wavenumber, or a wave vector's x, y and z.", field="k")
        blocks, vector = self.blocks, vector if vector.ndim else vector * self.direction.unit
        return SparsePencil(blocks.translations @ vector, blocks.stiffness, blocks.mass)

    def _family_modes(self, wavenumber: float, family: Family) -> list[Mode]:
        """Solve for a family's modes at a wavenumber: all below the ceiling, and at least three."""
        found = []
        for place, sector in enumerate(self.sectors(family)):
            modes = spectrum(sector.pencil, wavenumber)
            count = max(3, int((modes.eigenvalues < self.ceiling**2).sum()) + 1)
            found += self._numbered(family, place, modes, min(count, len(modes.eigenvalues)))
        return sorted(found, key=lambda mode: mode.branch)

    def _numbered(self, family: Family, place: int, modes: Spectrum, count: int) -> list[Mode]:
        """Pick a family's modes from a spectrum, and give each its branch number.

        Two classes of one family take alternate numbers, so that they keep them on crossing.
        """
        sectors = self.sectors(family)
        labels = sectors[place].families(modes.wavenumber, modes.vectors[:, :count])
        indices = [index for index, label in enumerate(labels) if label == family]
        return [
            Mode(family, rank * len(sectors) + place + 1, sectors[place], modes, index)
            for rank, index in enumerate(indices)
        ]


def _checked(family: Family) -> Family:
    """Refuse a misspelt family, which would otherwise look like a band gap."""
    return family if family in get_args(Family) else checked_family(family) or "longitudinal"


def node_motion(mode: Mode, nodes: Floats, direction: Floats) -> Complexes:
    """Return a mode's complex motion, one row per node, including each node's Bloch phase."""
    coordinates = mode.sector.coordinates
    motion = (coordinates.basis @ mode.sector.lift(mode.vector)).reshape(len(nodes), -1)
    lag = nodes @ direction - coordinates.node_heights
    return motion * np.exp(1j * mode.wavenumber * lag)[:, None]


def forward_wave(waves: Sequence[AnyWave], branch: int | None = None) -> AnyWave | None:
    """Select the wave to report: forward-travelling if possible, then on the lowest branch.

    Only waves on ``branch`` count, if it is given. Return None if there are none.
    """
    chosen = [wave for wave in waves if branch in (None, wave.branch)]
    return min(chosen, key=lambda w: (w.speed < 0, w.branch, w.wavenumber), default=None)


def longitudinal_share(displacement: Complexes, weights: Floats, axes: Floats) -> float:
    """Compute the paper's Λ: weighted RMS motion along ``axes[0]`` over the sum for all axes."""
    sizes = np.sqrt(weights @ np.abs(displacement @ axes.T) ** 2)
    return float(sizes[0] / sizes.sum()) if sizes.sum() > 1e-12 else 0.0
