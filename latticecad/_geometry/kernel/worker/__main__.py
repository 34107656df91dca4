"""The child process: ``python -m latticecad._geometry.kernel.worker PARENT_ID``.

It reads pickled jobs from its input and writes their outcomes, until the input ends or a job fails.
"""

import os
import pickle
import sys

from latticecad._base.children import quit_with_parent
from latticecad._geometry.kernel.child import MISSING_LIBRARY_STATUS


def main(parent: str) -> int:
    quit_with_parent(int(parent))
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # OpenCASCADE prints, and that belongs in the log
    try:
        from latticecad._geometry.kernel.worker.jobs import carry_out
    except (OSError, ImportError) as error:  # a missing system library raises OSError
        print(error, file=sys.stderr)
        return MISSING_LIBRARY_STATUS
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        pickle.dump(carry_out(pickle.load(sys.stdin.buffer)), answers)
        answers.flush()
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
