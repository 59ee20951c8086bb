"""Sabre's network traces: a JSON list of periods, each with a duration and a bandwidth."""

import json
import math
import re
from pathlib import Path

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.channels._trace import require_small_trace
from ccsim.channels._traces.quantities import MOST_BITS_PER_SECOND, THROUGHPUT
from ccsim.channels._traces.request import LAYOUT_OPTIONS, READING_OPTIONS, Readings, Request

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{]|\[ *[-\d.eE]+ *,)')
_MEMORY_PER_CHARACTER = 30


def is_json(text: str) -> bool:
    return _JSON_START.match(text) is not None or '"bandwidth_kbps":' in text[:1000]


def read(path: Path, text: str, request: Request) -> Readings:
    """The mean bandwidth in each interval, with each period weighted by its time in there."""
    periods = _periods(path, text)
    request.refuse(path, "is a Sabre trace", *READING_OPTIONS, *LAYOUT_OPTIONS)
    durations_ms = np.array(_field(path, periods, "duration_ms", 1e15))
    kbps = np.array(_field(path, periods, "bandwidth_kbps", MOST_BITS_PER_SECOND / 1000))
    ends_ms = np.cumsum(np.append(0, durations_ms))
    if ends_ms[-1] == 0:
        raise ValueError(f"{path}: the periods must last longer than 0 ms")

    interval_ms = request.interval * 1000
    intervals = max(math.ceil(round(ends_ms[-1] / interval_ms, 6)), 1)
    require_small_trace(intervals, 1, str(path), "check its durations, or use a longer interval")
    edges_ms = np.minimum(np.arange(intervals + 1) * interval_ms, ends_ms[-1])
    bits_so_far = np.interp(edges_ms, ends_ms, np.cumsum(np.append(0, durations_ms * kbps)))
    rates = np.diff(bits_so_far).clip(min=0) * 1000 / np.diff(edges_ms)
    return Readings(rates[:, None], [path.stem], THROUGHPUT)


def _periods(path: Path, text: str) -> list[dict[str, object]]:
    limits.require_memory(_MEMORY_PER_CHARACTER * len(text), f"reading {path}", "shorten it")
    advice = (
        "the only JSON that is read is Sabre's, a list of objects with duration_ms and "
        "bandwidth_kbps; save other data as CSV"
    )
    try:
        periods = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not one JSON value ({error}): {advice}") from None
    is_list = isinstance(periods, list) and all(isinstance(period, dict) for period in periods)
    if not is_list or not any("bandwidth_kbps" in period for period in periods):
        raise ValueError(f"{path} is JSON of another kind: {advice}")
    return list(periods)


def _field(path: Path, periods: list[dict[str, object]], key: str, most: float) -> list[float]:
    return [
        checks.real(f"{path}, period {n}: {key}", period.get(key), 0, most)
        for n, period in enumerate(periods, start=1)
    ]
