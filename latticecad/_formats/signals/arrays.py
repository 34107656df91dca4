"""NumPy's .npy and .npz files."""

import math
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.table import SignalTable


def table_of(arrays: Mapping[str, np.ndarray]) -> SignalTable:
    """Make a column of each named vector, and of each row along a matrix's shorter side."""
    columns = [column for name, array in arrays.items() for column in _columns(name, array)]
    lengths = [len(values) for _, values in columns]
    # Arrays of another length are a signal with its own times, so they come at least in twos.
    if not columns or (len(columns) > 1 and min(map(lengths.count, lengths)) < 2):
        raise InputError(
            "the arrays differ in length, or there are none. Save time and signals alike."
        )
    return SignalTable(columns)


def _read(path: Path) -> SignalTable:
    if path.suffix.lower() == ".npy":
        return table_of({"": np.load(path, mmap_mode="r", allow_pickle=False)})
    _check_packed_sizes(path)
    with np.load(path, allow_pickle=False) as packed:
        return table_of(packed)


def _check_packed_sizes(path: Path) -> None:
    """Check the arrays' sizes in their headers, since a small archive can unpack to huge ones."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as stream:
                old = np.lib.format.read_magic(stream) == (1, 0)
                read = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read(stream)
            total += math.prod(shape) * math.ceil(dtype.itemsize / 8)
    limits.SAMPLES.check(total)


def _columns(name: str, array: Floats) -> list[tuple[str, Floats]]:
    limits.SAMPLES.check(array.size)
    if array.dtype.names:
        return [pair for field in array.dtype.names for pair in _columns(field, array[field])]
    if array.size <= 1:
        return []
    if array.ndim > 2 or array.dtype.kind not in "fiu":
        raise InputError("give real numbers, in one or two dimensions.", field=name or None)
    if array.ndim == 1:
        return [(name, array)]
    rows = array if array.shape[0] < array.shape[1] else array.T
    stem = "" if name.startswith("arr_") else name
    return [(stem and f"{stem} {number}", row) for number, row in enumerate(rows, 1)]


FORMAT = SignalFormat(
    extensions=(".npy", ".npz"), description="NumPy file of plain numbers", read=_read
)
