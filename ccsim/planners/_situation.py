"""What a planner is given."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim._values import BoolArray, ComplexArray, FloatArray, IntArray, MadeByCcsim, Value, frozen
from ccsim.channels._channel import Channel
from ccsim.schemes._scheme import Scheme


class Moment(NamedTuple):
    """Where a live delivery stands.

    Attributes:
        row: The number of the channel's current row.
        past: The latest rows, up to that one.
        interval: The seconds of a row.
        file_bits: What turns bit/s into capacities.
        memory: What planners keep from round to round of this delivery.
    """

    held: BoolArray
    time_left: float
    row: int
    past: FloatArray
    interval: float
    file_bits: int
    memory: dict[object, Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Situation(Value, metaclass=MadeByCcsim):
    """All that is known before a round of a delivery. Its arrays are read-only.

    Your own planner is given the server's estimate of it, and your own link the truth.

    Attributes:
        scheme: Who stores what.
        demands: The file that each user wants.
        time_limit: The seconds in which descriptors must arrive. Over a channel that changes,
            those until it next does.
        segment: The number of the stream's segment, from 0. In a sweep it is 0.

    Raises:
        ValueError: If you call the class yourself. `stream`, `sweep` and `Delivery` make it.

    Examples:
        >>> import ccsim
        >>> def planner(situation):
        ...     print(situation.segment, situation.capacities, situation.history.tolist())
        ...     return ccsim.solve(situation)
        >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> _ = ccsim.stream(library, scheme, [[1, 0], [2, 3]], planner=planner)
        0 [1. 0.] []
        1 [2. 3.] [[1, 0]]
    """

    scheme: Scheme
    demands: tuple[int, ...]
    time_limit: float = math.inf
    segment: int = 0
    _channel: Channel
    _history: IntArray | None = None
    _moment: Moment | None = None

    _maker = "Delivery.situation, or ccsim.stream or ccsim.sweep, which give it to your planner"

    @property
    def capacities(self) -> FloatArray:
        """Each user's, in files per second. With several antennas, on a beam of its own."""
        return self._channel.capacities

    @property
    def gains(self) -> ComplexArray | None:
        """A row for each user and a column for each antenna, for noise and power of 1; or None."""
        return None if self._channel.gains is None else frozen(self._channel.gains)

    @property
    def snr_db(self) -> FloatArray | None:
        """The SNRs of those capacities. None for rates in bit/s whose bandwidth is not given."""
        if self._channel.gains is None:
            return None
        with np.errstate(divide="ignore"):
            return frozen(10 * np.log10(self._channel.snr))

    @property
    def gap_db(self) -> float:
        """The gap to capacity, which the capacities have already paid."""
        return self._channel.gap_db

    @property
    def bandwidth_hz(self) -> float | None:
        """None if log2(1 + SNR) is in files per second."""
        return self._channel.bandwidth_hz

    @property
    def file_bits(self) -> float | None:
        """The bits of all descriptors of a file, if there is a bandwidth."""
        return self._channel.file_bits

    @property
    def history(self) -> IntArray:
        """The descriptors that each user (column) got in each earlier segment (row)."""
        if self._history is None:
            return frozen(np.zeros((0, self.scheme.users), np.int64))
        return self._history

    @property
    def held(self) -> BoolArray:
        """As `Delivery.held`: true where a user (column) has a descriptor (row) of its file."""
        if self._moment:
            return self._moment.held
        is_cached = self.scheme._tables.are_cached(np.array(self.demands))
        return frozen(self.scheme.placement & is_cached)

    @property
    def time_left(self) -> float:
        """The seconds until the whole delivery ends."""
        return self._moment.time_left if self._moment else self.time_limit

    def _held_or(self, given: ArrayLike | None = None) -> ArrayLike | None:
        """For a built-in planner: its argument `held`. None stands for the caches alone."""
        if self._moment and given is not None:
            raise ValueError("held must be left out, since the Situation has its own")
        return self._moment.held if self._moment else given

    @property
    def _missing(self) -> IntArray:
        """How many descriptors of its file each user's cache lacks."""
        return self.scheme._tables.missing_for(self.demands)

    def _within(self, time_limit: float) -> Situation:
        return replace(self, time_limit=time_limit)

    def _arguments(self, time_limit: float | str, **left_out: object) -> tuple[Scheme, float | str]:
        """For a built-in planner: the scheme, and this limit unless its caller set one."""
        for name, value in left_out.items():
            if value is not None:
                raise ValueError(f"{name} must be left out, since the Situation has its own")
        return self.scheme, self.time_limit if time_limit == math.inf else time_limit

    def _radio(
        self,
        gap_db: float,
        bandwidth_hz: float | None,
        file_bits: float | None,
        amplitude: float = 1,
    ) -> Channel:
        """The channel for a planner of powers or beams, whose own options overrule it."""
        gains = self._channel.required_gains()
        if (gap_db, bandwidth_hz, file_bits, amplitude) == (0, None, None, 1):
            return self._channel
        return Channel.of_gains(
            gains * amplitude,
            gap_db or self.gap_db,
            self.bandwidth_hz if bandwidth_hz is None else bandwidth_hz,
            self.file_bits if file_bits is None else file_bits,
        )

    def __repr__(self) -> str:
        size = f"users={self.scheme.users}, time_limit={self.time_limit:.6g}"
        return f"Situation(segment={self.segment}, {size})"
