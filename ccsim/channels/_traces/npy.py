"""NumPy's .npy files: a row for each interval, and a column for each user. Nothing is unpickled."""

import io
import math
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._values import FloatArray
from ccsim.channels._trace import require_small_trace
from ccsim.channels._traces.quantities import QUANTITIES, as_rates
from ccsim.channels._traces.request import LAYOUT_OPTIONS, Name, Readings, Request, option
from ccsim.channels._traces.resample import mean_per_interval
from ccsim.channels._traces.source import first_bytes, unpacked

_MEMORY_PER_VALUE = 80
_MANY_USERS = 16


def is_npy(path: Path) -> bool:
    return first_bytes(path).startswith(b"\x93NUMPY")


def read(path: Path, request: Request, notes: list[str]) -> Readings:
    request.refuse(path, "is a NumPy array with a row for each interval", *LAYOUT_OPTIONS)
    values = _load(path)
    if request.quantity is None:
        raise ValueError(
            f"{path}: an array does not say its unit; pick one of {', '.join(QUANTITIES)} "
            f"with {option('quantity')}"
        )
    columns = [_column(path, name, values.shape[1]) for name in request.column]
    if not columns:
        columns = list(range(values.shape[1]))
        _note_doubts(values, request, notes)
    quantities = [QUANTITIES[request.quantity]] * len(columns)
    rates = as_rates(values[:, columns], quantities, request, notes)
    names = [str(k + 1) for k in columns]
    rows = np.arange(len(rates))
    means = mean_per_interval(path, rows, np.zeros_like(rows), rates, names)
    return Readings(means, names, quantities[0].kind)


def _load(path: Path) -> FloatArray:
    """The array as a table. Its header is checked before any of its data is read."""
    header = io.BytesIO(first_bytes(path))
    try:
        if npy_format.read_magic(header) == (1, 0):
            shape, by_columns, dtype = npy_format.read_array_header_1_0(header)
        else:
            shape, by_columns, dtype = npy_format.read_array_header_2_0(header)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise ValueError(f"{path} is not a NumPy .npy file, or its header is damaged") from None
    if dtype.kind == "c":
        raise ValueError(f"{path} is complex; pass gains to ccsim.channels.from_gains")
    if dtype.kind not in "iuf":
        raise ValueError(f"{path} must hold plain numbers, not {shown(str(dtype))}")
    if len(shape) not in (1, 2) or min(shape) < 1:
        rule = "a row for each interval and a column for each user"
        raise ValueError(f"{path} must have {rule}, not the shape {shown(shape)}")
    intervals = shape[0]
    users = math.prod(shape[1:])
    if users > limits.USERS:
        rule = f"at most {limits.USERS:,} columns, one for each user"
        raise ValueError(f"{path} must have {rule}, not {shown(users)}; transpose or cut it")
    require_small_trace(intervals, users, str(path), "save fewer rows")
    limits.require_memory(_MEMORY_PER_VALUE * intervals * users, f"reading {path}", "shorten it")

    size = intervals * users * dtype.itemsize
    with unpacked(path) as stream:
        stream.seek(header.tell())
        data = stream.read(size)
        rest = stream.read(1)
    if len(data) < size:
        raise ValueError(f"{path} is cut off: it has {len(data):,} of {size:,} bytes of data")
    if rest:
        raise ValueError(f"{path} has more data after its array; save one array in each file")
    table = np.frombuffer(data, dtype).reshape((intervals, users), order="F" if by_columns else "C")
    return table.astype(float)


def _column(path: Path, name: Name, width: int) -> int:
    text = str(name).strip()
    if not (text.isdecimal() and len(text) < 7 and 1 <= int(text) <= width):
        raise ValueError(f"{path}: column must be a number from 1 to {width}, not {shown(name)}")
    return int(text) - 1


def _note_doubts(values: FloatArray, request: Request, notes: list[str]) -> None:
    intervals, users = values.shape
    if request.users == users:
        return
    if users > max(intervals, _MANY_USERS):
        notes.append(f"read as {users:,} users; if its rows are the users, save it transposed")
    first = values[:, 0]
    if users > 1 and intervals > 2 and first[0] >= 0 and (first[1:] > first[:-1]).all():
        notes.append("read column 1 as a user, though it rises like a time (see --column)")
