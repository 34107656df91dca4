"""The whole part's solid model against CalculiX, on the sixteen parts of tests/support.

python benchmarks/part_solid.py [SEED ...]
python benchmarks/part_solid.py meshes [SEED ...]    # the solid's error from its mesh
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from latticecad._fem.solids.convergence import at_zero_size
from latticecad._geometry.specimen import specimen_of
from latticecad._physics.part.figures import USUAL_LEVEL
from latticecad._physics.part.solid import solid_part
from reference_parts import figures_of, reference_design, references

COLUMNS = ("mass", "spring", "mode 1", "mode 2", "mode 3", "yield", "buckling")


def row(figures):
    modes = figures["natural_frequencies"][:3]
    loads = figures["yield_load"], figures["buckling_load"]
    return np.array([figures["mass"], figures["spring_rate"], *modes, *loads])


def errors(design, reference):
    """Return the share by which the solid is above CalculiX."""
    return (
        row(figures_of(solid_part(specimen_of(design), USUAL_LEVEL), design)) / row(reference) - 1
    )


def mesh_errors(design, _):
    """Return the share by which the usual mesh is above the figures at zero element size."""
    levels = range(USUAL_LEVEL, USUAL_LEVEL + 3)
    rows = [row(figures_of(solid_part(specimen_of(design), level), design)) for level in levels]
    return rows[0] / at_zero_size(rows) - 1


def show(name, shares, after=""):
    print(f"{name:12}" + "".join(f"{share:+10.1%}" for share in shares), after, flush=True)


if __name__ == "__main__":
    measure = mesh_errors if "meshes" in sys.argv else errors
    stored, found = references(), []
    print(" " * 12 + "".join(f"{name:>10}" for name in COLUMNS))
    for seed in [int(word) for word in sys.argv[1:] if word.isdigit()] or stored:
        with tempfile.TemporaryDirectory() as folder:
            design, start = reference_design(seed, folder), time.perf_counter()
            found.append(measure(design, stored.get(seed)))
        show(f"{seed} {design.cell.name}", found[-1], f"{time.perf_counter() - start:4.0f} s")
    show("median size", np.median(np.abs(found), axis=0))
    show("lowest", np.min(found, axis=0))
    show("highest", np.max(found, axis=0))
