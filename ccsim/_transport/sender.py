"""From packets to datagrams. Repair goes before new data, and nothing waits for a report."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ccsim._transport.blocks import MOST_SYMBOLS, Shape, symbols_at
from ccsim._transport.datagram import Data, Message, Poll, Report, Seal, audience_of
from ccsim._transport.repair import Repair

_HURRY = 8  # Within so many round trips of the deadline, the expected repair goes up front.
_REORDERING = 16  # Without feedback, receivers keep so many packets open.
_FIRST_TIMEOUT = 0.2
_LEAST_TIMEOUT = 0.02
_LONGEST_ROUND_TRIP = 5.0

Key = tuple[int, int]  # a packet and a block


class Outgoing(NamedTuple):
    """A packet, the users whom it must reach, and its bytes per second on the air."""

    data: bytes
    users: Sequence[int]
    rate: float


class Datagram(NamedTuple):
    """A datagram, the users who need it, its seconds on the air, and the number of its packet."""

    data: bytes
    users: Sequence[int]
    seconds: float
    is_poll: bool
    packet: int


class Timing(NamedTuple):
    """In seconds, on the clock that the sender is given.

    Attributes:
        deadline: No datagram ends later.
        round_trip: From the end of a poll to its report. With None it is measured.
        window: The most bytes of new data that may wait for their first reports.
    """

    deadline: float
    round_trip: float | None = None
    window: float = math.inf


class Numbers(NamedTuple):
    """The next packet and the next datagram of data. A transfer never uses a number twice."""

    packet: int = 0
    serial: int = 0


class OpenBlock:
    """A block that some user may still lack.

    Attributes:
        held: For each such user, how many symbols it has reported, and which of the sources.
        size: The bytes of its sources, as a socket's buffer counts them.
        queue: The symbols to send before the next poll.
        waiting: The users who owe a report in this round.
        needs: For each user who has given one, how many more symbols it needs.
    """

    def __init__(self, packet: Outgoing, shape: Shape, index: int) -> None:
        self.sources = dict(enumerate(shape.sources(packet.data, index)))
        self.size = len(self.sources) * (shape.size + 1000)
        self.rate = packet.rate
        self.length = shape.length
        self.users = packet.users
        self.held = dict.fromkeys(packet.users, (0, 0))
        self.queue = deque[tuple[int, bytes]]()
        self.waiting: set[int] = set()
        self.needs: dict[int, int] = {}
        self.audience = 0
        self.round = 0
        self.symbols_made = 0
        self.in_flight = 0
        self.due = math.inf

    def address(self, users: Iterable[int]) -> None:
        self.users = tuple(users)
        self.audience = audience_of(self.users)

    def queue_fresh(self, count: int) -> None:
        """The sources come first, and then symbols that no user has had."""
        wanted = [(self.symbols_made + n) % MOST_SYMBOLS for n in range(count)]
        self.symbols_made += count
        symbols = dict(self.sources)
        if coded := [n for n in wanted if n not in symbols]:
            symbols.update(zip(coded, symbols_at(symbols, coded, len(symbols)), strict=True))
        self.queue.extend((n, symbols[n]) for n in wanted)


class Sender:
    """The server's end. Call `next` whenever the air is free, and `hear` with what comes back.

    Attributes:
        sent_bytes: Those of all datagrams.
        begun: How many packets it has begun or passed over.
        sent_whole: The packets of which every source has gone out.
        given_up: The users who get nothing more.
        serial: The number of the next datagram of data.
    """

    def __init__(
        self,
        seal: Seal,
        packets: Iterable[Outgoing],
        repair: Repair,
        timing: Timing,
        first: Numbers = Numbers(),  # noqa: B008
    ) -> None:
        self._seal = seal
        self._repair = repair
        self._timing = timing
        self._new_blocks = self._blocks_of(packets)
        self._open: dict[Key, OpenBlock] = {}  # in the order of their keys
        self._ready: list[Key] = []  # a heap
        self._timers: list[tuple[float, Key]] = []  # a heap
        self._round_trip = _FIRST_TIMEOUT / 2 if timing.round_trip is None else timing.round_trip
        self._now = 0.0
        self._has_more = True
        self._is_late = False
        self._packets_opened = 0  # the packets of which every block has been opened
        self._first_packet = first.packet
        self.serial = first.serial
        self._in_flight = 0
        self._last_sources: dict[Key, int] = {}
        self.sent_bytes = 0
        self.begun = 0
        self.sent_whole: set[int] = set()
        self.given_up: set[int] = set()

    @property
    def is_done(self) -> bool:
        return self._is_late or not (self._has_more or self._open)

    @property
    def wake_at(self) -> float:
        """When `next` may have something again, even if no report comes."""
        return min(self._timers[0][0] if self._timers else math.inf, self._timing.deadline)

    @property
    def finished(self) -> int:
        """How many packets there are before the first unfinished one."""
        return next(iter(self._open))[0] if self._open else self._packets_opened

    def next(self, start: float, now: float | None = None) -> Datagram | None:
        """The datagram whose time on the air starts at `start`, if there is one.

        Args:
            now: The true time, if the caller is catching up.
        """
        self._now = now = start if now is None else now
        self._is_late |= now >= self._timing.deadline
        while self._timers and self._timers[0][0] <= now:
            due, key = heapq.heappop(self._timers)
            if (block := self._open.get(key)) and block.due == due:
                self._start_repair(key, block)
        while self._ready and self._ready[0] not in self._open:
            heapq.heappop(self._ready)
        if self._is_late or not (self._ready or self._open_block()):
            return None
        key = self._ready[0]
        block = self._open[key]
        floor = self._first_packet + self.finished
        place = self._first_packet + key[0], key[1]
        if not self._repair.kind.has_feedback:
            floor = max(floor - _REORDERING, 0)
        message: Message
        if is_poll := not block.queue:
            block.address(block.waiting)
            message = Poll(block.audience, floor, *place, block.round, now)
        else:
            message = Data(
                block.audience, floor, *place, self.serial, block.length, *block.queue[0]
            )
        data = self._seal.pack(message)
        seconds = len(data) / self._rate(block.rate, block.users)
        if start + seconds > self._timing.deadline:
            self._is_late = True
            return None
        self.sent_bytes += len(data)
        if is_poll:
            self._await_reports(key, block, now + seconds)
        else:
            self._note_symbol(key, block)
        return Datagram(data, block.users, seconds, is_poll, key[0])

    def hear(self, datagram: bytes, now: float) -> None:
        if (message := self._seal.open(datagram)) is not None:
            self.take(message, now)

    def take(self, report: Message, now: float) -> None:
        """Reports merge by their maximum, so a late or repeated one does no harm."""
        if not isinstance(report, Report):
            self._seal.drop("stray")
            return
        user = report.user
        key = (report.packet - self._first_packet, report.block)
        if self._timing.round_trip is None and 0 <= now - report.sent_at < _LONGEST_ROUND_TRIP:
            self._round_trip += (now - report.sent_at - self._round_trip) / 4
        if not (block := self._open.get(key)) or user not in block.held:
            self._seal.drop("repeated")
            return
        held, sources = block.held[user]
        if report.held > held:
            held = report.held
            self.on_progress(user)
        block.held[user] = held, sources | report.sources
        if held >= len(block.sources):
            del block.held[user]
            block.needs.pop(user, None)
        elif report.round == block.round and user in block.waiting:
            block.needs[user] = len(block.sources) - held
        else:
            return
        block.waiting.discard(user)
        if not block.held:
            self._close(key)
        elif not block.waiting:
            self._now = now
            self._start_repair(key, block)

    def on_progress(self, user: int) -> None:
        """Something new has reached the user."""
        return

    def _rate(self, planned: float, users: Sequence[int]) -> float:
        """The bytes per second of a datagram for these users."""
        return planned

    def _blocks_of(self, packets: Iterable[Outgoing]) -> Iterator[tuple[Key, OpenBlock]]:
        """It ends before a packet whose sources alone would pass the deadline."""
        for number, packet in enumerate(packets):
            shape = Shape.fitting(len(packet.data), self._repair.datagram_bytes)
            least = shape.symbols * shape.datagram_bytes
            seconds = least / self._rate(packet.rate, packet.users) if packet.users else 0
            if packet.users and self._now + seconds > self._timing.deadline:
                return
            self.begun = number + 1
            for index in range(shape.blocks):
                if not (users := [user for user in packet.users if user not in self.given_up]):
                    break
                if index == shape.blocks - 1:
                    self._last_sources[number, index] = len(shape.span(index)) - 1
                    self._packets_opened = number + 1
                yield (number, index), OpenBlock(packet._replace(users=users), shape, index)
            self._packets_opened = number + 1

    def _is_full(self) -> bool:
        return self._in_flight >= self._timing.window

    def _open_block(self) -> bool:
        if self._is_full():
            return False
        if (found := next(self._new_blocks, None)) is None:
            self._has_more = False
            return False
        key, block = found
        self._open[key] = block
        block.in_flight = block.size
        self._in_flight += block.in_flight
        block.needs = dict.fromkeys(block.held, len(block.sources))
        self._start_round(block)
        heapq.heappush(self._ready, key)
        return True

    def _start_round(self, block: OpenBlock) -> None:
        if self._repair.kind.has_coding or not block.round:
            hurry = self._now + _HURRY * self._round_trip > self._timing.deadline
            needs = max(block.needs.values())
            neediest = [user for user, count in block.needs.items() if count == needs]
            block.queue_fresh(self._repair.symbols_for(neediest, needs, in_a_hurry=hurry))
        else:
            masks = [block.held[user][1] for user in block.needs]
            block.queue.extend(
                (n, symbol)
                for n, symbol in block.sources.items()
                if not all(mask >> n & 1 for mask in masks)
            )
        block.address(block.held)
        block.round, block.waiting, block.needs = block.round + 1, set(block.held), {}

    def _note_symbol(self, key: Key, block: OpenBlock) -> None:
        self.serial = (self.serial + 1) % 2**32
        if block.queue.popleft()[0] == self._last_sources.get(key):
            del self._last_sources[key]
            self.sent_whole.add(key[0])
        if not (block.queue or self._repair.kind.has_feedback):
            self._close(key)

    def _await_reports(self, key: Key, block: OpenBlock, end: float) -> None:
        heapq.heappop(self._ready)
        timeout = self._round_trip
        if self._timing.round_trip is None:
            timeout = max(2 * timeout, _LEAST_TIMEOUT)
        block.due = end + timeout
        heapq.heappush(self._timers, (block.due, key))

    def _start_repair(self, key: Key, block: OpenBlock) -> None:
        """Repair for the users who have reported. A lost report causes only another poll."""
        self._release_window(block)
        if block.due < math.inf:
            block.due = math.inf
            heapq.heappush(self._ready, key)
        if block.needs:
            self._start_round(block)

    def _release_window(self, block: OpenBlock) -> None:
        self._in_flight -= block.in_flight
        block.in_flight = 0

    def _close(self, key: Key) -> None:
        self._release_window(self._open.pop(key))
