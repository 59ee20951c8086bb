"""Packets as coded QAM symbols, which each user hears through noise of its own."""

from __future__ import annotations

import math
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._links.link import Carried, HasLayout, OnWork, layout_of_server, require_users
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Packet
from ccsim._polar.code import RATES, SYMBOLS, best_rates
from ccsim._polar.modem import Message, blocks_for, through_noise
from ccsim._values import FloatArray, Seed
from ccsim.channels._capacity import MOST_DB, power_ratio
from ccsim.planners._plan import Plan

_PACKET_ERROR = 1e-3
_BLOCKS_A_SECOND, _LONG_SECONDS = 1500, 60


class QamLink:
    """Sends each packet as polar-coded QAM symbols, and gives each user what it decodes from noise.

    A packet goes at the lowest rate of `channels.from_qam`'s table that fits its planned time,
    whatever the SNRs are. So plan with `goodput`. The link stops at the time limit.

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
        self._bandwidth_hz, self._rng = bandwidth_hz, checks.generator(rng)

    def goodput(self, server: HasLayout) -> tuple[float, ...]:
        """The capacities to plan with, after headers and padding to whole blocks.

        Each user has the highest rate at which a block fails once in 10,000 times. For a long
        packet the rate may be lower, so that the packet fails no more than once in 1,000.

        Args:
            server: The `Server` or the `Delivery`, which knows the size of a descriptor.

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
        layout = layout_of_server(server)
        length, snr_db = wire.longest_packet_bytes(layout), self._snr_db_for(layout)
        rates = best_rates(snr_db, 1e-4)
        most_blocks = blocks_for(length, rates[rates > 0].min(initial=RATES[-1]))
        digits = math.ceil(math.log10(most_blocks / _PACKET_ERROR))
        rates = best_rates(snr_db, 10.0 ** -max(digits, 4))
        each = self._block_seconds(layout) * layout.scheme.descriptors
        found = (1 / (each * blocks_for(length, bits)) if bits else 0 for bits in rates.tolist())
        return tuple(rate if rate >= 1 / limits.MAGNITUDE else 0.0 for rate in found)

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
        users = range(checks.instance("packet", packet, Packet)._layout.scheme.users)
        (heard,) = self._heard([(packet, list(users))])
        return list(map(heard.get, users))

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
        bits = self._rate_of(checks.instance("packet", packet, Packet))
        return blocks_for(len(packet.data), bits) * self._block_seconds(packet._layout)

    def _warn_if_long(self, plan: Plan, layout: Layout, seconds: float, repeats: int = 1) -> None:
        length, blocks = wire.packet_bytes(layout, 1), 0
        for rate, codewords, _ in plan._layers:
            bits = self._lowest_rate(layout, length, 1 / (layout.scheme.descriptors * rate))
            blocks += len(codewords) * blocks_for(length, bits)
        blocks = math.ceil(min(blocks, seconds / self._block_seconds(layout)))
        blocks = blocks * max(plan.qoe, plan._codeword_count) // max(plan._codeword_count, 1)
        warn_if_many(blocks * repeats)

    def _carry(
        self,
        packets: Iterable[Packet],
        planned: Sequence[float],
        stop: float,
        on_work: OnWork | None = None,
    ) -> Carried:
        blocks = bits = codewords = payload_bits = 0
        seconds = 0.0

        def fitting() -> Iterator[tuple[Packet, list[int]]]:
            nonlocal blocks, bits, codewords, payload_bits, seconds
            for packet in packets:
                rate = self._rate_of(packet)
                count = blocks_for(len(packet.data), rate)
                if (end := (blocks + count) * self._block_seconds(packet._layout)) > stop:
                    return
                blocks, seconds, bits = blocks + count, end, bits + round(count * SYMBOLS * rate)
                codewords += packet._count
                payload_bits += packet.payload_bits
                yield packet, packet._served(planned)

        heard = self._heard(fitting(), on_work and (lambda share: on_work(codewords - 1 + share)))
        return Carried(heard, len(heard), codewords, seconds, payload_bits, bits)

    def _heard(
        self, packets: Iterable[tuple[Packet, list[int]]], on_part: OnWork | None = None
    ) -> list[dict[int, bytes]]:
        """The copies whose own checksum is right. Those equal to their packet share its memory."""
        sent = deque[bytes]()

        def messages() -> Iterator[Message]:
            for packet, users in packets:
                snr = power_ratio(self._snr_db_for(packet._layout))[users].tolist()
                sent.append(packet.data)
                yield Message(
                    packet.data, self._rate_of(packet), dict(zip(users, snr, strict=True))
                )

        heard = []
        for copies in through_noise(messages(), self._rng, on_part):
            original = sent.popleft()
            whole = ((k, data) for k, data in copies.items() if wire.has_its_checksum(data))
            heard.append({k: original if data == original else data for k, data in whole})
        return heard

    def _rate_of(self, packet: Packet) -> float:
        return self._lowest_rate(packet._layout, len(packet.data), packet.duration)

    def _lowest_rate(self, layout: Layout, length: int, seconds: float) -> float:
        most = seconds * (1 + 1e-13) / self._block_seconds(layout)
        return next((bits for bits in RATES if blocks_for(length, bits) <= most), RATES[-1])

    def _block_seconds(self, layout: Layout) -> float:
        return SYMBOLS / (self._bandwidth_hz or layout.file_bits)

    def _snr_db_for(self, layout: Layout) -> FloatArray:
        if self._snr_db.ndim:
            require_users(layout, len(self._snr_db))
        return np.broadcast_to(self._snr_db, layout.scheme.users)

    def __repr__(self) -> str:
        users = f"{len(self._snr_db)} users" if self._snr_db.ndim else f"{self._snr_db:g} dB"
        return f"QamLink({users})"


def warn_if_many(blocks: int) -> None:
    if blocks > _BLOCKS_A_SECOND * _LONG_SECONDS:
        warnings.warn(
            f"users may have to decode {blocks:,} blocks of symbols, which takes one core about "
            f"{blocks / _BLOCKS_A_SECOND / 60:,.0f} min. Smaller files are quicker, and "
            "channels.from_qam gives the same rates without symbols",
            stacklevel=1,
        )
