"""Mahimahi's traces: each line is the millisecond at which one 1,500-byte packet can be sent."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._values import FloatArray
from ccsim.channels._trace import require_small_trace
from ccsim.channels._traces.quantities import THROUGHPUT
from ccsim.channels._traces.request import LAYOUT_OPTIONS, READING_OPTIONS, Readings, Request
from ccsim.channels._traces.source import plain_name

_PACKET_BITS = 1500 * 8
_SUFFIXES = (".up", ".down", ".mahi", ".mahimahi")
_LINE = re.compile(r"^[^\S\n]*([^#\s].*)", re.MULTILINE)
# Rates seldom rise for this many lines, and hardly ever for the larger number.
_LIKELY_LINES = 20
_SURE_LINES = 100


def packet_times(path: Path, text: str) -> FloatArray:
    """The file's times. A ValueError names the first line that breaks the format."""
    times = array("d")
    previous = 0
    for found in _LINE.finditer(text):
        cell = found[1].strip()
        is_whole = cell.isdecimal() and len(cell) <= 15
        if not is_whole or int(cell) < previous:
            line = text.count("\n", 0, found.start()) + 1
            rule = "a Mahimahi trace has whole milliseconds that never fall"
            raise ValueError(f"{path}, line {line}: {rule}, not {shown(cell)}")
        previous = int(cell)
        times.append(previous)
        if len(times) > limits.TRACE_VALUES:
            raise ValueError(f"{path} is past the limit of {limits.TRACE_VALUES:,} readings")
    if previous == 0:
        raise ValueError(f"{path}: a Mahimahi trace must end at a time above 0 ms")
    return np.array(times)


def recognize(path: Path, text: str, request: Request, notes: list[str]) -> FloatArray | None:
    """The packet times, if the file is to be read as a Mahimahi trace."""
    try:
        times = packet_times(path, text)
    except ValueError:
        return None
    is_sure = plain_name(path).suffix.lower() in _SUFFIXES or (
        len(times) >= _SURE_LINES and times[0] < 1000 <= times[-1]
    )
    if not is_sure and (len(times) < _LIKELY_LINES or times[0] == times[-1]):
        return None
    if request.quantity is not None:
        notes.append("read as readings, though they rise like Mahimahi's (see --trace-format)")
        return None
    if is_sure:
        return times
    notes.append("read as Mahimahi's packet times, since they never fall (see --trace-format)")
    return times


def read(path: Path, times: FloatArray, request: Request) -> Readings:
    """The bits in each interval. As in Mahimahi, the trace starts again after its last time."""
    what = "is a Mahimahi trace (if not, give --trace-format text)"
    request.refuse(path, what, *READING_OPTIONS, *LAYOUT_OPTIONS)
    period = float(times[-1])
    interval_ms = request.interval * 1000
    intervals = max(math.ceil(round(period / interval_ms, 6)), 1)
    require_small_trace(intervals, 1, str(path), "check its times, or use a longer interval")
    edges = np.round(np.arange(intervals + 1) * interval_ms, 6)

    # In a trace such as 1, 2, ..., 1000, a time is the end of its millisecond, and not the start.
    counts_from_one = times[0] > 0 and edges[-1] % period == 0
    last_ms = np.floor(edges) if counts_from_one else np.ceil(edges) - 1
    loops, rest = np.divmod(last_ms[1:], period)
    packets_so_far = loops * len(times) + np.searchsorted(times, rest, side="right")
    rates = np.diff(packets_so_far, prepend=0) * _PACKET_BITS / request.interval
    return Readings(rates[:, None], [path.stem], THROUGHPUT)
