"""Which columns of a table hold the readings, and in what unit."""

import re
from typing import NamedTuple

import numpy as np

from ccsim.channels._traces import clock, owners
from ccsim.channels._traces.cells import is_amount, is_numeric, number, without_unit
from ccsim.channels._traces.quantities import (
    QUANTITIES,
    SNR_DB,
    SNR_LINEAR,
    THROUGHPUT,
    Quantity,
    family,
    is_bare_rate,
    named_quantities,
    rate_unit,
    says_decibels,
    says_linear,
)
from ccsim.channels._traces.request import Request, option
from ccsim.channels._traces.table import Table

_INDEX = re.compile(
    r"|(seq|sequence|row|sample|slot|step|frame|segment)( \w+)?|index|idx|no|n|id|unnamed 0"
)
_NOT_A_USER = re.compile(
    r"\b(dl|ul|up(link|load)?|down(link|load)?|[rt]x|min|max|mean|avg|std|lat\w*|lon\w*|speed|"
    r"rs[rs][pqi]|delay|rtt|ping|jitter|loss|cell\w*|distance|x|y)\b"
)


class Columns(NamedTuple):
    """Where a table has what.

    Attributes:
        units: For each column of values, the one that gives each row's unit, if any does.
        users: Those that together name a row's user.
        identifiers: Others that may tell users apart, where no column is known to.
        cells: Those that name the cell that a user is in.
    """

    values: list[int]
    quantities: list[Quantity]
    units: list[int | None]
    users: list[int]
    time: int | None
    identifiers: list[int]
    cells: list[int]


def choose_columns(table: Table, request: Request, notes: list[str]) -> Columns:
    """Follow the request, and refuse to guess where it leaves a real choice."""
    values = [table.find("column", name) for name in request.column]
    free = [k for k in range(table.width) if k not in values]
    users = owners.user_columns(table, request, free, notes)
    free = [k for k in free if k not in users]
    time = clock.time_column(table, request, free, users, notes)
    free = [k for k in free if k != time]
    owners.check_directions(table, free, time, notes)
    identifiers = owners.identifiers(table, free)
    if not values:
        others = [k for k in free if k not in identifiers]
        values = _value_columns(table, request.quantity, others, notes)
        if len(values) > 1 and not users and request.users != len(values):
            _note_doubtful_users(table, values, notes)

    if users and len(values) > 1:
        raise table.ambiguous("the readings", values, "column")
    used = [k for k in (*values, *users, time) if k is not None]
    if len(set(used)) < len(used):
        raise ValueError(f"{table.path}: column, user_column and time_column must all differ")
    if not table.header and table.separator == "," and values == [0, 1]:
        cells = [cell for row in table.sample for cell in row]
        if not any("." in cell or " " in cell for cell in cells):
            notes.append("read as two columns; if these are decimal commas, add a header")
    places = [(k, _place_of_units(table, k, time, request.quantity)) for k in values]
    units = [_column_of_units(table, *place, request.quantity, notes) for place in places]
    if request.quantity is None and all(_states_units(table, *place) for place in places):
        quantities = [QUANTITIES["bps"]] * len(values)
    elif request.quantity is None:
        quantities = _quantities_by_name(table, values)
        if capitals := [k for k in values if "BPS" in table.name(k)]:
            notes.append(f"read {table.listed(capitals)} as bits, not bytes (see --quantity)")
    else:
        _compare_with_names(table, values, request.quantity, notes)
        quantities = [QUANTITIES[request.quantity]] * len(values)
    of_cells = owners.cells(table, [k for k in free if k not in values])
    return Columns(values, quantities, units, users, time, [] if users else identifiers, of_cells)


def _value_columns(
    table: Table, quantity: str | None, free: list[int], notes: list[str]
) -> list[int]:
    columns = [k for k in free if _could_be_readings(table, k)]
    if not columns:
        raise ValueError(f"{table.path} has no column of readings; name one with --column")
    families = {k: family(table.name(k)) for k in columns}
    named = [k for k in columns if families[k]]
    if quantity is not None:
        kind = QUANTITIES[quantity].kind
        named = [k for k in named if families[k] == (SNR_DB if kind == SNR_LINEAR else kind)]
    candidates = named or columns
    plain = [k for k in candidates if is_numeric(table.cells(k)) or not table.cells(k)]
    if plain not in ([], candidates) and not _is_a_column_per_user(table, candidates):
        left_out = table.listed([k for k in candidates if k not in plain])
        notes.append(f"left out {left_out}, whose numbers have units (see --column)")
        candidates = plain
    if len(candidates) > 1 and not _is_a_column_per_user(table, candidates):
        raise table.ambiguous("the readings", candidates, "column")
    others = [k for k in columns if k not in candidates]
    if others and all(is_bare_rate(table.name(k)) for k in candidates):
        notes.append(
            f"took {table.listed(candidates)} as the readings, and not {table.listed(others)}, "
            'only for the word "rate" (see --column)'
        )
    return candidates


def _note_doubtful_users(table: Table, columns: list[int], notes: list[str]) -> None:
    """Columns that nothing shows to be alike may as well be different measures of one user."""
    if table.has_names and not _are_numbered(table, columns):
        doubt = "their names differ by more than a number"
    elif not table.has_names and _are_unlike(table, columns):
        doubt = "their numbers are of unlike size or spread"
    else:
        return
    notes.append(
        f"read the columns {table.listed(columns)} as {len(columns):,} users, though {doubt}: if "
        "they are different measures, pick one with --column, and if not, give --users"
    )


