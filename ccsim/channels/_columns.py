"""Which columns of a trace hold the time, the user and the readings, and in what unit."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ccsim._checks import shown
from ccsim.channels._cells import is_missing, is_number, number, stamp
from ccsim.channels._table import Table, is_numeric

Name = str | int
BITS_PER_UNIT = {"mbps": 1e6, "kbps": 1e3, "bps": 1.0}
QUANTITIES = ("snr-db", "cqi", *BITS_PER_UNIT)

_TIME = re.compile(r"\b(\w*time(stamp)?|ts|epoch|elapsed|zeit)\b|^(t|secs?|seconds?|date)( \w?s)?$")
_INDEX = re.compile(r"|(seq|sequence|row|sample|slot|step|frame|segment)( \w+)?|index|idx|no|n|id")
_USER = re.compile(r"(user|ue|client|viewer)( ?(id|name|index))?")
_MAYBE_USER = re.compile(r"(receiver|sender|station|device|node|terminal|phone|name|imsi)( ?id)?")
_THROUGHPUT = re.compile(r"throughput|tput|goodput|\b(bit|data)?rate\b|bandwidth|[kmg]?bps|bit s")
_NOT_A_USER = re.compile(
    r"\b(dl|ul|up(link|load)?|down(link|load)?|[rt]x|min|max|mean|avg|std|lat\w*|lon\w*|speed|"
    r"rs[rs][pqi]|delay|rtt|ping|jitter|loss|cell\w*|distance|x|y)\b"
)


class Request(NamedTuple):
    columns: Sequence[Name]
    user_column: Name | None
    time_column: Name | None
    quantity: str | None
    users: int | None


class Columns(NamedTuple):
    values: list[int]
    user: int | None
    time: int | None
    quantity: str


def choose_columns(table: Table, request: Request, notes: list[str]) -> Columns:
    """Follow the request, and refuse to guess where it leaves a real choice."""
    values = [_named(table, "column", name) for name in request.columns]
    user = _user_column(table, request.user_column, values)
    time = _time_column(table, request, [*values, user], notes)
    values = values or _value_columns(table, request.quantity, user, time)
    if user is not None and len(values) > 1:
        raise _ambiguous(table, "the readings", values, "column")
    if len({*values, user, time} - {None}) < len(values) + (user is not None) + (time is not None):
        raise ValueError(f"{table.path}: column, user_column and time_column must all differ")
    if not table.header and table.separator == "," and values == [0, 1]:
        cells = [cell for row in table.sample for cell in row]
        if not any("." in cell or " " in cell for cell in cells):
            notes.append("read as two columns; if these are decimal commas, add a header")
    return Columns(values, user, time, request.quantity or _quantity(table, values))


def label(table: Table, column: int) -> str:
    return (table.header and table.header[column]) or str(column + 1)


def words(table: Table, column: int) -> str:
    """A column's name as lower-case words."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", table.header[column] if table.header else "")
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name.lower()))


def _cells(table: Table, column: int) -> list[str]:
    return [row[column].strip() for row in table.sample if not is_missing(row[column])]


def _listed(table: Table, columns: Sequence[int]) -> str:
    return ", ".join(shown(label(table, k)) for k in columns[:40]) + ", ..." * (len(columns) > 40)


def _ambiguous(table: Table, what: str, columns: Sequence[int], option: str) -> ValueError:
    return ValueError(
        f"{table.path}: cannot tell which column holds {what}; pick one of "
        f"{_listed(table, columns)} with {option}= (--{option.replace('_', '-')})"
    )


def _named(table: Table, option: str, name: Name) -> int:
    """A column by its name in any letter case, by that name without its unit, or by number."""
    text = str(name).strip()
    if isinstance(name, str):
        for form in (str, str.casefold, lambda n: re.split(r"\s*[(\[]", n)[0].casefold()):
            found = [k for k, known in enumerate(table.header) if form(known) == form(text)]
            if len(found) > 1:
                numbers = " or ".join(str(k + 1) for k in found)
                raise ValueError(f"{table.path}: {option} {text!r} is not unique: use {numbers}")
            if found:
                return found[0]
    if re.fullmatch(r"\d{1,6}", text) and 1 <= int(text) <= table.width:
        return int(text) - 1
    names = f"one of {_listed(table, range(table.width))}, or " if table.header else ""
    rule = f"{names}a number from 1 to {table.width}"
    raise ValueError(f"{table.path}: {option} must be {rule}, not {shown(name)}")


