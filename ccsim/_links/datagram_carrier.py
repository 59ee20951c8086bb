"""The sender and the receivers of datagrams, on a simulated clock."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ccsim import _size_limits as limits
from ccsim._links.carrier import Carrier, LinkParts
from ccsim._links.link import require_users
from ccsim._links.round import Aired, Carried, Round, inboxes_of
from ccsim._packets.packet import Packet
from ccsim._transport.datagram import KEY_BYTES, Seal
from ccsim._transport.loss import Runs, SparseRuns
from ccsim._transport.outgoing import outgoing
from ccsim._transport.receiver import Receiver
from ccsim._transport.repair import Repair
from ccsim._transport.sender import Datagram, Outgoing, Sender, Timing
from ccsim.channels._over_time import Span

if TYPE_CHECKING:
    from numpy.random import Generator


class LossyPath:
    """Which datagrams are lost on the way. Its runs of losses go on from round to round.

    Attributes:
        raw: Each user's capacity for all bytes, or zero if it loses everything.
    """

    def __init__(
        self, capacities: Sequence[float], repair: Repair, round_trip: float, rng: Generator
    ) -> None:
        # Stored fingerprints list these attributes, in this order.
        self.repair = repair
        self.round_trip = round_trip
        pairs = zip(capacities, repair.losses, strict=True)
        self.raw = [capacity if loss.chance < 1 else 0 for capacity, loss in pairs]
        runs = SparseRuns if len(self.raw) > limits.MANY_USERS else Runs
        self._data = [runs(loss, rng) for loss in repair.losses]
        self._polls = [runs(loss, rng) for loss in repair.losses]
        self._reports = [runs(loss, rng) for loss in repair.losses]
        self._data_count = 0
        self._poll_count = 0

    def reached_by(self, datagram: Datagram) -> Iterator[int]:
        """Those of its users who do not lose it."""
        if datagram.is_poll:
            self._poll_count += 1
            runs = self._polls
            count = self._poll_count
        else:
            self._data_count += 1
            runs = self._data
            count = self._data_count
        return (user for user in datagram.users if not runs[user].loses(count))

    def loses_report(self, user: int) -> bool:
        """That which answers the last poll."""
        return self._reports[user].loses(self._poll_count)


class Datagrams(Carrier):
    """Packets overlap: new data goes out while earlier packets wait for their reports."""

    one_at_a_time = "a DatagramLink"
    share_of_work = 9

    def __init__(self, parts: LinkParts, path: LossyPath) -> None:
        super().__init__(parts)
        self._path = path
        self.round_trip = path.round_trip

    def carry(self, round: Round) -> Carried:
        return _Exchange(round, self._path).run()


class _Exchange:
    """One round of datagrams."""

    def __init__(self, round: Round, path: LossyPath) -> None:
        self._round = round
        self._path = path
        seal = Seal(bytes(KEY_BYTES), transfer=1)
        timing = Timing(round.deadline.last_moment, path.round_trip)
        self._sender = Sender(seal, self._addressed(), path.repair, timing)
        self._receivers = [Receiver(seal, user) for user in range(len(path.raw))]
        self._reports = deque[tuple[float, bytes]]()  # with the moments when they arrive
        # For each packet that the sender has taken:
        self._packets: list[Packet] = []
        self._audiences: list[Sequence[int]] = []
        self._copies: list[dict[int, bytes]] = []
        self._spans: list[list[Span]] = []  # the airtime of its data

    def run(self) -> Carried:
        seconds = self._exchange()
        finished = self._finished()
        deadline = self._round.deadline
        # An unfinished packet would have ended after the last moment.
        is_rest_withdrawn = deadline.withdraws(deadline.limit)
        arrived = self._copies[:finished] if is_rest_withdrawn else self._copies
        if self._round.over_time:
            each = zip(self._packets, self._spans, arrived, strict=False)
            arrived = [self._round.copies_within_reach(*sent) for sent in each]
        payload_bits = sum(self._packets[number].payload_bits for number in self._sender.sent_whole)
        return Carried(
            inboxes=inboxes_of(arrived, len(self._receivers)),
            codewords=sum(packet._label.codewords for packet in self._packets[:finished]),
            seconds=seconds,
            payload_bits=payload_bits,
            header_bits=8 * self._sender.sent_bytes - payload_bits,
            aired=list(map(Aired.to, self._packets, arrived)) if self._round.is_recorded else (),
        )

    def _addressed(self) -> Iterator[Outgoing]:
        done = 0
        for packet in self._round.packets:
            require_users(packet._label.layout, len(self._path.raw))
            addressed = outgoing(packet, self._round.planned.capacities, self._path.raw)
            self._packets.append(packet)
            self._audiences.append(addressed.users)
            self._copies.append({})
            self._spans.append([])
            yield addressed
            done += packet._label.codewords
            if self._round.on_work:
                self._round.on_work(done)

    def _exchange(self) -> float:
        """Returns the moment when the last datagram ended."""
        sender = self._sender
        reports = self._reports
        now = end = 0.0
        while not sender.is_done:
            while reports and reports[0][0] <= now:
                sender.hear(reports.popleft()[1], now)
            if datagram := sender.next(now):
                if self._round.over_time and not datagram.is_poll:
                    self._spans[datagram.packet].append((now, now + datagram.seconds))
                now = end = now + datagram.seconds
                self._hand_over(datagram, now)
            else:
                now = min(sender.wake_at, reports[0][0] if reports else math.inf)
        return end

    def _hand_over(self, datagram: Datagram, now: float) -> None:
        for user in self._path.reached_by(datagram):
            receiver = self._receivers[user]
            report = receiver.hear(datagram.data)
            if report and not self._path.loses_report(user):
                self._reports.append((now + self._path.round_trip, report))
            while receiver.packets:
                number, data = receiver.packets.pop()
                original = self._packets[number].data  # Equal bytes are shared, to save memory.
                self._copies[number][user] = original if data == original else data

    def _finished(self) -> int:
        """How many packets come before the first that some user still waits for."""
        count = self._sender.finished
        while count < self._sender.begun and len(self._copies[count]) == len(
            self._audiences[count]
        ):
            count += 1
        return count
