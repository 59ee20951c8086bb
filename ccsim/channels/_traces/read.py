"""Measured channels, from the files that people have."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._files import PathLike, as_path
from ccsim._text import counted
from ccsim._values import FloatArray
from ccsim.channels._trace import BITS, FILES, Trace, require_small_trace
from ccsim.channels._traces import delimited, mahimahi, npy, sabre
from ccsim.channels._traces.arguments import make_request
from ccsim.channels._traces.quantities import CQI, THROUGHPUT
from ccsim.channels._traces.request import Readings, Request
from ccsim.channels._traces.source import plain_name, trace_text


def read_trace(
    paths: PathLike | Iterable[PathLike],
    *,
    column: str | int | Iterable[str | int] | None = None,
    user_column: str | int | Iterable[str | int] | None = None,
    time_column: str | int | None = None,
    quantity: str | None = None,
    users: int | None = None,
    interval: float = 1.0,
    bandwidth_hz: float | None = None,
    time_unit: str | None = None,
    cqi_table: str | None = None,
    where: str | Iterable[str] | None = None,
    missing: float | Iterable[float] | None = None,
    header: bool | None = None,
    trace_format: str | None = None,
) -> Trace:
    """Read measured channels: a column per user, a file per user, or rows with a user column.

    Rates are averaged over each interval. A missing or impossible reading is skipped, an interval
    without one keeps the last reading, and a warning counts each repair. Files are aligned on their
    own starts, and cut to the shortest.

    Args:
        paths: One file or several: delimited text, Mahimahi, Sabre JSON or `.npy`, plain or gzip.
        column: The readings: a name, a number from 1, or several for a column per user.
        user_column: The column that says whose row it is, or several that say it together.
        time_column: The time stamps. Without any, each row is one interval.
        quantity: `"snr-db"`, `"snr-linear"`, `"cqi"`, `"mbps"`, `"kbps"`, `"bps"` or
            `"bytes-per-second"`, if the column's name does not say.
        users: The number of users. A single user's trace is cut into this many stretches.
        interval: Seconds in each row of the result.
        bandwidth_hz: Turns SNR and CQI into bit/s. Without it they give files per second.
        time_unit: `"s"`, `"ms"`, `"us"`, `"ns"`, `"min"` or `"h"`, for times that are numbers.
        cqi_table: `"64qam"`, which is the default, or `"256qam"`. See `from_cqi`.
        where: Keep only the rows that meet conditions such as `"dir=DL"` or `"cell!=0"`.
        missing: One or more readings that stand for "not measured", such as -999.
        header: Whether a first row of numbers names the columns.
        trace_format: `"text"`, `"mahimahi"`, `"sabre"` or `"npy"`. By default the content tells.

    Returns:
        A `Trace`. It is in bit/s for throughput or with a bandwidth, and otherwise in files/s.

    Raises:
        ValueError: If a file cannot be read, its meaning is in doubt, or an argument does not
            apply to it. The message names the argument that settles it.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "walk.csv")
        ...     _ = path.write_text("time,rate_kbps\\n0,2\\n500,4\\n1000,8\\n")
        ...     read_trace(path, time_unit="ms").rates.tolist()
        [[3000.0], [8000.0]]
    """
    request = make_request(
        column=column,
        user_column=user_column,
        time_column=time_column,
        quantity=quantity,
        users=users,
        interval=interval,
        bandwidth_hz=bandwidth_hz,
        time_unit=time_unit,
        cqi_table=cqi_table,
        where=where,
        missing=missing,
        header=header,
        trace_format=trace_format,
    )
    trace, _ = read_files(paths, request)
    return trace


def read_files(paths: PathLike | Iterable[PathLike], request: Request) -> tuple[Trace, set[str]]:
    """The files as one trace, and the kinds of quantity that they hold."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [
        as_path("paths", path) for path in checks.items("paths", listed, limits.USERS, "files")
    ]
    if not files:
        raise ValueError("paths must have at least one file, but is empty")

    tables = list[FloatArray]()
    names = list[str]()
    kinds = set[str]()
    for path in files:
        notes: list[str] = []
        readings = _read_file(path, request, notes)
        if readings.kind == THROUGHPUT and request.bandwidth_hz is not None:
            raise ValueError(
                f"{path} holds throughput, so a bandwidth does not apply: leave it out"
            )
        if notes:
            warnings.warn(f"{path}: {'; '.join(notes)}", stacklevel=3)
        tables.append(readings.rates)
        names += [plain_name(path).stem] if len(readings.names) == 1 else readings.names
        kinds.add(readings.kind)
        require_small_trace(max(map(len, tables)), len(names), str(path), "use a longer interval")
    if THROUGHPUT in kinds and len(kinds) > 1:
        raise ValueError("paths mix throughput with SNR or CQI: all must hold one or the other")
    if CQI not in kinds:
        request.refuse(files[0], "holds no CQI", "cqi_table")

    shortest = min(map(len, tables))
    rates = np.hstack([table[:shortest] for table in tables])
    if request.users is not None and request.users != len(names):
        rates = _stretches(rates, request.users)
        names = [f"{names[0]}/{k}" for k in range(request.users)]
    in_bits = THROUGHPUT in kinds or request.bandwidth_hz is not None
    return Trace(rates, BITS if in_bits else FILES, names), kinds


def _read_file(path: Path, request: Request, notes: list[str]) -> Readings:
    """Read a file in the format that is asked for, or else in the one that its content shows."""
    asked = request.trace_format
    if asked == "npy" or (asked is None and npy.is_npy(path)):
        return npy.read(path, request, notes)
    text = trace_text(path)
    if asked == "sabre" or (asked is None and sabre.is_json(text)):
        return sabre.read(path, text, request)
    if asked == "mahimahi":
        return mahimahi.read(path, mahimahi.packet_times(path, text), request)
    if asked is None and (times := mahimahi.recognize(path, text, request, notes)) is not None:
        return mahimahi.read(path, times, request)
    return delimited.read(path, text, request, notes)


def _stretches(rates: FloatArray, users: int) -> FloatArray:
    if rates.shape[1] > 1:
        raise ValueError(f"users must be {rates.shape[1]}, as in the trace, not {users}")
    if len(rates) < users:
        most = counted(len(rates), "interval")
        raise ValueError(f"users must be at most the trace's {most}, not {users}")
    return rates[: len(rates) // users * users].reshape(users, -1).T
