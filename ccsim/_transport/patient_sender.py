"""A sender for real paths, on which a user may stall, recover or go for good."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ccsim._transport.datagram import Poll, Seal, bytes_of
from ccsim._transport.repair import Repair
from ccsim._transport.sender import Key, Numbers, OpenBlock, Outgoing, Sender, Timing

_POLLS_TO_STALL = 8
_LEAST_TRIES = 20  # the polls without progress, before a user may be given up
_FEW_SYMBOLS = 8
_SHORTEST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0
# Between those pauses, tries take at most so many bytes a second, and this share of the air.
_TRYING_RATE = 50_000
_TRYING_SHARE = 0.02
_MOST_ACTIVE_BLOCKS = 4096
_MOST_PARKED_BYTES = 2**28


@dataclass
class _Drought:
    """The time since the first poll after a user's last progress."""

    since: float
    polls: int = 0
    next_try: float = math.inf


class PatientSender(Sender):
    """Blocks that only stalled users lack are parked, so that those users cost the others no time.

    It keeps trying one such block for each of them, and takes all up again on progress.

    Args:
        pace: The most bytes per second that may now go to all of some users.
    """

    def __init__(
        self,
        seal: Seal,
        packets: Iterable[Outgoing],
        repair: Repair,
        timing: Timing,
        first: Numbers,
        pace: Callable[[Sequence[int]], float],
    ) -> None:
        super().__init__(seal, packets, repair, timing, first)
        self._pace = pace
        self._droughts: dict[int, _Drought] = {}
        self._stalled: set[int] = set()
        self._parked: dict[Key, OpenBlock] = {}
        self._parked_bytes = 0
        self._next_try = math.inf

    @property
    def wake_at(self) -> float:
        return min(super().wake_at, self._next_try)

    def stalled_for(self, seconds: float) -> list[int]:
        """The users to whom nothing new has come for so long, although it was tried."""
        return [
            user
            for user, drought in self._droughts.items()
            if self._now - drought.since >= seconds and drought.polls >= _LEAST_TRIES
        ]

    def on_progress(self, user: int) -> None:
        self._droughts.pop(user, None)
        if user in self._stalled:
            self._stalled.remove(user)
            for key in [key for key, block in self._parked.items() if user in block.held]:
                self._take_up(key)

    def give_up(self, user: int) -> None:
        self.given_up.add(user)
        self._droughts.pop(user, None)
        self._stalled.discard(user)
        for key, block in list(self._open.items()):
            if block.held.pop(user, None) is None:
                continue
            block.needs.pop(user, None)
            block.waiting.discard(user)
            block.address(block.held)
            if not block.held:
                self._close(key)
            elif not block.waiting:
                self._start_repair(key, block)

    def _rate(self, planned: float, users: Sequence[int]) -> float:
        return min(planned, self._pace(users))

    def _open_block(self) -> bool:
        """It is called only while nothing else is ready, so a try delays no repair."""
        if self._now >= self._next_try:
            self._try_stalled_users()
        return bool(self._ready) or super()._open_block()

    def _is_full(self) -> bool:
        has_many = len(self._open) - len(self._parked) >= _MOST_ACTIVE_BLOCKS
        return has_many or self._parked_bytes >= _MOST_PARKED_BYTES or super()._is_full()

    def _await_reports(self, key: Key, block: OpenBlock, end: float) -> None:
        for user in block.waiting:
            drought = self._droughts.setdefault(user, _Drought(end))
            drought.polls += 1
            if drought.polls >= _POLLS_TO_STALL and end - drought.since > 4 * self._round_trip:
                self._stalled.add(user)
        super()._await_reports(key, block, end)

    def _start_repair(self, key: Key, block: OpenBlock) -> None:
        if key in self._parked:
            return
        if block.due < math.inf and self._stalled.issuperset(block.held):
            self._park(key, block)
            return
        if healthy := {user: n for user, n in block.needs.items() if user not in self._stalled}:
            block.needs = healthy
        super()._start_repair(key, block)

    def _park(self, key: Key, block: OpenBlock) -> None:
        self._release_window(block)
        block.due = math.inf
        self._parked[key] = block
        self._parked_bytes += block.size
        lacks = {user: len(block.sources) - held for user, (held, _) in block.held.items()}
        if max(lacks.values()) <= _FEW_SYMBOLS:  # Under heavy loss, few polls get their report.
            block.needs = lacks
        size = bytes_of(Poll) + max(block.needs.values(), default=0) * self._repair.datagram_bytes
        rate = min(_TRYING_RATE, _TRYING_SHARE * self._rate(block.rate, block.users))
        longest = min(max(size / rate, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        for user in block.held:
            drought = self._droughts[user]
            pause = min((self._now - drought.since) / 6, longest)
            drought.next_try = min(drought.next_try, self._now + pause)
            self._next_try = min(self._next_try, drought.next_try)

    def _try_stalled_users(self) -> None:
        for user, drought in self._droughts.items():
            if drought.next_try <= self._now:
                drought.next_try = math.inf
                own = (key for key, block in self._parked.items() if user in block.held)
                if key := min(own, default=None):  # Always the same, so a report brings data.
                    self._take_up(key)
        tries = (drought.next_try for drought in self._droughts.values())
        self._next_try = min(tries, default=math.inf)

    def _take_up(self, key: Key) -> None:
        block = self._parked.pop(key)
        self._parked_bytes -= block.size
        heapq.heappush(self._ready, key)
        if block.needs:
            self._start_round(block)

    def _close(self, key: Key) -> None:
        if block := self._parked.pop(key, None):
            self._parked_bytes -= block.size
        super()._close(key)
