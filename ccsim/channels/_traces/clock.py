"""The time column of a table: which it is, its unit, and the interval of each row."""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccsim._values import FloatArray, IntArray
from ccsim.channels._trace import require_small_trace
from ccsim.channels._traces.cells import (
    is_number,
    is_numeric,
    is_stamps,
    number,
    stamp,
)
from ccsim.channels._traces.request import Request, option
from ccsim.channels._traces.table import Table

# The ticks in a second.
TIME_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}
DAY = 86_400

_TIME = re.compile(
    r"\b(\w*time(stamp)?|ts|epoch|elapsed|zeit)\b|^(t|secs?|seconds?|date)( \w?s)?$"
    r"|^(t )?(ms|msecs?|millis|milliseconds?)$"
)
_UNIT_NAMES = {
    "ms": r"\b(m|milli ?)s(ec\w*)?\b",
    "us": r"\b([u\u00b5\u03bc]|micro ?)s(ec\w*)?\b",
    "ns": r"\b(n|nano ?)s(ec\w*)?\b",
    "s": r"\b(s|secs?|seconds?)\b",
    "min": r" (min|minutes)$",
    "h": r" (h|hours)$",
}
# A clock without a unit that steps by this much is more often in ms than in seconds.
_DOUBTFUL_STEP = 100


class Clock(NamedTuple):
    """How a cell becomes seconds, and whether the file or the caller said so."""

    seconds: Callable[[str], float]
    is_sure: bool = True


def is_named_time(table: Table, column: int) -> bool:
    return _TIME.search(table.words(column)) is not None


def time_column(table: Table, request: Request, free: list[int], notes: list[str]) -> int | None:
    if request.time_column is not None:
        return table.find("time_column", request.time_column)
    found = [k for k in free if is_stamps(table.cells(k))]
    found = found or [k for k in free if is_named_time(table, k) and is_numeric(table.cells(k))]
    if len(found) > 1:
        notes.append(f"took the first of the times {table.listed(found)} (see --time-column)")
    if found:
        return found[0]

    # An unnamed column under a numbered header is pandas' index.
    first = 1 if table.header and not table.header[0] else 0
    width = table.width - first
    could_be_time = not table.has_names and first in free and width not in (1, request.users)
    if could_be_time and _rises_like_time(table.cells(first)):
        unit = request.time_unit or "seconds"
        notes.append(
            f"took column {first + 1} as {unit}, since it rises (see --time-column and --column)"
        )
        return first
    return None


def _rises_like_time(cells: list[str]) -> bool:
    times = [number(cell) for cell in cells if is_number(cell)]
    if len(set(times)) < 2 or any(later < earlier for earlier, later in pairwise(times)):
        return False
    return 0 <= times[0] <= 1 or times[0] > 1e9 or len(set(times)) >= 20


def make_clock(table: Table, column: int | None, request: Request, notes: list[str]) -> Clock:
    cells = [] if column is None else [row[column] for row in table.sample]
    if column is None or not is_numeric(cells):
        request.refuse(table.path, "has no column of times as plain numbers", "time_unit")
        return Clock(stamp)
    mark = table.decimal_mark([column], notes)
    sample = np.unique([value for cell in cells if math.isfinite(value := number(cell, mark))])
    unit = request.time_unit or _named_unit(table.words(column))
    if unit is None and _is_spreadsheet_days(sample):
        notes.append("took the times as a spreadsheet's days (see --time-unit)")
        start = float(sample[0])
        return Clock(lambda cell: round((number(cell, mark) - start) * DAY, 2))
    unit = unit or _unit_since_1970(sample.max(initial=0))
    ticks = TIME_UNITS[unit or "s"]
    return Clock(lambda cell: number(cell, mark) / ticks, is_sure=unit is not None)


def _named_unit(name: str) -> str | None:
    return next((unit for unit, pattern in _UNIT_NAMES.items() if re.search(pattern, name)), None)


def _is_spreadsheet_days(sample: FloatArray) -> bool:
    """Whether these are days from 1970 to 2100, about a minute apart at most."""
    return bool(
        len(sample) > 1 and 25_569 < sample[0] < 73_050 and np.median(np.diff(sample)) < 9e-4
    )


def _unit_since_1970(largest: float) -> str | None:
    """Counted from 1970, the unit shows in the size."""
    for unit, least in (("ns", 1e17), ("us", 1e14), ("ms", 1e11), ("s", 1e9)):
        if largest > least:
            return unit
    return None


def intervals_of(
    table: Table,
    times: FloatArray,
    owners: IntArray,
    clock: Clock,
    interval: float,
    notes: list[str],
) -> IntArray:
    """The interval of each row. The rows are grouped by their owner."""
    gaps = np.diff(times)[np.diff(owners) == 0]
    forward = gaps[gaps > 0]
    usual = float(np.quantile(forward, 0.5, method="lower")) if forward.size else 0.0
    if not clock.is_sure and usual >= max(_DOUBTFUL_STEP, 2 * interval):
        raise ValueError(
            f"{table.path}: the time stamps are {usual:g} apart and have no unit; pick one of "
            f"{', '.join(TIME_UNITS)} with {option('time_unit')}"
        )
    elapsed = (times - times.min()) / interval
    advice = "check its time stamps and --time-unit, or use a longer interval"
    span = int(min(elapsed.max(), 1e18))
    require_small_trace(span + 1, int(owners.max()) + 1, str(table.path), advice)
    steps: IntArray = (elapsed + 1e-6).astype(np.intp)

    if repeated := np.count_nonzero(gaps == 0):
        hint = " (see --user-column and --where)" if repeated >= max(forward.size, 2) else ""
        notes.append(f"repeated time stamps: {repeated:,}{hint}")
    if backward := np.count_nonzero(gaps < 0):
        notes.append(f"time stamps out of order: {backward:,}")
    if uneven := np.count_nonzero(abs(forward - usual) > usual / 4):
        notes.append(f"uneven time steps: {uneven:,}")
    total = int(steps.max()) + 1
    empty = total - len(np.unique(steps))
    if 2 * empty > total:
        notes.append(
            f"{empty:,} of {total:,} intervals have no row, and keep the last rate "
            "(see --time-unit and --time-column)"
        )
    return steps