def _are_numbered(table: Table, columns: list[int]) -> bool:
    """Whether the names are alike but for a number or a single letter, as in snr_a and snr_b."""
    return len({re.sub(r"\d+|\b[^\W\d]\b", "", table.words(k)).strip() for k in columns}) == 1


def _are_unlike(table: Table, columns: list[int]) -> bool:
    """Whether one is a hundred times another, or drifts like a position where another fades."""
    each = [np.array([number(cell) for cell in table.cells(k)]) for k in columns]
    each = [values[np.isfinite(values)] for values in each]
    sizes = np.array([abs(values).max() for values in each if values.any()])
    spreads = np.array([np.ptp(values) for values in each if values.any()]) / sizes
    drifts = ((spreads > 0) & (spreads < 0.01)).any() and (spreads > 0.1).any()
    return bool(sizes.size and (sizes.max() > 100 * sizes.min() or drifts))


def _could_be_readings(table: Table, column: int) -> bool:
    if table.header and (
        clock.is_named_time(table, column) or _INDEX.fullmatch(table.words(column))
    ):
        return False
    cells = table.cells(column)
    is_times = any(
        without_unit(cell)[1].replace("\u03bc", "u") in clock.TIME_UNITS for cell in cells
    )
    return is_numeric(cells) or not cells or (is_numeric(cells, is_amount) and not is_times)


def _is_a_column_per_user(table: Table, columns: list[int]) -> bool:
    """Whether the names are alike but for a number or a user, and none is a different measure."""
    stems = {re.sub(r"\d+", "", table.words(k)) for k in columns}
    if len(stems) == 1:
        return True
    if len({(family(table.name(k)), says_linear(table.name(k))) for k in columns}) > 1:
        return False
    if any(_NOT_A_USER.search(table.words(k)) for k in columns):
        return False
    units = {rate_unit(table.name(k), loose_prefix=False) for k in columns}
    return len(units - {None}) <= 1 and not {"snr", "sinr"} <= set(" ".join(stems).split())


def _units_in(table: Table, column: int) -> set[float | None]:
    """The bit/s of a column's units, as in `800,kbit/s`; None for other cells."""
    cells = table.cells(column) if column < table.width else []
    return {None if is_amount(cell) else rate_unit(cell) for cell in set(cells)}


def _place_of_units(table: Table, column: int, time: int | None, quantity: str | None) -> int:
    """The next column, unless that has no units and another one's can only be for these rates."""
    name = table.name(column)
    kind = QUANTITIES[quantity].kind if quantity else family(name) or THROUGHPUT
    if any(_units_in(table, column + 1)) or kind != THROUGHPUT or rate_unit(name):
        return column + 1
    if table.has_names:
        names = {"unit", "units", f"{table.words(column)} unit", f"{table.words(column)} units"}
        others = [k for k in range(table.width) if table.words(k) in names]
    else:
        others = [column - 1] if column == (1 if time is None else time + 2) else []
    found = [k for k in others if any(_units_in(table, k))]
    return found[0] if len(found) == 1 else column + 1


def _states_units(table: Table, column: int, place: int) -> bool:
    """Whether each reading has a whole unit of its own, in its cell or in the column `place`."""
    own = {rate_unit(without_unit(cell)[1]) for cell in table.cells(column) if is_amount(cell)}
    return any(units and None not in units for units in (own, _units_in(table, place)))


def _column_of_units(
    table: Table, column: int, place: int, quantity: str | None, notes: list[str]
) -> int | None:
    """Units that change must be followed. One for all rows gives way to a stated quantity."""
    units = _units_in(table, place) - {None}
    if len(units) > 1:
        notes.append(f"converted each reading by its own unit, in {table.listed([place])}")
    elif units and quantity is not None:
        if QUANTITIES[quantity] != Quantity(THROUGHPUT, units.pop() or 0):
            against = f"against the unit in {table.listed([place])}"
            notes.append(f"read {table.listed([column])} as {quantity}, {against} (see --quantity)")
        return None
    return place if units else None


def _quantities_by_name(table: Table, values: list[int]) -> list[Quantity]:
    names = [table.name(k) for k in values]
    known = [quantity for quantity in named_quantities(names) if quantity]
    if len(known) == len(values) and len({quantity.kind for quantity in known}) == 1:
        return known
    options = list(QUANTITIES)
    if all(family(name) == THROUGHPUT for name in names):
        options = ["bytes-per-second", "mbps", "kbps", "bps"]
    message = (
        f"{table.path}: cannot tell the unit of column {table.listed(values)}; pick one of "
        f"{', '.join(options)} with {option('quantity')}"
    )
    if table.width == 1 and not table.header:
        message += ", or give --trace-format mahimahi if these are the times of packets"
    raise ValueError(message)


def _compare_with_names(table: Table, values: list[int], quantity: str, notes: list[str]) -> None:
    """Refuse a quantity that mistakes linear SNR and decibels, and warn of another rate's unit."""
    asked = QUANTITIES[quantity]
    names = [table.name(k) for k in values]
    linear = [k for k in values if says_linear(table.name(k))]
    if linear and asked.kind == SNR_DB:
        raise ValueError(
            f"{table.path}: {table.listed(linear)} is linear: use --quantity snr-linear"
        )
    decibels = [k for k in values if says_decibels(table.name(k)) and k not in linear]
    if decibels and asked.kind == SNR_LINEAR:
        raise ValueError(f"{table.path}: {table.listed(decibels)} is in dB: use --quantity snr-db")
    named = zip(values, named_quantities(names), strict=True)
    if other := [k for k, own in named if own and own.kind == THROUGHPUT and own != asked]:
        notes.append(f"read {table.listed(other)} as {quantity}, against its name (see --quantity)")
