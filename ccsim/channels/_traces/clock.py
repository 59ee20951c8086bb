"""The time column of a table: which it is, its unit, and the interval of each row."""

import math
import re
from array import array
from itertools import pairwise

import numpy as np

from ccsim._checks import shown
from ccsim._values import FloatArray, IntArray
from ccsim.channels._trace import require_small_trace
from ccsim.channels._traces.cells import is_amount, is_number, is_numeric, number, without_unit
from ccsim.channels._traces.request import Request
from ccsim.channels._traces.stamps import DAY, Stamps, is_dates, is_stamps, parts
from ccsim.channels._traces.table import Table

# The ticks in a second.
TIME_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}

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
_STEADY_ROWS = 8  # Fewer may be regular by chance.


def is_named_time(table: Table, column: int) -> bool:
    return _TIME.search(table.words(column)) is not None


def time_column(
    table: Table, request: Request, free: list[int], users: list[int], notes: list[str]
) -> int | None:
    if request.time_column is not None:
        return table.find("time_column", request.time_column)
    named = [k for k in free if is_named_time(table, k)]
    # A long number can look like a date and a time, so it counts only under such a name.
    found = [
        k for k in free if is_stamps(table.cells(k)) and (k in named or not _is_plain(table, k))
    ]
    found = found or [k for k in named if _is_plain(table, k)]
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
    for k in named if table.has_names else free:
        if _has_time_units(table, k) and _runs_forward(table, k, users):
            if table.words(k) not in ("time", "t", "timestamp"):
                notes.append(f"took {table.listed([k])} as the times (see --time-column)")
            return k
    if unread := [k for k in free if table.cells(k) and (k in named or is_dates(table.cells(k)))]:
        notes.append(
            f"took each row as an interval, since {table.listed(unread[:1])} holds no times but "
            f"such cells as {shown(table.cells(unread[0])[0])} (see --time-column)"
        )
    return None


def _is_plain(table: Table, column: int) -> bool:
    return is_numeric(table.cells(column))


def _has_time_units(table: Table, column: int) -> bool:
    cells = table.cells(column)
    units = {_unit_of(cell) for cell in cells if is_amount(cell)}
    varies = len(set(cells)) > 1 and is_numeric(cells, is_amount)
    return varies and bool(units & set(TIME_UNITS))


def _runs_forward(table: Table, column: int, users: list[int]) -> bool:
    """Whether amounts of time are a clock, and not durations such as those of downloads."""
    last: dict[tuple[str, ...], float] = {}
    steps = []
    for row in table.sample:
        seconds = number(without_unit(row[column])[0]) / TIME_UNITS.get(_unit_of(row[column]), 1)
        owner = tuple(row[k] for k in users)
        steps.append(seconds - last.get(owner, seconds))
        last[owner] = seconds
    return 10 * sum(step < 0 for step in steps) < len(steps)


def _unit_of(cell: str) -> str:
    return without_unit(cell)[1].replace("\u03bc", "u")


def _rises_like_time(cells: list[str]) -> bool:
    times = [number(cell) for cell in cells if is_number(cell)]
    if len(set(times)) < 2 or any(later < earlier for earlier, later in pairwise(times)):
        return False
    return 0 <= times[0] <= 1 or times[0] > 1e9 or len(set(times)) >= 20


