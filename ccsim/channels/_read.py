"""Measured channels, from the files that people have."""

import os
import warnings
from collections.abc import Iterable

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._files import PathLike, as_path
from ccsim._values import FloatArray
from ccsim.channels._columns import BITS_PER_UNIT, QUANTITIES, Request, choose_columns
from ccsim.channels._readings import read_rates
from ccsim.channels._table import Table
from ccsim.channels._trace import BITS, FILES, Trace, require_small_trace


def read_trace(
    paths: PathLike | Iterable[PathLike],
    *,
    column: str | int | Iterable[str | int] | None = None,
    user_column: str | int | None = None,
    time_column: str | int | None = None,
    quantity: str | None = None,
    users: int | None = None,
    interval: float = 1.0,
    bandwidth_hz: float | None = None,
) -> Trace:
    """Read measured channels: a column per user, a file per user, or rows with a user column.

    Rates are averaged over each interval. A missing or impossible reading is skipped, an interval
    without one keeps the last rate, and a warning counts each repair. Files are aligned on their
    own starts, and cut to the shortest.

    Args:
        paths: One text file, or several.
        column: The readings: a name, a number from 1, or several for a column per user.
        user_column: The column that says whose row it is.
        time_column: The time stamps. Without any, each row is one interval.
        quantity: `"snr-db"`, `"cqi"`, `"mbps"`, `"kbps"` or `"bps"`, if the name does not say.
        users: The number of users. A single user's trace is cut into this many stretches.
        interval: Seconds in each row of the result.
        bandwidth_hz: Turns SNR and CQI into bit/s. Without it they give files per second.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [
        as_path("paths", path) for path in checks.items("paths", listed, limits.USERS, "files")
    ]
    if not files:
        raise ValueError("paths must have at least one file, but is empty")
    several = [] if column is None else [column] if isinstance(column, str | int) else column
    request = Request(
        checks.items("column", several, limits.USERS, "names"),
        user_column,
        time_column,
        None if quantity is None else checks.one_of("quantity", quantity, QUANTITIES),
        None if users is None else checks.whole("users", users, 1, limits.USERS),
    )
    interval = checks.real("interval", interval, 1e-9, 1e9)

    tables, names, units = [], list[str](), set()
    for path in files:
        table, notes = Table(path), list[str]()
        columns = choose_columns(table, request, notes)
        is_throughput = columns.quantity in BITS_PER_UNIT
        if is_throughput and bandwidth_hz is not None:
            raise ValueError(
                f"{path} holds throughput, so a bandwidth does not apply: leave it out"
            )
        rates, called = read_rates(table, columns, interval, bandwidth_hz, notes)
        if notes:
            warnings.warn(f"{path}: {'; '.join(notes)}", stacklevel=2)
        tables.append(rates)
        names += [path.stem] if len(called) == 1 else called
        units.add(BITS if is_throughput or bandwidth_hz is not None else FILES)
        require_small_trace(max(map(len, tables)), len(names), str(path), "use a longer interval")
    if len(units) > 1:
        raise ValueError("paths mix throughput with SNR or CQI: all must hold one or the other")
    rates = np.hstack([rates[: min(map(len, tables))] for rates in tables])
    if request.users not in (None, len(names)):
        rates = _stretches(rates, request.users or 1)
        names = [f"{names[0]}/{k}" for k in range(rates.shape[1])]
    return Trace(rates, units.pop(), names)


def _stretches(rates: FloatArray, users: int) -> FloatArray:
    if rates.shape[1] > 1:
        raise ValueError(f"users must be {rates.shape[1]}, as in the trace, not {users}")
    if len(rates) < users:
        raise ValueError(f"users must be at most the trace's {len(rates)} intervals, not {users}")
    return rates[: len(rates) // users * users].reshape(users, -1).T
