"""MATLAB's files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from latticecad._base import limits
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.arrays import table_of
from latticecad._formats.signals.table import SignalTable

# Version 7.3 stores these as integers, and keeps its own records in groups that start with '#'.
_NOT_NUMBERS = (b"char", b"logical", b"string", "char", "logical", "string")


def _read(path: Path) -> SignalTable:
    import h5py

    return table_of(_hdf5_arrays(path) if h5py.is_hdf5(path) else _older_arrays(path))


def _older_arrays(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    limits.SAMPLES.check(sum(math.prod(shape) for _, shape, _ in whosmat(path)))
    variables = loadmat(path, simplify_cells=True)
    return dict(_fields("", {k: v for k, v in variables.items() if not k.startswith("__")}))


def _fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each array in a variable. That of a struct's field is named 'struct/field'."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _fields(f"{name}/{field}".lstrip("/"), inner)
    elif not isinstance(value, list):
        yield name, np.asarray(value)


def _hdf5_arrays(path: Path) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        datasets = {
            name: item
            for name in names
            if isinstance(item := file[name], h5py.Dataset)
            and not (name.startswith("#") or item.external or item.is_virtual)
            and item.dtype.kind in "fiu"
            and item.attrs.get("MATLAB_class") not in _NOT_NUMBERS
        }
        limits.SAMPLES.check(sum(item.size or 0 for item in datasets.values()))
        return {name: np.asarray(item[()]) for name, item in datasets.items()}


FORMAT = SignalFormat(
    extensions=(".mat", ".h5", ".hdf5"), description="MATLAB or HDF5 file", read=_read
)
