"""Tables in text files, with fields between commas, semicolons, tabs or spaces."""

import math
from array import array
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._values import FloatArray, IntArray
from ccsim.channels._traces.cells import is_amount, is_missing, is_number, is_numeric, number, words
from ccsim.channels._traces.clock import TimeColumn, intervals_of, named_unit
from ccsim.channels._traces.columns import Columns, choose_columns
from ccsim.channels._traces.fields import SPACES, is_free_text
from ccsim.channels._traces.owners import (
    are_directions,
    check_one_cell,
    check_one_user,
    mixed_directions,
    note_strays,
)
from ccsim.channels._traces.quantities import (
    SNR_DB,
    as_rates,
    named_quantities,
    rate_unit,
    reading,
    says_decibels,
)
from ccsim.channels._traces.request import Readings, Request, option
from ccsim.channels._traces.resample import mean_per_interval
from ccsim.channels._traces.stamps import is_stamp
from ccsim.channels._traces.table import Table

_RARE_DB = 50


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
    try:
        return _read_table(Table(path, text, request, notes), request, notes)
    except ValueError as error:
        if request.where or not is_free_text(text):
            raise
        raise ValueError(
            f"{path} is not a table: few of its lines have the same fields. Write the readings to "
            f"a CSV file, or pick one kind of line with {option('where')}"
        ) from error


def _read_table(table: Table, request: Request, notes: list[str]) -> Readings:
    path = table.path
    columns = choose_columns(table, request, notes)
    if columns.time is None:
        request.refuse(path, "has no column of times as plain numbers", "time_unit")
    clock = None if columns.time is None else TimeColumn(table, columns.time, request, notes)
    rows = _read_rows(table, columns, clock, notes)
    for column, labels in rows.labels.items():
        order_in_time = rows.places.astype(float) if columns.time is None else rows.times
        if column in columns.cells:
            check_one_cell(table, column, labels, rows.owners, order_in_time, notes)
        else:
            check_one_user(table, column, labels, order_in_time, request, notes)
    if columns.users:
        note_strays(rows.owners, rows.names, notes)
    if request.quantity is None and _looks_linear(table, columns, rows.values):
        notes.append("read as dB, though the readings look linear (see --quantity snr-linear)")
    rates = as_rates(rows.values, columns.quantities, request, notes)

    order = np.argsort(rows.owners, kind="stable")
    times = rows.times[order]
    rates = rates[order]
    owners = rows.owners[order]
    if clock:
        timed = np.isfinite(times)
        if not timed.any():
            raise ValueError(f"{path}: column {table.listed(clock.columns[-1:])} has no times")
        if untimed := np.count_nonzero(~timed):
            notes.append(f"rows without a time: {untimed:,}")
        times = times[timed]
        rates = rates[timed]
        owners = owners[timed]
        steps = intervals_of(table, times, owners, clock, request.interval, notes)
    elif columns.users:
        steps = np.arange(len(owners)) - np.searchsorted(owners, owners)
    else:
        # Each row is an interval, even one that was skipped.
        steps = np.arange(rows.total)
        owners = np.zeros(rows.total, np.intp)
        known = rates
        rates = np.full((rows.total, rates.shape[1]), np.nan)
        rates[rows.places] = known
    means = mean_per_interval(path, steps, owners, rates, rows.names, times if clock else None)
    return Readings(means, rows.names, columns.quantities[0].kind)


def _read_rows(table: Table, columns: Columns, clock: TimeColumn | None, notes: list[str]) -> _Rows:
    mark = table.decimal_mark(columns.values, notes)
    readers = {
        q: lru_cache(4096)(partial(reading, decimal=mark, quantity=q)) for q in columns.quantities
    }
    sources = [(k, readers[q]) for k, q in zip(columns.values, columns.quantities, strict=True)]
    beside = [(n, k) for n, k in enumerate(columns.units) if k is not None]
    unit_of = lru_cache(64)(rate_unit)
    places = array("q")
    owners = array("q")
    values = array("d")
    labels = {column: array("q") for column in (*columns.identifiers, *columns.cells)}
    users = dict[str, int]()
    spellings = dict[object, int]()
    spelling_of: Callable[[list[str]], object] = (
        itemgetter(*columns.users) if columns.users else lambda row: None
    )
    names: list[str] = []
    ragged = _Ragged(table, columns, clock)
    total = 0
    nameless = 0
    row: list[str] = []
    for row, fits in table.rows():
        if not row[0][-1:].isdigit() and _is_header_again(table, columns, row, notes):
            continue
        total += 1
        if total * len(columns.values) > limits.TRACE_VALUES or len(users) > limits.USERS:
            most = f"{limits.TRACE_VALUES:,} readings and {limits.USERS:,} users"
            raise ValueError(f"{table.path} is past the limit of {most}")
        if not (fits or ragged.mend(row)):
            continue
        spelling = spelling_of(row)
        if (owner := spellings.get(spelling)) is None:
            cells = [row[k].strip() for k in columns.users]
            if any(map(is_missing, cells)):
                nameless += 1
                continue
            owner = spellings[spelling] = users.setdefault("\n".join(cells).casefold(), len(users))
            if owner == len(names):
                names.append("/".join(cells))
        places.append(total - 1)
        owners.append(owner)
        if clock:
            clock.add(row)
        found = [read(row[k]) for k, read in sources]
        for n, k in beside:
            own = columns.quantities[n].bits_per_second
            found[n] *= (unit_of(row[k]) or own) / own
        values.extend(found)
        for column, seen in labels.items():
            # A row without a label keeps the one before it.
            seen.append(seen[-1] if seen and is_missing(row[column]) else _label(row[column]))
    ragged.report(total, row, notes)
    if not users:
        raise ValueError(f"{table.path}: no row names its user")
    if nameless:
        notes.append(f"rows without a user: {nameless:,}")
    return _Rows(
        places=np.array(places),
        times=clock.times() if clock else np.zeros(len(places)),
        owners=np.array(owners),
        values=np.array(values).reshape(len(owners), -1),
        labels={column: np.array(seen) for column, seen in labels.items()},
        names=names if columns.users else [table.label(k) for k in columns.values],
        total=total,
    )