class TimeColumn:
    """Takes the rows one by one, and then gives their times in seconds.

    Attributes:
        columns: Those that it reads: the times, after any dates that stand apart.
        is_sure: Whether the file or the caller gave the unit.
    """

    def __init__(self, table: Table, column: int, request: Request, notes: list[str]) -> None:
        self.columns = [column]
        self.is_sure = True
        self._notes = notes
        self._stamps: Stamps | None = None
        self._suffix = ""
        self._numbers = array("d")
        self._in_days = False
        cells = table.cells(column)
        if is_numeric(cells, is_amount) and (request.time_unit or not is_stamps(cells)):
            self._choose_unit(table, column, request.time_unit)
            return
        is_short = any(parts(cell)[2] for cell in cells)
        if not (is_short and request.time_unit in ("s", "min")):
            request.refuse(table.path, "has no column of times as plain numbers", "time_unit")
        in_minutes = None if request.time_unit is None else request.time_unit == "min"
        self._stamps = Stamps(in_minutes, request.interval)
        dates = [k for k in range(table.width) if is_dates(table.cells(k))]
        if column in dates:
            self._suffix = " 00:00"
        elif dates and not any(day or (short and at % 1) for day, at, short in map(parts, cells)):
            self.columns.insert(0, dates[0])

    def add(self, row: list[str]) -> None:
        if self._stamps:
            self._stamps.add(" ".join([row[k] for k in self.columns]) + self._suffix)
            return
        cell = row[self.columns[0]]
        seconds = number(cell, self._mark) / self._ticks
        if math.isnan(seconds) and (unit := _unit_of(cell)) in TIME_UNITS:
            seconds = number(without_unit(cell)[0], self._mark) / TIME_UNITS[unit]
        self._numbers.append(seconds)

    def times(self) -> FloatArray:
        if self._stamps:
            return self._stamps.times(self._notes)
        numbers: FloatArray = np.array(self._numbers)
        if self._in_days:
            numbers = ((numbers - numbers[np.isfinite(numbers)].min()) * DAY).round(2)
        return numbers

    def _choose_unit(self, table: Table, column: int, given: str | None) -> None:
        self._mark = table.decimal_mark([column], self._notes)
        values = (number(cell, self._mark) for cell in table.cells(column))
        sample = np.unique([value for value in values if math.isfinite(value)])
        unit = given or named_unit(table.words(column))
        if unit is None and _is_spreadsheet_days(sample):
            self._notes.append("took the times as a spreadsheet's days (see --time-unit)")
            self._in_days = True
            unit = "s"
        unit = unit or _unit_since_1970(sample.max(initial=0))
        self._ticks = TIME_UNITS[unit or "s"]
        self.is_sure = unit is not None or _has_time_units(table, column)


def named_unit(name: str) -> str | None:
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


def _without_jitter(elapsed: FloatArray, owners: IntArray, usual: float) -> FloatArray:
    """A regular clock's stamps fall on both sides of its ticks. The early ones move to the tick.

    Otherwise such a row would join the interval before its own. All times are in intervals.
    """
    if not 1e-6 < usual < math.inf:
        return elapsed
    tick = 1 / max(round(1 / usual), 1)
    if abs(usual / tick - round(usual / tick)) > 0.1:
        return elapsed
    moved = elapsed.copy()
    for own in np.split(moved, np.flatnonzero(np.diff(owners)) + 1):
        if not _move_to_ticks(own, tick):
            # After a pause, a clock may go on between its earlier ticks.
            for run in np.split(own, np.flatnonzero(np.diff(own) > 1.2 * usual) + 1):
                if len(run) >= _STEADY_ROWS:
                    _move_to_ticks(run, tick)
    return moved


def _move_to_ticks(times: FloatArray, tick: float) -> bool:
    """Returns whether they are those of a regular clock."""
    ticks = np.rint(times / tick)
    errors = times / tick - ticks
    # All times count from the first, so if that is late, all others look early.
    is_first_late = len(times) > 3 and not times[0] and np.ptp(errors[1:]) < 0.1
    if errors.max() < 0 or not (is_first_late or np.mean(abs(errors) < 0.1) >= 0.8):
        return False
    # A clock that only runs a little fast has the same error in every step.
    if len(times) < 3 or np.ptp(np.diff(errors)) > 1e-9:
        is_early = (errors > -0.25) & (errors < 0)
        times[is_early] = ticks[is_early] * tick
    return True


def intervals_of(
    table: Table,
    times: FloatArray,
    owners: IntArray,
    clock: TimeColumn,
    interval: float,
    notes: list[str],
) -> IntArray:
    """The interval of each row. The rows are grouped by their owner."""
    gaps = np.diff(times)[np.diff(owners) == 0]
    forward = gaps[gaps > 0]
    usual = float(np.quantile(forward, 0.5, method="lower")) if forward.size else 0.0
    if not clock.is_sure and usual >= max(_DOUBTFUL_STEP, 2 * interval):
        notes.append(
            f"read the times as seconds, though they are {usual:g} apart and have no unit: if "
            "they are milliseconds, give time_unit= (--time-unit ms)"
        )
    elapsed = _without_jitter((times - times.min()) / interval, owners, usual / interval)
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
    shares_interval = (np.diff(steps) == 0)[np.diff(owners) == 0]
    if shared := np.count_nonzero(shares_interval & (gaps > 0.9 * interval)):
        note = f"rows averaged with one that is nearly a whole interval earlier: {shared:,}"
        notes.append(f"{note} (see interval=, or --segment-duration)")
    total = int(steps.max()) + 1
    empty = total - len(np.unique(steps))
    if 2 * empty > total:
        notes.append(
            f"{empty:,} of {total:,} intervals have no row, and keep the last reading "
            "(see --time-unit and --time-column)"
        )
    return steps
