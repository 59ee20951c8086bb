"""Channels over time."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import marked, warn_if_marked
from ccsim._text import counted
from ccsim._values import EqualByContent, FloatArray, frozen

BITS = "bit/s"
FILES = "files/s"


class Trace(EqualByContent):
    """Each user's rate in each interval of time. `len` counts the intervals.

    Args:
        rates: A row for each interval, and a column for each user.
        unit: `"files/s"` or `"bit/s"`.
        names: What the users are called. By default, their indices.

    Raises:
        ValueError: If `rates` is not a table of rates from 0 up, or `names` does not fit it.

    Examples:
        >>> Trace([[2e6, 1e6], [3e6, 0]], unit="bit/s")
        Trace(2 intervals, 2 users, in bit/s)
    """

    def __init__(
        self, rates: ArrayLike, unit: str = FILES, names: Iterable[str] | None = None
    ) -> None:
        table = checks.reals("rates", rates, 0, limits.MAGNITUDE)
        if table.ndim != 2:
            rule = "a row for each interval and a column for each user"
            raise ValueError(f"rates must have {rule}, not the shape {table.shape}")
        users = table.shape[1]
        called = checks.per_user("names", range(users) if names is None else names, users)
        unit = checks.one_of("unit", unit, (FILES, BITS))
        if unit == BITS:
            table = marked(table)
        else:
            warn_if_marked('rates without unit="bit/s"', rates)
        self._rates = frozen(table)
        self._unit = unit
        self._names = tuple(map(str, called))

    @property
    def rates(self) -> FloatArray:
        """A read-only table, with a row for each interval and a column for each user."""
        return self._rates

    @property
    def unit(self) -> str:
        """`"files/s"` or `"bit/s"`."""
        return self._unit

    @property
    def names(self) -> tuple[str, ...]:
        """What the users are called."""
        return self._names

    def _capacities(self, file_bits: int) -> FloatArray:
        """The rates in files per second."""
        return self.rates / float(file_bits) if self.unit == BITS else self.rates

    def __len__(self) -> int:
        return len(self.rates)

    def __repr__(self) -> str:
        size = f"{counted(len(self), 'interval')}, {counted(len(self.names), 'user')}"
        return f"Trace({size}, in {self.unit})"


def checked_trace(trace: Trace | ArrayLike, users: int | None, name: str = "trace") -> Trace:
    """None stands for any number of users."""
    try:
        trace = trace if isinstance(trace, Trace) else Trace(trace)
    except ValueError as error:
        raise ValueError(f"{name} must be a Trace, or a table of its rates: {error}") from None
    if users not in (None, trace.rates.shape[1]):
        rule = f"have the scheme's {counted(users or 0, 'user')}"
        raise ValueError(f"{name} must {rule}, not {trace.rates.shape[1]}")
    return trace


def require_small_trace(intervals: int, users: int, what: str, advice: str) -> None:
    if intervals * users > limits.TRACE_VALUES:
        raise ValueError(
            f"{what}: {limits.count_text(intervals)} intervals for {users:,} users are past the "
            f"limit of {limits.TRACE_VALUES:,} values: {advice}"
        )
