"""Universal files, through pyuff: the time responses among their datasets 58, as text or binary."""

from pathlib import Path
from typing import Any

from latticecad._base.errors import InputError
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.table import SignalTable, optional_library
from latticecad._formats.signals.titles import TIME_UNIT

_FUNCTION = 58  # the dataset "function at nodal DOF"
_TIME_RESPONSE, _GENERAL = 1, 0  # function types
_TIME = 17  # a type of abscissa
_DELIMITER = b"    -1"  # opens and closes every dataset
_BLANK = ("", "NONE")  # the format asks for NONE in a line of text that is not used


def _read(path: Path) -> SignalTable:
    file = optional_library("pyuff").UFF(str(path))
    # pyuff passes over a dataset that was opened and never closed.
    if not path.read_bytes().rstrip(b" \r\n\x1a\0").endswith(_DELIMITER):
        raise EOFError("its last dataset is not closed")
    places = [at for at, kind in enumerate(file.get_set_types()) if kind == _FUNCTION]
    functions = [each for each in map(file.read_sets, places) if _is_in_time(each)]
    if not functions:
        raise InputError("it holds no time response. Export the time data, as dataset 58.")
    columns = []
    for name, function in zip(_names(functions), functions, strict=True):
        if len(function["data"]) < (count := function["num_pts"]):
            raise EOFError(f"'{name}' has {len(function['data'])} of its {count} samples")
        unit = function["abscissa_axis_units_lab"]
        unit = unit if TIME_UNIT.fullmatch(unit) else "s"
        columns += [(f"time ({unit})", function["x"][:count]), (name, function["data"][:count])]
    return SignalTable(columns)


def _is_in_time(function: dict[str, Any]) -> bool:
    kind = function["func_type"]
    return kind == _TIME_RESPONSE or (
        kind == _GENERAL and function["abscissa_spec_data_type"] == _TIME
    )


def _names(functions: list[dict[str, Any]]) -> list[str]:
    """Name the functions by description, or by entity or node: the first that tells them apart."""
    for form in ("{id1}", "{rsp_ent_name}", "node {rsp_node}"):
        names = [form.format(**function).strip() for function in functions]
        if len(set(names).difference(_BLANK)) == len(names):
            return names
    return [f"channel {number}" for number in range(1, len(functions) + 1)]


FORMAT = SignalFormat(
    extensions=(".uff", ".unv", ".uf58", ".uff58"), description="universal file", read=_read
)
