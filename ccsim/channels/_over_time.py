"""The true channel of one delivery, as it changes."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_marked
from ccsim._text import counted
from ccsim._time_limit import TOLERANCE
from ccsim._values import BoolArray, FloatArray, Value
from ccsim.channels._channel import Channel
from ccsim.channels._trace import BITS, checked_trace

Span = tuple[float, float]  # a start and an end
_SNAP = 4 * TOLERANCE  # A plan that just fits its interval ends so close to it, relatively.
_REMEMBERED_ROWS = 512


@dataclass(frozen=True, eq=False)
class ChannelOverTime(Value):
    """A row of capacities for each `interval` seconds. The last row holds for ever.

    Attributes:
        model: It says how capacities come from SNRs, if they do. Its own do not count.
        earlier: The rows before the delivery began, if any are known.
    """

    rows: FloatArray
    interval: float
    model: Channel
    earlier: FloatArray | None = None

    def row_at(self, moment: float) -> int:
        last = len(self.rows) - 1
        if not (last and self.interval):
            return last
        return int(min(moment * (1 + _SNAP) / self.interval, last))

    def end_of(self, row: int) -> float:
        return (row + 1) * self.interval if row < len(self.rows) - 1 else math.inf

    def is_within_a_row(self, start: float, end: float) -> bool:
        return end <= self.end_of(self.row_at(start)) * (1 + _SNAP)

    def channel(self, row: int) -> Channel:
        return replace(self.model, capacities=self.rows[row], given_gains=None)

    def past(self, row: int) -> FloatArray:
        """The latest rows up to this one. It is a copy, so that no later row can be reached."""
        known = (
            [self.rows[: row + 1]] if self.earlier is None else [self.earlier, self.rows[: row + 1]]
        )
        return np.vstack([rows[-_REMEMBERED_ROWS:] for rows in known])[-_REMEMBERED_ROWS:]

    def carries(
        self, rate: float, files: float, spans: Sequence[Span], users: list[int]
    ) -> BoolArray:
        """Whether each user's mean capacity over this airtime reaches the rate.

        Args:
            files: The size of what is sent. A link that hurries it raises its rate.
        """
        seconds = math.fsum(end - start for start, end in spans)
        rounding = _SNAP * sum(end for _, end in spans)
        if seconds + rounding < files / rate:
            rate = files / seconds if seconds else math.inf
        if len(spans) == 1 and self.is_within_a_row(*spans[0]):
            return np.asarray(self.rows[self.row_at(spans[0][0])][users] >= rate)
        carried = np.sum([self._integral(start, end, users) for start, end in spans], axis=0)
        return np.asarray((carried * (1 + _SNAP) >= rate * seconds) & (carried > 0))

    def _integral(self, start: float, end: float, users: list[int]) -> FloatArray:
        first = self.row_at(start)
        last = first if self.is_within_a_row(start, end) else self.row_at(end)
        edges = np.arange(first + 1, last + 1) * self.interval
        integral: FloatArray = np.diff([start, *edges, end]) @ self.rows[first : last + 1, users]
        return integral


def checked_over_time(
    trace: Any, interval: object, time_limit: float, users: int, file_bits: int
) -> ChannelOverTime | None:
    """From the arguments of a `Delivery`."""
    if isinstance(trace, ChannelOverTime):
        return trace
    if trace is None:
        if interval is not None:
            raise ValueError("interval must come with a trace, whose rows last so long")
        return None
    is_listed = np.iterable(trace) and isinstance(trace, Sized)
    is_one_row = is_listed and all(map(np.isscalar, islice(trace, users + 1)))
    if is_one_row and len(trace) != users:
        rule = f"have the scheme's {counted(users, 'user')}"
        raise ValueError(f"trace must {rule}, not {len(trace):,}")
    if is_one_row:
        warn_if_marked("the capacities of trace", trace)
    table = checked_trace([trace] if is_one_row else trace, users)
    if interval is not None:
        seconds = checks.positive("interval", interval)
    elif len(table) > 1 and time_limit == math.inf:
        raise ValueError(f"interval must be given for {len(table):,} rows without a time_limit")
    else:
        seconds = time_limit / len(table)
    rows = table._capacities(file_bits)
    return ChannelOverTime(rows, seconds, Channel(rows[0], has_snr=table.unit != BITS))
