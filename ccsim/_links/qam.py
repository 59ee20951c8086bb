"""The link of real symbols."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ccsim import _checks as checks
from ccsim._links.carrier import NO_LINK, CarriesRounds, LinkParts, sending_for
from ccsim._links.qam_carrier import Qam
from ccsim._packets.layout import Placed
from ccsim._packets.packet import Packet
from ccsim._values import Seed
from ccsim.channels._capacity import MOST_DB
from ccsim.planners._choice import PlannerChoice, find_planner


class QamLink(CarriesRounds):
    """Sends each packet as polar-coded QAM symbols, and gives each user what it decodes from noise.

    A packet goes at the lowest rate of `channels.from_qam`'s table that fits its planned time,
    whatever the SNRs are. So plan with `goodput`. The link stops at the time limit.

    If a subclass overrides `send` or `airtime`, they are called for each packet, as for any link of
    your own. That is slower, since every user then decodes every packet. An `airtime` of your
    own can add to the time of the symbols, but not shorten it.

    Args:
        snr_db: The true SNR, for all users or for each. Minus infinity is no signal.
        bandwidth_hz: The symbols in a second. Without it, a bit a symbol is a file per second.
        rng: A seed or a numpy generator, for the noise.

    Attributes:
        batch: One codeword goes in each packet, since one bad block loses all of a packet.

    Raises:
        ValueError: If an argument is not valid.

    Examples:
        >>> import ccsim
        >>> library = ccsim.Library.from_bytes([bytes([n]) * 9000 for n in range(3)])
        >>> scheme, link = ccsim.schemes.centralized(3, 1), QamLink([20, 10, 3], 1e6, rng=1)
        >>> plan = ccsim.solve(scheme, link.goodput(ccsim.Server(library, scheme)))
        >>> ccsim.simulate(library, plan, link=link).verified
        True
    """

    batch = 1

    def __init__(
        self,
        snr_db: float | Iterable[float],
        bandwidth_hz: float | None = None,
        *,
        rng: Seed = None,
    ) -> None:
        each = checks.per_user("snr_db", snr_db, None) if np.iterable(snr_db) else snr_db
        self._snr_db = checks.reals("snr_db", each, -math.inf, MOST_DB)
        if self._snr_db.ndim > 1:
            raise ValueError(f"snr_db must be one number for each user, not {checks.shown(snr_db)}")
        if bandwidth_hz is not None:
            bandwidth_hz = checks.bandwidth("bandwidth_hz", bandwidth_hz)
        self._bandwidth_hz = bandwidth_hz
        self._rng = checks.generator(rng)

    def goodput(self, server: Placed, planner: PlannerChoice = None) -> tuple[float, ...]:
        """The capacities to plan with, after headers and padding to whole blocks.

        Each user has the highest rate at which a block fails once in 10,000 times. For a long
        packet the rate may be lower, so that the packet fails no more than once in 1,000.

        Args:
            server: The `Server` or the `Delivery`, which knows the size of a descriptor.
            planner: `"regrouped"` or `"opportunistic"` for the goodput of their packets, whose
                headers do not grow with the number of users. All other planners have the same.

        Returns:
            Files per second for each user. A plan for these keeps its time limit.

        Raises:
            ValueError: If `server` is not one of those, with this link's number of users.

        Examples:
            >>> import ccsim
            >>> library = ccsim.Library.from_bytes([bytes(1000)] * 2)
            >>> server = ccsim.Server(library, ccsim.schemes.centralized(2, 1))
            >>> QamLink([30, -20], bandwidth_hz=2048).goodput(server)  # A block takes a second.
            (0.5, 0.0)
        """
        return self._carrier(NO_LINK).safe_rates(sending_for(server, find_planner(planner)))

    def send(self, packet: Packet) -> list[bytes | None]:
        """Send one packet to all users. A delivery decodes it only for those whom it serves.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            For each user, the bytes that it decoded, or None if their checksum is wrong.

        Raises:
            ValueError: If `packet` is not a `Packet` for this link's number of users.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> QamLink([10, -10], 1e6, rng=1).send(packet) == [packet.data, None]
            True
        """
        users = range(checks.instance("packet", packet, Packet)._label.layout.scheme.users)
        carrier = self._carrier(NO_LINK)
        (copies,) = carrier.copies([(packet, users)])
        if witness := packet._label.witness:
            witness.took(self, carrier.seconds_of(packet), Qam.one_at_a_time)
        return list(map(copies.get, users))

    def airtime(self, packet: Packet) -> float:
        """The seconds of a packet's whole blocks, header included.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            No more than its `duration`, unless the highest rate is too slow for that.

        Raises:
            ValueError: If `packet` is not a `Packet`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> QamLink(10, bandwidth_hz=8192).airtime(packet)
            0.25
        """
        return self._carrier(NO_LINK).seconds_of(checks.instance("packet", packet, Packet))

    _built_in = send, airtime

    def _carrier(self, parts: LinkParts) -> Qam:
        return Qam(parts, self._snr_db, self._bandwidth_hz, self._rng)

    def __repr__(self) -> str:
        users = f"{len(self._snr_db)} users" if self._snr_db.ndim else f"{self._snr_db:g} dB"
        return f"QamLink({users})"
