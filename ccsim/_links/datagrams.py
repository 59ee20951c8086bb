"""The sender and the receivers of datagrams, on a simulated clock."""

from __future__ import annotations

import math
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from ccsim import _checks as checks
from ccsim._links.link import Carried, HasLayout, Link, OnWork, layout_of_server, require_users
from ccsim._packets.packet import Packet
from ccsim._transport.datagram import KEY_BYTES, Seal
from ccsim._transport.loss import Runs
from ccsim._transport.outgoing import goodput, outgoing
from ccsim._transport.receiver import Receiver
from ccsim._transport.repair import DEFAULT, Repair
from ccsim._transport.sender import Outgoing, Sender, Timing
from ccsim._values import Seed


class DatagramLink(Link):
    """Cuts packets into datagrams, loses some for each user, and repairs them.

    A codeword goes at the least capacity of the users whom it serves, whatever rate was planned. So
    plan with `goodput`. Every byte takes time, and the link stops at the time limit.

    Args:
        capacities: Files per second on the air, for all bytes: headers and repair count too.
        loss: The chance of losing a datagram: one for all users, or one each. It is at most 0.99,
            or else 1 for a user who is out of reach. Polls and reports are lost as often.
        burst: The mean length of a run of losses, from 1 to 1,000. By default they are independent.
        repair: `"none"`; `"fec"`, which adds enough coded datagrams for 1% failure; `"arq"`, which
            sends lost ones again; or `"rateless"`, which sends coded ones until all have enough.
        round_trip: The seconds from a poll to its report.
        datagram_bytes: The most bytes in a datagram, from 128 to 65,507.
        rng: A seed or a numpy generator.

    Raises:
        ValueError: If an argument is not valid.

    Examples:
        >>> import ccsim
        >>> library, scheme = ccsim.Library.synthetic(files=3), ccsim.schemes.centralized(3, 1)
        >>> link = DatagramLink([3, 2, 1], loss=0.2, rng=1)
        >>> plan = ccsim.solve(scheme, link.goodput(ccsim.Server(library, scheme)))
        >>> ccsim.simulate(library, plan, link=link).verified
        True
    """

    batch = 1

    def __init__(
        self,
        capacities: Iterable[float],
        loss: float | Iterable[float],
        *,
        burst: float | Iterable[float] | None = None,
        repair: str = DEFAULT,
        round_trip: float = 0,
        datagram_bytes: int = 1400,
        rng: Seed = None,
    ) -> None:
        super().__init__(capacities)
        self._repair = Repair.checked(len(self.capacities), repair, loss, burst, datagram_bytes)
        self._round_trip = checks.real("round_trip", round_trip, 0, 1e6)
        if self._round_trip and not self._repair.kind.has_feedback:
            note = f"the round trip has no effect: the repair {repair} has no reports"
            warnings.warn(note, stacklevel=2)
        random, losses = checks.generator(rng), self._repair.losses
        pairs = zip(self.capacities, losses, strict=True)
        self._raw = [capacity if loss.chance < 1 else 0 for capacity, loss in pairs]
        # Data, polls and reports each have runs of their own.
        self._data, self._polls, self._reports = (
            [Runs(loss, random) for loss in losses] for _ in range(3)
        )
        self._data_count = self._poll_count = 0
        self._last_seconds = 0.0

    def goodput(self, server: HasLayout) -> tuple[float, ...]:
        """The capacities to plan with, after headers, padding and the expected repair.

        Each is an estimate for that user alone. A codeword for a fast, lossy user and a slow, clean
        one goes at the slow rate with the lossy one's repair, and so takes longer than planned.

        Args:
            server: The `Server` or the `Delivery`, which knows the size of a descriptor.

        Returns:
            Files per second for each user.

        Raises:
            ValueError: If `server` is not one of those, with this link's number of users.

        Examples:
            >>> import ccsim
            >>> library = ccsim.Library.from_bytes([bytes(200_000)] * 2)
            >>> server = ccsim.Server(library, ccsim.schemes.centralized(2, 1))
            >>> [round(rate, 2) for rate in DatagramLink([1, 1], [0, 0.3]).goodput(server)]
            [0.96, 0.67]
        """
        require_users(layout_of_server(server), len(self.capacities))
        return goodput(server._layout, self._repair, self._raw)

    def send(self, packet: Packet) -> list[bytes | None]:
        """Send one packet and all its repair. A delivery instead overlaps its packets.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            For each user, the bytes that it put together, or None.

        Raises:
            ValueError: If `packet` is not a `Packet` for this link's number of users.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> DatagramLink([1, 1], loss=0.5, rng=1).send(packet) == [packet.data] * 2
            True
        """
        carried = self._carry(
            [checks.instance("packet", packet, Packet)], self.capacities, math.inf
        )
        self._last_seconds = carried.seconds
        return [carried.heard[0].get(user) for user in range(len(self.capacities))]

    def airtime(self, packet: Packet) -> float:
        """How long the last `send` took.

        Args:
            packet: The packet that was sent last.

        Returns:
            The seconds until its last datagram ended.

        Raises:
            ValueError: If `packet` is not a `Packet`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([bytes(200_000)] * 2), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> link = DatagramLink([1, 1], loss=0)
            >>> _ = link.send(packet)
            >>> packet.duration, round(link.airtime(packet), 2)
            (0.5, 0.52)
        """
        checks.instance("packet", packet, Packet)
        return self._last_seconds

    def _carry(
        self,
        packets: Iterable[Packet],
        planned: Sequence[float],
        stop: float,
        on_work: OnWork | None = None,
    ) -> Carried:
        taken: list[tuple[Packet, Outgoing]] = []
        heard: list[dict[int, bytes]] = []

        def addressed() -> Iterator[Outgoing]:
            for packet in packets:
                require_users(packet._layout, len(self.capacities))
                taken.append((packet, outgoing(packet, planned, self._raw)))
                heard.append({})
                yield taken[-1][1]

        seal = Seal(bytes(KEY_BYTES), transfer=1)
        sender = Sender(seal, addressed(), self._repair, Timing(stop, self._round_trip))
        receivers = [Receiver(seal, user) for user in range(len(self._raw))]
        reports, now, end = deque[tuple[float, bytes]](), 0.0, 0.0
        while not sender.is_done:
            while reports and reports[0][0] <= now:
                sender.hear(reports.popleft()[1], now)
            if not (sent := sender.next(now)):
                now = min(sender.wake_at, reports[0][0] if reports else math.inf)
                continue
            now = end = now + sent.seconds
            self._poll_count += sent.is_poll
            self._data_count += not sent.is_poll
            runs = self._polls if sent.is_poll else self._data
            count = self._poll_count if sent.is_poll else self._data_count
            for user in sent.users:
                if runs[user].loses(count):
                    continue
                report = receivers[user].hear(sent.data)
                if report and not self._reports[user].loses(count):
                    reports.append((now + self._round_trip, report))
                while receivers[user].packets:
                    number, data = receivers[user].packets.pop()
                    original = taken[number][0].data  # Equal bytes are shared, to save memory.
                    heard[number][user] = original if data == original else data
        finished = sender.finished
        while finished < sender.begun and len(heard[finished]) == len(taken[finished][1].users):
            finished += 1
        return Carried(
            heard=heard,
            finished=finished,
            codewords=sum(packet._count for packet, _ in taken[:finished]),
            seconds=end,
            payload_bits=sum(taken[number][0].payload_bits for number in sender.sent_whole),
            bits=8 * sender.sent_bytes,
        )
