"""Whose readings a table's rows are."""

import re
from typing import NamedTuple

import numpy as np

from ccsim._checks import shown
from ccsim._values import FloatArray, IntArray
from ccsim.channels._traces.cells import is_amount, is_number, is_numeric, number
from ccsim.channels._traces.clock import is_named_time
from ccsim.channels._traces.quantities import family, rate_unit
from ccsim.channels._traces.request import Request, option
from ccsim.channels._traces.stamps import is_dates, is_stamps
from ccsim.channels._traces.table import Table

_USER = re.compile(r"(user|ue|client|viewer)( ?(id|name|index))?")
_DEVICE = re.compile(r"(receiver|sender|station|device|node|terminal|phone|name|imsi)( ?id)?")
# These may tell users apart, but one user's may also change as time passes.
_CONNECTION = re.compile(
    r"(\w+ )?(c?rnti|imsi|imei|supi|msisdn|session|flow|stream|conn(ection)?|subscriber|"
    r"uid|ip|mac|host|sta|vehicle)( ?(id|addr|address))?"
    r"|(\w+ )?(user|ue|client) ?(id|idx|no|num|number)"
)
_PHONE = re.compile(r"\b(c?rnti|imsi|imei|supi|msisdn|(user|ue|client) ?(id|idx|no|num|number))\b")
# Without a word that makes it a user's, an address may as well be a server's.
_ADDRESS = re.compile(r"(?!.*\b(user|ue|client|sta|device)\b).*\b(ip|mac|host)( ?(addr|address))?")
_CELL = re.compile(
    r"(\w+ )?(cell|[pne]ci|[ne]?cgi|cid|[eg] ?n(ode ?)?b|sector|bs|ap|bss)( ?(id|idx|index|no))?"
)
_READING = re.compile(r"\b(val(ue)?|reading|measurement|level|db)\b")
_DIRECTIONS = ({"dl", "ul"}, {"downlink", "uplink"}, {"download", "upload"}, {"down", "up"})
_STRAYS_LISTED = 5


def user_columns(table: Table, request: Request, free: list[int], notes: list[str]) -> list[int]:
    if request.user_column:
        return [table.find("user_column", name) for name in request.user_column]
    sure = [k for k in free if _USER.fullmatch(table.words(k)) and not _has_fractions(table, k)]
    if len(sure) == 1 and table.width > 1:
        return sure
    if table.has_names:
        maybe = [k for k in free if _DEVICE.fullmatch(table.words(k))]
    else:
        maybe = [k for k in free if _is_labels(table.cells(k))]
    varying = [k for k in maybe if len(set(table.cells(k))) > 1]
    if candidates := sure + [k for k in varying if not _is_measured(table, k)]:
        raise table.ambiguous("the user", candidates, "user_column")
    if whole := [k for k in varying if not _has_fractions(table, k)]:
        notes.append(f"took {table.listed(whole)} as readings, not as users (see --user-column)")
    return []


def _is_labels(cells: list[str]) -> bool:
    is_units = all(map(rate_unit, set(cells)))
    return not (is_numeric(cells, is_amount) or is_stamps(cells) or is_dates(cells) or is_units)


def identifiers(table: Table, free: list[int]) -> list[int]:
    """The columns that tell users apart, if they turn out to have several values."""
    if not table.has_names:
        return [k for k in free if _is_labels(table.cells(k))]
    devices = [k for k in free if _DEVICE.fullmatch(table.words(k))]
    connections = [k for k in free if _CONNECTION.fullmatch(table.words(k))]
    named = [k for k in sorted({*devices, *connections}) if not family(table.name(k))]
    return [k for k in named if not _is_measured(table, k)]


def cells(table: Table, free: list[int]) -> list[int]:
    """The columns that name a cell. A phone's identifier may be unique only within one."""
    return [k for k in free if _CELL.fullmatch(table.words(k))]


def _names_its_readings(table: Table) -> bool:
    columns = range(table.width)
    return any(family(table.name(k)) or _READING.search(table.words(k)) for k in columns)


def _has_fractions(table: Table, column: int) -> bool:
    """Whether a column has numbers that are no labels, in a table with no other readings named."""
    values = [number(cell) for cell in table.cells(column) if is_number(cell)]
    return any(value % 1 or value < 0 for value in values) and not _names_its_readings(table)


def _is_measured(table: Table, column: int) -> bool:
    """Whether a column with a name such as `phone` holds that user's readings."""
    if not is_numeric(table.cells(column)) or _names_its_readings(table):
        return False
    if _has_fractions(table, column):
        return True
    if re.search(r"(id|imsi|imei|rnti|session|flow)$", table.words(column)):
        return False
    # A row for each user would repeat the times, or at least the users.
    clocks = [k for k in range(table.width) if is_named_time(table, k) or is_stamps(table.cells(k))]
    if clocks:
        return len(set(table.cells(clocks[0]))) == len(table.cells(clocks[0]))
    return len(set(table.cells(column))) == len(table.cells(column)) or table.width > 2


