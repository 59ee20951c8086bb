"""How fast to send to one user, from its receipts. `docs/network.md` gives the rule in words."""

import math
from collections import deque
from typing import NamedTuple, TypeAlias

from ccsim._transport.datagram import Receipt

FIRST_PACE = 2.5e6 / 8
_LEAST_PACE = 1000.0
_REMEMBERED = 8192
_LEAST_ARRIVALS = 12
_SURE_ARRIVALS = 32
_ENOUGH_ARRIVALS = 200
_MOST_CHANCE = 0.25  # The pace rises only on a share that is known so well.
_LEAST_SECONDS = 0.02
_JITTER = 0.004
_LONGEST_HICCUP = 0.2  # A busy machine may leave a receiver waiting so long.
_FIRST_HOLD = 0.1
_LONGEST_HOLD = 2.0
_GENTLE_GAIN = 1.25
_FULL_GAIN = 2.0


class _Mark(NamedTuple):
    """The totals of all that was sent to the user, up to one datagram.

    Attributes:
        airtime: The seconds that those datagrams were paced for.
        work: The seconds that it took to make them, which is more if the server cannot keep up.
    """

    serial: int = -1
    datagrams: int = 0
    size: int = 0
    airtime: float = 0
    work: float = 0
    sent_at: float = 0

    def after(self, covered: list["Sent"]) -> "_Mark":
        serials, sizes, airtimes, works, moments = zip(*covered, strict=True)
        totals = self.size + sum(sizes), self.airtime + sum(airtimes), self.work + sum(works)
        return _Mark(serials[-1], self.datagrams + len(covered), *totals, moments[-1])


# A datagram's serial number, bytes, airtime, work and moment. Users who share it share this too.
Sent: TypeAlias = tuple[int, int, float, float, float]


class _Sample(NamedTuple):
    """What lies between two receipts.

    Attributes:
        offered: The bytes per second while it was the user's turn.
        share: That of the datagrams which arrived.
    """

    offered: float
    share: float
    arrived: int
    sent_in: float
    heard_in: float

    @property
    def carried(self) -> float:
        """The share that came through at the pace, and so did not just fill a queue."""
        return self.share * min(self.sent_in / self.heard_in, 1)


class _Trial(NamedTuple):
    """Cuts that have not yet ended a shortfall.

    Attributes:
        pace: That before the first of them.
        baseline: The first sample, or the last that a cut has made better.
        was_futile: Whether a cut since then has made nothing better.
    """

    pace: float
    baseline: _Sample
    was_futile: bool = False


