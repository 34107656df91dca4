"""How `screen` grows with the number of cells and of workers, and one very large cell."""

from common import in_new_process, timed, verdict

# isort: split
import tempfile
from itertools import product

import numpy as np

import latticecad as lc
from latticecad._model.cells.cell import CELLS

REQUEST = lc.define(cell="bcc", target={"speed": 0.3})


def boxes(count):
    """Body-centred columns of different proportions."""
    bcc = CELLS.get("bcc")
    sides = np.random.default_rng(0).uniform(0.8, 1.0, count)
    return [
        lc.Cell(
            name=f"box{number}",
            joints=np.array(bcc.joints) * (1, side, side),
            struts=bcc.struts,
            periodic=1,
        )
        for number, side in enumerate(sides)
    ]


def screen(count, workers):
    with tempfile.TemporaryDirectory() as folder:
        seconds, result = timed(
            lambda: lc.screen(REQUEST, folder, cells=boxes(count), workers=workers)
        )
    assert all(row["status"] == "met" for row in result.rows)
    print(f"{count} cells on {workers} worker(s): {seconds:.1f} s", flush=True)
    return seconds


def large_cell():
    """4 × 4 × 6 body-centred cubes with their joints shaken, so that no symmetry helps."""
    counts = np.array([4, 4, 6])
    cubes = np.array(list(product(*map(range, counts))))
    joints = np.vstack([cubes, cubes + 0.5]) + np.random.default_rng(0).uniform(
        -0.05, 0.05, (2 * len(cubes), 3)
    )
    links = [(0, step) for step in np.eye(3, dtype=int)] + [
        (len(cubes), step) for step in product((0, 1), repeat=3)
    ]
    ends = [
        (first + index, cube + step) for first, step in links for index, cube in enumerate(cubes)
    ]
    cell = lc.Cell(
        name="large",
        joints=joints,
        struts=[(start, np.ravel_multi_index(end % counts, counts)) for start, end in ends],
        offsets=[end // counts for _, end in ends],
        vectors=np.diag(counts),
    )
    analysis = lc.analyze(lc.define(cell=cell, areas={"default": 0.01 / 16})).to_dict()
    return len(ends), analysis["waves"][0]["speed"]


few, many, alone = screen(100, 2), screen(1000, 2), screen(1000, 1)
verdict("cost a cell, at 1,000 over at 100", many / few / 10, 1.1, at_least=False)
verdict("two workers over one", alone / many, 1.7)
seconds, (struts, speed), megabytes = in_new_process(large_cell)
print(f"{struts} struts: {seconds:.1f} s, speed {speed:.4f}")
verdict("MB", megabytes, 2000, at_least=False)
