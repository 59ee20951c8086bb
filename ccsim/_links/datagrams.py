"""The link of datagrams."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import numpy as np

from ccsim import _checks as checks
from ccsim._links.carrier import NO_LINK, Carrier, CarriesRounds, LinkParts, sending_for
from ccsim._links.datagram_carrier import Datagrams, LossyPath
from ccsim._links.link import Link, require_users
from ccsim._links.round import Round
from ccsim._packets.layout import Placed
from ccsim._packets.packet import Packet
from ccsim._transport.outgoing import goodput
from ccsim._transport.repair import DEFAULT, Repair
from ccsim._values import Seed
from ccsim.channels._channel import Channel
from ccsim.planners._choice import PlannerChoice, find_planner


class DatagramLink(Link, CarriesRounds):
    """Cuts packets into datagrams, loses some for each user, and repairs them.

    A codeword goes at the least capacity of the users whom it serves, whatever rate was planned. So
    plan with `goodput`. Every byte takes time, and the link stops at the time limit.

    If a subclass overrides `send` or `airtime`, they are called for each packet, as for any link of
    your own. Each packet then waits for the repair of the one before. An `airtime` of your own can
    add to the time of the datagrams, but not shorten it.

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
        kind = Repair.checked(len(self.capacities), repair, loss, burst, datagram_bytes)
        seconds = checks.real("round_trip", round_trip, 0, 1e6)
        if seconds and not kind.kind.has_feedback:
            note = f"the round trip has no effect: the repair {repair} has no reports"
            warnings.warn(note, stacklevel=2)
        self._path = LossyPath(self.capacities, kind, seconds, checks.generator(rng))
        self._last_seconds = 0.0

    def goodput(self, server: Placed, planner: PlannerChoice = None) -> tuple[float, ...]:
        """The capacities to plan with, after headers, padding and the expected repair.

        Each is an estimate for that user alone. A codeword for a fast, lossy user and a slow, clean
        one goes at the slow rate with the lossy one's repair, and so takes longer than planned.

        Args:
            server: The `Server` or the `Delivery`, which knows the size of a descriptor.
            planner: `"regrouped"` or `"opportunistic"` for the goodput of their packets, whose
                headers do not grow with the number of users. All other planners have the same.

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
        server = sending_for(server, find_planner(planner))
        require_users(server._layout, len(self.capacities))
        return goodput(server, self._path.repair, self._path.raw)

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
        checks.instance("packet", packet, Packet)
        channel = Channel(np.array(self.capacities))
        carried = Datagrams(NO_LINK, self._path).carry(Round([packet], channel, channel))
        self._last_seconds = carried.seconds
        if witness := packet._label.witness:
            witness.took(self, carried.seconds, Datagrams.one_at_a_time)
        return carried.only_packet()

    def airtime(self, packet: Packet) -> float:
        """How long the last `send` took.

        Args:
            packet: The packet that was sent last.

        Returns:
            The seconds until its last datagram ended. If a subclass has kept the packet from this
            class's `send`, they are the packet's `duration`.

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
        witness = checks.instance("packet", packet, Packet)._label.witness
        was_kept_back = witness is not None and id(self) not in witness.seconds
        return packet.duration if was_kept_back else self._last_seconds

    _built_in = send, airtime

    def _carrier(self, parts: LinkParts) -> Carrier:
        return Datagrams(parts, self._path)
