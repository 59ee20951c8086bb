"""The clock of a delivery: rounds, the pauses between them, and the limit."""

import math
from typing import NamedTuple

from ccsim._time_limit import allowance


class _Sum(NamedTuple):
    """Seconds that add up without drift, so that rounds that just fit are never late."""

    value: float = 0.0
    rounding: float = 0.0  # what the value lacks of the exact sum

    def plus(self, seconds: float) -> "_Sum":
        value = math.fsum([*self, seconds])
        return _Sum(value, math.fsum([*self, seconds, -value]) if value < math.inf else 0)


class Clock:
    """It starts at zero. A round starts no sooner than `round_trip` after the last one ended."""

    def __init__(self, limit: float, round_trip: float = 0) -> None:
        self.limit = limit
        self.round_trip = round_trip
        self.rounds = 0
        self._now = _Sum()
        self._last_end = _Sum()
        self._airtime = _Sum()

    @property
    def now(self) -> float:
        return self._now.value

    @property
    def airtime(self) -> float:
        return self._airtime.value

    @property
    def next_start(self) -> float:
        return self._next_start().value

    @property
    def time_left(self) -> float:
        """From the next start."""
        return self.limit if self.limit == math.inf else max(self.limit - self.next_start, 0.0)

    @property
    def last_end(self) -> float:
        return self._last_end.value

    @property
    def is_in_time(self) -> bool:
        """Whether the last codeword ended within the limit."""
        return self.last_end <= allowance(self.limit)

    def add_round(self, seconds: float) -> None:
        self._now = self._last_end = self._next_start().plus(seconds)
        self._airtime = self._airtime.plus(seconds)
        self.rounds += 1

    def wait(self, until: float) -> None:
        self._now = max(self._now, _Sum(min(until, self.limit)))

    def _next_start(self) -> _Sum:
        if not (self.rounds and self.round_trip):
            return self._now
        return max(self._now, self._last_end.plus(self.round_trip))
