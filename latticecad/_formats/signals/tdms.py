"""National Instruments' TDMS files, through npTDMS.

A waveform's clock is in its properties: ``wf_increment``, and ``wf_start_offset`` from its
``wf_start_time``. A channel without them needs a time channel or a sample rate.
"""

import logging
from pathlib import Path
from typing import Any

from latticecad._base.errors import InputError
from latticecad._formats.registry import SignalFormat
from latticecad._formats.signals.table import FEWEST_SAMPLES, SignalTable, optional_library
from latticecad._formats.signals.titles import TIME_UNIT
from latticecad._model.units import unit_size


def _read(path: Path) -> SignalTable:
    nptdms = optional_library("nptdms")
    nptdms.log.log_manager.set_level(logging.ERROR)  # it logs what is refused below
    with path.open("rb") as stream:  # with a path, it would trust a stale index file beside it
        file = nptdms.TdmsFile.read(stream, raw_timestamps=True)
    if file.file_status.incomplete_final_segment:
        raise EOFError("its last segment is incomplete")
    channels = [
        channel
        for group in file.groups()
        for channel in group.channels()
        if channel.dtype.kind in "fiu" and len(channel) >= FEWEST_SAMPLES
    ]
    if not channels:
        raise InputError("it holds no signals, or it is cut short. Save the waveforms again.")
    repeated = len({channel.name for channel in channels}) < len(channels)
    columns = [(_title(channel, with_group=repeated), channel[:]) for channel in channels]
    if not all("wf_increment" in channel.properties for channel in channels):
        return SignalTable(columns)
    clocks = [_clock(channel.properties, channels[0].properties) for channel in channels]
    intervals, starts = zip(*clocks, strict=True)
    return SignalTable(columns, intervals, starts)


def _title(channel: Any, *, with_group: bool) -> str:
    name = f"{channel.group_name}/{channel.name}" if with_group else channel.name
    return f"{name} [{unit}]" if (unit := channel.properties.get("unit_string")) else name


def _clock(own: dict[str, Any], first: dict[str, Any]) -> tuple[float, float]:
    """Return a waveform's interval and its start, in seconds from the first one's time stamp."""
    unit = str(own.get("wf_xunit_string", ""))
    size = unit_size(unit, "time") if TIME_UNIT.fullmatch(unit) else 1
    start = size * own.get("wf_start_offset", 0.0)
    stamp, origin = own.get("wf_start_time"), first.get("wf_start_time")
    if stamp is not None and origin is not None:
        # Whole seconds and their fractions are subtracted apart, or a float would lose the latter.
        start += int(stamp.seconds) - int(origin.seconds)
        start += (int(stamp.second_fractions) - int(origin.second_fractions)) / 2**64
    return size * own["wf_increment"], start


FORMAT = SignalFormat(extensions=(".tdms",), description="TDMS file", read=_read)
