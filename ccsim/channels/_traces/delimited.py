"""Tables in text files, with fields between commas, semicolons, tabs or spaces."""

import math
from array import array
from collections import Counter
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._values import FloatArray, IntArray
from ccsim.channels._traces.cells import is_missing, is_number, number, stamp
from ccsim.channels._traces.clock import DAY, Clock, intervals_of, make_clock
from ccsim.channels._traces.columns import Columns, choose_columns
from ccsim.channels._traces.owners import check_one_user, note_strays
from ccsim.channels._traces.quantities import SNR_DB, as_rates, says_decibels
from ccsim.channels._traces.request import Readings, Request, option
from ccsim.channels._traces.resample import mean_per_interval
from ccsim.channels._traces.table import Table

_RARE_DB = 50
_MOST_DROPPED = 1 / 4


class _Rows(NamedTuple):
    """The usable rows. `places` counts the skipped ones too, and `labels` are the identifiers'."""

    places: IntArray
    times: FloatArray
    owners: IntArray
    values: FloatArray
    labels: dict[int, IntArray]
    names: list[str]
    total: int


def read(path: Path, text: str, request: Request, notes: list[str]) -> Readings:
    table = Table(path, text, request, notes)
    columns = choose_columns(table, request, notes)
    clock = make_clock(table, columns.time, request, notes)
    rows = _read_rows(table, columns, clock, notes)
    for column, labels in rows.labels.items():
        order_in_time = rows.places.astype(float) if columns.time is None else rows.times
        check_one_user(table, column, labels, order_in_time, notes)
    if columns.user is not None:
        note_strays(rows.owners, rows.names, notes)
    if request.quantity is None and _looks_linear(table, columns, rows.values):
        notes.append("read as dB, though the readings look linear (see --quantity snr-linear)")
    rates = as_rates(rows.values, columns.quantities, request, notes)

    order = np.argsort(rows.owners, kind="stable")
    times, rates, owners = rows.times[order], rates[order], rows.owners[order]
    if columns.time is not None:
        timed = np.isfinite(times)
        if not timed.any():
            raise ValueError(f"{path}: column {table.listed([columns.time])} has no times")
        if untimed := np.count_nonzero(~timed):
            notes.append(f"rows without a time: {untimed:,}")
        times, rates, owners = times[timed], rates[timed], owners[timed]
        steps = intervals_of(table, times, owners, clock, request.interval, notes)
    elif columns.user is not None:
        steps = np.arange(len(owners)) - np.searchsorted(owners, owners)
    else:
        # Each row is an interval, even one that was skipped.
        steps, owners = np.arange(rows.total), np.zeros(rows.total, np.intp)
        known, rates = rates, np.full((rows.total, rates.shape[1]), np.nan)
        rates[rows.places] = known
    means = mean_per_interval(path, steps, owners, rates, rows.names)
    return Readings(means, rows.names, columns.quantities[0].kind)


def _read_rows(table: Table, columns: Columns, clock: Clock, notes: list[str]) -> _Rows:
    mark = table.decimal_mark(columns.values, notes)
    value = lru_cache(4096)(partial(number, decimal=mark))
    places, times, owners, values = array("q"), array("d"), array("q"), array("d")
    labels = {column: array("q") for column in columns.identifiers}
    users: dict[str, int] = {}
    names: list[str] = []
    dropped, total, nameless = _Dropped(), 0, 0
    for row, fits in table.rows():
        total += 1
        if total * len(columns.values) > limits.TRACE_VALUES or len(users) > limits.USERS:
            most = f"{limits.TRACE_VALUES:,} readings and {limits.USERS:,} users"
            raise ValueError(f"{table.path} is past the limit of {most}")
        if not fits:
            dropped.add(row)
            continue
        name = "" if columns.user is None else row[columns.user].strip()
        if columns.user is not None and is_missing(name):
            nameless += 1
            continue
        owner = users.setdefault(name.casefold(), len(users))
        if owner == len(names):
            names.append(name)
        places.append(total - 1)
        owners.append(owner)
        times.append(0 if columns.time is None else clock.seconds(row[columns.time]))
        values.extend([value(row[k]) for k in columns.values])
        for column, found in labels.items():
            # A row without a label keeps the one before it.
            is_blank = is_missing(row[column]) and len(found) > 0
            found.append(found[-1] if is_blank else hash(row[column].strip().casefold()))

    dropped.report(table, total, notes)
    if not users:
        raise ValueError(f"{table.path}: no row names its user")
    if nameless:
        notes.append(f"rows without a user: {nameless:,}")
    seconds = np.array(times)
    return _Rows(
        places=np.array(places),
        times=_past_midnight(seconds) if clock.seconds is stamp else seconds,
        owners=np.array(owners),
        values=np.array(values).reshape(len(owners), -1),
        labels={column: np.array(found) for column, found in labels.items()},
        names=[table.label(k) for k in columns.values] if columns.user is None else names,
        total=total,
    )


class _Dropped:
    """The rows that have too few or too many fields."""

    def __init__(self) -> None:
        self._rows = 0
        self._with_data = 0
        self._first_words = Counter[str]()

    def add(self, row: list[str]) -> None:
        self._rows += 1
        # A footer or a remark is no loss of data.
        if sum(map(is_number, row)) >= 2:
            self._with_data += 1
            if row[0].strip().isalpha():
                self._first_words[row[0].strip()] += 1

    def report(self, table: Table, total: int, notes: list[str]) -> None:
        """Stop if they are many, or are all the rows of one kind. Otherwise count them."""
        kept_words = {row[0].strip() for row in table.sample}
        is_labelled = all(word.isalpha() for word in kept_words)
        lost = [word for word, n in self._first_words.items() if n > 1 and word not in kept_words]
        are_many = self._with_data > 1 and self._with_data >= total * _MOST_DROPPED
        if are_many or (is_labelled and lost):
            example = f", such as {shown(f'1={lost[0]}')}" if lost else ""
            raise ValueError(
                f"{table.path}: {self._rows:,} of {total:,} rows do not have {table.width} fields; "
                f"mend them, or keep one kind of row with {option('where')}{example}"
            )
        if self._rows:
            notes.append(f"rows with too few or too many fields: {self._rows:,} (see --where)")
        if table.closed_up:
            notes.append(f"rows read without their extra empty fields: {table.closed_up:,}")


def _past_midnight(times: FloatArray) -> FloatArray:
    """Times of day, counted on into the next day. Times with a date stay as they are."""
    known = np.isfinite(times)
    if 0 <= times[known].max(initial=-math.inf) < DAY:
        times[known] = np.unwrap(times[known], period=DAY)
    return times


def _looks_linear(table: Table, columns: Columns, values: FloatArray) -> bool:
    """Whether SNRs of no stated unit are never negative, and often too high for decibels."""
    if columns.quantities[0].kind != SNR_DB or says_decibels(table.name(columns.values[0])):
        return False
    return not (values < 0).any() and bool(np.count_nonzero(values > _RARE_DB) > values.size / 20)
