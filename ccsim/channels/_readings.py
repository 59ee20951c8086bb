"""One trace file's readings, as a rate for each user and interval."""

import math
import re
from array import array
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ccsim import _limits as limits
from ccsim._values import FloatArray, IntArray
from ccsim.channels._capacity import from_cqi, from_snr_db
from ccsim.channels._cells import decimal_mark, is_missing, number, stamp
from ccsim.channels._columns import BITS_PER_UNIT, Columns, label, words
from ccsim.channels._table import Table, is_numeric
from ccsim.channels._trace import require_small_trace

_SNR_DB = -60, 100
_MOST_BITS_PER_SECOND = 1e12
_DAY = 86_400


def read_rates(
    table: Table, columns: Columns, interval: float, bandwidth_hz: float | None, notes: list[str]
) -> tuple[FloatArray, list[str]]:
    """A (intervals, users) table of rates, and the users' names. Repairs are added to `notes`."""
    times, owners, values, names, broken = _read(table, columns, notes)
    rates = _as_rates(values, columns.quantity, bandwidth_hz)
    missing = np.isnan(values)
    counts = {
        "rows with too few or too many fields": broken,
        "missing readings": np.count_nonzero(missing[owners >= 0]),
        "impossible readings": np.count_nonzero(np.isnan(rates) & ~missing),
    }
    if columns.user is None:
        owners[:] = 0
    else:
        times, rates, owners = times[owners >= 0], rates[owners >= 0], owners[owners >= 0]
    order = np.argsort(owners, kind="stable")
    times, rates, owners = times[order], rates[order], owners[order]
    if columns.time is None:
        steps = np.arange(len(owners)) - np.searchsorted(owners, owners)
    else:
        timed = np.isfinite(times)
        counts["rows without a time"] = np.count_nonzero(~timed) - broken * (columns.user is None)
        if not timed.any():
            raise ValueError(f"{table.path}: column {label(table, columns.time)!r} has no times")
        times, rates, owners = times[timed], rates[timed], owners[timed]
        counts |= _irregular(times, owners)
        span = min((times.max() - times.min()) / interval, 1e18)
        advice = "check its time stamps, or use a longer interval"
        require_small_trace(int(span) + 1, len(names), str(table.path), advice)
        steps = ((times - times.min()) / interval + 1e-6).astype(np.intp)
    notes.extend(f"{what}: {count:,}" for what, count in counts.items() if count)
    require_small_trace(int(steps.max()) + 1, len(names), str(table.path), "use fewer users")
    users = owners[:, None] + np.arange(rates.shape[1])
    return _resampled(table, steps, users, rates, names), names


def _read(
    table: Table, columns: Columns, notes: list[str]
) -> tuple[FloatArray, IntArray, FloatArray, list[str], int]:
    """Each row's time, user and values. A broken row has the user -1."""
    mark = decimal_mark([row[k] for row in table.sample for k in columns.values])
    value = lru_cache(4096)(partial(number, decimal=mark))
    seconds = _clock(table, columns.time, notes)
    times, owners, values = array("d"), array("q"), array("d")
    users: dict[str, int] = {}
    spelling: dict[str, str] = {}
    for row in table.rows():
        if row is None or (columns.user is not None and is_missing(row[columns.user])):
            times.append(math.nan)
            owners.append(-1)
            values.extend([math.nan] * len(columns.values))
        else:
            name = "" if columns.user is None else row[columns.user].strip()
            name = spelling.setdefault(name.casefold(), name)
            times.append(0 if columns.time is None else seconds(row[columns.time]))
            owners.append(users.setdefault(name, len(users)))
            values.extend([value(row[k]) for k in columns.values])
        if len(values) > limits.TRACE_VALUES or len(users) > limits.USERS:
            most = f"{limits.TRACE_VALUES:,} readings and {limits.USERS:,} users"
            raise ValueError(f"{table.path} is past the limit of {most}")
    names = [label(table, k) for k in columns.values] if columns.user is None else list(users)
    if not users:
        raise ValueError(f"{table.path}: no row names its user")
    stamps, owner = np.array(times), np.array(owners)
    if 0 <= np.nanmax(stamps, initial=-1) < _DAY and seconds is stamp:
        known = np.isfinite(stamps)
        stamps[known] = np.unwrap(stamps[known], period=_DAY)
    return stamps, owner, np.array(values).reshape(len(owner), -1), names, owners.count(-1)


