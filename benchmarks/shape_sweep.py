"""Fill 200 seeded shapes with the faults that CAD programs leave, as STL, OBJ and 3MF.

Arguments choose other seeds: ``shape_sweep.py FIRST COUNT``.
"""

from common import verdict

# isort: split
import sys
import tempfile
from pathlib import Path

import latticecad as lc
from shape_files import filled_volume_error

first, count = map(int, sys.argv[1:] or (0, 200))
errors = []
for seed in range(first, first + count):
    with tempfile.TemporaryDirectory() as folder:
        try:
            errors.append(abs(filled_volume_error(seed, Path(folder))))
        except lc.LatticecadError as refusal:
            print(f"seed {seed}: {refusal}", flush=True)
print(f"{len(errors)} watertight parts. The worst error in a shape's volume is {max(errors):.3%}.")
verdict("share within 0.5%", sum(error < 0.005 for error in errors) / count, 0.99)
