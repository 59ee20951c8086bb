"""A library and a trace, as the segments of a stream."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.library import Library
from ccsim._demands import checked_demands
from ccsim._streaming.framing import Framing
from ccsim._text import counted
from ccsim._time_limit import checked_time_limit
from ccsim._values import ComplexArray, FloatArray
from ccsim.channels._channel import Channel, steady_antennas
from ccsim.channels._over_time import ChannelOverTime
from ccsim.channels._trace import BITS, Trace, require_small_trace
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.schemes._scheme import Scheme


class Segments:
    """What is true in each segment. The arguments are those of `stream`.

    Args:
        planner: A limit in per cent is a share of its median time for full delivery.
        antennas: From `checked_antennas`.

    Attributes:
        whole: The library, before it is cut into segments.
        seconds: The length of a segment's video.
        time_limit: The seconds in which each must be sent.
        capacities: A row of true ones for each segment: the mean of its intervals.
        by_interval: A row of them for each interval.
        stall: The seconds of video that full delivery would not have played.
    """

    def __init__(
        self,
        library: Library,
        scheme: Scheme,
        trace: Trace,
        planner: Planner,
        *,
        segments: int | None,
        segment_duration: float,
        time_limit: object,
        demands: object,
        gap_db: float = 0,
        bandwidth_hz: float | None = None,
        antennas: ComplexArray | None = None,
        framing: Framing | None = None,
        intervals: int = 1,
    ) -> None:
        self.whole = library
        self.framing = framing or Framing()
        self.scheme = scheme
        self.names = trace.names
        self.seconds = checks.segment_duration("segment_duration", segment_duration)
        limit = checked_time_limit(self.seconds if time_limit is None else time_limit)
        self._file_bits = self.library(0)._file_bits(scheme)
        self.intervals = intervals
        self._rates = _repeated(trace._capacities(self._file_bits), segments, intervals)
        self._demands = _checked_rows(demands, len(self), scheme.users, len(library))
        self._has_snr = trace.unit != BITS or bandwidth_hz is not None
        self._gap_db = gap_db
        self._bandwidth_hz = bandwidth_hz
        self._antennas = antennas
        self.time_limit = np.inf
        self.by_interval = np.array([self._of_row(n).capacities for n in range(len(self._rates))])
        self.capacities = self.by_interval.reshape(len(self), intervals, -1).mean(axis=1)
        full = np.empty(len(self))
        is_cut_off = np.empty(len(self), bool)
        for index in range(len(self)):
            truth = self.truth(index)
            full[index] = planner.full_duration(truth)
            is_cut_off[index] = ((truth.capacities == 0) & (truth._missing > 0)).any()
        self.time_limit = limit.seconds(float(np.median(full[full > 0])) if full.any() else 0)
        # Full delivery waits for every user, so it gets nowhere while one of them is out of reach.
        late = full[(full > self.time_limit) & ~is_cut_off]
        self.stall = self.seconds * float(is_cut_off.sum() + (1 - self.time_limit / late).sum())

    def __len__(self) -> int:
        return len(self._rates) // self.intervals

    def library(self, index: int) -> Library:
        return self.whole._segment(index, self.seconds)

    def truth(self, index: int) -> Situation:
        return Situation(
            scheme=self.scheme,
            demands=self._demands[index % len(self._demands)],
            time_limit=self.time_limit,
            segment=index,
            _channel=self.channel(index),
        )

    def channel(self, index: int, interval: int | None = None) -> Channel:
        """That of one interval of a segment, or else its mean."""
        first = self._of_row(index * self.intervals + (interval or 0))
        if interval is not None or self.intervals == 1:
            return first
        return replace(first, capacities=self.capacities[index], given_gains=None)

    def over_time(self, index: int) -> ChannelOverTime:
        """The intervals share the time limit, or without one the segment's own length."""
        earlier, rows, _ = np.split(self.by_interval, np.array([index, index + 1]) * self.intervals)
        seconds = self.time_limit if self.time_limit < np.inf else self.seconds
        return ChannelOverTime(rows, seconds / self.intervals, self.channel(index), earlier)

    def _of_row(self, index: int) -> Channel:
        rates = self._rates[index]
        antennas = self._antennas
        if not self._has_snr:
            return Channel(rates)
        ratios = None if antennas is None else antennas[index % len(antennas)]
        return Channel.of_shannon(rates, self._gap_db, self._bandwidth_hz, self._file_bits, ratios)