def check_directions(table: Table, free: list[int], time: int | None, notes: list[str]) -> None:
    """Stop at a mix of downlink and uplink rows. `up` and `down` may also be a link's state."""
    for column in free:
        found = {cell.lower(): cell for cell in table.cells(column)}
        pair = next((pair for pair in _DIRECTIONS if pair <= set(found)), None)
        if pair is None:
            continue
        example = shown(f"{table.label(column)}={found[min(pair)]}")
        times = [] if time is None else table.cells(time)
        is_named = re.search(r"\bdir", table.words(column)) or len(set(times)) < 0.6 * len(times)
        if is_named or (pair != {"down", "up"} and len(found) == 2):
            raise mixed_directions(table, example)
        notes.append(
            f"kept all rows, whatever {table.listed([column])} says; if that is their direction, "
            f"pick one, as with --where {example}"
        )


def are_directions(words: set[str]) -> bool:
    return {word.lower() for word in words} in _DIRECTIONS


def mixed_directions(table: Table, example: str) -> ValueError:
    return ValueError(
        f"{table.path} mixes downlink and uplink rows; keep one kind with {option('where')}, "
        f"such as {example}"
    )


def check_one_user(
    table: Table,
    column: int,
    labels: IntArray,
    times: FloatArray,
    request: Request,
    notes: list[str],
) -> None:
    """Stop if the labels of a column are seen side by side, and otherwise warn of them."""
    distinct = len(np.unique(labels))
    if distinct == 1:
        return
    seen = _Sightings.of(labels, times)
    name = table.words(column)
    is_address = _ADDRESS.fullmatch(name)
    if seen.share_times or (seen.take_turns and not is_address):
        raise table.ambiguous("the user", [column], "user_column")
    if seen.overlap and _PHONE.search(name) and request.users != 1:
        question = table.ambiguous("the user", [column], "user_column")
        raise ValueError(f"{question}, or give users=1 (--users 1) if all rows are one phone's")
    like = (
        "a user has who calls several servers" if is_address else "a phone has that connects again"
    )
    notes.append(
        f"read as one user, though {table.listed([column])} has {distinct:,} values, as {like}; "
        "only if each is another user, give --user-column"
    )


def check_one_cell(
    table: Table,
    column: int,
    labels: IntArray,
    owners: IntArray,
    times: FloatArray,
    notes: list[str],
) -> None:
    """Warn if a user is in two cells at once, and so is probably two users."""
    order = np.argsort(owners, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        seen = _Sightings.of(labels[rows], times[rows])
        if seen.share_times or seen.take_turns:
            notes.append(
                f"averaged rows of one user that differ in {table.listed([column])}; if a user's "
                "identifier is unique only there, give both columns with --user-column"
            )
            return


class _Sightings(NamedTuple):
    """How the labels of a column follow one another.

    Attributes:
        share_times: Different ones have the same times, or the clock starts again for one.
        take_turns: They change in every second row or more.
        overlap: Two of them each come back after the other.
    """

    share_times: bool
    take_turns: bool
    overlap: bool

    @classmethod
    def of(cls, labels: IntArray, times: FloatArray) -> "_Sightings":
        """A label of 0 stands for none, as between two connections."""
        times = times[labels != 0]
        labels = labels[labels != 0]
        changes = labels[1:] != labels[:-1]
        turns = np.count_nonzero(changes)
        steps = np.diff(times)[changes]
        at_once = np.count_nonzero(steps == 0) >= max(len(np.unique(times)) / 2, 1)
        runs, counts = np.unique(np.append(labels[:1], labels[1:][changes]), return_counts=True)
        returning = labels[np.isin(labels, runs[counts > 1])]
        return cls(
            share_times=bool(at_once or (steps < 0).any()),
            take_turns=bool(turns >= max(len(runs) + 1, len(changes) / 2)),
            overlap=bool(np.count_nonzero(np.diff(returning)) > np.count_nonzero(counts > 1) > 1),
        )


def note_strays(owners: IntArray, names: list[str], notes: list[str]) -> None:
    """A user with very few rows is often a slip in another user's name."""
    rows = np.bincount(owners, minlength=len(names))
    is_stray = (rows < rows.max() / 10) | ((rows == 1) & (rows.max() > 1))
    strays = np.flatnonzero(is_stray).tolist()
    for k in strays[:_STRAYS_LISTED]:
        count = "one row" if rows[k] == 1 else f"{rows[k]:,} rows"
        notes.append(
            f"user {shown(names[k])} has only {count}, and another has {rows.max():,} (see --where)"
        )
    if len(strays) > _STRAYS_LISTED:
        notes.append(f"more users with so few rows: {len(strays) - _STRAYS_LISTED:,}")