def _clock(table: Table, column: int | None, notes: list[str]) -> Callable[[str], float]:
    """How a time cell becomes seconds."""
    cells = [] if column is None else [row[column] for row in table.sample]
    if column is None or not is_numeric(cells):
        return stamp
    mark = decimal_mark(cells)
    sample = np.unique([value for cell in cells if math.isfinite(value := number(cell, mark))])
    largest = sample.max(initial=0)
    if len(sample) > 1 and 25_569 < sample[0] < 73_050 and np.median(np.diff(sample)) < 0.0009:
        notes.append("took the times as a spreadsheet's days")
        return lambda cell: round((number(cell, mark) - float(sample[0])) * _DAY, 2)
    # Counted from 1970, the unit shows in the size.
    power = sum(int(1e11 * 1000**n < largest) for n in range(3))
    if unit := re.search(
        r"\b(m|[u\u00b5\u03bc]|n|milli|micro|nano)s(ec\w*)?\b", words(table, column)
    ):
        power = {"m": 1, "milli": 1, "n": 3, "nano": 3}.get(unit[1], 2)
    return lambda cell: number(cell, mark) / float(1000**power)


def _as_rates(values: FloatArray, quantity: str, bandwidth_hz: float | None) -> FloatArray:
    """NaN where a reading is missing or impossible."""
    if quantity in BITS_PER_UNIT:
        valid = (values >= 0) & (values <= _MOST_BITS_PER_SECOND / BITS_PER_UNIT[quantity])
        return np.where(valid, values, np.nan) * BITS_PER_UNIT[quantity]
    if quantity == "cqi":
        valid = np.isin(values, np.arange(16))
        return np.where(valid, from_cqi(np.where(valid, values, 0), bandwidth_hz), np.nan)
    valid = (values >= _SNR_DB[0]) & (values <= _SNR_DB[1])
    return np.where(valid, from_snr_db(np.where(valid, values, 0), bandwidth_hz), np.nan)


def _irregular(times: FloatArray, owners: IntArray) -> dict[str, int]:
    gaps = np.diff(times)[np.diff(owners) == 0]
    forward = gaps[gaps > 0]
    usual = np.quantile(forward, 0.5, method="lower") if forward.size else 0
    return {
        "repeated time stamps": int(np.count_nonzero(gaps == 0)),
        "time stamps out of order": int(np.count_nonzero(gaps < 0)),
        "uneven time steps": int(np.count_nonzero(abs(forward - usual) > usual / 4)),
    }


def _resampled(
    table: Table, steps: IntArray, users: IntArray, rates: FloatArray, names: list[str]
) -> FloatArray:
    """The mean rate in each interval. An interval without a reading keeps the last one."""
    valid, shape = ~np.isnan(rates), (int(steps.max()) + 1, len(names))
    cells = (steps[:, None] * len(names) + users)[valid]
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
    sums = np.bincount(cells, rates[valid], math.prod(shape)).reshape(shape)
    for k in np.flatnonzero(~counts.any(axis=0))[:1].tolist():
        raise ValueError(f"{table.path}: {names[k]!r} has no valid reading; check --quantity")
    first = (counts > 0).argmax(axis=0)
    latest = np.maximum.accumulate(np.where(counts > 0, np.arange(shape[0])[:, None], first))
    return np.take_along_axis(sums / np.maximum(counts, 1), latest, axis=0)
