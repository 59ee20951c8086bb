"""The clock of a delivery whose users are behind sockets."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ccsim._delivery.clock import Clock

_TOLERANCE = 0.2  # The moment of an arrival is known only so well.


class WallClock(Clock):
    """Real time, from the first codeword or the first wait. A later round keeps some in reserve.

    Attributes:
        reserve: The seconds for planning, and for the last repair of a short round.
    """

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self.reserve = 0.0
        self._origin: float | None = None
        self._round_start: float | None = None
        self._end = 0.0
        self._on_air = 0.0

    @property
    def now(self) -> float:
        return 0.0 if self._origin is None else time.monotonic() - self._origin

    @property
    def airtime(self) -> float:
        return self._on_air

    @property
    def next_start(self) -> float:
        return self.now if self._round_start is None else self._round_start

    @property
    def time_left(self) -> float:
        return max(super().time_left - (self.reserve if self.rounds else 0), 0.0)

    @property
    def last_end(self) -> float:
        return self._end

    @contextmanager
    def in_a_round(self) -> Iterator[None]:
        """Within it, `next_start` is the moment when it was entered."""
        self._round_start = self.now
        self._begin()
        try:
            yield
        finally:
            self._round_start = None

    def add_round(self, seconds: float) -> None:
        self._end = self.next_start + seconds
        self._on_air += seconds
        self.rounds += 1

    def note_arrival(self, monotonic: float) -> None:
        """Data that a queue has held until clearly past the limit makes its round end so late."""
        moment = -math.inf if self._origin is None else monotonic - self._origin
        if moment > max(self.limit + _TOLERANCE, self._end):
            self._on_air += moment - self._end
            self._end = moment

    def wait(self, until: float) -> None:
        self._begin()
        while (left := min(until, self.limit) - self.now) > 0:
            time.sleep(min(left, 1))

    def _begin(self) -> None:
        if self._origin is None:
            self._origin = time.monotonic()
