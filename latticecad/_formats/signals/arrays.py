"""Signals as named arrays, and NumPy's .npy and .npz files that hold them."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from latticecad._base import limits
from latticecad._base.arrays import Floats
from latticecad._base.errors import InputError
from latticecad._base.sheet import Row
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.preamble import with_stated_clocks
from latticecad._formats.signals.table import FEWEST_SAMPLES, SignalTable


def table_of(arrays: Mapping[str, np.ndarray]) -> SignalTable:
    """Make a column of each named vector, and of each row along a matrix's shorter side.

    A single number may state the clock, under a name such as ``fs`` or ``dt``. Text and short
    lists are passed over.
    """
    columns, settings = [], []
    for name, array in _numbers(arrays):
        if array.size == 1:
            settings.append(Row(0, [name.rpartition("/")[2], repr(array.item())]))
        elif max(array.shape) >= FEWEST_SAMPLES:
            columns += _columns(name, array)
    lengths = [len(values) for _, values in columns]
    if not columns:
        raise InputError(
            f"it holds no array of {FEWEST_SAMPLES} or more real numbers, or it is cut short. "
            "Save the signals as plain arrays, and not as tables or objects."
        )
    # Arrays of another length are a signal with its own times, so they come at least in twos.
    if len(columns) > 1 and min(map(lengths.count, lengths)) < 2:
        raise InputError("the arrays differ in length. Save only the times and the signals.")
    return with_stated_clocks(columns, settings)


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


def _numbers(arrays: Mapping[str, np.ndarray]) -> Iterator[tuple[str, Floats]]:
    """Yield the arrays of real numbers, and each such field of a structured array."""
    for name, array in arrays.items():
        limits.SAMPLES.check(array.size)
        if array.dtype.names:
            yield from _numbers({field: array[field] for field in array.dtype.names})
        elif array.dtype.kind in "fiu":
            yield name, array.squeeze()


def _columns(name: str, array: Floats) -> list[tuple[str, Floats]]:
    if array.ndim > 2:
        raise InputError("give the signals in one or two dimensions.", field=name or None)
    if array.ndim == 1:
        return [(name, array)]
    rows = array if array.shape[0] < array.shape[1] else array.T
    stem = "" if name.startswith("arr_") else name
    return [(stem and f"{stem} {number}", row) for number, row in enumerate(rows, 1)]


FORMAT = SignalFormat(
    extensions=(".npy", ".npz"), description="NumPy file of plain numbers", read=_read
)