def _is_header_again(table: Table, columns: Columns, row: list[str], notes: list[str]) -> bool:
    """Whether a row names the columns anew. It is refused if that changes what they mean."""
    if not table.has_names or any(is_amount(cell) or is_stamp(cell) for cell in reversed(row)):
        return False
    old, new = [list(map(words, names)) for names in (table.header, row)]
    if not (set(old) & set(new)) - {""}:
        return False
    for k in (k for k in (*columns.values, columns.time, *columns.users) if k is not None):
        name = row[k].strip() if k < len(row) else ""
        has_moved = old[k] in new and words(name) != old[k]
        if k == columns.time:
            has_changed = (named_unit(words(name)) or "s") != (named_unit(old[k]) or "s")
        else:
            (before,), (now,) = named_quantities([table.name(k)]), named_quantities([name])
            has_changed = now not in (None, before)
        second = f"a second header has {shown(name)} in place of {table.listed([k])}"
        if has_moved or has_changed:
            raise ValueError(f"{table.path}: {second}: split the file there")
        if words(name) != old[k] and second not in notes:
            notes.append(second)
    return True


@lru_cache(4096)
def _label(cell: str) -> int:
    """Loggers write 0 or -1 while there is no connection."""
    return 0 if number(cell) <= 0 else hash(cell.strip().casefold())


class _Ragged:
    """The rows that have too few or too many fields."""

    def __init__(self, table: Table, columns: Columns, clock: TimeColumn | None) -> None:
        self._table = table
        self._dropped = 0
        self._first_words = Counter[str]()
        self._numeric = [k for k in range(table.width) if is_numeric(table.cells(k), is_amount)]
        used = [*columns.values, *columns.units, *columns.users, *(clock.columns if clock else ())]
        self._values = columns.values
        self._times = clock.columns if clock else []
        self._may_be_cut: list[str] | None = None
        numbers = ([*map(number, filter(is_number, table.cells(k)))] for k in range(table.width))
        self._ranges = {k: (min(each), max(each)) for k, each in enumerate(numbers) if each}
        # Between spaces an empty field leaves no mark, so there only text may be missing.
        needed = [*used, *self._numeric] if table.separator == SPACES else used
        self._least = max(k for k in needed if k is not None) + 1

    def mend(self, row: list[str]) -> bool:
        """Fill up a row that lacks no field that is needed. Returns whether it can be used."""
        table = self._table
        is_short = self._least <= len(row) < table.width
        is_long = table.separator == SPACES and self._least < table.width < len(row)
        if (
            (is_short or is_long)
            and all(is_amount(row[k]) or is_missing(row[k]) for k in self._numeric if k < len(row))
            and not (is_long and is_amount(row[self._least]))
            and not (is_short and self._looks_shifted(row))
        ):
            self._may_be_cut = row if len(row) - 1 in self._values else None
            row += [""] * (table.width - len(row))
            return True
        self._dropped += 1
        if row[0].strip().isalpha() and sum(map(is_amount, row)) >= 2:
            self._first_words[row[0].strip()] += 1
        return False

    def _looks_shifted(self, row: list[str]) -> bool:
        """Whether a reading, or a cell before it, suits the next column better than its own."""

        def distance(value: float, column: int) -> float:
            least, most = self._ranges.get(column, (math.inf, math.inf))
            return max(least - value, value - most, 0)

        cells = ((k, number(row[k])) for k in range(max(self._values) + 1) if k not in self._times)
        return any(distance(value, k + 1) < distance(value, k) for k, value in cells)

    def report(self, total: int, last_row: list[str], notes: list[str]) -> None:
        table = self._table
        if last_row is self._may_be_cut and not table.has_last_line_end:
            notes.append("the last line is short and has no end, so its reading may be cut off")
        kept_words = {row[0].strip() for row in table.sample}
        lost = [word for word, n in self._first_words.items() if n > 1 and word not in kept_words]
        if lost and are_directions({*lost, *kept_words}):
            raise mixed_directions(table, shown(f"1={lost[0]}"))
        if self._dropped:
            note = f"rows with too few or too many fields: {self._dropped:,} of {total:,}"
            if lost:
                note += f", with all that start with {shown(lost[0])}"
            notes.append(f"{note} (see --where)")
        if table.closed_up:
            notes.append(f"rows read without their extra empty fields: {table.closed_up:,}")


def _looks_linear(table: Table, columns: Columns, values: FloatArray) -> bool:
    """Whether SNRs of no stated unit are never negative, and often too high for decibels."""
    if columns.quantities[0].kind != SNR_DB or says_decibels(table.name(columns.values[0])):
        return False
    return not (values < 0).any() and bool(np.count_nonzero(values > _RARE_DB) > values.size / 20)