class Flow:
    """The pace rises while more arrives, and falls to what arrives when that falls short.

    Random loss also makes less arrive. It shows when two cuts in a row do not lessen the loss, and
    the cuts are then taken back.

    Args:
        stated: The bytes per second that the pace never passes, if any were given.
        loss: The random loss to expect.

    Attributes:
        ceiling: The stated rate, or infinity if there is none.
        pace: The bytes per second to send at. It may be on trial.
        rate: Those that the path is known, or stated, to take.
        passing: The share of datagrams that arrive when the path is not overloaded.
        is_settled: Whether a pace has been too high, and a lower one has then worked.
        arrived: How many datagrams the user has counted.
        in_flight: The datagrams that no receipt has yet covered. The sender appends to it.
    """

    def __init__(self, stated: float | None, loss: float) -> None:
        self.ceiling = math.inf if stated is None else stated
        self.pace = self.rate = FIRST_PACE if stated is None else stated
        self.passing = max(1 - loss, 0.01)
        self.is_settled = False
        self.in_flight = deque[Sent](maxlen=_REMEMBERED)
        self._mark = _Mark()
        self.arrived = 0
        self._start: tuple[_Mark, Receipt] | None = None
        self._changed_after = -1  # the serial number of the last datagram at the earlier pace
        self._gain = _FULL_GAIN
        self._hold = _FIRST_HOLD
        self._held_until = 0.0
        self._has_judged = False
        self._evidence = 0  # the arrivals that `passing` rests on
        self._trial: _Trial | None = None

    @property
    def is_in_doubt(self) -> bool:
        """Whether the path has yet to show that it takes the pace."""
        return not self._has_judged or self._trial is not None

    def fall_back(self, bytes_per_second: float) -> None:
        """To what has been seen to arrive, where the samples have decided nothing."""
        self.rate = max(min(self.rate, bytes_per_second / self.passing), _LEAST_PACE)
        self._change_pace(self.rate)

    def on_receipt(self, receipt: Receipt, now: float) -> bool:
        """Returns whether it tells of new arrivals."""
        if receipt.arrived <= self.arrived or not math.isfinite(receipt.clock):
            return False
        self.arrived = receipt.arrived
        covered = []
        while self.in_flight and self.in_flight[0][0] <= receipt.serial:
            covered.append(self.in_flight.popleft())
        if not covered:
            return True
        self._mark = mark = self._mark.after(covered)
        if mark.serial <= self._changed_after:
            return True
        if self._start is None or self._judge(_between(*self._start, mark, receipt), now):
            self._start = (mark, receipt) if mark.serial > self._changed_after else None
        return True

    def _judge(self, sample: _Sample, now: float) -> bool:
        """Returns whether the sample was large enough to decide."""
        if sample.arrived < _LEAST_ARRIVALS or sample.heard_in < _LEAST_SECONDS:
            return False
        # A queue that grows spreads the arrivals out, long before it loses any.
        kept_up = min((sample.sent_in + _JITTER) / sample.heard_in, 1)
        if self.pace >= self.ceiling:  # A stated rate is doubted only if it is far too high.
            kept_up = kept_up if kept_up < 0.4 else 1
            if kept_up < 1 and sample.heard_in < _LONGEST_HICCUP:
                return False
        has_queue = kept_up < 0.9
        tolerance = 0.1 if has_queue else 0.25  # Loss alone may well be random.
        shortfall = 1 - kept_up * min(sample.share / self.passing, 1)
        chance = 2 * math.sqrt((1 - sample.share) / sample.arrived)
        # Under random loss, a short run of luck would end a trial at far too low a pace.
        is_sure = chance <= _MOST_CHANCE and not (self._trial and sample.arrived < _SURE_ARRIVALS)
        if shortfall <= tolerance and is_sure:
            self._speed_up(sample, now)
        elif shortfall > tolerance + chance * (sample.arrived < _ENOUGH_ARRIVALS):
            self._slow_down(sample, now, has_queue=has_queue)
        else:
            return False
        self._has_judged = True
        return True

    def _speed_up(self, sample: _Sample, now: float) -> None:
        if sample.share > self.passing or self.pace <= self.rate:  # A higher pace may cause loss.
            self._evidence = min(self._evidence + sample.arrived, _ENOUGH_ARRIVALS)
            weight = min(sample.arrived / self._evidence, 0.8)
            self.passing += weight * (sample.share - self.passing)
        self.is_settled |= self._trial is not None
        self._trial = None
        taken = min(sample.offered, self.pace) * min(sample.share / self.passing, 1)
        self.rate = max(self.rate, taken)
        faster = min(sample.offered * self._gain, self.ceiling)
        if now >= self._held_until and faster > self.pace:
            self._change_pace(faster)
            self._gain = min(self._gain * _GENTLE_GAIN, _FULL_GAIN)
            if self._gain == _FULL_GAIN:
                self._hold = _FIRST_HOLD

    def _slow_down(self, sample: _Sample, now: float, *, has_queue: bool) -> None:
        trial = self._trial
        most = 0.1 if has_queue else 0.5  # A cut goes further only on evidence.
        if trial is None:
            self._trial = _Trial(self.pace, sample)
        elif has_queue or _is_better(sample, trial.baseline):
            self._trial = _Trial(trial.pace, sample)
            most = min(most, 0.25)
        elif not trial.was_futile:
            self._trial = trial._replace(was_futile=True)
        else:
            self.passing = min(sample.share, trial.baseline.share)
            self.rate = trial.pace
            self._change_pace(trial.pace)
            self._trial = None
            self._gain = _FULL_GAIN
            self._held_until = now
            return
        fraction = most if self._trial.was_futile else max(sample.carried / self.passing, most)
        self.rate = max(0.95 * fraction * sample.offered, min(_LEAST_PACE, self.ceiling))
        self._change_pace(self.rate)
        self._gain = _GENTLE_GAIN
        self._held_until = now + self._hold
        self._hold = min(2 * self._hold, _LONGEST_HOLD)

    def _change_pace(self, pace: float) -> None:
        self.pace = pace
        self._changed_after = self.in_flight[-1][0] if self.in_flight else self._mark.serial


def _between(first: _Mark, before: Receipt, last: _Mark, after: Receipt) -> _Sample:
    arrived = after.arrived - before.arrived
    seconds = max(last.airtime - first.airtime, last.work - first.work, 1e-9)
    return _Sample(
        offered=(last.size - first.size) / seconds,
        share=min(arrived / (last.datagrams - first.datagrams), 1),
        arrived=arrived,
        sent_in=last.sent_at - first.sent_at,
        heard_in=after.clock - before.clock,
    )


def _is_better(sample: _Sample, baseline: _Sample) -> bool:
    """Behind a bottleneck the share rises as the pace falls, and under random loss it stays."""
    return sample.carried >= baseline.carried * math.sqrt(baseline.offered / sample.offered)
