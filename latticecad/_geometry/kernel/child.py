"""Running gmsh in a child process, so that its crash or hang is an error of ours.

A child that has done a job well waits for the next, since starting one costs as much as a small
mesh. Each job has a child to itself, so threads may mesh side by side.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from latticecad._base.arrays import Bools, Floats, Ints
from latticecad._base.errors import LatticecadError
from latticecad._geometry.part.solids import Solids

MISSING_LIBRARY_STATUS = 97
_WORKER = [sys.executable, "-P", "-m", "latticecad._geometry.kernel.worker"]
_LONG_JOB = 15  # seconds. After that a child holds much memory, and a new one costs little
_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"


class GmshError(LatticecadError):
    """gmsh failed on this geometry. Another attempt may succeed."""


class GmshTimeoutError(GmshError):
    """gmsh was stopped at its time limit."""


@dataclass(frozen=True, eq=False)
class Clip:
    """The convex polyhedron within which a periodic part is meshed.

    Attributes:
        faces: For each face, its corners in order.
        planes: For each face, a row of its outward normal and its offset.
        mirrors: Which faces are mirrors of the part.
        ties: The affine maps (3 × 4) between periodically paired faces, and their inverses.
        lines: The two ends of each line that splits a face whose parts pair with different faces.
        points: The middle of each line or edge that a symmetry turns end for end.
        cuts: The corners of each polygon across the polyhedron that the mesh must follow.
    """

    corners: Floats
    faces: list[list[int]]
    planes: Floats
    mirrors: Bools
    ties: Floats
    lines: Floats
    points: Floats
    cuts: list[Floats]


@dataclass(frozen=True, eq=False)
class ElementSizes:
    """The bounds on an element's size in mm, and how many elements go round a circle."""

    largest: float
    smallest: float
    per_circle: float
    crease: float  # as a share of the size on the thinner of the two surfaces
    order: int


@dataclass(frozen=True, eq=False)
class Job:
    """Solids to build, and to mesh if there are ``sizes``."""

    solids: Solids
    length: float
    attempt: int
    clip: Clip | None = None
    sizes: ElementSizes | None = None

    def faces_through(self, *points: Floats, mirrors: bool = False) -> Floats:
        """Return the outward normals of the clip's faces that contain all the points.

        With ``mirrors``, only the faces that are mirror planes count.
        """
        if self.clip is None:
            return np.zeros((0, 3))
        planes = self.clip.planes[self.clip.mirrors | (not mirrors)]
        heights = np.array(points) @ planes[:, :3].T - planes[:, 3]
        return planes[(np.abs(heights) < 1e-6 * self.length).all(axis=0), :3]


@dataclass(frozen=True, eq=False)
class Repeat:
    """A piece of a part, the centres of the discs at which it is cut from its neighbours, and the
    rigid motion (3 × 4) of each of its copies."""

    solids: Solids
    cuts: Floats
    motions: Floats


@dataclass(frozen=True, eq=False)
class StepJob:
    """A job that writes the printed material to a STEP file as one solid.

    A single ``Repeat`` with no cuts is the whole part, already in position.
    """

    repeats: list[Repeat]
    length: float
    attempt: int
    step_file: Path


@dataclass(frozen=True, eq=False)
class OutlineJob:
    """A job that triangulates a STEP file's solids to within ``deflection`` mm."""

    step_file: Path
    deflection: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a job gives back.

    ``seats`` has each tetrahedron's row in the job's seats, or -1 for the polymer.
    """

    polymer_volume: float
    points: Floats | None = None
    tetrahedra: Ints | None = None
    seats: Ints | None = None


AnyJob: TypeAlias = Job | StepJob | OutlineJob


def run_gmsh(job: AnyJob, seconds: float) -> Outcome:
    """Carry out a job in a child process, which is stopped if it takes longer than ``seconds``."""
    child, start = _free_child(), time.monotonic()
    try:
        outcome = child.carry_out(job, seconds)
    except BaseException:  # Ctrl-C too: the child may still be at work
        child.stop()
        raise
    if time.monotonic() - start < min(_LONG_JOB, seconds / 2):
        _idle.append(child)
    else:
        child.stop()
    return outcome


@atexit.register
def stop_idle_children() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().stop()


class _Child:
    def __init__(self) -> None:
        # The package's own folder goes first, so the child runs this very copy of it.
        paths = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (`stop` closes it)
        self.process = subprocess.Popen(
            [*_WORKER, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=tempfile.gettempdir(),  # Windows cannot delete a folder that a process is in
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        )

    def carry_out(self, job: AnyJob, seconds: float) -> Outcome:
        assert self.process.stdin and self.process.stdout
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self.process.kill()

        timer = threading.Timer(seconds, give_up)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()
            outcome = pickle.load(self.process.stdout)
            self._log.truncate(0)  # or a silent crash would be blamed on this job's last words
            self._log.seek(0)
            return outcome
        except (OSError, EOFError, pickle.UnpicklingError):  # the child has gone
            status = self.process.wait()
        finally:
            timer.cancel()
        if late.is_set():
            raise GmshTimeoutError(f"gmsh did not finish in {seconds:.0f} s and was stopped")
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        raise _failure(status, lines[-1] if lines else "no message")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for stream in filter(None, (self.process.stdin, self.process.stdout, self._log)):
            with suppress(OSError):  # a job that was never read
                stream.close()


_idle: list[_Child] = []  # appending and popping are atomic, so it needs no lock
if hasattr(os, "register_at_fork"):  # a forked copy of us must not share our children
    os.register_at_fork(after_in_child=_idle.clear)


def _free_child() -> _Child:
    with suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.stop()
        return child
    return _Child()


def _failure(status: int, last_line: str) -> LatticecadError:
    if status == MISSING_LIBRARY_STATUS:
        return LatticecadError(
            f"gmsh could not be loaded ({last_line}). On Debian or Ubuntu, install its system "
            f"libraries with: sudo apt-get install {_PACKAGES}"
        )
    if status in (-9, -15):
        return LatticecadError(
            "gmsh was killed from outside, perhaps for lack of memory. Try a larger element size."
        )
    return GmshError(f"gmsh {'crashed' if status < 0 else 'failed'} ({last_line})")