@dataclass(frozen=True)
class Estimator:
    """What the server takes the channel to be."""

    delay: int
    noise_db: float
    margin: float
    rng: np.random.Generator

    def estimate(self, segments: Segments, truth: Situation) -> tuple[Situation, FloatArray]:
        """And the factors by which its errors and its margin change each user's capacity."""
        past = truth._channel
        if self.delay:
            interval = truth._moment.row if truth._moment and truth.segment >= self.delay else 0
            past = segments.channel(max(truth.segment - self.delay, 0), interval)
        mistake = 10 ** (self.rng.normal(0, self.noise_db, truth.scheme.users) / 10)
        channel = past.with_estimate(past.capacities * mistake * (1 - self.margin))
        return replace(truth, _channel=channel), mistake * (1 - self.margin)


def checked_bandwidth(bandwidth_hz: object, trace: Trace, needs_snrs: bool | None) -> float | None:
    """It turns bit/s back into SNRs, and has no other use. A user's own code may want it."""
    is_wanted = bandwidth_hz is not None if needs_snrs is None else needs_snrs
    if trace.unit == BITS and is_wanted:
        if bandwidth_hz is None:
            raise ValueError("bandwidth_hz must be given, since rates in bit/s do not tell SNRs")
        return checks.bandwidth("bandwidth_hz", bandwidth_hz)
    if bandwidth_hz is not None:
        raise ValueError(
            "bandwidth_hz must be left out, except for a trace in bit/s with a gap, superposition, "
            "beamforming, or a planner or a link of your own"
        )
    return None


def checked_antennas(
    antennas: int | ArrayLike, trace: Trace, planner: Planner, rng: np.random.Generator
) -> ComplexArray:
    """For each row of the trace, how each user's antennas differ."""
    rows, users = trace.rates.shape
    if isinstance(antennas, np.ndarray) and antennas.ndim == 3:
        gains = antennas
        is_numeric = gains.dtype.kind in "iufc" and gains.shape[:2] == (rows, users)
        checks.antennas("antennas", gains.shape[2])
        if not (is_numeric and np.isfinite(gains).all() and gains[..., 0].all()):
            raise ValueError(
                f"antennas must be finite gains of the shape ({rows}, {users}, antennas), with no "
                f"zero for antenna 0, not {checks.shown(antennas)}"
            )
    else:
        steady = steady_antennas(users, checks.antennas("antennas", antennas), rng)
        gains = np.broadcast_to(steady, (rows, *steady.shape))
    if gains.shape[2] > 1 and not planner.uses_antennas:
        raise ValueError(f"antennas must be 1 for the planner {planner.name}: use beamforming")
    return gains


def _repeated(rates: FloatArray, segments: int | None, intervals: int) -> FloatArray:
    """So many rows for each segment."""
    has = counted(len(rates), "interval")
    if segments is None and len(rates) < intervals:
        raise ValueError(f"intervals must be at most the trace's {has}, not {intervals:,}")
    count = len(rates) // intervals if segments is None else checks.whole("segments", segments, 1)
    require_small_trace(count * intervals, rates.shape[1], "segments", "use fewer segments")
    if count * intervals > len(rates):
        warnings.warn(f"the trace has {has}, so it repeats for {count:,} segments", stacklevel=4)
    elif segments is None and (spare := len(rates) % intervals):
        note = f"the trace's last {counted(spare, 'row')} fill no segment, and are left out"
        warnings.warn(note, stacklevel=4)
    return rates[np.arange(count * intervals) % len(rates)]


def _checked_rows(demands: Any, segments: int, users: int, files: int) -> list[tuple[int, ...]]:
    """One row of demands for all segments, or one for each."""
    most = max(limits.USERS, segments)
    rows = [None] if demands is None else checks.items("demands", demands, most)
    if demands is None or not rows or isinstance(rows[0], str) or not np.iterable(rows[0]):
        return [tuple(checked_demands(None if demands is None else rows, users, files).tolist())]
    if len(rows) != segments:
        rule = f"one value per user, or such a row for each of {counted(segments, 'segment')}"
        raise ValueError(f"demands must have {rule}, not {counted(len(rows), 'row')}")
    return [
        tuple(checked_demands(row, users, files, f"demands[{n}]").tolist())
        for n, row in enumerate(rows)
    ]