def _user_column(table: Table, name: Name | None, taken: list[int]) -> int | None:
    if name is not None:
        return _named(table, "user_column", name)
    free = [k for k in range(table.width) if k not in taken]
    sure = [k for k in free if _USER.fullmatch(words(table, k))]
    if len(sure) == 1 and table.width > 1:
        return sure[0]
    if table.header:
        maybe = [k for k in free if _MAYBE_USER.fullmatch(words(table, k))]
    else:
        maybe = [k for k in free if not is_numeric(_cells(table, k)) and not _is_stamps(table, k)]
    if candidates := sure + [k for k in maybe if len(set(_cells(table, k))) > 1]:
        raise _ambiguous(table, "the user", candidates, "user_column")
    return None


def _is_stamps(table: Table, column: int) -> bool:
    cells = _cells(table, column)
    return 2 * sum(stamp(cell) >= 0 for cell in cells) > len(cells)


def _time_column(
    table: Table, request: Request, taken: list[int | None], notes: list[str]
) -> int | None:
    if request.time_column is not None:
        return _named(table, "time_column", request.time_column)
    free = [k for k in range(table.width) if k not in taken]
    found = [k for k in free if _is_stamps(table, k)]
    found = found or [k for k in free if _is_time(table, k) and is_numeric(_cells(table, k))]
    if len(found) > 1:
        notes.append(f"took the first of the times {_listed(table, found)} (see --time-column)")
    could_be_time = not table.header and 0 in free and request.users != table.width > 1
    if not found and could_be_time and _rises_like_time(_cells(table, 0)):
        notes.append("took column 1 as seconds, since it rises (see --time-column and --column)")
        return 0
    return found[0] if found else None


def _is_time(table: Table, column: int) -> bool:
    return _TIME.search(words(table, column)) is not None


def _rises_like_time(cells: list[str]) -> bool:
    times = [number(cell) for cell in cells if is_number(cell)]
    if len(set(times)) < 2 or any(later < earlier for earlier, later in pairwise(times)):
        return False
    return 0 <= times[0] <= 1 or times[0] > 1e9 or len(set(times)) >= 20


def _value_columns(
    table: Table, quantity: str | None, user: int | None, time: int | None
) -> list[int]:
    columns = [
        k
        for k in range(table.width)
        if k not in (user, time)
        and (is_numeric(_cells(table, k)) or not _cells(table, k))
        and not (table.header and (_is_time(table, k) or _INDEX.fullmatch(words(table, k))))
    ]
    if not columns:
        raise ValueError(f"{table.path} has no column of readings; name one with --column")
    kinds = {k: _kind(words(table, k)) for k in columns}
    wanted = "throughput" if quantity in BITS_PER_UNIT else quantity
    named = [k for k in columns if kinds[k] and wanted in (None, kinds[k])]
    candidates = named or columns
    # A column for each user: alike but for a number or a name, and none a different measure.
    stems = {re.sub(r"\d+", "", words(table, k)) for k in candidates}
    is_wide = len(stems) == 1 or (
        len({kinds[k] for k in candidates}) == 1
        and not any(_NOT_A_USER.search(words(table, k)) for k in candidates)
        and not {"snr", "sinr"} <= set(" ".join(stems).split())
    )
    if len(candidates) > 1 and not is_wide:
        raise _ambiguous(table, "the readings", candidates, "column")
    return candidates


def _kind(name: str) -> str | None:
    if re.search(r"\bsi?nr(db)?\b", name):
        return "snr-db"
    if re.search(r"\bcqi\b", name):
        return "cqi"
    return "throughput" if _THROUGHPUT.search(name) else None


def _quantity(table: Table, values: list[int]) -> str:
    found: set[str | None] = set()
    for k in values:
        name = words(table, k)
        unit = re.search(r"\b([km]?)(bps|bits? s|bit per s)\b", name)
        if re.search(r"[kKM]Bps|[lL]inear", label(table, k)):
            found.add(None)
        else:
            found.add(f"{unit[1]}bps" if unit else _kind(name))
    if len(found) == 1 and (quantity := next(iter(found))) in QUANTITIES:
        return str(quantity)
    options = BITS_PER_UNIT if found == {"throughput"} else QUANTITIES
    raise ValueError(
        f"{table.path}: cannot tell the unit of column {_listed(table, values)}; pick one of "
        f"{', '.join(options)} with quantity= (--quantity)"
    )
